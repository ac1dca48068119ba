--- The functions of models. Each takes numbers, duals, traced values, columns and matrices.
local errors = require "mayer.base.errors"
local operations = require "mayer.native.operations"
local series = require "mayer.numeric.series"

local functions = {}

---@alias Value number|userdata

--- The exponential function.
---@type fun(x: Value): Value
functions.exp = operations.exp

--- exp(x) - 1, accurate near 0.
---@type fun(x: Value): Value
functions.expm1 = operations.expm1

--- log(1 + x), accurate near 0.
---@type fun(x: Value): Value
functions.log1p = operations.log1p

--- The logarithm to base 10.
---@type fun(x: Value): Value
functions.log10 = operations.log10

--- The square root.
---@type fun(x: Value): Value
functions.sqrt = operations.sqrt

--- The absolute value. Its derivative at 0 is 1.
---@type fun(x: Value): Value
functions.abs = operations.abs

--- -1, 0 or 1.
---@type fun(x: Value): Value
functions.sign = operations.sign

--- The largest whole number that is not above x.
---@type fun(x: Value): Value
functions.floor = operations.floor

--- The smallest whole number that is not below x.
---@type fun(x: Value): Value
functions.ceil = operations.ceil

--- The sine, of radians.
---@type fun(x: Value): Value
functions.sin = operations.sin

--- The cosine, of radians.
---@type fun(x: Value): Value
functions.cos = operations.cos

--- The tangent, of radians.
---@type fun(x: Value): Value
functions.tan = operations.tan

--- The inverse sine.
---@type fun(x: Value): Value
functions.asin = operations.asin

--- The inverse cosine.
---@type fun(x: Value): Value
functions.acos = operations.acos

--- The hyperbolic sine.
---@type fun(x: Value): Value
functions.sinh = operations.sinh

--- The hyperbolic cosine.
---@type fun(x: Value): Value
functions.cosh = operations.cosh

--- The hyperbolic tangent.
---@type fun(x: Value): Value
functions.tanh = operations.tanh

--- The error function.
---@type fun(x: Value): Value
functions.erf = operations.erf

--- 1 - erf(x), accurate for large x.
---@type fun(x: Value): Value
functions.erfc = operations.erfc

--- The logarithm of the gamma function's absolute value.
---@type fun(x: Value): Value
functions.lgamma = operations.lgamma

--- The derivative of lgamma.
---@type fun(x: Value): Value
functions.digamma = operations.digamma

--- 1 / (1 + exp(-x)).
---@type fun(x: Value): Value
functions.logistic = operations.logistic

--- log(1 + exp(x)), without overflow.
---@type fun(x: Value): Value
functions.softplus = operations.softplus

--- The standard normal distribution function.
---@type fun(x: Value): Value
functions.normcdf = operations.normcdf

--- The standard normal density.
---@type fun(x: Value): Value
functions.normpdf = operations.normpdf

--- log(normcdf(x)), accurate in both tails.
---@type fun(x: Value): Value
functions.lognormcdf = operations.lognormcdf

--- The standard normal quantile function.
---@type fun(p: Value): Value
functions.norminv = operations.norminv

--- exp(x^2) erfc(x), without overflow.
---@type fun(x: Value): Value
functions.erfcx = operations.erfcx

--- Lambert's function: the w of at least -1 for which w exp(w) = x.
---@type fun(x: Value): Value
functions.lambertw = operations.lambertw

--- The inverse hyperbolic sine.
---@type fun(x: Value): Value
functions.asinh = operations.asinh

--- The inverse hyperbolic cosine.
---@type fun(x: Value): Value
functions.acosh = operations.acosh

--- The inverse hyperbolic tangent.
---@type fun(x: Value): Value
functions.atanh = operations.atanh

--- P(X <= x and Y <= y) for standard normal X and Y of correlation rho, accurate however small.
---@type fun(x: Value, y: Value, rho: Value): Value
functions.binormcdf = operations.binormcdf

--- The modified Bessel function of the first kind.
---@param order Value
---@param x Value
---@return Value
function functions.besseli(order, x) return operations.besseli(0, order, x) end

--- Voigt's profile: the density of a normal of standard deviation sigma plus a Cauchy of scale gamma.
---@param x Value
---@param sigma Value
---@param gamma Value
---@return Value
function functions.voigt(x, sigma, gamma)
  local width, square = math.sqrt(2) * sigma, x ^ 2 + gamma ^ 2
  local profile = operations.faddeeva(0, x / width, gamma / width) / (math.sqrt(math.pi) * width)
  local near_cauchy = gamma / (math.pi * square) * (1 + sigma ^ 2 * (3 * x ^ 2 - gamma ^ 2) / square ^ 2)
  return operations.ifelse(operations.above(0, operations.min(sigma, gamma)), 0 / 0,
    operations.ifelse(operations.above(1e-24 * square, sigma ^ 2), near_cauchy, profile))
end

--- The logarithm of the beta function, accurate also where one argument is huge.
---@param a Value
---@param b Value
---@return Value
function functions.lbeta(a, b)
  return operations.log(2 * math.pi * (1 / a + 1 / b)) / 2 - operations.scaled_log1p(b, a)
    - operations.scaled_log1p(a, b)
    + (operations.stirling(0, a) + operations.stirling(0, b) - operations.stirling(0, a + b))
end

--- (x^lambda - 1) / lambda, which passes smoothly through log(x) at lambda = 0.
---@param x Value
---@param lambda Value
---@return Value
function functions.boxcox(x, lambda)
  local logarithm = operations.log(x)
  local power = operations.times(lambda, logarithm)
  return operations.ifelse(operations.above(series.reach, operations.abs(power)),
    logarithm * series.expm1_ratio(power), operations.expm1(power) / lambda)
end

--- The natural logarithm, or that to a given base.
---@param x Value
---@param base Value?
---@return Value
function functions.log(x, base)
  if base == nil then return operations.log(x) end
  if base == 2 then return operations.log2(x) end
  if base == 10 then return operations.log10(x) end
  return operations.div(operations.log(x), operations.log(base))
end

--- The inverse tangent of y, or the angle of the point (x, y).
---@param y Value
---@param x Value?
---@return Value
function functions.atan(y, x)
  if x == nil then return operations.atan(y) end
  return operations.atan2(y, x)
end

local function reduce(combine, first, ...)
  if select("#", ...) == 0 then return combine(first, first) end
  for i = 1, select("#", ...) do first = combine(first, (select(i, ...))) end
  return first
end

--- The least of its arguments; NaN if any is.
---@param ... Value
---@return Value
function functions.min(...) return reduce(operations.min, ...) end

--- The greatest of its arguments; NaN if any is.
---@param ... Value
---@return Value
function functions.max(...) return reduce(operations.max, ...) end

--- The logarithm of the sum of the exponentials of its arguments, without overflow.
---@param first Value
---@param ... Value
---@return Value
function functions.logsumexp(first, ...)
  if select("#", ...) == 0 then return operations.add(first, 0) end
  return reduce(operations.logaddexp, first, ...)
end

--- `yes` where the condition is true or a number other than 0, and `no` elsewhere. The other side may be undefined.
---@param condition boolean|Value
---@param yes Value
---@param no Value
---@return Value
function functions.ifelse(condition, yes, no)
  if condition == nil then errors.fail("the condition of ifelse is nil") end
  if condition == true then return yes end
  if condition == false then return no end
  return operations.ifelse(condition, yes, no)
end

-- The functions of formulas, with the least and the most arguments that each takes.
functions.arities = { log = { 1, 2 }, atan = { 1, 2 }, min = { 1, math.huge }, max = { 1, math.huge },
  logsumexp = { 1, math.huge }, besseli = { 2, 2 }, lbeta = { 2, 2 }, boxcox = { 2, 2 }, binormcdf = { 3, 3 },
  voigt = { 3, 3 }, ifelse = { 3, 3 } }
for name in ([[exp expm1 log1p log10 sqrt abs sign floor ceil sin cos tan asin acos sinh cosh tanh erf erfc lgamma
  digamma logistic softplus normcdf normpdf lognormcdf norminv erfcx lambertw asinh acosh atanh]]):gmatch("%S+") do
  functions.arities[name] = { 1, 1 }
end

-- Lua functions of the library that depend on their arguments alone and take traced values, so a trace need not enter.
functions.pure = setmetatable({}, { __mode = "k" })

-- The math library's own functions, which the tracer must know after they are wrapped.
functions.stock_math, functions.stock_of = {}, {}
for name, stock in pairs(math) do functions.stock_math[name] = stock end

local function fmod(a, b) return operations.sign(a) * (operations.abs(a) % operations.abs(b)) end

-- What math.NAME does with values that are not plain numbers.
functions.math_rules = {
  fmod = fmod,
  deg = function(x) return x * (180 / math.pi) end,
  rad = function(x) return x * (math.pi / 180) end,
}
for name in ("exp log sqrt abs floor ceil sin cos tan asin acos atan sinh cosh tanh log10"):gmatch("%S+") do
  functions.math_rules[name] = functions[name]
end
functions.math_rules.pow = operations.pow

--- Lets `math.exp` and its kin take duals, traced values, columns and matrices. Plain numbers give what they gave.
function functions.extend_math()
  for name, rule in pairs(functions.math_rules) do
    local stock = functions.stock_math[name]
    if stock and math[name] == stock then
      math[name] = operations.extended(stock, rule) -- luacheck: ignore 122
      functions.stock_of[math[name]] = stock
    end
  end
end

return functions
