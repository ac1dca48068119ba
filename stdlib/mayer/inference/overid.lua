local algebra = require "mayer.numeric.linear_algebra"
local errors = require "mayer.base.errors"
local fit = require "mayer.fit"
local matrix = require "mayer.numeric.matrix"
local test_result = require "mayer.inference.test_result"

-- n m' (Q S Q')^+ m. In whitened moments Q is a projection, so this is the Wald test of m on a basis of its range.
local function under_any_weight(state, df)
  local criterion, sandwich = state.criterion, state.sandwich
  local plain = setmetatable({ hessian = false }, { __index = state.vcov_type })
  local point = criterion:expand(state.x, plain)
  local G, scales = criterion:factor(point), algebra.unit_scales(point.curvature)
  local constraints = fit.constraint_jacobian(state.study, state.x, state.constraints.restriction, state.pinned)
  G = G:scale(nil, scales)
  if constraints then G = G * algebra.null_space(constraints:scale(nil, scales)) end
  local count = point.residuals:shape()
  local basis = df == count and matrix.identity(count) or G:svd("full"):slice(nil, nil, count - df + 1)
  local S = criterion:whitened_covariance(point, plain) or matrix.identity(count) * sandwich.dispersion
  return (test_result.whitener(basis:t() * S * basis, state.vcov_type) * basis:t() * point.residuals):norm() ^ 2
end

--- The test of over-identifying restrictions. It is Hansen's J, n m' W m, where the weight is efficient under the
--- fit's covariance, and otherwise the form that is chi-square for any weight.
---@param fitted Fit
---@return Test
local function overid(fitted)
  local state = fit.converged_state(fitted, "overid")
  local criterion, sandwich = state.criterion, state.sandwich
  if not criterion.is_moments or criterion.surrogate then
    errors.fail("overid needs a fit by moments or instruments, and %s is not one", fitted.method)
  end
  local count = sandwich.point.residuals:shape()
  local df = count - sandwich.free
  for _, i in ipairs(state.pinned or {}) do
    if state.without_se and state.without_se[i] then df = df + 1 end -- a parameter on its bound is not free either
  end
  if df < 1 then
    errors.fail("the model is exactly identified, with as many moments as parameters (%d), so there is nothing to test",
      count)
  end
  local efficient = criterion.efficient_under and criterion.efficient_under(state.vcov_type)
  local distance = efficient and 2 * sandwich.value / sandwich.dispersion or under_any_weight(state, df)
  return test_result.new{ name = "Test of over-identifying restrictions", statistic = state.study:count() * distance,
    df = df }
end

return overid
