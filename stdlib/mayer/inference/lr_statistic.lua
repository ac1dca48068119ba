--- The parts of the LR test: the rise in the objective, and the weights of its law (Souza and Gallant, Theorem 9).
local algebra = require "mayer.numeric.linear_algebra"
local errors = require "mayer.base.errors"
local fit = require "mayer.fit"
local test_result = require "mayer.inference.test_result"
local Sandwich = require "mayer.fit.sandwich"

local lr_statistic = {}

--- The view whose objective the LR test compares: the fit's own, or its proxy's.
---@param state FitState
---@param H userdata the restrictions' Jacobian
---@return Sandwich
function lr_statistic.view(state, H)
  local proxy = state.criterion.proxy
  if not proxy then return state.sandwich end
  local held, pinned = state.study.layout.positions[proxy.held], { table.unpack(state.pinned or {}) }
  if held and H:column(held):norm() > 1e-12 * H:norm() then
    errors.fail("the LR test holds '%s' fixed, so it cannot test it; use wald or score", proxy.held)
  end
  pinned[#pinned + 1] = held
  return Sandwich.new(proxy.criterion, state.x, state.vcov_type,
    { constraints = fit.constraint_jacobian(state.study, state.x, state.constraints.restriction, pinned) })
end

--- 2 n (s(x) - s at the estimate)
---@param seen Sandwich from lr_statistic.view
---@param x number[]
---@return number
function lr_statistic.statistic(seen, x)
  local criterion = seen.criterion
  local function value(at) return (require("mayer.criteria.criterion").evaluate(criterion, "value", at)) end
  return 2 * criterion.study:count() * (value(x) - value(seen.point.x)) / seen.dispersion
end

--- The eigenvalues of (H J^-1 H')^-1 H V H', largest first.
---@param state FitState
---@param seen Sandwich from lr_statistic.view
---@param H userdata
---@return number[]
function lr_statistic.weights(state, seen, H)
  local U, weights = test_result.whitener(H * seen.bread * H:t() * seen.dispersion, state.vcov_type), {}
  local values = algebra.symmetric(U * H * state.sandwich.V * H:t() * U:t()):eigh()
  local is_plain = seen == state.sandwich and not seen.factor
  for k = 1, #values do weights[k] = is_plain and 1.0 or math.max(values[#values + 1 - k], 0) end
  return weights
end

return lr_statistic
