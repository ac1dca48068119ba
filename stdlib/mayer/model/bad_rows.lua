--- Finds and describes the rows in which a traced value is not finite.
local errors = require "mayer.base.errors"
local plans = require "mayer.native.plan"

local bad_rows = {}

--- "row 4 (x = 2.5)", with the columns that the traced values use; and the advice for one that is infinite there.
---@param study Study
---@param values any[]
---@param row integer
---@return string
---@return string|false
function bad_rows.describe_row(study, values, row)
  local sample, used, parts, infinite = study.sample, study.graph:inputs(values), {}, false
  for _, use in ipairs(sample.level_uses or {}) do used[use.leaf] = used[use.leaf] or used[use.gathered] end
  for _, source in ipairs(sample.sources) do
    local value = sample.bindings[source.leaf][row]
    if used[source.leaf] and source.name then
      parts[#parts + 1] = ("%s = %s"):format(source.lag and source.label or source.name,
        (value == nil or value ~= value) and "missing" or type(value) == "number" and ("%.6g"):format(value)
          or ('"%s"'):format(value))
      if value == math.huge or value == -math.huge then
        infinite = infinite or source.label .. " is infinite there: mend or drop that row"
      end
    end
  end
  local shown = #parts > 0 and " (" .. errors.list(parts) .. ")" or ""
  local unit = sample.panel and sample.panel:unit_of(sample:row_number(row))
  return ("row %d%s%s"):format(sample:row_number(row), unit and ", of the unit " .. unit or "", shown), infinite
end

local function is_finite(study, value, row, x)
  return math.abs(type(value) == "number" and value or study:evaluate({ value }, x)[1][row]) < math.huge
end

local function missing_input(study, values, row)
  local sample, used = study.sample, study.graph:inputs(values)
  for _, source in ipairs(sample.sources) do
    if used[source.leaf] and sample.bindings[source.leaf]:slice(row, row):count() == 0 then
      return ("%s is missing there; test for that with missing"):format(source.label)
    end
  end
  return nil
end

--- Why a loop has no result in a row.
---@param study Study
---@param call Call
---@param evaluate fun(values: any[]): userdata[]
---@param row integer
---@return string
function bad_rows.failure_of(study, call, evaluate, row)
  local states = require("mayer.graph.flow").is(call.routine)
    and study.graph:call(call.routine.leaf, call.arguments, #study.run.ode.names)
  return states and study.run.ode:explain(evaluate(states), row) or call.routine.kind.failure
end

--- Why traced values are undefined in a row, where a gap or a loop is the cause.
---@param study Study
---@param values any[]
---@param row integer
---@param x number[]
---@return string?
function bad_rows.explain(study, values, row, x)
  for _, call in ipairs(require("mayer.graph.routine").calls(study.graph, values)) do
    if call.routine.kind.failure and not call.by[1] and not is_finite(study, call.node, row, x) then
      for _, argument in ipairs(call.routine.ties and {} or call.arguments) do
        local value = type(argument) == "number" and argument or study:evaluate({ argument }, x)[1][row]
        if value ~= value then return missing_input(study, values, row) end
      end
      return bad_rows.failure_of(study, call, function(traced) return study:evaluate(traced, x) end, row)
    end
  end
  return missing_input(study, values, row)
end

-- A recursion spoils all the later rows of a unit, so the row to blame is the first in time.
local function first_not_finite(sample, values)
  local places = sample.carries and sample:units().places
  if not places then return plans.first_not_finite(values) end
  local in_time = places:take(places:which())
  local first = plans.first_not_finite(values:take(in_time))
  return first and math.tointeger(in_time[first])
end

--- The first of the traced values that is not finite in some row, and the first such row.
---@param study Study
---@param values any[]
---@param x number[]
---@return integer? position
---@return integer? row
function bad_rows.first_undefined(study, values, x)
  local sums = study:cross(values, { 1 }, x)
  for k, value in ipairs(values) do
    local row = not sums:row(k):is_finite() and first_not_finite(study.sample, study:evaluate({ value }, x)[1])
    if row then return k, row end
  end
  return nil
end

--- Raises an error that names the first row in which one of the traced values is not finite.
---@param study Study
---@param values any[]
---@param labels string[]
---@param x number[]?
function bad_rows.check_finite(study, values, labels, x)
  local k, row = bad_rows.first_undefined(study, values, x or study.start)
  if k then
    local place, infinite = bad_rows.describe_row(study, { values[k] }, row)
    errors.fail("%s is not finite in %s%s", labels[k], place, infinite and "; " .. infinite or "")
  end
  errors.fail("the squares of %s overflow; divide by a power of ten", errors.list(labels, "or"))
end

return bad_rows
