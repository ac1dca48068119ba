local errors = require "mayer.base.errors"
local fit = require "mayer.fit"
local lists = require "mayer.base.lists"
local steps = require "mayer.estimation.steps"

-- Without `strict`, a step that fails ends the script early, with its own result.
local function run_leniently(spec, study, options)
  local finished, result = pcall(spec.fit, study, options)
  if finished then return result end
  if getmetatable(result) == steps then return result[1] end
  error(result, 0)
end

--- Runs the estimator of a study that has been opened, and returns its fit.
---@param study Study
---@return Fit
return function(study)
  local spec, options = study.sample.estimator, study.options
  local found = options.strict == false and run_leniently(spec, study, options) or spec.fit(study, options)
  if type(found) ~= "table" or not found.criterion then
    errors.fail("the fit function of %s must return the result of study:minimize", spec.name)
  end
  local sample = study.sample
  sample.finished = true
  if options.response == nil and type(options.model) == "function" then
    require("mayer.search.missing_response").check(found)
  end
  if found.criterion.check_kind then found.criterion.check_kind(sample.kind) end
  return fit.new{ found = found, kind = sample.kind, notes = lists.copy(sample.notes),
    iterations = sample.iterations, equations = sample.equations,
    study = nil, criterion = nil, x = nil, limits = nil, view = nil }
end
