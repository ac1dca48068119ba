--- Turns the calls of routines into the engine's loops, just before a plan is compiled.
local lists = require "mayer.base.lists"
local native = require "mayer.native.graph"
local routines = require "mayer.graph.routine"
local sensitivity = require "mayer.graph.sensitivity"

local lowering = {}

--- All that a plan wants of one routine on the same arguments.
---@class Call
---@field graph Graph
---@field routine Routine
---@field arguments any[]
---@field wanted any[] the placeholders of the results and derivatives that are wanted, or 0
---@field sensitivities Sensitivity[] those that they need, each after all that it uses
local Call = {}
Call.__index = Call

--- Parts of the routine's body on the call's arguments, with each of `from` replaced by its match in `to`.
---@param values any[]
---@param from userdata[]?
---@param to any[]?
---@return any[]
function Call:instantiate(values, from, to)
  return self.graph:substitute(values, lists.join(self.routine.arguments, from or {}),
    lists.join(self.arguments, to or {}))
end

--- States for a loop that stand for these variables, and differ from those of any other routine.
---@param variables userdata[]
---@param variation Variation
---@return userdata[]
function Call:states(variables, variation)
  local states = {}
  for i, variable in ipairs(variables) do
    states[i] = self.graph:placeholder(native.key(self.graph.native, self.routine.leaf, variable), variation)
  end
  return states
end

--- The variables that the wanted ones and the controls depend on, and the lists of the body for those alone.
---@return userdata[] variables
---@return any[][] body
function Call:needed()
  local g, all, entries, is_needed = self.graph, {}, {}, {}
  for _, of in ipairs(self.sensitivities) do
    for i, variable in ipairs(of.variables) do
      if variable ~= 0 then
        all[#all + 1], entries[variable] = variable, {}
        for k, list in ipairs(of.body) do entries[variable][k] = list[i] end
      end
    end
  end
  local reached = lists.join(self.wanted, self.routine.controls)
  while reached[1] do
    local inputs = g:inputs(reached)
    reached = {}
    for _, variable in ipairs(all) do
      if inputs[variable] and not is_needed[variable] then
        is_needed[variable] = true
        lists.extend(reached, entries[variable])
      end
    end
  end
  local variables, body = {}, {}
  for k = 1, #self.routine.body do body[k] = {} end
  for _, variable in ipairs(all) do
    if is_needed[variable] then
      variables[#variables + 1] = variable
      for k, entry in ipairs(entries[variable]) do body[k][#variables] = entry end
    end
  end
  return variables, body
end

-- The calls of implicit routines, or else those of the others, gathered by routine and arguments.
local function gather(g, values, implicit)
  local gathered, by_key = {}, {}
  for _, found in ipairs(routines.calls(g, values)) do
    local routine = found.routine
    if (routine.kind.implicit or false) == implicit then
      local key = native.key(g.native, routine.leaf, found.arguments)
      if not by_key[key] then
        by_key[key] = setmetatable({ graph = g, routine = routine, arguments = found.arguments, nodes = {}, wanted = {},
          sensitivities = {} }, Call)
        gathered[#gathered + 1] = by_key[key]
      end
      local call, of = by_key[key], sensitivity.of(g, routine, found.by)
      table.insert(call.nodes, found.node)
      table.insert(call.wanted, of.variables[found.result])
      table.insert(call.sensitivities, of)
    end
  end
  return gathered
end

local function replace(g, values, calls)
  local from, to = {}, {}
  for _, call in ipairs(calls) do
    call.arguments = g:substitute(call.arguments, from, to)
    call.sensitivities = sensitivity.in_order(call.sensitivities)
    lists.extend(from, call.nodes)
    lists.extend(to, call.routine.kind.lower(call))
  end
  return g:substitute(values, from, to)
end

--- The values with loops in place of routines. Implicit ones go first, so that the calls they make join the others.
---@param g Graph
---@param values any[]
---@return any[]
function lowering.of_values(g, values)
  local calls = gather(g, values, true)
  if calls[1] then return lowering.of_values(g, replace(g, values, calls)) end
  calls = gather(g, values, false)
  return calls[1] and replace(g, values, calls) or values
end

--- The same for the terms of a plan.
---@param g Graph
---@param terms Term[]
---@return Term[]
function lowering.of_terms(g, terms)
  local values = {}
  for _, term in ipairs(terms) do lists.extend(lists.extend(values, term.left), term.right or {}) end
  local lowered, used, changed = lowering.of_values(g, values), 0, {}
  if lowered == values then return terms end
  local function take(side)
    used = used + #side
    return table.move(lowered, used - #side + 1, used, 1, {})
  end
  for k, term in ipairs(terms) do
    changed[k] = { left = take(term.left), right = term.right and take(term.right), row = term.row,
      column = term.column }
  end
  return changed
end

return lowering
