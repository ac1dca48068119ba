--- Values that equations define. A search finds them, and their derivatives follow from the equations alone, by the
--- implicit function theorem.
local graph = require "mayer.graph"
local lists = require "mayer.base.lists"
local operations = require "mayer.native.operations"
local routine = require "mayer.graph.routine"

local implicit = {}

local abs, ifelse = operations.abs, operations.ifelse

--- The x of A x = b, by elimination with the largest pivot.
---@param A any[][] by rows
---@param b any[]
---@return any[]
function implicit.solve_linear(A, b)
  local n, rows, x = #b, {}, {}
  for i = 1, n do rows[i] = lists.join(A[i], { b[i] }) end
  for k = 1, n do
    for i = k + 1, n do
      local swaps = operations.above(abs(rows[i][k]), abs(rows[k][k]))
      for j = k, n + 1 do
        rows[k][j], rows[i][j] = ifelse(swaps, rows[i][j], rows[k][j]), ifelse(swaps, rows[k][j], rows[i][j])
      end
    end
    for i = k + 1, n do
      local factor = rows[i][k] / rows[k][k]
      for j = k + 1, n + 1 do rows[i][j] = rows[i][j] - operations.times(factor, rows[k][j]) end
    end
  end
  for i = n, 1, -1 do
    local sum = rows[i][n + 1]
    for j = i + 1, n do sum = sum - operations.times(rows[i][j], x[j]) end
    x[i] = operations.times(sum, 1 / rows[i][i])
  end
  return x
end

--- The derivatives of equations with respect to variables, by rows.
---@param g Graph
---@param equations any[]
---@param variables userdata[]
---@return any[][]
function implicit.jacobian(g, equations, variables)
  local rows = {}
  for i, equation in ipairs(equations) do rows[i] = g:gradient(equation, variables) end
  return rows
end

--- Finds where the equations are 0. `at(values, x)` puts x in place of the variables in any values.
---@alias Search fun(g: Graph, problem: { equations: any[], variables: userdata[], controls: any[],
--- at: fun(values: any[], x: any[]): any[] }): any[]

local function lower(call, search)
  local g, closed = call.graph, call.routine
  local variables, equations = lists.copy(closed.variables), closed.body[1]
  local values = search(g, { equations = equations, variables = closed.variables,
    controls = call:instantiate(closed.controls),
    at = function(parts, x) return call:instantiate(parts, closed.variables, x) end })
  local jacobian = call.sensitivities[2] and implicit.jacobian(g, equations, variables)
  -- Derivatives of one order use only those of lower orders, so one walk of the graph serves them all.
  local by_order = {}
  for k = 2, #call.sensitivities do
    local of = call.sensitivities[k]
    by_order[#of.by] = by_order[#of.by] or { variables = {}, solutions = {} }
    if of.variables[1] ~= 0 then
      lists.extend(by_order[#of.by].variables, of.variables)
      lists.extend(by_order[#of.by].solutions, implicit.solve_linear(jacobian, graph.scaled(of.forcing[1], -1)))
    end
  end
  for _, order in ipairs(by_order) do
    lists.extend(values, call:instantiate(order.solutions, variables, values))
    lists.extend(variables, order.variables)
  end
  return g:substitute(call.wanted, variables, values)
end

--- A kind of implicit routine.
---@param name string
---@param failure string
---@param search Search
---@return RoutineKind
function implicit.kind(name, failure, search)
  return { name = name, failure = failure, implicit = true, lower = function(call) return lower(call, search) end }
end

--- The values at which some equations are 0.
---@param g Graph
---@param kind RoutineKind
---@param count integer
---@param state fun(x: userdata[]): any[], any[] gives the equations, and controls for the search
---@return any[]
function implicit.solve(g, kind, count, state)
  local variables, _ <close> = routine.variables(g, count)
  local equations, controls = state(variables)
  return routine.call(g, kind, { variables = variables, body = { equations }, controls = controls })
end

return implicit
