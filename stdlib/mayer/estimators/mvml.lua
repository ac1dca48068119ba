local estimator = require "mayer.estimation.estimator"
local gaussian = require "mayer.estimators.parts.gaussian"
local matrix = require "mayer.numeric.matrix"
local error_covariance = require "mayer.estimators.parts.error_covariance"

---@class MvmlOptions: CommonOptions
---@field model string|string[]|function a formula for each equation, or `function(p, r)`
---@field response string[]? the columns whose means the model gives

-- Burguete and Gallant's I for errors that are independent of the regressors, but not normal. With u the upper
-- triangle of e e' less its mean, F the mean of the means' gradients, and s for Sigma's parameters:
--   I_theta,theta = J_theta,theta    I_theta,s = F' Sigma^-1 mean(e u') J_s,s    I_s,s = J_s,s mean(u u') J_s,s
local function information_when_iid(likelihood, e, p, point)
  local whole, x, J = likelihood.study, point.x, point.curvature
  local w = whole:times_weight(1)
  local u, weighted_u, F = {}, {}, {}
  for j = 1, #e do
    for i = 1, j do
      u[#u + 1] = e[i] * e[j] - whole:hold(whole:mean(e[i] * e[j], x))
      weighted_u[#u] = w * u[#u]
    end
    F[j] = whole:cross(whole:gradient(e[j], -1), { w }, x):slice(1, p):list()
  end
  local J_s, Sigma = J:slice(p + 1, nil, p + 1) / whole:mean(w), matrix(gaussian.unpack(x, #e))
  local mixed = matrix(F):t() * Sigma:solve(whole:cross(e, u, x)) * J_s
  local I = matrix{ { J:slice(1, p, 1, p), mixed }, { mixed:t(), J_s * whole:cross(weighted_u, u, x) * J_s } }

  -- As R'(1 + R'^-1 (I - J) R^-1) R, where J = R'R, it keeps its digits if a column is far from 0.
  local R = likelihood:factor(point)
  if not (R and R:logdet() > -math.huge) then return I end
  local inverse = R:inv()
  return matrix.identity(#x) + inverse:t() * (I - J) * inverse, R:t()
end

--- Maximum likelihood for a system of regressions with normal errors. The parameters end with the upper triangle of
--- their covariance, `Sigma[1,1]`, `Sigma[1,2]`, ..., which needs no start. `vcov = "iid"` allows for errors that
--- are independent and alike, but not normal.
---@type fun(options: MvmlOptions): Fit
local mvml = estimator{
  name = "mvml", title = "Multivariate maximum likelihood", vcov = "model", options = { "model", "response" },
  kinds = { iid = true },

  fit = function(study)
    local equations = study:equations()
    local e = equations.errors
    local whole, Sigma = gaussian.with_sigma(study, #e)
    local first_Sigma, x = error_covariance.least_squares_step(study, equations)
    x = study:minimize(study:least_squares(error_covariance.whiten(study, e, first_Sigma)), x).x

    local likelihood = gaussian.likelihood(whole, e, Sigma)
    likelihood.kinds = { iid = function(point) return information_when_iid(likelihood, e, #x, point) end }
    local start = gaussian.pack(x, error_covariance.covariance(study, equations, x) / study:mean(study:times_weight(1)))
    return whole:minimize(likelihood, start)
  end,
}

return mvml
