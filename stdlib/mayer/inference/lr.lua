local contrast = require "mayer.inference.lr_statistic"
local errors = require "mayer.base.errors"
local fit = require "mayer.fit"
local nesting = require "mayer.inference.nesting"
local outcome = require "mayer.inference.test_result"

--- The likelihood ratio, or criterion difference, test: 2 n times the rise in the objective. Its p-value is from a
--- weighted sum of chi-squares, which is right under every covariance; `weights` are all 1 where I = J. For `nls` it
--- also has `F` and `p_F`.
---@param fitted Fit
---@param source string|string[]|function|Fit the hypothesis, or the fit under it
---@return Test
local function lr(fitted, source)
  local larger = fit.converged_state(fitted, "lr")
  local smaller = nesting.restricted(larger, source, "lr")
  if fit.is(source) and smaller.view.free > larger.view.free then larger, smaller = smaller, larger end
  local nested = nesting.between(larger, smaller)
  local H = nested.jacobian(larger.x)
  outcome.check_testable(larger, H)
  local seen = contrast.view(larger, H)
  local weights, statistic = contrast.weights(larger, seen, H), contrast.statistic(seen, nested.x)
  if statistic < -1e-4 * weights[1] then
    errors.fail("the restricted fit is better than the free one (the statistic is %.4g), so the free fit is at a local "
      .. "minimum; fit it again from the restricted estimate", statistic)
  end
  return outcome.new{ name = "LR test", hypothesis = nested.label, statistic = math.max(statistic, 0.0),
    df = nested.count,
    weights = weights, df_F = outcome.residual_degrees(larger) }
end

return lr
