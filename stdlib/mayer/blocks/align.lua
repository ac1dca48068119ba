--- A first move for a search in many rows, where a pass is dear: each level goes to about its own minimum, and the
--- border stays. From a common start most levels are far from theirs, and joint steps would be shortened many times.
local operations = require "mayer.native.operations"
local step = require "mayer.blocks.step"

local above, ifelse, log = operations.above, operations.ifelse, operations.log

-- Along a level's Newton step, let its curvature grow as exp(rate t). The value at t = 1 is then above the tangent by
-- `excess` times what a parabola would be, and log(excess) is close to rate / 3 + rate^2 / 36.
local function rates_of(excess)
  return operations.max(6 * operations.sqrt(1 + log(operations.max(excess, 0.5))) - 6, -0.8)
end

--- The new point, or nil where there is none better; and whether whole steps may be expected to do from there.
---@param problem BlockProblem
---@param point BlockPoint
---@return BlockPoint?
---@return boolean
return function(problem, point)
  local found = step.newton(point, problem:held(point))
  if point.H or found.gain == math.huge or found.gains:median() < 10 * point.unit then return nil, false end
  found.carried = point.z
  local _, values = problem:values_at(step.end_of(problem, found))
  local is_far = above(found.gains, point.unit)
  local rates = rates_of(ifelse(is_far, 2 * (values - point.values + found.gains) / found.gains, 1))
  if rates:count() == #rates and operations.abs(rates):max() < 0.1 then return nil, true end
  local lengths = ifelse(above(operations.abs(rates), 1e-6), log(1 + rates) / rates, 1)
  local moved = problem:point_at(step.end_of(problem, found, ifelse(lengths:is_missing(), 0, lengths)))
  local losses = above(moved.values, point.values + 2 * point.unit):sum()
    + above(1e-6 * point.diagonal, operations.abs(moved.diagonal)):sum()
  if moved.is_finite and losses == 0 then return moved, true end
  return nil, false
end
