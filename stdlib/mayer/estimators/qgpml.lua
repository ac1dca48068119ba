local error_covariance = require "mayer.estimators.parts.error_covariance"
local errors = require "mayer.base.errors"
local estimator = require "mayer.estimation.estimator"
local families = require "mayer.estimators.parts.families"
local gaussian = require "mayer.estimators.parts.gaussian"
local new_distribution = require "mayer.estimators.parts.family_draws"
local variance_function = require "mayer.estimators.parts.variance_function"

---@class QgpmlOptions: CommonOptions
---@field model string|string[]|function the mean: "y ~ f(x)", a list of those, or `function(p, r)`
---@field response string|string[]? the columns whose means the model gives
---@field family "normal"|"gamma"|"negbin"|"mvnormal"?
---@field variance string|table|function? up to a factor: an expression that may use `mean`, or `function(p, r, mean)`
---@field variance_start table? starting values for the variance's own parameters

local function add_fields(criterion, fields)
  local earlier = criterion.fields
  function criterion.fields(fit, estimate)
    if earlier then earlier(fit, estimate) end
    for name, value in pairs(fields()) do fit[name] = value end
  end
  return criterion
end

-- The variance is m + eta m^2, and eta comes from regressing w e^2 - m on m^2.
local function negbin(study, equations)
  local e, y, m = equations.errors[1], equations.responses[1], equations.means[1]
  local x = study:minimize(study:least_squares{ e }).x
  local eta = study:mean((study:times_weight(e ^ 2) - m) * m ^ 2, x) / study:mean(m ^ 4, x)
  if eta <= 0 then
    study:note("The counts are not over-dispersed (eta is not positive), so the second step is Poisson.")
  end
  local criterion = eta > 0 and families.negbin(study, y, m, study:hold(1 / eta)) or families.poisson(study, y, m)
  return study:minimize(add_fields(criterion, function() return { eta = eta } end), x)
end

-- The variance is one matrix Sigma, the first step's mean of w e e'.
local function constant_variance(study, equations)
  local Sigma, x = error_covariance.least_squares_step(study, equations)
  local criterion = families.mvnormal(study, equations, Sigma)
  criterion.variance = Sigma:rows()
  return study:minimize(add_fields(criterion, function() return { Sigma = Sigma:copy(), eta = 1 } end), x)
end

-- The normal or gamma family whose variance is V. That depends on the parameters, which the objective holds at x.
local function second_step(study, equations, family, V, x, name)
  local held, y, m = variance_function.freeze(study, V, x, name), equations.responses[1], equations.means[1]
  local criterion
  if family == "gamma" then
    criterion = families.gamma(study, y, m, study:freeze({ m }, x, name)[1] ^ 2 / held[1][1])
    criterion.distribution = new_distribution(study, "gamma", { m }, m ^ 2 / V[1][1])
  else
    criterion = families.normal(study, gaussian.whiten(held, equations.errors),
      gaussian.whiten(held, equations.responses))
  end
  criterion.variance, criterion.relative_variance = V, false
  function criterion.under_alternative(truth) return second_step(study, equations, family, V, truth, "alternative") end
  return criterion
end

-- The variance is eta v, where eta is the first step's mean of w e' v^-1 e, over the number of equations. By Theorem 5,
-- v may instead have parameters of its own, which are fitted to w e e' by least squares.
local function modelled_variance(study, equations, family)
  local own = study.options.variance_start
  local whole = own and variance_function.extend(study, own) or study
  local v = variance_function.read(whole, equations, family == "gamma" and "mean^2" or "1")
  local x = study:minimize(study:least_squares(equations.errors)).x
  local eta, variance_coef = 1, nil
  if own then v, variance_coef = variance_function.fit(study, whole, v, equations, x) end
  variance_function.check_positive(study, v, x)
  if not own then
    local standardized = study:times_root_weight(gaussian.whiten(v, equations.errors))
    eta = study:cross(standardized, nil, x):trace() / #v
  end
  if eta == 0 or study:count() * #v <= #x then
    errors.fail("the first step fits without error, so there is no variance to estimate")
  end
  local criterion = second_step(study, equations, family, variance_function.times(v, study:hold(eta)), x, "first step")
  return study:minimize(add_fields(criterion, function()
    return { eta = eta, variance_coef = variance_coef and variance_coef() }
  end), x)
end

--- Quasi-generalised pseudo maximum likelihood (Gourieroux, Monfort and Trognon, 1981). Least squares gives each
--- row's variance, up to the factor `fit.eta`; `pml` with those variances then gives the estimate.
---@type fun(options: QgpmlOptions): Fit
local qgpml = estimator{
  name = "qgpml", title = "Quasi-generalised pseudo maximum likelihood", vcov = "model",
  options = { "model", "response", "family", "variance", "variance_start" },

  fit = function(study, options)
    local family = options.family or "normal"
    local most = errors.choose("family", family, { normal = 1, gamma = 1, negbin = 1, mvnormal = false })
    local equations = families.equations(study, most)
    if options.variance_start and not options.variance then errors.fail("variance_start needs a variance") end
    if family == "negbin" and options.variance then
      errors.fail("negbin takes no variance: its own is mean + eta mean^2")
    end
    if family == "negbin" then return negbin(study, equations) end
    if family == "mvnormal" and not options.variance then return constant_variance(study, equations) end
    return modelled_variance(study, equations, family)
  end,
}

return qgpml
