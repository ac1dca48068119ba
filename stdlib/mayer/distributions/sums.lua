--- The tails and moments that a family does not state, as sums or integrals of its density.
local duals = require "mayer.native.dual"
local errors = require "mayer.base.errors"
local operations = require "mayer.native.operations"

local above, ifelse, logaddexp = operations.above, operations.ifelse, operations.logaddexp
local inf = math.huge

local sums = {}

-- The least or the greatest that a value is in any row; nil for a traced one.
local function extreme(value, which)
  value = duals.primal(value)
  if getmetatable(value) == "column" then return value[which](value) end
  return type(value) == "number" and value or nil
end

local most_terms = 100000

local function counts_between(d, low, high)
  local first, last = extreme(low, "min"), extreme(high, "max")
  if first and last and last - first < most_terms then return first, last end
  errors.fail("%s has no formula for this, and its counts are too many to add up, or vary by row", d.family.name)
end

--- The logarithm of P(X <= x), or with `upper` of P(X > x).
---@param d mayer.Distribution
---@param x Value
---@param upper boolean
---@return Value
function sums.log_tail(d, x, upper)
  if not d:is_discrete() then errors.fail("the family %s needs logcdf or logsf for this", d.family.name) end
  local below, beyond = -inf, -inf
  local first, last = counts_between(d, d:support())
  for k = first, last do
    local term, is_beyond = d:logpdf(k), above(k, x)
    below, beyond = ifelse(is_beyond, below, logaddexp(below, term)), ifelse(is_beyond, logaddexp(beyond, term), beyond)
  end
  if upper then below, beyond = beyond, below end
  return ifelse(above(below, beyond), operations.log1mexp(beyond), below) + 0 * operations.sign(x)
end

local function expectation(d, f)
  local sum = 0
  local first, last = counts_between(d, d:support())
  for k = first, last do sum = sum + f(k) * operations.exp(d:logpdf(k)) end
  return sum
end

--- The mean.
---@param d mayer.Distribution
---@return Value
function sums.mean(d) return expectation(d, function(x) return x end) end

--- The variance.
---@param d mayer.Distribution
---@return Value
function sums.variance(d)
  local mean = d:mean()
  return expectation(d, function(x) return (x - mean) ^ 2 end)
end

return sums
