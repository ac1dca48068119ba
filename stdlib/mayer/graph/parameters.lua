--- Tables of named numbers, such as `{a = 1, beta = {0, 0}}`, and the flat lists that stand for them.
local dual = require "mayer.native.dual"
local errors = require "mayer.base.errors"
local graph = require "mayer.native.graph"
local lists = require "mayer.base.lists"
local zip = require("mayer.native.tables").zip

local parameters = {}

---@class Layout
---@field names string[] in natural order
---@field positions table<string, integer>
---@field paths any[][] each name's keys, from the outermost table
---@field flat boolean whether each name is a key of the outermost table
---@field indexed_paths any[][]? the keys that each name spells, once they have been needed
---@field indexed boolean whether some name looks like `beta[1]`

local deepest, most_nested_at_once = 8, 200

local function collect(what, source, prefix, path, found)
  if #path > deepest then errors.fail("%s nests lists more than %d deep", what, deepest) end
  for key, value in pairs(source) do
    if math.type(key) == "float" and prefix ~= "" then key = require("mayer.native.writer").format(key) end
    if type(key) ~= "string" and math.type(key) ~= "integer" then
      errors.fail("%s has the key %s, which is neither a name nor a position", what, tostring(key))
    end
    local name = prefix == "" and type(key) == "string" and key or ("%s[%s]"):format(prefix, key)
    local longer = lists.copy(path)
    longer[#path + 1] = key
    if type(value) == "table" then
      collect(what, value, name, longer, found)
    elseif type(value) == "number" or dual.is(value) or graph.is(value) then
      found[#found + 1] = { name = name, key = lists.natural_key(name), path = longer, value = value }
    else
      errors.fail("%s gives '%s' a %s, not a number", what, name, type(value))
    end
  end
  return found
end

--- The layout of these names, in this order. Without `paths`, each is a key of its own.
---@param names string[]
---@param paths any[][]?
---@return Layout
function parameters.layout(names, paths)
  local layout = { names = names, positions = zip(names, lists.range(#names)), paths = paths or {},
    flat = true, indexed = false }
  for i, name in ipairs(names) do
    if layout.positions[name] ~= i then errors.fail("two parameters are called '%s'", name) end
    layout.paths[i] = layout.paths[i] or { name }
    layout.flat = layout.flat and layout.paths[i][1] == name
    layout.indexed = layout.indexed or name:find("%[%d+%]$") ~= nil
  end
  return layout
end

-- Fits in a loop have the same names each time, and need not sort them again. One may have two tables of them.
local recent = { parameters.layout{}, parameters.layout{} }

local function flatten_like(layout, source)
  local values, count, positions = {}, 0, layout.positions
  for name, value in pairs(source) do
    if not positions[name] or type(value) ~= "number" then return nil end
    values[positions[name]], count = value, count + 1
  end
  return layout.flat and count == #layout.names and values
end

--- The layout of a table of named numbers, and its values in that order.
---@param source table
---@param what string names the table in errors
---@return Layout
---@return any[]
function parameters.flatten(source, what)
  if type(source) ~= "table" then
    errors.fail("%s must be a table of named numbers, such as { a = 1, b = 0 }, not %s", what, type(source))
  end
  for k = 1, #recent do
    local values = flatten_like(recent[k], source)
    if values then return recent[k], values end
  end
  local found, names, paths, values = collect(what, source, "", {}, {}), {}, {}, {}
  table.sort(found, function(a, b) return a.key < b.key end)
  for i, entry in ipairs(found) do names[i], paths[i], values[i] = entry.name, entry.path, entry.value end
  recent[1], recent[2] = parameters.layout(names, paths), recent[1]
  return recent[1], values
end

local function place(root, path, value)
  for depth = 1, #path - 1 do
    if type(root[path[depth]]) ~= "table" then root[path[depth]] = {} end
    root = root[path[depth]]
  end
  root[path[#path]] = value
end

local function indexed_path(name)
  local list, only = name:match("^([^[]+)%[(%d+)%]$")
  if list then return { list, math.tointeger(tonumber(only)) } end
  local stem, indices = name:match("^([^[]*)([][%d]*)$")
  local path = { stem ~= "" and stem or nil }
  for index in (indices or ""):gmatch("%[(%d+)%]") do path[#path + 1] = math.tointeger(tonumber(index)) end
  return #path > 0 and path or { name }
end

local function nest(layout, values)
  local nested, paths = {}, layout.indexed_paths or {}
  layout.indexed_paths = paths
  for i, name in ipairs(layout.names) do
    paths[i] = paths[i] or indexed_path(name)
    place(nested, paths[i], values[i])
  end
  return nested
end

--- The values by their flat names. `t.beta[1]` reaches `t["beta[1]"]` too.
---@param layout Layout
---@param values any[]
---@return table
function parameters.by_name(layout, values)
  local names = layout.names
  local named = zip(names, values)
  if not layout.indexed then return named end
  if #names <= most_nested_at_once then return setmetatable(named, { __index = nest(layout, values) }) end
  local kept, class = table.move(values, 1, #names, 1, {}), {}
  function class.__index(_, key)
    class.__index = nest(layout, kept)
    return class.__index[key]
  end
  return setmetatable(named, class)
end

--- The values in the shape of the table that was flattened. Flat names reach them too.
---@param layout Layout
---@param values any[]
---@return table
function parameters.shape(layout, values)
  if layout.flat then return parameters.by_name(layout, values) end
  local shaped = {}
  for i, path in ipairs(layout.paths) do place(shaped, path, values[i]) end
  return setmetatable(shaped, { __index = parameters.by_name(layout, values) })
end

--- The values of `given` in the layout's order, and `default` for the others. One number may stand for a whole list.
---@param layout Layout
---@param given table
---@param what string
---@param default number|number[]
---@return number[]
function parameters.fill(layout, given, what, default)
  local values = {}
  for i = 1, #layout.names do values[i] = type(default) == "table" and default[i] or default end
  local named, numbers = parameters.flatten(given, what)
  for k, name in ipairs(named.names) do
    local used = layout.positions[name]
    if numbers[k] ~= numbers[k] then errors.fail("%s gives '%s' no number (NaN)", what, name) end
    if used then values[used] = numbers[k] end
    for i, other in ipairs(used and name:find("%]$") and {} or layout.names) do
      if other:sub(1, #name + 1) == name .. "[" then values[i], used = numbers[k], true end
    end
    if not used and name == "[1]" then
      errors.fail("%s needs the parameters' names, as in %s = { %s = %g }", what, what, layout.names[1], numbers[k])
    end
    if not used then errors.unknown("parameter", name, layout.names) end
  end
  return values
end

--- Checks that starting values exist and are finite.
---@param layout Layout
---@param values any[]
function parameters.check_start(layout, values)
  if #values == 0 then errors.fail("start names no parameter") end
  for i = 1, #values do
    if type(values[i]) ~= "number" or values[i] - values[i] ~= 0 then
      errors.fail("the start of '%s' is %s, not a finite number", layout.names[i], tostring(values[i]))
    end
  end
end

return parameters
