--- The functions of models that are more than arithmetic: gaps, sums over a unit, roots and integrals.
local duals = require "mayer.native.dual"
local errors = require "mayer.base.errors"
local graph = require "mayer.graph"
local operations = require "mayer.native.operations"

local constructs = {}

--- Whether a value is missing. A model sees gaps only in the columns of `allow_missing`, or where it has a state.
---@param x any
---@return boolean|userdata for a column or a traced value, 1 or 0
function constructs.missing(x)
  if type(x) == "userdata" and not duals.is(x) then
    return getmetatable(x) == "column" and x:is_missing() or 1 - operations.above(operations.abs(x), -1)
  end
  local value = duals.is(x) and duals.primal(x) or x
  return value == nil or value == "" or value ~= value
end

local function graph_of(name, x)
  if graph.is(x) then return graph.of(x) end
  errors.fail("%s looks at all the rows of a unit, so it works only in a compiled model of a fit with panel", name)
end

--- The sum of x over the rows in use of the row's unit, in a fit with `panel`.
---@param x Value
---@return Value
function constructs.total(x) return graph_of("total", x):total(x) end

--- `v - log(total(exp(v)))`, without overflow.
---@param v Value
---@return Value
function constructs.logsoftmax(v)
  local g = graph_of("logsoftmax", v)
  local shifted = v - g:largest(v)
  return shifted - operations.log(g:total(operations.exp(shifted)))
end

local function check_arguments(name, f, low, high)
  local function is_number(x)
    return type(x) == "number" or duals.is(x) or graph.is(x) or getmetatable(x) == "column"
  end
  if type(f) ~= "function" or not is_number(low) or not is_number(high) then
    errors.fail("%s takes a function and two numbers, as in mayer.%s(f, 0, 1)", name, name)
  end
  return function(x)
    local value = f(x)
    return is_number(value) and value or errors.fail("the function given to %s must return a number", name)
  end
end

-- A family's functions are called on traced values, outside any trace. This is the graph of those that f or an end has.
local function graph_in(f, low, high)
  for _, value in ipairs{ low, high } do
    if graph.is(value) then return graph.of(value) end
  end
  local share = 0.381966 -- of no special point, where f might raise an error
  local inside = low + share * (high - low)
  local sample = f(operations.ifelse(operations.above(math.huge, operations.abs(inside)), inside,
    operations.min(operations.max(share, low + share), high - share)))
  return graph.is(sample) and graph.of(sample) or nil
end

--- The integral of f from `low` to `high`, which may be infinite, to about ten digits. NaN where it does not settle.
---@param f fun(x: Value): Value
---@param low Value
---@param high Value
---@return Value
function constructs.integral(f, low, high)
  f = check_arguments("integral", f, low, high)
  return require("mayer.graph.integral")(graph_in(f, low, high), f, low, high)
end

--- The x between `low` and `high` at which f changes sign; NaN if there is none.
---@param f fun(x: Value): Value
---@param low Value
---@param high Value
---@return Value
function constructs.root_between(f, low, high)
  f = check_arguments("root", f, low, high)
  local g = graph_in(f, low, high)
  if g then return require("mayer.graph.root").between(g, f, low, high) end
  local x = require("mayer.graph.root").search_between(nil, function(at) return duals.primal(f(at)) end,
    duals.primal(low), duals.primal(high))
  if x ~= x or not duals.is(f(x)) then return x end
  -- Newton's steps on duals give the root its derivatives: one step makes the first order exact, and two the third.
  for _ = 1, 2 do
    local tag, unit = duals.fresh()
    local value, slope = duals.split(f(x + unit), tag)
    x = x - value / slope
  end
  return x
end

return constructs
