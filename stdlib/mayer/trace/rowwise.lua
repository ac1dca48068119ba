--- The path for a function that cannot be traced. It becomes a call in the graph, which runs it on each row.
local callees = require "mayer.trace.callee"
local carried = require "mayer.trace.carried"
local columns = require "mayer.native.column"
local frame = require "mayer.data.frame"
local lists = require "mayer.base.lists"
local matrices = require "mayer.native.matrix"
local survey = require "mayer.trace.survey"
local sweepers = require "mayer.trace.sweeper"

local function row_numbers(sample)
  if not sample.row_numbers then
    sample.row_numbers = sample:attach(columns.sequence(frame.length(sample.data)), "the row's number")
    sample.sources[#sample.sources].row_numbers = true
  end
  return sample.row_numbers
end

--- The function's results as calls in the graph.
---@param application Application
---@param reason string why it could not be traced
---@return userdata[]
return function(application, reason)
  local study, untouched = application.study, carried.snapshot(application.f)
  local sample, run, found = study.sample, study.run, survey(application, untouched)
  local inputs, numbers = lists.copy(application.inputs), found.inputs
  for _, name in ipairs(found.names) do inputs[#inputs + 1] = sample:column(name) end
  if application.takes_row then inputs[#inputs + 1] = row_numbers(sample) end
  for k = #numbers + 1, #inputs do numbers[k] = sample:evaluate({ inputs[k] }, {}, {})[1][found.row] end

  local sweeper = sweepers.new(application, found)
  -- A change to the parameters' table that a second call undoes would pass unseen in a whole block.
  if application.is_model then sweeper:sweep(matrices.from_numbers{ numbers }, 0, {}) end
  local callee = callees.new(sweeper, untouched, numbers)

  if not run.finished then
    run.engine_note = run.engine_note or ("the function given to %s %s"):format(application.what, reason)
  end
  sample.calls, run.raised = (sample.calls or 0) + 1, nil
  local leaf = study.graph:leaf("call", sample.calls)
  sample.bindings[leaf] = function(...) return callee:answer(...) end
  return study.graph:call(leaf, inputs, found.count)
end
