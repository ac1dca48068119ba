--- No hook interrupts a C function, and some of Lua's can be made to loop for years. For a sandbox, these
--- versions route any long loop through Lua code, and leave the results to the originals.
-- luacheck: globals string table
local loops = { find = string.find }

local find, gsub, rep, byte, tointeger = string.find, string.gsub, string.rep, string.byte, math.tointeger
local move, sort, unpack = table.move, table.sort, table.unpack

local MOST_STEPS, MOST_ENTRIES = 1e8, 1 << 20

local function as_text(value) return type(value) == "number" and value .. "" or value end

local function first_position(text, init)
  init = tointeger(tonumber(init) or 1) or 1
  if init < 0 then init = #text + init + 1 end
  return init < 1 and 1 or init
end

local function rehearse_plain(text, word, first)
  for position = first, #text - #word + 1 do
    local length = 0
    while length < #word and byte(text, position + length) == byte(word, length + 1) do length = length + 1 end
    if length == #word then return end
  end
end

-- The start, each repeat, each %b and each back-reference can multiply the steps by the length of the text.
local function rehearse_if_long(kind, text, pattern, init, plain)
  if type(text) ~= "string" or type(pattern) ~= "string" then return end
  plain = kind == "find" and (plain or not find(pattern, "[%^$*+?.([%%-]"))
  local factors = plain and 1 or 1 + select(2, gsub(pattern, "[*+?-]", "")) + select(2, gsub(pattern, "%%[b%d]", ""))
  if #pattern * (#text + 1) ^ factors <= MOST_STEPS then return end
  local first = kind == "gsub" and 1 or first_position(text, init)
  if plain then return rehearse_plain(text, pattern, first) end
  require("mayer.host.pattern_budget")(kind, text, pattern, first)
end

local function watched_list(list)
  return setmetatable({}, {
    __index = function(_, key) return list[key] end,
    __newindex = function(_, key, value) list[key] = value end,
    __len = function() return #list end,
  })
end

-- A metatable can invent entries, and a sparse table can have a vast length.
local function watched_if_long(list)
  local long = getmetatable(list) ~= nil and type(list) ~= "string" or type(list) == "table" and #list > MOST_ENTRIES
  return long and watched_list(list) or list
end

local function watch_strings()
  for _, kind in ipairs{ "find", "match", "gmatch", "gsub" } do
    local search = string[kind]
    string[kind] = function(text, pattern, ...)
      rehearse_if_long(kind, as_text(text), as_text(pattern), ...)
      return search(text, pattern, ...)
    end
  end

  function string.rep(text, count, separator)
    if text == "" and (separator or "") == "" and tointeger(tonumber(count) or 0.5) then return "" end
    return rep(text, count, separator)
  end
end

local function watch_tables()
  for _, name in ipairs{ "insert", "remove", "concat" } do
    local original = table[name]
    table[name] = function(list, ...) return original(watched_if_long(list), ...) end
  end

  function table.unpack(list, ...) return unpack(getmetatable(list) ~= nil and watched_list(list) or list, ...) end

  function table.sort(list, before)
    sort(watched_if_long(list), before and function(a, b) return before(a, b) end or function(a, b) return a < b end)
  end

  function table.move(source, first, last, to, target)
    if target == nil then target = source end
    local from = watched_list(source)
    move(from, first, last, to, rawequal(source, target) and from or watched_list(target))
    return target
  end
end

--- Replaces the functions of the string and table libraries that need it.
function loops.watch()
  watch_strings()
  watch_tables()
end

return loops
