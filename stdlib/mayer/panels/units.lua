--- The rows of a fit, unit by unit and in order of time, as the engine takes them where a model ties rows together.
--- Besides the rows in use there may be idle ones, which carry a recursion on but add nothing to any sum.
local columns = require "mayer.native.column"
local native = require "mayer.native.units"
local operations = require "mayer.native.operations"

local units = {}

---@class Units
---@field starts userdata each unit's first position, and last the position past the end
---@field places userdata? each position's number among the rows in use, or 0; nil where that is the position itself
---@field rows userdata? each position's row in the data, where some are idle
---@field count integer
---@field length integer the number of positions
local Units = {}
Units.__index = Units

---@param starts userdata
---@param places userdata?
---@param rows userdata?
---@return Units
function units.new(starts, places, rows)
  return setmetatable({ starts = starts, places = places, rows = rows, count = #starts - 1,
    length = math.tointeger(starts[#starts]) - 1 }, Units)
end

--- The number of each position's unit.
---@return userdata
function Units:owners() return (select(3, native.expand(self.starts, columns.sequence(self.count)))) end

--- The position of each row in use; nil where that is its own number.
---@return userdata?
function Units:positions()
  if not self.places then return nil end
  local used = self.places:which()
  return used:take(native.places(self.places:take(used), #used))
end

--- The number of the unit of each row in use.
---@return userdata
function Units:numbers()
  self.known_numbers = self.known_numbers or self.places and self:owners():take(self:positions()) or self:owners()
  return self.known_numbers
end

--- One row in use of each unit: its first.
---@return userdata
function Units:first_rows()
  if not self.places then return self.starts:slice(1, self.count) end
  local used = self.places:which()
  local owners = self:owners():take(used)
  return self.places:take(used):take((1 - operations.equal(owners, owners:lag(1))):which())
end

--- The first row in use whose value is not that of its unit's first row.
---@param values userdata over the rows in use
---@return integer?
function Units:first_varying(values)
  return math.tointeger((1 - operations.equal(values, values:take(self:first_rows():take(self:numbers())))):which()[1])
end

local function at_positions(self, positions, starts)
  local places, rows = self.places and self.places:take(positions) or positions, self.rows and self.rows:take(positions)
  if not rows then return units.new(starts), places end
  local used = places:which()
  return units.new(starts, native.places(used, #places), rows), places:take(used)
end

--- Some units, which may repeat, and the numbers of their rows among those in use.
---@param chosen userdata
---@return Units
---@return userdata
function Units:take(chosen) return at_positions(self, native.expand(self.starts, chosen)) end

--- The same for about `length` positions: units spread over the rest, or the beginning of one that is too long.
---@param length integer
---@return Units
---@return userdata
function Units:thinned(length)
  local spacing = self.length // length + (math.sqrt(5) - 1) / 2
  if self.count < 2 * spacing then
    local first = math.min(length, math.tointeger(self.starts[2]) - 1)
    if self.count == 1 then return at_positions(self, columns.sequence(first), columns.new{ 1, first + 1 }) end
    spacing = math.max(self.count / 2 - 0.25, 1)
  end
  return self:take(operations.floor(columns.sequence((self.count - 1) // spacing // 1 + 1 | 0, 1, spacing)))
end

--- Without the units that have no row in use.
---@return Units
function Units:without_idle_units()
  if not self.rows then return self end
  local chosen = columns.new((select(2, self:numbers():groups())))
  if #chosen == self.count then return self end
  local positions, starts = native.expand(self.starts, chosen)
  return units.new(starts, self.places:take(positions), self.rows:take(positions))
end

local function as_numbers(column) return column:is_text() and columns.relabel(column) or column end

--- What the engine's passes want as `bindings.units`.
---@param sources Source[] which give a column's values in idle rows
---@return userdata
function Units:for_engine(sources)
  local arranged = setmetatable({}, { __mode = "k" })
  local function arrange(leaf, column)
    if not self.places then return column end
    if not self.rows then return column:take(self.places) end
    local values = as_numbers(column:take(operations.ifelse(self.places, self.places, 0 / 0)))
    for _, source in ipairs(sources) do
      if source.leaf == leaf then
        return operations.ifelse(self.places, values, as_numbers(source.values:take(self.rows)))
      end
    end
    return values
  end
  return native.new(self.starts, self.places, function(leaf, column)
    arranged[column] = arranged[column] or arrange(leaf, column)
    return arranged[column]
  end)
end

return units
