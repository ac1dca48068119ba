--- Families of distributions: what one must state, and the constructor that is made from it.
local Distribution = require "mayer.distributions.distribution"
local errors = require "mayer.base.errors"
local ranges = require "mayer.distributions.ranges"
local public = require "mayer.base.public"

local family = {}

--- A family's formulas. Each takes the parameters last, and is written for plain numbers.
--- None need guard against an x outside the support.
---@class FamilySpec
---@field name string what formulas call it
---@field parameters string[] such as "scale: positive = 1", where the range and the default may be left out
---@field logpdf fun(x: Value, ...): Value
---@field support number[]|function? the least and the greatest value, or a function of the parameters that gives them
---@field discrete boolean? whether it takes whole numbers alone
---@field logcdf (fun(x: Value, ...): Value)? either tail gives the other; with both, each keeps its digits
---@field logsf (fun(x: Value, ...): Value)?
---@field mean (fun(...): Value)? by default, a sum or an integral
---@field variance (fun(...): Value)?
---@field quantile (fun(p: Value, ...): Value)? by default, a search
---@field isf (fun(p: Value, ...): Value)?
---@field draw (fun(generator: mayer.Generator, count: integer, ...): mayer.Column)? by default, through the quantiles
---@field check (fun(...): Value, string)? 1 where the parameters go together and else 0, and what is needed

-- Mayer's own families are not traced, so they use `ifelse` for `if`. They may also have:
--   parameters   as a function of their number
--   discrete     as a function of the parameters
--   smooth       true where the density has no jump or kink inside the support
--   compiled     the number of parameters that the engine's distribution of that name takes
--   categories   a function of the parameters: how many of the response's sorted values it is over
--   stein_kernel a function k of x and the parameters, for which k pdf(x) = E[(X - mean) (X > x)]
--   scale_place  the place of the scale among the parameters, which the location comes just before
--   atom         a function of x and the parameters: 1 where a continuous family has mass at x

--- The families by name, and by their numbers.
---@type table<string|integer, table>
family.known = {}

local function read_parameter(text)
  local name, range, default = tostring(text):match("^([%a_][%w_]*)%s*:?%s*(%a*)%s*=?%s*(%S*)$")
  local value = default == "inf" and math.huge or tonumber(default or "")
  if not name or default ~= "" and not value then
    errors.fail('cannot read the parameter "%s"; write "scale", "scale: positive" or "scale: positive = 1"', text)
  end
  if range ~= "" and range ~= "distribution" then errors.choose("range", range, ranges.kinds) end
  return { name = name, range = range == "" and "real" or range, default = value }
end

local function read_parameters(texts)
  local list = {}
  for k, text in ipairs(texts) do list[k] = read_parameter(text) end
  return list
end

--- Whether a value is a distribution.
---@param value any
---@return boolean
function family.is_distribution(value) return type(value) == "table" and getmetatable(value) == Distribution end

local function add_undefined(d, undefined)
  if undefined then d.undefined = d.undefined and d.undefined + undefined or undefined end
end

local function construct(spec, ...)
  local given, count = { ... }, select("#", ...)
  while count > 0 and type(given[count]) == "nil" do count = count - 1 end
  local wanted, values = spec.parameters_for(count), {}
  if count > #wanted then
    errors.fail("%s takes at most %d parameter%s", spec.name, #wanted, #wanted == 1 and "" or "s")
  end
  local d = setmetatable({ family = spec, parameters = values, is_stock = not spec.own }, Distribution)
  local plain = spec.compiled and count <= spec.compiled
  for k, parameter in ipairs(wanted) do
    local value = given[k]
    if type(value) == "nil" then
      value = parameter.default or errors.fail("%s needs its parameter %s", spec.name, parameter.name)
    end
    if parameter.range ~= "distribution" then
      add_undefined(d, ranges.check(value, parameter.range, parameter.name, spec.name))
    elseif family.is_distribution(value) then
      d.is_stock = d.is_stock and value.is_stock
    else
      errors.fail("the parameter %s of %s must be a distribution, such as normal(m, s)", parameter.name, spec.name)
    end
    values[k], plain = type(value) == "number" and value + 0.0 or value, plain and type(value) == "number"
  end
  if spec.check then add_undefined(d, ranges.require(spec.check(table.unpack(values)))) end
  d.compiled = plain and spec.compiled
  return d
end

--- Makes a family known, and returns its constructor.
---@param spec FamilySpec
---@return fun(...): mayer.Distribution
function family.define(spec)
  local stated = spec.parameters
  local fixed = type(stated) == "table" and read_parameters(stated)
  function spec.parameters_for(count) return fixed or read_parameters(stated(count)) end
  function spec.new(...) return construct(spec, ...) end
  spec.support = spec.support or { -math.huge, math.huge }
  if spec.compiled and not spec.draw then
    function spec.draw(generator, count, ...) return generator:column(count, spec.name, ...) end
  end
  spec.number = family.known[spec.name] and family.known[spec.name].number or #family.known + 1
  family.known[spec.name], family.known[spec.number] = spec, spec
  return spec.new
end

local function is_formula(value) return type(value) == "function" end
local function is_table(value) return type(value) == "table" end

local fields = {
  name = function(name) return type(name) == "string" and name:find("^[%a_][%w_]*$") end, parameters = is_table,
  discrete = function(value) return type(value) == "boolean" end,
  support = function(ends)
    return is_formula(ends) or is_table(ends) and type(ends[1]) == "number" and type(ends[2]) == "number"
  end,
}
local of_numbers = { "logpdf", "logcdf", "logsf", "mean", "variance", "quantile", "isf" }
for _, name in ipairs{ "draw", "check", table.unpack(of_numbers) } do fields[name] = is_formula end

local descriptions = { name = "a word", parameters = "a list of names", discrete = "true or false",
  support = "{ low, high }, or a function that returns them" }

--- The same for a user's own family, which may replace an earlier one of theirs.
---@param given FamilySpec
---@return fun(...): mayer.Distribution
function family.define_own(given)
  local spec = { own = true }
  public.has_own_families = true
  for key, value in pairs(errors.check_options("family", given, fields)) do
    if not fields[key](value) then errors.fail("a family's %s must be %s", key, descriptions[key] or "a function") end
    spec[key] = value
  end
  if not (spec.name and spec.parameters and spec.logpdf) then
    errors.fail("a family needs name, parameters and logpdf")
  end
  if family.known[spec.name] and not family.known[spec.name].own then
    errors.fail("the family %s exists already; choose another name", spec.name)
  end
  for _, name in ipairs(of_numbers) do spec[name] = spec[name] and require(public.vectorize)(spec[name]) end
  return family.define(spec)
end

--- The distribution of the same form with `convert` applied to each number in it.
---@param d mayer.Distribution
---@param convert fun(value: Value): Value
---@return mayer.Distribution
function family.map(d, convert)
  local values = {}
  for k, value in ipairs(d.parameters) do
    values[k] = family.is_distribution(value) and family.map(value, convert) or convert(value)
  end
  return d.family.new(table.unpack(values))
end

--- Appends to a list the numbers in a distribution, in the order that `map` visits them.
---@param d mayer.Distribution
---@param list Value[]?
---@return Value[]
function family.values(d, list)
  list = list or {}
  for _, value in ipairs(d.parameters) do
    if family.is_distribution(value) then family.values(value, list) else list[#list + 1] = value end
  end
  return list
end

--- The distribution of the same form with other such numbers.
---@param d mayer.Distribution
---@param values Value[]
---@return mayer.Distribution
function family.with_values(d, values)
  local used = 0
  return family.map(d, function()
    used = used + 1
    return values[used]
  end)
end

--- The distribution in some of the rows of its columns.
---@param d mayer.Distribution
---@param rows mayer.Column
---@return mayer.Distribution
function family.take(d, rows)
  return family.map(d, function(value) return type(value) == "number" and value or value:take(rows) end)
end

return family
