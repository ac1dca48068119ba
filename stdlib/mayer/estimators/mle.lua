local estimator = require "mayer.estimation.estimator"

---@class MleOptions: CommonOptions
---@field loglik string|function one row's log likelihood: an expression or `function(p, r)`

--- Maximum likelihood. The covariance is the inverse of the observed information by default.
---@type fun(options: MleOptions): Fit
local mle = estimator{
  name = "mle", title = "Maximum likelihood", vcov = "model", options = { "loglik" },
  one_search = true,

  fit = function(study, options)
    return study:minimize(study:mean_distance{ objective = -study:value("loglik", options.loglik), likelihood = true })
  end,
}

return mle
