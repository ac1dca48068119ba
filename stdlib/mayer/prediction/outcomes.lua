--- The distributions that a fit gives to new responses.
local columns = require "mayer.native.column"
local errors = require "mayer.base.errors"
local fit = require "mayer.fit"
local frame = require "mayer.data.frame"
local new_rows = require "mayer.prediction.new_rows"
local operations = require "mayer.native.operations"
local outcome_equations = require "mayer.model.outcome_equations"
local rows = require "mayer.fit.residuals"

local outcomes = {}

--- A fit's equations, with a column for each parameter of their distributions.
---@param state FitState
---@param data Frame?
---@return Equations
function outcomes.on_rows(state, data)
  local traced = outcome_equations.parameters(state.equations.outcomes)
  local values = state.forecast and require("mayer.prediction.forecast_variance").parameters(state.forecast)
    or new_rows.evaluator(state.study, traced, state.x)(data)
  local used = 0
  return outcome_equations.map(state.equations, function()
    used = used + 1
    return values[used]
  end)
end

--- The values of a response that stand at these places of its distribution.
---@param outcome Outcome
---@param places userdata
---@return userdata
function outcomes.as_levels(outcome, places)
  if not outcome.levels then return places end
  if outcome.text then
    errors.fail("%s is text, so it has no prediction interval; see fit:distribution", outcome.label)
  end
  return columns.new(outcome.levels):take(places + (1 - outcome.first))
end

--- For each response, a frame whose `low` and `high` are quantiles of its distribution.
---@param state FitState
---@param data Frame?
---@param centres userdata[] the means
---@param variances userdata[] those of the means' estimates
---@param level number
---@return Frame[]
function outcomes.intervals(state, data, centres, variances, level)
  local equations, frames = outcomes.on_rows(state, data), {}
  for k, outcome in ipairs(equations.outcomes) do
    local d, tail = outcome.distribution, (1 - level) / 2
    local low, high = outcomes.as_levels(outcome, d:quantile(tail)), outcomes.as_levels(outcome, d:isf(tail))
    frames[k] = frame.assemble({ "fit", "se", "low", "high" }, { fit = centres[k], low = low, high = high,
      se = operations.sqrt(operations.abs(variances[k]) + equations.variances[k]) })
  end
  return frames
end

--- The distribution of the response in each row of the data, which are the fit's own by default, for a model that
--- states one. Its parameters are columns, so `fit:distribution(new):sf(100)` is a column. Several give a list.
---@param self Fit
---@param data Frame|table|string?
---@return mayer.Distribution|mayer.Distribution[]
function outcomes.distribution(self, data)
  local state = fit.state(self, "distribution")
  if not (state.equations and state.equations.outcomes) then
    errors.fail('distribution needs a fit of one, as by mle{ model = "y ~ normal(m, s)" }')
  end
  if data == nil then fit.check_has_data(state, "distribution without new rows") end
  local target, given = require "mayer.prediction.target", data ~= nil and frame.from(data) or nil
  state, data = target.prepare(state, given, { distribution = true })
  local equations = outcome_equations.map(outcomes.on_rows(state, data),
    function(values) return target.known_part(state, values) end)
  local list, labels = {}, {}
  for k, outcome in ipairs(equations.outcomes) do
    list[k], labels[k] = outcome.distribution, outcome.label
  end
  return rows.by_equation({ labels = labels }, list)
end

return outcomes
