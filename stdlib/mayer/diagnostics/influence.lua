--- Leverage and influence: which rows a fit rests on.
local algebra = require "mayer.numeric.linear_algebra"
local fit = require "mayer.fit"
local frame = require "mayer.data.frame"
local graph = require "mayer.graph"
local matrix = require "mayer.numeric.matrix"
local operations = require "mayer.native.operations"
local influence_function = require "mayer.diagnostics.influence_function"

local influence = {}

--- Each used row's share of the curvature, as a column that adds up to the number of free parameters. For least
--- squares and `pml` it is the diagonal of the hat matrix.
---@param self Fit
---@return userdata
function influence.leverage(self)
  local state = fit.converged_state(self, "leverage")
  return state.study:evaluate({ (influence_function.leverage(state, influence_function.view(state))) }, state.x)[1]
end

--- A frame with a line for each used row: its number `row`, its `leverage`, Cook's distance `cook` under the fit's
--- covariance, and for each parameter `d_NAME`, the estimate less the estimate without that row, by one Newton step.
---@param self Fit
---@return Frame
function influence.influence(self)
  local state = fit.converged_state(self, "influence")
  local study, seen = state.study, influence_function.view(state)
  local n, leverage, is_simple = study:count(), influence_function.leverage(state, seen)
  -- By Sherman and Morrison, a row of rank one leaves J^-1 g_t larger by 1 / (1 - h). One with h = 1 cannot leave.
  local factor = is_simple and operations.ifelse(operations.above(1e-10, operations.abs(1 - leverage)), 0 / 0,
    1 / (1 - leverage)) or 1
  local changes = influence_function.influence(state, seen, matrix.identity(#state.x) / n)
  for i, change in ipairs(changes) do changes[i] = change * factor end
  local V = state.sandwich.V / n
  local distances = V:is_finite() and graph.product(study:hold((algebra.partial_whitener(V))), changes) or {}
  local cook = distances[1] and graph.combine(distances, distances) / #distances or 0 / 0

  local names, by_name = { "row", "leverage", "cook" }, { row = self:rows() }
  for _, name in ipairs(study.layout.names) do names[#names + 1] = "d_" .. name end
  for k, column in ipairs(study:evaluate({ leverage, cook, table.unpack(changes) }, state.x)) do
    by_name[names[k + 1]] = column
  end
  return frame.assemble(names, by_name)
end

return influence
