-- Usage: mayer tests/bench/frugal.lua. How far the search for many rows ends from a strict one: the worst distance
-- of an estimate, in standard errors, and the worst relative error of a standard error.
local mayer = require "mayer"
local exp, floor, log = mayer.exp, mayer.floor, mayer.log

local function make_data(n, seed)
  local random = mayer.random(seed)
  local function normal() return random:column(n, "normal") end
  local function uniform() return random:column(n, "uniform") end
  local x, z, e, u, rare = normal(), normal(), normal(), uniform(), floor(uniform() + 0.0005)
  return mayer.frame{ x = x, z = z, u = u, rare = rare, year = 2000 + 10 * x, big = 1e6 * z,
    y = 1 + x + e * exp(0.3 * z), size = exp(0.5 + 0.3 * x + rare + 0.5 * e), yes = floor(u + mayer.logistic(x - 3)),
    life = exp(1 + 0.3 * x) * (-log(u)) ^ 0.5, count = floor(-log(u) * exp(0.3 * x + 1)), rate = 10 * u / (0.3 + u) + e,
    wild = 2 + x + e / ((normal() ^ 2 + normal() ^ 2 + normal() ^ 2) / 3) ^ 0.5, mix = e + 3 * floor(uniform() + 0.3) }
end

local three, four = { a = 0, b = 0, c = 0 }, { a = 0, b = 0, c = 0, h = 0 }

local cases = {
  { "nls", { model = "size ~ exp(a + b * x + c * z + h * rare)", start = four } },
  { "nls", { model = "rate ~ v * u / (k + u)", start = { v = 5, k = 1 } } },
  { "nls", { model = "size ~ a * exp(b * (year - 1990)) + c * big", start = { a = 1, b = 0.01, c = 0 } } },
  { "pml", { model = "count ~ exp(a + b * x + c * z + h * rare)", family = "poisson", start = four } },
  { "pml", { model = "size ~ exp(a + b * year + c * big)", family = "gamma", start = three } },
  { "pml", { model = "yes ~ normcdf(a + b * x + c * z)", family = "binomial", start = three } },
  { "mle", { model = "yes ~ bernoulli(logistic(a + b * x + c * z + h * rare))", start = four } },
  { "mle", { model = "y ~ normal(a + b * x, exp(c + h * z))", start = four } },
  { "mle", { model = "wild ~ t(nu, a + b * x + c * z, s)", start = { a = 0, b = 0, c = 0, s = 1, nu = 10 } } },
  { "mle", { model = "life ~ weibull(k, exp(a + b * year + c * z))", start = { a = 0, b = 0, c = 0, k = 1 } } },
  { "mle", { model = "count ~ negbin(exp(a + b * x + c * z), k)", start = { a = 0, b = 0, c = 0, k = 2 } } },
  { "mle", { loglik = "log(p * normpdf((mix - a) / s) + (1 - p) * normpdf((mix - b) / s)) - log(s)",
    start = { p = 0.5, a = -1, b = 2, s = 1 } } },
  { "mest", { objective = "log(cosh(wild - a - b * x - c * z))", start = three } },
  { "gmm", { model = "size ~ exp(a + b * x)", instruments = { "x", "z", "u" }, start = { a = 0, b = 0 } } },
  { "huber", { model = "wild ~ a + b * x + c * z", start = three } },
  { "qgpml", { model = "count ~ exp(a + b * x + c * z)", family = "negbin", start = three } },
}

for seed, n in ipairs{ 60000, 200000, 1000000 } do
  local data, distance, error = make_data(n, seed), 0, 0
  for _, case in ipairs(cases) do
    local estimator, options = mayer[case[1]], case[2]
    options.data, options.tolerance = data, nil
    local frugal = estimator(options)
    options.tolerance = 1e-11
    local strict = estimator(options)
    for _, name in ipairs(strict.names) do
      distance = math.max(distance, math.abs(frugal.coef[name] - strict.coef[name]) / strict.se[name])
      error = math.max(error, math.abs(frugal.se[name] / strict.se[name] - 1))
    end
  end
  print(("%7d rows: estimates %.1e, standard errors %.1e"):format(n, distance, error))
end
