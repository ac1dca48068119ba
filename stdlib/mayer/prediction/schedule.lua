--- New rows for a model with differential equations. A column that they lack is that of their unit in the fit's data,
--- so the unit's own rows join them, with its doses and the changes in its columns.
local columns = require "mayer.native.column"
local errors = require "mayer.base.errors"
local frame = require "mayer.data.frame"
local new_panel = require "mayer.prediction.new_panel"
local new_rows = require "mayer.prediction.new_rows"
local operations = require "mayer.native.operations"
local stack = require "mayer.data.stack"

local schedule = {}

local nan = 0 / 0

--- Refuses times before the origin.
---@param study Study
---@param data Frame
function schedule.check_times(study, data)
  local panel, origin = study.sample.panel, study.run.ode.origin
  local times = new_panel.column(data, panel.time, panel.times)
  local row = (operations.less(times, origin) + operations.equal(times, math.huge)):which()[1]
  if row then
    errors.fail("%s is %.15g in row %d of the new data, but the solution runs forward from the origin, %.15g",
      panel.time,
      times[math.tointeger(row)], row, origin)
  end
end

-- For each unit of the new rows, those and the fit's rows, each in order of time. It is nil if the fit lacks a unit.
local function match_units(panel, data, times)
  local ids, old_times, units = panel.unit and new_panel.column(data, panel.unit, panel.ids), panel.times:list(), {}
  local function has_id(id) return id ~= nil and id == id end
  local list = {}
  for _, row in ipairs(times:order():list()) do
    local id = not ids or ids[row]
    if has_id(id) and times[row] == times[row] then
      if not units[id] then units[id] = { new = {}, old = {} } list[#list + 1] = units[id] end
      table.insert(units[id].new, row)
    end
  end
  for _, row in ipairs(panel.times:order():list()) do
    local id = not ids or panel.ids[row]
    if has_id(id) and units[id] and old_times[row] == old_times[row] then table.insert(units[id].old, row) end
  end
  for _, unit in ipairs(list) do
    if not unit.old[1] then return nil end
  end
  return list
end

-- For each new row, the fit's row whose value of a column is in force at its time.
local function rows_in_force(panel, units, times, values)
  local rows, gaps = columns.sequence(#times, nan, 0):list(), values:is_missing()
  for _, unit in ipairs(units) do
    local passed, current = 0, unit.old[1]
    for _, row in ipairs(unit.new) do
      while unit.old[passed + 1] and panel.times[unit.old[passed + 1]] <= times[row] do
        passed = passed + 1
        if gaps[unit.old[passed]] == 0 then current = unit.old[passed] end
      end
      rows[row] = current
    end
  end
  return columns.new(rows)
end

-- The fit's rows that join the new ones. Where the new rows have a column too, `own` is the fit's row if they go on
-- from the unit's last, and otherwise `first` is the unit's first new row, for the rows before it.
local function history_of(panel, units, times)
  local history = { rows = {}, own = {}, first = {} }
  for _, unit in ipairs(units) do
    local begins = times[unit.new[1]]
    local goes_on = begins > panel.times[unit.old[#unit.old]]
    for _, row in ipairs(unit.old) do
      table.insert(history.rows, row)
      table.insert(history.own, goes_on and row or nan)
      table.insert(history.first, not goes_on and panel.times[row] < begins and unit.new[1] or nan)
    end
  end
  return { rows = columns.new(history.rows), own = columns.new(history.own), first = columns.new(history.first) }
end

local function columns_read(study, values)
  local sample, used, responses = study.sample, study.graph:inputs(values), new_rows.responses(study)
  local names = { sample.panel.time, sample.panel.unit }
  local is_listed = { [names[1]] = true, [names[#names]] = true }
  for _, source in ipairs(sample.sources) do
    if used[source.leaf] and (source.lag or responses[source.name]) then return nil end
    if (used[source.leaf] or source.leaf == sample.weights) and source.name and not is_listed[source.name] then
      names[#names + 1], is_listed[source.name] = source.name, true
    end
  end
  return names
end

local function lacks_any(data, names)
  for _, name in ipairs(names) do
    if not frame.find(data, name) then return true end
  end
  return false
end

--- The new rows, followed by their units' own if they lack a column that the values read.
---@param study Study
---@param data Frame
---@param values any[]
---@return Frame
function schedule.complete(study, data, values)
  local sample, names, amounts = study.sample, columns_read(study, values), study.run.ode:amounts()
  if sample.stands_in or not (names and amounts and lacks_any(data, names)) then return data end
  local panel, whole = sample.panel, {}
  local times = frame.column(data, panel.time)
  local units = match_units(panel, data, times)
  if not (units and units[1]) then return data end
  local history, length = history_of(panel, units, times), #times
  for _, name in ipairs(names) do
    local old = frame.column(sample.data, name)
    local new = frame.find(data, name) and new_panel.column(data, name, old)
    if not new then
      local rows = amounts[name] and columns.sequence(length, nan, 0) or rows_in_force(panel, units, times, old)
      whole[name] = stack{ old:take(rows), old:take(history.rows) }
    elseif name == panel.time or name == panel.unit then
      whole[name] = stack{ new, old:take(history.rows) }
    else
      local others = operations.ifelse(history.own:is_missing(), amounts[name] and nan or history.first,
        history.own + length)
      whole[name] = stack{ new, stack{ new, old }:take(others) }
    end
  end
  return frame.assemble(names, whole)
end

return schedule
