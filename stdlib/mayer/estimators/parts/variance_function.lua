local gaussian = require "mayer.criteria.gaussian"

--- Reads the option `variance`, as the rows of a matrix of traced values. Expressions may use `mean`, or in a system
--- `mean[1]`, `mean[2]`, ...; a function gets the mean, or the list of means, after p and r.
---@param study Study
---@param equations Equations
---@param default string?
---@return any[][]
return function(study, equations, default)
  local means = equations.means
  local named = { mean = #means == 1 and means[1] or nil }
  for j, mean in ipairs(means) do named[("mean[%d]"):format(j)] = mean end
  local values = study:values("variance", study.options.variance or default, named, named.mean or means)
  return gaussian.square("variance", values, #means)
end
