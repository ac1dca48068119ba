--- Starts for a model with a parameter for each level, from the model in which all levels are alike. That is used where
--- no start is given, and as a second opinion where a search from one value for all levels has had a hard time.
local columns = require "mayer.native.column"
local constraints = require "mayer.model.constraints"
local copy = require "mayer.base.copy"
local errors = require "mayer.base.errors"
local operations = require "mayer.native.operations"
local parameters = require "mayer.graph.parameters"
local rerun = require("mayer.estimation.in_blocks").rerun
local search = require "mayer.search.run"
local terms = require "mayer.levels.terms"

local level_starts = {}

local most_fitted_apart, most_rows_apart, most_searched_whole, most_easy_steps = 100, 100000, 12, 8

-- The estimator's result, however its search ends; or nil and its error.
local function try(study, solve)
  local done, found = pcall(solve, study)
  if done then return found end
  if type(found) == "table" then error(found) end
  errors.pass_on_fatal(found)
  return nil, found
end

-- The estimates by name of the model in which a term is one parameter, which the layout holds by its whole name.
-- Its start is searched for, around `given` if there is that, by name or stem.
local function fit_pooled(study, sample, solve, given)
  local stems, start = study.run.level_terms, {}
  for _, name in ipairs(study.layout.names) do
    if not stems[name:match("^[^[]*")] then start[name] = given and given[name] or 1 end
  end
  for stem, names in pairs(stems) do
    for _, name in ipairs(names.spellings) do start[name] = given and given[stem] or 1 end
  end
  local options = constraints.with_bounds_of(study.options, function(name) return start[name] or stems[name] end)
  options.strict, options.restrict, options.trace = false, nil, nil
  if given then options.multistart = true end
  local layout, values = parameters.flatten(start, "start")
  local pooled = rerun(study, sample, layout, values, options)
  pooled.run.lacks_start = not given or nil
  local found, problem = try(pooled, solve)
  if not (found and found.value == found.value) then return nil, problem end
  local estimates = parameters.by_name(found.criterion.study.layout, found.x)
  for stem, names in pairs(stems) do estimates[stem] = estimates[names.spellings[1]] end
  return estimates, found.status == "converged", pooled.sample
end

local function start_from(study, estimates)
  local start = {}
  for i, name in ipairs(study.layout.names) do start[i] = estimates[name] or estimates[name:match("^[^[]*")] end
  return start
end

-- Each level of one column takes the estimates from its own rows, and the other parameters the median of those.
local function fit_apart(study, sample, column, pooled, solve)
  local numbers, levels = sample.bindings[sample:column(column)]:groups()
  if #levels > most_fitted_apart or sample:is_tied() or require("mayer.ranks").together() then return nil end
  local estimates, all = {}, {}
  for k, level in ipairs(levels) do
    local part = sample:clone{ rows = operations.equal(numbers, k):which() }
    local own, is_proper = fit_pooled(study, part, solve)
    if own and is_proper then
      for name, value in pairs(own) do
        local names = study.run.level_terms[name]
        if names and names[1] == column then estimates[terms.name(name, level)] = value end
        all[name] = all[name] or {}
        table.insert(all[name], value)
      end
    end
  end
  for name, value in pairs(pooled) do estimates[name] = all[name] and columns.new(all[name]):median() or value end
  return estimates
end

local function is_better(found, best)
  if search.is_minimum(found) ~= search.is_minimum(best) then return search.is_minimum(found) end
  if best.value ~= best.value then return found.value == found.value end
  return found.value < best.value - 1e-9 * math.abs(best.value)
end

local function level_columns(study)
  local set = {}
  for _, names in pairs(study.run.level_terms) do
    for _, column in ipairs(names) do set[column] = true end
  end
  return errors.keys(set)
end

-- With many parameters, an estimator that would search further by itself is told that it has a start.
local function run_from(study, sample, start, options)
  options = copy(options)
  if #start > most_searched_whole then options.start = parameters.by_name(study.layout, start) end
  return rerun(study, sample, study.layout, start, options)
end

-- A search that needs a step or two has a model that is all but linear in what differs by level.
local function is_beyond_doubt(found, sample)
  return found and found.status == "converged" and (found.iterations <= 2 or sample.rows > most_rows_apart)
end

local function trial_options(study)
  local options = copy(study.options)
  options.strict, options.trace, options.multistart = false, nil, false
  return options
end

local function find_start(study, solve)
  local names = level_columns(study)
  for _, column in ipairs(names) do study.sample:column(column) end
  local pooled, problem, sample = fit_pooled(study, study.sample, solve)
  if not pooled then error(problem or "no starting values were found at which the model is defined", 0) end
  local start, options = start_from(study, pooled), trial_options(study)
  local best = try(run_from(study, sample, start, options), solve)
  for _, column in ipairs(is_beyond_doubt(best, sample) and {} or names) do
    local apart = fit_apart(study, sample, column, pooled, solve)
    local found = apart and try(run_from(study, sample, start_from(study, apart), options), solve)
    if found and (not best or is_better(found, best)) then best, start = found, start_from(study, apart) end
  end
  if best and best.status == "converged" and #best.x == #start then start = best.x end
  local found = run_from(study, sample, start, study.options)
  found.run.iterations = best and start == best.x and best.iterations or 0
  found:note("No start was given, so starting values were searched for, first with all levels alike.")
  return found
end

-- The start by name or stem; nil unless the levels of each term have one value.
local function common_start(study)
  local start = {}
  for i, name in ipairs(study.layout.names) do
    local stem = name:match("^[^[]*")
    local key = study.run.level_terms[stem] and stem or name
    if (start[key] or study.start[i]) ~= study.start[i] then return nil end
    start[key] = study.start[i]
  end
  return start
end

-- Each level may have been led into a poor local minimum of its own, while the shared parameters were still far off.
local function start_again(study, solve, found)
  local options = study.options
  local given = options.multistart == nil and not options.max_iterations and common_start(study)
  local pooled, is_proper, sample
  if given then pooled, is_proper, sample = fit_pooled(study, study.sample, solve, given) end
  local other = pooled and is_proper and try(run_from(study, sample, start_from(study, pooled), trial_options(study)),
    solve)
  if not (other and other.status == "converged" and #other.x == #study.start) then return nil end
  if found and not is_better(other, found) then return nil end
  local again = run_from(study, sample, other.x, options)
  again.run.iterations = other.iterations
  again:note("The given start led to no minimum or a worse one, so the levels were first fitted as if all alike.")
  return again
end

--- The estimator's result.
---@param study Study not yet run
---@param solve fun(study: Study): Solution
---@return Solution
function level_starts.solve(study, solve)
  if study.run.lacks_start then return solve(find_start(study, solve)) end
  local found, problem = try(study, solve)
  local is_easy = found and found.status == "converged" and found.iterations <= most_easy_steps
  local again = not (is_easy or study.run.is_replication) and start_again(study, solve, found)
  if again then return solve(again) end
  return found or error(problem, 0)
end

return level_starts
