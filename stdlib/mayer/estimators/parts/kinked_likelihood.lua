--- A likelihood with Laplace responses. Its maximum lies on kinks, where there is no Hessian, so the search follows
--- smoothed likelihoods, and the curvature is the information.
local operations = require "mayer.native.operations"

-- |z| with its corner rounded, as a logarithmic barrier rounds it.
local function rounded_abs(z, width)
  local root = operations.sqrt(z ^ 2 + width ^ 2)
  return root - width - width * operations.log((root + width) / (2 * width))
end

-- For one response that is seen in full, the expected information. Otherwise the scores' outer product stands for it.
local function information(likelihood)
  local study, outcome = likelihood.study, likelihood.outcomes[1]
  if likelihood.outcomes[2] or outcome.left or outcome.right then
    return { { left = study:gradient(likelihood.loglik) } }
  end
  local location, scale = table.unpack(outcome.distribution.parameters)
  return { { left = study:gradient(location, 1 / scale) }, { left = study:gradient(scale, 1 / scale) } }
end

--- The criterion; nil for a likelihood with no such response.
---@param likelihood Likelihood
---@return Criterion?
return function(likelihood)
  local study, kinks, errors = likelihood.study, {}, {}
  for _, outcome in ipairs(likelihood.outcomes) do
    local location, scale = table.unpack(outcome.distribution.parameters)
    if outcome.distribution.family.name == "laplace" then
      errors[#errors + 1] = (outcome.response - location) / scale
      kinks[#errors] = operations.abs(errors[#errors])
    end
  end
  if not kinks[1] then return nil end
  local criterion = study:mean_distance{ objective = -likelihood.loglik, likelihood = true, hessian = "expected",
    expected = function() return information(likelihood) end }
  criterion.first_width = 0.25
  function criterion.smoothed(width)
    local rounded = {}
    for k, z in ipairs(errors) do rounded[k] = rounded_abs(z, study:hold(width, "smoothing width")) end
    return study:mean_distance{ objective = -study.graph:substitute({ likelihood.loglik }, kinks, rounded)[1] }
  end
  return criterion
end
