--- The fit object. Its fields are the user's copies; inference reads its state, which never changes.
local boundary = require "mayer.base.boundary"
local errors = require "mayer.base.errors"
local constraints = require "mayer.model.constraints"
local lists = require "mayer.base.lists"
local parameters = require "mayer.graph.parameters"
local public = require "mayer.base.public"
local is_minimum = require("mayer.search.run").is_minimum
local Sandwich = require "mayer.fit.sandwich"

local fit = {}

---@class FitState
---@field study Study
---@field criterion Criterion
---@field found Solution
---@field x number[]
---@field vcov_type VcovType
---@field constraints Constraints with every restriction, a parent's included
---@field parent FitState? the fit that this one restricts or reparameterizes
---@field equations Equations?
---@field sandwich Sandwich
---@field pinned integer[]? the parameters on a bound, or fixed by two equal ones
---@field without_se table<integer, true>? the parameters without a standard error
---@field converged boolean
---@field message string
---@field notes string[]
---@field iterations integer
---@field twin FitState? of a fit in blocks, the same with a dummy for each level, once that has been needed
---@field effect_errors EffectErrors? in a state that is made to predict with random effects
---@field saved Saved? in a fit from a file, what stands in for the data

--- A fitted model.
---@class Fit
---@field coef table<string, number> the estimates by name
---@field se table<string, number> their standard errors; NaN where there is none
---@field names string[] the parameters in order
---@field vcov userdata their covariance, in that order
---@field n integer the rows used
---@field panels integer? the number of units, in a fit with `panel`
---@field dropped integer the rows left out for a missing value
---@field converged boolean
---@field message string why the search stopped
---@field notes string[]
---@field iterations integer
---@field objective number
---@field I userdata the scores' covariance
---@field J userdata the curvature
---@field multipliers number[]? for each restriction, the Lagrange multiplier: gradient + H' multipliers = 0
---@field engine "compiled"|"rowwise"
---@field engine_note string? why the model ran row by row
local Fit = { __name = "fit" }

local STATE, MAKER = {}, {}
local nan = math.abs(0 / 0)

-- The state of a fit, which is first made whole if it was deferred. Fields that it already has stay as they are.
local function state_of(self)
  local make = rawget(self, MAKER)
  if make then
    for key, value in next, boundary.entry(make)() do
      if rawget(self, key) == nil then rawset(self, key, value) end
    end
    self[MAKER] = nil
  end
  return rawget(self, STATE)
end

--- Whether a value is a fit.
---@param value any
---@return boolean
function fit.is(value) return getmetatable(value) == Fit end

--- Raises an error if the fit came from a file, and so has no data.
---@param state FitState
---@param caller string
function fit.check_has_data(state, caller)
  if state.saved then errors.fail("%s needs the data, which a saved fit does not hold; fit the model again", caller) end
end

local needs_no_data = { wald = true, delta = true, confint = true, predict = true, save = true, table = true,
  distribution = true, to_json = true, ["a report"] = true, ["a summary"] = true }

--- A fit's state. `caller` names the function that wants it.
---@param value any
---@param caller string
---@return FitState
function fit.state(value, caller)
  if getmetatable(value) ~= Fit then
    errors.fail("%s needs a fit, not %s; methods are called with a colon, as in fit:predict(data)", caller, type(value))
  end
  local state = state_of(value)
  if not needs_no_data[caller] then fit.check_has_data(state, caller) end
  return state.criterion.in_blocks and state.study.run.blocks.state_for(state, caller) or state
end

--- The same where the fit must have converged.
---@param value any
---@param caller string
---@return FitState
function fit.converged_state(value, caller)
  local state = fit.state(value, caller)
  if is_minimum(state.found) then return state end
  errors.fail("%s needs a fit that converged, and this one did not: %s", caller, state.message)
end

--- The Jacobian of a fit's restrictions, above a row for each pinned parameter; nil where there are neither.
---@param study Study
---@param x number[]
---@param restriction Hypothesis?
---@param pinned integer[]?
---@return userdata?
function fit.constraint_jacobian(study, x, restriction, pinned)
  local matrix = require "mayer.numeric.matrix"
  local rows = restriction and #restriction.values > 0
    and select(2, require("mayer.model.hypothesis").at(study, restriction, x))
  if not (pinned and pinned[1]) or study.sample.gathers then return rows or nil end
  local units = matrix.identity(#x):take(pinned)
  return rows and matrix.vstack(rows, units) or units
end

--- A fit's sandwich at x, under its restrictions and with these parameters pinned.
---@param state FitState
---@param x number[]
---@param vcov VcovType
---@param pinned integer[]?
---@return Sandwich
function fit.sandwich_at(state, x, vcov, pinned)
  return Sandwich.new(state.criterion, x, vcov, { restrictions = constraints.count(state.constraints), pinned = pinned,
    constraints = fit.constraint_jacobian(state.study, x, state.constraints.restriction, pinned) })
end

--- A fit's sandwich under vcov = "sandwich", whose curvature is a mean over the rows, as influence needs.
---@param state FitState
---@param x number[]? the estimate by default
---@return Sandwich
function fit.robust_sandwich(state, x)
  local vcov = require("mayer.model.vcov_type").read(state.study, "sandwich", { hessian = state.vcov_type.hessian })
  return fit.sandwich_at(state, x or state.x, vcov, state.pinned)
end

local function deny_se(state, positions)
  state.without_se = state.without_se or {}
  for _, i in ipairs(positions) do state.without_se[i] = true end
end

local most_noted = 12

local function pin_to_bounds(state)
  local sides, pinned, names, notes = {}, {}, {}, {}
  for _, side in ipairs{ "upper", "lower" } do
    for _, i in ipairs(state.found["at_" .. side] or {}) do sides[i] = side end
  end
  for i, name in ipairs(state.study.layout.names) do
    if constraints.fixes(state.constraints, i) then
      pinned[#pinned + 1] = i
    elseif sides[i] then
      pinned[#pinned + 1] = i
      deny_se(state, { i })
      names[#names + 1], notes[#notes + 1] = name, ("The parameter %s is on its %s bound, %.6g, so it has no standard "
        .. "error; the others' treat it as fixed."):format(name, sides[i], state.x[i])
    end
  end
  if #notes > most_noted then
    notes = { ("The parameters %s are on their bounds, so they have no standard errors; the others' treat them as "
      .. "fixed."):format(errors.list(names)) }
  end
  lists.extend(state.notes, notes)
  state.pinned = pinned[1] and pinned
end

local function add_sandwich(state)
  local found, restriction = state.found, state.constraints.restriction
  if state.constraints.lower or state.constraints.upper then pin_to_bounds(state) end
  local jacobian = is_minimum(found) and (restriction or state.pinned)
    and fit.constraint_jacobian(state.study, state.x, restriction, state.pinned)
  state.sandwich = Sandwich.new(state.criterion, state.x, state.vcov_type, { constraints = jacobian or nil,
    pinned = state.pinned, restrictions = constraints.count(state.constraints), found = found })
  if not (jacobian and restriction) then return end
  local scales = require("mayer.numeric.linear_algebra").unit_scales(state.sandwich.curvature)
  local H = jacobian:slice(1, #restriction.values)
  require("mayer.model.hypothesis").check_independent(restriction, H:scale(nil, scales))
end

local function judge_convergence(state)
  local found, sandwich = state.found, state.sandwich
  state.converged, state.message = found.status == "converged" and not sandwich.unidentified, found.reason
  if state.converged then return end
  local failure = require "mayer.search.failure"
  if sandwich.unidentified and is_minimum(found) then
    state.message = failure.unidentified(state.study, sandwich.unidentified, sandwich.null)
    state.message = require("mayer.search.failure_hints")(state.message, found)
  else
    state.message = failure.failure(found)
  end
  if state.study.options.strict ~= false then errors.fail("%s%s", state.message, failure.notes(state.study)) end
  deny_se(state, sandwich.unidentified or {})
  local known = (found.status == "flat" or found.status == "diverged") and found.at_fault
    or is_minimum(found) and sandwich.unidentified
  if not (known and found.status == "flat" and sandwich.unidentified) then
    deny_se(state, known or lists.range(#state.x))
  end
end

local function standard_errors(state, n)
  -- With no more rows than parameters the scores vanish, and a covariance made of them is rounding error.
  local is_saturated = n <= state.sandwich.free and state.vcov_type.name ~= "model"
  if is_saturated then state.sandwich:forget_covariance() end
  if state.vcov_type.name == "cluster" or state.study.sample:has_units() then
    lists.extend(state.notes, require("mayer.model.vcov_type").notes(state.vcov_type, state.study, state.sandwich.free))
  end
  local errors_of, without_se, noted = fit.standard_errors(state), state.without_se, false
  for i = 1, #errors_of do
    if errors_of[i] ~= errors_of[i] and state.converged and not (noted or without_se and without_se[i]) then
      noted = true
      table.insert(state.notes, n <= state.sandwich.free
        and "There are no more rows than parameters, so there are no standard errors."
        or state.vcov_type.name == "hc3" and "A row has leverage 1, so hc3 is undefined. fit:leverage() shows which."
        or "Some variances are negative or undefined, so those parameters have no standard error.")
    end
  end
  return errors_of
end

-- The parameters that a reparameterization replaced appear in `coef` and `se` too, by the delta method.
local function add_derived(self, state)
  local study, images = state.study, {}
  for k, name in ipairs(study.derived) do images[k] = study.images[name] end
  local values, G = require("mayer.graph.vector_function").at(study, images, state.x)
  for k, variance in ipairs(state.sandwich:covariance_of(G):diag()) do
    local name = study.derived[k]
    if rawget(self.coef, name) == nil then
      self.coef[name], self.se[name] = values:get(k), self.converged and math.sqrt(variance / self.n) or nan
    end
  end
end

--- Completes a state, which needs `found`, `vcov_type`, `notes`, `iterations` and `equations`, and returns its fit.
---@param state FitState
---@return Fit
function fit.new(state)
  local found = state.found
  local criterion = found.criterion
  local study = criterion.study
  local sample, run, layout = study.sample, study.run, study.layout
  state.study, state.criterion, state.x = study, criterion, found.x
  state.constraints = constraints.with_binding(found.constraints, found.binding)
  if found.binding and is_minimum(found) then
    for _, inequality in ipairs(found.binding) do
      table.insert(state.notes, ("The inequality %s binds, so standard errors and tests treat it as an equality.")
        :format(inequality.label))
    end
  end
  add_sandwich(state)
  judge_convergence(state)
  local self = {
    [STATE] = state, coef = parameters.by_name(layout, found.x),
    se = parameters.by_name(layout, standard_errors(state, sample.n)),
    names = lists.copy(layout.names), n = sample.n, dropped = sample.dropped,
    panels = sample:has_units() and sample:units().count or nil, notes = lists.copy(state.notes),
    converged = state.converged, message = state.message, iterations = state.iterations,
    objective = state.sandwich.point.value / state.sandwich.dispersion,
    engine = run.engine_note and "rowwise" or "compiled", engine_note = run.engine_note,
    method = run.estimator.name,
  }
  if study.derived then add_derived(self, state) end
  if criterion.fields then criterion.fields(self, state.sandwich) end
  return setmetatable(self, Fit)
end

--- The fit of a state that came from a file. `fields` must hold those that would be worked out from the data.
---@param state FitState
---@param fields table
---@return Fit
function fit.without_data(state, fields)
  fields[STATE] = state
  return setmetatable(fields, Fit)
end

--- A fit that has only these fields, until another is read. `make` then gives the whole.
---@param fields table
---@param make fun(): Fit
---@return Fit
function fit.deferred(fields, make)
  fields[MAKER] = make
  return setmetatable(fields, Fit)
end

--- A state that shares a parent's notes and equations, for fit.new.
---@param parent FitState
---@param found Solution
---@return FitState
function fit.child_state(parent, found)
  return { parent = parent, found = found, vcov_type = parent.vcov_type, notes = parent.study:notes(),
    iterations = found.iterations, equations = parent.equations }
end

--- The fit of the same estimates under another type of covariance.
---@param old FitState
---@param vcov VcovType
---@return Fit
function fit.with_vcov_type(old, vcov)
  local state = fit.child_state(old, old.found)
  state.parent, state.iterations, state.vcov_type = old.parent, old.iterations, vcov
  return fit.new(state)
end

--- The covariance of the estimates, with NaN for those that have no standard error.
---@param state FitState
---@return userdata
function fit.vcov(state)
  local marks = {}
  for i = 1, #state.x do marks[i] = state.without_se and state.without_se[i] and nan or 1 end
  return state.sandwich.V:scale(marks, marks) / state.study:count()
end

--- The roots of its diagonal.
---@param state FitState
---@return number[]
function fit.standard_errors(state)
  local roots, n = state.sandwich.V:diag(), state.study:count()
  for i, variance in ipairs(roots) do
    roots[i] = variance >= 0 and not (state.without_se and state.without_se[i]) and math.sqrt(variance / n) or nan
  end
  return roots
end

-- Fields that are worked out when first read.
local lazy = {
  vcov = fit.vcov,
  I = function(state) return state.sandwich:I() end,
  J = function(state) return state.sandwich:J() end,
}

function lazy.multipliers(state)
  local multipliers = state.found.multipliers and lists.copy(state.found.multipliers)
  for k, multiplier in ipairs(multipliers or {}) do multipliers[k] = multiplier / state.sandwich.dispersion end
  return multipliers
end

local methods = public.fit_methods
fit.methods = methods

function Fit:__index(key)
  local state = state_of(self)
  local own = state.criterion.lazy_fields
  if own and own[key] then
    rawset(self, key, (own[key](state.sandwich, state)))
  elseif methods[key] then
    return boundary.entry(require(methods[key])[key])
  elseif lazy[key] and not state.saved then
    rawset(self, key, (lazy[key](state)))
  end
  return rawget(self, key)
end

-- Past this many parameters in blocks, their matrices are made only when they are asked for by name.
local most_listed_whole = 1000

function Fit:__pairs()
  local fields, state = {}, state_of(self)
  local is_large = state.criterion.in_blocks and #state.x > most_listed_whole
  for key in pairs(is_large and { multipliers = true } or lazy) do fields[key] = self[key] end
  for key in pairs(state.criterion.lazy_fields or {}) do fields[key] = self[key] end
  for key, value in next, self do fields[key] = value end
  fields[STATE] = nil
  return next, fields, nil
end

function Fit:__tostring() return require(public.fit_summary)(self) end

return fit
