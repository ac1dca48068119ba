--- Answers the graph's calls to a function that cannot be traced. It runs on plain numbers for its values, on jets
--- (duals that carry all partials) for its gradient or Hessian, and on nested duals for any higher derivative. A row in
--- which duals fail, or give another value than plain numbers do, gets its derivatives from differences.
local carried = require "mayer.trace.carried"
local duals = require "mayer.native.dual"
local errors = require "mayer.base.errors"
local lists = require "mayer.base.lists"
local sweep = require "mayer.native.sweep"

local callee = {}

--- Derivatives in the rows of a block: a matrix, and the rows in which it is wrong.
---@alias Partials { matrix: userdata, failures: integer[], differences: Differences? }

--- Rows of arguments, and what is known of their results. The graph asks for those one at a time.
---@class Block
---@field arguments userdata a matrix with a row for each call
---@field values userdata a matrix with a column for each result
---@field partials table<string, Partials>
---@field curved table<integer[], true> the groups of arguments whose Hessian has been asked for
---@field curved_before table<integer[], true> the same for the block before

---@class Callee
---@field application Application
---@field sweeper Sweeper
---@field untouched Snapshot the function's variables before its first call
---@field typical number[] the size of each argument
---@field group_of table<integer, integer[]> for each argument, those whose partials one jet carries with its own
---@field probes integer how many more sweeps of jets are to be checked for stale derivatives
---@field has_stale_derivatives boolean?
---@field coarse_in integer? the first of some arguments whose jets keep digits that plain numbers lose
---@field noted_differences boolean?
---@field block Block? the latest
---@field fitted_block Block? the latest before the fit was finished
local Callee = {}
Callee.__index = Callee

-- A jet grows with its variables, and at the second order with their square.
local most_in_group = 64

-- Groups the arguments that are differentiated in one sweep. Parameters go together. Any other argument is alone, so
-- that it stays a plain number, and can index a table, until its own derivative is wanted.
local function groups_of(application, arity)
  local group_of, is_parameter, group = {}, {}, {}
  for _, leaf in ipairs(application.study.unknowns) do is_parameter[leaf] = true end
  for position = 1, arity do
    if is_parameter[application.inputs[position]] then
      if #group == most_in_group then group = {} end
      group[#group + 1], group_of[position] = position, group
    else
      group_of[position] = { position }
    end
  end
  return group_of
end

---@param sweeper Sweeper
---@param untouched Snapshot the function's variables before its first call
---@param numbers number[] its arguments in one row, at the start
---@return Callee
function callee.new(sweeper, untouched, numbers)
  local typical = {}
  for k, number in ipairs(numbers) do typical[k] = math.abs(number) > 0 and math.abs(number) or 1 end
  return setmetatable({ application = sweeper.application, sweeper = sweeper, untouched = untouched, typical = typical,
    group_of = groups_of(sweeper.application, #numbers), probes = 4 }, Callee)
end

local function row_of(block, t) return block.arguments:row(t):list() end

local function agree(a, b) return a == b or math.abs(a - b) <= 1e-10 * math.abs(a) or a ~= a and b ~= b end

function Callee:check_order(block)
  local again, rows = self.sweeper:sweep(block.arguments, 0, {}, true), block.arguments:shape()
  for k = 1, self.sweeper.count do
    local place = carried.first_difference(block.values:column(k):list(), again:column(k):list())
    if place then
      local calls = {}
      for j, t in ipairs{ rows, place, 1 } do calls[j] = function() self.sweeper:values(row_of(block, t)) end end
      carried.refuse(self.application, self.untouched, calls)
    end
  end
end

-- A cache or a warm start can hand a jet the result of plain numbers, which has the right value and no derivatives.
-- Then the partials of the block's last row change once the function has been called somewhere else.
function Callee:is_stale(block, order, variables, matrix)
  local last = block.arguments:shape()
  local elsewhere = row_of(block, last)
  for _, i in ipairs(variables) do elsewhere[i] = elsewhere[i] + 1e-3 * self.typical[i] end
  local done, problem = pcall(self.sweeper.run, self.sweeper, elsewhere)
  if not done then errors.pass_on_fatal(problem) end
  local again, failures = self.sweeper:sweep(block.arguments:row(last), order, variables)
  return not failures[1] and carried.first_difference(matrix:row(last):list(), again:list()) ~= nil
end

-- Plain numbers ran forwards, so jets run backwards: a value that is carried between rows then shows as a difference.
function Callee:on_jets(block, order, variables)
  local matrix, failures, is_coarse = self.sweeper:sweep(block.arguments, order, variables, true)
  local rows, width = matrix:shape()
  local failed = {}
  for _, t in ipairs(failures) do failed[t] = true end
  for k = 1, self.sweeper.count do
    local plain, values = block.values:column(k), matrix:column((k - 1) * width // self.sweeper.count + 1)
    if not sweep.same(plain, values) then
      for t = 1, rows do
        if not failed[t] and not agree(plain:get(t, 1), values:get(t, 1)) then
          failures[#failures + 1], failed[t] = t, true
        end
      end
    end
  end
  if failures[1] then self:check_order(block) end
  if self.probes > 0 and not failed[rows] and not self.has_stale_derivatives then
    self.probes, self.has_stale_derivatives = self.probes - 1, self:is_stale(block, order, variables, matrix)
  end
  if self.has_stale_derivatives then failures = lists.range(rows) end
  if is_coarse then
    self.coarse_in, matrix = variables[1], self.sweeper:sweep(block.arguments, order, variables, true, true)
  end
  return { matrix = matrix, failures = failures }
end

-- Stores one derivative of each result in row t of the matrix, and returns whether duals gave them all.
function Callee:nest_duals(block, t, by, matrix)
  local moved, tags = row_of(block, t), {}
  for k, position in ipairs(by) do
    local tag, unit = duals.fresh()
    tags[k], moved[position] = tag, moved[position] + unit
  end
  local done, results = pcall(self.sweeper.run, self.sweeper, moved)
  if not done then
    errors.pass_on_fatal(results)
    return false
  end
  for k, result in ipairs(results) do
    if not agree(block.values:get(t, k), duals.primal(result)) then return false end
    for _, tag in ipairs(tags) do result = select(2, duals.split(result, tag)) end
    if type(result) ~= "number" then return false end
    matrix:set(t, k, result)
  end
  return true
end

-- Each of these two gives the partials that hold a derivative of a result, and its column there.
function Callee:from_nested_duals(block, result, by)
  local key = "duals " .. table.concat(by, " ")
  if not block.partials[key] then
    local matrix, failures = block.values:copy(), {}
    for t = 1, matrix:shape() do
      if self.has_stale_derivatives or not self:nest_duals(block, t, by, matrix) then failures[#failures + 1] = t end
    end
    block.partials[key] = { matrix = matrix, failures = failures }
  end
  return block.partials[key], result
end

local function place_in(list, wanted)
  for k, entry in ipairs(list) do
    if entry == wanted then return k end
  end
end

-- The gradient is asked for before the Hessian, so where the last block needed both, one sweep gives both.
function Callee:from_jets(block, result, by)
  local first, last = self.group_of[by[1]], self.group_of[by[#by]]
  if #by == 2 and first == last then block.curved[first] = true end
  local order = first == last and block.curved_before[first] and 2 or #by
  local variables = first == last and first or lists.join(first, last)
  local key = ("%d %d %d"):format(order, first[1], last[1])
  local partials = block.partials[key] or self:on_jets(block, order, variables)
  block.partials[key] = partials
  local place = place_in(variables, by[1])
  if #by == 2 then
    local other = place_in(variables, by[2])
    local high, low = math.max(place, other), math.min(place, other)
    place = #variables + high * (high - 1) // 2 + low
  end
  local width = select(2, partials.matrix:shape()) // self.sweeper.count
  return partials, (result - 1) * width + 1 + place
end

function Callee:note_differences(block, failures)
  local run = self.application.study.run
  if self.noted_differences or not run.engine_note or run.finished then return end
  for _, t in ipairs(failures) do
    local value = block.values:get(t, 1)
    if value == value then
      self.noted_differences = true
      run.engine_note = run.engine_note .. "; some derivatives are by differences, since it "
        .. (self.has_stale_derivatives and "reuses earlier results" or "does not take dual numbers")
      return
    end
  end
end

function Callee:derivative(block, result, by)
  local partials, column
  if #by <= 2 then
    partials, column = self:from_jets(block, result, by)
  else
    partials, column = self:from_nested_duals(block, result, by)
  end
  local derivative, failures = partials.matrix:column(column), partials.failures
  if not failures[1] then return derivative end
  self:note_differences(block, failures)
  partials.differences = partials.differences
    or require("mayer.trace.differences").new(self.sweeper, block.arguments:take(failures), self.typical)
  local mended = partials.differences:derivative(by)
  for k, t in ipairs(failures) do derivative:set(t, 1, mended:get(k, result)) end
  return derivative
end

function Callee:value(block, result)
  if self.coarse_in then
    local partials, column = self:from_jets(block, result, { self.coarse_in })
    if not partials.failures[1] then return partials.matrix:column(column - 1) end
  end
  return block.values:column(result)
end

-- A fit keeps the function itself, so it must notice if that has come to mean something else.
function Callee:check_unchanged()
  local block = self.fitted_block
  local rows = block.arguments:shape()
  local before, now = {}, {}
  for t = 1, rows, 1 + rows // 8 do
    lists.extend(before, block.values:row(t):list())
    lists.extend(now, self.sweeper:values(row_of(block, t)))
  end
  if carried.first_difference(before, now) then
    errors.fail("the function given to %s no longer gives what it gave in the fit; "
      .. "has a variable that it uses changed?", self.application.what)
  end
end

--- One of the function's results, or a derivative of it, as a vector with an entry for each row of the arguments.
---@param arguments userdata a matrix
---@param result integer
---@param by integer[] the positions of the arguments to derive by, in rising order
---@return userdata
function Callee:answer(arguments, result, by)
  local finished = self.application.study.run.finished
  if finished and self.fitted_block then self:check_unchanged() end
  if not (self.block and sweep.same(arguments, self.block.arguments)) then
    self.block = { arguments = arguments, values = self.sweeper:sweep(arguments, 0, {}), partials = {}, curved = {},
      curved_before = self.block and self.block.curved or {} }
  end
  if not finished then self.fitted_block = self.block end
  if #by == 0 then return self:value(self.block, result) end
  return self:derivative(self.block, result, by)
end

return callee
