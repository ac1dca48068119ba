local criterion = require "mayer.criteria.criterion"
local errors = require "mayer.base.errors"
local estimator = require "mayer.estimation.estimator"

---@class NlsOptions: CommonOptions
---@field model string|function "y ~ f(x)", an error alone, or `function(p, r)`
---@field response string? the column whose mean the model gives
---@field sigma number? the errors' standard deviation, where it is known

local function estimate_variance(n)
  return function(value, degrees) return degrees > 0 and 2 * n * value / degrees or 0 / 0 end
end

local function add_fields(fit, sandwich)
  fit.ssr, fit.sigma = 2 * fit.n * sandwich.point.value, math.sqrt(sandwich.dispersion)
  if sandwich.dispersion == 0 then fit.objective = 0 end
end

-- The normal likelihood. A variance that is not known is one more parameter, estimated by SSR / n.
local likelihood_fields = criterion.likelihood_fields(function(state)
  local sandwich, sample, known = state.sandwich, state.study.sample, not state.criterion.small_sample
  local mean_square = 2 * sandwich.point.value
  local variance = known and sandwich.dispersion or mean_square
  local log_weight = sample.weights and state.study:mean(require("mayer.numeric.functions").log(sample.weights)) or 0
  return sample.n * (log_weight - math.log(2 * math.pi * variance) - (known and mean_square / variance or 1)) / 2,
    known and 0 or 1
end)

--- Nonlinear least squares: minimises the sum of w e^2. Intervals use the t law, and tests also give F.
---@type fun(options: NlsOptions): Fit
local nls = estimator{
  name = "nls", title = "Nonlinear least squares", vcov = "model", options = { "model", "response", "sigma" },
  finds_start = true, one_search = true,

  fit = function(study, options)
    local sigma = options.sigma
    if sigma ~= nil and not (type(sigma) == "number" and sigma > 0 and sigma < math.huge) then
      errors.fail('sigma must be a positive number; for one that varies by row, use weights = "1 / s^2" and sigma = 1')
    end
    local squares = study:least_squares(study:equations(1).errors)
    squares.dispersion = sigma and function() return sigma ^ 2 end or estimate_variance(study:count())
    squares.small_sample, squares.fields, squares.lazy_fields = not sigma, add_fields, likelihood_fields
    return study:minimize(squares)
  end,
}

return nls
