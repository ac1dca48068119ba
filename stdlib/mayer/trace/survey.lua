--- A first run of a function that cannot be traced, on every row at the starting values. It learns which columns the
--- function reads and how many results it has, and checks that the results do not depend on the order of the calls.
local carried = require "mayer.trace.carried"
local duals = require "mayer.native.dual"
local errors = require "mayer.base.errors"
local lists = require "mayer.base.lists"
local plain_call = require "mayer.trace.plain_call"
local ranks = require "mayer.ranks"

---@class Survey
---@field names string[] the columns that the function reads
---@field count integer? the number of its results
---@field row integer? the first row that gives them
---@field inputs number[]? the inputs in that row

-- So many of the first rows are run again, and as many spread over the rest. A value that few rows carry on is caught
-- later, when derivatives are taken.
local repeated = 500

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

-- Runs the rows again from the last to the first. `earlier` has the results of each of `rows`.
local function check_order(application, untouched, run, rows, earlier)
  local before, after, row_of = {}, {}, {}
  for k = #rows, 1, -1 do
    local done, results = run(rows[k])
    for j, value in ipairs(earlier[k]) do
      local place = #before + 1
      before[place], after[place], row_of[place] = duals.primal(value), 0 / 0, rows[k]
      if done and results[j] then after[place] = duals.primal(results[j]) end
    end
  end
  local place = carried.first_difference(before, after)
  if not place then return end
  local calls = {}
  for k, row in ipairs{ rows[#rows], row_of[place], rows[1] } do calls[k] = function() run(row) end end
  carried.refuse(application, untouched, calls)
end

-- `varying` has, by their positions, the columns of the inputs that are not the study's parameters.
local function survey_rows(application, untouched, varying, first, last)
  local study = application.study
  local sample, found, seen = study.sample, { names = {} }, {}
  local numbers, complete = table.move(study.start, 1, #application.inputs, 1, {}), true
  local make_row = plain_call.rows(sample.data, function(name)
    if not seen[name] then found.names[#found.names + 1], seen[name] = name, true end
  end)
  local function run(row)
    complete = true
    for k, column in pairs(varying) do
      numbers[k] = column[row]
      complete = complete and numbers[k] == numbers[k]
    end
    local done, results = pcall(plain_call.run, application, numbers, make_row({}, sample:row_number(row)))
    if not done then errors.pass_on_fatal(results) end
    return done, results
  end
  local rows, earlier, stride = {}, {}, #numbers > 0 and 1 + (last - first) // repeated or 1
  for row = first, last do
    local done, results = run(row)
    if done then
      if not found.count then found.count, found.row, found.inputs = #results, row, lists.copy(numbers) end
      if #rows < repeated or (last - row) % stride == 0 then rows[#rows + 1], earlier[#rows + 1] = row, results end
      if not application.takes_row then break end
    elseif results ~= plain_call.gap and complete then
      local number = sample:row_number(row)
      refuse_row(application, numbers, make_row({}, number), number, results)
    end
  end
  check_order(application, untouched, run, rows, earlier)
  if application.is_model then
    for k, row in ipairs(rows) do rows[k] = make_row({}, sample:row_number(row)) end
    carried.check_parameters(application, rows)
  end
  return found
end

--- What the function reads and gives, over the rows of all ranks.
---@param application Application
---@param untouched Snapshot its variables before its first call
---@return Survey
return function(application, untouched)
  local study = application.study
  local sample, varying = study.sample, {}
  for k, input in ipairs(application.inputs) do
    if study.unknowns[k] ~= input then varying[k] = sample:evaluate({ input }, study.unknowns, study.start)[1] end
  end
  local guides = { sample.kept }
  if not sample.kept then
    for _, values in pairs(sample.data) do guides[#guides + 1] = values end
  end
  local function visit(first, last) return survey_rows(application, untouched, varying, first, last) end
  local whole, seen = { names = {} }, {}
  for _, found in ipairs(ranks.over_rows(guides, sample.rows, visit)) do
    for _, name in ipairs(found.names) do
      if not seen[name] then whole.names[#whole.names + 1], seen[name] = name, true end
    end
    if not whole.count then whole.count, whole.row, whole.inputs = found.count, found.row, found.inputs end
  end
  if not whole.count then
    errors.fail("no row is left: each lacks a value that the function given to %s reads", application.what)
  end
  return whole
end
