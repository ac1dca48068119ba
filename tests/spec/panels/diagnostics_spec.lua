-- Diagnostics where rows are in units.
local mayer = require "mayer"
local series = require "support.series"
local support = require "support"
local agree, near, refuses = series.agree, support.near, support.refuses

describe("influence", function()
  it("is that of whole units where the model ties their rows", function()
    local d = series.units({ 5, 9, 2, 14, 6 }, 1)
    local function within(data)
      return mayer.nls{ data = data, panel = "id", start = { b = 0, c = 0 },
        model = "y - b * x - c * t - total(y - b * x - c * t) / total(1)" }
    end
    local fit = within(d)
    local lines = fit:influence()
    agree(lines.unit, { 1, 2, 3, 4, 5 })
    for unit = 1, 5 do near(lines.d_b[unit], fit.coef.b - within(d:filter("id ~= " .. unit)).coef.b, 1e-7) end
    agree(lines.leverage, fit:leverage())
    near(lines.leverage:sum(), 2, 1e-10)
  end)

  it("is near a refit in a conditional logit", function()
    local fit = series.logit()
    local worst = fit:influence():sort("-cook")
    local without = series.logit{ data = support.data("panels/travel"):filter(("person ~= %d"):format(worst.unit[1])) }
    near(worst.d_bw[1], fit.coef.bw - without.coef.bw, 0.05)
  end)

  it("is that of a row's own term in one series", function()
    local fit, d = series.garch(), support.data("series/mark_pound")
    near(fit:influence().d_beta[1], fit.coef.beta - series.garch{ data = d, weights = "y ~= 0.125333" }.coef.beta, 0.02)
  end)
end)

describe("the plot of a recursion", function()
  it("runs along each unit's time", function()
    local d = series.units({ 30, 20 }, 1)
    local fit = series.moving_average(d)
    local panels = require("mayer.report.plot.panels").fit(fit, require("mayer.fit").state(fit, "a test"), {})
    local second = d:filter("id == 2"):sort("t")
    local band, points, line = table.unpack(panels[2])
    assert.same({ 2, "id = 2", second.t:list(), second.y:list() }, { #panels, panels[2].title, points.x, points.y })
    agree(line.y, fit:predict(second))
    agree(band.top, fit:predict(second, { interval = "prediction" }).high)
  end)
end)

describe("the Durbin-Watson test", function()
  local function fit_of(d, more)
    return mayer.nls(support.with({ data = d, model = "y ~ a + b * x", start = { a = 0, b = 0 } }, more))
  end

  it("follows time", function()
    local d = series.units({ 120 }, 1)
    local shuffled, sorted = mayer.durbin_watson(fit_of(d, { time = "t" })), mayer.durbin_watson(fit_of(d:sort("t")))
    agree({ shuffled.statistic, math.log(shuffled.p) }, { sorted.statistic, math.log(sorted.p) })
  end)

  it("takes differences within units, and its p-values are uniform", function()
    for _, lengths in ipairs{ { 4, 1, 7, 3 }, { 50, 2, 2, 2, 2, 2, 2, 2, 2, 2, 1, 1, 1, 30, 3, 3 } } do
      local d, random, p = series.units(lengths, 2):sort("id", "t"), mayer.random(1), {}
      local fit = fit_of(d, { panel = "id" })
      local e = fit:residuals()
      near(mayer.durbin_watson(fit).statistic, mayer.ifelse(d.t - 1, (e - e:lag(1)) ^ 2, 0):sum() / fit.ssr, 1e-12)
      for k = 1, 150 do
        d.y = random:column(#d, "normal")
        p[k] = mayer.durbin_watson(fit_of(d, { panel = "id" })).p
      end
      p = mayer.frame{ p = p }.p
      agree({ p:mean(), p:sd() }, { 0.5, math.sqrt(1 / 12) }, 0.04)
    end
  end)

  it("warns of a recursion on the response, and refuses totals", function()
    assert.matches("lagged response", mayer.durbin_watson(series.moving_average(series.units({ 30 }, 1))).notes[1])
    refuses(function() mayer.durbin_watson(fit_of(series.units({ 9, 9 }, 1),
      { panel = "id", model = "y ~ a + b * total(x)" })) end,
      "ties")
  end)
end)

describe("a test of specification", function()
  local d = series.units({ 300 }, 3)
  d.id, d.y = d.t, d.y + d.x ^ 2 / 5
  local rows = {}
  for i = 1, 3 * #d do rows[i] = (i - 1) % #d + 1 end
  local thrice = d:take(rows)

  it("gains nothing from rows that repeat within their units", function()
    local function statistics(data)
      local options = { data = data, panel = "id", vcov = "sandwich", model = "y ~ a + b * x",
        start = { a = 0, b = 0 } }
      local fit = mayer.nls(options)
      local likelihood = mayer.mle{ data = data, panel = "id", start = { a = 0, s = 1 },
        loglik = "(-log(s) - ((y - a) / s)^2 / 2) / total(1)" }
      return { mayer.breusch_pagan(fit).statistic,
        mayer.hausman(mayer.nls(support.with(options, { weights = "exp(x)" })), fit).statistic,
        mayer.information_test(likelihood).statistic }
    end
    local once = statistics(d)
    agree(statistics(thrice), once, 1e-7)
    near(once[3], mayer.information_test(mayer.mle{ data = d, model = "y ~ normal(a, s)",
      start = { a = 0, s = 1 } }).statistic, 1e-6)
  end)
end)
