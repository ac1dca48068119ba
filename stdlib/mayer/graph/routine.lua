--- A routine is a loop's body, closed over its arguments. To the graph, its results are those of an outside function,
--- so they have derivatives of every order. Only when a plan is compiled does its kind turn the results and derivatives
--- that the plan needs into one loop.
local errors = require "mayer.base.errors"
local graph = require "mayer.graph"
local lists = require "mayer.base.lists"
local loops = require "mayer.native.loop"
local native = require "mayer.native.graph"
local operations = require "mayer.native.operations"

local routine = {}

---@class RoutineKind
---@field name string for errors, as in "a root"
---@field along_rows boolean? whether its variables pass from row to row
---@field by_unit boolean? whether it sees all of a unit's rows, even if its variables do not
---@field implicit boolean? whether it turns into arithmetic and calls of other routines, and not into a loop
---@field lower fun(call: Call): any[] the values that the call wants
---@field hides_kink boolean? whether its second derivatives lack the term of a kink that moves
---@field failure string? why a result may be undefined though the arguments are not

--- What a routine works out. Each list of `body` has an entry for each variable.
---@class RoutineSpec
---@field variables userdata[]
---@field body any[][] the lists whose derivatives give those of the variables
---@field controls any[]? further values, which steer the loop and have no derivatives
---@field steering integer? how many of the last variables do likewise

---@class Routine: RoutineSpec
---@field kind RoutineKind
---@field leaf userdata
---@field arguments userdata[] placeholders
---@field sensitivities table<string, Sensitivity>? those that have been derived
---@field ties boolean whether it sees all the rows of a unit

--- Placeholders for the variables of a body that is about to be traced. Close the second result once it has been.
---@param g Graph
---@param count integer
---@return userdata[]
---@return table
function routine.variables(g, count)
  local variables = {}
  g.depth = g.depth + 1
  for i = 1, count do variables[i] = g:placeholder(("open %d %d"):format(g.depth, i), "unit") end
  return variables, setmetatable({}, { __close = function() g.depth = g.depth - 1 end })
end

--- Whether any of the values varies by row.
---@param values any[]
---@return boolean
function routine.by_row(values)
  for _, value in ipairs(values) do
    if graph.variation(value) == "row" then return true end
  end
  return false
end

-- Strips off the operations that involve no other traced value: the source of 2 * exp(k) is k.
local function source_of(value)
  while graph.variation(value) ~= "row" do
    local operation, a, b, c = graph.inspect(value)
    if not operations[operation] or c or graph.is(a) == graph.is(b) then break end
    value = graph.is(a) and a or b
  end
  return value
end

-- Arguments that share a source, as k and exp(k) do, are replaced by that one source.
local function merged(arguments)
  local counts, fewer = {}, {}
  for _, argument in ipairs(arguments) do counts[source_of(argument)] = (counts[source_of(argument)] or 0) + 1 end
  for _, argument in ipairs(arguments) do
    local source = source_of(argument)
    if counts[source] > 0 then fewer[#fewer + 1] = counts[source] == 1 and argument or source end
    counts[source] = 0
  end
  return fewer
end

-- Each argument that depends on parameters costs a set of derivatives. So the arguments are either the body's largest
-- invariant parts or the parameters themselves, whichever are fewer.
local function choose_arguments(g, outputs, variables, ties)
  local largest, moving = loops.invariants(g.native, outputs, variables, ties, false)
  local smallest, fewest = loops.invariants(g.native, outputs, variables, ties, true)
  local chosen = merged(largest)
  return fewest < moving - (#largest - #chosen) and smallest or chosen
end

local function new_routine(g, _, variables, arguments, outputs, lists_in_body, steering, ties, along_rows)
  local count, body = #variables, {}
  for k = 1, lists_in_body do body[k] = table.move(outputs, (k - 1) * count + 1, k * count, 1, {}) end
  local leaf = native.leaf(g.native, "function", along_rows and "row" or ties and "unit" or "never")
  g.routines[leaf] = { leaf = leaf, variables = variables, arguments = arguments, body = body, steering = steering,
    controls = table.move(outputs, lists_in_body * count + 1, #outputs, 1, {}), ties = ties }
  return g.routines[leaf]
end

--- The results of a routine, one for each variable.
---@param g Graph
---@param kind RoutineKind
---@param spec RoutineSpec
---@return any[]
function routine.call(g, kind, spec)
  local outputs = {}
  for _, list in ipairs(spec.body) do lists.extend(outputs, list) end
  lists.extend(outputs, spec.controls or {})
  local by_row, ties = kind.along_rows or routine.by_row(outputs), select(3, loops.invariants(g.native, outputs,
    spec.variables))
  if by_row and ties then
    errors.fail("%s has its own value in each row, so no total, lag or state inside it may depend on that value",
      kind.name)
  end
  ties = ties or kind.along_rows or kind.by_unit or false
  local given, variables, arguments = choose_arguments(g, outputs, spec.variables, ties), {}, {}
  for i = 1, #spec.variables do variables[i] = g:placeholder("variable " .. i, by_row and "row" or "unit") end
  for i, value in ipairs(given) do arguments[i] = g:placeholder("argument " .. i, graph.variation(value)) end
  outputs = g:substitute(outputs, lists.join(spec.variables, given), lists.join(variables, arguments))
  local closed = g:remember(new_routine, g:leaf("kind", kind), variables, arguments, outputs, #spec.body,
    spec.steering or 0, ties, kind.along_rows or false)
  closed.kind = kind
  return g:call(closed.leaf, given, #variables)
end

--- The calls of routines that the values are made of, each after those in its arguments.
---@param g Graph
---@param values any[]
---@return { node: userdata, routine: Routine, arguments: any[], result: integer, by: integer[] }[]
function routine.calls(g, values)
  local calls = {}
  if not next(g.routines) then return calls end
  for _, node in ipairs(native.calls(g.native, values)) do
    local leaf, arguments, result, by = native.call_parts(g.native, node)
    for k, number in ipairs(by) do by[k] = math.tointeger(number) + 1 end
    if g.routines[leaf] then
      calls[#calls + 1] = { node = node, routine = g.routines[leaf], arguments = arguments, result = result + 1,
        by = by }
    end
  end
  return calls
end

return routine
