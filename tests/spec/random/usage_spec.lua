-- What follows a fit with random effects: bands, draws, the bound of a scale, and failures.
local mayer = require "mayer"
local support = require "support"

local near, refuses, with = support.near, support.refuses, support.with

-- A balanced one-way layout, where everything has a closed form.
local function one_way(random, units, rows, su)
  local d = { id = {}, y = {} }
  for unit = 1, units do
    local u = su * random:normal()
    for k = #d.y + 1, #d.y + rows do d.id[k], d.y[k] = "unit " .. unit, 3 + u + random:normal() end
  end
  return { data = mayer.frame(d), panel = "id", random = "u ~ normal(0, su)", model = "y ~ normal(m + u, s)",
    start = { m = 0, s = 1, su = 1 } }
end

local layout = one_way(mayer.random(1), 12, 4, 1.5)
local first_mean = layout.data.y:slice(1, 4):mean()
local function shrinkage(p) return p.su ^ 2 / (p.su ^ 2 + p.s ^ 2 / 4) end

it("a start is found for a scale that is written as a variance, a precision or a ratio", function()
  local p = mayer.mle(layout).coef
  for scale, want in pairs{ ["sqrt(q)"] = p.su ^ 2, ["1 / sqrt(q)"] = p.su ^ -2, ["s * q"] = p.su / p.s } do
    local fit = mayer.mle{ data = layout.data, panel = "id", random = ("u ~ normal(0, %s)"):format(scale),
      model = layout.model }
    near(fit.coef.q, want, 1e-6)
  end
end)

it("a correlation keeps its sign, since the scale beside it is bounded", function()
  local sleep = { data = "examples/data/panels/sleep.csv", panel = "subject",
    random = { "u ~ normal(0, su)", "v ~ normal(rho * sv / su * u, sv * sqrt(1 - rho^2))" },
    model = "reaction ~ normal(a + u + (b + v) * days, s)" }
  local fit = mayer.mle(with(sleep, { start = { a = 250, b = 10, s = 25, su = 20, sv = -5, rho = 0 } }))
  near(fit.coef.rho, 0.0813201, 1e-5)
  assert.same({ "su", "sv" }, fit.scales)
end)

it("a correlation that goes to 1 is said to collapse a scale", function()
  local random, d = mayer.random(2), { id = {}, x = {}, y = {} }
  for unit = 1, 10 do
    local u, error = random:normal(), random:normal()
    for x, pattern in ipairs{ 1, -2, 1 } do -- errors that move neither a unit's level nor its slope
      d.id[#d.id + 1], d.x[#d.x + 1], d.y[#d.y + 1] = unit, x, u * (1 + x) + 0.1 * error * pattern
    end
  end
  refuses(function()
    mayer.mle{ data = d, panel = "id", model = "y ~ normal(u + v * x, s)", start = { s = 1, su = 1, sv = 1, rho = 0 },
      random = { "u ~ normal(0, su)", "v ~ normal(rho * sv / su * u, sv * sqrt(1 - rho^2))" } }
  end, "'v' collapses to 0", "correlation with 'u'", "v ~ normal(c * u, sv)")
end)

describe("in a one-way layout", function()
  local fit = mayer.mle(layout)
  local p, rows = fit.coef, { id = { "unit 1", "another" } }
  local unexplained = p.su ^ 2 * (1 - shrinkage(p))

  it("a mode is the shrunken mean, at the estimate of that very fit", function()
    for _, each in ipairs{ fit, fit:restrict("m = 1"),
      fit:reparameterize{ map = function(rho) return { su = rho.k, s = rho.k } end, start = { k = 1 } } } do
      local mode = shrinkage(each.coef) * (first_mean - each.coef.m)
      near(each:effects().u[1], mode, 1e-9)
      near(each:predict(rows)[1], each.coef.m + mode, 1e-9)
      near(each:fitted()[1], each.coef.m + mode, 1e-9)
      near(each:predict(rows)[2], each.coef.m, 1e-9)
    end
  end)

  it("a unit's band has the errors of its effect and of the estimate", function()
    local band = fit:predict(rows, { interval = "confidence" })
    local blup = mayer.delta(fit, function(q) return q.m + shrinkage(q) * (first_mean - q.m) end)
    near(band.se[1], math.sqrt(unexplained + blup.se ^ 2), 1e-7)
    near(band.se[2], fit.se.m, 1e-9)
  end)

  it("a prediction interval has what is unknown of the effect", function()
    local band = fit:predict(rows, { interval = "prediction" })
    near(band.high[1] - band.fit[1], 1.959963985 * math.sqrt(p.s ^ 2 + unexplained), 1e-8)
    near(band.high[2] - band.fit[2], 1.959963985 * math.sqrt(p.s ^ 2 + p.su ^ 2), 1e-8)
  end)

  it("simulate draws a new effect for each unit", function()
    local ids = {}
    for k = 1, 8000 do ids[k] = "new " .. k % 4000 end
    local y = fit:simulate{ data = { id = ids }, seed = 1 }.y - p.m
    near((y ^ 2):mean(), p.su ^ 2 + p.s ^ 2, 0.06)
    near((y:slice(1, 4000) * y:slice(4001, 8000)):mean(), p.su ^ 2, 0.08)
    refuses(function() fit:simulate{ errors = "residuals" } end, "random effects")
  end)

  it("both bootstraps and power see the units' variance", function()
    for _, method in ipairs{ "parametric", false } do
      near(mayer.bootstrap(fit, { method = method or nil, replications = 150 }).se.m, fit.se.m, 0.2)
    end
    near(mayer.power{ fit = fit, hypothesis = "m = 2" }.ncp, ((p.m - 2) / fit.se.m) ^ 2, 0.03)
  end)

  it("only the LR test speaks of a scale of 0", function()
    local tests = mayer.test(fit, "su = 0")
    assert.same({ nil, nil, 2 }, { tests.wald, tests.score, #tests.notes })
    near(tests.lr.p, mayer.dist.chisq(1):sf(tests.lr.statistic) / 2, 1e-12)
    refuses(function() mayer.wald(fit, "su^2 / s^2 = 0") end, "use lr")
    refuses(function() mayer.power{ fit = fit, hypothesis = "su = 0" } end, "montecarlo")
    near(mayer.wald(fit, "su = 1").statistic, ((p.su - 1) / fit.se.su) ^ 2)
    assert.matches("su +[%d.]+ +[%d.]+ +[%d.]+ +[%d.]+\n", tostring(fit))
  end)

  it("a saved fit predicts the population", function()
    local path = os.tmpname()
    fit:save(path)
    local loaded = mayer.load(path)
    os.remove(path)
    near(loaded:predict(rows, { effects = false, interval = "confidence" }).se[1], fit.se.m, 1e-12)
  end)
end)

it("a prediction interval mixes over effects that are not linear", function()
  local d = mayer.frame{ id = layout.data.id, y = mayer.exp(layout.data.y) }
  local fit = mayer.mle(with(layout, { data = d, model = "y ~ lognormal(m + u, s)" }))
  local p, band = fit.coef, fit:predict({ id = { "another" } }, { interval = "prediction", level = 0.9 })
  local marginal = mayer.dist.lognormal(p.m, math.sqrt(p.su ^ 2 + p.s ^ 2))
  near(band.low[1], marginal:quantile(0.05), 1e-6)
  near(band.high[1], marginal:quantile(0.95), 1e-6)
end)

it("two fits that chose different numbers of nodes are compared", function()
  local options = { data = support.data("panels/cbpp"), panel = "herd", random = "u ~ normal(0, su)",
    model = "cases ~ binomial(size, logistic(a + u))", start = { a = 0, su = 1 } }
  local free, pooled = mayer.mle(options), mayer.mle(with(options, { restrict = "su = 0" }))
  assert.is_true(free.points > pooled.points)
  near(mayer.lr(free, pooled).statistic, 2 * (free.loglik - pooled.loglik), 1e-9)
end)

it("a plot has each unit's curve and the population's", function()
  local fit = mayer.mle{ data = support.data("panels/sleep"), panel = "subject", random = "u ~ normal(0, su)",
    model = "reaction ~ normal(a + u + b * days, s)", start = { a = 250, b = 10, s = 30, su = 30 } }
  local panels = require("mayer.report.plot.panels").fit(fit, require("mayer.fit").state(fit, "plot"),
    { units = { 309, 308 }, interval = "none" })
  assert.equal(2, #panels)
  near(panels[1][1].y[1], fit.coef.a)
  near(panels[1][2].y[1], fit.coef.a + fit:effects().u[2])
end)

describe("where the units do not differ", function()
  local alike = with(layout, { data = { id = { 1, 1, 2, 2, 3, 3 }, y = { 1, 3, 3, 1, 0, 4 } } })
  local fit = mayer.mle(alike)

  it("the scale rests on its bound, where its profile begins", function()
    assert.same({ 0, 1 }, { fit.coef.su, mayer.lr(fit, "su = 0").p })
    assert.matches("su is on its lower bound", fit.notes[1])
    local ends = fit:confint{ method = "profile", names = "su" }.su
    assert.equal(0, ends[1])
    near(2 * (fit.loglik - fit:restrict(("su = %.17g"):format(ends[2])).loglik), 3.841458821, 1e-6)
  end)

  it("a restricted fit takes the scale off its bound", function()
    local fitted = fit:restrict("m = 0").coef
    near(fitted.s ^ 2, 4, 1e-7)
    near(fitted.su ^ 2, 2, 1e-7)
  end)

  it("a scale that is an expression is said to collapse", function()
    refuses(function() mayer.mle(with(alike, { random = "u ~ normal(0, exp(su))" })) end, "'u' collapses to 0")
  end)

  it("a unit without a mode is named", function()
    refuses(function()
      mayer.mle{ data = alike.data, panel = "id", random = alike.random, start = alike.start,
        loglik = "ifelse(id == 2, 5 * u^2, -(y - m - u)^2) / s^2 - log(s)" }
    end, "id = 2", "mode")
    refuses(function() mayer.mle(with(alike, { model = "y ~ poisson(m + u - s)" })) end, "row 1", "mean of poisson")
  end)

  it("effects must be those of a unit", function()
    refuses(function() mayer.mle(with(alike, { random = "u ~ normal(m * y, su)" })) end, "the mean and scale of 'u'")
    refuses(function() mayer.nls(alike) end, "use mle")
  end)
end)

-- The bounds are three simulation errors.
it("intervals cover, and the LR test of a scale has its size", function()
  local random, count, covered, rejected = mayer.random(7), 200, { m = 0, su = 0, unit = 0 }, 0
  for _ = 1, count do
    local options = one_way(random, 40, 3, 1)
    local unseen = options.data.y[1]
    options.data = options.data:slice(2, 120)
    local fit = mayer.mle(options)
    local band = fit:predict({ id = { "unit 1" } }, { interval = "prediction" })
    for name, case in pairs{ m = { 3, fit:confint().m }, su = { 1, fit:confint{ method = "profile", names = "su" }.su },
      unit = { unseen, { band.low[1], band.high[1] } } } do
      covered[name] = covered[name] + (case[2][1] < case[1] and case[1] < case[2][2] and 1 or 0)
    end
    rejected = rejected + (mayer.lr(mayer.mle(one_way(random, 40, 3, 0)), "su = 0").p < 0.2 and 1 or 0)
  end
  for name, times in pairs(covered) do near(times / count, 0.95, 0, 0.046, name) end
  near(rejected / count, 0.2, 0, 0.085)
end)
