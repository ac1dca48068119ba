--- Runs an estimator with its levels in blocks where it can, and else with a dummy for each. What a fit in blocks does
--- not offer comes from its twin with dummies, which is made when it is first needed.
local copy = require "mayer.base.copy"
local errors = require "mayer.base.errors"
local fit = require "mayer.fit"
local search = require "mayer.search.run"
local unsuited = require "mayer.levels.unsuited"

local in_blocks = {}

local most_for_twin, most_for_tied_twin = 1500, 200

-- The callers of `fit.state` that need no twin.
local served = {}
for name in ([[wald lr score delta confint profile restrict with_vcov predict distribution residuals fitted rows table
  to_json plot report bootstrap by equal simulate]]):gmatch("%S+") do
  served[name] = true
end
for _, name in ipairs{ "a report", "a summary", "a restriction", "a loop", "a template", "the bootstrap" } do
  served[name] = true
end

local served_vcov = { model = true, sandwich = true, hc1 = true, cluster = true }

--- A new run of the estimator on a sample, with other parameters.
---@param study Study
---@param sample Sample
---@param layout Layout
---@param start number[]
---@param options table
---@return Study
function in_blocks.rerun(study, sample, layout, start, options)
  local again = study:with_parameters(layout, start)
  again.sample, again.run, again.options = sample:without_levels(), study.run:again(), options
  again.run.replays, again.run.opening, again.run.notes = {}, again, copy(study.run.notes)
  again:read_definitions()
  return again
end

-- Why the study cannot be solved in blocks, as far as its options show.
local function obstacle(study)
  local options, run = study.options, study.run
  if not run.estimator.in_blocks then return "that is for nls, pml, mle and mest" end
  local vcov = run.vcov_type.name
  if not served_vcov[vcov] then return ('it has vcov = "%s"'):format(vcov) end
  for _, name in ipairs{ "multistart", "random" } do
    if options[name] then return "it has the option " .. name end
  end
  return nil
end

local function twin_of(state, estimate)
  if state.twin then return state.twin end
  local made
  if state.parent then
    local parent = twin_of(state.parent, estimate)
    made = fit.new(fit.child_state(parent, search.again(parent.criterion, state.x, state.found.constraints)))
  else
    local options = copy(state.study.options)
    options.trace, options.multistart = nil, false
    local study = in_blocks.rerun(state.study, state.study.sample, state.study.layout, state.x, options)
    study.run.obstacle = "it is a twin"
    made = estimate(study)
  end
  state.twin = fit.state(made, "a twin")
  if state.twin.vcov_type ~= state.vcov_type then
    state.twin = fit.state(fit.with_vcov_type(state.twin, state.vcov_type), "a twin")
  end
  return state.twin
end

--- What a run that may gather its levels' parameters asks of the layers above it.
---@class Blocks
---@field arrange fun(study: Study): Shape
---@field adopt fun(criterion: Criterion): BlockCriterion
---@field state_for fun(state: FitState, caller: string): FitState the fit's own, or its twin's
---@field by_unit boolean whether a level is a whole unit's, so that the model may tie rows together
---@field most_for_twin integer parameters
---@field serves_vcov table<string, true>

local function adopt(criterion)
  if criterion.objective and require("mayer.graph.jumps").hide_kink(criterion.study.graph, { criterion.objective }) then
    unsuited.raise("an integrand or a rate has a kink that moves")
  end
  return require("mayer.blocks.criterion")(criterion)
end

local function blocks_of(estimate, by_unit)
  local most = by_unit and most_for_tied_twin or most_for_twin
  local function state_for(state, caller)
    if served[caller] then return state end
    if #state.x <= most then return twin_of(state, estimate) end
    errors.fail("%s needs a matrix of all the parameters, which is too much for the %d of this fit; it takes up to %d",
      caller, #state.x, most)
  end
  return { arrange = require("mayer.blocks.shape").new, adopt = adopt,
    state_for = state_for, serves_vcov = served_vcov, by_unit = by_unit, most_for_twin = most }
end

--- The estimator's result.
---@param study Study not yet run
---@param solve fun(study: Study): Solution
---@param estimate fun(study: Study): Fit
---@return Solution
function in_blocks.solve(study, solve, estimate)
  if #study.unknowns <= in_blocks.most_with_dummies then return solve(study) end
  local options, notes, reason = study.options, copy(study.run.notes), study.run.obstacle or obstacle(study)
  local is_tied = options.initial ~= nil or options.ode ~= nil
  while not reason do
    if is_tied and not study.sample:has_units() then
      reason = unsuited.tied
      break
    end
    study.run.blocks = blocks_of(estimate, is_tied)
    local done, found = pcall(solve, study)
    if done then return found end
    if getmetatable(found) ~= unsuited then error(found, 0) end
    study = in_blocks.rerun(study, study.sample, study.layout, study.start, options)
    study.run.notes = copy(notes)
    if found.reason == unsuited.tied and not is_tied then is_tied = true else reason = found.reason end
  end
  study.run.obstacle = reason
  study.run.is_costly = options.initial ~= nil or options.ode ~= nil or options.random ~= nil or study.sample.carries
  return solve(study)
end

--- Up to this many parameters, dummies cost little.
in_blocks.most_with_dummies = 50

return in_blocks
