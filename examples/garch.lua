-- GARCH(1, 1) for daily returns on the mark against the pound: the benchmark of Fiorentini, Calzolari and Panattoni
-- (1996). They start the recursion from the mean squared error, which depends on mu.
local mayer = require "mayer"

local returns = mayer.read((arg[0]:match(".*/") or "./") .. "data/series/mark_pound.csv")
local mean = returns.y:mean()

local fit = mayer.mle{
  data = returns,
  model = "y ~ normal(mu, sqrt(h))",
  define = { h = "omega + alpha * lag(e2) + beta * lag(h)", e2 = "(y - mu)^2",
    ybar = mean, v = ((returns.y - mean) ^ 2):mean() },
  initial = { e2 = "v + (ybar - mu)^2", h = "v + (ybar - mu)^2" },
  start = { mu = 0, omega = 0.02, alpha = 0.1, beta = 0.8 },
}
print(mayer.table{ fit, fit:with_vcov("opg"), fit:with_vcov("sandwich"),
  titles = { "Hessian", "Outer product", "Sandwich" }, digits = 5 })
print(mayer.delta(fit, "log(0.5) / log(alpha + beta)")) -- the half-life of a shock, in days

-- Rows without a response are the days after the last.
local week = mayer.frame{ day = { 1, 2, 3, 4, 5 } }
local law = fit:distribution(week)
week.volatility, week.value_at_risk = mayer.sqrt(law:variance()), -law:quantile(0.01)
print(week)
