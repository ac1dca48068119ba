--- The variance that a fit ascribes to its errors.
local fit = require "mayer.fit"
local gaussian = require "mayer.criteria.gaussian"
local graph = require "mayer.graph"
local operations = require "mayer.native.operations"
local origin = require "mayer.fit.base_criterion"

local error_variance = {}

--- How an equation's variance differs by row, as a traced value; nil where the estimator takes it for constant.
---@param state FitState
---@param j integer
---@return any?
function error_variance.shape(state, j)
  local first = origin(state)
  local law, mean = first.criterion.distribution or {}, state.equations.means[j]
  if law.family == "multinomial" then return mean * (1 - mean / law.nuisance) end
  return law.variance and first.translate{ law.variance[j][j] }[1]
end

--- An equation's variance in a row of weight 1, as a traced shape times a factor. The factor is the square of the
--- fit's `sigma` if it has one, and otherwise Pearson's: the mean of w e^2 / shape.
---@param state FitState
---@param j integer
---@return any shape
---@return number factor
function error_variance.variance(state, j)
  if state.saved then return table.unpack(state.saved.variances[j] or fit.check_has_data(state, "that variance")) end
  local study, shape = state.study, error_variance.shape(state, j) or 1
  local fields = { n = study:count(), coef = {}, se = {}, objective = 0 }
  if state.criterion.fields then state.criterion.fields(fields, state.sandwich) end
  if fields.sigma then return shape, fields.sigma ^ 2 end
  return shape, study:mean(study:weigh(operations.times(state.equations.errors[j] ^ 2, 1 / shape)), state.x)
end

--- An equation's error, traced, scaled so that the fit takes its variance for the same in every row.
---@param state FitState
---@param j integer
---@return any
function error_variance.levelled(state, j)
  local e, shape = state.equations.errors[j], error_variance.shape(state, j)
  return state.study:root_weigh{ shape and operations.times(e, 1 / operations.sqrt(shape)) or e }[1]
end

-- The errors' covariance, where it is a function of the parameters.
local function modelled_covariance(criterion, order)
  local law, study = criterion.distribution, criterion.study
  if law and law.family == "normal" and law.variance then return law.variance end
  if criterion.likelihood and study.layout.positions["Sigma[1,1]"] then
    return gaussian.unpack(study.unknowns, order)
  end
  local scale = criterion.proxy and study.layout.positions[criterion.proxy.held]
  return scale and { { study.unknowns[scale] ^ 2 } }
end

--- The errors, traced, in a form whose law does not move with the parameters: whitened, if those set their covariance.
---@param state FitState
---@return any[]
function error_variance.innovations(state)
  local first, e = origin(state), state.equations.errors
  local V, whitened = modelled_covariance(first.criterion, #e), {}
  if not V then return e end
  for j, row in ipairs(gaussian.whitener(V)) do whitened[j] = graph.combine(first.translate(row), e) end
  return whitened
end

return error_variance
