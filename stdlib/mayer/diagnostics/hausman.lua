local algebra = require "mayer.numeric.linear_algebra"
local errors = require "mayer.base.errors"
local fit = require "mayer.fit"
local graph = require "mayer.graph"
local vcov_type = require "mayer.model.vcov_type"
local matrix = require "mayer.numeric.matrix"
local nesting = require "mayer.inference.nesting"
local test_result = require "mayer.inference.test_result"
local Sandwich = require "mayer.fit.sandwich"

-- The names to compare, and for each fit the matrix that picks them.
local function compared(a, b, wanted)
  local names, in_a, in_b = {}, {}, {}
  for _, name in ipairs(type(wanted) == "table" and wanted or wanted and { wanted } or a.study.layout.names) do
    local i, j = a.study.layout.positions[name], b.study.layout.positions[name]
    if wanted and not (i and j) then errors.unknown("parameter", name, (i and b or a).study.layout.names) end
    if j then names[#names + 1], in_a[#in_a + 1], in_b[#in_b + 1] = name, i, j end
  end
  if #names == 0 then errors.fail("the two fits have no parameter in common") end
  return names, matrix.identity(#a.x):take(in_a), matrix.identity(#b.x):take(in_b)
end

-- The consistent fit's parameters at the efficient estimate, if that sets them all. With both covariances taken at
-- one point, their difference has the rank and the sign that the theory gives it.
local function common_point(a, b)
  local x = {}
  for _, name in ipairs(a.study.layout.names) do x[#x + 1] = b.x[b.study.layout.positions[name]] end
  return #x == #a.x and not a.constraints.restriction and not a.pinned and x or a.x
end

-- Where both fits estimate one variance, both take the efficient fit's. A Hessian may be indefinite away from its
-- own estimate, so only the curvature of squares or moments is moved.
local function classical(a, b, A, B)
  local moves = a.criterion.is_moments and not a.criterion.surrogate or a.criterion.residuals
  local x = moves and common_point(a, b) or a.x
  local sandwich = x == a.x and a.sandwich or Sandwich.new(a.criterion, x, a.vcov_type, {})
  local ratio = a.criterion.dispersion and b.criterion.dispersion and b.sandwich.dispersion / sandwich.dispersion or 1
  return A * matrix(a.x) - B * matrix(b.x), sandwich:covariance_of(A) * ratio - b.sandwich:covariance_of(B)
end

-- The difference of the estimates, as the mean of the rows' differences in influence, and the covariance of those.
local function robust(a, b, A, B, owner)
  local x = common_point(a, b)
  local first = a.study:evaluate(fit.robust_sandwich(a, x):influence(A), x)
  local second = b.study:evaluate(fit.robust_sandwich(b):influence(B), b.x)
  local study, differences = owner.study, {}
  for k = 1, #first do
    differences[k] = study.graph:leaf("column", "\0difference " .. k)
    study.sample.bindings[differences[k]] = first[k] - second[k]
  end
  local difference = A * matrix(x) - B * matrix(b.x) + study:cross(differences, { 1 }, owner.x)
  local scores = owner.vcov_type.name == "hc3" and graph.scaled(differences, owner.sandwich:hc3_factor()) or differences
  local C = study:covariance(scores, owner.x, owner.vcov_type) * vcov_type.factor(owner.vcov_type, study,
    owner.sandwich.free)
  for _, leaf in ipairs(differences) do study.sample.bindings[leaf] = nil end
  return difference, C
end

local function joins_rows(state) return state.vcov_type.lags or state.study:observations(state.vcov_type) end

--- Hausman's test that two fits of the same rows estimate the same parameters: the first is consistent in any case,
--- and the second only under the hypothesis. Where both have `vcov = "model"`, the second must then be efficient.
--- Otherwise the difference gets a sandwich of its own, and neither need be. `names` picks the parameters to compare.
---@param consistent Fit
---@param efficient Fit
---@param options { names: string|string[]? }?
---@return Test
local function hausman(consistent, efficient, options)
  local a, b = fit.converged_state(consistent, "hausman"), fit.converged_state(efficient, "hausman")
  local names, A, B = compared(a, b, errors.check_options("hausman", options, { names = true }).names)
  if not nesting.same_rows(a, b) then
    errors.fail("the two fits used different rows (%d and %d of them)", consistent.n, efficient.n)
  end
  test_result.check_testable(a, A)
  test_result.check_testable(b, B)
  local owner = a.vcov_type.name ~= "model" and a or b.vcov_type.name ~= "model" and b
  if owner == a and joins_rows(b) and not joins_rows(a) then owner = b end
  local difference, C = (owner and robust or classical)(a, b, A, B, owner)
  if owner and not owner.sandwich.V:is_finite() then errors.fail("hausman needs fits that have standard errors") end
  if not C:is_finite() then errors.fail("the first fit's model is undefined at the second's estimate") end

  local U = algebra.partial_whitener(a.sandwich:covariance_of(A))
  local values, vectors = algebra.symmetric(U * C * U:t()):eigh()
  local differences, statistic, df, negative = vectors:t() * U * difference, 0, 0, 0
  for k, value in ipairs(values) do
    if value > 1e-7 then statistic, df = statistic + differences:get(k) ^ 2 / value, df + 1 end
    if value < -1e-7 then negative = negative + 1 end
  end
  if df == 0 then
    errors.fail(negative == 0 and "the two fits are equally precise, so there is nothing to test"
      or 'the second fit is not the more precise; give the consistent fit first, or use vcov = "sandwich"')
  end
  return test_result.new{ name = "Hausman test", hypothesis = "the same " .. errors.list(names), df = df,
    statistic = consistent.n * statistic, notes = { negative > 0 and ("The second fit is the less precise in %d of %d "
      .. 'directions, which are left out; vcov = "sandwich" avoids that.'):format(negative, #values) or nil } }
end

return hausman
