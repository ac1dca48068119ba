--- The path for a function that cannot be traced. It becomes a call in the graph, which runs it on each row: on plain
--- numbers for its value, and on dual numbers for its derivatives.
local columns = require "mayer.native.column"
local duals = require "mayer.native.dual"
local errors = require "mayer.base.errors"
local frame = require "mayer.data.frame"
local lists = require "mayer.base.lists"
local plain_call = require "mayer.trace.plain_call"
local ranks = require "mayer.ranks"

local nan = 0 / 0

---@class Caller
---@field application Application
---@field names string[] the columns that it reads; they follow the inputs, and the row's number comes last
---@field levels table<string, string[]>
---@field count integer the number of its results
local Caller = {}
Caller.__index = Caller

function Caller:run(numbers)
  local application, known = self.application, {}
  for k, name in ipairs(self.names) do
    local value = numbers[#application.inputs + k]
    if self.levels[name] then value = self.levels[name][value] end
    if value == nil or value ~= value then error(plain_call.gap) end
    known[name] = value
  end
  local row = application.takes_row and self.make_row(known, numbers[#numbers])
  local results = plain_call.run(application, numbers, row)
  if #results ~= self.count then
    errors.fail("it returned %d values, having first returned %d", #results, self.count)
  end
  return results
end

-- As in a compiled model, a row in which the function raises an error is undefined.
function Caller:values(numbers)
  local done, results = pcall(self.run, self, numbers)
  if done then return results end
  errors.pass_on_fatal(results)
  self.application.study.run.raised = tostring(results)
  local undefined = {}
  for k = 1, self.count do undefined[k] = nan end
  return undefined
end

local function agree(a, b) return a == b or math.abs(a - b) <= 1e-10 * math.abs(a) or a ~= a and b ~= b end

-- Nil where duals fail, or take another way than plain numbers do: they are never == to one, nor the same key.
-- `by` lists the arguments to derive by, and has a tag and a unit dual for each.
function Caller:on_duals(numbers, by, plain)
  local moved, tags = table.move(numbers, 1, #numbers, 1, self.moved), by.tags
  for k = 1, #by do moved[by[k]] = moved[by[k]] + by.units[k] end
  local done, results = pcall(self.run, self, moved)
  if not done then return errors.pass_on_fatal(results) end
  for k = 1, self.count do
    local value, slope = duals.split(results[k], tags[1])
    if not agree(plain[k], #tags > 1 and duals.primal(value) or value) then return nil end
    for order = 2, #tags do slope = select(2, duals.split(slope, tags[order])) end
    results[k] = slope
  end
  return results
end

-- Central differences of the fourth order.
function Caller:by_differences(numbers, by, order)
  if order == 0 then return self:values(numbers) end
  local i, moved, slopes = by[order], lists.copy(numbers), {}
  local step = 3e-4 * math.max(math.abs(numbers[i]), 0.01 * self.typical[i])
  for _, point in ipairs{ { -2, 1 }, { -1, -8 }, { 1, 8 }, { 2, -1 } } do
    moved[i] = numbers[i] + point[1] * step
    for k, value in ipairs(self:by_differences(moved, by, order - 1)) do
      slopes[k] = (slopes[k] or 0) + point[2] * value / (12 * step)
    end
  end
  return slopes
end

function Caller:derivatives(numbers, by, plain)
  local slopes = self:on_duals(numbers, by, plain)
  if slopes then return slopes end
  local run = self.application.study.run
  if not self.differenced and plain[1] == plain[1] and run.engine_note and not run.finished then
    self.differenced = true
    run.engine_note = run.engine_note
      .. "; some derivatives are by differences, since it does not take dual numbers"
  end
  return self:by_differences(numbers, by, #by)
end

-- A fit keeps the function itself, so it must notice if that has come to mean something else.
function Caller:check_unchanged()
  local rows, results = self.last_rows, self.last_results
  for t = 1, self.steady and rows and #rows or 0, 1 + #(rows or {}) // 8 do
    for k, value in ipairs(self:values(rows[t])) do
      if not agree(value, results[t][k]) then
        errors.fail("the function given to %s no longer gives what it gave in the fit; "
          .. "has a variable that it uses changed?", self.application.what)
      end
    end
  end
end

-- All results of a block of calls, for one derivative. The graph asks for them one at a time.
function Caller:block(by)
  local key = table.concat(by, " ")
  if self.known[key] then return self.known[key] end
  local results, plain = {}, #by > 0 and self:block{}
  by.tags, by.units, self.moved = {}, {}, {}
  for k = 1, #by do by.tags[k], by.units[k] = duals.fresh() end
  for t, numbers in ipairs(self.rows) do
    results[t] = plain and self:derivatives(numbers, by, plain[t]) or self:values(numbers)
  end
  self.known[key] = results
  return results
end

function Caller:answer(arguments, result, by)
  local finished = self.application.study.run.finished
  if finished then self:check_unchanged() end
  if arguments ~= self.arguments then self.arguments, self.rows, self.known = arguments, arguments:rows(), {} end
  if not finished then self.last_rows, self.last_results = self.rows, self:block{} end
  local list = {}
  for t, results in ipairs(self:block(by)) do list[t] = results[result] end
  return list
end

-- Patterns in a function's error, and the slip that usually lies behind each.
local slips = {
  { "arithmetic on a boolean", "; to count a comparison as 1 or 0, write (r.x == 4 and 1 or 0)" },
  { "unknown parameter '.*'; none exist$", ", and the row is the second argument: write function(p, r)" },
}

local function refuse_row(application, numbers, row, number, problem)
  -- Only a nil can be a misspelt parameter. To run every failure again would double the work at each nested fit.
  if tostring(problem):find("nil") then problem = plain_call.problem(application, numbers, row) or problem end
  if type(problem) ~= "string" or not application.takes_row or problem:find("%(in row %d+%)$") then
    error(problem, 0)
  end
  for _, slip in ipairs(slips) do
    if problem:find(slip[1]) then problem = problem .. slip[2] end
  end
  error(("%s (in row %d)"):format(problem, number), 0)
end

-- The columns that the function reads in these rows, the number of its results, and the first row that gives them.
local function survey_rows(application, varying, first, last)
  local study = application.study
  local sample, found, seen = study.sample, { names = {} }, {}
  local numbers = table.move(study.start, 1, #varying, 1, {})
  local make_row = plain_call.rows(sample.data, function(name)
    if not seen[name] then found.names[#found.names + 1], seen[name] = name, true end
  end)
  for row = first, last do
    local complete, number = true, sample:row_number(row)
    for k, column in ipairs(varying) do
      numbers[k] = column and column[row] or numbers[k]
      complete = complete and numbers[k] == numbers[k]
    end
    local done, results = pcall(plain_call.run, application, numbers, make_row({}, number))
    if not done then errors.pass_on_fatal(results) end
    if not done and results ~= plain_call.gap and complete then
      refuse_row(application, numbers, make_row({}, number), number, results)
    end
    if done and not found.count then found.count, found.first = #results, { row, table.unpack(numbers) } end
    if done and not application.takes_row then break end
  end
  return found
end

-- Runs the function on every row at the start, to learn which columns it reads and how many results it has.
local function survey(self)
  local application = self.application
  local study = application.study
  local sample, varying = study.sample, {}
  for k, input in ipairs(application.inputs) do
    varying[k] = study.unknowns[k] ~= input and sample:evaluate({ input }, study.unknowns, study.start)[1]
  end
  local guides = { sample.kept }
  for _, values in pairs(sample.kept and {} or sample.data) do guides[#guides + 1] = values end
  local function visit(first, last) return survey_rows(application, varying, first, last) end
  for _, found in ipairs(ranks.over_rows(guides, sample.rows, visit)) do
    for _, name in ipairs(found.names) do
      if self.levels[name] == nil then
        self.names[#self.names + 1], self.levels[name] = name, frame.column(sample.data, name):levels() or false
      end
    end
    if not self.count then self.count, self.first = found.count, found.first end
  end
  if not self.count then
    errors.fail("no row is left: each lacks a value that the function given to %s reads", application.what)
  end
end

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
  local study = application.study
  local sample, run, inputs = study.sample, study.run, lists.copy(application.inputs)
  local self = setmetatable({ application = application, names = {}, levels = {}, typical = {},
    make_row = plain_call.rows(sample.data) }, Caller)
  survey(self)
  for _, name in ipairs(self.names) do inputs[#inputs + 1] = sample:column(name) end
  inputs[#inputs + 1] = application.takes_row and row_numbers(sample) or nil

  local numbers = table.move(self.first, 2, #self.first, 1, {})
  for k = #numbers + 1, #inputs do numbers[k] = sample:evaluate({ inputs[k] }, {}, {})[1][self.first[1]] end
  for k, number in ipairs(numbers) do self.typical[k] = math.abs(number) > 0 and math.abs(number) or 1 end
  self.steady = agree(self:values(numbers)[1], self:values(numbers)[1])

  if not run.finished then
    run.engine_note = run.engine_note or ("the function given to %s %s"):format(application.what, reason)
  end
  sample.calls, run.raised = (sample.calls or 0) + 1, nil
  local callee = study.graph:leaf("call", sample.calls)
  sample.bindings[callee] = function(...) return self:answer(...) end
  return study.graph:call(callee, inputs, self.count)
end
