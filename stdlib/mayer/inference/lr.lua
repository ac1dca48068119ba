local boundary = require "mayer.inference.boundary"
local lr_statistic = require "mayer.inference.lr_statistic"
local errors = require "mayer.base.errors"
local fit = require "mayer.fit"
local nesting = require "mayer.inference.nesting"
local test_result = require "mayer.inference.test_result"

-- The weights of the statistic's chi-squares. A random effect's scale that is 0 in the free fit too has no variance
-- to give it one. The weights are then taken as 1, under the model's covariance or for a single restriction.
local function weights_of(larger, sandwich, H, at_zero)
  if at_zero[1] and test_result.first_without_se(larger, H) and (H:shape() == 1
    or larger.vcov_type.name == "model") then
    return require("mayer.native.column").sequence(H:shape(), 1, 0):list()
  end
  test_result.check_testable(larger, H)
  return lr_statistic.weights(larger, sandwich, H)
end

--- The likelihood ratio, or criterion difference, test: 2 n times the rise in the objective. Its p-value is from a
--- weighted sum of chi-squares, which is right under every covariance; `weights` are all 1 where I = J. For `nls` it
--- also has `F` and `p_F`. Where the hypothesis puts a random effect's scale at 0, p is from a mixture.
---@param fitted Fit
---@param source string|string[]|function|Fit the hypothesis, or the fit under it
---@return Test
local function lr(fitted, source)
  local larger = fit.converged_state(fitted, nesting.caller("lr", source))
  local smaller = nesting.restricted(larger, source, "lr")
  if fit.is(source) and smaller.sandwich.free > larger.sandwich.free then larger, smaller = smaller, larger end
  local nested = nesting.between(larger, smaller)
  local H = larger.sandwich:balance(nested.jacobian(larger.x))
  local at_zero = boundary.scales(larger, nested.x, H)
  local sandwich = lr_statistic.sandwich(larger, H)
  local weights, statistic = weights_of(larger, sandwich, H, at_zero), lr_statistic.statistic(sandwich, nested.x)
  local rounding = lr_statistic.rounding(sandwich, nested.x)
  if rounding > 0.1 * math.max(weights[1], math.abs(statistic)) then
    errors.fail("the LR statistic, %.3g, is lost in the objective's rounding error, up to %.3g; write the model so "
      .. "that less cancels, or use wald", statistic, rounding)
  end
  if statistic < -1e-4 * weights[1] - rounding then
    errors.fail("the restricted fit is better than the free one (the statistic is %.4g), so the free fit is at a local "
      .. "minimum; fit it again from the restricted estimate", statistic)
  end
  return boundary.mix(test_result.new{ name = "LR test", hypothesis = nested.label, statistic = math.max(statistic,
    0.0),
    df = nested.count, weights = weights, df_F = test_result.residual_degrees(larger) }, at_zero)
end

return lr
