--- The functions that a trace does not enter: those of Lua's libraries, and Mayer's own in C. One that has no rule
--- here may have effects, or depend on more than its arguments, and so ends the trace.
local boundary = require "mayer.base.boundary"
local category = require "mayer.levels.category"
local choice = require "mayer.trace.choice"
local duals = require "mayer.native.dual"
local errors = require "mayer.base.errors"
local functions = require "mayer.numeric.functions"
local graph = require "mayer.native.graph"
local inspect = require "mayer.native.inspect"
local matrices = require "mayer.native.matrix"
local parameters = require "mayer.graph.parameters"
local public = require "mayer.base.public"
local semantics = require "mayer.trace.operators"

local library = {}

---@alias Rule fun(w: World, f: function, arguments: table, from_library: boolean?): table?

---@type table<function, Rule>
local rules = {}
local pack = table.pack

--- A function's name, for the note on why a model runs row by row.
---@param f function
---@return string
function library.name_of(f)
  for prefix, members in pairs{ [""] = _G, ["math."] = math, ["string."] = string, ["table."] = table,
    ["os."] = os or {}, ["io."] = io or {}, ["coroutine."] = coroutine or {} } do
    for name, member in next, members do
      if rawequal(member, f) and type(name) == "string" then return prefix .. name end
    end
  end
  return "a C function"
end

local function is_traced(value) return graph.is(duals.primal(value)) end

-- The rule that applies `rule` to each case of the arguments up to number `count`.
local function by_cases(rule, count)
  local function split(w, f, arguments, from_library)
    for k = 1, math.min(arguments.n, count or arguments.n) do
      if choice.is(arguments[k]) then
        return w:each_case(arguments[k], function(case)
          local narrowed = table.move(arguments, 1, arguments.n, 1, { n = arguments.n })
          narrowed[k] = case
          return split(w, f, narrowed, from_library)
        end)
      end
    end
    return rule(w, f, arguments, from_library)
  end
  return split
end

-- The value as the real function must see it. `takes_traced` says whether that knows traced values.
local function materialize(w, f, value, takes_traced, depth)
  local kind = type(value)
  if kind == "function" or choice.is(value) or value == w.row or depth > 8 or not takes_traced and is_traced(value) then
    w:give_up("passes %s something that depends on the row, or a function", library.name_of(f))
  end
  if kind ~= "table" then return value end
  local metatable, real = semantics.metatable(w, value), {}
  if metatable and (w.made[metatable] or not takes_traced) then w:give_up("passes %s an object", library.name_of(f)) end
  if not w.made[value] and takes_traced then return value end
  semantics.refuse_holes(w, value)
  for key, entry in next, w:contents(value) do real[key] = materialize(w, f, entry, takes_traced, depth + 1) end
  return setmetatable(real, metatable)
end

local function outcome(w, f, sure, done, ...)
  if done then return pack(...) end
  errors.pass_on_fatal((...))
  if not sure then w:give_up("calls %s in a way that cannot be traced", library.name_of(f)) end
  return w:trap()
end

local function native(takes_traced)
  return by_cases(function(w, f, arguments)
    local real, sure = {}, true
    for k = 1, arguments.n do
      real[k] = materialize(w, f, arguments[k], takes_traced, 0)
      sure = sure and not is_traced(real[k]) and type(real[k]) ~= "table"
    end
    return outcome(w, f, sure, pcall(f, table.unpack(real, 1, arguments.n)))
  end)
end

local plain, tracing = native(false), native(true)

local function adopt(rule, members, names)
  local chosen = names and {} or members
  for name in (names or ""):gmatch("%S+") do chosen[name] = members[name] end
  for _, f in pairs(chosen) do rules[f] = rule end
end

local stock = functions.stock_math
adopt(plain, stock, "modf tointeger type ult ldexp frexp")
adopt(plain, string, "byte char find format gsub len lower match rep reverse sub upper pack unpack packsize")
adopt(plain, utf8 or {}, "char codepoint len offset")
adopt(plain, table, "concat")
adopt(plain, { tostring, require })
adopt(plain, matrices)
adopt(plain, inspect.metatable(matrices.zeros(0)).__index, [[get shape copy t reshape slice row column take list rows
  diag scale hadamard kron sum trace norm is_finite solve inv pinv spd_inverse det logdet rank cond chol qr svd eigh]])
adopt(plain, require("mayer.native.column").sequence(0), "sum mean sd min max count median quantile list levels")
adopt(tracing, require "mayer.native.operations")
adopt(tracing, duals)
adopt(tracing, require "mayer.graph.stable_probability")
adopt(tracing, require "mayer.distributions.ranges", "check require")
adopt(plain, { (require "mayer.distributions.compiled") })
adopt(tracing, { (require "mayer.graph.from_formula") })
adopt(tracing, parameters, "flatten shape")
adopt(tracing, matrices, "from_numbers")

local function direct(w, f, arguments) return outcome(w, f, true, pcall(f, table.unpack(arguments, 1, arguments.n))) end

adopt(by_cases(direct), { graph.is, matrices.is, duals.is })
adopt(by_cases(direct), require "mayer.native.settings", "are_default")
rules[boundary.entry] = function(_, _, arguments) return arguments end

for name, rule in pairs(functions.math_rules) do
  local takes_two = name == "log" or name == "atan" or name == "fmod" or name == "pow"
  adopt(by_cases(function(w, f, arguments)
    local x, y = arguments[1], arguments[2]
    if type(x) ~= "userdata" and type(y) ~= "userdata" then return plain(w, f, arguments) end
    return w:call(rule, takes_two and y ~= nil and pack(x, y) or pack(x))
  end), stock, name)
end

local function extreme(w, f, arguments)
  if arguments.n == 0 then return w:trap() end
  local best = arguments[1]
  for k = 2, arguments.n do
    local low, high = best, arguments[k]
    if f == stock.min then low, high = high, low end
    local beaten = semantics.order(w, "__lt", low, high)
    if w.dead then return nil end
    best = choice.merge(choice.truth(beaten), arguments[k], best)
  end
  return pack(best)
end

adopt(extreme, stock, "min max")
adopt(function(w) return w:trap() end, { error, errors.fail, errors.unknown })

-- The library's own code sees a traced value for what it is. To a model, it is a number.
rules[type] = by_cases(function(w, f, arguments, from_library)
  return not from_library and graph.is(arguments[1]) and pack("number") or direct(w, f, arguments)
end)

rules[tonumber] = by_cases(function(w, f, arguments)
  return arguments.n == 1 and graph.is(arguments[1]) and arguments or plain(w, f, arguments)
end)

rules[rawequal] = function(w, f, arguments, from_library)
  return from_library and by_cases(direct)(w, f, arguments)
    or pack(semantics.equal(w, arguments[1], arguments[2], true))
end

rules[assert] = function(w, _, arguments)
  w:map_cases(choice.boolean(choice.truth(arguments[1])), function(holds) return holds or w:trap() end)
  return arguments
end

rules[select] = by_cases(function(w, f, arguments)
  if is_traced(arguments[1]) then w:give_up("selects by a number of the row") end
  return direct(w, f, arguments)
end, 1)

rules[table.pack] = function(w, _, arguments)
  local object, contents = w:make()
  table.move(arguments, 1, arguments.n, 1, contents).n = arguments.n
  semantics.note_holes(w, object, 1, arguments.n)
  return pack(object)
end

rules[getmetatable] = by_cases(function(w, f, arguments, from_library)
  local value = arguments[1]
  if graph.is(value) and not from_library then return pack(nil) end
  if type(value) ~= "table" or not w.made[value] then return direct(w, f, arguments) end
  return pack(semantics.handler(w, value, "__metatable") or w.metatables[value])
end)

rules[setmetatable] = by_cases(function(w, _, arguments)
  local object, metatable = arguments[1], arguments[2]
  if type(object) ~= "table" or type(metatable) ~= "table" or w.made[object] ~= w.path or w.metatables[object] then
    w:give_up("sets the metatable of a table that it has not just made")
  end
  w.metatables[object] = metatable
  return pack(object)
end)

rules[boundary.stock_setmetatable] = rules[setmetatable]

-- A rule for functions of a plain table and then of arguments that are the same in every row.
local function on_table(rule, count)
  return by_cases(function(w, f, arguments)
    if type(arguments[1]) ~= "table" or arguments[1] == w.row then
      w:give_up("passes %s no plain table", library.name_of(f))
    end
    return rule(w, f, arguments, arguments[1])
  end, count)
end

local function check_list(w, f, object, ...)
  local traced = false
  for k = 1, select("#", ...) do traced = traced or is_traced((select(k, ...))) or choice.is((select(k, ...))) end
  if traced or semantics.metatable(w, object) then
    w:give_up("calls %s in a way that cannot be traced", library.name_of(f))
  end
end

rules[rawget] = on_table(function(w, _, arguments, object)
  return pack(semantics.raw_index(w, object, arguments[2]))
end)
rules[rawlen] = on_table(function(w, _, _, object) return pack(semantics.raw_length(w, object)) end)

rules[table.unpack] = on_table(function(w, f, arguments, object)
  check_list(w, f, object, arguments[2], arguments[3])
  return direct(w, f, pack(w:contents(object), arguments[2], arguments[3] or semantics.raw_length(w, object)))
end)

local function change_list(w, f, arguments, object)
  check_list(w, f, object, (f == table.remove or arguments.n > 2) and arguments[2] or nil)
  local length = semantics.raw_length(w, object)
  local results = direct(w, f, pack(semantics.own_contents(w, object), table.unpack(arguments, 2, arguments.n)))
  if results and arguments.n > 2 then semantics.note_holes(w, object, 1, length) end
  return results
end

adopt(on_table(change_list, 1), table, "insert remove")

rules[table.move] = on_table(function(w, f, arguments, object)
  local target = arguments[5] or object
  local contents = semantics.own_contents(w, target)
  check_list(w, f, object, arguments[2], arguments[3], arguments[4])
  check_list(w, f, target)
  if not direct(w, f, pack(w:contents(object), arguments[2], arguments[3], arguments[4], contents)) then return nil end
  local first, last, to = math.tointeger(arguments[2]), math.tointeger(arguments[3]), math.tointeger(arguments[4])
  semantics.note_holes(w, target, to, to + last - first)
  return pack(target)
end)

local next_in_list = ipairs{}

rules[ipairs] = by_cases(function(w, _, arguments)
  if arguments[1] == nil then return w:trap() end
  return pack(next_in_list, arguments[1], 0)
end)

rules[next_in_list] = function(w, _, arguments)
  if math.type(arguments[2]) ~= "integer" then
    w:give_up("has a loop whose length depends on the row or the parameters")
  end
  local value = semantics.index(w, arguments[1], arguments[2] + 1)
  if semantics.may_be_nil(value) then w:give_up("makes a list whose length depends on the row") end
  return value == nil and pack(nil) or pack(arguments[2] + 1, value)
end

-- The contents of a table that the function made are copied as it runs, so its keys are listed at the start.
local function keys_of(w, object)
  local keys = {}
  for key, value in pairs(w:contents(object)) do
    if semantics.may_be_nil(value) then w:give_up("makes a table whose keys depend on the row") end
    keys[#keys + 1] = key
  end
  return keys
end

local function next_listed() end

rules[next_listed] = function(w, _, arguments)
  local walk = arguments[1]
  if is_traced(arguments[2]) or choice.is(arguments[2]) then w:give_up("has a loop whose length depends on the row") end
  for k = (arguments[2] == nil and 0 or walk.places[arguments[2]]) + 1, #walk.keys do
    local value = rawget(w:contents(walk.object), walk.keys[k])
    if semantics.may_be_nil(value) then w:give_up("makes a table whose keys depend on the row") end
    if value ~= nil then return pack(walk.keys[k], value) end
  end
  return pack(nil)
end

rules[pairs] = on_table(function(w, _, _, object)
  local handler = semantics.handler(w, object, "__pairs")
  if handler then return w:call(handler, pack(object)) end
  local walk = { object = object, keys = keys_of(w, object), places = {} }
  for k, key in ipairs(walk.keys) do walk.places[key] = k end
  return pack(next_listed, walk, nil)
end)

rules[next] = on_table(function(w, f, arguments, object)
  if w.made[object] and arguments[2] ~= nil or is_traced(arguments[2]) then w:give_up("walks a table with next") end
  if w.made[object] then keys_of(w, object) end
  return direct(w, f, pack(w:contents(object), arguments[2]))
end)

rules[category.effect] = function(w, _, arguments)
  local p, r, term = table.unpack(arguments)
  local is_plain = type(p) == "table" and not choice.is(p) and rawequal(r, w.row) and not choice.is(term)
  if not is_plain then return w:call(category.plain_effect, arguments) end
  term = category.as_fitted(w.study, term)
  local value = w:insist(category.gathered_effect, w.study, w:contents(p), term)
  return value and pack(value) or w:call(category.plain_effect, pack(p, r, term))
end

rules[category.index] = function(w, _, arguments)
  w.study.run.has_linear_index = true
  return arguments
end

local constructs = { "root", "integral", "total", "logsoftmax", "missing" }

--- The rule for a function, or nil if the trace must enter it.
---@param f function
---@return Rule?
function library.rule_for(f)
  if rules[f] then return rules[f] end
  if functions.pure[f] then return tracing end
  for _, name in ipairs(constructs) do
    if rawget(public.namespace, name) == f and inspect.is_library(f) then
      return require("mayer.trace.constructs")[name]
    end
  end
  for _, hosted in pairs(inspect.host_functions()) do
    if hosted == f then return tracing end
  end
  return nil
end

return library
