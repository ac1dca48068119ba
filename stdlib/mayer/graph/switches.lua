--- A rate that is switched on and off in time may be missed by a step that spans both switches. One switch alone cannot
--- be missed, so the solver gets a further state whose rate jumps at each.
local graph = require "mayer.graph"
local operations = require "mayer.native.operations"

-- By operation, a value that jumps wherever the result has a jump or a kink.
local signals = {
  less = operations.less, less_equal = operations.less_equal, floor = operations.floor, ceil = operations.ceil,
  sign = operations.sign, abs = operations.sign, min = operations.less, max = operations.less,
  mod = function(a, b) return operations.floor(a / b) end,
}

-- One comparison, such as sin(t) > 0.99, may switch on and off. Between the two its sides' difference turns.
local function turn_of(g, clock, operation, a, b)
  local slope = g:gradient(operation == "mod" and a / b or b and a - b or a, { clock })[1]
  return g:reads({ slope }, { clock }) and operations.ifelse(operations.less(0, slope), 1, 0) or nil
end

--- A bounded rate that jumps wherever one of the rates switches by the clock alone; nil if none does.
---@param g Graph
---@param rates any[]
---@param clock userdata
---@param states userdata[]
---@return any?
return function(g, rates, clock, states)
  local pending, seen, sum, count = table.move(rates, 1, #rates, 1, {}), {}, 0, 0
  local function watch(signal)
    count = count + 1
    sum = sum + math.sqrt(count + 0.5) * signal
  end
  while pending[1] do
    local value = table.remove(pending)
    local operation, a, b, c = graph.inspect(value)
    if signals[operation] and g:reads({ value }, { clock }) and not g:reads({ value }, states) then
      watch(b and signals[operation](a, b) or signals[operation](a))
      local turn = turn_of(g, clock, operation, a, b)
      if turn then watch(turn) end
    end
    for _, operand in ipairs{ a, b, c } do
      if graph.is(operand) and not seen[operand] then pending[#pending + 1], seen[operand] = operand, true end
    end
  end
  return count > 0 and 2 + operations.sin(sum) or nil
end
