local lr_statistic = require "mayer.inference.lr_statistic"
local errors = require "mayer.base.errors"
local fit = require "mayer.fit"
local nesting = require "mayer.inference.nesting"
local test_result = require "mayer.inference.test_result"

--- The likelihood ratio, or criterion difference, test: 2 n times the rise in the objective. Its p-value is from a
--- weighted sum of chi-squares, which is right under every covariance; `weights` are all 1 where I = J. For `nls` it
--- also has `F` and `p_F`.
---@param fitted Fit
---@param source string|string[]|function|Fit the hypothesis, or the fit under it
---@return Test
local function lr(fitted, source)
  local larger = fit.converged_state(fitted, "lr")
  local smaller = nesting.restricted(larger, source, "lr")
  if fit.is(source) and smaller.sandwich.free > larger.sandwich.free then larger, smaller = smaller, larger end
  local nested = nesting.between(larger, smaller)
  local H = nested.jacobian(larger.x)
  test_result.check_testable(larger, H)
  local seen = lr_statistic.view(larger, H)
  local weights, statistic = lr_statistic.weights(larger, seen, H), lr_statistic.statistic(seen, nested.x)
  if statistic < -1e-4 * weights[1] then
    errors.fail("the restricted fit is better than the free one (the statistic is %.4g), so the free fit is at a local "
      .. "minimum; fit it again from the restricted estimate", statistic)
  end
  return test_result.new{ name = "LR test", hypothesis = nested.label, statistic = math.max(statistic, 0.0),
    df = nested.count,
    weights = weights, df_F = test_result.residual_degrees(larger) }
end

return lr
