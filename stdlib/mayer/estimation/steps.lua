--- The steps of an estimator: searches within its options, from the user's start or from one that is found.
local baseline = require "mayer.search.baseline"
local copy = require "mayer.base.copy"
local criteria = require "mayer.criteria.criterion"
local errors = require "mayer.base.errors"
local constraints = require "mayer.model.constraints"
local search = require "mayer.search.run"

local steps = {}

local function check_posed(criterion, within)
  local study, unused, failure = criterion.study, criterion:unused(), "mayer.search.failure"
  if unused[1] then require(failure).check_unused(study, unused, within) end
  local shortage = criterion:shortage(#study.unknowns - constraints.count(within))
  if shortage then errors.fail("%s%s", shortage, require(failure).notes(study)) end
end

local worth_rescue = { flat = true, diverged = true, stalled = true, limit = true, range = true }

-- A search from the user's start, and from others where there is none, where multistart asks, or where it ends badly.
local function first_search(criterion, start, within)
  local study = criterion.study
  local options, run = study.options, study.run
  run.posed = { criterion = criterion, start = start }
  if run.only_poses then error(run.posed) end
  if run.lacks_start then
    run.lacks_start = nil
    return require("mayer.starts").find(criterion, within)
  end
  local found, count = search.run(criterion, start, within, true), options.multistart
  local blind = run.applications[1] and require("mayer.search.blind_steps")(found)
  if blind then
    found.status, found.message = "stalled", blind
    return found
  end
  if count then return require("mayer.starts").around(found, start, count ~= true and count or nil) end
  if count == false or options.max_iterations or not run.estimator then return found end
  -- From a start that good, a search runs off because its resample has no finite estimate.
  if run.is_replication and found.status == "diverged" then return found end
  local trouble = worth_rescue[found.status] and "stalled" or not run.is_replication and baseline.doubt(found)
  return trouble and require("mayer.starts").rescue(found, start, trouble) or found
end

local function check_totals(found, start)
  local study = found.criterion.study
  if not study.sample.ties_units or study.options.random or study.run.is_replication then return end
  local cancelled = require("mayer.search.cancelled")(found, start)
  if cancelled[1] then require("mayer.search.failure").check_cancelled(study, cancelled, found.constraints) end
end

--- Like `minimize`, but a search that fails returns too, with a `status` other than "converged".
---@param study Study
---@param criterion Criterion
---@param start number[]? the study's own by default
---@param is_first boolean? whether a `start` stands for the user's own, and not for an earlier step's estimate
---@return Solution
function steps.attempt(study, criterion, start, is_first)
  local old_names = study.run.estimator and study.run.estimator.old_names
  if old_names then old_names.methods(criterion) end
  study = criteria.adopt(study, criterion).study
  if study.sample.level_uses or study.run.categories then
    require("mayer.estimation.with_levels").check_present(study)
  end
  local within = constraints.of(study)
  check_posed(criterion, within)
  local found = start and not is_first and search.again(criterion, start, within)
    or first_search(criterion, start or study.start, within)
  if is_first or not start then check_totals(found, start or study.start) end
  study.run.iterations = study.run.iterations + found.iterations
  if old_names then old_names.solution(found) end
  return found
end

--- The first search of an estimator on the study that `open` gives, without making it; nil where it raises an error.
---@param open fun(): Study
---@return Posed?
function steps.pose(open)
  local study
  local _, raised = pcall(function()
    study = open()
    study.run.only_poses = true
    study.run.estimator.fit(study, study.options)
  end)
  errors.pass_on_fatal(raised)
  return study and raised == study.run.posed and raised or nil
end

--- The same for the estimator of a fit's study, after a change to its rows.
---@param study Study
---@param change SampleChange
---@param start number[]? the user's by default
---@return Posed?
function steps.pose_again(study, change, start)
  return steps.pose(function() return study:reopen(change, copy(study.options), start) end)
end

--- Ends the estimator with a failed search: by an error, or where `strict` is false, with the fit so far.
---@param found Solution
function steps.give_up(found)
  if found.criterion.study.options.strict == false then error(setmetatable({ found }, steps)) end
  errors.fail("%s", (require("mayer.search.failure").failure(found)))
end

--- Minimises a criterion within the fit's bounds and restrictions. If the search fails, so does the fit.
---@param study Study
---@param criterion Criterion
---@param start number[]? the study's own by default
---@return Solution
function steps.minimize(study, criterion, start)
  local found = steps.attempt(study, criterion, start)
  if not search.is_minimum(found) then steps.give_up(found) end
  return found
end

-- The distance between two estimates, in the standard errors of the second.
local function distance(before, after)
  local matrix = require "mayer.numeric.matrix"
  local step = matrix(after.x) - matrix(before.x)
  return math.sqrt(math.abs((step:t() * after.curvature * step):get(1, 1)) * after.criterion.study:count())
end

--- Minimises `reweigh(x)` from the last estimate x, again and again, until the estimate stands still.
---@param study Study
---@param found Solution
---@param reweigh fun(x: number[]): Criterion
---@return Solution
function steps.iterate(study, found, reweigh)
  local most_rounds, last = study.options.max_iterations or 2000, math.huge
  for _ = 1, most_rounds do
    local before = found
    found = steps.minimize(study, reweigh(before.x), before.x)
    local moved = distance(before, found)
    if moved < 1e-9 or moved < 1e-5 and moved >= last then return found end
    last = moved
  end
  found.status, found.reason = "limit", ("the estimate still moved after %d rounds of new weights"):format(most_rounds)
  return steps.give_up(found)
end

return steps
