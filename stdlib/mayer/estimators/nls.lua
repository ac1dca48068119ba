local errors = require "mayer.base.errors"
local estimator = require "mayer.estimation.estimator"
local log = require("mayer.numeric.functions").log

---@class NlsOptions: CommonOptions
---@field model string|function "y ~ f(x)", an error alone, or `function(p, r)`
---@field response string? the column whose mean the model gives
---@field sigma number? the errors' standard deviation, where it is known

local function estimate_variance(value, degrees, n) return degrees > 0 and 2 * n * value / degrees or 0 / 0 end

local function add_fields(fit, estimate)
  fit.ssr, fit.sigma = 2 * fit.n * estimate.value, math.sqrt(estimate.dispersion)
  if estimate.dispersion == 0 then fit.objective = 0 end
end

-- The normal likelihood. A variance that is not known is one more parameter, estimated by SSR / n.
local function normal_likelihood(study, sigma)
  return study:likelihood_fields(function(estimate)
    local mean_square = 2 * estimate.value
    local variance = sigma and sigma ^ 2 or mean_square
    local log_weight = study.options.weights and study:mean(log(study:times_weight(1))) or 0
    return study:count() * (log_weight - log(2 * math.pi * variance) - (sigma and mean_square / variance or 1)) / 2
  end, sigma and 0 or 1)
end

--- Nonlinear least squares: minimises the sum of w e^2. Intervals use the t distribution, and tests also give F.
---@type fun(options: NlsOptions): Fit
local nls = estimator{
  name = "nls", title = "Nonlinear least squares", vcov = "model", options = { "model", "response", "sigma" },
  in_blocks = true,
  finds_start = true, one_search = true,

  fit = function(study, options)
    local sigma = options.sigma
    if sigma ~= nil and not (type(sigma) == "number" and sigma > 0 and sigma < math.huge) then
      errors.fail('sigma must be a positive number; for one that varies by row, use weights = "1 / s^2" and sigma = 1')
    end
    local equation = study:equations(1)
    local squares = study:least_squares(equation.errors)
    squares.regression = equation.explicit and function() return equation.responses[1], equation.means[1] end or nil
    squares.dispersion = sigma and function() return sigma ^ 2 end or estimate_variance
    squares.small_sample, squares.variance = not sigma, { { 1 } }
    squares.fields, squares.lazy_fields = add_fields, normal_likelihood(study, sigma)
    return study:minimize(squares)
  end,
}

return nls
