--- Exact derivatives of Lua functions, on dual numbers. They nest, and work inside a model.
local boundary = require "mayer.base.boundary"
local duals = require "mayer.native.dual"
local errors = require "mayer.base.errors"
local lists = require "mayer.base.lists"
local matrix = require "mayer.numeric.matrix"
local parameters = require "mayer.graph.parameters"
local values = require "mayer.graph.flatten"

local calculus = {}

--- A dual number, with the fields `value` and `derivative`. Arithmetic on it carries the derivative along.
--- Lua cannot ask a dual whether it is `==` to a plain number: compare its `value`.
---@type fun(value: number|userdata, derivative: number|userdata): userdata
calculus.dual = duals.new

-- A function of a table as a function of a flat list, and the list to take it at.
local function flatten(caller, f, point, ...)
  local layout, x = parameters.flatten(point, "the argument of " .. caller)
  local rest = table.pack(...)
  local function flat(list)
    return values.flatten(caller, f(parameters.shape(layout, list), table.unpack(rest, 1, rest.n)))
  end
  return flat, x, layout
end

-- On a dual, == and table keys take another way than on its value, and silently.
local function same_way(plain, on_duals)
  for k = 1, #plain do
    local a, b = duals.primal(plain[k]), duals.primal(on_duals[k])
    if b == nil or type(a) == "number" and type(b) == "number" and math.abs(a - b) > 1e-9 * math.abs(a) then
      return false
    end
  end
  return true
end

-- Where they do, the tracer follows the way of the plain numbers. Gives the Jacobian of f, or with `twice` its Hessian.
local function by_tracing(f, x, layout, twice)
  for i = 1, #x do
    if type(x[i]) ~= "number" then
      errors.fail("a nested derivative cannot follow a function that compares a parameter with == or uses one as a key")
    end
  end
  local study = require("mayer.model.study").without_data(layout, x)
  local results = study:apply("the function", f, study.unknowns)
  return select(2, require("mayer.graph.vector_function").at(study, twice and study:gradient(results[1]) or results, x))
end

-- The derivatives of f's results with respect to x[i], and the results themselves.
local function derive(f, x, i)
  local tag, unit = duals.fresh()
  local moved = lists.copy(x)
  moved[i] = x[i] + unit
  local results, slopes = f(moved), {}
  for k = 1, #results do results[k], slopes[k] = duals.split(results[k], tag) end
  return slopes, results
end

local function check_function(caller, f)
  if type(f) ~= "function" then errors.fail("%s takes a function, not %s", caller, type(f)) end
end

local function only_result(caller, results)
  if #results ~= 1 then errors.fail("%s needs a function with one result, not %d; see jacobian", caller, #results) end
  return results[1]
end

--- The function that gives f's value and its partial derivatives by name. Further arguments pass through to f.
---@param f fun(p: table, ...): number
---@return fun(p: table, ...): number, table
function calculus.grad(f)
  check_function("grad", f)
  return boundary.entry(function(point, ...)
    local flat, x, layout = flatten("grad", f, point, ...)
    local plain, partials = flat(x), {}
    local value = only_result("grad", plain)
    for i = 1, #x do
      local slopes, results = derive(flat, x, i)
      if not same_way(plain, results) then
        return value, parameters.shape(layout, by_tracing(flat, x, layout):list())
      end
      partials[i] = slopes[1]
    end
    return value, parameters.shape(layout, partials)
  end)
end

--- The function that gives the matrix of f's derivatives: a row for each result, and a column for each name in
--- natural order.
---@param f fun(p: table, ...): ...
---@return fun(p: table, ...): userdata
function calculus.jacobian(f)
  check_function("jacobian", f)
  return boundary.entry(function(point, ...)
    local flat, x, layout = flatten("jacobian", f, point, ...)
    local plain, rows = flat(x), {}
    for k = 1, #plain do rows[k] = {} end
    for i = 1, #x do
      local slopes, results = derive(flat, x, i)
      if not same_way(plain, results) then return by_tracing(flat, x, layout) end
      for k = 1, #plain do rows[k][i] = slopes[k] end
    end
    return matrix(rows)
  end)
end

--- The function that gives the matrix of f's second derivatives, with the names in natural order.
---@param f fun(p: table, ...): number
---@return fun(p: table, ...): userdata
function calculus.hessian(f)
  check_function("hessian", f)
  return boundary.entry(function(point, ...)
    local flat, x, layout = flatten("hessian", f, point, ...)
    local plain, rows = flat(x), {}
    only_result("hessian", plain)
    for i = 1, #x do
      if not same_way(plain, select(2, derive(flat, x, i))) then return by_tracing(flat, x, layout, true) end
      rows[i] = {}
      for j = 1, i do
        rows[i][j] = derive(function(inner) return (derive(flat, inner, i)) end, x, j)[1]
        rows[j][i] = rows[i][j]
      end
    end
    return matrix(rows)
  end)
end

return calculus
