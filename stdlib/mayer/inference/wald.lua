local fit = require "mayer.fit"
local hypothesis = require "mayer.model.hypothesis"
local test_result = require "mayer.inference.test_result"

--- The Wald test, n h' (H V H')^-1 h at the estimate. For `nls` it also has `F` and `p_F`.
---@param fitted Fit
---@param source string|string[]|function the hypothesis: "a * b = 1", a list of those, or `function(p)`
---@return Test
local function wald(fitted, source)
  local state = fit.converged_state(fitted, "wald")
  local h = hypothesis.read(state.study, source)
  if state.criterion.scales then require("mayer.inference.boundary").check(state, h, "the Wald test") end
  local values, H = test_result.restrictions_at(state, h, state.x)
  test_result.check_testable(state, H)
  test_result.check_clusters(state.study, state.vcov_type, #h.values)
  local U = test_result.whitener(state.sandwich:covariance_of(H), state.vcov_type)
  return test_result.new{ name = "Wald test", hypothesis = table.concat(h.labels, ", "), df = #h.values,
    df_F = test_result.residual_degrees(state), statistic = state.study:count() * (U * values):norm() ^ 2 }
end

return wald
