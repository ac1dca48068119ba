local estimator = require "mayer.estimation.estimator"
local functions = require "mayer.numeric.functions"
local instruments = require "mayer.estimators.parts.instruments"
local matrix = require "mayer.numeric.matrix"
local read_psi = require "mayer.estimators.parts.psi"
local robust_scale = require "mayer.estimators.parts.robust_scale"

---@class HuberOptions: CommonOptions
---@field model string|function "y ~ f(x)", an error alone, or `function(p, r)`
---@field response string? the column whose mean the model gives
---@field psi "huber"|"tanh"|"biweight"|function?
---@field k number? the tuning constant: 1.345 for "huber" and 4.685 for "biweight"
---@field scale "proposal2"|"mad"|number? Proposal 2 estimates it as a last parameter, `sigma`

-- The mean of rho(e / sigma), searched by reweighted least squares and then by Newton's method.
local function mean_rho(study, psi, e, sigma)
  local u = e / sigma
  return study:mean_distance{
    objective = psi.rho(u), index = u, slope = psi.of(u), hessian = "observed",
    curvature = { { left = study:gradient(u, functions.sqrt(functions.abs(psi.weight(u)))) } },
    model_curvature = { left = study:gradient(u), factor = psi.slope(u) },
  }
end

-- With u = e / sigma, the equations are mean psi(u) F' = 0, and under Proposal 2, mean psi(u)^2 = beta. Where the
-- errors are symmetric and independent of F, their D and S factor into blocks (Burguete and Gallant, section 4).
local function estimating_equations(study, model, x)
  local psi, e, F, beta, p = model.psi, model.e, model.F, model.beta, #model.F
  local Z = instruments.conditioned(study, F, x) -- F, or combinations of it that keep their digits
  local sigma = beta and study.unknowns[p + 1] or study:hold(model.sigma, "scale")
  local u = e / sigma
  local score, slope = psi.of(u), psi.slope(u)
  local excess = beta and score ^ 2 - beta

  local function factored(at, right, for_theta, for_sigma)
    local blocks = matrix.zeros(#at, #at)
    blocks:put(1, 1, study:cross(Z, right, at) * study:mean(for_theta, at))
    if beta then blocks:set(p + 1, p + 1, study:mean(for_sigma, at)) end
    return blocks
  end
  local equations = study:estimating_equations{
    moments = { { Z, score }, excess }, objective = mean_rho(study, psi, e, sigma), nuisance = beta and "sigma",
    estimate = x, model_covariance = factored(x, nil, score ^ 2, beta and excess ^ 2),
    model_jacobian = function(at) return factored(at, F, -slope / sigma, -2 * u * score * slope / sigma) end,
  }
  equations.variance = { { sigma ^ 2 } }
  function equations.under_alternative(truth) return estimating_equations(study, model, truth) end
  function equations.fields(fit, estimate)
    fit.sigma = beta and estimate.x[p + 1] or model.sigma
    fit.objective = study:mean(psi.rho(u), estimate.x)
  end
  equations.lazy_fields = {
    weights = function(estimate) return study:evaluate({ psi.weight(u) / psi.weight(0 * sigma) }, estimate.x)[1] end,
  }
  return equations
end

--- Robust regression (Huber's M-estimator): solves mean psi(e / sigma) F' = 0. `fit.weights` is the column of each
--- row's weight, psi(u) / u over its value at 0.
---@type fun(options: HuberOptions): Fit
local huber = estimator{
  name = "huber", title = "Robust regression", vcov = "model", options = { "model", "response", "psi", "k", "scale" },
  finds_start = true,

  fit = function(weighted, options)
    local psi, scale = read_psi(weighted), robust_scale.read(options.scale)
    local equation = weighted:equations(1)
    local e, y = table.unpack(weighted:times_root_weight{ equation.errors[1], equation.responses[1] or 0 })
    local study = weighted:without_weights() -- e has them already
    local beta = scale == "proposal2" and psi.beta() or nil
    local whole = beta and study:extend({ "sigma" }, { 1 }) or study

    -- Theta minimises the mean of rho under the scale that its own errors imply.
    local held, set_scale = study:hold(1, "scale"), function(sigma) study:hold(sigma, "scale") end
    local x, sigma = robust_scale.solve{ scale = scale, psi = psi, e = e, y = y,
      objective = mean_rho(study, psi, e, held), square = psi.of(e / held) ^ 2, set_scale = set_scale }
    if beta then x[#x + 1] = sigma end

    local model = { psi = psi, e = e, F = study:gradient(e, -1), beta = beta, sigma = sigma }
    return whole:minimize(estimating_equations(whole, model, x), x)
  end,
}

return huber
