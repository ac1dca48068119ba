--- A model's power. In (1 + b)^x, an x as large as a Unix time magnifies the digits of b that the sum drops, so they
--- are put back.
local graph = require "mayer.graph"
local operations = require "mayer.native.operations"

--- base ^ exponent
---@param base number|userdata
---@param exponent number|userdata
---@return number|userdata
local function growth_power(base, exponent)
  local plain, operation, a, b = operations.pow(base, exponent), graph.inspect(base)
  local is_growth = (operation == "add" and b == 1 or (operation == "add" or operation == "sub") and a == 1)
    and graph.is(exponent) and graph.varies(exponent) and not graph.varies(base)
  if not is_growth then return plain end
  local rate = operation == "sub" and -b or a == 1 and b or a
  return plain * (1 + operations.times(exponent, operations.times(rate - (base - 1), 1 / base)))
end

return growth_power
