--- What leaving a whole unit out does to a fit, by one Newton step with the curvature of the other units.
local errors = require "mayer.base.errors"
local graph = require "mayer.graph"
local implicit = require "mayer.graph.implicit"
local operations = require "mayer.native.operations"

local without_unit = {}

--- Each unit solves a system of its own, whose cost is the cube of this.
without_unit.most_parameters = 30

-- The terms of a row's curvature in the sandwich's basis. `own` is the left side as it was.
local function curvature_terms(sandwich)
  local terms, G = sandwich.criterion:row_curvature(sandwich.point)
  local T, inner = G and sandwich:in_basis(G) or sandwich.basis, {}
  for k, term in ipairs(terms) do
    local right = term.right or term.left
    inner[k] = { own = term.left, left = T and sandwich:times(T:t(), term.left) or term.left,
      right = T and sandwich:times(T:t(), right) or right }
  end
  return inner
end

-- (1 - B J_u / n)^-1 times the unit's influence. It is undefined where the unit alone determines some parameter.
local function influence_of(sandwich, terms)
  local study, sums, A = sandwich.criterion.study, sandwich:influence(), {}
  local g, bread = study.graph, study:hold(sandwich.inner_bread / study:count())
  for i, row in ipairs(bread) do
    local weights = {}
    for k, term in ipairs(terms) do weights[k] = graph.combine(row, term.left) end
    A[i], sums[i] = {}, g:total(sums[i])
    for j = 1, #bread do
      local rights = {}
      for k, term in ipairs(terms) do rights[k] = term.right[j] end
      A[i][j] = (i == j and 1 or 0) - g:total(graph.combine(weights, rights))
    end
  end
  local probe, size = {}, 0
  for i = 1, #A do probe[i] = math.sqrt(i) end
  for _, entry in ipairs(implicit.solve_linear(A, probe)) do size = size + operations.abs(entry) end
  local changes = implicit.solve_linear(A, sums)
  for i, change in ipairs(changes) do changes[i] = operations.ifelse(operations.above(1e10, size), change, 0 / 0) end
  return changes
end

--- n times the estimate less that without the row's unit, in the sandwich's basis; traced.
---@param sandwich Sandwich
---@return any[]
function without_unit.influence(sandwich) return influence_of(sandwich, curvature_terms(sandwich)) end

--- The rows' scores at the estimate without their own unit, to first order; traced.
---@param sandwich Sandwich
---@param scores any[]
---@return any[]
function without_unit.scores(sandwich, scores)
  if #scores > without_unit.most_parameters then
    errors.fail('with panel, vcov = "hc3" leaves out whole units, and takes at most %d parameters; use "hc1"',
      without_unit.most_parameters)
  end
  local terms, moved = curvature_terms(sandwich), table.move(scores, 1, #scores, 1, {})
  local changes, n = influence_of(sandwich, terms), sandwich.criterion.study:hold(sandwich.criterion.study:count())
  for _, term in ipairs(terms) do
    local step = graph.combine(term.right, changes) / n
    for i = 1, #moved do moved[i] = moved[i] - term.own[i] * step end
  end
  return moved
end

return without_unit
