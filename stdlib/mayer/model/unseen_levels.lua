--- Tells why a linear index has no value in a new row. Compiled, it gives NaN there, so the row is run as plain Lua.
local category = require "mayer.levels.category"
local errors = require "mayer.base.errors"
local frame = require "mayer.data.frame"
local plain_call = require "mayer.trace.plain_call"

local MOST_ROWS = 1000

local function refuse_row(application, data, row)
  local parts, seen = {}, {}
  local function note(name)
    local value = frame.column(data, name)[row]
    local shown = type(value) == "number" and ("%.15g"):format(value) or ('"%s"'):format(value)
    parts[#parts + 1], seen[name] = not seen[name] and ("%s = %s"):format(name, shown) or nil, true
  end
  local problem = plain_call.problem(application, application.study.start, plain_call.rows(data, note)({}, row))
  if not (problem and category.is_unseen(problem)) then return end
  errors.fail("row %d (%s) has no prediction: %s", row, errors.list(parts), errors.message(problem))
end

--- Raises an error if a result is missing in one of these rows for a level that `mayer.linear` was not shown.
---@param study Study
---@param data Frame
---@param results userdata[] columns
return function(study, data, results)
  for _, application in ipairs(study.run.applications) do
    if application.is_model then
      for _, result in ipairs(results) do
        local rows = result:count() < #result and result:is_missing():which() or {}
        for k = 1, math.min(#rows, MOST_ROWS) do refuse_row(application, data, math.tointeger(rows[k])) end
      end
    end
  end
end
