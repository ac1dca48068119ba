--- New fits from an old one. The old one is not changed.
local algebra = require "mayer.numeric.linear_algebra"
local fit = require "mayer.fit"
local hypothesis = require "mayer.model.hypothesis"
local lists = require "mayer.base.lists"
local matrix = require "mayer.numeric.matrix"
local search = require "mayer.search.run"
local vcov_type = require "mayer.model.vcov_type"
local vector_function = require "mayer.graph.vector_function"

local refit = {}

--- The same estimates with another covariance. `{hessian = "observed"}` takes the mean Hessian for J, and
--- `{hessian = "expected"}` its expectation.
---@param self Fit
---@param vcov string|table
---@param options { hessian: "observed"|"expected"? }?
---@return Fit
function refit.with_vcov(self, vcov, options)
  local old = fit.state(self, "with_vcov")
  local wanted = vcov_type.read(old.study, vcov, options)
  if old.criterion.in_blocks and not old.study.run.blocks.serves_vcov[wanted.name] then
    old = fit.state(self, ('vcov = "%s"'):format(wanted.name))
  end
  if old.criterion.check_vcov then old.criterion.check_vcov(wanted) end
  return fit.with_vcov_type(old, wanted)
end

-- Where the fit's quadratic approximation is least under the linearised hypothesis, and the Wald statistic of that
-- move.
-- The other parameters follow the restricted ones, as they must where a column is far from 0.
local function one_step(state, h)
  local sandwich, surrogate = state.sandwich, state.criterion.surrogate
  local values, H = vector_function.at(state.study, h.values, state.x)
  H, values = sandwich:balance(H, values)
  local inverse = H:is_finite() and values:is_finite() and algebra.symmetric(sandwich:bread_of(H)):spd_inverse()
  if not inverse then return nil end
  local x = (matrix(state.x) - sandwich:times_bread(H):t() * (inverse * values * sandwich.dispersion)):list()
  local held = surrogate and state.study.layout.positions[surrogate.held]
  if held then x[held] = state.x[held] end
  return x, state.study:count() * (values:t() * inverse * values):get(1, 1)
end

-- Past this Wald statistic, the one step may overshoot into another valley.
local far = 100

-- The minimum of a fit's criterion under further restrictions. It raises no error where the search fails.
local function search_under(state, h, inequalities)
  local old, criterion = state.constraints, state.criterion
  local within = { lower = old.lower, upper = old.upper,
    restriction = h and hypothesis.join(old.restriction or hypothesis.none, h) or old.restriction,
    inequalities = inequalities and lists.join(old.inequalities or {}, inequalities) or old.inequalities }
  if not h then return search.again(criterion, state.x, within) end
  local start, distance = one_step(state, h)
  local first = start and search.again(criterion, start, within)
  local has_converged = first and first.status == "converged"
  if has_converged and distance < far then return first end
  local second = search.again(criterion, state.x, within)
  local is_worse = has_converged and second.value > first.value + 1e-9 * math.abs(first.value)
  return has_converged and (second.status ~= "converged" or is_worse) and first or second
end

--- The fit under a hypothesis that has been read.
---@param state FitState
---@param h Hypothesis
---@return Fit
function refit.under(state, h) return fit.new(fit.child_state(state, search_under(state, h))) end

--- The fit under a hypothesis, as well as any restrictions of its own. It keeps this fit's nuisance estimates.
---@param self Fit
---@param source string|string[]|function
---@return Fit
function refit.restrict(self, source)
  local state = fit.converged_state(self, "restrict")
  return fit.new(fit.child_state(state, search_under(state, hypothesis.read_restrictions(state.study, source))))
end

return refit
