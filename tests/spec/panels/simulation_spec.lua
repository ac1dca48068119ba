-- Solutions, simulations and bootstraps where rows are tied, against plain loops.
local mayer = require "mayer"
local series = require "support.series"
local support = require "support"
local agree, near, refuses = series.agree, support.near, support.refuses

local nan = 0 / 0

describe("a dynamic solution", function()
  local d = series.units({ 300, 1, 2, 40, 7 }, 1)
  local fit, e = series.moving_average(d), mayer.random(2):column(#d, "normal")
  d.e = e

  local function by_hand(p)
    local errors, y = {}, {}
    for i = 1, #d do errors[d.id[i] * 1000 + d.t[i]] = e[i] end
    for i = 1, #d do y[i] = p.a + p.b * d.x[i] + e[i] + p.theta * (errors[d.id[i] * 1000 + d.t[i] - 1] or 0) end
    return y
  end

  it("runs the recursion on the new responses", function()
    agree(mayer.solve(fit, { errors = e, dynamic = true }).y, by_hand(fit.coef))
    agree(fit:simulate{ errors = e, at = { theta = -0.9 } }.y, by_hand{ a = fit.coef.a, b = fit.coef.b, theta = -0.9 })
    agree(fit:simulate{ errors = e, data = d:select("id", "t", "x") }.y, by_hand(fit.coef))
  end)

  it("needs no fit", function()
    local at = { a = 1, b = 2, theta = 0.3 }
    agree(mayer.solve{ model = "u", define = { u = "y - a - b * x - theta * lag(u)" }, initial = { u = 0 },
      panel = "id",
      time = "t", at = at, data = d:select("id", "t", "x", "e"), endogenous = "y", errors = "e", dynamic = true }.y,
        by_hand(at))
  end)

  it("differs from a static one, which keeps the past as it was observed", function()
    agree(mayer.solve(fit, { errors = e }).y, fit:fitted() + e)
    agree(fit:simulate{ errors = e, dynamic = false }.y, fit:fitted() + e)
  end)

  it("gives the data back from their residuals, through gaps and implicit equations", function()
    local gappy = series.units({ 60, 25 }, 4):filter("t ~= 9")
    gappy.x = mayer.ifelse(gappy.t - 15, gappy.x, nan)
    for _, u in ipairs{ "y - a - b * x - rho * lag(y, 2) - theta * lag(u)",
      "y + y^3 / 9 - a - b * x - theta * lag(u) - rho * lag(y)" } do
      local implicit = series.moving_average(gappy, { model = "u", define = { u = u }, initial = { u = 0 },
        start = { a = 0, b = 0, rho = 0, theta = 0 } })
      for _, dynamic in ipairs{ true, false } do
        agree(mayer.solve(implicit, { endogenous = "y", errors = implicit:residuals(), dynamic = dynamic }).y, gappy.y,
          1e-9)
      end
      local path = mayer.solve(implicit, { endogenous = "y", errors = 0.3, dynamic = true })
      agree(mayer.solve(implicit, { endogenous = "y", errors = 0.3, data = path }).y, path.y, 1e-9)
    end
  end)

  it("keeps lags within units", function()
    local firms = series.firms()
    local lagged = mayer.nls{ data = firms, panel = "firm", time = "year", model = "invest ~ rho * lag(invest)",
      start = { rho = 1 } }
    local path = mayer.solve(lagged, { dynamic = true }):filter("firm == 1"):sort("year").invest
    near(path[4], 317.6 * lagged.coef.rho ^ 3, 1e-12)
    near(path[6], 512 * lagged.coef.rho, 1e-12)
  end)

  it("goes on from the fit's last row, as a forecast does", function()
    local arma, years = series.arma(), { year = { 1973, 1974, 1975 } }
    agree(mayer.solve(arma, { data = years, dynamic = true }).level, arma:predict(years))
  end)

  it("keeps a first response that is its own initial value", function()
    local smooth = mayer.nls{ data = support.data("series/nile"), model = "flow ~ lag(level)",
      initial = { level = "flow" },
      define = { level = "lag(level) + gain * (flow - lag(level))" }, start = { gain = 0.5 } }
    agree(smooth:simulate{ errors = 10 }.flow:slice(1, 3), { 1120, 1130, 1130 + 10 * smooth.coef.gain })
  end)

  it("refuses a total of the responses", function()
    local within = mayer.nls{ data = d, panel = "id", model = "y ~ total(y - b * x) / total(1) + b * x",
      start = { b = 0 } }
    refuses(function() within:simulate() end, "total of 'y'")
  end)
end)

describe("simulate", function()
  it("draws GARCH returns with the variance of their own past", function()
    local fit = series.garch()
    local p, y, e2, h, squares = fit.coef, fit:simulate{ seed = 1,
      data = { y = mayer.random(1):column(20000, "uniform") } }.y, 0.2, 0.2, {}
    for i = 1, #y do
      h = p.omega + p.alpha * e2 + p.beta * h
      e2 = (y[i] - p.mu) ^ 2
      squares[i] = e2 / h
    end
    squares = mayer.frame{ z = squares }.z
    near(squares:mean(), 1, 0.04)
    near(squares:sd(), math.sqrt(2), 0.05)
  end)

  it("draws counts from the mean of their own past", function()
    local truth, n = { w = 1, a = 0.4, b = 0.3 }, 1500
    for estimator, form in pairs{ pml = { model = "y ~ m", family = "poisson" }, mle = { model = "y ~ poisson(m)" } } do
      local options = support.with(form, { define = { m = "w + a * lag(count) + b * lag(m)", count = "y" },
        start = truth,
        initial = { m = 3, count = 3 }, data = { y = mayer.floor(mayer.abs(series.units({ n }, 1):sort("t").y) * 2) } })
      options.data = mayer[estimator](options):simulate{ seed = 2, at = truth }
      assert.equal(0, (options.data.y % 1):max())
      local again = mayer[estimator](options)
      for name, value in pairs(truth) do near(again.coef[name], value, 0, 3.5 * again.se[name], name) end
    end
  end)

  it("leaves the gaps of a filter where they are", function()
    local fit = series.kalman()
    local drawn = fit:simulate{ seed = 1 }
    assert.equal(80, drawn.flow:count())
    local distribution = fit:distribution(drawn)
    near((((drawn.flow - distribution:mean()) ^ 2) / distribution:variance()):mean(), 1, 0.4)
  end)
end)

describe("the bootstrap", function()
  local d = series.units({ 9, 14, 3, 20, 11, 8, 1, 16 }, 7):sort("id")
  d.x = mayer.ifelse(d.t - 5, d.x, nan)
  local fit = series.moving_average(d)

  it("draws whole units, and one that is drawn twice is two", function()
    local result = mayer.bootstrap(fit, { replications = 3, seed = 4 })
    assert.equal("units", result.method)
    for replication = 1, 3 do
      local rows, ids = {}, {}
      for k, unit in ipairs(mayer.random(4, replication):sample(8, 8, true)) do
        for row = 1, #d do
          if d.id[row] == unit then rows[#rows + 1], ids[#rows + 1] = row, k end
        end
      end
      local drawn = d:take(rows)
      drawn.id = ids
      near(result.replicates.theta[replication], series.moving_average(drawn).coef.theta, 1e-6)
    end
  end)

  it("is that of clusters where nothing else ties the rows", function()
    local options = { data = d, model = "y ~ a + b * x", start = { a = 0, b = 0 } }
    local by_units = mayer.bootstrap(mayer.nls(support.with(options, { panel = "id" })), { replications = 50 })
    local by_clusters = mayer.bootstrap(mayer.nls(options), { replications = 50, cluster = "id" })
    agree(by_units.replicates.b, by_clusters.replicates.b, 1e-8)
    agree(by_units:confint{ method = "bca" }.b, by_clusters:confint{ method = "bca" }.b, 1e-8)
  end)

  it("takes clusters that hold whole units, and no others", function()
    d.region = d.id % 3
    local clustered = series.moving_average(d, { vcov = { cluster = "region" } })
    assert.equal(0, mayer.bootstrap(clustered, { replications = 5 }).failed)
    refuses(function() mayer.bootstrap(fit, { cluster = "t" }) end, "same in all the rows of a unit")
  end)

  it("refits to responses that have run forward", function()
    local arma = series.arma{ weights = "year % 9 > 0" }
    for method, errors in pairs{ parametric = "model", residuals = "residuals", wild = "wild" } do
      near(mayer.bootstrap(arma, { method = method, replications = 2, seed = 3 }).replicates.phi[2],
        series.arma{ data = arma:simulate{ errors = errors, random = mayer.random(3, 2) },
          weights = "year % 9 > 0" }.coef.phi, 1e-6)
    end
  end)

  it("refuses to draw or leave out the rows of one series", function()
    local arma = series.arma()
    refuses(function() mayer.bootstrap(arma) end, "one series", "parametric")
    refuses(function() mayer.bootstrap(arma, { method = "residuals", replications = 20 }):confint{ method = "bca" } end,
      "one series", "percentile")
  end)

  it("agrees with the sandwich of a conditional logit", function()
    local logit = series.logit{ vcov = "sandwich" }
    near(mayer.bootstrap(logit, { replications = 200 }).se.bw, logit.se.bw, 0.15)
  end)
end)

describe("power", function()
  it("has the information of the recursion under the alternative", function()
    local fit = series.moving_average(series.units({ 4000 }, 1))
    near(mayer.power{ fit = fit, hypothesis = "theta = 0", at = { theta = 0.8 }, n = 100 }.ncp, 100 * 0.64 / 0.36, 0.1)
  end)
end)
