local algebra = require "mayer.numeric.linear_algebra"
local errors = require "mayer.base.errors"
local fit = require "mayer.fit"
local graph = require "mayer.graph"
local lists = require "mayer.base.lists"
local matrix = require "mayer.numeric.matrix"
local operations = require "mayer.native.operations"
local test_result = require "mayer.inference.test_result"
local parameters = require "mayer.graph.parameters"

-- The parameters as traced functions of free coordinates, which are 0 at the estimate and have unit curvature there.
-- One Newton step back onto the restrictions makes that exact to second order.
local function near_estimate(state, coordinates)
  local study, scales, restriction = state.study, algebra.unit_scales(state.sandwich:J()),
    state.constraints.restriction
  local H = fit.constraint_jacobian(study, state.x, restriction, state.pinned)
  local tangents = algebra.tangents(H, scales)
  local rho, centre, theta = coordinates(select(2, tangents:shape())), study:hold(state.x), study:hold(tangents)
  for i, row in ipairs(theta) do theta[i] = centre[i] + graph.combine(row, rho) end
  if not restriction then return theta end
  local h = study.graph:substitute(restriction.values, study.unknowns, theta)
  local back = H:scale(nil, scales):solve(matrix.identity((H:shape()))):scale(scales):slice(nil, nil, 1, #h)
  for i, row in ipairs(study:hold(back)) do theta[i] = theta[i] - graph.combine(row, h) end
  return theta
end

-- A row's negative log likelihood, and the study of its coordinates. Least squares gains one for log sigma, and
-- `shift` is added to its standardised residual, which is the third result.
local function local_likelihood(state, method, shift)
  local criterion, study, names = state.criterion, state.study, {}
  local is_squares = criterion.residuals and #criterion.residuals == 1
  if not is_squares and (not criterion.objective or study.sample.weights) then
    errors.fail("the information matrix test needs a likelihood without weights, or one equation by least squares, "
      .. "and this fit by %s is neither%s", method,
      criterion.is_moments and "; see overid" or criterion.residuals and "; see mvml" or "")
  end
  if is_squares and study.sample.ties_units then
    errors.fail("the information matrix test takes the errors of least squares for independent, but this model ties "
      .. "them by totals")
  end
  local function coordinates(count)
    local leaves = {}
    for k = 1, count do
      names[#names + 1] = "coordinate " .. #names + 1
      leaves[k] = study.graph:leaf("coordinate", names[#names])
    end
    return leaves
  end
  local value, residual = { is_squares and criterion.residuals[1] or criterion.objective }, nil
  value = study.graph:substitute(value, study.unknowns, near_estimate(state, coordinates))[1]
  if is_squares then
    local estimated = criterion.small_sample or not criterion.dispersion
    local log_sigma = estimated and coordinates(1)[1] or 0
    residual = value / study:hold(math.sqrt(estimated and 2 * state.sandwich.value or state.sandwich.dispersion))
    value = log_sigma + (residual + shift) ^ 2 / 2 * operations.exp(-2 * log_sigma)
  end
  return value, study:with_parameters(parameters.layout(names), matrix.zeros(#names):list(), "coordinate"), residual
end

-- The scores, and then the lower triangle of g g' less the Hessian. Where totals tie the rows, they are each unit's.
local function indicators(study, objective)
  local is_tied = study.sample.ties_units
  local scores = study:gradient(is_tied and study.graph:total(objective) or objective)
  local p, values, count = #scores, lists.copy(scores), is_tied and study.sample:units().count or study:count()
  if p * (p + 3) // 2 >= count then
    errors.fail("too few %s: the information matrix test of %d parameters needs more than %d, but there are %d",
      is_tied and "units" or "rows", p, p * (p + 3) // 2, count)
  end
  for i = 1, p do
    local second = study:gradient(scores[i])
    for j = 1, i do values[#values + 1] = scores[i] * scores[j] - second[j] end
  end
  return values
end

-- A root of the values' covariance if the residuals are normal. They are quartics in the residual, so five-point
-- Gauss-Hermite quadrature is exact.
local function normal_root(study, values, shift, residual)
  local node, roots = study:hold(0, "normal node"), {}
  values = study.graph:substitute(values, { shift }, { node - residual })
  local near, far = math.sqrt(5 - math.sqrt(10)), math.sqrt(5 + math.sqrt(10))
  for k, u in ipairs{ -far, -near, 0, near, far } do
    study:hold(u, "normal node")
    roots[k] = study:factor(values) * math.sqrt(4.8) / (u ^ 4 - 6 * u ^ 2 + 3)
  end
  return matrix.vstack(table.unpack(roots))
end

--- White's information matrix test that I = J, as a true likelihood implies: that the entries of g g' less the Hessian
--- have mean 0. Their covariance is the normal distribution's for least squares. For other fits it is their outer
--- product's,
--- and the test then rejects too often unless the rows are many.
---@param fitted Fit
---@return Test
local function information_test(fitted)
  local state = fit.converged_state(fitted, "information_test")
  local shift = state.study:hold(0, "residual shift")
  local objective, study, residual = local_likelihood(state, fitted.method, shift)
  local values, share = indicators(study, objective), study.sample.ties_units and 1 / study.graph:total(1) or 1
  local R = residual and normal_root(study, values, shift, residual)
    or study:factor(graph.scaled(values, operations.sqrt(share)))
  if not R:is_finite() then errors.fail("the likelihood's second derivatives are undefined in some row") end
  local is_real, rounding, df = {}, 1e-12 * R:norm(), 0
  for k = 1, #values do is_real[k] = R:column(k):norm() > rounding and 1 or 0 end
  local kept = algebra.independent_rows(R:t():scale(is_real), 1e-7)
  for _, k in ipairs(kept) do df = df + (k > #study.unknowns and 1 or 0) end
  if df == 0 then errors.fail("I = J holds in this model whatever the data, so there is nothing to test") end
  local whitened = select(2, R:take(nil, kept):qr()):t():solve(study:cross(values, { share }):take(kept))
  return test_result.new{ name = "Information matrix test", hypothesis = "I = J", df = df,
    statistic = study:count() * whitened:norm() ^ 2,
    notes = { not residual and "This form of the test rejects too often unless there are thousands of rows." or nil } }
end

return information_test
