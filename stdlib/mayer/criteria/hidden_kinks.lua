--- Where an integrand or a rate has a kink that moves, the gradient is exact but the Hessian lacks a term. Differences
--- of the gradient then give it.
local algebra = require "mayer.numeric.linear_algebra"
local evaluate = require("mayer.criteria.criterion").evaluate
local jumps = require "mayer.graph.jumps"
local matrix = require "mayer.numeric.matrix"

-- The step, in units of the standard error that one row would give.
local reach = 2e-3

-- The steps go along the axes of the Hessian that lacks the term, so that correlated parameters lose no digits.
local function differenced_hessian(criterion, point)
  local scales, x = algebra.unit_scales(point.curvature), matrix(point.x)
  local values, vectors = point.curvature:scale(scales, scales):eigh()
  local spread, lengths = criterion.likelihood and 1 or math.sqrt(math.abs(point.value)), {}
  for k, value in ipairs(values) do
    if math.abs(value) < 1e-13 or spread == 0 then return nil end -- a flat direction, or a perfect fit
    lengths[k] = reach * spread / math.sqrt(math.abs(value))
  end
  local steps, changes = vectors:scale(scales, lengths), matrix.zeros(#scales, #scales)
  local function gradient_at(moved) return (select(2, evaluate(criterion, "gradient", moved:list()))) end
  for k = 1, #scales do
    changes:put(1, k, (gradient_at(x + steps:column(k)) - gradient_at(x - steps:column(k))) / (2 * lengths[k]))
  end
  for i, scale in ipairs(scales) do scales[i] = 1 / scale end
  return algebra.symmetric(changes * vectors:scale(scales):t())
end

--- The point, with any such term in its curvature.
---@param criterion Criterion
---@param point Point
---@return Point
return function(criterion, point)
  local values = criterion.objective and { criterion.objective } or criterion:must_be_finite()
  local hessian = jumps.hide_kink(criterion.study.graph, values) and point.curvature:is_finite()
    and differenced_hessian(criterion, point)
  return hessian and setmetatable({ curvature = hessian }, { __index = point }) or point
end
