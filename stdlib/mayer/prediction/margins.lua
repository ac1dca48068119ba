--- Marginal effects: how a fit's mean moves with each column.
local copy = require "mayer.base.copy"
local errors = require "mayer.base.errors"
local fit = require "mayer.fit"
local graph = require "mayer.graph"
local lists = require "mayer.base.lists"
local matrix = require "mayer.numeric.matrix"
local over_effects = require "mayer.prediction.over_effects"
local plans = require "mayer.native.plan"
local rows = require "mayer.fit.residuals"
local test_result = require "mayer.inference.test_result"

local margins = {}

local MOST_LEVELS, nan = 100, 0 / 0

--- Marginal effects, which `mayer.table` takes as it does a fit.
---@class Margins
---@field names string[] the effects in order
---@field estimate table<string, number> by name, as are the next five
---@field se table<string, number>
---@field statistic table<string, number>
---@field p table<string, number>
---@field low table<string, number>
---@field high table<string, number>
---@field level number
---@field vcov userdata in the order of `names`
---@field response string
---@field where string such as "average" or "at means"
---@field notes string[]
---@field fit Fit
local Margins = { __name = "margins" }

function Margins:__tostring() return require(require("mayer.base.public").fit_summary)(self) end

-- The mean over the rows of a traced value, and after it that of its gradient, with some columns set to one value. Any
-- random effects that it still has are averaged over. The second result says whether that has been done well enough.
local function average(state, value, setting)
  local study, random, leaves = state.study, state.criterion.random, {}
  local bindings, used = copy(study.sample.bindings), study.graph:inputs{ value }
  for leaf, number in pairs(setting) do
    bindings[leaf] = require("mayer.native.column").sequence(study.sample.rows) * 0 + number
  end
  if random then
    for _, z in ipairs(random.effects.standard) do leaves[#leaves + 1] = used[z] and z or nil end
  end
  local _ <close> = study.sample:borrow(bindings)
  local values = lists.join({ value }, study:gradient(value))
  return over_effects(leaves, bindings, function() return study:cross({ 1 }, values, state.x) end)
end

-- The values that occur in the rows in use, sorted, each with what the model reads for it.
local function levels_of(state, source)
  local values, levels = state.study.sample.bindings[source.leaf], {}
  local code_of = {}
  if values:is_text() then
    for code, level in ipairs(values:levels()) do code_of[level] = code end
  end
  local distinct = select(2, values:groups())
  for k = 1, #distinct do levels[k] = { value = distinct[k], code = code_of[distinct[k]] or distinct[k] } end
  table.sort(levels, function(a, b) return a.value < b.value end)
  return levels
end

-- A function that runs row by row has a slope of 0 in a column that it compares, and none in one that is a key.
local function has_no_slope(state, slope)
  if slope == 0 or state.criterion.random then return slope == 0 end -- with random effects, it has been compiled
  return state.study:evaluate({ slope }, state.x)[1]:count() == 0 or average(state, slope, {}):norm() == 0
end

-- The columns that a mean reads. Text is a category, and so is any column with which the mean only jumps.
local function inputs_of(state, mean)
  local study, inputs = state.study, {}
  local used = study.graph:inputs{ mean }
  for _, source in ipairs(study.sample.sources) do
    if used[source.leaf] and source.name then
      local input = { source = source, name = source.lag and source.label or source.name }
      input.slope = not source.values:is_text() and study.graph:gradient(mean, { source.leaf })[1]
      input.is_category = not input.slope or has_no_slope(state, input.slope)
      input.levels = input.is_category and levels_of(state, source) or nil
      inputs[#inputs + 1] = input
    end
  end
  return inputs
end

local function find(inputs, name)
  local names = {}
  for k, input in ipairs(inputs) do
    if input.name == name then return input end
    names[k] = input.name
  end
  errors.unknown("column of the model", name, names)
end

local function shown(value) return type(value) == "string" and value or ("%.15g"):format(value) end

local function code_for(state, input, value)
  local is_free = input.slope and not state.study.sample:level_uses_of(input.name)[1]
  if is_free and type(value) == "number" and value - value == 0 then return value end
  if is_free then errors.fail("at must give '%s' one finite number", input.name) end
  local names = {}
  for k, level in ipairs(input.levels) do
    if level.value == value then return level.code end
    names[k] = shown(level.value)
  end
  errors.unknown(("level of %s"):format(input.name), value, names)
end

-- The value at which to hold each column, by its leaf; and the same in words.
local function read_at(state, inputs, at, all_inputs, wanted)
  local setting, parts = {}, {}
  if at == nil then return setting, "average" end
  if at == "means" then
    for _, input in ipairs(inputs) do
      setting[input.source.leaf] = not input.is_category and state.study:mean(input.source.leaf, state.x) or nil
    end
    for _, request in ipairs(wanted) do
      if request.as_category then setting[request.input.source.leaf] = nil end
    end
    return setting, "at means"
  end
  if type(at) ~= "table" or at[1] then errors.fail('at must be "means", or values by name, as in at = { x = 1 }') end
  for k, name in ipairs(errors.keys(at)) do
    local input = find(all_inputs, name)
    setting[input.source.leaf] = code_for(state, input, at[name])
    parts[k] = ("%s = %s"):format(name, shown(at[name]))
  end
  return setting, parts[1] and "at " .. table.concat(parts, ", ") or "average"
end

-- A derivative can be finite where the mean itself is undefined.
local function check_defined(state, mean, setting, where)
  local value = next(setting) and average(state, mean, setting):get(1, 1) or 0
  if value == value then return end
  errors.fail("the model is undefined %s, so it has no marginal effects there%s", where,
    where == "at means" and '; of = "factor(k)" keeps a column of categories as it is' or "")
end

local function add_changes(effects, state, mean, input, setting)
  local levels, held, base = input.levels or levels_of(state, input.source), copy(setting), nil
  for _, level in ipairs(levels) do
    held[input.source.leaf] = level.code
    local row, is_accurate = average(state, mean, held)
    effects[#effects + 1] = base and { name = ("%s[%s]"):format(input.name, shown(level.value)), row = row - base,
      is_accurate = is_accurate }
    base = base or row
  end
end

local function effects_of(state, mean, wanted, setting, notes)
  local effects = {}
  for _, request in ipairs(wanted) do
    local input = request.input
    if request.as_category or input.is_category and #input.levels <= MOST_LEVELS then
      add_changes(effects, state, mean, input, setting)
    elseif input.is_category then
      notes[#notes + 1] = ('The mean has no slope in %s, whose %d values are compared only with of = "factor(%s)".')
        :format(input.name, #input.levels, input.name)
    else
      local row, is_accurate = average(state, input.slope, setting)
      effects[#effects + 1] = { name = input.name, row = row, is_accurate = is_accurate }
    end
  end
  return effects
end

local function read_of(inputs, of, all_inputs)
  local wanted = {}
  if of == nil then
    for k, input in ipairs(inputs) do wanted[k] = { input = input } end
  end
  for _, name in ipairs(type(of) == "table" and of or { of }) do
    local inner = type(name) == "string" and name:match("^factor%((.*)%)$")
    local leaf = find(all_inputs, inner or name).source.leaf
    for _, input in ipairs(inputs) do
      wanted[#wanted + 1] = input.source.leaf == leaf and { input = input, as_category = inner } or nil
    end
  end
  return wanted
end

local function summarise(result, state, effects)
  local critical, distribution = test_result.critical(state, result.level), test_result.estimate_distribution(state)
  local G = matrix.zeros(#effects, #state.x)
  for k, effect in ipairs(effects) do G:put(k, 1, effect.row:slice(1, 1, 2, #state.x + 1)) end
  result.vcov = state.sandwich:covariance_of(G) / state.study:count()
  for k, effect in ipairs(effects) do
    local name, estimate = effect.name, effect.row:get(1, 1)
    local lacks_se = estimate ~= estimate or test_result.first_without_se(state, G:row(k))
    local se = lacks_se and nan or math.sqrt(result.vcov:get(k, k))
    local statistic = se > 0 and estimate / se or nan
    result.names[k], result.estimate[name], result.se[name], result.statistic[name] = name, estimate, se, statistic
    result.p[name] = statistic == statistic and 2 * distribution:sf(math.abs(statistic)) or nan
    result.low[name], result.high[name] = estimate - critical * se, estimate + critical * se
    result.notes[#result.notes + 1] = estimate - estimate ~= 0
      and ("The effect of %s is undefined in some row."):format(name) or not effect.is_accurate
      and ("The effect of %s may be off in its third digit, for want of nodes."):format(name) or nil
  end
  return setmetatable(result, Margins)
end

-- The fit's equations, in which any random effects are standardised or at their means; and a note that says which.
local function equations_of(state, effects)
  local equations, random = rows.equations(state, "margins", true), state.criterion.random
  if effects ~= nil and not (random and type(effects) == "boolean") then
    errors.fail("effects is true or false, for a fit with random")
  end
  if not random then return equations end
  local z = random.effects.standard
  if effects ~= false then
    return random.effects:equations(state.study, z), "The mean is averaged over the random effects' distribution."
  end
  return random.effects:equations(state.study, graph.scaled(z, 0)), "The random effects are held at their means."
end

--- The mean's derivative in each column, averaged over the rows, with a standard error by the delta method. For a
--- category it is the change from the first level, named as in `gender[male]`. `of` picks columns, and
--- "factor(k)" makes one a category. `at` is "means", or values by name; the columns that it leaves out, and under
--- "means" the categories, stay as they are in each row. Random effects are averaged over, or with `effects = false`
--- held at their means. A system gives a list, one for each equation.
---@param self Fit
---@param options { of: string|string[]?, at: "means"|table?, level: number?, effects: boolean? }?
---@return Margins|Margins[]
function margins.margins(self, options)
  local state = fit.converged_state(self, "margins")
  options = errors.check_options("margins", options, { of = true, at = true, level = true, effects = true })
  local results, inputs, all, equations, note = {}, {}, {}, equations_of(state, options.effects)
  if state.study.sample:is_tied() and plans.ties(state.study.sample:rows_plan(equations.means,
    lists.join(state.study.unknowns, state.criterion.random and state.criterion.random.effects.standard or {}))) then
    errors.fail("margins moves one row's columns at a time, which has no meaning where the mean ties rows together, as "
      .. "a total, a recursion or a differential equation does; compare predictions on changed rows instead")
  end
  for j, mean in ipairs(equations.means) do
    inputs[j] = inputs_of(state, mean)
    lists.extend(all, inputs[j])
  end
  if not all[1] then errors.fail("the model's mean reads no column, so there are no marginal effects") end
  for j, mean in ipairs(equations.means) do
    local wanted = read_of(inputs[j], options.of, all)
    local setting, where = read_at(state, inputs[j], options.at, all, wanted)
    check_defined(state, mean, setting, where)
    local result = { names = {}, estimate = {}, se = {}, statistic = {}, p = {}, low = {}, high = {}, notes = {},
      level = test_result.level(options.level, 0.95), response = equations.labels[j], where = where, fit = self }
    result.notes[1] = state.study.options.censored and "These are effects on the mean before censoring."
    result.notes[#result.notes + 1] = note
    results[j] = summarise(result, state, effects_of(state, mean, wanted, setting, result.notes))
  end
  return rows.by_equation(equations, results)
end

return margins
