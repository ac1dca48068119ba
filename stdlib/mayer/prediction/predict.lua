--- Predictions from a fit, with confidence and prediction bands.
local error_variance = require "mayer.prediction.error_variance"
local errors = require "mayer.base.errors"
local fit = require "mayer.fit"
local frame = require "mayer.data.frame"
local new_rows = require "mayer.prediction.new_rows"
local operations = require "mayer.native.operations"
local rows = require "mayer.fit.residuals"
local target = require "mayer.prediction.target"

local predict = {}

local known_options = { interval = true, level = true, weights = true, effects = true, of = true }

-- FitState -> what is compiled for it, by the function that gives the traced values
local evaluators = setmetatable({}, { __mode = "k" })

local function evaluate(state, values_of, data)
  if state.forecast then return state.forecast:evaluate(values_of(state)) end
  local known = evaluators[state] or {}
  evaluators[state] = known
  known[values_of] = known[values_of] or new_rows.evaluator(state.study, values_of(state), state.x)
  return known[values_of](data)
end

local function means(state) return state.equations.means end
local function own_weights(state) return { state.study.sample.weights } end

-- F V F' / n for each equation. A parameter on a bound counts as fixed.
local function variances_of_means(state)
  local form, variances = state.sandwich:bilinear_form(state.sandwich.inner_V, nil, state.study), {}
  for j, mean in ipairs(state.equations.means) do variances[j] = form(state.study:gradient(mean)) end
  return variances
end

local function variances_in_blocks(state, data)
  if state.forecast then state.forecast:refuse("the variance", "the fit's many levels are solved in blocks") end
  local function on_rows(values, x)
    return state.forecast and state.forecast:evaluate(values, nil, x)
      or new_rows.evaluator(state.study, values, x)(data)
  end
  local variances = {}
  for j, mean in ipairs(state.equations.means) do variances[j] = state.sandwich:variance_by_row(mean, on_rows) end
  return variances
end

-- A unit's own mean is also as uncertain as its effects are (Booth and Hobert, 1998).
local function variances_in_units(state)
  local variances = variances_of_means(state)
  for j, mean in ipairs(state.equations.means) do
    variances[j] = variances[j] + state.effect_errors.is_known * require("mayer.prediction.effects").variance(state,
      mean)
  end
  return variances
end

-- The variance of a new response of weight 1.
local function variances_of_errors(state)
  if state.forecast then return require("mayer.prediction.forecast_variance").of_responses(state.forecast) end
  local variances = {}
  for j = 1, #state.equations.errors do
    local shape, factor = error_variance.variance(state, j)
    variances[j] = shape * state.study:hold(factor)
  end
  return variances
end

local function read_weights(state, data, given, on_grid)
  local sample = state.study.sample
  if given == nil and not error_variance.precision(state) then return 1 end
  local weights
  if given == nil then
    local found, result = pcall(evaluate, state, own_weights, data)
    if not found then
      errors.pass_on_fatal(result)
      errors.fail("the fit has weights, so a prediction interval needs the option weights (%s)", errors.message(result))
    end
    weights = result[1]
  else
    data = state.study.rows_wanted and frame.slice(data, 1, state.study.rows_wanted) or data
    local study = require("mayer.model.study").new(data or sample.data, require("mayer.graph.parameters").layout{}, {},
      {})
    weights = study.sample:evaluate({ study:datum("weights", given) }, {}, {})[1]
  end
  if on_grid and given == nil then return operations.ifelse(operations.less(weights, 0), 0 / 0, weights) end
  if weights:min() < 0 then errors.fail("weights must not be negative, but one is %g", weights:min()) end
  return weights
end

local function bands(state, data, centres, options, on_grid)
  local for_new_rows = errors.choose("interval", options.interval, { confidence = false, prediction = true })
  local critical = require("mayer.inference.test_result").critical(state, options.level)
  if not state.converged then
    errors.fail("an interval needs a fit that converged, and this one did not: %s", state.message)
  end
  local variances_of = state.effect_errors and not for_new_rows and variances_in_units or variances_of_means
  local variances, frames = state.criterion.in_blocks and variances_in_blocks(state, data)
    or evaluate(state, variances_of, data), {}
  if for_new_rows and state.equations.outcomes then
    if options.weights ~= nil then errors.fail("a distribution's prediction interval takes no weights") end
    local intervals = state.effect_errors and require("mayer.prediction.effect_intervals")
      or require("mayer.prediction.outcomes").intervals
    return intervals(state, data, centres, variances, options.level or 0.95)
  end
  local noise, weights = for_new_rows and evaluate(state, variances_of_errors, data), nil
  if noise then weights = read_weights(state, data, options.weights, on_grid) end
  for j, centre in ipairs(centres) do
    local variance = state.vcov_type.crossed and variances[j] or operations.abs(variances[j])
    local se = operations.sqrt(variance + (noise and noise[j] / weights or 0) + 0 * centre)
    frames[j] = frame.assemble({ "fit", "se", "low", "high" },
      { fit = centre, se = se, low = centre - critical * se, high = centre + critical * se })
  end
  return frames
end

local function are_options(given)
  return type(given.interval) == "string" or type(given.effects) == "boolean" or type(given.of) == "string"
end

local function predictions(self, data, options, on_grid)
  local state = fit.state(self, "predict")
  if type(data) == "table" and not frame.is(data) and options == nil and are_options(data) then
    data, options = nil, data
    for key, value in pairs(options) do
      if key ~= "weights" and key ~= "of" and (type(value) == "table" or type(value) == "userdata") then
        errors.fail('predict takes data and options apart, as in fit:predict({ %s = ... }, { interval = "%s" })',
          key, options.interval or "confidence")
      end
    end
  end
  if data == nil then fit.check_has_data(state, "predict without new rows") end
  if data ~= nil and not frame.is(data) then data = frame.from(data) end
  options = errors.check_options("predict", options, known_options)
  if options.weights ~= nil and options.interval ~= "prediction" then
    errors.fail('weights are for interval = "prediction"')
  end
  if options.level ~= nil and options.interval == nil then
    errors.fail('level needs interval = "confidence" or "prediction"')
  end
  local given = data
  state, data = target.prepare(state, data, options)
  local blocks = state.forecast and options.interval and state.criterion.in_blocks and state.study.run.blocks
  if blocks and #state.x <= blocks.most_for_twin then
    state, data = target.prepare(fit.state(self, "a forecast's interval"), given, options)
  end
  local results = evaluate(state, means, data)
  if given and not on_grid and state.study.run.applications[1] then
    require("mayer.model.unseen_levels")(state.study, data, results)
  end
  if options.interval ~= nil then results = bands(state, data, results, options, on_grid) end
  for j, result in ipairs(results) do results[j] = target.known_part(state, result) end
  return rows.by_equation(state.equations, results)
end

--- The model's mean in each row of the data, which are the fit's own by default: a column, or for a system a list of
--- them, with NaN where an input is missing. With `interval`, each is a frame with the columns `fit`, `se`, `low` and
--- `high`. "confidence" covers the mean, and "prediction" a new response, whose `weights` are by default the fit's.
--- In a fit with `panel`, `time` or a recursion, rows past a unit's last response are forecasts.
--- A unit of a fit with `random` has its own effects, unless `effects` is false. In place of the mean, `of` gives an
--- expression in the states of `ode`, the effects and the definitions, or a list of them.
---@param self Fit
---@param data Frame|table|string?
---@param options { interval: "confidence"|"prediction"?, level: number?, weights: number|string|number[]?,
--- effects: boolean?, of: string|string[]? }?
---@return userdata|Frame|userdata[]|Frame[]
function predict.predict(self, data, options) return predictions(self, data, options, false) end

--- The same on points that the user did not choose. One where the index or the fit's weights have no meaning gives NaN.
---@param self Fit
---@param data table
---@param options table?
---@return userdata|Frame|userdata[]|Frame[]
function predict.on_grid(self, data, options) return predictions(self, data, options, true) end

return predict
