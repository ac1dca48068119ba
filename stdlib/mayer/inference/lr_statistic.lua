--- The parts of the LR test: the rise in the objective, and the weights of its distribution (Souza and Gallant, Theorem
--- 9).
local algebra = require "mayer.numeric.linear_algebra"
local errors = require "mayer.base.errors"
local fit = require "mayer.fit"
local test_result = require "mayer.inference.test_result"
local Sandwich = require "mayer.fit.sandwich"

local lr_statistic = {}

--- The sandwich whose objective the LR test compares: the fit's own, or its surrogate's.
---@param state FitState
---@param H userdata the restrictions' Jacobian
---@return Sandwich
function lr_statistic.sandwich(state, H)
  local surrogate = state.criterion.surrogate
  if not surrogate then return state.sandwich end
  local held, pinned = state.study.layout.positions[surrogate.held], { table.unpack(state.pinned or {}) }
  if held and H:column(held):norm() > 1e-12 * H:norm() then
    errors.fail("the LR test holds '%s' fixed, so it cannot test it; use wald or score", surrogate.held)
  end
  pinned[#pinned + 1] = held
  return Sandwich.new(surrogate.criterion, state.x, state.vcov_type,
    { constraints = fit.constraint_jacobian(state.study, state.x, state.constraints.restriction, pinned) })
end

--- 2 n (s(x) - s at the estimate)
---@param sandwich Sandwich from lr_statistic.sandwich
---@param x number[]
---@return number
function lr_statistic.statistic(sandwich, x)
  local criterion = sandwich.criterion
  local function value(at) return (require("mayer.criteria.criterion").evaluate(criterion, "value", at)) end
  return 2 * criterion.study:count() * (value(x) - value(sandwich.x)) / sandwich.dispersion
end

--- A bound on that statistic's rounding error.
---@param sandwich Sandwich
---@param x number[]
---@return number
function lr_statistic.rounding(sandwich, x)
  local criterion = sandwich.criterion
  return 2 * criterion.study:count() * (criterion:rounding(x) + criterion:rounding(sandwich.x)) / sandwich.dispersion
end

--- The eigenvalues of (H J^-1 H')^-1 H V H', largest first.
---@param state FitState
---@param sandwich Sandwich from lr_statistic.sandwich
---@param H userdata
---@return number[]
function lr_statistic.weights(state, sandwich, H)
  local U, weights = test_result.whitener(sandwich:bread_of(H), state.vcov_type), {}
  local values = algebra.symmetric(U * state.sandwich:covariance_of(H) * U:t()):eigh()
  local is_plain = sandwich == state.sandwich and not sandwich.adjustment
  for k = 1, #values do weights[k] = is_plain and 1.0 or math.max(values[#values + 1 - k], 0) end
  return weights
end

return lr_statistic
