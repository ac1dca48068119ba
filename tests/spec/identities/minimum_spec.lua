-- A fit that claims convergence is a minimum of its objective, as written here on columns, and no worse than its start.
local identities = require "support.identities"
local mayer = require "mayer"
local with = require("support").with

local exp, log, matrix = mayer.exp, mayer.log, mayer.matrix

local function mean_of(p, d) return exp(p.a + p.b * d.x + p.c * d.u + p.d * d.s + p.g * d.t) end
local function error_of(p, d) return d.y - mean_of(p, d) end
local function errors_of(p, d) return matrix.hstack(error_of(p, d), d.v - p.v0 - p.v1 * d.u) end

local function generalised_squares(E, Sigma, d) return Sigma:solve(E:t() * E:scale(d.weight:list())):trace() end

local function normal_likelihood(p, d)
  local Sigma = matrix{ { p["Sigma[1,1]"], p["Sigma[1,2]"] }, { p["Sigma[1,2]"], p["Sigma[2,2]"] } }
  return d.weight:sum() * Sigma:logdet() + generalised_squares(errors_of(p, d), Sigma, d)
end

-- tr(Sigma^-1 E'Z (Z'Z)^-1 Z'E), with the rows' weights
local function projected_squares(E, Sigma, d)
  local Z = matrix.hstack(0 * d.x + 1, d.x, d.u, d.s, d.t, d.u ^ 2, d.u * d.s)
  local weighted = Z:scale(d.weight:list()):t()
  return Sigma:solve((weighted * E):t() * (weighted * Z):solve(weighted * E)):trace()
end

local function two_stage(p, d) return projected_squares(matrix(error_of(p, d)), matrix.identity(1), d) end
local function weighted_sum(of_row) return function(p, d, ...) return (d.weight * of_row(p, d, ...)):sum() end end

-- An estimator -> its objective, given the parameters, the rows in use, and the fits that hold its nuisance estimates.
local objectives = {
  nls = weighted_sum(function(p, d) return error_of(p, d) ^ 2 end),
  mest = weighted_sum(function(p, d) return log(mayer.cosh(error_of(p, d))) end),
  mle = weighted_sum(function(p, d) return p.h + (error_of(p, d) / exp(p.h)) ^ 2 / 2 end),
  pml = weighted_sum(function(p, d) return mean_of(p, d) - d.y * log(mean_of(p, d)) end),
  pml2 = weighted_sum(function(p, d) return p.h + log(mean_of(p, d)) + error_of(p, d) ^ 2 / exp(p.h) / mean_of(p,
    d) end),
  qgpml = weighted_sum(function(p, d, _, first) return error_of(p, d) ^ 2 / mean_of(first.coef, d) end),
  quantreg = weighted_sum(function(p, d) return mayer.abs(error_of(p, d)) / 2 - 0.1 * error_of(p, d) end),
  sur = function(p, d, fit) return generalised_squares(errors_of(p, d), fit.Sigma, d) end,
  nl3sls = function(p, d, fit) return projected_squares(errors_of(p, d), fit.Sigma, d) end,
  mvml = normal_likelihood, fiml = normal_likelihood, nl2sls = two_stage, gmm = two_stage,
}

function objectives.huber(p, d, fit)
  local u = mayer.abs(mayer.sqrt(d.weight) * error_of(p, d) / fit.sigma)
  return (mayer.min(u, 1.345) * (u - mayer.min(u, 1.345) / 2)):sum()
end

function objectives.hartley_booker(p, d)
  local sums, squares, e = {}, 0, d.weight * error_of(p, d)
  for row, cell in ipairs(d.cell:list()) do sums[cell] = (sums[cell] or 0) + e[row] end
  for _, sum in pairs(sums) do squares = squares + sum ^ 2 end
  return squares
end

local function rows_in_use(case, fit)
  local d = {}
  for _, name in ipairs(case.data:names()) do d[name] = case.data[name]:take(fit:rows()) end
  d.weight = case.options.weights and d.w or 0 * d.w + 1
  return d
end

local function feasible(case, p)
  if case.options.lower then p.g = math.max(p.g, case.options.lower.g) end
  if case.options.restrict then p.d = p.g ^ 2 + 0.04 end
  return p
end

describe("a converged fit is a minimum:", function()
  identities.each_case(4, function(title, case, random)
    it(title, function()
      for _, name in ipairs{ "a", "b", "c" } do case.start[name] = case.start[name] + 0.5 * random:normal() end
      if case.estimator == "gmm" then case.options.steps, case.options.vcov = 1, "sandwich" end
      local fit = identities.fit(case)
      local first = case.estimator == "qgpml" and identities.fit(with(case, { estimator = "nls" }))
      local d, estimate = rows_in_use(case, fit), {}
      for _, name in ipairs(fit.names) do estimate[name] = fit.coef[name] end
      local function objective(changes)
        return objectives[case.estimator](feasible(case, with(estimate, changes)), d, fit, first)
      end
      local least = objective{}
      assert.is_true(least <= objective(case.start))
      for _, name in ipairs(fit.names) do
        local step = 1e-3 * (fit.se[name] > 0 and fit.se[name] or 0.01)
        for _, value in ipairs{ estimate[name] - step, estimate[name] + step } do
          assert(objective{ [name] = value } >= least - 1e-13 * math.abs(least), name .. " can do better")
        end
      end
    end)
  end)
end)
