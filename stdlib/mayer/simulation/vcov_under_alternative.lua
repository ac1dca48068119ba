--- A fit's covariance as it would be if the parameters had other values: on the fit's rows, with the responses
--- rebuilt from those values and the fit's Pearson residuals.
local copy = require "mayer.base.copy"
local draws = require "mayer.simulation.draws"
local error_variance = require "mayer.prediction.error_variance"
local errors = require "mayer.base.errors"
local fit = require "mayer.fit"
local lr_statistic = require "mayer.inference.lr_statistic"
local reduced_form = require "mayer.prediction.reduced_form"
local test_result = require "mayer.inference.test_result"

local alternative = {}

-- The reduced form at x, where the fit has one with numeric responses.
local function form_at(state, x)
  if not state.equations then return nil end
  local found, form = pcall(reduced_form.new, state.study, state.equations, x, state.equations.endogenous)
  if not found then return errors.pass_on_fatal(form) end
  return not form.sources[1].values:is_text() and form:on_own_rows() or nil
end

local function covariances(state, H, for_lr)
  return state.sandwich:covariance_of(H), for_lr and lr_statistic.sandwich(state, H):bread_of(H)
end

local function differs(x, y)
  for i, value in ipairs(x) do
    if value ~= y[i] then return true end
  end
  return false
end

local function covariances_at(state, criterion, x, H, for_lr)
  local moved = copy(state)
  moved.criterion, moved.x, moved.pinned = criterion, x, {}
  for _, i in ipairs(state.pinned or {}) do
    if x[i] == state.x[i] and H:column(i):norm() == 0 then table.insert(moved.pinned, i) end
  end
  moved.sandwich = fit.sandwich_at(moved, x, state.vcov_type, moved.pinned)
  if not (moved.sandwich.V:is_finite() and moved.sandwich.point.gradient:is_finite()) then
    errors.fail("the model is undefined at the values in at")
  end
  for _, i in ipairs(moved.sandwich.unidentified or {}) do
    if H:column(i):norm() > 0 then
      errors.fail("'%s' is not identified at the values in at", state.study.layout.names[i])
    end
  end
  return covariances(moved, H, for_lr)
end

local function rebuilt_covariances(state, form, H, for_lr)
  local sample, x = state.study.sample, form.x
  local _ <close> = sample:borrow(copy(sample.bindings))
  local U, u = error_variance.whitener(state), draws.standardized_residuals(state)
  local sweep = sample.carries and require("mayer.simulation.sweeps").of_errors(form, U, function() return u end)
  local y, swept
  if sweep then y, swept = sweep() else y = draws.responses(form, U, sample.bindings, u) end
  if form:failures(y)[1] then
    if form.direct then errors.fail("the model is undefined at the values in at") end
    return nil
  end
  for j, leaf in ipairs(form.y) do sample.bindings[leaf] = y[j] end
  if swept then
    for _, source in ipairs(form.lags or {}) do sample.bindings[source.leaf] = swept[source.leaf] end
  end
  local move_nuisance = differs(x, state.x) and state.criterion.under_alternative
  return covariances_at(state, move_nuisance and move_nuisance(x) or state.criterion, x, H, for_lr)
end

-- A model that states its distributions has its own information at x. Another covariance does not trust them.
local function of_outcomes(state, x, H, for_lr)
  if state.vcov_type.name == "model" then
    return covariances_at(state, require("mayer.simulation.outcome_draws").expected_criterion(state, x), x, H, for_lr)
  end
  test_result.check_testable(state, H)
  local C, A = covariances(state, H, for_lr)
  return C, A, "The covariance is the fit's own, which is right for values near the estimate."
end

-- Where the fit's rows and residuals may not be what they would be at x, and by enough to matter.
local function caveat(state, x)
  local study, far = state.study, false
  for i, variance in ipairs(state.sandwich.V:diag()) do
    far = far or (x[i] - state.x[i]) ^ 2 * study:count() > 16 * variance
  end
  if not far then return nil end
  local advice = " These values are far from the estimate, so check the power with fit:simulate and mayer.montecarlo."
  if state.criterion.singular_variance and state.vcov_type.name ~= "model" then
    return "The residuals keep the size that they have at the estimate, whatever the mean." .. advice
  end
  local responses = study.graph:inputs(state.equations.explicit and state.equations.responses or {})
  for _, source in ipairs(study.sample.sources) do
    if source.lag and not study.sample.carries and responses[study.graph:leaf("column", source.name)] then
      return "The lags of the response stay as they were observed." .. advice
    end
  end
  return nil
end

--- H V H' if the parameters are x, and on request H J^-1 H'.
---@param state FitState
---@param x number[]
---@param H userdata
---@param for_lr boolean
---@return userdata covariance
---@return userdata? inverse_curvature
---@return string? note where they are the fit's own, or may be far off
function alternative.covariances(state, x, H, for_lr)
  if state.equations and state.equations.outcomes then return of_outcomes(state, x, H, for_lr) end
  local form, C, A = form_at(state, x), nil, nil
  if form then C, A = rebuilt_covariances(state, form, H, for_lr) end
  if C then return C, A, caveat(state, x) end
  test_result.check_testable(state, H)
  C, A = covariances(state, H, for_lr)
  return C, A, (form and "The responses cannot be rebuilt at these values" or "The model has no reduced form")
    .. ", so the covariance is the fit's own; that is right for values near the estimate."
end

return alternative
