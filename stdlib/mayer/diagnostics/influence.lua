--- Leverage and influence: which rows a fit rests on.
local algebra = require "mayer.numeric.linear_algebra"
local fit = require "mayer.fit"
local frame = require "mayer.data.frame"
local graph = require "mayer.graph"
local operations = require "mayer.native.operations"

local influence = {}

-- The squared length of a change of the estimate in the fit's covariance, over that covariance's rank. The change is
-- in the basis of `sandwich`.
local function cook_distance(state, sandwich, change)
  local V = state.sandwich.inner_V
  if sandwich.basis or state.sandwich.basis then
    local identity = require("mayer.numeric.matrix").identity(#state.x)
    local scales = algebra.unit_scales(sandwich.curvature)
    for i, scale in ipairs(scales) do scales[i] = 1 / scale end
    V = sandwich:in_basis(identity):scale(scales):solve(state.sandwich:in_basis(identity):scale(scales))
    V = V * state.sandwich.inner_V * V:t()
  end
  if not V:is_finite() then return 0 / 0 end
  -- Where V is singular or indefinite, its positive part is taken in the curvature's metric, which is blind to units.
  local U = algebra.partial_whitener(sandwich.inner_bread)
  if U:shape() == 0 then return 0 / 0 end
  local values, vectors = algebra.symmetric(U * V * U:t() / state.study:count()):eigh()
  local kept, scales = {}, {}
  for k, value in ipairs(values) do
    if value > 1e-12 * values[#values] and value > 0 then kept[#kept + 1], scales[#kept + 1] = k, value ^ -0.5 end
  end
  if not kept[1] then return 0 / 0 end
  local distances = sandwich:times(vectors:take(nil, kept):t():scale(scales) * U, change)
  return graph.combine(distances, distances) / #kept
end

-- Rows that a model ties together come and go as units.
local function takes_units(study) return study.sample:is_tied() and study.sample:has_units() end

-- A column for each traced value, with a line for each row, or for each unit.
local function evaluate(state, values)
  local study = state.study
  local found = study:evaluate(values, state.x)
  if not takes_units(study) then return found end
  for k, column in ipairs(found) do found[k] = column:take(study.sample:units():first_rows()) end
  return found
end

local function leverage_of(study, sandwich)
  local leverage, has_rank_one = sandwich:leverage()
  return takes_units(study) and study.graph:total(leverage) or leverage, has_rank_one
end

-- n times the estimate less that without the row or the unit, in the sandwich's basis.
local function changes_of(study, sandwich, leverage, has_rank_one)
  local without_unit = takes_units(study) and require "mayer.fit.without_unit"
  if without_unit and #study.unknowns <= without_unit.most_parameters then return without_unit.influence(sandwich) end
  -- By Sherman and Morrison, a row of rank one leaves J^-1 g_t larger by 1 / (1 - h). One with h = 1 cannot leave.
  local factor = has_rank_one and operations.ifelse(operations.above(1e-10, operations.abs(1 - leverage)), 0 / 0,
    1 / (1 - leverage)) or 1
  local changes = sandwich:influence()
  for i, change in ipairs(changes) do changes[i] = without_unit and study.graph:total(change) or change * factor end
  return changes
end

--- Each used row's share of the curvature, as a column that adds up to the number of free parameters. For least
--- squares and `pml` it is the diagonal of the hat matrix. Where a model ties a panel's rows, it is each unit's share.
---@param self Fit
---@return userdata
function influence.leverage(self)
  local state = fit.converged_state(self, "leverage")
  return evaluate(state, { (leverage_of(state.study, fit.robust_sandwich(state))) })[1]
end

--- A frame with a line for each used row: its number `row`, its `leverage`, Cook's distance `cook` under the fit's
--- covariance, and for each parameter `d_NAME`, the estimate less the estimate without that row, by one Newton step.
--- Where the model ties a panel's rows, each line is a `unit`, and `row` is its first.
---@param self Fit
---@return Frame
function influence.influence(self)
  local state = fit.converged_state(self, "influence")
  local study, sandwich = state.study, fit.robust_sandwich(state)
  local leverage, has_rank_one = leverage_of(study, sandwich)
  local changes = graph.scaled(changes_of(study, sandwich, leverage, has_rank_one), 1 / study:count())
  local cook = cook_distance(state, sandwich, changes)
  if sandwich.basis then changes = sandwich:times(sandwich.basis, changes) end

  local names, by_name = { "row", "leverage", "cook" }, { row = self:rows() }
  for _, name in ipairs(study.layout.names) do names[#names + 1] = "d_" .. name end
  for k, column in ipairs(evaluate(state, { leverage, cook, table.unpack(changes) })) do
    by_name[names[k + 1]] = column
  end
  if takes_units(study) then
    by_name.row = by_name.row:take(study.sample:units():first_rows())
    by_name.unit = study.sample.panel.ids:take(by_name.row)
    table.insert(names, 1, "unit")
  end
  return frame.assemble(names, by_name)
end

return influence
