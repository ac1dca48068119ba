--- Finds a jump or a kink that moves. The first derivative of an integral or of a differential equation's solution has
--- a term for such a jump, and the second for such a kink, which differentiating the integrand or the rate would miss.
local graph = require "mayer.graph"
local routine = require "mayer.graph.routine"

local jumps = {}

local comparisons = { less = true, less_equal = true }
local breaks = { less = "jump", less_equal = "jump", floor = "jump", ceil = "jump", sign = "jump", mod = "jump",
  min = "kink", max = "kink", abs = "kink" }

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

--- The worst that the values have at a place along `variables` that depends on a parameter, or on one of `moving`.
---@param g Graph
---@param values any[]
---@param variables table<userdata, true>
---@param moving table<userdata, true>
---@return "jump"|"kink"?
function jumps.moving(g, values, variables, moving)
  local pending, seen, worst = table.move(values, 1, #values, 1, {}), {}, nil
  local function is_variable(leaf) return variables[leaf] end
  local function moves(leaf) return moving[leaf] or g.gathers[leaf] or graph.inspect(leaf) == "scalar" end
  while #pending > 0 and worst ~= "jump" do
    local value = table.remove(pending)
    local operation, a, b, c = graph.inspect(value)
    if operation == "ifelse" and is_kink(a, b, c) then operation, a = "max", nil end
    local inputs = breaks[operation] and g:inputs{ value } or {}
    if has_any(inputs, is_variable) and has_any(inputs, moves) then worst = breaks[operation] end
    for _, operand in pairs{ a, b, c } do
      if graph.is(operand) and not seen[operand] then pending[#pending + 1], seen[operand] = operand, true end
    end
  end
  return worst
end

--- Whether the values' second derivatives lack the term of a kink, in any routine that they call.
---@param g Graph
---@param values any[]
---@return boolean
function jumps.hide_kink(g, values)
  for _, call in ipairs(routine.calls(g, values)) do
    if call.routine.kind.hides_kink then return true end
    for _, list in ipairs(call.routine.body) do
      if g:remember(jumps.hide_kink, list) then return true end
    end
  end
  return false
end

return jumps
