--- The expression graph that a state's fits share. Equal expressions are one node, so a model that is fitted again
--- finds its compiled plans by identity. Leaves get their values only when a plan runs.
local lists = require "mayer.base.lists"
local loops = require "mayer.native.loop"
local native = require "mayer.native.graph"
local operations = require "mayer.native.operations"
local plans = require "mayer.native.plan"

local graph = { is = native.is, varies = native.varies, variation = native.variation, inspect = native.inspect }

---@class Graph
---@field routines table<userdata, Routine> by the leaf that their calls name
---@field placeholders table<userdata, true>
---@field gathers table<userdata, true> the leaves from `gathered`
---@field depth integer how many bodies of routines are being traced, one inside another
local Graph = {}
Graph.__index = Graph

--- The outer product of two lists of traced values, placed after `row` rows and `column` columns.
--- Without `right` it is left left'.
---@alias Term { left: any[], right: any[]?, row: integer?, column: integer? }

--- How often a traced value changes: never, from unit to unit of a panel, or from row to row.
---@alias Variation "never"|"unit"|"row"

-- Past this size, new fits begin a new graph, and the old one lives as long as its fits do.
local retirement_size = 50000
local current

local by_native = setmetatable({}, { __mode = "kv" })

local leaf_kinds = { column = "column", call = "function" }

--- The graph for a new fit.
---@return Graph
function graph.current()
  if not current or native.size(current.native) > retirement_size then
    current = setmetatable({ native = native.new(), named = {}, memory = {}, routines = {}, gathers = {},
      placeholders = {}, depth = 0 }, Graph)
    by_native[current.native] = current
  end
  return current
end

--- The graph of a traced value.
---@param value userdata
---@return Graph
function graph.of(value) return by_native[native.owner(value)] end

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

--- The leaf of this name that is bound to a column of positions, and stands for the unknown at each row's.
---@param name any
---@param by_unit boolean? whether the position is the same in all the rows of a unit
---@return userdata
function Graph:gathered(name, by_unit)
  local family = by_unit and "gathered by unit" or "gathered"
  local leaves = self.named[family] or {}
  leaves[name], self.named[family] = leaves[name] or native.gathered_leaf(self.native, by_unit), leaves
  self.gathers[leaves[name]] = true
  return leaves[name]
end

--- The leaf of this name that stands for a value inside a loop's body, and is never bound.
---@param name string
---@param variation Variation
---@return userdata
function Graph:placeholder(name, variation)
  local leaves = self.named[variation] or {}
  leaves[name] = leaves[name] or native.leaf(self.native, variation == "never" and "scalar" or "column", variation)
  self.named[variation], self.placeholders[leaves[name]] = leaves, true
  return leaves[name]
end

--- The sum of a value over the rows of each unit.
---@param value any
---@return any
function Graph:total(value) return loops.across(self.native, "total", value) end

--- Its greatest value there, which has no derivative.
---@param value any
---@return any
function Graph:largest(value) return loops.across(self.native, "largest", value) end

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

local function sum_of(a, b) return a == 0 and b or b == 0 and a or a + b end

local function open_total(g, total) return { summand = select(2, graph.inspect(total)), inputs = g:inputs{ total } } end

-- A total is part of many values that get differentiated, so its derivatives with respect to leaves are cached.
local function gradient_of_total(g, total, variables)
  local known, wanted, are_leaves = g:remember(open_total, total), {}, true
  for _, variable in ipairs(variables) do
    local kind = graph.inspect(variable)
    are_leaves = are_leaves and (kind == "scalar" or kind == "column")
    if known.inputs[variable] and not known[variable] then wanted[#wanted + 1] = variable end
  end
  if not are_leaves then known, wanted = { summand = known.summand }, variables end
  for i, partial in ipairs(wanted[1] and g:gradient(known.summand, wanted) or wanted) do
    known[wanted[i]] = graph.variation(wanted[i]) == "row" and partial or g:total(partial)
  end
  return known
end

--- `seed` times the derivatives of `root`, with 0 for each that is zero by structure. A variable that varies by row
--- moves in one row alone.
---@param root any
---@param variables userdata[]
---@param seed any?
---@return any[]
function Graph:gradient(root, variables, seed)
  local partials, totals = native.gradient(self.native, root, variables, seed)
  if not totals then return partials end
  for k = 1, #totals, 2 do
    local of_total = gradient_of_total(self, totals[k], variables)
    for i, variable in ipairs(variables) do
      partials[i] = sum_of(partials[i], operations.times(totals[k + 1], of_total[variable] or 0))
    end
  end
  return partials
end

--- The largest parts of `root` that are linear in the variables, and then a few that are curved: see ad/derive.h.
---@param root any
---@param variables userdata[]
---@return userdata[]
---@return integer linear how many of them are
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

--- Whether the roots depend on any of the leaves.
---@param roots any[]
---@param leaves userdata[]
---@return boolean
function Graph:reads(roots, leaves)
  local used = self:inputs(roots)
  for _, leaf in ipairs(leaves) do
    if used[leaf] then return true end
  end
  return false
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

local function add_by_variable(g, terms, root, variables, seed)
  for k, slope in ipairs(g:gradient(root, variables)) do
    terms[#terms + 1] = { left = g:gradient(variables[k], variables, seed), right = g:gradient(slope, variables) }
  end
  return terms
end

--- Appends terms that add up to `seed` times the Hessian of `root`. With one linear index, that is one term.
--- A sum of a * total(b) is that of total(a) * b, so a total's own Hessian is taken row by row.
---@param terms Term[]
---@param root any
---@param variables userdata[]
---@param seed any?
---@return Term[]
function Graph:add_hessian(terms, root, variables, seed)
  local indices, linear = self:indices(root, variables)
  -- Each linear index costs a walk of the graph. Where they are many, as in an unrolled recursion, go by variable.
  if #indices > 4 * #variables then return add_by_variable(self, terms, root, variables, seed) end
  for k, slope in ipairs(self:gradient(root, indices)) do
    local index, operation, summand = indices[k], graph.inspect(indices[k])
    if graph.is(slope) then
      local left_seed = not graph.varies(index) and seed or nil -- there it takes one product, and no sweep of its own
      terms[#terms + 1] = { left = self:gradient(index, variables, left_seed),
        right = self:gradient(slope, variables, not left_seed and seed or nil) }
    end
    if k > linear and slope ~= 0 then
      local weight, is_total = operations.times(seed or 1, slope), operation == "total"
      self:add_hessian(terms, is_total and summand or index, variables, is_total and self:total(weight) or weight)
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
  if next(self.routines) then terms = require("mayer.graph.lowering").of_terms(self, terms) end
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
    sum = sum_of(sum, operations.times(coefficients[i], values[i]))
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
