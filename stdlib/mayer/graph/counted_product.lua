--- A formula's product, in which a zero in the data switches off a factor that is undefined, as in y * log(y / m).
local graph = require "mayer.graph"
local operations = require "mayer.native.operations"

-- The operations that can be infinite or undefined at ordinary numbers.
local partial = {}
for name in ("div pow sqrt log log1p log2 log10 asin acos lgamma digamma"):gmatch("%S+") do partial[name] = true end

-- Whether a value, or any that it is made of, has an operation or a kind of leaf in the set.
local function contains(value, set)
  local pending, seen = { value }, {}
  while #pending > 0 do
    local parts = { graph.inspect(table.remove(pending)) }
    if set[parts[1]] then return true end
    for k = 2, #parts do
      if not seen[parts[k]] and graph.is(parts[k]) then pending[#pending + 1], seen[parts[k]] = parts[k], true end
    end
  end
  return false
end

local function is_data(value) return graph.varies(value) and not contains(value, { scalar = true, call = true }) end

local function has_data_factor(value)
  local operation, a, b = graph.inspect(value)
  if operation == "mul" or operation == "times" then return has_data_factor(b) or has_data_factor(a) end
  if operation == "neg" or operation == "div" then return has_data_factor(a) end
  return is_data(value)
end

local domain_ends = { log = 0, log1p = -1 }

-- A count times log(p) is a term of a likelihood. If a count of 0 hid a negative p, the search would leave the model.
local function within_domain(product, count, factor)
  local operation, p = graph.inspect(factor)
  if not domain_ends[operation] or not is_data(count) or is_data(p) then return product end
  return operations.ifelse(operations.above(domain_ends[operation], p), 0 / 0, product)
end

local function may_switch_off(a, b) return has_data_factor(a) and contains(b, partial) end

--- a * b
---@param a number|userdata
---@param b number|userdata
---@return number|userdata
local function counted_product(a, b)
  if not (may_switch_off(a, b) or may_switch_off(b, a)) then return operations.mul(a, b) end
  return within_domain(within_domain(operations.times(a, b), a, b), b, a)
end

return counted_product
