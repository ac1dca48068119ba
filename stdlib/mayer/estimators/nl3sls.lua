local estimator = require "mayer.estimation.estimator"
local instruments = require "mayer.estimators.parts.instruments"
local error_covariance = require "mayer.estimators.parts.error_covariance"

---@class Nl3slsOptions: CommonOptions
---@field model string[]|function a formula for each equation, or `function(p, r)`
---@field response string[]? the columns whose means the model gives
---@field instruments string[]|string[][] columns or expressions, or one such list for each equation
---@field constant boolean? with false, no constant is added to the instruments
---@field iterate boolean? estimate Sigma again until the estimate stands still
---@field first "system"|"equation"? whether the first step fits the system or each equation alone
---@field Sigma userdata|table? the errors' covariance, in place of the first step's

--- Nonlinear three-stage least squares (Gallant, 1977). The moments are q (x) z. A first fit with Sigma = I gives
--- the errors' covariance, and the weight is then (Sigma (x) Z'Z / n)^-1.
---@type fun(options: Nl3slsOptions): Fit
local nl3sls = estimator{
  name = "nl3sls", title = "Nonlinear three-stage least squares", vcov = "model",
  options = { "model", "response", "instruments", "constant", "iterate", "first", "Sigma" },

  fit = function(study)
    local equations = study:equations()
    local z = instruments.read(study, #equations.errors)
    local function two_stage(part, numbers) return instruments.moments(part, equations, z, numbers) end
    local moments = two_stage(study)

    local function first_step() return error_covariance.first_step(study, equations, two_stage) end
    local function weighted_by(Sigma) return instruments.weighted_by(moments, z, Sigma) end
    return error_covariance.weighted_steps(study, equations, first_step, weighted_by)
  end,
}

return nl3sls
