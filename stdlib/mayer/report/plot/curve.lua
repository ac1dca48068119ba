--- The data of one equation, with the fitted curve and its band.
local arrange = require "mayer.report.plot.arrange"
local columns = require "mayer.native.column"
local statistics = require "mayer.report.statistics"
local lists = require "mayer.base.lists"
local on_grid = require("mayer.prediction.predict").on_grid
local predictors = require "mayer.prediction.predictors"
local scales = require "mayer.report.plot.scales"
local text = require "mayer.report.text"

local curve = {}

local POINTS = 201

--- The median of numbers, which is one of them, or the commonest text.
---@param values userdata
---@return number|string
function curve.typical(values)
  if not values:is_text() then return values[values:order()[(#values + 1) // 2]] end
  local counts, best = {}, values[1]
  for _, value in ipairs(values:list()) do
    counts[value] = (counts[value] or 0) + 1
    if counts[value] > counts[best] then best = value end
  end
  return best
end

local function is_present(value) return value ~= nil and value == value end

--- The rows of each combination of these columns' values, with those `values`, in sorted order.
---@param state FitState
---@param by string[]
---@return { [integer]: integer, values: table<string, any> }[]
function curve.groups_of(state, by)
  local keys, groups, found = {}, {}, {}
  for k, name in ipairs(by) do keys[k] = predictors.column(state, name) end
  local numbers = columns.sequence(state.study.sample.rows) * 0
  for _, values in ipairs(keys) do numbers = (numbers * #values + values:groups()):groups() end
  for row, number in ipairs(numbers:list()) do
    if not found[number] then
      local group = { values = {} }
      for k, name in ipairs(by) do group.values[name] = keys[k][row] end
      found[number], groups[#groups + 1] = group, group
    end
    table.insert(found[number], row)
  end
  table.sort(groups, function(a, b)
    for _, name in ipairs(by) do
      local first, second = a.values[name], b.values[name]
      if first ~= second and is_present(first) ~= is_present(second) then return is_present(first) end
      if first ~= second and is_present(first) then return first < second end
    end
    return false
  end)
  return groups
end

-- Columns that neither run nor group stay at a typical value. Also returns what to say of those that matter.
local function hold_the_rest(state, x, by, own)
  local held, said = {}, {}
  for _, name in ipairs(predictors.names(state)) do held[name] = curve.typical(predictors.column(state, name)) end
  for _, name in ipairs{ x, table.unpack(by) } do held[name] = nil end
  for _, name in ipairs(own) do
    local value = held[name]
    said[#said + 1] = value and ("%s = %s"):format(name, type(value) == "number" and text.number(value) or value)
  end
  return held, said[1] and (#said <= 2 and table.concat(said, " and ") or "typical values of the rest")
end

--- A curve spans its data, or the limits of the axis where there are any.
---@param values number[]
---@param limits number[]?
---@param is_log any
---@return number[]
function curve.grid_for(values, limits, is_log)
  local low, high, within = (limits or {})[1], (limits or {})[2], {}
  for _, x in ipairs(values) do within[#within + 1] = x >= (low or x) and x <= (high or x) and x or nil end
  within[#within + 1] = low
  within[#within + 1] = high
  return scales.spaced(within, is_log, POINTS)
end

--- Adds a curve and its band to a panel.
---@param part Panel
---@param predict fun(x: number[], options: table?): userdata|Frame
---@param grid number[]
---@param fit Fit
---@param options PlotOptions
function curve.add(part, predict, grid, fit, options)
  local interval = options.interval or fit.converged and "confidence" or "none"
  local wanted = { interval = interval, level = options.level }
  local band = interval ~= "none"
    and (options.interval and predict(grid, wanted) or statistics.attempt(predict, grid, wanted))
  part[#part + 1] = band and { style = "band", x = grid, y = band.low:list(), top = band.high:list() } or nil
  part[#part + 1] = { style = "lines", x = grid, y = predict(grid):list() }
end

--- A panel for each group of equation j. Where other columns are held still, each point is the curve plus its row's
--- residual.
---@param fit Fit
---@param state FitState
---@param j integer
---@param options PlotOptions
---@return Panel[]
function curve.parts(fit, state, j, options)
  local equations, x = state.equations, predictors.choose_axis(state, j, options.x)
  local own, parts = predictors.names(state, j), {}
  local by = options.by and { options.by } or select(2, predictors.sort_out(state, own, x))
  local groups = curve.groups_of(state, by)
  if options.x and not options.by and #groups > arrange.MOST_PANELS then by, groups = {}, curve.groups_of(state, {}) end
  arrange.check_room(#groups)
  local held, title = hold_the_rest(state, x, by, own)
  local xs = predictors.column(state, x)
  local ys, es = table.unpack(state.study:evaluate({ equations.responses[j], equations.errors[j] }, state.x))
  local log = scales.choose(options, xs:list(), title and {} or ys:list())
  for g, group in ipairs(groups) do
    local rows, part = columns.new(lists.copy(group), "rows"), arrange.naming(by, group.values)
    for name, value in pairs(held) do group.values[name] = value end
    local function predict(values, wanted)
      local result = on_grid(fit, predictors.along(x, values, group.values), wanted)
      return #equations.means > 1 and result[j] or result
    end
    local at = xs:take(rows):list()
    local grid = curve.grid_for(at, options.xlim, log:find("x"))
    if grid[1] then curve.add(part, predict, grid, fit, options) end
    if options.points ~= false then
      local y = title and es:take(rows) + predict(at) or ys:take(rows)
      part[#part + 1] = { style = "points", x = at, y = y:list(), is_data = true }
    end
    part.title, part.xlabel, part.ylabel, part.log = title and "adjusted to " .. title, x, equations.labels[j], log
    parts[g] = part
  end
  return parts
end

return curve
