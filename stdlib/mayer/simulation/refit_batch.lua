--- The refits of an estimator of one search, as a batch in the engine. They give estimates, and make no fit.
local columns = require "mayer.native.column"
local constraints = require "mayer.model.constraints"
local errors = require "mayer.base.errors"
local matrices = require "mayer.native.matrix"
local random = require "mayer.numeric.random"
local repeated = require "mayer.search.repeated"
local steps = require "mayer.estimation.steps"
local system = require "mayer.native.system"

local refit_batch = {}

--- Gives the estimates of `count` replications from number `first` on, as a column for each parameter. They are NaN
--- for one that must be fitted as usual.
---@alias BatchRefit fun(first: integer, count: integer): userdata[]

--- The engine's task for a fit's refits from `start`; nil where they must run the estimator.
---@param state FitState
---@param start number[]
---@param rows_vary boolean whether the refits have other numbers of rows than the fit
---@return BatchTask?
function refit_batch.task(state, start, rows_vary)
  local study = state.study
  local n = study:count()
  if state.parent or n > repeated.most_rows or not repeated.applies(study.run.estimator, study.options) then
    return nil
  end
  if study.sample.gathers then return nil end
  local posed = steps.pose_again(study, {}, start)
  if not posed or posed.criterion.plans ~= state.criterion.plans then return nil end
  local shorter = rows_vary and steps.pose_again(study, { rows = columns.sequence(n - 1) }, start)
  if rows_vary and not (shorter and repeated.is_same(posed, shorter)) then return nil end
  local task = repeated.task(posed, constraints.of(posed.criterion.study))
  if task then task.allows_bounds = true end
  return task
end

--- Refits on rows or clusters that the engine draws, as `resampling.rows` and `resampling.clusters` would.
---@param task BatchTask
---@param sample Sample the fit's
---@param units Blocks
---@param seed integer
---@return BatchRefit
function refit_batch.drawn(task, sample, units, seed)
  local jobs = { columns = sample.bindings, seed = seed }
  if units.numbers then
    jobs.members, jobs.starts = columns.partition(units.numbers)
    jobs.members = jobs.members or columns.sequence(units.rows)
  end
  return function(first, count)
    jobs.streams = columns.sequence(count, first, 1)
    return repeated.solve(task, jobs).estimates
  end
end

--- Refits after changes that are made one by one.
---@param task BatchTask
---@param sample Sample the fit's
---@param change_of fun(number: integer): Change
---@return BatchRefit
function refit_batch.changed(task, sample, change_of)
  local no_rows = sample:bindings_at(columns.sequence(0))
  return function(first, count)
    local own = {}
    for k = 1, count do
      local done, change = pcall(change_of, first + k - 1)
      if not done then errors.pass_on_fatal(change) end
      own[k] = done and (change.bindings or sample:bindings_at(change.rows)) or no_rows
    end
    return repeated.solve(task, { own = own }).estimates
  end
end

-- A batch holds about this many rows, and enough jobs to keep all threads busy. They wait for one another at its end,
-- which on a busy machine takes milliseconds.
local rows_in_batch, least_for_thread = 1000000, 8

--- Lets a plan take its results from the refits, provided that the first is what it would get by itself.
---@param plan ReplicationPlan
---@param refits BatchRefit
---@param statistic { of_estimates: (fun(x: number[]): number[])?, text: string, rows: integer }
function refit_batch.offer(plan, refits, statistic)
  local function statistic_of(x)
    local done, values = pcall(statistic.of_estimates, x)
    if not done then errors.pass_on_fatal(values) end
    return done and values
  end
  local function in_batch(first, count)
    local estimates = refits(first, count)
    for k, values in ipairs(estimates) do estimates[k] = values:list() end
    local results = matrices.from_numbers(estimates):t():rows()
    for i = 1, count do
      local x = results[i]
      if x[1] ~= x[1] then
        results[i] = false
      elseif statistic.of_estimates then
        results[i] = statistic_of(x)
      end
    end
    return results, statistic.text
  end
  local done, own = pcall(plan.replicate, random(plan.seed, 1), 1)
  if not done then errors.pass_on_fatal(own) end
  for k, value in ipairs(in_batch(1, 1)[1] or {}) do
    if not done or value ~= own[k] and value == value then return end
  end
  plan.in_batch = in_batch
  plan.batch_size = math.max(rows_in_batch // statistic.rows, least_for_thread * system.threads())
end

return refit_batch
