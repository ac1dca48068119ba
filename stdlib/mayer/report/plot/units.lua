--- The curves of a fit with differential equations or random effects: each unit's, and the population's.
local arrange = require "mayer.report.plot.arrange"
local columns = require "mayer.native.column"
local curve = require "mayer.report.plot.curve"
local errors = require "mayer.base.errors"
local frame = require "mayer.data.frame"
local lists = require "mayer.base.lists"
local operations = require "mayer.native.operations"
local predictors = require "mayer.prediction.predictors"
local scales = require "mayer.report.plot.scales"

local units = {}

local MOST_UNITS = 36

--- Whether a fit's curves are drawn by unit.
---@param state FitState
---@return boolean
function units.apply_to(state) return (state.study.run.ode or state.criterion.random) ~= nil end

-- The columns that the model reads, other than the unit.
local function columns_read(state, equations)
  local sample, names = state.study.sample, {}
  local used = state.study.graph:inputs(require("mayer.prediction.target").traced_values(equations))
  for _, source in ipairs(sample.sources) do
    if used[source.leaf] and source.lag then errors.fail("a curve needs a model with no lags") end
    if used[source.leaf] and source.name and source.name ~= sample.panel.unit then names[#names + 1] = source.name end
  end
  return names
end

local function varies_in_units(state, name)
  local of, numbers = state.study.sample:units(), predictors.column(state, name):groups()
  return operations.equal(numbers, numbers:take(of:first_rows():take(of:numbers()))):min() == 0
end

local function choose_axis(state, names, x)
  local time, running = state.study.sample.panel.time, {}
  if state.study.run.ode then
    return (x or time) == time and time or errors.fail("the curves of differential equations run along the time, '%s'",
      time)
  end
  if state.study.sample.carries then errors.fail("a curve needs a model with no recursion") end
  for _, name in ipairs((predictors.sort_out(state, names, x))) do
    running[#running + 1] = (name == x or not x and varies_in_units(state, name)) and name or nil
  end
  if #running == 1 and not predictors.column(state, running[1]):is_text() then return running[1] end
  errors.fail("say which column of numbers the curves run along, as x; the model reads %s", errors.list(names))
end

local function chosen_units(state, wanted)
  local panel = state.study.sample.panel
  local groups = curve.groups_of(state, { panel.unit })
  if wanted == nil then return table.move(groups, 1, math.min(#groups, MOST_UNITS), 1, {}), #groups end
  if not panel.unit then errors.fail("units is for a fit with panel") end
  local by_id, chosen = {}, {}
  for _, group in ipairs(groups) do by_id[group.values[panel.unit]] = group end
  for k, id in ipairs(type(wanted) == "table" and wanted or { wanted }) do
    chosen[k] = by_id[id] or errors.fail("the fit has no unit with %s = %s", panel.unit, tostring(id))
  end
  if not chosen[1] then errors.fail("units must list at least one unit") end
  arrange.check_room(#chosen)
  return chosen, #chosen
end

-- A solution starts at the origin. It has a point at each of the unit's rows and just after, where a dose makes it
-- jump.
local function grid_in_time(state, id, options, is_log)
  local panel, origin = state.study.sample.panel, state.study.run.ode.origin
  local own = id and panel.times:take(operations.equal(panel.ids:groups(), id):which()) or panel.times
  own = own:take((1 - own:is_missing()):which())
  local grid, kept = curve.grid_for(lists.join({ origin }, own:list()), options.xlim, is_log), {}
  local low, high = math.max(grid[1] or origin, origin), grid[#grid] or origin
  if #own <= 2000 then
    for _, time in ipairs(own:list()) do lists.extend(grid, { time, time + 1e-6 * (high - low) }) end
  end
  table.sort(grid)
  for _, time in ipairs(grid) do
    kept[#kept + 1] = time >= low and time <= high and time ~= kept[#kept] and time or nil
  end
  return kept
end

local function add_population(part, predict, grid, is_named)
  part[#part + 1] = { style = "guide", x = grid, y = predict(grid, { effects = false }):list(),
    title = is_named and "population" or nil }
end

-- The columns at which a unit's curve is drawn, and whether its rows have others. A solution takes the unit's own.
local function held_columns(state, group, names, x)
  local rows, is_adjusted = columns.new(lists.copy(group)), false
  for _, name in ipairs(state.study.run.ode and {} or lists.without(names, x)) do
    local values = predictors.column(state, name):take(rows)
    group.values[name], is_adjusted = curve.typical(values), is_adjusted or #select(2, values:groups()) > 1
  end
  return group.values, is_adjusted
end

--- A panel for each unit, of equation j or of the expression `options.of`.
---@param fit Fit
---@param state FitState
---@param j integer
---@param options PlotOptions
---@return Panel[]
function units.panels(fit, state, j, options)
  if options.by then
    errors.fail("this fit's curves are drawn by unit, so by does not apply; choose some with units")
  end
  local random, panel, parts = state.criterion.random, state.study.sample.panel, {}
  local equations = options.of and require("mayer.prediction.target").expressions(state, options.of)
    or random and random.effects.likelihood:equations() or state.equations
  local names = columns_read(state, equations)
  local x, groups, count = choose_axis(state, names, options.x), chosen_units(state, options.units)
  local xs, numbers = predictors.column(state, x), panel.ids and panel.ids:groups()
  local data = not options.of and state.study:evaluate({ equations.responses[j], state.equations.errors[j] }, state.x)
  local log = options.log or not state.study.run.ode and scales.choose(options, xs:list(), data and data[1]:list()
    or {}) or ""
  for g, group in ipairs(groups) do
    local part, rows = arrange.naming({ panel.unit }, group.values), columns.new(lists.copy(group))
    local held, is_adjusted = held_columns(state, group, names, x)
    local function predict(values, wanted)
      wanted = wanted or {}
      wanted.of = options.of
      local new = predictors.along(x, values, held)
      if panel.time and not new[panel.time] then new[panel.time] = lists.range(#values) end
      local result = fit:predict(frame.from(new), wanted)
      return #equations.means > 1 and result[j] or result
    end
    local at, id = xs:take(rows):list(), numbers and numbers[state.study.sample:row_number(group[1])]
    local grid = state.study.run.ode and grid_in_time(state, id, options, log:find("x"))
      or curve.grid_for(at, options.xlim, log:find("x"))
    if grid[1] and random then add_population(part, predict, grid, g == 1) end
    if grid[1] then curve.add(part, predict, grid, fit, options) end
    if data and options.points ~= false then
      local y = is_adjusted and data[2]:take(rows) + predict(at) or data[1]:take(rows)
      part[#part + 1] = { style = "points", x = at, y = y:list(), is_data = true }
    end
    part.title = count > #groups and ("the first %d of %d units"):format(#groups, count)
      or is_adjusted and "adjusted to each unit's typical values of the rest" or nil
    part.xlabel, part.ylabel, part.log, parts[g] = x, equations.labels[j], log, part
  end
  return arrange.groups(parts, options.panels == nil and random ~= nil or options.panels)
end

return units
