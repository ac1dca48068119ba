local errors = require "mayer.base.errors"
local plain_call = require "mayer.trace.plain_call"

local function replay(application, study, row, x)
  local own, at, numbers = application.study, {}, {}
  for i, name in ipairs(own.layout.names) do at[i] = x[study.layout.positions[name]] or own.start[i] end
  for k, column in ipairs(own:evaluate(application.inputs, at)) do numbers[k] = column[row] end
  return plain_call.problem(application, numbers, plain_call.rows(study.sample.data)({}, study.sample:row_number(row)))
end

--- Runs a study's functions on the plain numbers of a row whose result is NaN, and reports any error that they raise.
---@param study Study
---@param row integer
---@param x number[]
---@return string?
return function(study, row, x)
  for _, application in ipairs(study.run.applications or {}) do
    local done, problem = pcall(replay, application, study, row, x)
    if not done then errors.pass_on_fatal(problem) end
    if done and problem then
      return ("the function given to %s raised an error there: %s"):format(application.what, tostring(problem))
    end
  end
  return nil
end
