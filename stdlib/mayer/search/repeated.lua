--- One search, repeated by the engine on many sets of rows, from its start to its estimates and their variances. It
--- gives NaN for a job that is anything but plain, and the caller then runs the estimator on that one.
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
---@field problem table whose bindings have all the rows that jobs refer to
---@field leaves userdata[] those of its columns
---@field observed boolean? whether the bread is the inverse of the Hessian, or else of the curvature
---@field scores userdata? the plan of their outer products, for a sandwich
---@field allows_bounds boolean? whether a job may end on a bound

--- Jobs are runs of rows, or bindings of their own, or resamples.
---@class BatchJobs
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

--- The task of repeating a search on the rows of a sample with the same columns; nil where the engine cannot.
---@param posed Posed
---@param within Constraints
---@param sample Sample
---@return BatchTask?
function repeated.task(posed, within, sample)
  local criterion = posed.criterion
  local study, plans = criterion.study, criterion.plans
  local own = study.sample
  if not (plans and plans.value and (plans.curvature or plans.hessian)) or criterion.smoothed then return nil end
  if #posed.start > native.most_parameters or own:is_tied() or study.run.level_terms then return nil end
  local bindings, leaves = {}, {}
  for leaf, value in pairs(own.bindings) do
    if type(value) == "number" then bindings[leaf] = value end
  end
  for k, source in ipairs(own.sources) do
    leaves[k], bindings[source.leaf] = source.leaf, sample.bindings[source.leaf]
  end
  for leaf in pairs(own.bindings) do
    if not bindings[leaf] and leaf ~= "units" then return nil end
  end
  local problem = copy(search.problem(criterion, posed.start, within))
  problem.bindings, problem.rows, problem.frugal = bindings, sample.rows, false
  return leaves[1] and { problem = problem, leaves = leaves, observed = not plans.curvature }
end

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
  local results, p = native.solve(task, jobs), #task.problem.start
  return { estimates = table.move(results, 1, p, 1, {}), variances = table.move(results, p + 1, 2 * p, 1, {}),
    values = results[2 * p + 1] }
end

return repeated
