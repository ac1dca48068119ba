-- Predictions where rows are tied. The figures from R are those of tests/reference/panels.R.
local mayer = require "mayer"
local series = require "support.series"
local support = require "support"
local agree, near, refuses = series.agree, support.near, support.refuses

local nan = 0 / 0

local function blanks(count) return mayer.frame{ y = mayer.random(1):column(count, "uniform") * nan } end

-- The last error and variance of a GARCH fit whose mean is mu.
local function last_state(fit)
  return fit:residuals()[fit.n], fit:distribution():variance()[fit.n]
end

describe("predict in a panel", function()
  local firms = series.firms()
  local fit = mayer.nls{ data = firms, panel = "firm", time = "year",
    model = "invest ~ a + rho * lag(invest) + b * value",
    start = { a = 0, rho = 0, b = 0 } }
  local p = fit.coef

  it("gives the fitted values in the fit's rows, and nothing where a lag is lacking", function()
    for _, predicted in ipairs{ fit:predict(), fit:predict(firms) } do
      agree(predicted:take(fit:rows()), fit:fitted())
      assert.equal(fit.n, predicted:count())
    end
  end)

  it("takes the units and times of new rows, whatever their names and order", function()
    local new = { firm = { 77, 99, 77, 99, 99 }, year = { 2, 1, 1, 2, 4 }, invest = { 5, 6, 7, 8, 9 },
      value = { 1, 2, 3, 4, 5 } }
    agree(fit:predict(new), { p.a + p.rho * 7 + p.b, nan, nan, p.a + p.rho * 6 + p.b * 4, nan })
    refuses(function() fit:predict{ year = { 1 }, invest = { 1 }, value = { 1 } } end, "need the column 'firm'")
    new.year[3] = 2
    refuses(function() fit:predict(new) end, "rows 1 and 3", "year = 2", "firm = 77")
  end)

  it("goes on from each unit's last row", function()
    local last = firms:filter("year == 1954"):sort("firm").invest
    local one, two = p.a + p.rho * last[1] + p.b * 100, p.a + p.rho * last[2] + p.b * 50
    agree(fit:predict{ firm = { 1, 2, 1, 2, 40 }, year = { 1956, 1955, 1955, 1956, 1955 },
      value = { 200, 50, 100, 70, 1 } },
      { p.a + p.rho * one + p.b * 200, two, one, p.a + p.rho * two + p.b * 70, nan })
  end)

  it("takes totals over the new rows that are whole", function()
    local travel = support.data("panels/travel")
    local shares = mayer.pml{ data = travel, panel = "person", family = "poisson", start = { b = 0 },
      model = "chosen ~ exp(logsoftmax(b * gcost))" }
    local odds = math.exp(10 * shares.coef.b)
    agree(shares:predict{ person = { 900, 7, 900, 900, nan }, gcost = { 10, 5, nan, 0, 1 } },
      { odds / (1 + odds), 1, nan, 1 / (1 + odds), nan })
    local chosen = travel.chosen:list()
    chosen[2] = nan
    travel.chosen = chosen
    shares = mayer.pml{ data = travel, panel = "person", family = "poisson", start = { b = 0 },
      model = "chosen ~ exp(logsoftmax(b * gcost))" }
    agree(shares:predict():take(shares:rows()), shares:fitted())
  end)

  it("leaves the gaps that a fit allows to the model", function()
    local gaps = mayer.nls{ data = { x = { 1, nan, 3, 4, nan }, y = { 2, 9, 6, 8, 11 } }, allow_missing = "x",
      model = "y ~ ifelse(missing(x), c, b * x)", start = { b = 1, c = 1 } }
    agree(gaps:predict{ x = { nan, 5 } }, { 10, 10 }, 1e-8)
  end)

  it("leaves out the rows that lack the lag of a definition", function()
    local d = series.units({ 9, 12, 7 }, 1)
    local totals = mayer.nls{ data = d, panel = "id", time = "t", model = "y ~ a + b * total(lag(s)) + (lag(s) > 0)",
      define = { s = "x - total(x) / total(1)" }, start = { a = 0, b = 0 } }
    agree(totals:predict(d):take(totals:rows()), totals:fitted())
    assert.equal(25, totals:predict(d):count())
  end)

  it("gives a definition's values", function()
    local garch = series.garch()
    agree(garch:predict{ of = "h" }, garch:distribution():variance())
  end)

  it("runs a recursion through gaps as the fit did", function()
    local d = series.units({ 30, 1, 12 }, 3)
    d.y = mayer.ifelse(mayer.abs(d.t - 6), d.y, nan)
    local average = series.moving_average(d)
    agree(average:predict():take(average:rows()), average:fitted())
    agree(average:predict(d, { interval = "prediction" }).fit, average:predict())
  end)
end)

describe("a forecast", function()
  local arma, years = series.arma(), { year = { 1973, 1974, 1975, 1976, 1977 } }

  it("of an ARMA model is R's, and so is the growth of its error", function()
    local band, of_mean = arma:predict(years, { interval = "prediction" }),
      arma:predict(years, { interval = "confidence" })
    agree(band.fit, { 579.741749, 579.575628, 579.447576, 579.348204, 579.27109 }, 1e-8)
    agree(mayer.sqrt((band.se ^ 2 - of_mean.se ^ 2) / arma.sigma ^ 2),
      { 1, 1.44026991, 1.64035342, 1.74984239, 1.81258951 }, 1e-6)
  end)

  it("is the same for blank rows in the fit's data, and after a history in new data", function()
    local d = support.data("series/huron")
    local level, year = d.level:list(), d.year:list()
    for k = 1, 5 do level[98 + k], year[98 + k] = nan, 1972 + k end
    agree(series.arma{ data = { level = level, year = year } }:predict():slice(99), arma:predict(years))
    agree(arma:predict{ level = level, year = year }:slice(99), arma:predict(years))
  end)

  it("has the delta method's band", function()
    local fit = series.arma{ model = "level ~ mu + phi * (lag(level) - mu)", define = {}, initial = {},
      start = { mu = 579, phi = 0.5 } }
    near(fit:predict(years, { interval = "confidence" }).se[4], mayer.delta(fit, "mu + phi^4 * (579.96 - mu)").se, 1e-9)
  end)

  it("with a parameter for each of many units has its bands", function()
    local lengths = {}
    for unit = 1, 300 do lengths[unit] = 6 end
    local d = series.units(lengths, 1)
    local fit = mayer.nls{ data = d, panel = "id", time = "t", model = "y ~ a[id] + rho * lag(y)",
      start = { a = 0, rho = 0 } }
    local want, two = mayer.delta(fit, ("a[7] + rho * %.17g"):format(d:filter("id == 7 and t == 6").y[1])),
      { id = { 7, 7 }, t = { 7, 8 } }
    near(fit:predict({ id = { 7 }, t = { 7 } }, { interval = "confidence" }).se[1], want.se, 1e-9)
    near(fit:predict(two)[2], fit.coef["a[7]"] + fit.coef.rho * want.estimate, 1e-12)
    near(fit:predict(two, { interval = "confidence" }).se[2],
      mayer.delta(fit, "a[7] + rho * (" .. want.labels[1] .. ")").se)
    agree(mayer.solve(fit, { errors = fit:residuals(), dynamic = true }).y, d.y)
  end)

  it("uses the responses that new rows have", function()
    local p, first = arma.coef, arma:predict(years)[1]
    near(arma:predict{ year = { 1973, 1974 }, level = { 580, 581 } }[2],
      p.mu + p.phi * (580 - p.mu) + p.theta1 * (580 - first) + p.theta2 * arma:residuals()[arma.n], 1e-12)
  end)

  it("refuses to skip a period", function()
    refuses(function() arma:predict{ year = { 1975 } } end, "year goes from 1972 to 1975")
    refuses(function() series.kalman{ time = "year" }:predict{ year = { 1980 } } end, "year goes from 1970 to 1980")
  end)

  it("of a transformed response feeds back the response itself", function()
    local fit = series.arma{ model = "log(level) ~ a + b * log(lag(level))", define = {}, initial = {},
      start = { a = 1, b = 1 } }
    local a, b = fit.coef.a, fit.coef.b
    near(fit:predict(years)[3], a + b * (a + b * (a + b * math.log(579.96))), 1e-12)
  end)

  it("of a system carries the errors' covariance", function()
    local d = series.units({ 80 }, 5)
    d.x = d.x + d.y
    local fit = mayer.sur{ data = d, time = "t", model = { "y ~ a * lag(y) + b * lag(x)", "x ~ c * lag(x)" },
      start = { a = 0, b = 0, c = 0 } }
    local ahead, e, p = { t = { 81, 82 } }, fit:residuals(), fit.coef
    near(fit:predict(ahead, { interval = "prediction" }).y.se[2] ^ 2
      - fit:predict(ahead, { interval = "confidence" }).y.se[2] ^ 2,
      (e.y ^ 2):mean() + ((p.a * e.y + p.b * e.x) ^ 2):mean(), 1e-9)
  end)

  it("of a filter is R's", function()
    local distribution = series.kalman():distribution{ flow = { nan, nan, nan } }
    agree(distribution:mean(), { 834.808381, 834.808381, 834.808381 }, 1e-6)
    agree(distribution:variance(), { 20273.8616, 20810.1277, 21346.3937 }, 1e-5)
  end)

  it("of GARCH's variance decays at alpha + beta, however the model is written", function()
    local as_function = { response = "y", define = {}, initial = { h = 0.2 }, model = function(p, r, s)
      local h = s.h
      s.h = p.omega + p.alpha * (r.y - p.mu) ^ 2 + p.beta * h
      return mayer.dist.normal(p.mu, math.sqrt(h))
    end }
    local by_errors = { define = { e = "y - mu", h = "omega + alpha * lag(e)^2 + beta * lag(h)" },
      initial = { e = 0, h = 0.2 } }
    for _, form in ipairs{ {}, as_function, by_errors } do
      local fit = series.garch(form)
      local p, e, h = fit.coef, last_state(fit)
      local want = { p.omega + p.alpha * e ^ 2 + p.beta * h }
      for k = 2, 20 do want[k] = p.omega + (p.alpha + p.beta) * want[k - 1] end
      agree(fit:distribution(blanks(20)):variance(), want)
      near(fit:predict(blanks(20), { interval = "prediction" }).high[20],
        p.mu + 1.959963984540054 * math.sqrt(want[20]), 1e-10)
    end
  end)

  it("gives an asymmetric term half its weight", function()
    local fit = series.garch{ define = { e = "y - mu",
      h = "omega + (alpha + gamma * (lag(e) < 0)) * lag(e)^2 + beta * lag(h)" },
      initial = { e = 0, h = 0.2 }, start = { mu = 0, omega = 0.02, alpha = 0.1, beta = 0.8, gamma = 0 } }
    local p, h = fit.coef, fit:distribution(blanks(4)):variance()
    for k = 2, 4 do near(h[k], p.omega + (p.alpha + p.gamma / 2 + p.beta) * h[k - 1], 1e-12) end
  end)

  it("is refused where it has no closed form", function()
    local egarch = series.garch{ model = "y ~ normal(mu, exp(g / 2))", initial = { z = 0, g = -1.5 },
      define = { z = "(y - mu) / exp(g / 2)", g = "omega + alpha * lag(z)^2 + beta * lag(g)" },
      start = { mu = 0, omega = -0.2, alpha = 0.02, beta = 0.9 } }
    assert.equal(1, egarch:distribution(blanks(1)):variance():count())
    refuses(function() egarch:distribution(blanks(2)) end, "only one period past the last 'y'", "simulate")
    local in_mean = series.garch{ model = "y ~ normal(mu * h, sqrt(h))",
      define = { e2 = "(y - mu * h)^2", h = "omega + alpha * lag(e2) + beta * lag(h)" } }
    refuses(function() in_mean:predict(blanks(3)) end, "not linear in the errors")
    refuses(function() in_mean:predict(blanks(3), { of = "h" }) end, "only the response has a forecast")
  end)

  it("that is not known leaves the blank rows of the fit's own data missing", function()
    local d = series.units({ 40, 40 }, 1):sort("id", "t")
    d.y = mayer.ifelse(mayer.floor(d.t / 38), nan, mayer.max(d.y, 0))
    local fit = mayer.mle{ data = d, panel = "id", model = "y ~ normal(a + b * lag(y), s)",
      censored = { left = "y <= 0" },
      start = { a = 0, b = 0, s = 1 } }
    for _, predicted in ipairs{ fit:predict(), fit:predict(d, { interval = "prediction" }).low } do
      agree(predicted:is_missing():which(), { 1, 39, 40, 41, 79, 80 })
    end
  end)

  it("with random effects goes on at the unit's mode", function()
    local d = series.units({ 30, 30, 30, 30, 30 }, 1)
    d.y = d.y + d.id
    local fit = mayer.mle{ data = d, panel = "id", time = "t", random = "u ~ normal(0, su)",
      model = "y ~ normal(a + u + b * lag(y), s)", start = { a = 0, b = 0, s = 1, su = 1 } }
    local new = { id = { 2, 2 }, t = { 31, 32 } }
    local path = fit:predict(new, { interval = "confidence" }).fit
    near(path[2], fit.coef.a + fit:effects().u[2] + fit.coef.b * path[1], 1e-12)
    refuses(function() fit:predict(new, { interval = "prediction" }) end, "random effects")
  end)
end)
