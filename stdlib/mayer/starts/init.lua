--- Fits that look for their own starting values: with none given, around a given one, or after that one has failed.
local canonical = require "mayer.starts.canonical"
local constraints = require "mayer.model.constraints"
local errors = require "mayer.base.errors"
local failure = require "mayer.search.failure"
local find_candidates = require "mayer.starts.candidates"
local new_objective = require "mayer.starts.subsampled_objective"
local other_minima = require "mayer.starts.other_minima"
local search = require "mayer.search.run"
local slowest_alias = require "mayer.starts.aliases"

local starts = {}

local finalists = 6

-- With more parameters, a search at random seldom helps and takes many times as long as the fit.
local most_to_rescue = 40

-- A proper minimum is preferred to a lower point that is none, while their distance is not significant at about 5%.
local tolerable_distance = 4

local function is_minimum(found) return found.status == "converged" end
local function has_value(found)
  return found.status ~= "undefined" and found.status ~= "infeasible" and found.value == found.value
end

-- Full searches from the best candidates, the lowest result first. Candidates that are far behind are not worth one,
-- unless searches are cheap and none has yet ended in a proper minimum.
local function finish(objective, candidates)
  local results, must_go_on = {}, objective.problem == objective.full_problem
  for k, candidate in ipairs(candidates) do
    local distance = objective:lr_distance(candidate.value, candidates[1].value)
    local is_behind = k > finalists or distance > 3 * other_minima.rival_distance
    if results[1] and is_behind and not must_go_on then break end
    local is_new = k == 1 or not objective:ties(candidate.value, candidates[k - 1].value, 1e-7)
    local found = is_new and objective:minimize(candidate.x)
    if found and has_value(found) then
      found = slowest_alias(objective, found)
      found.rank, found.twins = k, candidate.twins and { found.x, table.unpack(candidate.twins) }
      results[#results + 1], must_go_on = found, must_go_on and not is_minimum(found)
    end
  end
  table.sort(results, function(a, b) return a.value < b.value or a.value == b.value and a.rank < b.rank end)
  return results
end

-- The lowest proper minimum, if it is within `distance` of the lowest result; else that result.
local function choose(objective, results, distance)
  for _, found in ipairs(results) do
    if is_minimum(found) and objective:lr_distance(found.value, results[1].value) < distance then return found end
  end
  return results[1]
end

local function is_as_good(objective, given, best)
  if not has_value(given) then return false end
  if is_minimum(given) and not is_minimum(best) then return true end
  if is_minimum(best) and not is_minimum(given) then
    return objective:lr_distance(best.value, given.value) >= tolerable_distance
  end
  return given.value <= best.value or objective:is_level(given.value, best.value, 1e-7)
end

-- The best that the search finds, or `given`, the result from the user's start, if that is as good. A proper minimum
-- that is given yields only to a lower one, and not to a limit such as a mixture's spike on one row.
local function best_of(objective, given, origins, count)
  local results = finish(objective, find_candidates(objective, origins, count))
  local best = choose(objective, results, given and is_minimum(given) and math.huge or tolerable_distance)
  if not best or given and is_as_good(objective, given, best) then return given, results end
  local x = canonical.point(objective, best.x)
  local again = x ~= best.x and search.run(objective.criterion, x, objective.constraints)
  local is_same = again and again.status == best.status and objective:is_level(best.value, again.value, 1e-7)
  return is_same and again or best, results
end

local function nowhere_defined(criterion, within)
  local found = search.run(criterion, criterion.study.start, within)
  if found.status == "undefined" then
    local message, hopeless = failure.failure(found)
    found.message = hopeless and message
      or "no starting values were found at which the model is defined. For example, " .. message
  end
  return found
end

-- Far out on an asymptote the criterion is as flat as on a ridge, but it rises once parameter i is drawn back in.
local function is_on_asymptote(objective, flat, i)
  local x = flat.x
  for step = 1, math.min(math.log(math.abs(x[i]), 10), 100) // 1 do
    local found = search.run(flat.criterion, x, constraints.holding(flat.constraints, #x, i, x[i] / 10))
    if not has_value(found) then return false end
    if not objective:ties(flat.value, found.value, 1e-6) then
      local has_risen = is_minimum(found) and found.value > flat.value
      return step > 2 and has_risen and objective:lr_distance(found.value, flat.value) < 1
    end
    x = found.x
  end
  return false
end

-- A recursion that explodes can be tuned to cancel its own errors, in a valley that is ever lower and narrower and has
-- no minimum. Draws often end there, so the first search is from small parameters, at which it forgets its past.
local function from_quiet_start(objective)
  local study, x = objective.criterion.study, {}
  if not study.sample.carries or study.run.ode then return nil end
  for i = 1, #study.start do x[i] = objective.sampler:confine(i, 0.1) end
  local reached = objective:descend({ x }, 200)[1]
  return reached and objective:minimize(reached.x)
end

--- The solution of a criterion whose parameters have no starting values. The study's start becomes the estimate.
---@param criterion Criterion
---@param within Constraints
---@return Solution
function starts.find(criterion, within)
  local study = criterion.study
  local objective = new_objective(criterion, study.start, within)
  local quiet = from_quiet_start(objective)
  local best, results = best_of(objective, quiet, {})
  study:note(("No start was given, so starting values were searched for, with %s as the parameter%s.")
    :format(errors.list(study.layout.names), #study.start > 1 and "s" or ""))
  if not best then return nowhere_defined(criterion, within) end
  for _, i in ipairs(best.at_fault or {}) do
    if best.status == "flat" and is_on_asymptote(objective, best, i) then best.status = "diverged" end
  end
  if quiet and not is_minimum(best) and has_value(quiet) and quiet.status ~= "flat" then
    study:note("A recursion has no minimum where it explodes, as a moving average with too many terms may; drop a "
      .. "term, or bound its coefficients.")
  end
  other_minima.note(objective, results, best)
  table.move(best.x, 1, #best.x, 1, study.start)
  return best
end

--- The best of the search from `start`, whose result is `given`, and of others around it.
---@param given Solution
---@param start number[]
---@param count integer? the number of points to draw
---@return Solution
function starts.around(given, start, count)
  local study, objective = given.criterion.study, new_objective(given.criterion, start, given.constraints)
  local best, results = best_of(objective, given, { objective.full_problem.start }, count)
  if best ~= given and is_minimum(best) then
    study:note(not is_minimum(given) and "The search from the given start failed, and multistart found this minimum."
      or ("The given start leads to a worse minimum than multistart found: %s.")
        :format(other_minima.describe(given, best)))
  end
  other_minima.note(objective, results, best)
  return best
end

-- A search that ended level with a ridge, or on its way to infinity, is overruled only by a lower value.
local function overrules(objective, best, failed)
  if not is_minimum(best) then return false end
  if not objective:ties(failed.value, best.value, 1e-7) then return best.value < failed.value end
  return failed.status == "stalled" or failed.status == "limit"
end

--- A proper minimum that is lower than where the search from `start` failed, if one can be found; else that failure.
---@param failed Solution
---@param start number[]
---@param trouble string what the search did, as in "stalled"
---@return Solution
function starts.rescue(failed, start, trouble)
  if #start > most_to_rescue then return failed end
  local study, objective = failed.criterion.study, new_objective(failed.criterion, start, failed.constraints)
  local best, results = best_of(objective, failed, { objective.full_problem.start })
  if not overrules(objective, best, failed) then return failed end
  study:note(("The search from the given start %s at %s, so other starts were tried, and one led to this minimum.")
    :format(trouble, failure.values_of(study, failed.x)))
  other_minima.note(objective, results, best)
  return best
end

--- A point that is lower than x on a robust criterion, where least squares may have been drawn to outliers; or nil.
---@param criterion Criterion
---@param trimmed Criterion least squares without the rows that look like outliers at x
---@param x number[]
---@param within Constraints
---@return number[]?
function starts.resist(criterion, trimmed, x, within)
  local origins, given = { x }, search.run(criterion, x, within)
  local candidates = find_candidates(new_objective(trimmed, x, within), origins)
  for k, candidate in ipairs(candidates) do origins[k + 1] = candidate.x end
  local best = best_of(new_objective(criterion, x, within), given, origins, 200)
  return (best ~= given or not is_minimum(given)) and best.x or nil
end

return starts
