--- The expression graph that a state's fits share. Equal expressions are one node, so a model that is fitted again
--- finds its compiled plans by identity. Leaves get their values only when a plan runs.
local lists = require "mayer.base.lists"
local native = require "mayer.native.graph"
local operations = require "mayer.native.operations"
local plans = require "mayer.native.plan"

local graph = { is = native.is, varies = native.varies, inspect = native.inspect }

---@class Graph
local Graph = {}
Graph.__index = Graph

--- The outer product of two lists of traced values, placed after `row` rows and `column` columns.
--- Without `right` it is left left'.
---@alias Term { left: any[], right: any[]?, row: integer?, column: integer? }

-- Past this size, new fits begin a new graph, and the old one lives as long as its fits do.
local retirement_size = 50000
local current

local leaf_kinds = { column = "column", call = "function" }

--- The graph for a new fit.
---@return Graph
function graph.current()
  if not current or native.size(current.native) > retirement_size then
    current = setmetatable({ native = native.new(), named = {}, memory = {} }, Graph)
  end
  return current
end

--- The leaf of this name. The families "column" and "call" hold columns and functions; any other holds scalars.
---@param family string
---@param name any
---@return userdata
function Graph:leaf(family, name)
  local leaves = self.named[family]
  if leaves and leaves[name] then return leaves[name] end
  self.named[family] = leaves or {}
  self.named[family][name] = native.leaf(self.native, leaf_kinds[family] or "scalar")
  return self.named[family][name]
end

--- The first `count` leaves of a family, appended to a copy of `before`.
---@param family string
---@param count integer
---@param before any[]?
---@return userdata[]
function Graph:leaves(family, count, before)
  local list = before and lists.copy(before) or {}
  for i = 1, count do list[#list + 1] = self:leaf(family, i) end
  return list
end

--- `build(graph, ...)`, made once for equal arguments: traced values, numbers, booleans and lists of them.
---@generic T
---@param build fun(g: Graph, ...): T
---@param ... any
---@return T
function Graph:remember(build, ...)
  local key, results = native.key(self.native, ...), self.memory[build] or {}
  if results[key] == nil then self.memory[build], results[key] = results, build(self, ...) end
  return results[key]
end

--- `seed` times the derivatives of `root`, with 0 for each that is zero by structure.
---@param root any
---@param variables userdata[]
---@param seed any?
---@return any[]
function Graph:gradient(root, variables, seed) return native.gradient(self.native, root, variables, seed) end

--- The largest parts of `root` that are linear in the variables.
---@param root any
---@param variables userdata[]
---@return userdata[]
function Graph:indices(root, variables) return native.indices(self.native, root, variables) end

--- The roots, with each of `from` replaced by its match in `to`.
---@param roots any[]
---@param from userdata[]
---@param to any[]
---@return any[]
function Graph:substitute(roots, from, to) return native.substitute(self.native, roots, from, to) end

--- The set of leaves that the roots depend on.
---@param roots any[]
---@return table<userdata, true>
function Graph:inputs(roots)
  local set = {}
  for _, leaf in ipairs(native.leaves(self.native, roots)) do set[leaf] = true end
  return set
end

--- The number of operations that the roots take.
---@param roots any[]
---@return integer
function Graph:cost(roots) return native.cost(self.native, roots) end

--- The results of an outside function, which the leaf `callee` will be bound to.
---@param callee userdata
---@param arguments any[]
---@param count integer
---@return userdata[]
function Graph:call(callee, arguments, count) return native.call(self.native, callee, arguments, count) end

--- Appends terms that add up to `seed` times the Hessian of `root`. With one linear index, that is one term.
---@param terms Term[]
---@param root any
---@param variables userdata[]
---@param seed any?
---@return Term[]
function Graph:add_hessian(terms, root, variables, seed)
  local indices = self:indices(root, variables)
  -- Each index costs a walk of the graph, and a recursion has one for each step.
  if #indices > 4 * #variables then indices = variables end
  for k, slope in ipairs(self:gradient(root, indices)) do
    if graph.is(slope) then
      terms[#terms + 1] = { left = self:gradient(indices[k], variables), right = self:gradient(slope, variables, seed) }
    end
  end
  return terms
end

--- Appends terms that add up to `seed` times the gradient of `root`, after `row` rows.
---@param terms Term[]
---@param root any
---@param variables userdata[]
---@param seed any?
---@param row integer
---@return Term[]
function Graph:add_gradient(terms, root, variables, seed, row)
  local indices = self:indices(root, variables)
  if #indices * 2 > #variables then
    terms[#terms + 1] = { left = { 1 }, right = self:gradient(root, variables, seed), row = row }
    return terms
  end
  for k, slope in ipairs(self:gradient(root, indices, seed)) do
    terms[#terms + 1] = { left = { slope }, right = self:gradient(indices[k], variables), row = row }
  end
  return terms
end

--- The plan for a height x width matrix that is the sum of the terms over the rows.
---@param height integer
---@param width integer
---@param terms Term[]
---@param unknowns userdata[] the leaves whose values come with each run
---@return userdata
function Graph:plan(height, width, terms, unknowns)
  return plans.compile(self.native, height, width, terms, unknowns)
end

--- The plan whose rows are these traced values.
---@param values any[]
---@param unknowns userdata[]
---@return userdata
function Graph:rows_plan(values, unknowns)
  return self:plan(#values, 1, { { left = values, right = { 1 } } }, unknowns)
end

--- Each entry of a list times `factor`. A zero beats an infinity.
---@param list any[]
---@param factor any
---@return any[]
function graph.scaled(list, factor)
  local products = {}
  for i = 1, #list do products[i] = operations.times(factor, list[i]) end
  return products
end

--- The sum of coefficients[i] * values[i], without the terms that are zero by structure.
---@param coefficients any[]
---@param values any[]
---@return any
function graph.combine(coefficients, values)
  local sum = 0
  for i = 1, #coefficients do
    local product = operations.times(coefficients[i], values[i])
    if product ~= 0 then sum = sum == 0 and product or sum + product end
  end
  return sum
end

--- A matrix, as a list of rows, times a list of values.
---@param rows any[][]
---@param values any[]
---@return any[]
function graph.product(rows, values)
  local products = {}
  for i, row in ipairs(rows) do products[i] = graph.combine(row, values) end
  return products
end

return graph
