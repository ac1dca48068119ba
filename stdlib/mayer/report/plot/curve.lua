--- The data of one equation, with the fitted curve and its band.
local errors = require "mayer.base.errors"
local figures = require "mayer.report.statistics"
local frame = require "mayer.data.frame"
local lists = require "mayer.base.lists"
local text = require "mayer.report.text"

local curve = {}

local POINTS, MOST_GROUPS = 201, 8

--- A column of the data, in the rows that the fit used.
---@param state FitState
---@param name string
---@return userdata
function curve.column(state, name)
  local sample = state.study.sample
  local values = frame.column(sample.data, name)
  return sample.kept and values:take(sample.kept) or values
end

-- The names of the columns that these means read; nil where one is lagged, so that a row's mean is not its own.
local function predictors(state, means)
  local used, names = state.study.graph:inputs(means), {}
  for _, source in ipairs(state.study.sample.sources) do
    if used[source.leaf] and not source.row_numbers then
      if source.lag or not source.name then return nil end
      names[#names + 1] = source.name
    end
  end
  return names
end

local function count_distinct(values) return #select(2, values:groups()) end

-- Sorts predictors into those that may run along an axis, and those of text or two values, which make groups.
local function sort_out(state, names, x)
  local running, grouping, groups = {}, {}, 1
  for _, name in ipairs(names) do
    local values = curve.column(state, name)
    local count = count_distinct(values)
    if name ~= x and (values:is_text() or count <= 2) then
      grouping[#grouping + 1], groups = name, groups * count
    else
      running[#running + 1] = name
    end
  end
  return running, groups <= MOST_GROUPS and grouping or nil
end

--- The column that an equation's curve would run along, if there is just one such.
---@param state FitState
---@param j integer the equation
---@return string?
function curve.axis(state, j)
  local names = state.equations.explicit and predictors(state, state.equations.means)
  if not names then return nil end
  local running, grouping = sort_out(state, predictors(state, { state.equations.means[j] }))
  return grouping and #running == 1 and running[1] or nil
end

-- The median of numbers, which is one of them, or the commonest text.
local function typical(values)
  if not values:is_text() then return values[values:order()[(#values + 1) // 2]] end
  local counts, best = {}, values[1]
  for _, value in ipairs(values:list()) do
    counts[value] = (counts[value] or 0) + 1
    if counts[value] > counts[best] then best = value end
  end
  return best
end

local function shown(value) return type(value) == "number" and text.number(value) or value end

-- The rows of each combination of these columns' values, with its title.
local function groups_of(state, by)
  local columns, groups, found = {}, {}, {}
  for k, name in ipairs(by) do columns[k] = curve.column(state, name) end
  local numbers = require("mayer.native.column").sequence(state.study.sample.rows) * 0
  for _, values in ipairs(columns) do numbers = (numbers * #values + values:groups()):groups() end
  for row, number in ipairs(numbers:list()) do
    if not found[number] then
      if #groups == MOST_GROUPS then errors.fail("a plot shows at most %d groups, and `by` gives more", MOST_GROUPS) end
      local group, parts = { values = {} }, {}
      for k, name in ipairs(by) do
        group.values[name], parts[k] = columns[k][row], ("%s = %s"):format(name, shown(columns[k][row]) or "NA")
      end
      group.title = parts[1] and table.concat(parts, ", ")
      found[number], groups[#groups + 1] = group, group
    end
    table.insert(found[number], row)
  end
  return groups
end

local function spaced(values, logarithmic)
  local low, high, points = math.huge, -math.huge, {}
  for _, x in ipairs(values) do
    if x > 0 or not logarithmic then low, high = math.min(low, x), math.max(high, x) end
  end
  if low > high then errors.fail("a log scale needs positive values") end
  for i = 1, POINTS do
    local share = (i - 1) / (POINTS - 1)
    points[i] = math.min(high, logarithmic and low * (high / low) ^ share or low + share * (high - low))
  end
  return points
end

-- The prediction of equation j where `x` takes these values, and the other columns those of `fixed`.
local function predict(fit, state, j, setting, options)
  local columns = { [setting.x] = setting.values }
  for name, value in pairs(setting.fixed) do
    columns[name] = {}
    for i = 1, #setting.values do columns[name][i] = value end
  end
  local result = fit:predict(columns, options)
  return #state.equations.means > 1 and result[j] or result
end

local function read_axis(state, j, options)
  if not (state.equations.explicit and predictors(state, state.equations.means)) then
    errors.fail('a curve needs a model with a response and no lags; try kind = "residuals"')
  end
  local names = predictors(state, { state.equations.means[j] })
  local x = options.x or curve.axis(state, j)
  if not x then errors.fail("say which column the curve runs along, as in x = \"%s\"", names[1] or "dose") end
  local running, grouping = sort_out(state, names, x)
  if curve.column(state, x):is_text() then errors.fail("a curve cannot run along '%s', which is text", x) end
  for _, name in ipairs(running) do
    if name == x then return x, options.by and { options.by } or grouping or {}, names end
  end
  errors.fail("the model does not read the column '%s'; it reads %s", x, errors.list(names))
end

-- Columns that neither run nor group stay at a typical value. Also returns what to say of those that matter.
local function hold_the_rest(state, x, by, own)
  local held, said = {}, {}
  for _, name in ipairs(predictors(state, state.equations.means)) do held[name] = typical(curve.column(state, name)) end
  for _, name in ipairs{ x, table.unpack(by) } do held[name] = nil end
  for _, name in ipairs(own) do said[#said + 1] = held[name] and ("%s = %s"):format(name, shown(held[name])) end
  return held, said[1] and (#said <= 2 and errors.list(said) or "typical values of the rest")
end

--- The panel of equation j. Where other columns are held still, each point is the curve plus its row's residual.
---@param fit Fit
---@param state FitState
---@param j integer
---@param options PlotOptions
---@return Panel
function curve.panel(fit, state, j, options)
  local equations, x, by, own = state.equations, read_axis(state, j, options)
  local held, title = hold_the_rest(state, x, by, own)
  local xs = curve.column(state, x)
  local ys = state.study:evaluate({ title and equations.errors[j] or equations.responses[j] }, state.x)[1]
  local bands, marks = {}, {}
  local interval = options.interval or fit.converged and "confidence" or "none"
  for g, group in ipairs(groups_of(state, by)) do
    local rows = require("mayer.native.column").new(lists.copy(group), "rows")
    local at, y, fixed = xs:take(rows):list(), ys:take(rows), group.values
    for name, value in pairs(held) do fixed[name] = value end
    if title then y = y + predict(fit, state, j, { x = x, values = at, fixed = fixed }) end
    local grid = { x = x, values = spaced(at, (options.log or ""):find("x")), fixed = fixed }
    local wanted = { interval = interval, level = options.level }
    local band = options.interval and interval ~= "none" and predict(fit, state, j, grid, wanted)
      or interval ~= "none" and figures.attempt(predict, fit, state, j, grid, wanted)
    bands[#bands + 1] = band and { style = "band", x = grid.values, y = band.low:list(), top = band.high:list(),
      group = g } or nil
    marks[#marks + 1] = { style = "lines", x = grid.values, y = predict(fit, state, j, grid):list(), group = g }
    marks[#marks + 1] = { style = "points", x = at, y = y:list(), group = g, title = group.title }
  end
  local panel = lists.extend(bands, marks)
  panel.title, panel.xlabel, panel.ylabel = title and "adjusted to " .. title, x, equations.labels[j]
  return panel
end

return curve
