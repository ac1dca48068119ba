--- One search, repeated by the engine on many sets of rows, from its start to its estimates and their variances. It
--- gives NaN for a job that is anything but plain, and the caller then runs the estimator on that one.
local columns = require "mayer.native.column"
local copy = require "mayer.base.copy"
local native = require "mayer.native.batch"
local ranks = require "mayer.native.ranks"
local search = require "mayer.search.run"

local repeated = {}

--- From this many rows on, a search is no longer the same, and its own passes fill the cores.
repeated.most_rows = search.many_rows - 1

--- A criterion and a start, as an estimator hands them to its first search.
---@alias Posed { criterion: Criterion, start: number[] }

---@class BatchTask
---@field problem table whose columns have no rows
---@field leaves userdata[] those of its columns
---@field engine userdata? the engine's own form of it
---@field observed boolean? whether the bread is the inverse of the Hessian, or else of the curvature
---@field scores userdata? the plan of their outer products, for a sandwich
---@field baseline userdata? the plan by which a long search is held against the fit of a constant
---@field allows_bounds boolean? whether a job may end on a bound

--- Jobs are runs of rows, or bindings of their own, or resamples.
---@class BatchJobs
---@field columns table? bindings with the rows that runs and resamples refer to
---@field firsts userdata? each run's first row
---@field lengths userdata? and its length; one of 0 is passed over
---@field own table[]?
---@field seed integer? resample i draws from `mayer.random(seed, streams[i])`
---@field streams userdata?
---@field members userdata? the rows, cluster by cluster, where it draws clusters
---@field starts userdata? each cluster's first place in `members`, and then one past the last

--- Whether an estimator makes just one plain search under these options.
---@param spec EstimatorSpec
---@param options table
---@return boolean
function repeated.applies(spec, options)
  if options.trace or options.multistart or options.restrict or ranks.together() then return false end
  return spec.one_search == true or spec.one_search and spec.one_search(options) or false
end

local function is_same_list(a, b)
  for i = 1, math.max(#a, #b) do
    if a[i] ~= b[i] then return false end
  end
  return true
end

--- Whether two searches differ in nothing but the rows of their columns.
---@param a Posed
---@param b Posed
---@return boolean
function repeated.is_same(a, b)
  if a.criterion.plans ~= b.criterion.plans or not is_same_list(a.start, b.start) then return false end
  local others = b.criterion.study.sample.bindings
  for leaf, value in pairs(a.criterion.study.sample.bindings) do
    if type(value) == "number" and value ~= others[leaf] then return false end
  end
  return true
end

--- The task of repeating a search on other rows of its columns; nil where the engine cannot.
---@param posed Posed
---@param within Constraints
---@return BatchTask?
function repeated.task(posed, within)
  local criterion = posed.criterion
  local study, plans = criterion.study, criterion.plans
  local sample = study.sample
  if not (plans and plans.value and (plans.curvature or plans.hessian)) or criterion.smoothed or criterion.scales then
    return nil
  end
  if #posed.start > native.most_parameters or sample:is_tied() or study.run.level_terms then return nil end
  local bindings, leaves, no_rows = {}, {}, columns.sequence(0)
  for k, source in ipairs(sample.sources) do leaves[k], bindings[source.leaf] = source.leaf, no_rows end
  for leaf, value in pairs(sample.bindings) do
    if type(value) == "number" then bindings[leaf] = value end
    if not bindings[leaf] and leaf ~= "units" then return nil end
  end
  local problem = copy(search.problem(criterion, posed.start, within))
  problem.bindings, problem.rows, problem.frugal = bindings, 0, false
  return leaves[1] and { problem = problem, leaves = leaves, observed = not plans.curvature }
end

--- Whether a sample binds all of a task's columns.
---@param task BatchTask
---@param sample Sample
---@return boolean
function repeated.has_columns(task, sample)
  for _, leaf in ipairs(task.leaves) do
    if not sample.bindings[leaf] then return false end
  end
  return true
end

local function engine_of(task)
  task.engine = task.engine or native.prepare(task)
  return task.engine
end

--- The estimates, the variances and the value on all rows of these columns; nil where the result is not plain.
---@param task BatchTask
---@param bindings table
---@return number[]?
---@return number[]?
---@return number?
function repeated.solve_one(task, bindings) return native.solve_one(engine_of(task), bindings) end

--- Columns with a row for each job. A variance is n times that of the estimate, before any dispersion or adjustment.
---@class BatchResults
---@field estimates userdata[]
---@field variances userdata[]
---@field values userdata the criterion's

--- Solves the jobs on all cores.
---@param task BatchTask
---@param jobs BatchJobs
---@return BatchResults
function repeated.solve(task, jobs)
  local results, p = native.solve(engine_of(task), jobs), #task.problem.start
  return { estimates = table.move(results, 1, p, 1, {}), variances = table.move(results, p + 1, 2 * p, 1, {}),
    values = results[2 * p + 1] }
end

return repeated
