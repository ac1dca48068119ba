local errors = require "mayer.base.errors"
local fit = require "mayer.fit"
local in_blocks = require "mayer.estimation.in_blocks"
local steps = require "mayer.estimation.steps"
local terms = require "mayer.levels.terms"

-- Without `strict`, a step that fails ends the script early, with its own result.
local function run_leniently(spec, study, options)
  local finished, result = pcall(spec.fit, study, options)
  if finished then return result end
  if getmetatable(result) == steps then return result[1] end
  error(result, 0)
end

local function solve(study)
  local spec, options = study.run.estimator, study.options
  local found = options.strict == false and run_leniently(spec, study, options) or spec.fit(study, options)
  if type(found) ~= "table" or not found.criterion then
    errors.fail("the fit function of %s must return the result of study:minimize", spec.name)
  end
  return found
end

local function may_have_levels(study)
  if study.run.level_terms or #study.unknowns > in_blocks.most_with_dummies then return true end
  for _, name in ipairs(study.layout.names) do
    if name:find("]", 1, true) then return true end
  end
  return false
end

local estimate

local function solve_with_levels(study)
  if not may_have_levels(study) then return solve(study) end
  return require("mayer.estimation.with_levels").solve(study, solve, estimate)
end

local function solve_with_terms(study)
  if not study.run.term_openers then return solve_with_levels(study) end
  local done, found = pcall(solve_with_levels, study)
  if done then return found end
  if getmetatable(found) ~= terms.Asked then error(found, 0) end
  return solve_with_terms(found.open())
end

--- Runs the estimator of a study that has been opened, and returns its fit.
---@param study Study
---@return Fit
function estimate(study)
  local found = solve_with_terms(study)
  study = found.criterion.study.run.opening or study
  local run, options = study.run, study.options
  if run.definitions then run.definitions:finish() end
  run.finished = true
  if options.response == nil and type(options.model) == "function" then
    require("mayer.search.missing_response").check(found)
  end
  local criterion = found.criterion
  if run.estimator.old_names then run.estimator.old_names.fields(found) end
  if criterion.check_vcov then criterion.check_vcov(run.vcov_type) end
  return fit.new{ found = found, vcov_type = run.vcov_type, notes = study:notes(),
    iterations = run.iterations, equations = run.equations,
    study = nil, criterion = nil, x = nil, constraints = nil, sandwich = nil }
end

return estimate
