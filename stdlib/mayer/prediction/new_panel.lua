--- The units of a frame on which a fit's model is to run. Where one of them goes on from a unit of the fit, the fit's
--- rows come first, as idle ones. A whole column has those, and then the frame's own.
local columns = require "mayer.native.column"
local errors = require "mayer.base.errors"
local frame = require "mayer.data.frame"
local operations = require "mayer.native.operations"
local panels = require "mayer.panels.panel"
local stack = require "mayer.data.stack"

local new_panel = {}

---@class NewPanel
---@field sample Sample the fit's
---@field data Frame
---@field is_own boolean whether those are the fit's data
---@field panel Panel over whole columns
---@field past userdata? the rows of the fit's data that come first
---@field length integer that of the frame
local NewPanel = {}
NewPanel.__index = NewPanel

--- The new data's column of this name, which must hold text just if the fit's did.
---@param data Frame
---@param name string
---@param fitted userdata
---@return userdata
function new_panel.column(data, name, fitted)
  local values = frame.find(data, name)
    or errors.fail("the new data need the column '%s', but they have %s", name,
    errors.list(errors.quoted(frame.names(data))))
  if values:is_text() ~= fitted:is_text() and values:count() > 0 then
    errors.fail("column '%s' holds %s", name, values:is_text()
      and ("text (%s), but the fit had numbers"):format(frame.why_text(data, name)) or "numbers, but the fit had text")
  end
  return values
end

-- The unit of each of the fit's rows, and of each new row, by one numbering.
local function unit_numbers(old, new)
  local before, after = frame.length(old.data), frame.length(new.data)
  local all = old.ids and stack{ old.ids, new.ids }:groups() or columns.sequence(before + after, 1, 0)
  return all:slice(1, before):list(), all:slice(before + 1, before + after):list()
end

-- By unit, the time at which its new rows begin, if that is after the last row that the fit used.
local function later_units(sample, new, old_units, new_units)
  local begins, times = {}, sample.panel.times:list()
  for row, time in ipairs(new.times:list()) do
    local unit = new_units[row]
    if unit == unit and time < (begins[unit] or math.huge) then begins[unit] = time end
  end
  for k = 1, sample.rows do
    local row = sample:row_number(k)
    if times[row] >= (begins[old_units[row]] or math.huge) then begins[old_units[row]] = nil end
  end
  return begins
end

-- Without times, a unit goes on from the fit's if it brings no response of its own.
local function unobserved_units(data, responses, new_units)
  local begins = {}
  for _, unit in ipairs(new_units) do
    if unit == unit then begins[unit] = math.huge end
  end
  for name in pairs(responses) do
    local values = frame.find(data, name)
    for _, row in ipairs(values and (1 - values:is_missing()):which():list() or {}) do
      if new_units[row] == new_units[row] then begins[new_units[row]] = nil end
    end
  end
  return begins
end

local function looks_back(sample, responses)
  for _, source in ipairs(sample.sources) do
    if source.lag and (sample.panel.time or responses[source.name]) then return true end
  end
  return sample.carries
end

-- A fit from a file has no rows to go on from, and to start afresh in their place would give other numbers.
local function check_fresh_start(sample, new, responses)
  local _, units = unit_numbers(new, new)
  local starts_early = {}
  for row, time in ipairs(new.times and new.times:list() or {}) do
    if units[row] == units[row] and time == time then
      starts_early[units[row]] = starts_early[units[row]] or time <= sample.earliest_end
    end
  end
  for _, is_early in pairs(starts_early) do
    if not is_early then
      errors.fail("to go on from the fit's rows needs the data, which a saved fit does not hold; give each unit's "
        .. "rows from its start, with %s at most %.15g", new.time, sample.earliest_end)
    end
  end
  if not new.time and next(unobserved_units(new.data, responses, units)) then
    errors.fail("to go on from the fit's rows needs the data, which a saved fit does not hold; give each unit's "
      .. "earlier rows too, with their responses")
  end
end

local function past_rows(sample, new, responses)
  local old, past = sample.panel, {}
  if frame.length(new.data) == 0 or not looks_back(sample, responses) then return nil end
  if sample.stands_in then return check_fresh_start(sample, new, responses) end
  local old_units, new_units = unit_numbers(old, new)
  local begins = old.time and later_units(sample, new, old_units, new_units)
    or unobserved_units(new.data, responses, new_units)
  for row, unit in ipairs(next(begins) and old_units or {}) do
    if begins[unit] and (old.time and old.times[row] or 0) < begins[unit] then past[#past + 1] = row end
  end
  return past[1] and columns.new(past)
end

local function with_past(self, new)
  local old, names, whole = self.sample.panel, {}, {}
  for _, name in pairs{ old.unit, old.time } do
    if not whole[name] then names[#names + 1] = name end
    whole[name] = stack{ frame.column(old.data, name):take(self.past), frame.column(self.data, name) }
  end
  return panels.new(frame.assemble(names, whole, { length = #self.past + self.length }), new.unit, new.time)
end

---@param sample Sample
---@param data Frame? the fit's own by default
---@param responses table<string, any> the names of the columns that the model determines
---@return NewPanel
function new_panel.new(sample, data, responses)
  local old = sample.panel
  local self = setmetatable({ sample = sample, data = data or sample.data, is_own = not data,
    length = frame.length(data or sample.data), panel = old }, NewPanel)
  if not old then self.panel = panels.new(self.data) end
  if not (old and data) then return self end
  for _, name in pairs{ old.unit, old.time } do new_panel.column(data, name, frame.column(old.data, name)) end
  self.panel = panels.new(data, old.unit, old.time)
  if old.has_whole_times then self.panel:check_times() end
  self.past = past_rows(sample, self.panel, responses)
  if self.past then self.panel = with_past(self, self.panel) end
  return self
end

--- A source's whole column. One that has no name gives the past rows their numbers.
---@param source Source
---@param values userdata the frame's, before any lag
---@return userdata
function NewPanel:whole(source, values)
  if self.past then
    local before = source.name and frame.column(self.sample.data, source.name):take(self.past) or self.past
    values = stack{ columns.relabel(before), columns.relabel(values) }
  end
  if not source.lag then return values end
  return self.sample.panel and self.panel:lagged(values, source.lag) or values:lag(source.lag)
end

--- The frame's part of a whole column.
---@param whole userdata
---@return userdata
function NewPanel:part(whole) return self.past and whole:slice(#self.past + 1, #whole) or whole end

--- 1 in the frame's rows that have no unit or no time, and else 0.
---@return userdata
function NewPanel:gaps()
  local gaps = columns.sequence(self.length, 0, 0)
  for _, values in pairs{ self.panel.ids, self.panel.times } do gaps = gaps + self:part(values):is_missing() end
  return gaps
end

--- What the engine wants as `bindings.units`, with some of the frame's rows in use and all others idle.
---@param sources { leaf: userdata, values: userdata }[] whole columns
---@param kept userdata? all by default
---@return fun(): userdata
function NewPanel:units(sources, kept)
  local made
  return function()
    local rows = self.past and (kept or columns.sequence(self.length)) + #self.past or kept
    made = made or self.panel:units(rows, true):for_engine(sources)
    return made
  end
end

--- A column over all the frame's rows, which is missing in those that are not kept.
---@param values userdata
---@param kept userdata?
---@return userdata
function NewPanel:spread(values, kept)
  if not kept then return values end
  local places = require("mayer.native.units").places(kept, self.length)
  return values:take(operations.ifelse(places, places, 0 / 0))
end

return new_panel
