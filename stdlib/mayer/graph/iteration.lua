--- A loop within a row, or within a unit: a state that is updated for as long as a condition holds. Its derivatives are
--- those of the steps taken.
local lists = require "mayer.base.lists"
local loops = require "mayer.native.loop"
local lowering = require "mayer.graph.lowering"
local operations = require "mayer.native.operations"
local routine = require "mayer.graph.routine"

local iteration = {}

-- A loop that has not ended after this many turns is undefined. The engine has the same limit.
local most_turns = 100000

---@param call Call
local function lower(call)
  local g, variables, body = call.graph, call:needed()
  if not variables[1] then return call.wanted end
  local states = call:states(variables, not call.routine.ties and routine.by_row(call.arguments) and "row" or "unit")
  local begins, goes_on = table.unpack(call.routine.controls)
  local given = lowering.of_values(g, call:instantiate(lists.join({ begins }, body[1])))
  local outputs = lowering.of_values(g, call:instantiate(lists.join(body[2], { goes_on }), variables, states))
  return g:substitute(call.wanted, variables, loops.make(g.native, "repeat", given, states, outputs))
end

--- A kind of iteration.
---@param name string
---@param failure string
---@return RoutineKind
function iteration.kind(name, failure) return { name = name, failure = failure, lower = lower } end

local plain_loop = iteration.kind("a loop", ("a loop does not end within %d turns"):format(most_turns))

--- The entry of a list of numbers at a place that may be traced, as a loop's counter is.
---@param list number[]
---@param place any
---@return any
function iteration.entry(list, place)
  if type(place) == "number" then return list[place] end
  local value = list[1]
  for k = 2, #list do value = operations.ifelse(operations.above(place, k - 0.5), list[k], value) end
  return value
end

---@class IterationSpec
---@field start any[] the first state
---@field step fun(state: any[]): any[], any gives the next state, and a value that is 0 where that is the last
---@field begins any? 0 where the first state is already the last
---@field steering integer? how many of the last states only steer the loop, and so have no derivatives
---@field kind RoutineKind?

local function is_column(value) return getmetatable(value) == "column" end

-- The rest of a loop whose condition is a column. A row that has stopped keeps its state.
local function on_columns(spec, state, goes_on)
  local active = operations.above(operations.abs(goes_on), 0)
  for _ = 1, most_turns do
    if active:max() ~= 1 then break end
    local next_state, next_goes_on = spec.step(state)
    for k = 1, #state do next_state[k] = operations.ifelse(active, next_state[k], state[k]) end
    state, goes_on = next_state, operations.ifelse(active, next_goes_on, goes_on)
    active = operations.above(operations.abs(goes_on), 0)
  end
  local has_ended, last = operations.above(1e-300, operations.abs(goes_on)), {}
  for k = 1, #state do last[k] = operations.ifelse(has_ended, state[k], 0 / 0) end
  return last
end

local function on_numbers(spec)
  local state, goes_on = spec.start, spec.begins or 1
  for _ = 1, most_turns do
    if is_column(goes_on) then return on_columns(spec, state, goes_on) end
    if goes_on == 0 or goes_on ~= goes_on then break end
    state, goes_on = spec.step(state)
  end
  if goes_on == 0 then return state end
  for k = 1, #state do state[k] = 0 / 0 end
  return state
end

--- The last state. It is undefined where the loop does not end, or its condition is undefined.
---@param g Graph? nil for plain numbers and columns
---@param spec IterationSpec
---@return any[]
function iteration.run(g, spec)
  if not g then return on_numbers(spec) end
  local variables, _ <close> = routine.variables(g, #spec.start)
  local next_state, goes_on = spec.step(variables)
  return routine.call(g, spec.kind or plain_loop, { variables = variables, body = { spec.start, next_state },
    controls = { spec.begins or 1, goes_on }, steering = spec.steering })
end

return iteration
