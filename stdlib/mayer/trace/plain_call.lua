--- Calls a user's function on one row's plain numbers, or duals.
local errors = require "mayer.base.errors"
local frame = require "mayer.data.frame"
local parameters = require "mayer.graph.parameters"
local values = require "mayer.graph.flatten"

local plain_call = {}

--- A function with the arguments that a study gave it.
---@class Application
---@field study Study
---@field what string
---@field f function
---@field arguments table
---@field inputs any[] the traced values in the arguments
---@field takes_row boolean
---@field is_model boolean whether the arguments are just p and r
---@field results any[]? traced
---@field compiled boolean? whether they came from a trace
---@field has_loop boolean? whether the trace met a loop that depends on the row, or as many tests as one would make
---@field columns string[]? those that the trace read

local function collect(study, argument, found)
  if argument == study.ROW then
    found.takes_row = true
  elseif argument == study.PARAMETERS or type(argument) == "table" then
    for _, entry in ipairs(argument == study.PARAMETERS and study.unknowns or argument) do
      collect(study, entry, found)
    end
  else
    table.insert(found.inputs, argument)
  end
end

---@param study Study
---@param what string
---@param f function
---@param arguments table with a count `n`
---@return Application
function plain_call.application(study, what, f, arguments)
  local found = { study = study, what = what, f = f, arguments = arguments, inputs = {}, takes_row = false }
  for k = 1, arguments.n do collect(study, arguments[k], found) end
  found.is_model = arguments.n == 2 and arguments[1] == study.PARAMETERS and arguments[2] == study.ROW
  return found
end

-- The argument with its traced values replaced by those of `numbers` after `used`.
local function rebuild(study, argument, numbers, used, row, watch)
  if argument == study.ROW then return row, used end
  if argument == study.PARAMETERS then
    local count = #study.unknowns
    local p = parameters.shape(study.layout, table.move(numbers, used + 1, used + count, 1, {}))
    return watch and watch(p) or p, used + count
  end
  if type(argument) ~= "table" then return numbers[used + 1], used + 1 end
  local list = {}
  for k, entry in ipairs(argument) do list[k], used = rebuild(study, entry, numbers, used, row) end
  return list, used
end

--- The arguments, with `numbers` for the inputs.
---@param self Application
---@param numbers any[]
---@param row table?
---@param watch (fun(p: table): table)? wraps the parameters
---@return table
function plain_call.arguments(self, numbers, row, watch)
  local arguments, used = {}, 0
  for k = 1, self.arguments.n do
    arguments[k], used = rebuild(self.study, self.arguments[k], numbers, used, row, watch)
  end
  return arguments
end

--- The function's results, as a flat list.
---@param self Application
---@param numbers any[]
---@param row table?
---@param watch (fun(p: table): table)?
---@return any[]
function plain_call.run(self, numbers, row, watch)
  if self.is_model and not watch then
    return values.flatten(self.what, self.f(parameters.shape(self.study.layout, numbers), row))
  end
  return values.flatten(self.what,
    self.f(table.unpack(plain_call.arguments(self, numbers, row, watch), 1, self.arguments.n)))
end

--- What reading a missing value raises.
plain_call.gap = setmetatable({}, { __tostring = function() return "a value that the model reads is missing" end })

--- The key of a row's number, which is NaN for a row that is not in the data.
plain_call.NUMBER = {}
local NUMBER = plain_call.NUMBER

--- A maker of rows. A row reads from the data what its table lacks, and tells `on_read` the column's name.
---@param data Frame
---@param on_read (fun(name: string))?
---@return fun(known: table, number: number): table
---@return table metatable of the rows
function plain_call.rows(data, on_read)
  local Row = {}
  function Row.__index(row, name)
    local column = frame.column(data, name)
    if on_read then on_read(name) end
    local value = row[NUMBER] == row[NUMBER] and column[row[NUMBER]]
    if not value or value ~= value then error(plain_call.gap) end
    return value
  end
  function Row.__pairs(row)
    local names, k = frame.names(data), 0
    return function()
      k = k + 1
      return names[k], names[k] and row[names[k]]
    end
  end
  return function(known, number)
    known[NUMBER] = number
    return setmetatable(known, Row)
  end, Row
end

--- The error that the function raises on these numbers, or nil. It names a parameter that was asked for in vain.
---@param self Application
---@param numbers any[]
---@param row table?
---@return any
function plain_call.problem(self, numbers, row)
  local missed
  local function watch(p)
    local function index(_, key)
      if p[key] == nil then missed = key end
      return p[key]
    end
    return setmetatable({}, { __index = index, __len = function() return #p end,
      __pairs = function() return pairs(p) end })
  end
  local done, problem = pcall(plain_call.run, self, numbers, row, watch)
  if done then return nil end
  errors.pass_on_fatal(problem)
  if missed == nil or not tostring(problem):find("nil") then return problem end
  return select(2, pcall(errors.unknown, "parameter", missed, self.study.layout.names))
end

return plain_call
