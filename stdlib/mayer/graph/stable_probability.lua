--- A probability, its complement and their logarithms, to full relative accuracy. Where the probability rounds to 1,
--- subtracting it from 1 would leave nothing, so the usual ways of writing one are recognised in the graph.
local graph = require "mayer.graph"
local operations = require "mayer.native.operations"

local probability = {}

--- The logarithm of a traced value.
---@param value any
---@return any
function probability.log(value)
  local operation, a = graph.inspect(value)
  if operation == "exp" then return a end
  if operation == "normcdf" then return operations.lognormcdf(a) end
  if operation == "logistic" then return -operations.softplus(-a) end
  return operations.log(value)
end

-- b where the sum is part + b or b + part.
local function rest_of(sum, part)
  local operation, a, b = graph.inspect(sum)
  return operation == "add" and (a == part and b or b == part and a) or nil
end

--- The share m / total, and 1 less that share.
---@param m any
---@param total any
---@return any share
---@return any complement
function probability.split(m, total)
  local operation, a, b = graph.inspect(m)
  if operation == "mul" and (a == total or b == total) then return probability.split(a == total and b or a, 1) end
  if operation == "div" and a == total and total ~= 1 then return probability.split(1 / b, 1) end
  if operation == "div" and total ~= 1 and graph.inspect(a) == "mul" then
    local _, left, right = graph.inspect(a)
    if left == total or right == total then return probability.split((left == total and right or left) / b, 1) end
  end
  if total ~= 1 then return m / total, 1 - m / total end
  if operation == "logistic" or operation == "normcdf" then return m, operations[operation](-a) end
  if operation == "sub" and a == 1 then return m, b end
  local rest = operation == "div" and rest_of(b, a)
  if not rest then return m, 1 - m end
  local odds, exponent = graph.inspect(a == 1 and rest or rest == 1 and a)
  if odds ~= "exp" then return m, rest / b end
  return probability.split(operations.logistic(a == 1 and -exponent or exponent), 1)
end

return probability
