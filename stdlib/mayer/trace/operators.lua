--- Lua's operators on values that depend on the row. Where Lua would raise an error, the rows are trapped.
local choice = require "mayer.trace.choice"
local duals = require "mayer.native.dual"
local graph = require "mayer.native.graph"
local growth_power = require "mayer.graph.growth_power"
local inspect = require "mayer.native.inspect"
local operations = require "mayer.native.operations"

local semantics = {}

local is_choice, is_node, is_number = choice.is, graph.is, choice.is_number
local most_keys = 5000

-- Types whose C metamethods depend on their operands alone.
local pure_types = { ["traced value"] = true, dual = true, column = true, ["mayer.matrix"] = true }

--- A value's metatable, or nil.
---@param w World
---@param value any
---@return table?
function semantics.metatable(w, value)
  if type(value) == "table" and w.made[value] then return w.metatables[value] end
  return inspect.metatable(value)
end

--- A value's metamethod, or nil.
---@param w World
---@param value any
---@param event string
---@return any
function semantics.handler(w, value, event)
  local metatable = semantics.metatable(w, value)
  local found = metatable and rawget(w:contents(metatable), event)
  if is_choice(found) then w:give_up("changes a metatable in some rows") end
  return found
end

local handler = semantics.handler

local function is_pure(value) return type(value) == "userdata" and pure_types[getmetatable(value)] end

local function call(w, f, ...)
  local results = w:call(f, table.pack(...))
  if not w.dead then return results[1] end
  return nil
end

-- Runs Lua's own operator, which can call nothing of the user's.
local function attempt(w, operator, a, b)
  local done, result = pcall(operator, a, b)
  if done then return result end
  require("mayer.base.errors").pass_on_fatal(result)
  return w:trap()
end

local function plain_index(object, key) return object[key] end

-- A traced key picks the entry that it equals, if there is one.
local function entry_by_number(w, contents, key)
  local keys, value = {}, nil
  for other in next, contents do keys[#keys + 1] = type(other) == "number" and other or nil end
  if #keys > most_keys then w:give_up("looks a number of the row up among more than %d keys", most_keys) end
  table.sort(keys)
  w:spend(#keys)
  for i = #keys, 1, -1 do value = choice.merge(operations.equal(key, keys[i]), rawget(contents, keys[i]), value) end
  return value
end

local function through_metatable(w, object, key)
  local found = handler(w, object, "__index")
  if found == nil and type(object) ~= "table" then return w:trap() end
  if type(found) == "function" then return call(w, found, object, key) end
  if found == nil then return nil end
  w:spend(1)
  return semantics.index(w, found, key)
end

--- object[key] without metamethods
---@param w World
---@param object table
---@param key any
---@return any
function semantics.raw_index(w, object, key)
  if object == w.row then w:give_up("looks into the row without naming a column") end
  if duals.is(key) then w:give_up("uses a dual number as a key") end
  if is_node(key) then return entry_by_number(w, w:contents(object), key) end
  return rawget(w:contents(object), key)
end

--- object[key]
---@param w World
---@param object any
---@param key any
---@return any
function semantics.index(w, object, key)
  if is_choice(object) then return w:map_cases(object, function(case) return semantics.index(w, case, key) end) end
  if is_choice(key) then return w:map_cases(key, function(case) return semantics.index(w, object, case) end) end
  if rawequal(object, w.row) then return w:column(key) end
  if rawequal(object, require("mayer.base.public").namespace) and type(key) == "string" then return object[key] end
  if is_pure(object) then
    if is_node(key) then w:give_up("indexes a %s by a number of the row", getmetatable(object)) end
    return attempt(w, plain_index, object, key)
  end
  if type(object) ~= "table" then return through_metatable(w, object, key) end
  local value = semantics.raw_index(w, object, key)
  if value ~= nil and not is_choice(value) or handler(w, object, "__index") == nil then return value end
  return w:map_cases(value, function(case)
    if case ~= nil then return case end
    return through_metatable(w, object, key)
  end)
end

--- The contents of a table that the function made, to be changed.
---@param w World
---@param object any
---@param key any
---@return table
function semantics.own_contents(w, object, key)
  if rawequal(object, _G) then w:give_up("assigns to the global '%s'; declare it local", tostring(key)) end
  if type(object) ~= "table" or not w.made[object] then w:give_up("changes a table that it did not make") end
  if type(key) == "userdata" then w:give_up("stores under a key that depends on the row") end
  return w:writable(object)
end

--- object[key] = value
---@param w World
---@param object any
---@param key any
---@param value any
function semantics.assign(w, object, key, value)
  if is_choice(object) then return w:map_cases(object, function(case) semantics.assign(w, case, key, value) end) end
  if is_choice(key) then return w:map_cases(key, function(case) semantics.assign(w, object, case, value) end) end
  if handler(w, object, "__newindex") ~= nil then w:give_up("assigns through a __newindex metamethod") end
  if type(object) ~= "table" or key == nil or type(key) == "number" and key ~= key then return w:trap() end
  semantics.own_contents(w, object, key)[key] = value
  local place = type(key) == "number" and math.tointeger(key)
  if place then semantics.note_holes(w, object, place, place) end
end

local operators = {
  __add = function(a, b) return a + b end, __sub = function(a, b) return a - b end,
  __mul = function(a, b) return a * b end, __div = function(a, b) return a / b end,
  __mod = function(a, b) return a % b end, __pow = function(a, b) return a ^ b end,
  __idiv = function(a, b) return a // b end, __unm = function(a) return -a end,
  __band = function(a, b) return a & b end, __bor = function(a, b) return a | b end,
  __bxor = function(a, b) return a ~ b end, __bnot = function(a) return ~a end,
  __shl = function(a, b) return a << b end, __shr = function(a, b) return a >> b end,
  __concat = function(a, b) return a .. b end,
}

local function is_simple(value) return type(value) == "number" or type(value) == "string" or is_pure(value) end

local keeps_integers = { add = true, sub = true, mul = true, mod = true, neg = true, square = true }

-- Whether plain Lua might hold this value as an integer, as it does the result of math.floor.
local function may_be_integer(value, depth)
  local operation, a, b, c = graph.inspect(value)
  if not operation then return value == nil or value % 1 == 0 end
  if operation == "floor" or operation == "ceil" or depth == 0 then return true end
  if operation == "ifelse" then return may_be_integer(b, depth - 1) or may_be_integer(c, depth - 1) end
  return keeps_integers[operation] and may_be_integer(a, depth - 1) and may_be_integer(b, depth - 1)
end

-- Integers wrap around where floats round, which matters in the likes of a hash.
local function may_wrap(a, b)
  return math.type(a) == "integer" and math.abs(a) > 1 << 20 and is_node(b) and may_be_integer(b, 8)
end

--- An arithmetic, bitwise or concatenation operator, named by its metamethod.
---@param w World
---@param event string
---@param a any
---@param b any
---@return any
function semantics.operate(w, event, a, b)
  if is_choice(a) then return w:map_cases(a, function(case) return semantics.operate(w, event, case, b) end) end
  if is_choice(b) then return w:map_cases(b, function(case) return semantics.operate(w, event, a, case) end) end
  if is_simple(a) and is_simple(b) then
    local traced = is_node(a) and a or is_node(b) and b
    if traced and not handler(w, traced, event) then
      w:give_up(event == "__concat" and "turns a number of the row into text"
        or "uses a bitwise operator on a number of the row")
    end
    if traced and (getmetatable(a) == "column" or getmetatable(b) == "column") then
      w:give_up("works on a whole column")
    end
    if event == "__mul" and (may_wrap(a, b) or may_wrap(b, a)) then w:give_up("multiplies large integers") end
    if event == "__pow" and is_node(a) and is_node(b) then return growth_power(a, b) end
    return attempt(w, operators[event], a, b)
  end
  local found = not is_simple(a) and handler(w, a, event) or not is_simple(b) and handler(w, b, event)
  if not found then return w:trap() end
  return call(w, found, a, b)
end

--- #value
---@param w World
---@param value any
---@return any
function semantics.length(w, value)
  if is_choice(value) then return w:map_cases(value, function(case) return semantics.length(w, case) end) end
  if type(value) == "string" or is_pure(value) then return attempt(w, function() return #value end) end
  local found = handler(w, value, "__len")
  if found then return call(w, found, value) end
  if type(value) ~= "table" then return w:trap() end
  return semantics.raw_length(w, value)
end

local function is_nil(value) return value == nil end

--- Whether a value is nil in some rows and not in others.
---@param value any
---@return boolean
function semantics.may_be_nil(value) return is_choice(value) and not value.text and choice.where(value, is_nil) ~= 0 end

local function follows_hole(contents, key)
  if math.type(key) ~= "integer" or key < 2 or contents[key] == nil then return false end
  return contents[key - 1] == nil or semantics.may_be_nil(contents[key - 1])
end

--- To be called when entries `first` to `last` of a table that the function made have been written.
---@param w World
---@param object table
---@param first integer
---@param last integer
function semantics.note_holes(w, object, first, last)
  local contents = w:contents(object)
  for key = first, last do
    if follows_hole(contents, key) or follows_hole(contents, key + 1) then w.holed[object] = true end
  end
end

--- Ends the trace if a list has a hole. Its length then depends on how Lua has laid it out, which a copy loses.
---@param w World
---@param object table
function semantics.refuse_holes(w, object)
  if not w.holed[object] then return end
  local contents = w:contents(object)
  for key in next, contents do
    if follows_hole(contents, key) then w:give_up("takes the length of a list that has a nil in it") end
  end
  w:spend(rawlen(contents) // 8)
end

--- A table's length without metamethods.
---@param w World
---@param object table
---@return integer
function semantics.raw_length(w, object)
  semantics.refuse_holes(w, object)
  local contents = w:contents(object)
  if semantics.may_be_nil(rawget(contents, rawlen(contents))) then
    w:give_up("makes a list whose length depends on the row")
  end
  return rawlen(contents)
end

--- a == b
---@param w World
---@param a any
---@param b any
---@param raw boolean? without metamethods
---@return boolean|Choice
function semantics.equal(w, a, b, raw)
  if is_choice(b) and not is_choice(a) then a, b = b, a end
  if is_choice(a) and a.text and not is_choice(b) then
    return a.text.code_of[b] ~= nil and choice.boolean(operations.equal(a.text.codes, a.text.code_of[b]))
  end
  if is_choice(a) then return w:map_cases(a, function(case) return semantics.equal(w, case, b, raw) end) end
  a, b = duals.primal(a), duals.primal(b)
  if is_node(a) or is_node(b) then return is_number(a) and is_number(b) and choice.boolean(operations.equal(a, b)) end
  if raw or rawequal(a, b) or type(a) ~= type(b) or type(a) ~= "table" and type(a) ~= "userdata" then
    return rawequal(a, b)
  end
  if is_pure(a) and is_pure(b) then return a == b end
  local found = handler(w, a, "__eq") or handler(w, b, "__eq")
  return found ~= nil and choice.boolean(choice.truth(call(w, found, a, b)))
end

local orders = {
  __lt = { traced = operations.less, plain = function(a, b) return a < b end },
  __le = { traced = operations.less_equal, plain = function(a, b) return a <= b end },
}

--- a < b or a <= b, named by its metamethod.
---@param w World
---@param event "__lt"|"__le"
---@param a any
---@param b any
---@return boolean|Choice
function semantics.order(w, event, a, b)
  if is_choice(a) then return w:map_cases(a, function(case) return semantics.order(w, event, case, b) end) end
  if is_choice(b) then return w:map_cases(b, function(case) return semantics.order(w, event, a, case) end) end
  a, b = duals.primal(a), duals.primal(b)
  if type(a) == type(b) and (type(a) == "number" or type(a) == "string") then return orders[event].plain(a, b) end
  if is_number(a) and is_number(b) then return choice.boolean(orders[event].traced(a, b)) end
  local found = not is_node(a) and handler(w, a, event) or not is_node(b) and handler(w, b, event)
  if not found and (type(a) == "table" or type(b) == "table") then
    w:give_up("orders tables without a metamethod for it")
  end
  if not found then return w:trap() end
  return choice.boolean(choice.truth(call(w, found, a, b)))
end

return semantics
