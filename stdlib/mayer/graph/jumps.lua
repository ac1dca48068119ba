--- Finds a jump that moves. The derivative of an integral or of a differential equation's solution has a term for it,
--- which differentiating the integrand or the rate would miss.
local graph = require "mayer.graph"

local comparisons = { less = true, less_equal = true }
local steps = { floor = true, ceil = true, sign = true, mod = true }

local function has_any(inputs, leaves)
  for leaf in pairs(inputs) do
    if leaves(leaf) then return true end
  end
  return false
end

-- A choice of one of the two values that are compared, as in math.max, has a kink but no jump.
local function is_kink(condition, yes, no)
  local operation, a, b = graph.inspect(condition)
  return comparisons[operation] and (a == yes and b == no or a == no and b == yes)
end

--- Whether the values jump at a place along `variables` that depends on a parameter, or on one of `moving`.
---@param g Graph
---@param values any[]
---@param variables table<userdata, true>
---@param moving table<userdata, true>
---@return boolean
local function has_moving_jump(g, values, variables, moving)
  local pending, seen = table.move(values, 1, #values, 1, {}), {}
  local function is_variable(leaf) return variables[leaf] end
  local function moves(leaf) return moving[leaf] or g.gathers[leaf] or graph.inspect(leaf) == "scalar" end
  while #pending > 0 do
    local value = table.remove(pending)
    local operation, a, b, c = graph.inspect(value)
    if comparisons[operation] or steps[operation] then
      local inputs = g:inputs{ value }
      if has_any(inputs, is_variable) and has_any(inputs, moves) then return true end
    end
    for _, operand in pairs(operation == "ifelse" and is_kink(a, b, c) and { b, c } or { a, b, c }) do
      if graph.is(operand) and not seen[operand] then pending[#pending + 1], seen[operand] = operand, true end
    end
  end
  return false
end

return has_moving_jump
