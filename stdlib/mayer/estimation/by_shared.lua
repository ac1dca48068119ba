--- Under `by`, small groups of one size can share a criterion, which differs between them in its rows alone. One
--- group is fitted as usual, and the engine repeats its search on the others' rows. Their fits are made when asked for.
--- A group with a gap, or whose result is anything but plain, is left to be fitted as usual.
local columns = require "mayer.native.column"
local copy = require "mayer.base.copy"
local estimate = require "mayer.estimation.estimate"
local fit = require "mayer.fit"
local frame = require "mayer.data.frame"
local operations = require "mayer.native.operations"
local plans = require "mayer.native.plan"
local search = require "mayer.search.run"
local solver = require "mayer.native.solver"
local Sandwich = require "mayer.fit.sandwich"

local by_shared = {}

local most_rows, fewest_groups, most_trials, groups_at_once = 2048, 8, 3, 1024

--- Whether an estimator's groups may share a search under these options.
---@param spec EstimatorSpec
---@param options table
---@return boolean
function by_shared.applies(spec, options)
  if options.start == nil or options.trace or options.multistart or options.restrict then return false end
  if options.frequencies or type(options.vcov) == "table" or require("mayer.ranks").together() then return false end
  return spec.one_search == true or spec.one_search and spec.one_search(options) or false
end

-- Every column must be one of the data as it stands, so that a run of its rows is a group's.
local function can_be_shared(state)
  local sample, plain = state.study.sample, {}
  for _, source in ipairs(sample.sources) do plain[source.leaf] = source.name and not source.lag end
  for leaf, value in pairs(sample.bindings) do
    if type(value) ~= "number" and not plain[leaf] then return false end
  end
  return state.converged and not sample.kept and state.study == state.study.run.opening
    and not state.criterion.is_moments and not sample.panel and not sample.allowed
end

local function bindings_in(sample, data)
  local bindings = copy(sample.bindings)
  for _, source in ipairs(sample.sources) do bindings[source.leaf] = frame.column(data, source.name) end
  return bindings
end

-- The set of groups that have a gap, or a weight that is not a positive number.
local function irregular_groups(sample, data, starts)
  local bindings, flags, found = bindings_in(sample, data), nil, {}
  for _, values in pairs(bindings) do
    if columns.is(values) and plans.first_not_finite(values) then flags = values:is_missing() + (flags or 0) end
  end
  if sample.weights then
    local weights = plans.rows(sample:rows_plan({ sample.weights }, {}), bindings, frame.length(data), {})[1]
    flags = (0 * operations.log(weights)):is_missing() + (flags or 0)
  end
  if not flags then return found end
  for i = 1, #starts - 1 do found[i] = flags:slice(starts[i], starts[i + 1] - 1):max() > 0 end
  return found
end

-- Runs the estimator on the group's rows, and answers its search with the result that is known.
local function complete(sketch)
  local template = sketch.template
  local old, options = template.state.study, copy(template.options)
  options.data = frame.slice(template.data, sketch.first, sketch.first + sketch.n - 1)
  local study = old:reopen({ data = options.data }, options)
  study.constraints = old.constraints
  local resume = coroutine.wrap(function()
    search.batched[coroutine.running()] = true
    return estimate(study)
  end)
  local result = resume()
  if result == search then result = resume(sketch.found) end
  while result == search do result = resume() end
  return result
end

--- A group's estimates and standard errors, as lists, in place of its fit.
---@class Sketch
---@field layout Layout
---@field coef number[]
---@field se number[]
---@field n integer
---@field converged true
---@field complete fun(self: Sketch): Fit

local function sketch_of(template, first, found)
  local state, n, bindings = template.state, template.n, template.bindings
  for leaf, values in next, template.columns do bindings[leaf] = values:slice(first, first + n - 1) end
  template.view_options.found = found
  local sandwich = Sandwich.new(state.criterion, found.x, state.vcov_type, template.view_options)
  local se = sandwich.V:diag()
  for k = 1, #se do
    if sandwich.unidentified or not (se[k] >= 0) then return nil end -- luacheck: ignore 581
    se[k] = math.sqrt(se[k] / n)
  end
  return { layout = state.study.layout, coef = found.x, se = se, n = n, converged = true, complete = complete,
    template = template, first = first, found = found }
end

local function new_template(state, data)
  local sample, options = state.study.sample, copy(state.study.options)
  for name, value in pairs(options) do
    if type(value) == "table" and not getmetatable(value) then options[name] = copy(value) end
  end
  local problem, whole = search.problem(state.criterion, state.study.start, state.constraints), {}
  problem.bindings, problem.rows = bindings_in(sample, data), frame.length(data)
  for _, source in ipairs(sample.sources) do whole[source.leaf] = problem.bindings[source.leaf] end
  return { state = state, data = data, n = sample.n, options = options, problem = problem, columns = whole,
    bindings = copy(sample.bindings), view_options = { restrictions = 0 } }
end

local function repeat_search(task, template, numbers)
  local _ <close> = template.state.study.sample:borrow(template.bindings)
  for from = 1, #numbers, groups_at_once do
    local firsts = {}
    for k = 1, math.min(groups_at_once, #numbers - from + 1) do firsts[k] = task.starts[numbers[from + k - 1]] end
    for k, found in ipairs(solver.minimize_runs(template.problem, firsts, template.n)) do
      local sketch = found and sketch_of(template, firsts[k], found)
      if sketch then task.record(numbers[from + k - 1], true, sketch) end
    end
  end
end

local function run_size(task, numbers)
  for trial = 1, most_trials do
    local fitted = task.fit_apart{ numbers[trial] }
    local state = fit.is(fitted) and fit.state(fitted, "by")
    if state and can_be_shared(state) then
      task.irregular = task.irregular or irregular_groups(state.study.sample, task.data, task.starts)
      local regular = {}
      for k = trial + 1, #numbers do
        if not task.irregular[numbers[k]] then regular[#regular + 1] = numbers[k] end
      end
      return repeat_search(task, new_template(state, task.data), regular)
    end
  end
end

---@class GroupTask
---@field data Frame sorted by group
---@field starts integer[] each group's first row, and then one past the last
---@field fit_apart fun(numbers: integer[]): Fit|string fits those groups as usual, and gives the first one's result
---@field record fun(number: integer, succeeded: true, result: Sketch)

--- Records a result for each group that it can.
---@param task GroupTask
function by_shared.run(task)
  local sizes, by_size = {}, {}
  for i = 1, #task.starts - 1 do
    local size = task.starts[i + 1] - task.starts[i]
    if not by_size[size] then sizes[#sizes + 1], by_size[size] = size, {} end
    table.insert(by_size[size], i)
  end
  for _, size in ipairs(sizes) do
    if size <= most_rows and #by_size[size] >= fewest_groups then run_size(task, by_size[size]) end
  end
end

return by_shared
