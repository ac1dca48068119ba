--- Finds a rate that is in proportion to its own state. Such a state may fall by many orders and grow back, as prey or
--- an infection does, and then its error must stay relative all the way down.
local graph = require "mayer.graph"

local products = { mul = true, times = true, div = true, neg = true }
local sums = { add = true, sub = true }
local never_negative = { exp = true, sqrt = true, abs = true }

-- A test of a traced value, which runs once for each part that the value shares.
local function remembered(test)
  local known = {}
  local function recall(value)
    if not graph.is(value) then return false end
    if known[value] == nil then known[value] = test(recall, value, graph.inspect(value)) or false end
    return known[value]
  end
  return recall
end

--- Whether a rate is its state times something, and whether that may change its sign.
---@param g Graph
---@param rate any
---@param state userdata
---@param moving userdata[] the other leaves that change in time
---@return boolean
---@return boolean
return function(g, rate, state, moving)
  local is_multiple = remembered(function(has, value, operation, a, b, c)
    if operation == "ifelse" then return (b == 0 or has(b)) and (c == 0 or has(c)) end
    if sums[operation] then return has(a) and has(b) end
    if products[operation] then return has(a) or operation ~= "div" and has(b) end
    return value == state or operation == "square" and has(a)
  end)
  local may_turn = remembered(function(turns, value, operation, a, b)
    if products[operation] then return turns(a) or turns(b) end
    return not never_negative[operation] and g:reads({ value }, moving)
  end)
  return is_multiple(rate), is_multiple(rate) and may_turn(rate)
end
