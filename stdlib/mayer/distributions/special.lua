--- The parts that several families share, each in a form that keeps its digits near its limits.
local operations = require "mayer.native.operations"
local series = require "mayer.numeric.series"

local above, floor, ifelse, log, log1p = operations.above, operations.floor, operations.ifelse, operations.log,
  operations.log1p

local special = { log_root_two_pi = math.log(2 * math.pi) / 2, log = require("mayer.graph.stable_probability").log }

--- lgamma(x) less Stirling's formula.
---@param x Value
---@return Value
function special.stirling(x) return operations.stirling(0, x) end

--- lgamma(x + k) - lgamma(x) - k log(x), which tends to 0 as x grows.
---@param x Value
---@param k Value
---@return Value
function special.log_rise(x, k)
  local growth = log1p(k / x)
  return x * operations.log1pmx(k / x, growth) + (k - 0.5) * growth + (special.stirling(x + k) - special.stirling(x))
end

--- log(x^a exp(-x) / gamma(a)), given log(x) too.
---@param a Value
---@param x Value
---@param log_x Value
---@return Value
function special.log_gamma_kernel(a, x, log_x)
  return a * operations.log1pmx((x - a) / a, log_x - log(a))
    + (log(a) / 2 - special.stirling(a) - special.log_root_two_pi)
end

--- log(x^a y^b / beta(a, b)), where y = 1 - x.
---@param a Value
---@param b Value
---@param x Value
---@param y Value
---@return Value
function special.log_beta_kernel(a, b, x, y)
  local gap, over_a, over_b = a * y - b * x, log1p(b / a), log1p(a / b)
  return a * operations.log1pmx(-gap / a, special.log(x) + over_a)
    + b * operations.log1pmx(gap / b, special.log(y) + over_b) + ((log(b) - over_a) / 2
    + special.stirling(a + b) - special.stirling(a) - special.stirling(b) - special.log_root_two_pi)
end

--- The logarithm of the incomplete beta function at the x whose log odds are w. Its upper tail is that at -w, b, a.
---@type fun(w: Value, a: Value, b: Value): Value
special.log_beta_cdf = operations.log_beta_000

--- log(1 - exp(-exp(x))), for any x.
---@param x Value
---@return Value
function special.log_extreme_cdf(x)
  local hazard = operations.exp(x)
  return ifelse(above(-3, x), x + log(series.expm1_ratio(-hazard)), operations.log1mexp(-hazard))
end

--- The logarithm of one of two shares that add up to 1. The smaller has the more digits, and gives the larger.
---@param own Value
---@param other Value
---@return Value
function special.finer(own, other) return ifelse(above(own, other), operations.log1mexp(other), own) end

--- Whether a value is a plain zero.
---@param x Value
---@return boolean
function special.is_zero(x) return type(x) == "number" and x == 0 end

--- A generator of its own for one step of a draw. With one for each, a row's draw depends on no later row.
---@param generator mayer.Generator
---@return mayer.Generator
function special.stream(generator) return require("mayer.numeric.random")(generator:integer(1 << 53)) end

-- Enough to cover eight standard deviations either side of the largest term.
local mixed_terms = 100

--- The logarithm of the mean of exp(term(k)) over a Poisson k, where the product is largest near k = peak. The terms
--- vary smoothly over about sqrt(peak) values of k, so a coarser grid gives the same sum to rounding error.
---@param mean Value
---@param peak Value
---@param term fun(k: Value): Value
---@return Value
function special.poisson_mixture(mean, peak, term)
  if special.is_zero(mean) then return term(0) end
  local stride = operations.max(1, floor(operations.sqrt(peak) / 3))
  local first, sum = operations.max(0, floor(peak) - stride * (mixed_terms // 2)), -math.huge
  for step = 0, mixed_terms - 1 do
    local k = first + step * stride
    sum = operations.logaddexp(sum, operations.log_poisson(k, mean, log(mean)) + term(k))
  end
  return sum + log(stride)
end

return special
