local estimator = require "mayer.estimation.estimator"
local error_covariance = require "mayer.estimators.parts.error_covariance"

---@class SurOptions: CommonOptions
---@field model string[]|function a formula for each equation, or `function(p, r)`
---@field response string[]? the columns whose means the model gives
---@field iterate boolean? estimate Sigma again until the estimate stands still, which gives maximum likelihood
---@field first "system"|"equation"? whether the first step fits the system or each equation alone
---@field Sigma userdata|table? the errors' covariance, in place of the first step's

--- Seemingly unrelated regressions (Burguete and Gallant). A first fit by least squares gives the errors'
--- covariance Sigma. The estimate then minimises the mean of e' Sigma^-1 e / 2.
---@type fun(options: SurOptions): Fit
local sur = estimator{
  name = "sur", title = "Seemingly unrelated regressions", vcov = "model",
  options = { "model", "response", "iterate", "first", "Sigma" },

  fit = function(study)
    local equations = study:equations()
    local function first_step() return error_covariance.least_squares_step(study, equations) end
    local function weighted_by(Sigma)
      return study:least_squares(error_covariance.whiten(study, equations.errors, Sigma))
    end
    return error_covariance.weighted_steps(study, equations, first_step, weighted_by)
  end,
}

return sur
