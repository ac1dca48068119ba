--- The result of a test, and what the tests share in reaching it.
local algebra = require "mayer.numeric.linear_algebra"
local dist = require "mayer.distributions"
local errors = require "mayer.base.errors"
local hypothesis = require "mayer.model.hypothesis"

local test_result = {}

---@class Test
---@field name string
---@field hypothesis string?
---@field statistic number
---@field df integer
---@field p number
---@field weights number[]? for the LR test, those of its distribution: a weighted sum of chi-squares
---@field distribution string? its description, where it is not made of chi-squares
---@field notes string[]?
---@field F number? for least squares, the statistic over its mean under the hypothesis: df, or the sum of the weights
---@field df_F integer? the second degrees of freedom of F
---@field p_F number?
local Test = { __name = "test" }

--- A p-value as text.
---@param p number
---@return string
function test_result.p_text(p) return p == 0 and "< 1e-300" or (p < 1e-4 and "%.2e" or "%.4g"):format(p) end

local function is_plain(weights)
  for _, weight in ipairs(weights or {}) do
    if math.abs(weight - 1) > 1e-9 then return false end
  end
  return true
end

--- The test's distribution, as text.
---@param test Test
---@return string
function test_result.distribution(test)
  if test.distribution then return test.distribution end
  if is_plain(test.weights) then return ("chi-square(%d)"):format(test.df) end
  local parts = {}
  for k, weight in ipairs(test.weights) do parts[k] = ("%.4g"):format(weight) end
  return ("a sum of chi-squares with weight%s %s"):format(#parts > 1 and "s" or "", errors.list(parts))
end

-- The mean of the test's distribution, and the degrees of freedom of the scaled chi-square with that mean and its
-- variance.
local function matched_moments(test)
  if is_plain(test.weights) then return test.df, test.df end
  local sum, squares = 0, 0
  for _, weight in ipairs(test.weights) do sum, squares = sum + weight, squares + weight ^ 2 end
  return sum, sum ^ 2 / squares
end

--- The distribution of the test's F, as text.
---@param test Test
---@return string
function test_result.F_distribution(test) return ("F(%.4g, %d)"):format(select(2, matched_moments(test)), test.df_F) end

function Test:__tostring()
  local lines = { self.name .. (self.hypothesis and " of " .. self.hypothesis or ""),
    ("  statistic %.6g, p %s, from %s"):format(self.statistic, test_result.p_text(self.p),
      test_result.distribution(self)) }
  if self.F then
    lines[3] = ("  %s %.6g, p %s"):format(test_result.F_distribution(self), self.F, test_result.p_text(self.p_F))
  end
  for _, note in ipairs(self.notes or {}) do lines[#lines + 1] = "  " .. note end
  return table.concat(lines, "\n")
end

--- Completes a test from its name, statistic and df; its distribution has `weights` if there are any. With `df_F` it
--- gains F.
---@param test table
---@return Test
function test_result.new(test)
  test.p = test.p or (is_plain(test.weights) and dist.chisq(test.df)
    or dist.weighted_chisq(test.weights)):sf(test.statistic)
  if test.df_F then
    local mean, df = matched_moments(test)
    test.F = test.statistic / mean
    test.p_F = dist.f(df, test.df_F):sf(test.F)
  end
  if test.distribution then require(require("mayer.base.public").old_names).test(test) end
  return setmetatable(test, Test)
end

--- One equation's test; or for a system a list of them, which prints them all and also has them by label.
---@param equations Equations
---@param test_of fun(j: integer): Test
---@return Test|Test[]
function test_result.by_equation(equations, test_of)
  local tests, texts = {}, {}
  for j = 1, #equations.errors do tests[j] = test_of(j) end
  if #tests == 1 then return tests[1] end
  getmetatable(require("mayer.fit.residuals").by_equation(equations, tests)).__tostring = function()
    for j, test in ipairs(tests) do texts[j] = tostring(test) end
    return table.concat(texts, "\n")
  end
  return tests
end

--- The degrees of freedom of t, and the second of F, where the fit uses those: n - p, or with G clusters, G - 1.
---@param state FitState
---@return integer?
function test_result.residual_degrees(state)
  if not state.criterion.small_sample then return nil end
  local vcov = state.vcov_type
  if vcov.name == "cluster" then return (vcov.cluster_count or select(2, state.study:clusters(vcov))) - 1 end
  return state.study:count() - state.sandwich.free
end

--- A level that has been checked.
---@param given any
---@param default number
---@return number
function test_result.level(given, default)
  if given == nil then return default end
  if type(given) == "number" and given > 0 and given < 1 then return given end
  errors.fail("level must lie between 0 and 1, such as %g, not %s", default, tostring(given))
end

--- The distribution of an estimate over its standard error, and its degrees of freedom if it is Student's.
---@param state FitState
---@return table distribution
---@return integer? df
function test_result.estimate_distribution(state)
  local df = test_result.residual_degrees(state)
  if df and df > 0 then return dist.t(df), df end
  return dist.normal(), nil
end

--- The standard errors on each side of an interval at this level: by the t distribution where that is exact, else the
--- normal.
---@param state FitState
---@param level number? 0.95 by default
---@return number
function test_result.critical(state, level)
  return test_result.estimate_distribution(state):isf((1 - test_result.level(level, 0.95)) / 2)
end

--- A hypothesis's values and Jacobian at x, in a well-conditioned form. It is an error if a row depends on others, or
--- on the fit's restrictions.
---@param state FitState
---@param h Hypothesis
---@param x number[]
---@param place string? names x in errors
---@return userdata values
---@return userdata jacobian
function test_result.restrictions_at(state, h, x, place)
  local all = hypothesis.join(state.constraints.restriction or hypothesis.none, h)
  local values, H = hypothesis.at(state.study, all, x, place)
  hypothesis.check_independent(all, H:scale(nil, algebra.unit_scales(state.sandwich.curvature)), place)
  local first = #all.values - #h.values + 1
  H, values = state.sandwich:balance(H:slice(first), values:slice(first))
  return values, H
end

--- The first of a fit's parameters without a standard error that a Jacobian involves.
---@param state FitState
---@param H userdata
---@return string?
function test_result.first_without_se(state, H)
  for i, name in ipairs(state.study.layout.names) do
    if state.without_se and state.without_se[i] and H:column(i):norm() > 0 then return name end
  end
  return nil
end

--- Raises an error if a hypothesis involves a parameter that has no standard error.
---@param state FitState
---@param H userdata
function test_result.check_testable(state, H)
  local name, free = test_result.first_without_se(state, H), H:copy()
  for _, i in ipairs(state.pinned or {}) do free:put(1, i, 0 * H:column(i)) end
  for k = 1, H:shape() do
    if not name and free:row(k):norm() == 0 and H:row(k):norm() > 0 then
      errors.fail("the hypothesis involves only parameters that equal bounds fix, so there is nothing to test")
    end
  end
  if name then
    errors.fail("the hypothesis involves '%s', which is on a bound or not identified, so the test's "
      .. "distribution does not hold", name)
  end
end

--- Raises an error if there are too few clusters for this many restrictions. The clusters' scores add to zero, so their
--- covariance has one dimension fewer than their number.
---@param study Study
---@param vcov VcovType
---@param count integer
function test_result.check_clusters(study, vcov, count)
  local clusters = vcov.cluster_count or select(2, study:observations(vcov))
  if clusters and count >= clusters then
    errors.fail("too few %s: %d cannot test %d restrictions together, whose covariance is singular",
      vcov.name == "cluster" and "clusters" or "units", clusters, count)
  end
end

--- U for which U C U' is the identity, where C is the covariance of the restrictions.
---@param C userdata
---@param vcov VcovType
---@return userdata
function test_result.whitener(C, vcov)
  if algebra.conditioning(algebra.symmetric(C)) > 1e-14 then return algebra.whitener(C) end
  errors.fail("the covariance of the restrictions is singular or not positive, so they cannot be tested together: %s",
    vcov.name == "cluster" and "there may be too few clusters"
    or 'the data may have no noise, or the Hessian may be indefinite here (try vcov = "sandwich")')
end

return test_result
