--- A fit made again on other rows or other responses, through every step of its estimator.
local copy = require "mayer.base.copy"
local errors = require "mayer.base.errors"
local estimate = require "mayer.estimation.estimate"
local fit = require "mayer.fit"
local search = require "mayer.search.run"

local refit = {}

-- A cluster that is drawn twice counts as two.
local function renumber_clusters(sample, vcov, change)
  if not change.clusters or vcov.leaf ~= change.cluster_leaf then return vcov end
  local leaf = sample.graph:leaf("column", "\0drawn clusters")
  sample.bindings[leaf] = change.clusters
  return setmetatable({ leaf = leaf }, { __index = vcov })
end

local function first_fit(root, change, start)
  local study = root.study:reopen(change, copy(root.study.options), start)
  study.options.trace, study.run.vcov_type = nil, renumber_clusters(study.sample, study.run.vcov_type, change)
  study.run.is_replication = start ~= root.study.run.opening.start
  return estimate(study)
end

-- The fit of `state`, given the new fit of its parent.
local function next_fit(state, parent)
  if state.criterion ~= state.parent.criterion then return require("mayer.fit.reparameterize").like(parent, state) end
  return fit.new(fit.child_state(parent, search.again(parent.criterion, state.x, state.constraints)))
end

---@class Change: SampleChange
---@field clusters userdata? new numbers for the clusters of `cluster_leaf`
---@field cluster_leaf userdata?

local function remake(state, change, start)
  local parent = state.parent and fit.converged_state(remake(state.parent, change, start), "a restriction")
  local made = parent and next_fit(state, parent) or first_fit(state, change, start)
  local before = state.parent and state.parent.vcov_type or state.study.run.vcov_type
  if state.vcov_type == before then return made end
  local own = fit.state(made, "the bootstrap")
  return fit.with_vcov_type(own, renumber_clusters(own.study.sample, state.vcov_type, change))
end

-- The estimate of the parameters that the estimator was given, before any restriction that came later.
local function first_estimate(state)
  while state.parent do state = state.parent end
  local opening, start = state.study.run.opening, {}
  for i, name in ipairs(opening.layout.names) do
    start[i] = state.x[state.study.layout.positions[name]] or opening.start[i]
  end
  return start, opening.start
end

local function has_same_estimate(state, made)
  local se = fit.standard_errors(state)
  for i, name in ipairs(state.study.layout.names) do
    local distance = math.abs((made.coef[name] or math.huge) - state.x[i])
    if distance > 1e-6 * math.abs(state.x[i]) + 1e-12 and distance > 0.05 * se[i] then
      return false
    end
  end
  return true
end

--- A function that fits again after a change, and raises an error where that fails. It starts from the estimate,
--- unless the estimator would then find another minimum in the rows as they are.
---@param state FitState
---@return fun(change: Change): Fit
---@return number[] start
function refit.maker(state)
  for _, start in ipairs{ first_estimate(state) } do
    local done, same = pcall(remake, state, {}, start)
    if not done then errors.pass_on_fatal(same) end
    if done and has_same_estimate(state, same) then
      return function(change)
        local made = remake(state, change, start)
        if not made.converged then errors.fail("%s", made.message) end
        return made
      end, start
    end
  end
  errors.fail("the estimator no longer gives this fit on its own rows; has a list or function in its options changed?")
end

return refit
