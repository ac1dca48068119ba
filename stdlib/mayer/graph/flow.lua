--- Differential equations through the rows of a unit. Their derivatives solve the sensitivity equations, in one system
--- with the solution and under its control of errors.
local graph = require "mayer.graph"
local lists = require "mayer.base.lists"
local loops = require "mayer.native.loop"
local lowering = require "mayer.graph.lowering"
local operations = require "mayer.native.operations"
local proportional = require "mayer.graph.proportional"
local routine = require "mayer.graph.routine"

local flow = {}

local function gain_of(call, by)
  local gain = 1
  for _, number in ipairs(by) do
    local size = operations.abs(call.routine.arguments[number])
    gain = gain / operations.ifelse(operations.above(size, 1e-30), size, 1)
  end
  return gain
end

-- A state's gain, which scales the size below which its error is absolute.
local function gain_of_state(call, number)
  local g, own, rate = call.graph, call.routine.variables[number], call.routine.body[2][number]
  local is_multiple, may_regrow = proportional(g, rate, own, lists.without(call.routine.variables, own))
  local turns = may_regrow and 1 or 0
  if is_multiple and not may_regrow then
    for k, leaf in ipairs(call.routine.arguments) do
      if graph.variation(call.arguments[k]) == "row" and select(2, proportional(g, rate, own, { leaf })) then
        turns = turns + operations.less(-g:largest(-leaf), g:largest(leaf)) -- only in the units where it changes
      end
    end
  end
  return operations.ifelse(turns, 1e-94, 1)
end

-- The variables that a call needs, their rates, and the lists that ad/loop.h describes.
local function unknowns_of(call, order)
  local notes, variables, rates, components, gains, initial, doses = {}, {}, {}, {}, {}, {}, {}
  for k, of in ipairs(call.sensitivities) do
    for i = 1, order do notes[of.variables[i]] = { component = (k - 1) * order + i - 1, by = of.by } end
  end
  local needed, body = call:needed()
  for k, variable in ipairs(needed) do
    local note, i = notes[variable], #variables + 1
    if note then
      variables[i], components[i], gains[i] = variable, note.component, gain_of(call, note.by)
      if not note.by[1] then gains[i] = gain_of_state(call, note.component + 1) end
      initial[i], rates[i], doses[i] = body[1][k], body[2][k], body[3][k]
    end
  end
  for _, list in ipairs{ gains, initial, doses } do lists.extend(components, list) end
  return variables, rates, components
end

-- A limit, since x * (1 / x) is not 0 there.
local function rate_at_zero(g, rate, state)
  local near = g:substitute({ rate }, { state }, { 1e-150 })[1]
  return operations.ifelse(operations.above(1e-100, operations.abs(near)), 0, near)
end

---@param call Call
local function lower(call)
  local g, order = call.graph, #call.routine.variables - 1
  local own, wanted, jacobian = table.move(call.routine.variables, 1, order, 1, {}), call.wanted, {}
  for i = 1, order do lists.extend(jacobian, g:gradient(call.routine.body[2][i], own)) end
  for i = 1, order do jacobian[#jacobian + 1] = rate_at_zero(g, call.routine.body[2][i], own[i]) end
  call.wanted = lists.join(wanted, own) -- so that every plan solves for all the states
  local variables, rates, listed = unknowns_of(call, order)
  local with_time = lists.join(variables, { call.routine.variables[order + 1] })
  local states = call:states(with_time, "row")
  local given = lists.join(call.routine.controls, listed)
  local outputs = call:instantiate(lists.join(rates, jacobian), with_time, states)
  given, outputs = lowering.of_values(g, call:instantiate(given)), lowering.of_values(g, outputs)
  return g:substitute(wanted, variables, loops.make(g.native, "flow", given, states, outputs))
end

---@return RoutineKind
local function new_kind(hides_kink)
  return { name = "a differential equation", along_rows = true, lower = lower, hides_kink = hides_kink,
    failure = "the differential equations cannot be solved up to that time" }
end

local smooth, kinked = new_kind(false), new_kind(true)

--- Whether a routine solves differential equations.
---@param closed Routine
---@return boolean
function flow.is(closed) return closed.kind.lower == lower end

---@class FlowSpec
---@field states userdata[] placeholders by row
---@field clock userdata likewise, for the time in a rate
---@field initial any[] the states at the origin, read in a unit's first row
---@field rates any[]
---@field doses any[] what a row adds to each state, after it is observed
---@field time any a row's
---@field origin any
---@field has_moving_kink boolean
---@field tolerance any
---@field most_tries any the steps to try between two rows

--- The states at each row's time, which are undefined from where the solution fails.
---@param g Graph
---@param spec FlowSpec
---@return any[]
function flow.solve(g, spec)
  -- A rate that changes with time may have a pulse, which one long step would miss.
  local least_steps = g:inputs(spec.rates)[spec.clock] and 8 or 1
  local solution = routine.call(g, spec.has_moving_kink and kinked or smooth, {
    variables = lists.join(spec.states, { spec.clock }), steering = 1,
    body = { lists.join(spec.initial, { 0 }), lists.join(spec.rates, { 0 }), lists.join(spec.doses, { 0 }) },
    controls = { spec.tolerance, spec.most_tries, least_steps, spec.time, spec.origin } })
  solution[#solution] = nil
  for k, state in ipairs(solution) do -- the engine marks a failure by an infinity, which exp(-x) would hide
    solution[k] = operations.ifelse(operations.above(math.huge, operations.abs(state)), state, 0 / 0)
  end
  return solution
end

return flow
