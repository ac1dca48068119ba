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

local function is_defined(study, name) return study.run.definitions and study.run.definitions.sources[name] end

local function read_name(study, name)
  if is_defined(study, name) then return study.run.definitions:value(name, 0) end
  if not frame.find(study.sample.data, name) then errors.unknown("column", name, study:row_names()) end
  local leaf, column = study.sample:column(name)
  return column:is_text() and choice.text(leaf, column:levels()) or leaf
end

local function column_reader(study, names)
  local known = {}
  return function(w, name)
    if type(name) == "userdata" then w:give_up("picks a column by a number of the row") end
    if not known[name] then names[#names + 1], known[name] = name, w:insist(read_name, study, name) end
    return known[name]
  end
end

-- With no rows to share its cost, a long trace is slower than the function itself on duals, unless it has many inputs.
local most_steps_alone, most_inputs_alone = 10000, 64

local least_in_loop = 16

local function trace(w, application)
  local study = application.study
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
  application.has_loop = next(w.carries) ~= nil or w.partings >= least_in_loop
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
-- serve only for its resamples. Gathered terms are bound as they are read.
local function replayed(application)
  local sample = application.study.sample
  if application.study.run.definitions then return nil end
  for _, earlier in ipairs(application.study.run.replays) do
    local may_serve = earlier.results and (earlier.compiled or sample.resampled) and not earlier.study.sample.gathers
    if may_serve and is_same(application, earlier) then
      if earlier.compiled then
        for _, name in ipairs(earlier.columns or {}) do sample:column(name) end
      end
      for _, field in ipairs{ "categories", "has_linear_index" } do
        application.study.run[field] = application.study.run[field] or earlier.study.run[field]
      end
      return earlier.results
    end
  end
  return nil
end

-- A state or a random effect has no value until the whole model is compiled.
local function check_bound(application, reason)
  local study, numbers = application.study, {}
  if study:is_bound(application.inputs) then return end
  for k = 1, #application.inputs do numbers[k] = 1.0 end
  local problem = plain_call.problem(application, numbers, setmetatable({}, { __index = function(_, name)
    return is_defined(study, name) and 1.0 or frame.column(study.sample.data, name)[1]
  end }))
  if problem then error(problem, 0) end
  errors.fail("a model with a state, differential equations or random effects must compile, but the function given to "
    .. "%s %s", application.what, reason)
end

-- Row by row, the function gets the definitions as further inputs.
local function with_definitions(application)
  local study, f, arguments = application.study, application.f, application.arguments
  local names, defined = errors.keys(study.run.definitions.sources), {}
  for k, name in ipairs(names) do defined[k] = study.run.definitions:value(name, 0) end
  return plain_call.application(study, application.what, function(numbers, ...)
    local given = table.pack(...)
    for k = 1, given.n do
      if arguments[k] == study.ROW then
        given[k] = setmetatable({}, { __index = given[k] })
        for j, name in ipairs(names) do given[k][name] = numbers[j] end
      end
    end
    return f(table.unpack(given, 1, given.n))
  end, table.pack(defined, table.unpack(arguments, 1, arguments.n)))
end

local function results_of(application)
  local study = application.study
  application.columns = {}
  local traced, result = machine.run(study, column_reader(study, application.columns),
    function(w) return trace(w, application) end)
  application.compiled = traced
  if traced then return result end
  local refusal = getmetatable(result) == world.Refusal and result
  if not refusal then errors.pass_on_fatal(result) end
  if refusal and refusal.problem then error(refusal.problem, 0) end
  local reason = refusal and refusal.reason or "could not be traced: " .. errors.message(result)
  if application.takes_row and study.run.definitions then application = with_definitions(application) end
  check_bound(application, reason)
  return require("mayer.trace.rowwise")(application, reason)
end

-- Checks that no two of a fit's functions share a variable that one changes. A compiled one changes none.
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
