local error_covariance = require "mayer.estimators.parts.error_covariance"
local errors = require "mayer.base.errors"
local estimator = require "mayer.estimation.estimator"
local gaussian = require "mayer.estimators.parts.gaussian"
local matrix = require "mayer.numeric.matrix"

---@class FimlOptions: CommonOptions
---@field model string|string[]|function the structural equations q(y, x, theta) = e
---@field response string[]? the columns whose means the model gives
---@field endogenous string[] the columns y, one for each equation

-- The matrix dq/dy', traced.
local function structural_jacobian(study, equations, names)
  if type(names) ~= "table" or #names ~= #equations.errors then
    errors.fail("fiml needs endogenous, a list of %d columns: one for each equation", #equations.errors)
  end
  local y, rows, is_used, has_endogenous = {}, {}, {}, {}
  for k, name in ipairs(names) do y[k] = study:column(name) end
  for j, q in ipairs(equations.errors) do
    rows[j] = study:derivatives(q, y)
    for k, slope in ipairs(rows[j]) do
      if slope ~= 0 then is_used[names[k]], has_endogenous[j] = true, true end
    end
  end
  for _, name in ipairs(names) do
    if not is_used[name] then errors.fail("the endogenous column '%s' is in no equation, or is listed twice", name) end
    is_used[name] = false
  end
  for j, label in ipairs(equations.labels) do
    if not has_endogenous[j] then errors.fail("the equation for '%s' has no endogenous column", label) end
  end
  return matrix(rows)
end

-- Far from the data, the errors share their means, and so look dependent though they are not.
local function start_is_far(study, equations)
  local Sigma = study:cross(study:times_root_weight(equations.errors))
  return Sigma:is_finite() and (select(2, Sigma:spd_inverse()) or 0) < error_covariance.nearly_singular
end

-- The likelihood has a peak on each side of det dq/dy' = 0, so it is searched from the start and from least squares.
local function higher_peak(study, equations, likelihood)
  local function search_from(theta)
    local Sigma = error_covariance.covariance(study, equations, theta) / study:mean(study:times_weight(1))
    return study:attempt(likelihood, gaussian.pack(theta, Sigma), study.options.multistart)
  end
  local first = not start_is_far(study, equations) and search_from(study.start)
  local squares = study:attempt(study:least_squares(equations.errors))
  local second = squares.status == "converged" and search_from(squares.x)
  if not (second and second.status == "converged") then return first or search_from(study.start) end
  return first and first.status == "converged" and first.value <= second.value + 1e-9 and first or second
end

--- Full-information maximum likelihood for simultaneous equations with normal errors. It is `mvml` with the term
--- log |det dq/dy'|, which comes from differentiating the equations.
---@type fun(options: FimlOptions): Fit
local fiml = estimator{
  name = "fiml", title = "Full-information maximum likelihood", vcov = "model",
  options = { "model", "response", "endogenous" },

  fit = function(study, options)
    local equations = study:equations()
    equations.endogenous = type(options.endogenous) == "string" and { options.endogenous } or options.endogenous
    local log_jacobian = structural_jacobian(study, equations, equations.endogenous):logdet()
    local whole, Sigma = gaussian.with_sigma(study, #equations.errors)
    local likelihood = gaussian.likelihood(whole, equations.errors, Sigma, log_jacobian)
    function likelihood.explain(row, x)
      if math.abs(whole:evaluate({ log_jacobian }, x)[1][row]) < math.huge then return nil end
      return "dq/dy is singular there, so the equations do not determine the endogenous columns"
    end
    return higher_peak(study, equations, likelihood)
  end,
}

return fiml
