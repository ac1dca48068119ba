--- What an estimator does besides where its model has a parameter for each level. It runs again without the levels
--- that have no row in use.
local category = require "mayer.levels.category"
local constraints = require "mayer.model.constraints"
local errors = require "mayer.base.errors"
local in_blocks = require "mayer.estimation.in_blocks"
local level_starts = require "mayer.estimation.level_starts"
local parameters = require "mayer.graph.parameters"
local terms = require "mayer.levels.terms"

local with_levels = {}

local rerun = in_blocks.rerun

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

local function without(study, absent, bases)
  local names, paths, start, gone = {}, {}, {}, errors.keys(absent)
  local function stays(name) return not (absent[name] or bases[name]) end
  for i, name in ipairs(study.layout.names) do
    local k = #names + 1
    if stays(name) then names[k], paths[k], start[k] = name, study.layout.paths[i], study.start[i] end
  end
  local options = constraints.with_bounds_of(study.options, stays)
  local again = rerun(study, study.sample, parameters.layout(names, paths), start, options)
  for name in pairs(study.run.absent_levels or {}) do absent[name] = true end
  again.run.absent_levels, again.run.lacks_start = absent, study.run.lacks_start
  again:note(("There is no parameter %s, since no row in use has %s."):format(errors.list(gone, "or"),
    #gone == 1 and "that level" or "those levels"))
  for _, name in ipairs(errors.keys(bases)) do again:note(("So %s is the base, and has none either."):format(name)) end
  return again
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
    if study.run.level_terms then return level_starts.solve(study, solve_either) end
    return solve_either(study)
  end)
  if done then return found end
  if getmetatable(found) ~= Absent then error(found, 0) end
  return with_levels.solve(without(study, found.names, found.bases), solve, estimate)
end

return with_levels
