--- Runs a function that cannot be traced on rows of arguments: its inputs, then the columns that it reads, and last the
--- row's number. The rows of a block share one table of parameters, unless the function turns out to change it.
local duals = require "mayer.native.dual"
local errors = require "mayer.base.errors"
local frame = require "mayer.data.frame"
local lists = require "mayer.base.lists"
local parameters = require "mayer.graph.parameters"
local plain_call = require "mayer.trace.plain_call"
local sweep = require "mayer.native.sweep"
local values = require "mayer.graph.flatten"

local sweeper = {}

--- What the engine needs for a sweep.
---@class SweepTask
---@field inputs integer how many arguments come before the row's
---@field results integer
---@field keys any[] the key in the row of each later argument
---@field levels (string[]|false)[] for each of those that is text, its levels
---@field row_type table the rows' metatable
---@field prepare fun(inputs: any[]): fun(row: table): ... called whenever the inputs differ from the last row's
---@field otherwise fun(done: boolean, ...): ... makes flat results of a call that failed or gave anything else

---@class Sweeper
---@field application Application
---@field count integer the number of the function's results
---@field keys any[]
---@field levels (string[]|false)[]
---@field row_type table
---@field shares_parameters boolean
local Sweeper = {}
Sweeper.__index = Sweeper

---@param application Application
---@param survey Survey
---@return Sweeper
function sweeper.new(application, survey)
  local data, levels = application.study.sample.data, {}
  for k, name in ipairs(survey.names) do levels[k] = frame.column(data, name):levels() or false end
  return setmetatable({ application = application, count = survey.count, levels = levels,
    keys = lists.join(survey.names, { plain_call.NUMBER }), row_type = select(2, plain_call.rows(data)),
    shares_parameters = application.is_model }, Sweeper)
end

local function check_count(self, results)
  if #results ~= self.count then
    errors.fail("it returned %d values, having first returned %d", #results, self.count)
  end
  return results
end

--- The results for one row of arguments, which may be duals. It raises what the function raises.
---@param numbers any[]
---@return any[]
function Sweeper:run(numbers)
  local application, row = self.application, {}
  local inputs = #application.inputs
  for k = 1, #numbers - inputs do
    local value = numbers[inputs + k]
    if self.levels[k] then value = self.levels[k][value] end
    if k < #self.keys and (value == nil or value ~= value) then error(plain_call.gap) end
    row[self.keys[k]] = value
  end
  return check_count(self, plain_call.run(application, numbers, setmetatable(row, self.row_type)))
end

-- How many sweeps of jets are under way. A model may run a search of its own, so they nest.
local open_sweeps = 0
local closing = setmetatable({}, { __close = function() open_sweeps = open_sweeps - 1 end })

-- A jet that was kept from a finished sweep stands for its value. Any other dual has derivatives that someone awaits.
local function plain(result)
  if duals.is(result) and (open_sweeps > 0 or not duals.is_jet(result)) then
    errors.fail("a search cannot run on dual numbers: the model must return numbers")
  end
  return duals.primal(result)
end

-- As in a compiled model, a row in which the function raises an error is undefined.
local function plain_results(self, done, results)
  if done then
    for k = 1, self.count do results[k] = plain(results[k]) end
    return results
  end
  errors.pass_on_fatal(results)
  self.application.study.run.raised = tostring(results)
  local undefined = {}
  for k = 1, self.count do undefined[k] = 0 / 0 end
  return undefined
end

--- The results for one row of plain numbers; NaN where the function raises an error.
---@param numbers number[]
---@return number[]
function Sweeper:values(numbers) return plain_results(self, pcall(self.run, self, numbers)) end

local function is_copy(a, b)
  if type(a) ~= "table" or type(b) ~= "table" then return rawequal(a, b) or a ~= a and b ~= b end
  for key, value in next, a do
    if not is_copy(value, rawget(b, key)) then return false end
  end
  for key in next, b do
    if rawget(a, key) == nil then return false end
  end
  return is_copy(getmetatable(a), getmetatable(b))
end

--- The results for a matrix of arguments. Each result has a column of values; then from order 1 a column for each
--- variable; and at order 2 one for each entry of the Hessian's lower triangle, by rows.
---@param arguments userdata a matrix with a row for each call
---@param order 0|1|2
---@param variables integer[] the positions of the arguments to derive by
---@param backwards boolean? whether the last row is run first
---@param restores boolean? whether a power of jets puts back the digits that a sum in its base drops, as in (1 + b)^x
---@return userdata results a matrix
---@return integer[] failures the rows in which the function did not take duals
---@return boolean is_coarse whether such digits matter
function Sweeper:sweep(arguments, order, variables, backwards, restores)
  local application, shared = self.application, {}
  local f, layout = application.f, application.study.layout
  local function prepare(inputs)
    if not self.shares_parameters then
      return function(row) return table.unpack(plain_call.run(application, inputs, row)) end
    end
    local p = parameters.shape(layout, inputs)
    shared[p] = inputs
    return function(row) return f(p, row) end
  end
  local function flatten(...) return check_count(self, values.flatten(application.what, ...)) end
  local function otherwise(done, ...)
    local results = ... or plain_call.gap
    if done then done, results = pcall(flatten, ...) end
    if order == 0 then return table.unpack(plain_results(self, done, results)) end
    if done then return table.unpack(results) end
    errors.pass_on_fatal(results)
  end
  if order > 0 then open_sweeps = open_sweeps + 1 end
  local _ <close> = order > 0 and closing
  local results, failures, is_coarse = sweep.run({ inputs = #application.inputs, results = self.count, keys = self.keys,
    levels = self.levels, row_type = self.row_type, prepare = prepare, otherwise = otherwise },
    arguments, variables, order, backwards, restores)
  for p, inputs in pairs(shared) do
    if not is_copy(parameters.shape(layout, inputs), p) then
      self.shares_parameters = false
      return self:sweep(arguments, order, variables, backwards, restores)
    end
  end
  return results, failures, is_coarse
end

return sweeper
