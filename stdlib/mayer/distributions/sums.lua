--- The tails and moments that a family does not state, as sums or integrals of its density.
local duals = require "mayer.native.dual"
local errors = require "mayer.base.errors"
local operations = require "mayer.native.operations"
local special = require "mayer.distributions.special"

local above, ifelse, logaddexp = operations.above, operations.ifelse, operations.logaddexp
local exp, inf = operations.exp, math.huge

local sums = {}

-- The least or the greatest that a value is in any row; nil for a traced one.
local function extreme(value, which)
  value = duals.primal(value)
  if getmetatable(value) == "column" then return value[which](value) end
  return type(value) == "number" and value or nil
end

local most_terms, negligible = 100000, -50

local function refuse(d)
  errors.fail("the family %s has no formula for this, and its counts are too many to add up, or their range varies "
    .. "by row", d.family.name)
end

-- Calls visit(k, logpdf) for each count. An endless support ends once the terms have become negligible in every row.
local function each_count(d, visit)
  local low, high = d:support()
  local first, last, peak = extreme(low, "min"), extreme(high, "max"), -inf
  if not (first and last and first > -inf) then refuse(d) end
  for k = first, math.min(last, first + most_terms) do
    local term = d:logpdf(k)
    visit(k, term)
    if k == last then return end
    if last - first > most_terms then
      peak = operations.max(peak, term)
      if (extreme(operations.less_equal(peak + negligible, term), "max") or refuse(d)) == 0 then return end
    end
  end
  refuse(d)
end

--- The logarithm of P(X <= x), or with `upper` of P(X > x).
---@param d mayer.Distribution
---@param x Value
---@param upper boolean
---@return Value
function sums.log_tail(d, x, upper)
  if not d:is_discrete() then errors.fail("the family %s needs logcdf or logsf for this", d.family.name) end
  local below, beyond = -inf, -inf
  each_count(d, function(k, term)
    local is_beyond = above(k, x)
    below, beyond = ifelse(is_beyond, below, logaddexp(below, term)), ifelse(is_beyond, logaddexp(beyond, term), beyond)
  end)
  return upper and special.finer(beyond, below) or special.finer(below, beyond)
end

-- The double exponential rule of Takahasi and Mori (1974), from the median to each end of the support.
local step, steps_inward, steps_outward = 1 / 20, 72, 90

local function integral(d, f)
  local centre, sum, ends = require("mayer.distributions.quantile").bisect(d, 0.5), 0, { d:support() }
  local scale = operations.floor(-d:logpdf(centre)) - 1
  for side, sign in ipairs{ -1, 1 } do
    local room, size, term = sign * (ends[side] - centre), 0, nil
    for k = -steps_inward, steps_outward do
      local reach = exp(scale + math.pi / 2 * operations.sinh(k * step))
      local share = 1 / (1 + reach / room)
      local x = ifelse(above(0.5, share), ends[side] - sign * room * share, centre + sign * reach * share)
      local weight = reach * share ^ 2 * (step * math.pi / 2 * operations.cosh(k * step))
      term = ifelse(operations.equal(x, ends[side]), 0, weight * operations.times(exp(d:logpdf(x)), f(x)))
      sum, size = sum + term, size + operations.abs(term)
    end
    -- Where the last term still counts, the moment is infinite, or too near to that for this rule.
    sum = ifelse(above(operations.abs(term), 1e-9 * size), 0 / 0, sum)
  end
  return sum
end

local function expectation(d, f)
  if not d:is_discrete() then return integral(d, f) end
  local sum = 0
  each_count(d, function(k, term) sum = sum + f(k) * exp(term) end)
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
