local estimator = require "mayer.estimation.estimator"

---@class MestOptions: CommonOptions
---@field objective string|function one row's: an expression or `function(p, r)`

--- An M-estimator: minimises the mean of any objective. The covariance is the sandwich by default.
---@type fun(options: MestOptions): Fit
local mest = estimator{
  name = "mest", title = "M-estimator", vcov = "sandwich", options = { "objective" },
  in_blocks = true,
  one_search = true,

  fit = function(study, options)
    return study:minimize(study:mean_distance{ objective = study:value("objective", options.objective) })
  end,
}

return mest
