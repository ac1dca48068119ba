--- What each instruction of Lua 5.4 does to a thread. Each returns the next instruction's number, or nil for the one
--- that follows; a test returns a condition instead, under which the jump after it is taken. A step that only some
--- rows follow also returns their condition, and the instruction for the others.
local choice = require "mayer.trace.choice"
local inspect = require "mayer.native.inspect"
local operations = require "mayer.native.operations"
local semantics = require "mayer.trace.operators"

--- The rows that are at one instruction of one call.
---@class Thread
---@field registers table<integer, any>
---@field cells table<integer, table> for a register that a closure has captured, the object that holds its value
---@field top integer past the last of a variable number of values
---@field call { closure: Closure, code: Instruction[], constants: table, extra: table }

--- `upvalues` holds cells, or for a function from outside, `{outer = function, number = n}`.
---@alias Closure { prototype: Prototype, upvalues: table[], library: boolean }

---@type table<string, fun(w: World, t: Thread, i: Instruction, pc: integer): any>
local steps = {}

--- Those that are tests.
local tests = {}

local function get(w, t, register)
  local cell = t.cells[register]
  if cell then return w:check_kept(w.store[cell][1]) end
  return w:check_kept(t.registers[register])
end

local function set(w, t, register, value)
  local cell = t.cells[register]
  if cell then w:writable(cell)[1] = value else t.registers[register] = value end
end

local function upvalue(w, t, index)
  local cell = t.call.closure.upvalues[index + 1]
  if cell.outer then return (inspect.upvalue(cell.outer, cell.number)) end
  return w:check_kept(w.store[cell][1])
end

local function constant_or_register(w, t, i)
  if i.k then return t.call.constants[i.c] end
  return get(w, t, i.c)
end

local function gather(w, t, first, count)
  local values = { n = count }
  for k = 1, count do values[k] = get(w, t, first + k - 1) end
  return values
end

-- A count of -1 takes all that there are.
local function set_registers(w, t, first, count, values)
  if count < 0 and values.ragged then w:give_up("passes on a number of values that depends on the row") end
  if count < 0 then count, t.top = values.n, first + values.n end
  for k = 1, count do set(w, t, first + k - 1, values[k]) end
end

local function nothing() end

function steps.MOVE(w, t, i) set(w, t, i.a, get(w, t, i.b)) end
function steps.LOADI(w, t, i) set(w, t, i.a, i.bx - 0xFFFF) end
function steps.LOADF(w, t, i) set(w, t, i.a, i.bx - 0xFFFF + 0.0) end
function steps.LOADK(w, t, i) set(w, t, i.a, t.call.constants[i.bx]) end
function steps.LOADKX(w, t, i, pc) set(w, t, i.a, t.call.constants[t.call.code[pc + 1].ax]) end
function steps.LOADFALSE(w, t, i) set(w, t, i.a, false) end
function steps.LOADTRUE(w, t, i) set(w, t, i.a, true) end
function steps.LOADNIL(w, t, i) set_registers(w, t, i.a, i.b + 1, {}) end
function steps.GETUPVAL(w, t, i) set(w, t, i.a, upvalue(w, t, i.b)) end
steps.EXTRAARG, steps.VARARGPREP = nothing, nothing

function steps.LFALSESKIP(w, t, i, pc)
  set(w, t, i.a, false)
  return pc + 2
end

function steps.SETUPVAL(w, t, i)
  local cell = t.call.closure.upvalues[i.b + 1]
  if cell.outer then
    w:give_up("assigns to '%s', a variable from outside it", select(2, inspect.upvalue(cell.outer, cell.number)))
  end
  w:writable(cell)[1] = get(w, t, i.a)
end

function steps.GETTABUP(w, t, i) set(w, t, i.a, semantics.index(w, upvalue(w, t, i.b), t.call.constants[i.c])) end
function steps.GETTABLE(w, t, i) set(w, t, i.a, semantics.index(w, get(w, t, i.b), get(w, t, i.c))) end
function steps.GETI(w, t, i) set(w, t, i.a, semantics.index(w, get(w, t, i.b), i.c)) end
function steps.GETFIELD(w, t, i) set(w, t, i.a, semantics.index(w, get(w, t, i.b), t.call.constants[i.c])) end
function steps.SETTABUP(w, t, i)
  semantics.assign(w, upvalue(w, t, i.a), t.call.constants[i.b], constant_or_register(w, t, i))
end
function steps.SETTABLE(w, t, i) semantics.assign(w, get(w, t, i.a), get(w, t, i.b), constant_or_register(w, t, i)) end
function steps.SETI(w, t, i) semantics.assign(w, get(w, t, i.a), i.b, constant_or_register(w, t, i)) end
function steps.SETFIELD(w, t, i)
  semantics.assign(w, get(w, t, i.a), t.call.constants[i.b], constant_or_register(w, t, i))
end
function steps.NEWTABLE(w, t, i) set(w, t, i.a, (w:make())) end

function steps.SELF(w, t, i)
  local object, key = get(w, t, i.b), constant_or_register(w, t, i)
  set(w, t, i.a + 1, object)
  set(w, t, i.a, semantics.index(w, object, key))
end

function steps.SETLIST(w, t, i, pc)
  local object, count = get(w, t, i.a), i.b > 0 and i.b or t.top - i.a - 1
  local contents, before = w:writable(object), i.c + (i.k and t.call.code[pc + 1].ax * 256 or 0)
  for k = 1, count do contents[before + k] = get(w, t, i.a + k) end
  semantics.note_holes(w, object, before + 1, before + count)
end

-- A binary operator is always followed by the instruction that would call its metamethod. That one names the
-- operation and both operands in their written order, so it does the work.
for name in ([[ADDI ADDK SUBK MULK MODK POWK DIVK IDIVK BANDK BORK BXORK SHRI SHLI ADD SUB MUL MOD POW DIV IDIV BAND BOR
  BXOR SHL SHR]]):gmatch("%S+") do
  steps[name] = nothing
end

local events = {} -- by their numbers in Lua
for offset, name in ipairs{ "add", "sub", "mul", "mod", "pow", "div", "idiv", "band", "bor", "bxor", "shl", "shr" } do
  events[5 + offset] = "__" .. name
end

local function binary(w, t, i, pc, a, b)
  if i.k then a, b = b, a end
  set(w, t, t.call.code[pc - 1].a, semantics.operate(w, events[i.c], a, b))
end

function steps.MMBIN(w, t, i, pc) binary(w, t, i, pc, get(w, t, i.a), get(w, t, i.b)) end
function steps.MMBINI(w, t, i, pc) binary(w, t, i, pc, get(w, t, i.a), i.b - 127) end
function steps.MMBINK(w, t, i, pc) binary(w, t, i, pc, get(w, t, i.a), t.call.constants[i.b]) end

local function unary(event)
  return function(w, t, i)
    set(w, t, i.a, w:map_cases(get(w, t, i.b), function(value) return semantics.operate(w, event, value, value) end))
  end
end

steps.UNM, steps.BNOT = unary("__unm"), unary("__bnot")
function steps.NOT(w, t, i) set(w, t, i.a, choice.merge(choice.truth(get(w, t, i.b)), false, true)) end
function steps.LEN(w, t, i) set(w, t, i.a, semantics.length(w, get(w, t, i.b))) end

function steps.CONCAT(w, t, i)
  local text = get(w, t, i.a + i.b - 1)
  for register = i.a + i.b - 2, i.a, -1 do
    if not w.dead then text = semantics.operate(w, "__concat", get(w, t, register), text) end
  end
  set(w, t, i.a, text)
end

function steps.CLOSE(w, t, i)
  local open = {}
  for register, cell in pairs(t.cells) do
    if register < i.a then open[register] = cell else t.registers[register] = w.store[cell][1] end
  end
  t.cells = open
end

function steps.TBC(w, t, i)
  if get(w, t, i.a) then w:give_up("has a variable that is to be closed") end
end

function steps.JMP(_, _, i) return i.jump end

function tests.EQ(w, t, i) return semantics.equal(w, get(w, t, i.a), get(w, t, i.b)) end
function tests.EQK(w, t, i) return semantics.equal(w, get(w, t, i.a), t.call.constants[i.b]) end
function tests.EQI(w, t, i) return semantics.equal(w, get(w, t, i.a), i.b - 127) end
function tests.LT(w, t, i) return semantics.order(w, "__lt", get(w, t, i.a), get(w, t, i.b)) end
function tests.LE(w, t, i) return semantics.order(w, "__le", get(w, t, i.a), get(w, t, i.b)) end
function tests.LTI(w, t, i) return semantics.order(w, "__lt", get(w, t, i.a), i.b - 127) end
function tests.LEI(w, t, i) return semantics.order(w, "__le", get(w, t, i.a), i.b - 127) end
function tests.GTI(w, t, i) return semantics.order(w, "__lt", i.b - 127, get(w, t, i.a)) end
function tests.GEI(w, t, i) return semantics.order(w, "__le", i.b - 127, get(w, t, i.a)) end
function tests.TEST(w, t, i) return get(w, t, i.a) end
function tests.TESTSET(w, t, i) return get(w, t, i.b) end

-- A value as it is in the rows that the thread now follows.
local function narrow(w, value)
  while choice.is(value) and not value.text do
    local condition = w:decide(value.condition)
    if condition ~= 1 and condition ~= 0 then break end
    if condition == 1 then value = value.yes else value = value.no end
  end
  return value
end

--- What a test does on the side that takes its jump.
local function on_jump(w, t, i)
  if i.op == "TESTSET" then set(w, t, i.a, narrow(w, get(w, t, i.b))) end
  if i.op == "TEST" and not t.cells[i.a] then t.registers[i.a] = narrow(w, t.registers[i.a]) end
end

local function call(w, t, i)
  return w:call(get(w, t, i.a), gather(w, t, i.a + 1, i.b > 0 and i.b - 1 or t.top - i.a - 1), t.call.closure.library)
end

function steps.CALL(w, t, i)
  local results = call(w, t, i)
  if not w.dead then set_registers(w, t, i.a, i.c - 1, results) end
end

local function finish(t, results)
  t.results, t.registers, t.cells = results, {}, {}
  return math.huge
end

function steps.TAILCALL(w, t, i) return finish(t, call(w, t, i)) end
function steps.RETURN(w, t, i) return finish(t, gather(w, t, i.a, i.b > 0 and i.b - 1 or t.top - i.a)) end
function steps.RETURN0(_, t) return finish(t, { n = 0 }) end
function steps.RETURN1(w, t, i) return finish(t, gather(w, t, i.a, 1)) end
function steps.VARARG(w, t, i) set_registers(w, t, i.a, i.c - 1, t.call.extra) end

local function loop_state(w, t, i)
  local value, limit, step = t.registers[i.a], t.registers[i.a + 1], t.registers[i.a + 2]
  if not choice.is_number(value) or not choice.is_number(limit) or type(step) ~= "number" or step == 0 then
    w:give_up("has a loop whose step depends on the row or the parameters, or whose ends are no numbers")
  end
  return value, limit, step, type(value) ~= "number" or type(limit) ~= "number"
end

-- A turn of a `for` loop that some rows may not take: the next instruction, who takes it, and where the others go.
local function turn_by_row(w, t, i, value, body, after)
  local _, limit, step = loop_state(w, t, i)
  t.registers[i.a] = value
  set(w, t, i.a + 3, value)
  return body, step > 0 and operations.less_equal(value, limit) or operations.less_equal(limit, value), after
end

function steps.FORPREP(w, t, i, pc)
  local first, limit, step, is_traced = loop_state(w, t, i)
  if is_traced then return turn_by_row(w, t, i, first, pc + 1, pc + i.bx + 2) end
  for value = first, limit, step do -- luacheck: ignore 512
    t.registers[i.a] = value
    return set(w, t, i.a + 3, value)
  end
  return pc + i.bx + 2
end

function steps.FORLOOP(w, t, i, pc)
  local last, limit, step, is_traced = loop_state(w, t, i)
  local value = last + step
  if is_traced then return turn_by_row(w, t, i, value, i.jump, pc + 1) end
  local wrapped = math.type(value) == "integer" and (value < last) == (step > 0)
  if wrapped or not (step > 0 and value <= limit or step < 0 and value >= limit) then return nil end
  t.registers[i.a] = value
  set(w, t, i.a + 3, value)
  return i.jump
end

function steps.TFORPREP(w, t, i, pc)
  steps.TBC(w, t, { a = i.a + 3 })
  return pc + i.bx + 1
end

function steps.TFORCALL(w, t, i)
  local results = w:call(get(w, t, i.a), gather(w, t, i.a + 1, 2))
  if not w.dead then set_registers(w, t, i.a + 4, i.c, results) end
end

function steps.TFORLOOP(w, t, i)
  local control = get(w, t, i.a + 4)
  if semantics.may_be_nil(control) then w:give_up("has a loop whose length depends on the row or the parameters") end
  if control == nil then return nil end
  set(w, t, i.a + 2, control)
  return i.jump
end

local function capture(w, t, register)
  if t.cells[register] then return t.cells[register] end
  local cell, contents = w:make()
  local cells = { [register] = cell }
  for other, open in pairs(t.cells) do cells[other] = open end
  contents[1], t.registers[register], t.cells = t.registers[register], nil, cells
  return cell
end

function steps.CLOSURE(w, t, i)
  local outer = t.call.closure
  local closure = { prototype = outer.prototype.children[i.bx + 1], upvalues = {}, library = outer.library }
  for k, wanted in ipairs(closure.prototype.captures) do
    closure.upvalues[k] = wanted.local_variable and capture(w, t, wanted.index) or outer.upvalues[wanted.index + 1]
  end
  local function stand_in() return closure end
  w.closures[stand_in] = closure
  set(w, t, i.a, stand_in)
end

return { steps = steps, tests = tests, on_jump = on_jump, most_registers = 255 }
