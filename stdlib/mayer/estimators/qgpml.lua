local errors = require "mayer.base.errors"
local estimator = require "mayer.estimation.estimator"
local families = require "mayer.estimators.parts.families"
local gaussian = require "mayer.criteria.gaussian"
local graph = require "mayer.graph"
local parameters = require "mayer.graph.parameters"
local read_variance = require "mayer.estimators.parts.variance_function"
local system = require "mayer.estimators.parts.error_covariance"

---@class QgpmlOptions: CommonOptions
---@field model string|string[]|function the mean: "y ~ f(x)", a list of those, or `function(p, r)`
---@field response string|string[]? the columns whose means the model gives
---@field family "normal"|"gamma"|"negbin"|"mvnormal"?
---@field variance string|table|function? up to a factor: an expression that may use `mean`, or `function(p, r, mean)`
---@field variance_start table? starting values for the variance's own parameters

local function weighted_mean(study, value, x) return study:mean(study:weigh(value), x) / study:mean(study:weigh(1)) end

local function with_fields(criterion, fields)
  local earlier = criterion.fields
  function criterion.fields(fit, sandwich)
    if earlier then earlier(fit, sandwich) end
    for name, value in pairs(fields) do
      fit[name] = type(value) == "table" and parameters.by_name(table.unpack(value)) or value
    end
  end
  return criterion
end

-- The variance m + eta m^2, with eta from regressing e^2 - m on m^2.
local function negbin(study, equations)
  local e, y, m = equations.errors[1], equations.responses[1], equations.means[1]
  local x = study:minimize(study:least_squares{ e }).x
  local eta = weighted_mean(study, (e ^ 2 - m) * m ^ 2, x) / weighted_mean(study, m ^ 4, x)
  if eta <= 0 then
    study:note("The counts are not over-dispersed (eta is not positive), so the second step is Poisson.")
  end
  local criterion = eta > 0 and families.negbin(study, y, m, study:hold(1 / eta)) or families.poisson(study, y, m)
  return study:minimize(with_fields(criterion, { eta = eta }), x)
end

-- Theorem 5: the variance's own parameters come from fitting it to e e' by least squares.
local function fit_variance(whole, V, e)
  local gaps = {}
  for i = 1, #V do
    for j = 1, i do gaps[#gaps + 1] = e[i] * e[j] - V[i][j] end
  end
  local part = whole:subset(gaps)
  if #part.unknowns == 0 then errors.fail("variance does not depend on the parameters of variance_start") end
  local x = part:minimize(part:least_squares(gaps)).x
  for i = 1, #V do V[i] = part:freeze(V[i], x) end
  return { part.layout, x }
end

local function with_variance(study, equations, family)
  local options, whole = study.options, study
  if options.variance_start then whole = study:extend(parameters.flatten(options.variance_start, "variance_start")) end
  local V = read_variance(whole, equations, family == "gamma" and "mean^2" or "1")
  local x = study:minimize(study:least_squares(equations.errors)).x
  for i = 1, #V do V[i] = study:freeze(V[i], x) end
  local own = options.variance_start and fit_variance(whole, V, study:freeze(equations.errors, x))

  local U, e, y = gaussian.whitener(V), {}, {}
  for i, row in ipairs(U) do
    families.check_positive(study, "after the first step, the variance", #V == 1 and V[1][1] or 1 / row[i] ^ 2)
    e[i], y[i] = graph.combine(row, equations.errors), graph.combine(row, equations.responses)
  end
  local eta = own and 1 or weighted_mean(study, graph.combine(e, e), x) / #V
  if eta == 0 or study:count() * #V <= #x then
    errors.fail("the first step fits without error, so there is no variance to estimate")
  end
  local m, scale = equations.means[1], study:hold(1 / math.sqrt(eta))
  local criterion = family ~= "gamma" and families.normal(study, graph.scaled(e, scale), graph.scaled(y, scale))
    or families.gamma(study, equations.responses[1], m, (scale * study:freeze({ m }, x)[1]) ^ 2 / V[1][1])
  criterion.distribution = criterion.distribution or { family = "normal", variance = V, factor = eta }
  return study:minimize(with_fields(criterion, { eta = eta, variance_coef = own }), x)
end

local function as_sur(study, equations)
  local Sigma, x = system.least_squares_step(study, equations)
  return study:minimize(with_fields(families.mvnormal(study, equations, Sigma), { Sigma = Sigma, eta = 1 }), x)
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
    if family == "mvnormal" and not options.variance then return as_sur(study, equations) end
    return with_variance(study, equations, family)
  end,
}

return qgpml
