local algebra = require "mayer.numeric.linear_algebra"
local errors = require "mayer.base.errors"
local estimator = require "mayer.estimation.estimator"
local frame = require "mayer.data.frame"
local gaussian = require "mayer.criteria.gaussian"
local generic = require "mayer.numeric.traced_matrix"
local steps = require "mayer.estimation.steps"
local system = require "mayer.estimators.parts.error_covariance"

---@class FimlOptions: CommonOptions
---@field model string|string[]|function the structural equations q(y, x, theta) = e
---@field response string[]? the columns whose means the model gives
---@field endogenous string[] the columns y, one for each equation

-- The matrix dq/dy'.
local function structural_jacobian(study, equations, names)
  names = type(names) == "string" and { names } or names
  if type(names) ~= "table" or #names ~= #equations.errors then
    errors.fail("fiml needs endogenous, a list of %d columns: one for each equation", #equations.errors)
  end
  local y, rows, used = {}, {}, study.graph:inputs(equations.errors)
  for j, name in ipairs(names) do
    y[j] = frame.column(study.sample.data, name) and study.sample:column(name)
    if not used[y[j]] then errors.fail("the endogenous column '%s' is in no equation, or is listed twice", name) end
    used[y[j]] = nil
  end
  for j, q in ipairs(equations.errors) do
    rows[j] = study.graph:gradient(q, y)
    if not study.graph:indices(q, y)[1] then
      errors.fail("the equation for '%s' has no endogenous column", equations.labels[j])
    end
  end
  return generic.new(rows)
end

--- Full-information maximum likelihood for simultaneous equations with normal errors. It is `mvml` with the term
--- log |det dq/dy'|, which comes from differentiating the equations.
---@type fun(options: FimlOptions): Fit
local fiml = estimator{
  name = "fiml", title = "Full-information maximum likelihood", vcov = "model",
  options = { "model", "response", "endogenous" },

  fit = function(study, options)
    local equations = study:equations()
    local log_jacobian = structural_jacobian(study, equations, options.endogenous):logdet()
    local whole, Sigma = gaussian.with_sigma(study, #equations.errors)
    local likelihood = gaussian.likelihood(whole, equations.errors, Sigma, log_jacobian)
    function likelihood.explain(row, x)
      local value = whole:evaluate({ log_jacobian }, x)[1][row]
      return value - value ~= 0 and "dq/dy is singular there, so the equations do not determine the endogenous columns"
        or nil
    end

    local function from(x)
      return gaussian.pack(x, system.covariance(study, equations, x) / study:mean(study:weigh(1)))
    end
    local function from_start() return steps.attempt(likelihood, from(study.start), options.multistart) end
    -- Far from the data, the errors share their means, and so look dependent though they are not.
    local start_Sigma = study:cross(study:root_weigh(equations.errors))
    local is_far = start_Sigma:is_finite() and algebra.conditioning(start_Sigma) < 2e-3
    local found = not is_far and from_start()
    -- The likelihood has a peak on each side of det dq/dy' = 0. Least squares is biased, but it is a second start.
    local rough = steps.attempt(study:least_squares(equations.errors))
    local second = rough.status == "converged" and steps.attempt(likelihood, from(rough.x), options.multistart)
    if not (second and second.status == "converged") then return found or from_start() end
    return found and found.status == "converged" and found.value <= second.value + 1e-9 and found or second
  end,
}

return fiml
