--- A probability, its complement and their logarithms, to full relative accuracy. Far in a tail a probability rounds
--- to 0 or 1, and an exponential overflows, so the usual ways of writing them are recognised in the graph.
local graph = require "mayer.graph"
local operations = require "mayer.native.operations"

local probability = {}

local above, ifelse, softplus = operations.above, operations.ifelse, operations.softplus

-- How many operations deep a form is looked for. A traced function's graph may be too large to walk as a tree.
local deepest = 8

local products = { mul = true, times = true }
local symmetric = { logistic = true, normcdf = true }

-- b where the sum is part + b or b + part.
local function rest_of(sum, part)
  local operation, a, b = graph.inspect(sum)
  return operation == "add" and (a == part and b or b == part and a) or nil
end

-- logistic(z) for 1 / (1 + exp(-z)) or exp(z) / (1 + exp(z)); any other value as it is.
local function as_logistic(value)
  local operation, a, b = graph.inspect(value)
  local rest = operation == "div" and rest_of(b, a)
  local odds, exponent = graph.inspect(rest and (a == 1 and rest or rest == 1 and a))
  if odds ~= "exp" then return value end
  return operations.logistic(a == 1 and -exponent or exponent)
end

-- 1 - p, without the subtraction where p's form allows.
local function complement(p)
  local operation, a, b = graph.inspect(as_logistic(p))
  if symmetric[operation] then return operations[operation](-a) end
  if operation == "exp" then return -operations.expm1(a) end
  if operation == "erf" then return operations.erfc(a) end
  if operation == "sub" and a == 1 then return b end
  local rest = operation == "div" and rest_of(b, a)
  if rest then return 1 / (1 + a / rest) end -- unlike rest / b, it is 1 where the rest is infinite
  return 1 - p
end

-- a - b. Between two values of one symmetric distribution function, it is taken in the nearer tail.
local function difference(a, b)
  if a == 1 then return complement(b) end
  local operation, high = graph.inspect(as_logistic(a))
  local other, low = graph.inspect(as_logistic(b))
  if operation == "exp" and b == 1 then return operations.expm1(high) end
  if not (symmetric[operation] and other == operation) then return a - b end
  local cdf, is_upper = operations[operation], above(high + low, 0)
  return cdf(ifelse(is_upper, -low, high)) - cdf(ifelse(is_upper, -high, low))
end

local passes_accuracy = { add = true, mul = true, times = true, div = true, pow = true }

-- The same value, with each difference of probabilities in its terms and factors rewritten.
local function without_cancellation(value, depth)
  local operation, a, b, c = graph.inspect(as_logistic(value))
  if operation == "logistic" then return operations.logistic(a) end
  if operation == "sub" then return difference(a, b) end
  if depth == 0 then return value end
  if operation == "ifelse" then
    return ifelse(a, without_cancellation(b, depth - 1), without_cancellation(c, depth - 1))
  end
  if not passes_accuracy[operation] then return value end
  return operations[operation](without_cancellation(a, depth - 1), without_cancellation(b, depth - 1))
end

local tail_logs = {
  exp = function(a) return a end,
  normcdf = operations.lognormcdf,
  logistic = function(a) return -softplus(-a) end,
  normpdf = function(a) return -(a ^ 2 + math.log(2 * math.pi)) / 2 end,
  erfc = function(a) return operations.lognormcdf(-math.sqrt(2) * a) + math.log(2) end,
}

-- log(exp(a) + exp(b))
local function log_sum(a, b)
  if a == 0 or b == 0 then return softplus(a == 0 and b or a) end
  local is_first = above(a, b)
  local high = ifelse(is_first, a, b)
  return high + softplus(ifelse(is_first, b, a) - high)
end

-- The logarithm of a value that is positive by its form, with no step that can overflow or underflow; else nil.
local function log_of_positive(value, depth)
  if type(value) == "number" then return value > 0 and math.log(value) or nil end
  local operation, a, b = graph.inspect(value)
  if tail_logs[operation] then return tail_logs[operation](a) end
  if depth == 0 or not (passes_accuracy[operation] or operation == "square") then return nil end
  local first = log_of_positive(a, depth - 1)
  if not first then return nil end
  if operation == "pow" or operation == "square" then return operations.times(b or 2, first) end
  local second = log_of_positive(b, depth - 1)
  if not second then return nil end
  if operation == "add" then return log_sum(first, second) end
  return operation == "div" and first - second or first + second
end

local function has_tail(value, depth)
  if type(value) == "number" or depth < 0 then return false end
  if log_of_positive(value, depth) then return true end
  local operation, a, b = graph.inspect(value)
  return (products[operation] or operation == "div") and (has_tail(a, depth - 1) or has_tail(b, depth - 1))
end

-- The logarithm of a product's positive factors, and the product of the others, whose signs are not known.
local function split_factors(value, depth)
  local logarithm = log_of_positive(value, depth)
  if logarithm then return logarithm, 1 end
  if not has_tail(value, depth) then return 0, value end
  local operation, a, b = graph.inspect(value)
  local first, left = split_factors(a, depth - 1)
  local second, right = split_factors(b, depth - 1)
  return operation == "div" and first - second or first + second, operations[operation](left, right)
end

local function log(value, depth)
  local logarithm, rest = split_factors(value, depth)
  if rest == 1 then return logarithm end
  if rest ~= value then return logarithm + operations.log(rest) end
  local operation, a, b, c = graph.inspect(value)
  if operation == "ifelse" and depth > 0 then return ifelse(a, log(b, depth - 1), log(c, depth - 1)) end
  if operation == "add" and (a == 1 or b == 1) then return operations.log1p(a == 1 and b or a) end
  return operations.log(value)
end

--- The logarithm of a traced value.
---@param value any
---@return any
function probability.log(value)
  if not graph.is(value) then return operations.log(value) end
  return log(without_cancellation(value, deepest), deepest)
end

--- The logarithm of 1 plus a traced value.
---@param value any
---@return any
function probability.log1p(value)
  local operation, a = graph.inspect(value)
  if operation == "neg" and symmetric[graph.inspect(as_logistic(a))] then return probability.log(1 - a) end
  return operation == "exp" and softplus(a) or operations.log1p(value)
end

--- The logarithm of p where the outcome is 1, and of 1 - p where it is 0.
---@param p any
---@param outcome any
---@return any
function probability.log_outcome(p, outcome)
  local operation, index = graph.inspect(as_logistic(p))
  if symmetric[operation] then return tail_logs[operation]((2 * outcome - 1) * index) end
  local rest = complement(p)
  local is_plain = not graph.is(rest) or graph.inspect(rest) == "sub" and select(2, graph.inspect(rest)) == 1
  return ifelse(outcome, probability.log(p), is_plain and operations.log1p(-p) or probability.log(rest))
end

--- The share m / total, and 1 less that share.
---@param m any
---@param total any
---@return any share
---@return any complement
function probability.split(m, total)
  local operation, a, b = graph.inspect(m)
  if products[operation] and (a == total or b == total) then return probability.split(a == total and b or a, 1) end
  if operation == "div" and a == total and total ~= 1 then return probability.split(1 / b, 1) end
  if operation == "div" and total ~= 1 and products[graph.inspect(a)] then
    local _, left, right = graph.inspect(a)
    if left == total or right == total then return probability.split((left == total and right or left) / b, 1) end
  end
  if operation == "sub" and a == total then
    local rest, share = probability.split(b, total)
    return share, rest
  end
  if total ~= 1 then return m / total, 1 - m / total end
  return as_logistic(m), complement(m)
end

return probability
