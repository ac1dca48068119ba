--- Minimises the criterion of a model that states distributions, and gives the fit that model's equations.
---@param likelihood Likelihood
---@param criterion Criterion
---@return Solution
return function(likelihood, criterion)
  local study = criterion.study
  criterion = require("mayer.estimators.parts.kinked_likelihood")(likelihood) or criterion
  criterion.explain = function(row, x) return (likelihood:explain(row, x)) end
  criterion.explain_divergence = function(x) return likelihood:explain_divergence(x) end
  local outcome = not likelihood.outcomes[2] and likelihood.outcomes[1]
  if outcome and outcome.distribution.family.mean and not (outcome.left or outcome.right or outcome.levels) then
    criterion.regression = function() return outcome.response, outcome.distribution:mean() end
  end
  if study.run.lacks_start then require("mayer.estimators.parts.likelihood_start")(likelihood, criterion) end
  -- The search has no use for the means, which may be long integrals or not exist.
  local _ <close> = setmetatable({}, { __close = function() study.run.equations = likelihood:equations() end })
  return study:minimize(criterion)
end
