local estimator = require "mayer.estimation.estimator"
local instruments = require "mayer.estimators.parts.instruments"

---@class Nl2slsOptions: CommonOptions
---@field model string|function one equation
---@field response string? the column whose mean the model gives
---@field instruments string[] columns or expressions; a text column gives a dummy for each level
---@field constant boolean? with false, no constant is added to the instruments

--- Nonlinear two-stage least squares: the moments are z q, under the weight (sigma^2 Z'Z / n)^-1.
---@type fun(options: Nl2slsOptions): Fit
local nl2sls = estimator{
  name = "nl2sls", title = "Nonlinear two-stage least squares", vcov = "model",
  options = { "model", "response", "instruments", "constant" },

  fit = function(study)
    local equations = study:equations(1)
    local moments = instruments.moments(study, equations, instruments.read(study, 1), { 1 })
    local found = study:minimize(moments)

    -- sigma^2 only scales the weight, so it leaves the estimate where it is.
    local square = study:times_weight(equations.errors[1] ^ 2)
    local variance = study:mean(square, found.x)
    moments.dispersion, moments.variance = function() return variance end, { { 1 } }
    moments.efficient_under = instruments.under_the_model
    function moments.fields(fit, estimate)
      fit.sigma, fit.ssr = math.sqrt(variance), fit.n * study:mean(square, estimate.x)
    end
    return found
  end,
}

return nl2sls
