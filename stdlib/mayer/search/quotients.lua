--- The divisions in a model, where its poles and removable singularities lie.
local graph = require "mayer.graph"
local lists = require "mayer.base.lists"
local operations = require "mayer.native.operations"

--- Each quotient among the operations that make up the values, as { numerator, divisor }.
---@param _ Graph
---@param values any[]
---@return any[][]
return function(_, values)
  local quotients, seen, pending = {}, {}, lists.copy(values)
  while pending[1] do
    local value = table.remove(pending)
    if graph.is(value) and not seen[value] then
      seen[value] = true
      local operation, a, b, c = graph.inspect(value)
      if operation == "div" and graph.is(b) then quotients[#quotients + 1] = { a, b } end
      if operations[operation] then lists.extend(pending, { a, b, c }) end
    end
  end
  return quotients
end
