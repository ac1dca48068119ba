--- What an estimator does besides where its model has a parameter for each level. It runs again without the levels
--- that have no row in use, and where no start is given, it finds one from the model in which all levels are alike.
local category = require "mayer.levels.category"
local columns = require "mayer.native.column"
local constraints = require "mayer.model.constraints"
local copy = require "mayer.base.copy"
local errors = require "mayer.base.errors"
local in_blocks = require "mayer.estimation.in_blocks"
local operations = require "mayer.native.operations"
local parameters = require "mayer.graph.parameters"
local search = require "mayer.search.run"
local terms = require "mayer.levels.terms"

local with_levels = {}

local rerun = in_blocks.rerun

local most_fitted_apart, most_rows_apart, most_searched_whole = 100, 100000, 12

-- Raised, with the set `names` of the parameters that have no rows, and the set `bases` of those that become a base.
local Absent = {}

local function add_absent_of_terms(study, absent)
  local sample, present = study.sample, {}
  for _, use in ipairs(sample.level_uses) do
    present[use.stem] = present[use.stem] or {}
    for _, level in ipairs(select(2, sample.bindings[use.leaf]:groups())) do present[use.stem][level] = true end
  end
  for _, use in ipairs(sample.level_uses) do
    for _, level in ipairs(use.levels) do
      local is_absent = study.run.level_terms[use.stem] and not present[use.stem][level]
      if is_absent then absent[terms.name(use.stem, level)] = true end
    end
  end
end

local function add_absent_of_categories(study, restriction, absent, bases)
  local restricted = study.graph:inputs(restriction and restriction.values or {})
  for _, term in ipairs(study.run.categories) do
    local names, base = category.dropped_levels(study, term, restricted)
    for _, name in ipairs(names) do absent[name] = true end
    if base then bases[base] = true end
  end
end

--- Ends the estimator's run if some level has no row in use. A resample keeps its categories, since a new base would
--- change what their parameters mean; so does a recursion, whose dropped rows still run.
---@param study Study
function with_levels.check_present(study)
  local sample, absent, bases = study.sample, {}, {}
  sample:count()
  if not sample.kept then return end
  if study.run.level_terms and sample.level_uses then add_absent_of_terms(study, absent) end
  if study.run.categories and not (sample.resampled or sample.carries or study.run.finished) then
    add_absent_of_categories(study.run.opening, constraints.of(study.whole or study).restriction, absent, bases)
  end
  if next(absent) then error(setmetatable({ names = absent, bases = bases }, Absent)) end
end

-- Bounds without those of the parameters that `keeps` rejects.
local function bounds_of(options, keeps)
  local kept = copy(options)
  for _, side in ipairs{ "lower", "upper" } do
    local layout, values = parameters.flatten(options[side] or {}, side)
    kept[side] = options[side] and {}
    for i, name in ipairs(layout.names) do kept[side][name] = keeps(name) and values[i] or nil end
  end
  return kept
end

local function without(study, absent, bases)
  local names, paths, start, gone = {}, {}, {}, errors.keys(absent)
  local function stays(name) return not (absent[name] or bases[name]) end
  for i, name in ipairs(study.layout.names) do
    local k = #names + 1
    if stays(name) then names[k], paths[k], start[k] = name, study.layout.paths[i], study.start[i] end
  end
  local options = bounds_of(study.options, stays)
  local again = rerun(study, study.sample, parameters.layout(names, paths), start, options)
  for name in pairs(study.run.absent_levels or {}) do absent[name] = true end
  again.run.absent_levels, again.run.lacks_start = absent, study.run.lacks_start
  again:note(("There is no parameter %s, since no row in use has %s."):format(errors.list(gone, "or"),
    #gone == 1 and "that level" or "those levels"))
  for _, name in ipairs(errors.keys(bases)) do again:note(("So %s is the base, and has none either."):format(name)) end
  return again
end

-- The estimator's result, however its search ends; nil where it has none.
local function try(study, solve)
  local done, found = pcall(solve, study)
  if done then return found.value == found.value and found or nil end
  if type(found) == "table" then error(found) end
  errors.pass_on_fatal(found)
  return nil, found
end

-- The estimates by name of the model in which a term is one parameter, which the layout holds by its whole name.
local function fit_pooled(study, sample, solve)
  local stems, start = study.run.level_terms, {}
  for _, name in ipairs(study.layout.names) do
    if not stems[name:match("^[^[]*")] then start[name] = 1 end
  end
  for _, names in pairs(stems) do
    for _, name in ipairs(names.spellings) do start[name] = 1 end
  end
  local options = bounds_of(study.options, function(name) return start[name] or stems[name] end)
  options.strict, options.restrict, options.trace = false, nil, nil
  local layout, values = parameters.flatten(start, "start")
  local pooled = rerun(study, sample, layout, values, options)
  pooled.run.lacks_start = true
  local found, problem = try(pooled, solve)
  if not found then return nil, problem end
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
    for name, value in pairs(own and is_proper and own or {}) do
      local names = study.run.level_terms[name]
      if names and names[1] == column then estimates[terms.name(name, level)] = value end
      all[name] = all[name] or {}
      table.insert(all[name], value)
    end
  end
  for name, value in pairs(pooled) do estimates[name] = all[name] and columns.new(all[name]):median() or value end
  return estimates
end

local function is_better(found, best)
  if search.is_minimum(found) ~= search.is_minimum(best) then return search.is_minimum(found) end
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

local function find_start(study, solve)
  local names = level_columns(study)
  for _, column in ipairs(names) do study.sample:column(column) end
  local pooled, problem, sample = fit_pooled(study, study.sample, solve)
  if not pooled then error(problem or "no starting values were found at which the model is defined", 0) end
  local start, options = start_from(study, pooled), copy(study.options)
  options.strict, options.trace, options.multistart = false, nil, false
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

--- The estimator's result.
---@param study Study
---@param solve fun(study: Study): Solution
---@param estimate fun(study: Study): Fit
---@return Solution
function with_levels.solve(study, solve, estimate)
  local function solve_either(one) return in_blocks.solve(one, solve, estimate) end
  if study.sample.level_uses then study.sample = study.sample:without_levels() end
  local done, found = pcall(function()
    if study.run.lacks_start and study.run.level_terms then study = find_start(study, solve_either) end
    return solve_either(study)
  end)
  if done then return found end
  if getmetatable(found) ~= Absent then error(found, 0) end
  return with_levels.solve(without(study, found.names, found.bases), solve, estimate)
end

return with_levels
