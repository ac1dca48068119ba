local errors = require "mayer.base.errors"
local fit = require "mayer.fit"
local hypothesis = require "mayer.model.hypothesis"
local test_result = require "mayer.inference.test_result"

--- For several functions, `estimate`, `se`, `low` and `high` are lists.
---@class Delta
---@field estimate number|number[]
---@field se number|number[]
---@field low number|number[]
---@field high number|number[]
---@field level number
---@field labels string[]
---@field vcov userdata
local Delta = { __name = "delta" }

function Delta:__tostring()
  local lines = {}
  for k, label in ipairs(self.labels) do
    local function of(field) return type(self[field]) == "table" and self[field][k] or self[field] end
    lines[k] = ("%s: %.6g, standard error %.6g, %g%% interval %.6g to %.6g"):format(label, of "estimate", of "se",
      100 * self.level, of "low", of "high")
  end
  return table.concat(lines, "\n")
end

--- A function of the parameters with its standard error and Wald interval, by the delta method.
---@param fitted Fit
---@param source string|string[]|function an expression, a list of them, or `function(p)`
---@param options { level: number? }?
---@return Delta
local function delta(fitted, source, options)
  local state = fit.converged_state(fitted, "delta")
  local level = test_result.level(errors.check_options("delta", options, { level = true }).level, 0.95)
  local g = hypothesis.read_functions(state.study, source)
  local values, G = hypothesis.at(state.study, g, state.x)
  local critical = test_result.critical(state, level)
  local result = { estimate = values:list(), se = {}, low = {}, high = {}, level = level, labels = g.labels,
    vcov = state.sandwich:covariance_of(G) / state.study:count() }
  for k, estimate in ipairs(result.estimate) do
    local variance = result.vcov:get(k, k)
    -- Only clusters in several ways give a variance that is negative by more than rounding.
    local lacks_se = test_result.first_without_se(state, G:row(k)) or variance < 0 and state.vcov_type.crossed
    local se = lacks_se and 0 / 0 or math.sqrt(math.abs(variance))
    result.se[k], result.low[k], result.high[k] = se, estimate - critical * se, estimate + critical * se
  end
  if #g.values == 1 then
    result.estimate, result.se, result.low, result.high = result.estimate[1], result.se[1], result.low[1],
      result.high[1]
  end
  return setmetatable(result, Delta)
end

return delta
