--- The options `panel` and `time`: which rows of a frame belong together, and in what order.
local columns = require "mayer.native.column"
local errors = require "mayer.base.errors"
local frame = require "mayer.data.frame"
local native = require "mayer.native.units"
local operations = require "mayer.native.operations"
local units = require "mayer.panels.units"

local panel = {}

---@class Panel
---@field data Frame
---@field unit string? the column that tells units apart; without it all rows are one
---@field time string? the column that orders a unit's rows; without it the frame's order holds
---@field ids userdata?
---@field times userdata?
---@field has_whole_times boolean? set once lags have checked that
---@field step number? its least step, once known
local Panel = {}
Panel.__index = Panel

local function column_of(data, option, name)
  if name == nil then return nil end
  if type(name) ~= "string" then errors.fail('%s must name one column, as in %s = "id"', option, option) end
  return frame.column(data, name)
end

---@param data Frame
---@param unit string?
---@param time string?
---@return Panel
function panel.new(data, unit, time)
  local self = { data = data, unit = unit, time = time, ids = column_of(data, "panel", unit),
    times = column_of(data, "time", time) }
  if self.times and self.times:is_text() then
    errors.fail("time must be a column of numbers or dates, but '%s' holds text (%s)", time, frame.why_text(data, time))
  end
  return setmetatable(self, Panel)
end

-- The rows that have a unit and a time, in order, or nil if that is all of them as they stand; and the units' starts.
local function arranged(self)
  if not self.starts then self.order, self.starts = native.arrange(frame.length(self.data), self.ids, self.times) end
  return self.order, self.starts
end

local function in_order(self, values)
  local order = arranged(self)
  return order and values:take(order) or values
end

--- The unit of a row of the data, as in 'firm = 3'; nil where there is but one.
---@param row integer
---@return string?
function Panel:unit_of(row)
  local id = self.ids and self.ids[row]
  return id and ("%s = %s"):format(self.unit, type(id) == "number" and ("%.15g"):format(id) or '"' .. id .. '"')
end

--- Checks that times are whole and distinct, as lags need.
function Panel:check_times()
  if not self.times or self.has_whole_times then return end
  local order, starts = arranged(self)
  local times = in_order(self, self.times)
  local function row_at(place) return math.tointeger(order and order[math.tointeger(place)] or place) end
  local broken = (1 - operations.equal(times % 1, 0)):which()[1]
  if broken then
    errors.fail("lags need whole times, but %s is %.15g in row %d", self.time, self.times[row_at(broken)],
      row_at(broken))
  end
  local twice = operations.equal(times, times:take(native.earlier(starts, nil, 1))):which()[1]
  if twice then
    local row, unit = row_at(twice), self:unit_of(row_at(twice))
    errors.fail("lags need distinct times, but rows %d and %d both have %s = %.15g%s", row_at(twice - 1), row,
      self.time, self.times[row], unit and " and " .. unit or "; if they are different units, give panel")
  end
  self.has_whole_times = true
end

-- Values that are in the units' order, in that of the data.
local function as_in_data(self, values)
  local order = arranged(self)
  local places = order and native.places(order, frame.length(self.data))
  return places and values:take(operations.ifelse(places, places, 0 / 0)) or values
end

local function earlier(self, values, times, lag)
  return as_in_data(self, in_order(self, values):take(native.earlier(select(2, arranged(self)), times, lag)))
end

--- A column's values `lag` periods earlier in the same unit.
---@param values userdata
---@param lag integer
---@return userdata
function Panel:lagged(values, lag)
  self:check_times()
  return earlier(self, values, self.times and in_order(self, self.times), lag)
end

--- The least step in time from a row to the next in its unit; NaN where no unit has two rows.
---@return number
function Panel:least_step()
  local times = in_order(self, self.times)
  return (times - times:take(native.earlier(select(2, arranged(self)), nil, 1))):min()
end

--- Raises an error if the times are spaced so that no row has this lag.
---@param lag integer
function Panel:check_spacing(lag)
  self:check_times()
  self.step = self.step or self.times and self:least_step()
  if self.step and self.step > math.abs(lag) then
    errors.fail("lags go by time, but %s moves in steps of at least %.15g, so no row has a lag of %d; "
      .. "count the periods in a column of their own, or leave out time", self.time, self.step, lag)
  end
end

--- A column's values in the row before, in the same unit, whatever its time.
---@param values userdata
---@return userdata
function Panel:previous(values) return earlier(self, values, nil, 1) end

--- For each row, how many rows it is past the last flagged one of its unit; or 0.
---@param flags userdata
---@return userdata
function Panel:steps_past(flags)
  local starts, steps = select(2, arranged(self)):list(), in_order(self, flags):list()
  for unit = 1, #starts - 1 do
    local last = starts[unit + 1] - 1
    while last >= starts[unit] and steps[last] == 0 do last = last - 1 end
    for place = starts[unit], starts[unit + 1] - 1 do steps[place] = math.max(place - last, 0) end
  end
  steps = as_in_data(self, columns.new(steps))
  return operations.ifelse(steps:is_missing(), 0, steps)
end

--- The units of some rows.
---@param kept userdata? their numbers in the data; all by default
---@param with_idle boolean? whether the other rows of their units are there too
---@return Units
function Panel:units(kept, with_idle)
  if not kept then
    local order, starts = arranged(self)
    return units.new(starts, order)
  end
  if not with_idle then
    local order, starts = native.arrange(#kept, self.ids and self.ids:take(kept), self.times and self.times:take(kept))
    return units.new(starts, order)
  end
  local order, starts = arranged(self)
  local places = in_order(self, native.places(kept, frame.length(self.data)))
  return units.new(starts, places, order or columns.sequence(#places)):without_idle_units()
end

return panel
