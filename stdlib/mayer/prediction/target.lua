--- What a prediction is of, and on which rows it is worked out: a model's mean or other values, with the random effects
--- of each row's unit, and through that unit's doses.
local columns = require "mayer.native.column"
local copy = require "mayer.base.copy"
local errors = require "mayer.base.errors"
local fit = require "mayer.fit"
local frame = require "mayer.data.frame"
local rows = require "mayer.fit.residuals"
local stack = require "mayer.data.stack"

local target = {}

--- Expressions in a model's states, definitions, parameters and effects, as equations that have only means.
---@param state FitState
---@param of string|string[]
---@return Equations
function target.expressions(state, of)
  local run, random = state.study.run, state.criterion.random
  local scope = random and random.effects.study or run.definitions and run.definitions.study or run.opening
    or errors.fail("the option of needs the model's formulas, which this fit does not hold; fit the model again")
  local labels, means = {}, {}
  for k, text in ipairs(type(of) == "table" and of[1] and of or { of }) do
    if type(text) ~= "string" then
      errors.fail('of must be an expression, such as the name of a state, or a list of them')
    end
    labels[k], means[k] = text, scope.sample:read(scope.value, scope, "of", text).value
  end
  return { labels = labels, means = random and means or state.study:from_original(means), explicit = true }
end

--- The state on a sample of its own, since a total or a recursion in an expression would tie the fit's rows for good.
--- Those of a fit with differential equations or random effects are tied already.
---@param state FitState
---@return FitState
function target.apart(state)
  if state.study.options.random or state.study.run.ode then return state end
  local run, sample = copy(state.study.run), state.study.sample:clone{}
  sample.resampled = state.study.sample.resampled
  local function moved(study)
    study = copy(study)
    study.sample, study.run = sample, run
    return study
  end
  local scope = run.definitions and run.definitions.study or run.opening
  run.opening = scope and moved(scope)
  if run.definitions then run.opening:read_definitions() end
  state = copy(state)
  state.study = moved(state.study)
  return state
end

-- Rows that name no unit are a new one.
local function with_unit(study, data)
  local panel = study.sample.panel
  if not panel.unit or frame.find(data, panel.unit) then return data end
  local times, length = panel.time and frame.find(data, panel.time), frame.length(data)
  if study.sample.carries and times and #select(2, times:groups()) < times:count() then
    errors.fail("the new data repeat a time, so they may be of several units; give them the column '%s' to say which",
      panel.unit)
  end
  local names, by_name = frame.names(data), {}
  for _, name in ipairs(names) do by_name[name] = frame.column(data, name) end
  local id = panel.ids:is_text() and "\0new" or -math.huge
  names[#names + 1] = panel.unit
  by_name[panel.unit] = stack{ columns.new{ id } }:take(columns.sequence(length, 1, 0))
  if panel.time and not times and not study.sample.carries then
    names[#names + 1], by_name[panel.time] = panel.time, columns.sequence(length)
  end
  return frame.assemble(names, by_name, { length = length })
end

--- The traced values that predictions of some equations are made of.
---@param equations Equations
---@return any[]
function target.traced_values(equations)
  return equations.outcomes and require("mayer.model.outcome_equations").parameters(equations.outcomes)
    or equations.means
end

local function with_history(state, data, equations)
  local schedule = require "mayer.prediction.schedule"
  schedule.check_times(state.study, data)
  local whole = schedule.complete(state.study, data, target.traced_values(equations))
  if whole == data then return state, data end
  state = copy(state)
  state.study = copy(state.study)
  state.study.rows_wanted = frame.length(data)
  return state, whole
end

--- The state and the rows with which to predict. The rows begin with those that are given.
---@param state FitState
---@param data Frame?
---@param options { effects: boolean?, of: string|string[]?, interval: string?, distribution: boolean? }
---@return FitState
---@return Frame?
function target.prepare(state, data, options)
  local study, random = state.study, state.criterion.random
  if study.options.random and (options.effects ~= false or options.of or options.interval == "prediction") then
    fit.check_has_data(state, "but for the mean at effects = false, predict with random effects")
  end
  if options.effects ~= nil and not (study.options.random and type(options.effects) == "boolean") then
    errors.fail("effects is true or false, for a fit with random")
  end
  if options.of ~= nil and options.interval == "prediction" then
    errors.fail('a prediction interval is for a response; with of, use interval = "confidence"')
  end
  if options.of ~= nil then state = target.apart(state) end
  local equations = options.of ~= nil and target.expressions(state, options.of) or rows.equations(state, "predict",
    true)
  if random and options.of == nil then equations = random.effects.likelihood:equations() end
  if data and (study.options.random or study.run.ode) then data = with_unit(study, data) end
  if data and study.run.ode then state, data = with_history(state, data, equations) end
  if random then
    state, data = require("mayer.prediction.effects").state(state, data, options, equations)
  elseif options.of ~= nil then
    state = copy(state)
    state.equations = equations
  end
  if not state.study.sample.panel then return state, data end
  local refusal = options.of ~= nil and { "that expression", "only the response has a forecast" }
    or random and (options.interval == "prediction" or options.distribution)
      and { "the variance", "it has random effects" }
  return require("mayer.prediction.forecast").state(state, data, refusal or nil), data
end

--- A column or frame of results, with gaps where there is no forecast.
---@param state FitState from `prepare`
---@param result userdata|Frame
---@return userdata|Frame
function target.known_part(state, result) return state.ahead and state.ahead:known_part(result) or result end

return target
