--- The linear exponential families of Gourieroux, Monfort and Trognon (1981), exp(A(m) + B(y) + C(m) y), as criteria.
--- Each objective is -(A + C y), arranged so that it keeps its digits.
local algebra = require "mayer.numeric.linear_algebra"
local errors = require "mayer.base.errors"
local graph = require "mayer.graph"
local new_distribution = require "mayer.estimators.parts.family_draws"
local operations = require "mayer.native.operations"
local probability = require "mayer.graph.stable_probability"
local error_covariance = require "mayer.estimators.parts.error_covariance"

local above, ifelse, lgamma, log1p, sqrt, times =
  operations.above, operations.ifelse, operations.lgamma, operations.log1p, operations.sqrt, operations.times

local families = {}

local log = probability.log

-- The objective where `margin` is not negative, and undefined elsewhere. A response of 0 would hide the edge.
local function within(margin, objective)
  return graph.inspect(margin) == "exp" and objective or ifelse(above(0, margin), 0 / 0, objective)
end

-- F' F / variance. Where a mean has reached its edge by rounding, the row holds no information.
local function information(study, m, variance)
  return { left = study:gradient(m, ifelse(above(variance, 0), 1 / sqrt(variance), 0)) }
end

local function are_whole(study, values)
  local distance = 0
  for _, value in ipairs(values) do distance = distance + operations.abs(value - operations.floor(value + 0.5)) end
  return study:evaluate({ distance })[1]:max() < 1e-6
end

-- `B(w)` is the rest of the log probability of w y, as the sum of w draws. Weights count rows, unless the responses
-- become whole only when multiplied by them, as rates and proportions do.
local function add_likelihood(criterion, y, B)
  local study, w = criterion.study, criterion.study:times_weight(1)
  criterion.lazy_fields = study:likelihood_fields(function(estimate)
    local are_means = graph.is(w) and not are_whole(study, y) and are_whole(study, graph.scaled(y, w))
    return study:count() * (study:mean(are_means and B(w) or w * B(1)) - estimate.value)
  end)
  return criterion
end

local function univariate(study, name, range, m, objective, variance, nuisance)
  local criterion = study:mean_distance{ objective = objective, curvature = { information(study, m, variance) } }
  criterion.variance, criterion.relative_variance = { { variance } }, true
  criterion.distribution = new_distribution(study, name, { m }, nuisance)
  function criterion.explain(row, x)
    local mean = study:evaluate({ m }, x)[1][row]
    if not (math.abs(mean) < math.huge) then return nil end -- luacheck: ignore 581
    return ("its mean is %.6g there, but the %s family needs one that is %s. Choose other starting values, or a model "
      .. "that keeps to that range"):format(mean, name, range)
  end
  return criterion
end

--- Variance m.
---@param study Study
---@param y any
---@param m any
---@return Criterion
function families.poisson(study, y, m)
  local criterion = univariate(study, "poisson", "positive", m, within(m, m - times(y, log(m))), m)
  return add_likelihood(criterion, { y }, function(w) return w * y * operations.log(w) - lgamma(w * y + 1) end)
end

--- Variance m^2 / shape. Without a shape, it is 1 in the objective, and Pearson's estimate in simulation.
---@param study Study
---@param y any
---@param m any
---@param shape any?
---@return Criterion
function families.gamma(study, y, m, shape)
  local function pearson(x) return 1 / study:mean(study:times_weight((y / m - 1) ^ 2), x) end
  return univariate(study, "gamma", "positive", m, (shape or 1) * (log(m) + y / m), m ^ 2 / (shape or 1), shape
    or pearson)
end

--- Variance m + m^2 / size.
---@param study Study
---@param y any
---@param m any
---@param size any
---@return Criterion
function families.negbin(study, y, m, size)
  local objective = within(m, (size + y) * log1p(m / size) - times(y, log(m) - operations.log(size)))
  return add_likelihood(univariate(study, "negbin", "positive", m, objective, m + m ^ 2 / size, size), { y },
    function(w) return lgamma(w * (y + size)) - lgamma(w * size) - lgamma(w * y + 1) end)
end

--- m is the mean count in `trials` trials.
---@param study Study
---@param y any
---@param m any
---@param trials any? 1 by default
---@return Criterion
function families.binomial(study, y, m, trials)
  trials = trials or 1
  local share, rest = probability.split(m, trials)
  local objective = within(share * rest, -times(y, log(share)) - times(trials - y, log(rest)))
  local range, mean = "between 0 and the trials", trials * share
  local criterion = univariate(study, "binomial", range, mean, objective, mean * rest, trials)
  function criterion.explain_divergence(x)
    local means, responses = table.unpack(study:evaluate({ m, y }, x))
    if means:max() > 1 or responses:max() <= 1 then return nil end
    return ("The model gives a probability, but the binomial family needs the mean count: multiply it by the trials, "
      .. "as in %s ~ %s * logistic(...)"):format(study.run.equations.labels[1],
      type(study.options.trials) == "string" and study.options.trials or "trials")
  end
  return add_likelihood(criterion, { y },
    function(w) return lgamma(w * trials + 1) - lgamma(w * y + 1) - lgamma(w * (trials - y) + 1) end)
end

-- Means that are shares of the total may miss it by this much, since the observed shares may have been rounded.
local rounding_of_total = 0.03

--- The means of every category, which add up to the row's total.
---@param study Study
---@param y any[]
---@param m any[]
---@return Criterion
function families.multinomial(study, y, m)
  if #y < 2 then errors.fail("the multinomial family needs an equation for every category, and so at least 2") end
  local total, mean_total, objective, curvature, variance = 0, 0, 0, {}, {}
  for j = 1, #y do total, mean_total = total + y[j], mean_total + m[j] end
  for j = 1, #y do
    objective = objective + within(m[j], -times(y[j], log(m[j] / total)))
    curvature[j], variance[j] = information(study, m[j], m[j]), graph.scaled(m, -m[j] / total)
    variance[j][j] = m[j] * (1 - m[j] / total)
  end
  local excess = above(operations.abs(mean_total - total), rounding_of_total * total)
  local criterion = study:mean_distance{ objective = ifelse(excess, 0 / 0, objective), curvature = curvature }
  criterion.per_row, criterion.distribution = #y - 1, new_distribution(study, "multinomial", m, total)
  criterion.variance, criterion.relative_variance, criterion.singular_variance = variance, true, true
  function criterion.explain(row, x)
    local sums = study:evaluate({ mean_total, total }, x)
    return ("the multinomial family needs positive means that add up to the row's total, %.6g; they add up to %.6g")
      :format(sums[2][row], sums[1][row])
  end
  return add_likelihood(criterion, y, function(w)
    local B = lgamma(w * total + 1)
    for _, count in ipairs(y) do B = B - lgamma(w * count + 1) end
    return B
  end)
end

--- Least squares on residuals that are scaled to unit variance. The objective leaves out the responses' own squares.
---@param study Study
---@param residuals any[]
---@param responses any[] scaled alike
---@return Criterion
function families.normal(study, residuals, responses)
  local criterion = study:least_squares(residuals)
  function criterion.fields(fit)
    fit.objective = fit.objective - study:mean(study:times_weight(graph.combine(responses, responses))) / 2
  end
  return criterion
end

--- The normal family with a fixed covariance.
---@param study Study
---@param equations Equations
---@param Omega any a matrix or nested lists; the identity by default
---@return Criterion
function families.mvnormal(study, equations, Omega)
  if Omega == nil then return families.normal(study, equations.errors, equations.responses) end
  Omega = algebra.user_matrix("Omega", Omega, #equations.errors, "equations")
  return families.normal(study, error_covariance.whiten(study, equations.errors, Omega),
    error_covariance.whiten(study, equations.responses, Omega))
end

--- A user's A and C, which take the mean, or for a system the list of means.
---@param study Study
---@param equations Equations
---@param family { A: function, C: function }
---@return Criterion
function families.own(study, equations, family)
  errors.check_options("family", family, { A = true, C = true })
  local m = equations.means
  local mean = #m == 1 and m[1] or m
  local A, C, curvature = study:apply("family.A", family.A, mean), study:apply("family.C", family.C, mean), {}
  if #A ~= 1 or #C ~= #m then errors.fail("family.A must give one value and family.C %d, not %d and %d", #m, #A, #C) end
  for j = 1, #m do curvature[j] = { left = study:gradient(m[j]), right = study:gradient(C[j]) } end
  local criterion = study:mean_distance{ objective = -(A[1] + graph.combine(C, equations.responses)),
    curvature = curvature }
  criterion.per_row = #m
  if #m == 1 and graph.is(mean) then
    criterion.variance, criterion.relative_variance = { { 1 / study:derivatives(C[1], m)[1] } }, true
  end
  function criterion.explain(row, x)
    return ("its mean is %.6g there, which may be outside the range of the family's A and C"):format(
      study:evaluate(m, x)[1][row])
  end
  return criterion
end

--- The equations of a pseudo-likelihood, each of which needs a response.
---@param study Study
---@param most integer?
---@return Equations
function families.equations(study, most)
  local equations, name = study:equations(), study.run.estimator.name
  if not equations.explicit then
    errors.fail("%s needs a response: write y ~ mean, or give a function and response", name)
  end
  if most and #equations.errors > most then
    errors.fail('this family is for one equation, but the model has %d; see "mvnormal"', #equations.errors)
  end
  study:check_fixed("the response", equations.responses)
  return equations
end

--- A nuisance parameter of a family: a number, a column or an expression, positive in every row.
---@param study Study
---@param what string
---@param value any traced
---@return any value
function families.check_positive(study, what, value)
  local logarithm = operations.log(value)
  if type(value) == "number" and not (value > 0 and value < math.huge) then
    errors.fail("%s must be positive, not %g", what, value)
  end
  local _, row = require("mayer.model.bad_rows").first_undefined(study, { logarithm }, study.start)
  if row then
    errors.fail("%s must be positive, but it is %g in row %d", what, study:evaluate({ value })[1][row],
      study.sample:row_number(row))
  end
  return value
end

return families
