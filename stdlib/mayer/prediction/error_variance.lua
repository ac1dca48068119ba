--- The variance that a fit ascribes to its errors.
local errors = require "mayer.base.errors"
local fit = require "mayer.fit"
local graph = require "mayer.graph"
local operations = require "mayer.native.operations"

local error_variance = {}

--- The rows' weights, traced, where they divide the errors' variance.
---@param state FitState
---@return any?
function error_variance.precision(state)
  return not state.criterion.weights_count and state.study.sample.weights or nil
end

--- An equation's variance, traced, where the estimator takes it to differ by row.
---@param state FitState
---@param j integer
---@return any?
function error_variance.by_row(state, j)
  local stated = state.equations.variances
  local variance = stated and stated[j] or state.criterion.variance and state.criterion.variance[j][j]
  return graph.is(variance) and graph.varies(variance) and variance or nil
end

--- An equation's variance in a row of weight 1, as a traced shape times a factor. It is the estimator's own if that is
--- one number. Otherwise the factor makes the Pearson residuals' mean square 1.
---@param state FitState
---@param j integer
---@return any shape
---@return number factor
function error_variance.variance(state, j)
  if state.saved then return table.unpack(state.saved.variances[j] or fit.check_has_data(state, "that variance")) end
  local study, criterion, by_row = state.study, state.criterion, error_variance.by_row(state, j)
  if criterion.gives_quantile then
    errors.fail("a quantile's fit has no variance of new rows; for an interval, fit tau = 0.025 and tau = 0.975")
  end
  if criterion.variance and #criterion.variance == 1 and not (by_row or criterion.relative_variance) then
    return criterion.variance[1][1], state.sandwich.dispersion
  end
  local pearson = study:mean(study:times_weight(operations.times(state.equations.errors[j] ^ 2, 1 / (by_row or 1))),
    state.x)
  if criterion.weights_count then pearson = pearson / study:mean(study:times_weight(1)) end
  return by_row or 1, pearson
end

--- An equation's error, traced, scaled so that the fit takes its variance for the same in every row.
---@param state FitState
---@param j integer
---@return any
function error_variance.pearson_residual(state, j)
  local e, by_row = state.equations.errors[j], error_variance.by_row(state, j)
  if by_row then e = operations.times(e, 1 / operations.sqrt(by_row)) end
  return error_variance.precision(state) and state.study:times_root_weight{ e }[1] or e
end

--- The rows of a lower triangle U, traced, for which U e has one distribution in every row and at all parameters.
---@param state FitState
---@return any[][]
function error_variance.whitener(state)
  local criterion, scale = state.criterion, operations.sqrt(error_variance.precision(state) or 1)
  local modelled = criterion.variance and not criterion.singular_variance
  local U = modelled and require("mayer.criteria.whitener")(criterion.variance) or {}
  for i = 1, #state.equations.errors do
    U[i] = U[i]
      or { [i] = state.equations.outcomes and 1 / operations.sqrt(error_variance.by_row(state, i) or 1) or 1 }
    for j = 1, i do U[i][j] = operations.times(scale, U[i][j] or 0) end
  end
  return U
end

return error_variance
