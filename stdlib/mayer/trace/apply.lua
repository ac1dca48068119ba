local choice = require "mayer.trace.choice"
local errors = require "mayer.base.errors"
local frame = require "mayer.data.frame"
local inspect = require "mayer.native.inspect"
local lists = require "mayer.base.lists"
local machine = require "mayer.trace.interpreter"
local operations = require "mayer.native.operations"
local plain_call = require "mayer.trace.plain_call"
local values = require "mayer.graph.flatten"
local world = require "mayer.trace.state"

local function column_reader(sample, names)
  local known = {}
  return function(w, name)
    if type(name) == "userdata" then w:give_up("picks a column by a number of the row") end
    if not frame.find(sample.data, name) then error(setmetatable({ unknown_column = { name } }, world.Refusal)) end
    if not known[name] then
      local leaf, column = sample:column(name)
      names[#names + 1] = name
      known[name] = column:is_text() and choice.text(leaf, column:levels()) or leaf
    end
    return known[name]
  end
end

-- With no rows to share its cost, a long trace is slower than the function itself on duals, unless it has many inputs.
local most_steps_alone, most_inputs_alone = 10000, 64

local function trace(application)
  local study = application.study
  application.columns = {}
  local w = machine.open(study.ROW, column_reader(study.sample, application.columns))
  local is_alone = study.sample.rows == 1 and not application.takes_row
  if is_alone and #application.inputs <= most_inputs_alone then w.most_steps = most_steps_alone end
  local arguments = plain_call.arguments(application, application.inputs, study.ROW)
  arguments.n = application.arguments.n
  local results = w:call(application.f, arguments)
  local flat = not w.dead and w:call(values.flatten, table.pack(application.what, table.unpack(results, 1, results.n)))
  if w.dead then w:give_up("raises an error") end
  local list = w:each_case(flat[1], function(object) return table.pack(table.unpack(w:contents(object))) end)
  if list.ragged then w:give_up("does not return the same number of values in every row") end
  for k = 1, list.n do
    list[k] = w:map_cases(list[k], function(value) return choice.is_number(value) and value or w:trap() end)
    if w.dead then w:give_up("returns something other than plain numbers") end
  end
  for k = 1, list.n do list[k] = operations.ifelse(w.failing, 0 / 0, list[k]) end
  return table.move(list, 1, list.n, 1, {})
end

local function is_same(a, b)
  if a.f ~= b.f or a.what ~= b.what or a.study.graph ~= b.study.graph or #a.inputs ~= #b.inputs then return false end
  for k, input in ipairs(a.inputs) do
    if not rawequal(input, b.inputs[k]) then return false end
  end
  return true
end

-- An earlier run's results serve where they compiled. Those that run row by row read that run's data, so they
-- serve only for its resamples.
local function replayed(application)
  local sample = application.study.sample
  for _, earlier in ipairs(application.study.run.replays) do
    if earlier.results and (earlier.compiled or sample.resampled) and is_same(application, earlier) then
      for _, name in ipairs(earlier.compiled and earlier.columns or {}) do sample:column(name) end
      return earlier.results
    end
  end
  return nil
end

local function results_of(application)
  local traced, result = pcall(trace, application)
  application.compiled = traced
  if traced then return result end
  local refusal = getmetatable(result) == world.Refusal and result
  if not refusal then errors.pass_on_fatal(result) end
  if refusal and refusal.unknown_column then
    errors.unknown("column", refusal.unknown_column[1], frame.names(application.study.sample.data))
  end
  return require("mayer.trace.rowwise")(application, refusal and refusal.reason or "could not be traced: "
    .. errors.message(result))
end

-- Only a function that runs row by row can have an effect on another.
local function check_apart(application)
  for _, other in ipairs(application.study.run.applications) do
    if other.f ~= application.f and other.compiled == false then
      require("mayer.trace.carried").check_pair(application, other)
    end
    if other.f ~= application.f and application.compiled == false then
      require("mayer.trace.carried").check_pair(other, application)
    end
  end
end

--- A function's results as traced values: compiled where the trace can be shown to be right, and else row by row.
---@param study Study
---@param what string
---@param f function
---@param arguments table with a count `n`
---@return any[]
return function(study, what, f, arguments)
  local application = plain_call.application(study, what, f, arguments)
  if not study.run.finished then table.insert(study.run.applications, application) end
  local results = replayed(application) or inspect.without_yield(results_of, application)
  application.results = results
  if application.compiled ~= nil and not study.run.finished then inspect.without_yield(check_apart, application) end
  return lists.copy(results)
end
