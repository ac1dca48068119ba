--- Differential equations through the rows of a unit. Their derivatives solve the sensitivity equations, in one system
--- with the solution and under its control of errors.
local lists = require "mayer.base.lists"
local loops = require "mayer.native.loop"
local lowering = require "mayer.graph.lowering"
local routine = require "mayer.graph.routine"

local flow = {}

-- The variables that a call needs, with the number that tells the engine whose derivative each is; and their body.
local function unknowns_of(call, order)
  local component_of, variables, components, body = {}, {}, {}, { {}, {}, {} }
  for k, of in ipairs(call.sensitivities) do
    for i = 1, order do component_of[of.variables[i]] = (k - 1) * order + i - 1 end
  end
  local needed, needed_body = call:needed()
  for k, variable in ipairs(needed) do
    if component_of[variable] then
      variables[#variables + 1], components[#components + 1] = variable, component_of[variable]
      for j, list in ipairs(body) do list[#variables] = needed_body[j][k] end
    end
  end
  return variables, components, body
end

---@param call Call
local function lower(call)
  local g, order = call.graph, #call.routine.variables - 1
  local own, wanted, jacobian = table.move(call.routine.variables, 1, order, 1, {}), call.wanted, {}
  for i = 1, order do lists.extend(jacobian, g:gradient(call.routine.body[2][i], own)) end
  call.wanted = lists.join(wanted, own) -- so that every plan solves for all the states
  local variables, components, body = unknowns_of(call, order)
  local with_time = lists.join(variables, { call.routine.variables[order + 1] })
  local states = call:states(with_time, "row")
  local given = lists.extend(lists.extend(lists.join(call.routine.controls, components), body[1]), body[3])
  local outputs = call:instantiate(lists.join(body[2], jacobian), with_time, states)
  given, outputs = lowering.of_values(g, call:instantiate(given)), lowering.of_values(g, outputs)
  return g:substitute(wanted, variables, loops.make(g.native, "flow", given, states, outputs))
end

---@type RoutineKind
flow.kind = { name = "a differential equation", along_rows = true, lower = lower,
  failure = "the differential equations cannot be solved up to that time" }

---@class FlowSpec
---@field states userdata[] placeholders by row
---@field clock userdata likewise, for the time in a rate
---@field initial any[] the states at the origin, read in a unit's first row
---@field rates any[]
---@field doses any[] what a row adds to each state, after it is observed
---@field time any a row's
---@field origin any
---@field tolerance number

--- The states at each row's time.
---@param g Graph
---@param spec FlowSpec
---@return any[]
function flow.solve(g, spec)
  -- A rate that changes with time may have a pulse, which one long step would miss.
  local least_steps = g:inputs(spec.rates)[spec.clock] and 8 or 1
  local solution = routine.call(g, flow.kind, { variables = lists.join(spec.states, { spec.clock }), steering = 1,
    body = { lists.join(spec.initial, { 0 }), lists.join(spec.rates, { 0 }), lists.join(spec.doses, { 0 }) },
    controls = { spec.tolerance, least_steps, spec.time, spec.origin } })
  solution[#solution] = nil
  return solution
end

return flow
