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
---@field known table<Source, Source> the fit's sources that have been read, with their whole columns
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

-- The name of the unit of each of some rows.
local function ids_at(panel, rows) return panel.ids and panel.ids:take(rows):list() or { "all" } end

-- By unit, the time at which the new rows begin. Without times, only the units that bring no response are there.
local function beginnings(new, responses)
  local units, begins = new:units(), {}
  local first = units:first_rows()
  local times = new.times and new.times:take(first):list()
  if units.count > 0 then
    for k, id in ipairs(ids_at(new, first)) do begins[id] = times and times[k] or math.huge end
  end
  if times then return begins end
  for name in pairs(responses) do
    local values = frame.find(new.data, name)
    local observed = values and (1 - values:is_missing()):which()
    if observed and #observed > 0 then
      for _, id in ipairs(new.ids and select(2, new.ids:take(observed):groups()) or { "all" }) do begins[id] = nil end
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
local function check_fresh_start(sample, begins)
  for _, time in pairs(begins) do
    if time == math.huge or time > sample.earliest_end then
      errors.fail("to go on from the fit's rows needs the data, which a saved fit does not hold; give each unit's %s",
        sample.panel.time and ("rows from its start, with %s at most %.15g"):format(sample.panel.time,
          sample.earliest_end)
        or "earlier rows too, with their responses")
    end
  end
end

-- Takes out the units whose new rows begin no later than the last row that the fit used.
local function drop_overlaps(sample, begins)
  local used = sample.panel:units(sample.kept)
  local last = used.starts:slice(2) - 1
  for _, numbers in ipairs{ used.places or false, sample.kept or false } do
    last = numbers and numbers:take(last) or last
  end
  local times = sample.panel.times:take(last):list()
  for k, id in ipairs(ids_at(sample.panel, last)) do
    if begins[id] and begins[id] <= times[k] then begins[id] = nil end
  end
end

local function past_rows(sample, new, responses)
  local old, chosen, ends = sample.panel, {}, {}
  if frame.length(new.data) == 0 or not looks_back(sample, responses) then return nil end
  local begins, all = beginnings(new, responses), old:units()
  if sample.stands_in then return check_fresh_start(sample, begins) end
  if old.time then drop_overlaps(sample, begins) end
  if next(begins) then
    for k, id in ipairs(ids_at(old, all:first_rows())) do
      if begins[id] then chosen[#chosen + 1], ends[#chosen + 1] = k, begins[id] end
    end
  end
  if not chosen[1] then return nil end
  local units, rows = all:take(columns.new(chosen))
  if old.time then
    rows = rows:take(operations.less(old.times:take(rows), columns.new(ends):take(units:owners())):which())
  end
  return #rows > 0 and rows or nil
end

-- Two columns end to end. Text becomes its codes.
local function joined(first, second)
  local places = columns.sequence(#first + #second)
  local is_second = operations.above(places, #first)
  return operations.ifelse(is_second, columns.relabel(second):take(operations.max(places - #first, 1)),
    columns.relabel(first):take(operations.min(places, #first)))
end

local function with_past(self, new)
  local old, names, whole = self.sample.panel, {}, {}
  for _, name in pairs{ old.unit, old.time } do
    if not whole[name] then names[#names + 1] = name end
    local before, after = frame.column(old.data, name):take(self.past), frame.column(self.data, name)
    whole[name] = before:is_text() and stack{ before, after } or joined(before, after)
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
    length = frame.length(data or sample.data), panel = old, known = {} }, NewPanel)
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
    local own = source.level_use and source.values or source.name and frame.column(self.sample.data, source.name)
    local before = own and own:take(self.past) or self.past
    values = joined(before, values)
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
    if made then return made end
    local rows = self.past and (kept or columns.sequence(self.length)) + #self.past or kept
    local units = not kept and self.all_in_use or self.panel:units(rows, true)
    self.all_in_use, made = not kept and units or self.all_in_use, units:for_engine(sources)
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
