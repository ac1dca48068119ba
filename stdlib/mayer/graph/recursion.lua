--- States that pass from row to row within a unit. Each row receives what the row before it passed on, and a unit's
--- first row receives 0.
local graph = require "mayer.graph"
local lists = require "mayer.base.lists"
local loops = require "mayer.native.loop"
local lowering = require "mayer.graph.lowering"
local operations = require "mayer.native.operations"
local routine = require "mayer.graph.routine"

local recursion = {}

local deepest_affine = 12

local function scaled(factor, slope, offset)
  return slope and operations.times(factor, slope), offset and operations.times(factor, offset)
end

-- The slope and the offset of a value that is affine in the state, and else nil.
local function affine_parts(g, value, state, depth)
  local function moves(part) return g:inputs{ part }[state] end
  local function parts(part) return affine_parts(g, part, state, depth + 1) end
  if rawequal(value, state) then return 1, 0 end
  if not moves(value) then return 0, value end
  local operation, a, b, c = graph.inspect(value)
  if depth > deepest_affine then return nil end
  if operation == "neg" then return scaled(-1, parts(a)) end
  if operation == "div" and not moves(b) then return scaled(1 / b, parts(a)) end
  if (operation == "mul" or operation == "times") and not (moves(a) and moves(b)) then
    if moves(a) then a, b = b, a end
    return scaled(a, parts(b))
  end
  local is_choice = operation == "ifelse" and not moves(a)
  if not (is_choice or operation == "add" or operation == "sub") then return nil end
  local first, second = { parts(is_choice and b or a) }, { parts(is_choice and c or b) }
  if not (first[1] and second[1]) then return nil end
  local function join(x, y)
    if is_choice then return x == y and x or operations.ifelse(a, x, y) end
    return graph.combine({ 1, operation == "add" and 1 or -1 }, { x, y })
  end
  return join(first[1], second[1]), join(first[2], second[2])
end

-- One state that is affine in itself, as every derivative of one state is, needs no program of its own.
local function scan(g, states, passed)
  local parts = #states == 1 and { affine_parts(g, passed[1], states[1], 1) } or {}
  if parts[1] then return { loops.across(g.native, "recur", table.unpack(lowering.of_values(g, parts))) } end
  return loops.make(g.native, "scan", {}, states, lowering.of_values(g, passed))
end

-- Each sensitivity is a loop of its own, so that its coefficients are worked out on whole blocks of rows.
---@param call Call
local function lower(call)
  local g, variables, received = call.graph, {}, {}
  for _, of in ipairs(call.sensitivities) do
    local own, passed = {}, {}
    for i, variable in ipairs(of.variables) do
      if variable ~= 0 then own[#own + 1], passed[#passed + 1] = variable, of.body[1][i] end
    end
    if own[1] then
      local states = call:states(own, "row")
      lists.extend(variables, own)
      lists.extend(received, scan(g, states, call:instantiate(passed, variables, lists.join(received, states))))
    end
  end
  return g:substitute(call.wanted, variables, received)
end

local kind = { name = "a recursion", along_rows = true, lower = lower,
  failure = "the state that the row before it passes on has overflowed, or is undefined, as after a gap" }

-- The groups of states that depend on one another, each after those that it uses (Tarjan, 1972).
local function components(g, states, passed)
  local found, stack, number, low, count = {}, {}, {}, {}, 0
  local function visit(i)
    count = count + 1
    number[i], low[i], stack[#stack + 1] = count, count, i
    local inputs = g:inputs{ passed[i] }
    for j, state in ipairs(states) do
      if inputs[state] and not number[j] then visit(j) end
      if inputs[state] and low[j] then low[i] = math.min(low[i], low[j]) end
    end
    if low[i] < number[i] then return end
    local members = {}
    repeat
      local j = table.remove(stack)
      members[#members + 1], low[j] = j, nil
    until j == i
    found[#found + 1] = members
  end
  for i = 1, #states do
    if not number[i] then visit(i) end
  end
  return found
end

--- What each row receives.
---@param g Graph
---@param states userdata[] placeholders by row, which stand for that
---@param passed any[] what a row passes on
---@return any[]
function recursion.solve(g, states, passed)
  local solved, values = {}, {}
  for _, members in ipairs(components(g, states, passed)) do
    local own, body = {}, {}
    for k, i in ipairs(members) do own[k], body[k] = states[i], passed[i] end
    lists.extend(values, routine.call(g, kind, { variables = own, body = { g:substitute(body, solved, values) } }))
    lists.extend(solved, own)
  end
  return g:substitute(states, solved, values)
end

--- A value in the row before, or 0 in a unit's first row.
---@param g Graph
---@param value any
---@return any
function recursion.previous(g, value) return recursion.solve(g, { g:placeholder("previous", "row") }, { value })[1] end

--- A row's place in its unit, from 1.
---@param g Graph
---@return any
function recursion.place(g)
  local count = g:placeholder("previous", "row")
  return recursion.solve(g, { count }, { count + 1 })[1] + 1
end

--- Recursions that have been taken apart.
---@class OpenRecursions
---@field states userdata[] placeholders for what a row receives
---@field passed any[] what it passes on, in terms of those
---@field results any[] the traced values that the states stand for
---@field opened table<userdata, userdata> the states by those

--- Undoes `solve` for the recursions that read any of the leaves, and adds their states to `open`.
---@param g Graph
---@param values any[]
---@param leaves userdata[]
---@param open OpenRecursions
---@return any[] values in terms of the states
function recursion.open(g, values, leaves, open)
  local pending = values
  while pending[1] do
    local calls = routine.calls(g, pending)
    pending = {}
    for _, call in ipairs(calls) do
      local closed = call.routine
      if closed.kind == kind and not call.by[1] and not open.opened[call.node] and g:reads(call.arguments, leaves) then
        local results = g:call(closed.leaf, call.arguments, #closed.variables)
        local body = g:substitute(closed.body[1], lists.join(closed.arguments, closed.variables),
          lists.join(call.arguments, results))
        for i, result in ipairs(results) do
          local k = #open.states + 1
          open.states[k], open.passed[k], open.results[k] = g:placeholder("opened " .. k, "row"), body[i], result
          open.opened[result] = open.states[k]
        end
        lists.extend(pending, body)
      end
    end
  end
  local from, to = {}, {}
  for result, state in pairs(open.opened) do from[#from + 1], to[#to + 1] = result, state end
  open.passed = g:substitute(open.passed, from, to)
  return g:substitute(values, from, to)
end

--- 1 in a unit's first row, and 0 in the others.
---@param g Graph
---@return any
function recursion.is_first(g) return operations.above(1, recursion.previous(g, 1)) end

return recursion
