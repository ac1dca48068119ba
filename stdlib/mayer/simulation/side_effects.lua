--- What a script's function can change outside itself: its upvalues, the globals, and the tables and matrices in them.
--- Replications that change these depend on each other, and cannot be shared out.
local inspect = require "mayer.native.inspect"
local matrices = require "mayer.native.matrix"
local mayer = require("mayer.base.public").namespace

local standard_files = { [io.stdout] = true, [io.stderr] = true, [io.stdin] = true }

-- Mayer's own objects have a name, and fill themselves in when they are read.
local function is_plain(t)
  local metatable = inspect.metatable(t)
  return t ~= mayer and t ~= _G.package and not (metatable and rawget(metatable, "__name"))
end

local function same(a, b) return rawequal(a, b) or a ~= a and b ~= b end

local function entries_of(value)
  local entries = {}
  if type(value) == "function" and not inspect.is_library(value) then
    for n = 1, 255 do
      local upvalue, name = inspect.upvalue(value, n)
      if not name then break end
      entries[n] = upvalue
    end
  elseif type(value) == "table" and is_plain(value) then
    for key, entry in next, value do entries[key] = entry end
  end
  return matrices.is(value) and value:list() or entries
end

local function includes(a, b)
  for key, entry in next, b do
    if not same(a[key], entry) then return false end
  end
  return true
end

--- Notes what `f` can reach. The result tells whether any of that has changed since, or is a file open to it.
---@param f any
---@return fun(): boolean
return function(f)
  local noted, waiting, has_file = {}, { f }, false
  if f ~= nil then noted[f] = entries_of(f) end
  while waiting[1] do
    local value = table.remove(waiting)
    local is_file = type(value) == "userdata" and io.type(value) == "file"
    has_file = has_file or is_file and not standard_files[value]
    for _, entry in next, noted[value] do
      local kind = type(entry)
      if (kind == "table" or kind == "function" or kind == "userdata") and not noted[entry] then
        waiting[#waiting + 1], noted[entry] = entry, entries_of(entry)
      end
    end
  end
  return function()
    for value, before in next, noted do
      local now = entries_of(value)
      if not (includes(now, before) and includes(before, now)) then return true end
    end
    return has_file
  end
end
