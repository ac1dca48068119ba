--- The methods of a distribution, from the formulas of its family. They add what is the same for all: the support,
--- the parameters' ranges, and whatever a family leaves out.
local columns = require "mayer.native.column"
local compiled = require "mayer.distributions.compiled"
local errors = require "mayer.base.errors"
local functions = require "mayer.numeric.functions"
local graph = require "mayer.native.graph"
local operations = require "mayer.native.operations"
local ranges = require "mayer.distributions.ranges"

local above, exp, floor, ifelse = operations.above, operations.exp, operations.floor, operations.ifelse
local log1mexp, unpack = operations.log1mexp, table.unpack
local inf, largest, log_half = math.huge, 0x1.fffffffffffffp1023, math.log(0.5)

--- A probability distribution. Its parameters and the arguments of its methods may be numbers, columns, duals or
--- traced values, and a list stands for a column.
---@class mayer.Distribution
local Distribution = {}
Distribution.__index = Distribution

local function is_column(x) return getmetatable(x) == "column" end
local function is_plain(x, value) return type(x) == "number" and x == value end

local function argument(self, method, x)
  if getmetatable(self) ~= Distribution then
    errors.fail("%s is a method: call it with a colon, as in d:%s(x)", method, method)
  end
  if type(x) == "table" and not getmetatable(x) then return columns.new(x, "the points") end
  if type(x) == "number" or type(x) == "userdata" then return x end
  errors.fail("%s takes a number, a list or a column, not %s", method, type(x))
end

local function is_compiled(self, x) return self.compiled and (type(x) == "number" or is_column(x)) end
local function from_engine(self, method, x)
  return compiled(self.family.name, method, x, unpack(self.parameters, 1, self.compiled))
end

local function in_range(self, value) return self.undefined and value + self.undefined or value end

-- A comparison with NaN is false, so a formula may lose a missing x. In a fit, such rows have been dropped.
local function or_missing(value, x) return graph.is(x) and value or value + 0 * operations.sign(x) end

local function property(self, name)
  local value = self.family[name]
  if type(value) == "function" then return value(unpack(self.parameters)) end
  return value
end

--- The least and the greatest value that it can take.
---@return Value low
---@return Value high
function Distribution:support()
  local support = self.family.support
  if type(support) == "function" then return support(unpack(self.parameters)) end
  return support[1], support[2]
end

--- Whether it takes whole numbers alone.
---@return boolean
function Distribution:is_discrete() return property(self, "discrete") == true end

--- 1 where `pdf` at x is a probability, and 0 where it is a density.
---@param x Value
---@return Value
function Distribution:atom(x)
  if self.family.atom then return self.family.atom(x, unpack(self.parameters)) end
  if not self:is_discrete() then return 0 end
  local low, high = self:support()
  return operations.equal(x, floor(x)) * (1 - above(low, x)) * (1 - above(x, high))
end

--- The logarithm of the density, or for counts of P(X = x).
---@param x Value
---@return Value
function Distribution:logpdf(x)
  x = argument(self, "logpdf", x)
  local value, low, high = self.family.logpdf(x, unpack(self.parameters)), self:support()
  local outside
  if not is_plain(low, -inf) then outside = above(low, x) end
  if not is_plain(high, inf) then outside = outside and outside + above(x, high) or above(x, high) end
  if self:is_discrete() then outside = outside and outside + above(x, floor(x)) or above(x, floor(x)) end
  if outside then value = ifelse(outside, -inf, value) end
  if not graph.is(x) then value = ifelse(above(operations.abs(x), largest), -inf, value) end
  return in_range(self, or_missing(value, x))
end

local function stated_tail(self, x, upper)
  local own, other = self.family.logcdf, self.family.logsf
  if upper then own, other = other, own end
  if own then return own(x, unpack(self.parameters)) end
  if other then return log1mexp(other(x, unpack(self.parameters))) end
  return require("mayer.distributions.sums").log_tail(self, x, upper)
end

local function log_tail(self, x, upper)
  local low, high = self:support()
  if self:is_discrete() then x = floor(x) end
  local before = above(low, x) + above(-largest, x)
  local value = ifelse(before, upper and 0 or -inf, stated_tail(self, x, upper))
  return in_range(self, or_missing(ifelse(operations.less_equal(high, x), upper and -inf or 0, value), x))
end

--- The logarithm of P(X <= x).
---@param x Value
---@return Value
function Distribution:logcdf(x) return log_tail(self, argument(self, "logcdf", x), false) end

--- The logarithm of P(X > x).
---@param x Value
---@return Value
function Distribution:logsf(x) return log_tail(self, argument(self, "logsf", x), true) end

-- Two tails that differ by less than this share would cancel, and the density between them is all but a cubic.
local narrow = 1e-4

local function by_gauss_rule(self, low, high)
  local middle, offset = (low + high) / 2, (high - low) / math.sqrt(12)
  return operations.log((high - low) / 2)
    + operations.logaddexp(self:logpdf(middle - offset), self:logpdf(middle + offset))
end

--- The logarithm of P(low < X <= high).
---@param low Value
---@param high Value
---@return Value
function Distribution:logprob(low, high)
  low, high = argument(self, "logprob", low), argument(self, "logprob", high)
  if is_plain(low, -inf) then return self:logcdf(high) end
  if is_plain(high, inf) then return self:logsf(low) end
  local below = self:logcdf(low)
  local is_upper = above(below, log_half)
  local larger = ifelse(is_upper, self:logsf(low), self:logcdf(high))
  local gap = ifelse(is_upper, self:logsf(high), below) - larger
  local value = larger + log1mexp(gap)
  if self.family.smooth then value = ifelse(above(gap, -narrow), by_gauss_rule(self, low, high), value) end
  return in_range(self, ifelse(operations.less_equal(high, low) + above(-largest, larger), -inf, value))
end

local function exponential_of(method)
  return function(self, x)
    x = argument(self, method, x)
    return is_compiled(self, x) and from_engine(self, method, x) or exp(self["log" .. method](self, x))
  end
end

--- The density, or for counts P(X = x).
---@type fun(self, x: Value): Value
Distribution.pdf = exponential_of("pdf")

--- P(X <= x).
---@type fun(self, x: Value): Value
Distribution.cdf = exponential_of("cdf")

--- P(X > x), the p-value of a statistic x.
---@type fun(self, x: Value): Value
Distribution.sf = exponential_of("sf")

local function inverse(self, method, p)
  p = argument(self, method, p)
  if is_compiled(self, p) then return from_engine(self, method, p) end
  local undefined = ranges.require(1 - above(0, p) - above(p, 1), method .. " takes a probability between 0 and 1", p)
  local stated, first, last = self.family[method], self:support()
  if method == "isf" then first, last = last, first end
  local x = stated and stated(p, unpack(self.parameters))
    or require("mayer.distributions.quantile").search(self, p, method == "isf")
  return in_range(self, ifelse(operations.equal(p, 0), first, ifelse(operations.equal(p, 1), last, x)))
    + (undefined or 0)
end

--- The least x with cdf(x) >= p.
---@param p Value
---@return Value
function Distribution:quantile(p) return inverse(self, "quantile", p) end

--- The least x with sf(x) <= p, the critical value at level p.
---@param p Value
---@return Value
function Distribution:isf(p) return inverse(self, "isf", p) end

local function moment(self, name)
  return in_range(self, property(self, name) or require("mayer.distributions.sums")[name](self))
end

--- The mean: infinite or NaN where there is none.
---@return Value
function Distribution:mean() return moment(self, "mean") end

--- The variance: infinite or NaN where there is none.
---@return Value
function Distribution:variance() return moment(self, "variance") end

--- One random number, or with `count` a column of them. A parameter that is a column needs that many rows.
---@param generator mayer.Generator
---@param count integer?
---@return Value
function Distribution:draw(generator, count)
  if type(generator) ~= "userdata" then errors.fail("draw needs a generator, as in d:draw(mayer.random(1), 100)") end
  if count == nil then return self:draw(generator, 1)[1] end
  local draw = self.family.draw
  if draw then return draw(generator, count, unpack(self.parameters)) end
  return self:quantile(generator:column(count, "uniform"))
end

function Distribution:__tostring()
  if self.compiled then return from_engine(self, "text") end
  local parts = {}
  for k, parameter in ipairs(self.family.parameters_for(#self.parameters)) do
    local value = self.parameters[k]
    parts[k] = ("%s = %s"):format(parameter.name, is_column(value) and "a column" or value)
  end
  return ("%s(%s)"):format(self.family.name, table.concat(parts, ", "))
end

-- A trace need not follow Mayer's own formulas step by step. It must follow a user's, which may branch or have effects.
for name in ("logpdf logcdf logsf logprob quantile isf mean variance"):gmatch("%S+") do
  local method = Distribution[name]
  local function at_once(...) return method(...) end
  functions.pure[at_once] = true
  Distribution[name] = function(self, ...)
    return (type(self) == "table" and self.is_stock and at_once or method)(self, ...)
  end
end

return Distribution
