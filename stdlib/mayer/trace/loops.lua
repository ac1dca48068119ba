--- Traces a loop whose length depends on the row, as one turn on a carried state. The state is whatever a turn changes,
--- which is found by trying: a turn is traced until it changes nothing but the state.
local choice = require "mayer.trace.choice"
local instructions = require "mayer.trace.instructions"
local iteration = require "mayer.graph.iteration"
local lists = require "mayer.base.lists"
local operations = require "mayer.native.operations"

local loops = {}

--- A register, or an entry of one of the function's own tables or captured variables. Its `shape` is "number",
--- "boolean", "optional" for a number or nil, or "lost" for any other value, which a later turn must not read.
---@alias Location { object: table?, key: any, shape: string }

local function is_boolean(value)
  if choice.is(value) then return not value.text and is_boolean(value.yes) and is_boolean(value.no) end
  return type(value) == "boolean"
end

local function shape_of(value)
  if choice.is_number(value) then return "number" end
  if value == nil or choice.is(value) and choice.is_number(value.yes) and value.no == nil then return "optional" end
  return is_boolean(value) and "boolean" or "lost"
end

local numeric = { number = true, optional = true }

local function wider(a, b) return a == b and a or numeric[a] and numeric[b] and "optional" or "lost" end

local function encode(list, shape, value)
  if shape == "number" then list[#list + 1] = value end
  if shape == "boolean" then list[#list + 1] = choice.truth(value) end
  if shape ~= "optional" then return end
  lists.extend(list, { choice.truth(value), choice.is(value) and value.yes or value or 0 })
end

local function decode(shape, take)
  if shape == "number" then return take() end
  if shape == "boolean" then return choice.boolean(take()) end
  if shape == "lost" then return choice.lost end
  local exists = take()
  return choice.merge(exists, take(), nil)
end

local function read(w, thread, location)
  if location.object then return w.store[location.object][location.key] end
  local cell = thread.cells[location.key]
  if cell then return w.store[cell][1] end
  return thread.registers[location.key]
end

local function encode_all(w, thread, locations)
  local list = {}
  for _, location in ipairs(locations) do encode(list, location.shape, read(w, thread, location)) end
  return list
end

local function assign_all(w, thread, locations, state, used)
  local function take()
    used = used + 1
    return state[used]
  end
  for _, location in ipairs(locations) do
    local holder = location.object and w:writable(location.object) or thread.registers
    holder[location.key] = decode(location.shape, take)
    w.has_lost = w.has_lost or location.object and location.shape == "lost"
  end
end

-- Adds the locations whose values a turn has changed, and widens the shapes of those it has. Returns whether any did.
local function extend(w, locations, first, last)
  local grew = false
  local function compare(object, key, before, after)
    local by_key = locations.known[object or false] or {}
    local location = by_key[key]
    if not location and choice.same(before, after) then return end
    local shape = wider(location and location.shape or shape_of(before), shape_of(after))
    if not location then
      location = { object = object, key = key }
      locations[#locations + 1], by_key[key], locations.known[object or false] = location, location, by_key
    end
    grew, location.shape = grew or location.shape ~= shape, shape
  end
  for register = 0, instructions.most_registers do
    if not first.cells[register] then
      compare(nil, register, first.registers[register], read(w, last, { key = register }))
    end
  end
  for object, before in next, first.store do
    local after = w.store[object]
    for key, value in next, after ~= before and after or {} do compare(object, key, before[key], value) end
    for key, value in next, after ~= before and before or {} do compare(object, key, value, after[key]) end
  end
  return grew
end

local function copy_of(thread)
  local twin = { registers = {}, cells = thread.cells, call = thread.call, pc = thread.pc }
  for register, value in pairs(thread.registers) do twin.registers[register] = value end
  return twin
end

local Grew = {}

-- 1 where two values are equal, or both undefined.
local function is_same(a, b)
  local function is_defined(x) return operations.above(operations.abs(x), -1) end
  return operations.ifelse(is_defined(a) * is_defined(b), operations.equal(a, b), 1 - is_defined(a) - is_defined(b))
end

-- One turn from a state: the next state, and where there is a next turn. That is undefined where the turn changes
-- nothing, since the loop would never end. It raises Grew if the state must be larger.
local function trace_turn(w, thread, entry, locations, state, run_turn)
  w:resume(entry)
  w.failing = 0
  local first = copy_of(thread)
  assign_all(w, first, locations, state, 1)
  first.store = w:part().store
  local last = run_turn(copy_of(first))
  if not last then return state, 0 end
  if extend(w, locations, first, last) then error(Grew) end
  local goes_on = choice.condition(w.failing, 0, w:condition_below(entry.path))
  local next_state = lists.extend({ state[1] }, encode_all(w, last, locations))
  local stands_still = goes_on
  for k = 2, #state do
    stands_still = stands_still * is_same(next_state[k], state[k])
    next_state[k] = operations.ifelse(goes_on, next_state[k], state[k])
  end
  return next_state, operations.ifelse(stands_still, 0 / 0, goes_on)
end

--- Takes a thread at the head of a loop to the head of the loop's last turn, which it then runs as any other code.
---@param w World
---@param thread Thread
---@param run_turn fun(thread: Thread): Thread? runs one turn, and gives the rows that come back to the head
function loops.skip_to_last_turn(w, thread, run_turn)
  local entry, failing, locations = w:part(), w.failing, { known = {} }
  local begins = choice.condition(failing, 0, w:condition_below(nil))
  local function step(state) return trace_turn(w, thread, entry, locations, state, run_turn) end
  local done, last
  repeat
    -- The first entry of the state is the constant 1. It comes back as NaN in the rows where the loop does not end.
    local start = lists.extend({ 1 }, encode_all(w, thread, locations))
    done, last = pcall(iteration.run, w.study.graph, { start = start, step = step, begins = begins })
    if not done and last ~= Grew then error(last, 0) end
    w:resume(entry)
  until done
  w.failing = choice.condition(operations.above(last[1], 0), failing, 1)
  assign_all(w, thread, locations, last, 1)
end

return loops
