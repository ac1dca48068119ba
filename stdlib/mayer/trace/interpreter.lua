--- Runs a Lua function on all rows at once. At a test that depends on the row, a thread becomes two. The thread that
--- is furthest behind runs first, so threads meet again where the branches do, and are merged there: k branches in a
--- row cost 2 k, not 2^k.
local bytecode = require "mayer.trace.bytecode"
local choice = require "mayer.trace.choice"
local functions = require "mayer.numeric.functions"
local inspect = require "mayer.native.inspect"
local instructions = require "mayer.trace.instructions"
local library = require "mayer.trace.builtins"
local semantics = require "mayer.trace.operators"
local world = require "mayer.trace.state"

local machine = {}

local steps, tests = instructions.steps, instructions.tests

-- A loop that has parted its rows this often, or calls this deep, may never end.
local most_partings, deepest_calls = 300, 200

-- One that parts them in this many turns running is traced again, as a loop with a carried state.
local most_parting_turns = 12

-- Where one thread has a register in a cell and the other does not, the other's value moves into that cell.
local function share_cells(w, from, to)
  if from.cells == to.cells then return end
  local cells = {}
  for register, cell in pairs(to.cells) do cells[register] = cell end
  w:resume(to)
  for register, cell in pairs(from.cells) do
    if cells[register] and cells[register] ~= cell then
      w:give_up("captures one variable in closures on two branches")
    end
    if not cells[register] then
      w:writable(cell)[1], to.registers[register], cells[register] = to.registers[register], nil, cell
    end
  end
  to.cells, to.store = cells, w.store
end

local function merge_pair(w, a, b)
  if not a.path.holds then a, b = b, a end
  share_cells(w, a, b)
  share_cells(w, b, a)
  local merged, condition = w:join(a, b)
  merged.registers, merged.cells = w:merge_entries(condition, a.registers, b.registers), a.cells
  merged.results = a.results and world.merge_results(condition, a.results, b.results)
  merged.call, merged.pc, merged.top = a.call, a.pc, a.top
  return merged
end

local function take_deepest(threads, sibling_of)
  local best = #threads
  for k = #threads, 1, -1 do
    local path = threads[k].path
    if sibling_of and path.parent == sibling_of.parent then return table.remove(threads, k) end
    if path.depth > threads[best].path.depth then best = k end
  end
  return table.remove(threads, best)
end

-- The last to part are the first to be merged, which keeps the conditions simple.
local function merge_all(w, threads)
  while #threads > 1 do
    local first = take_deepest(threads)
    local merged = merge_pair(w, take_deepest(threads, first.path), first)
    threads[#threads + 1] = merged
  end
  return threads[1]
end

-- Queues a thread. The lowest `turn` runs first: it is the position of the thread's next instruction, or after a
-- backward jump, that of the loop's end.
local function wait(queue, thread, part, turn)
  thread.path, thread.store = part.path, part.store
  queue.waiting[turn], queue.first = queue.waiting[turn] or {}, math.min(queue.first or turn, turn)
  table.insert(queue.waiting[turn], thread)
end

local function take_first(w, queue)
  local threads = queue.waiting[queue.first]
  queue.waiting[queue.first], queue.first = nil, nil
  for turn in pairs(queue.waiting) do queue.first = math.min(queue.first or turn, turn) end
  return merge_all(w, threads)
end

-- Leaves the rows in which the condition is not as `holds` to wait at another instruction.
local function part_rows(w, queue, thread, condition, holds, other_pc)
  local other = { registers = {}, cells = thread.cells, call = thread.call, pc = other_pc }
  for register, held in pairs(thread.registers) do other.registers[register] = held end
  wait(queue, other, w:part(condition, not holds), other_pc)
  w:resume(w:part(condition, holds))
  w.partings = w.partings + 1
  w:spend(10)
end

local function run_test(w, queue, thread, instruction, pc)
  local value = tests[instruction.op](w, thread, instruction)
  if w.dead then return nil end
  local condition = w:decide(choice.truth(value))
  if type(condition) ~= "number" then
    part_rows(w, queue, thread, condition, instruction.k, pc + 2)
  elseif (condition == 1) ~= instruction.k then
    return pc + 2
  end
  return instructions.on_jump(w, thread, instruction)
end

local function run_step(w, queue, thread, instruction, pc)
  local next_pc, condition, other_pc = steps[instruction.op](w, thread, instruction, pc)
  if other_pc then part_rows(w, queue, thread, condition, true, other_pc) end
  return next_pc
end

-- Turns are counted for each jump back to the head, since a body that ends in `if` has several.
local function watch_turn(w, queue, jump, head)
  local turns = queue.turns[jump] or { depth = w.path.depth, parting = 0 }
  turns.parting, turns.depth = w.path.depth > turns.depth and turns.parting + 1 or 0, w.path.depth
  queue.turns[jump] = turns
  if turns.parting > most_parting_turns and w.carries[head] == nil then
    error(setmetatable({ loop = head }, world.Refusal))
  end
  if w.path.depth > queue.depth + most_partings then
    w:give_up("%s", w.carries.reason or "has a loop whose length depends on the row or the parameters")
  end
end

local advance

-- One turn of a loop. Gives the rows that come back to its head.
local function run_turn(w, thread)
  local head = thread.pc
  local last = thread.call.closure.prototype.loop_ends[head]
  local queue = { waiting = {}, turns = {}, depth = w.path.depth, head = head }
  while true do
    advance(w, queue, thread)
    if not queue.first or queue.first > last + 0.5 then return nil end
    thread = take_first(w, queue)
    w:resume(thread)
    if thread.pc == head then return thread end
  end
end

-- Runs a thread until it has returned or died, or another is due.
function advance(w, queue, thread)
  local code, loop_ends, pc = thread.call.code, thread.call.closure.prototype.loop_ends, thread.pc
  while true do
    local instruction = code[pc]
    if w.carries[instruction] and queue.head ~= pc then
      thread.pc = pc
      require("mayer.trace.loops").skip_to_last_turn(w, thread, function(first) return run_turn(w, first) end)
    end
    w:spend(1)
    local next_pc = (tests[instruction.op] and run_test or run_step)(w, queue, thread, instruction, pc) or pc + 1
    if w.dead then return end
    local goes_back = next_pc <= pc
    if goes_back and w.carries[code[next_pc]] and queue.head ~= next_pc then return w:trap() end -- past its last turn
    if goes_back then watch_turn(w, queue, instruction, code[next_pc]) end
    local turn = goes_back and loop_ends[next_pc] + 0.5 or next_pc
    if queue.head and next_pc < queue.head then turn = math.huge end -- it has left the loop
    pc = next_pc
    if turn >= (queue.first or math.huge) or queue.head and (pc <= queue.head or pc > loop_ends[queue.head]) then
      thread.pc = pc
      return wait(queue, thread, w, turn)
    end
  end
end

local function run(w, closure, arguments)
  local prototype, path = closure.prototype, w.path
  local extra = table.pack(table.unpack(arguments, prototype.parameters + 1, arguments.n))
  local thread = { registers = table.move(arguments, 1, prototype.parameters, 0, {}), cells = {}, pc = 1,
    call = { closure = closure, code = prototype.code, constants = prototype.constants, extra = extra } }
  local queue = { waiting = {}, turns = {}, depth = path.depth }
  w.calls = w.calls + 1
  if w.calls > deepest_calls then w:give_up("calls itself to a depth that may depend on the row") end
  while thread and not thread.results do
    advance(w, queue, thread)
    thread = queue.first and take_first(w, queue)
    if thread then w:resume(thread) end
  end
  w.calls, w.path = w.calls - 1, path
  return thread and thread.results
end

local function closure_of(w, f)
  local prototype = not w.closures[f] and bytecode.of(f)
  if prototype then
    local upvalues = {}
    for number = 1, #prototype.captures do upvalues[number] = { outer = f, number = number } end
    w.closures[f] = { prototype = prototype, upvalues = upvalues, library = inspect.is_library(f) }
  end
  return w.closures[f]
end

-- The results of a call, as a list with a count `n`. They mean nothing once the world is dead.
local function call(w, f, arguments, from_library)
  if choice.is(f) then return w:each_case(f, function(case) return call(w, case, arguments, from_library) end) end
  if type(f) ~= "function" then
    local handler = semantics.handler(w, f, "__call")
    if handler == nil then return w:trap() end
    w:spend(100)
    return call(w, handler, table.pack(f, table.unpack(arguments, 1, arguments.n)))
  end
  f = functions.stock_of[f] or f
  local rule = library.rule_for(f)
  if rule then return rule(w, f, arguments, from_library) end
  return run(w, closure_of(w, f) or w:give_up("calls %s, which cannot be traced", library.name_of(f)), arguments)
end

--- `trace(w)`, in a world whose `call` runs functions, and in which indexing the row asks `column` for a value. A loop
--- is unrolled until it proves to depend on the row. The trace then begins again and carries it, or if that fails,
--- begins once more and unrolls it further.
---@param study Study
---@param column fun(w: World, name: any): any
---@param trace fun(w: World): any
---@return boolean done
---@return any result or else the error
function machine.run(study, column, trace)
  local carries, carried = {}, {}
  while true do
    local w = world.new()
    w.call, w.closures, w.row, w.column, w.study, w.carries = call, {}, study.ROW, column, study, carries
    local done, result = pcall(trace, w)
    local refusal = not done and getmetatable(result) == world.Refusal and result
    if refusal and refusal.loop then
      carries[refusal.loop], carried[#carried + 1] = true, refusal.loop
    elseif refusal and refusal.reason and carried[1] then
      carries[table.remove(carried)], carries.reason = false, carries.reason or refusal.reason
    else
      return done, result
    end
  end
end

return machine
