--- A bound on an objective's rounding error, to first order (Linnainmaa, 1976). Each operation errs by a part in 2^52
--- of its result, and that reaches the objective times the objective's derivative with respect to the result.
local graph = require "mayer.graph"
local operations = require "mayer.native.operations"

-- The operations that add no rounding error.
local exact = { neg = true, abs = true, min = true, max = true, ifelse = true, spread = true }

-- The operands of a value, if it is the result of arithmetic.
local function operands_of(value)
  local operation, a, b, c = graph.inspect(value)
  return operations[operation] and { a, b, c } or {}
end

-- The values that the objective is made of and that depend on the unknowns, each after its operands, with the list of
-- its own operands that do. An error in the data's arithmetic is the same at every point, so it changes no comparison.
local function dependent_values(g, objective, unknowns)
  local order, moves, pending = {}, {}, { objective }
  for _, leaf in ipairs(unknowns) do moves[leaf] = true end
  while pending[1] do
    local value, moving, waiting = pending[#pending], {}, nil
    local operands = operands_of(value)
    for _, operand in ipairs(operands) do
      if moves[operand] == nil and graph.is(operand) then waiting = operand end
      if moves[operand] and operand ~= moving[1] and operand ~= moving[2] then moving[#moving + 1] = operand end
    end
    pending[waiting and #pending + 1 or #pending] = waiting
    if not waiting and moves[value] == nil then
      local is_opaque = #operands == 0 and graph.is(value) and g:cost{ value } > 1 -- as an outside function's result is
      moves[value] = moving[1] ~= nil or is_opaque
      if moves[value] then order[#order + 1] = { value = value, operands = moving } end
    end
  end
  return order
end

--- The plan for the sum of the rows' bounds, in parts in 2^52.
---@param g Graph
---@param objective any
---@param unknowns userdata[]
---@return userdata
local function rounding_plan(g, objective, unknowns)
  local order, slopes, bound = dependent_values(g, objective, unknowns), { [objective] = 1 }, 0
  for k = #order, 1, -1 do
    local value, operands = order[k].value, order[k].operands
    local slope = slopes[value] or 0
    if not exact[graph.inspect(value)] then
      local effect = operations.abs(operations.times(slope, value))
      bound = bound + operations.ifelse(operations.above(math.huge, effect), effect, 0) -- an infinity is not rounded
    end
    for i, share in ipairs(operands[1] and g:gradient(value, operands, slope) or operands) do
      slopes[operands[i]] = slopes[operands[i]] and slopes[operands[i]] + share or share
    end
  end
  return g:plan(1, 1, { { left = { 1 }, right = { bound } } }, unknowns)
end

return rounding_plan
