local errors = require "mayer.base.errors"
local estimator = require "mayer.estimation.estimator"

---@class MleOptions: CommonOptions
---@field model string|function|table? "y ~ normal(m, s)", a `function(p, r)` that returns a `mayer.dist`, or a list
---@field response string|string[]? the columns whose distributions a function returns
---@field censored table? `left` and `right` mark the rows known only as Y <= y and as Y >= y
---@field loglik string|function? in place of `model`, one row's log likelihood: an expression or `function(p, r)`
---@field random string|string[]? effects of each unit of `panel` that are integrated out, as "u ~ normal(0, su)"
---@field points integer? the Gauss-Hermite nodes for each effect; 1 is Laplace's method; by default, enough

-- One row's log likelihood, traced; and the distributions that it comes from, where a model states them.
local function read_loglik(study, options)
  if (options.model == nil) == (options.loglik == nil) then
    errors.fail('mle needs either a model, such as "y ~ normal(a + b * x, s)", or loglik, but not both')
  end
  if options.model ~= nil then
    local likelihood = require("mayer.model.likelihood")(study)
    return likelihood.loglik, likelihood
  end
  for _, name in ipairs{ "response", "censored" } do
    if options[name] ~= nil then errors.fail("%s goes with model, not with loglik", name) end
  end
  return study:value("loglik", options.loglik)
end

--- Maximum likelihood. The covariance is the inverse of the observed information by default.
---@type fun(options: MleOptions): Fit
local mle = estimator{
  name = "mle", title = "Maximum likelihood", vcov = "model",
  options = { "model", "response", "censored", "loglik", "random", "points" },
  in_blocks = true,
  finds_start = true, one_search = function(options) return options.random == nil end,

  fit = function(study, options)
    if options.random ~= nil then return require("mayer.estimators.parts.mixed")(study, read_loglik) end
    if options.points ~= nil then errors.fail("points goes with random") end
    local loglik, likelihood = read_loglik(study, options)
    local criterion = study:mean_distance{ objective = -loglik, likelihood = true }
    if not likelihood then return study:minimize(criterion) end
    return require("mayer.estimators.parts.likelihood_search")(likelihood, criterion)
  end,
}

return mle
