--- The functions of models. Each takes numbers, duals, traced values, columns and matrices.
local errors = require "mayer.base.errors"
local operations = require "mayer.native.operations"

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
  ifelse = { 3, 3 } }
for name in ([[exp expm1 log1p log10 sqrt abs sign floor ceil sin cos tan asin acos sinh cosh tanh erf erfc lgamma
  digamma logistic softplus normcdf normpdf lognormcdf]]):gmatch("%S+") do
  functions.arities[name] = { 1, 1 }
end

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
