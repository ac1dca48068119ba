--- New fits from an old one. The old one is not changed.
local fit = require "mayer.fit"
local hypothesis = require "mayer.model.hypothesis"
local vcov_type = require "mayer.model.vcov_type"
local search = require "mayer.search.run"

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
  if old.criterion.check_vcov then old.criterion.check_vcov(wanted) end
  return fit.with_vcov_type(old, wanted)
end

--- The minimum of a fit's criterion under further restrictions. It raises no error where the search fails.
---@param state FitState
---@param h Hypothesis
---@param start number[]? the fit's estimate by default
---@return Solution
function refit.search(state, h, start)
  local old = state.constraints
  local restriction = hypothesis.join(old.restriction or hypothesis.none, h)
  local within = { lower = old.lower, upper = old.upper, restriction = restriction }
  return search.again(state.criterion, start or state.x, within)
end

--- The fit under a hypothesis that has been read.
---@param state FitState
---@param h Hypothesis
---@return Fit
function refit.under(state, h) return fit.new(fit.child_state(state, refit.search(state, h))) end

--- The fit under a hypothesis, as well as any restrictions of its own. It keeps this fit's nuisance estimates.
---@param self Fit
---@param source string|string[]|function
---@return Fit
function refit.restrict(self, source)
  local state = fit.converged_state(self, "restrict")
  return refit.under(state, hypothesis.read(state.study, source))
end

return refit
