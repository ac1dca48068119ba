local algebra = require "mayer.numeric.linear_algebra"
local errors = require "mayer.base.errors"
local estimator = require "mayer.estimation.estimator"
local constraints = require "mayer.model.constraints"
local lists = require "mayer.base.lists"
local matrix = require "mayer.numeric.matrix"
local operations = require "mayer.native.operations"
local parameters = require "mayer.graph.parameters"
local read_psi = require "mayer.estimators.parts.psi"
local robust_scale = require "mayer.estimators.parts.robust_scale"
local search = require "mayer.search.run"
local steps = require "mayer.estimation.steps"

---@class HuberOptions: CommonOptions
---@field model string|function "y ~ f(x)", an error alone, or `function(p, r)`
---@field response string? the column whose mean the model gives
---@field psi "huber"|"tanh"|"biweight"|function?
---@field k number? the tuning constant: 1.345 for "huber" and 4.685 for "biweight"
---@field scale "proposal2"|"mad"|number? Proposal 2 estimates it as a last parameter, `sigma`

-- The standardised error u, psi(u), its slope, and the row's weight psi(u) / u. `study` has the parameters.
local function standardize(study, psi, e, sigma)
  local u = e / sigma
  local value = psi.of(u)
  local slope = study.graph:gradient(value, { u })[1]
  return { u = u, psi = value, slope = slope,
    weight = operations.ifelse(operations.above(operations.abs(u), 1e-100), value / u, slope) }
end

-- The mean of rho(u), searched by reweighted least squares and then by Newton's method.
local function mean_rho(study, rho, row)
  local criterion = study:mean_distance{ objective = rho, index = row.u, slope = row.psi, hessian = "observed",
    curvature = { { left = study:gradient(row.u, operations.sqrt(operations.abs(row.weight))) } } }
  local expand = criterion.expand
  function criterion.expand(self, x, vcov)
    local point = expand(self, x, vcov)
    if vcov.name == "model" and vcov.hessian ~= "observed" then
      point.curvature = study:cross(study:gradient(row.u), nil, x) * study:mean(row.slope, x)
    end
    return point
  end
  return criterion
end

-- The moments psi(u) F' and psi(u)^2 - beta. Under vcov = "model", their D and S factor as in Burguete and Gallant.
-- They are as many as the parameters, so their weight changes no test. It is blind to units, and slight on the last,
-- so that under a restriction on sigma, theta still solves its own equations.
local function estimating_equations(study, F, row, sigma, excess, x)
  local p, blocks, depends = #F, { { F, row.psi } }, study.graph:inputs(F)
  for _, leaf in ipairs(study.unknowns) do
    for i = 1, depends[leaf] and p or 0 do blocks[i] = operations.times(F[i], row.psi) end
  end
  blocks[#blocks + 1] = excess
  local function factored(at, for_theta, for_sigma)
    local both = matrix.zeros(#at, #at)
    both:put(1, 1, study:cross(F, nil, at) * study:mean(for_theta, at))
    if excess then both:set(p + 1, p + 1, study:mean(for_sigma, at)) end
    return both
  end
  local S = factored(x, row.psi ^ 2, excess and excess ^ 2)
  local U = algebra.partial_whitener(S)
  if excess then U:put(1, p + 1, U:column(p + 1) / 1000) end
  local moments = study:moments(blocks):weighted(U, { model_covariance = S })
  function moments.expand(self, at, vcov)
    local m, D = self:linearize(at) -- the observed D holds the mean Hessian of rho
    if vcov.name == "model" and vcov.hessian ~= "observed" then
      D = factored(at, -row.slope / sigma, -2 * row.u * row.psi * row.slope / sigma)
    end
    return self.point(at, m, D, U)
  end
  return moments
end

local function solve(study, criterion, e, row, scale, beta, redescends)
  if scale == "mad" then
    return robust_scale.solve(criterion, e, function(x) return robust_scale.mad(study, e, x) end)
  end
  if beta then
    return robust_scale.solve(criterion, e, function(x, sigma)
      return sigma * math.sqrt(study:mean(row.psi ^ 2, x) / beta)
    end, redescends)
  end
  local rough = steps.attempt(study:least_squares{ e })
  local x = rough.status == "converged" and rough.x or nil
  if study.options.start == nil or study.options.multistart then
    x = robust_scale.resist(criterion, e, x or study.start)
  end
  return study:minimize(criterion, x), scale
end

--- Robust regression (Huber's M-estimator): solves mean psi(e / sigma) F' = 0. `fit.weights` is the column of each
--- row's weight, psi(u) / u over its value at 0.
---@type fun(options: HuberOptions): Fit
local huber = estimator{
  name = "huber", title = "Robust regression", vcov = "model", options = { "model", "response", "psi", "k", "scale" },
  finds_start = true,

  fit = function(weighted, options)
    local scale, psi = options.scale or "proposal2", read_psi(weighted)
    if type(scale) ~= "number" then errors.choose("scale", scale, { proposal2 = true, mad = true }) end
    if type(scale) == "number" and not (scale > 0 and scale < math.huge) then errors.fail("scale must be positive") end
    local e, beta = weighted:root_weigh(weighted:equations(1).errors)[1], scale == "proposal2" and psi.beta()
    local wide, leaves = weighted, {}
    if beta then wide, leaves = weighted:extend(parameters.layout{ "sigma" }, { 1 }) end
    local study, whole = weighted:without_weights(), wide:without_weights()
    study.weighted = weighted

    local held = study:hold(type(scale) == "number" and scale or 1, "scale")
    local row = standardize(study, psi, e, held)
    local rho = psi.rho(row.u)
    local found, sigma = solve(study, mean_rho(study, rho, row), e, row, scale, beta, psi.redescends)
    local x = lists.copy(found.x)
    x[#x + 1] = beta and sigma or nil

    local free_row = beta and standardize(whole, psi, e, leaves[1]) or row
    local moments = estimating_equations(whole, study:gradient(e, -1), free_row, leaves[1] or held,
      beta and free_row.psi ^ 2 - beta or nil, x)
    moments.proxy = { criterion = mean_rho(whole, rho, row), held = beta and "sigma" or nil }
    function moments.fields(fit, sandwich)
      fit.sigma, fit.objective = beta and sandwich.point.x[#x] or sigma, whole:mean(rho, sandwich.point.x)
    end
    moments.lazy_fields = { weights = function(state)
      local at_zero = whole.graph:substitute({ row.slope }, { row.u }, { 0 })[1]
      return whole:evaluate({ free_row.weight / at_zero }, state.x)[1]
    end }

    local within = constraints.of(whole)
    local on_sigma = beta and constraints.excludes(within, #x, sigma)
    if on_sigma or not search.proxy(moments, within.restriction) then return whole:minimize(moments, x) end
    found.criterion, found.constraints, found.x, found.curvature = moments, within, x, nil
    return found
  end,
}

return huber
