local fit = require "mayer.fit"
local hypothesis = require "mayer.model.hypothesis"
local outcome = require "mayer.inference.test_result"

--- The Wald test, n h' (H V H')^-1 h at the estimate. For `nls` it also has `F` and `p_F`.
---@param fitted Fit
---@param source string|string[]|function the hypothesis: "a * b = 1", a list of those, or `function(p)`
---@return Test
local function wald(fitted, source)
  local state = fit.converged_state(fitted, "wald")
  local h = hypothesis.read(state.study, source)
  local values, H = outcome.restrictions_at(state, h, state.x)
  outcome.check_testable(state, H)
  outcome.check_clusters(state.study, state.kind, #h.values)
  return outcome.new{
    name = "Wald test", hypothesis = table.concat(h.labels, ", "), df = #h.values,
    df_F = outcome.residual_degrees(state),
    statistic = state.study:count() * (outcome.whitener(H * state.view.V * H:t(), state.kind) * values):norm() ^ 2,
  }
end

return wald
