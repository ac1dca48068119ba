-- Models that are stated as distributions. The values from R are printed by tests/reference/likelihoods.R.
local mayer = require "mayer"
local support = require "support"
local dist, near, refuses, data = mayer.dist, support.near, support.refuses, support.data

local veteran, affairs, recreation = data("veteran"), data("affairs"), data("recreation")
local alive = { right = "status == 0" }

local function weibull()
  return mayer.mle{ data = veteran, model = "time ~ weibull(k, exp(a + b * karno))", censored = alive }
end

-- data, model, censoring, and R's log likelihood, estimate of b and standard error
local from_r = {
  { veteran, "time ~ weibull(k, exp(a + b * karno))", alive, -726.036073, 0.034985792, 0.00482079741 },
  { veteran, "time ~ loglogistic(k, exp(a + b * karno))", alive, -720.177896, 0.039506623, 0.00455274176 },
  { veteran, "time ~ lognormal(a + b * karno, s)", alive, -721.551543, 0.0403735337, 0.00489588084 },
  { veteran, "time ~ gamma(1, exp(-a - b * karno))", alive, -726.095505, 0.0348625718, 0.00471318049 },
  { veteran, "log(time) ~ t(4, a + b * karno, s)", alive, -201.545448, 0.0392071776, 0.0043872098 },
  { affairs, "affairs ~ normal(a + b * age, s)", { left = "affairs <= 0" }, -742.862415, 0.103295915, 0.0531928936 },
  { affairs, "(affairs > 0) ~ bernoulli(logistic(a + b * age))", nil, -336.718081, 0.0139202322, 0.00992652599 },
  { affairs, "rating ~ ordered(logistic(b * age, 1), c1, c2, c3, c4)", nil, -804.941861, -0.0409182378, 0.00823646342 },
  { recreation, "trips ~ poisson(exp(a + b * income))", nil, -2779.1162, -0.0999398407, 0.0154653412 },
  { data("menarche"), "reached ~ binomial(total, logistic(a + b * age))", nil, -55.3776272, 1.63196835, 0.0589531746 },
}

describe("a model that is a distribution", function()
  it("agrees with R, with no start", function()
    for _, case in ipairs(from_r) do
      local fit = mayer.mle{ data = case[1], model = case[2], censored = case[3] }
      near(fit.loglik, case[4], 1e-8, 0, case[2])
      near(fit.coef.b, case[5], 1e-6, 0, case[2])
      near(fit.se.b, case[6], 1e-5, 0, case[2])
    end
  end)

  it("finds a start for a curve, and for a mixture of uneven parts", function()
    local g = mayer.random(3)
    local d = mayer.frame{ x = g:column(400, "uniform", 0, 1000) }
    d.count = g:column(400, "poisson", 500 * mayer.exp(-d.x / 150) + 3)
    d.y = dist.mixture(0.1, dist.normal(), 0.1, dist.normal(6, 1), dist.normal(15, 2)):draw(g, 400)
    near(mayer.mle{ data = d, model = "count ~ poisson(A * exp(-x / tau) + B)" }.coef.tau, 150, 0.03)
    near(mayer.mle{ data = d, model = "y ~ mixture(v, normal(a, s1), w, normal(b, s2), normal(c, s3))" }.coef.b, 6, 0.1)
  end)

  it("finds the least absolute errors under laplace, with the expected information", function()
    local wages = data("wages")
    local fit = mayer.mle{ data = wages, model = "wage / 100 ~ laplace(m, s)" }
    near(fit.coef.m, wages.wage:median() / 100, 1e-9)
    near(fit.coef.s, mayer.abs(wages.wage - wages.wage:median()):mean() / 100, 1e-9)
    near(fit.se.m, fit.coef.s / math.sqrt(#wages), 1e-9)
    local line = mayer.mle{ data = data("stackloss"), model = "loss ~ laplace(a + b * air, s)" }
    near(line.coef.s, mayer.abs(mayer.quantreg{ data = data("stackloss"), model = "loss ~ a + b * air" }
      :residuals()):mean(), 1e-9)
  end)

  it("counts a censored count as at least its value", function()
    local fit = mayer.mle{ data = { y = { 0, 0, 0, 1 } }, model = "y ~ poisson(m)", censored = { right = "y >= 1" } }
    near(fit.coef.m, -math.log(0.75), 1e-9)
  end)

  it("stays finite where a probability or a mean rounds away", function()
    local d = { x = { -900, -1, 0, 1, 2, 900 }, y = { 0, 1, 0, 1, 0, 1 } }
    for _, family in ipairs{ "bernoulli(logistic(b * x))", "bernoulli(normcdf(b * x))", "poisson(exp(-abs(b * x)))" } do
      assert.is_true(mayer.mle{ data = d, model = "y ~ " .. family, start = { b = -1 }, multistart = false,
        max_iterations = 1, strict = false }.objective < math.huge)
    end
  end)

  it("compiles as a function, also with a family for each kind of row", function()
    local d = { kind = { "n", "n", "n", "p", "p" }, y = { 1.5, 2, 4, 3, 8 } }
    local fit = mayer.mle{ data = d, response = "y", start = { m = 0, rate = 1 }, model = function(p, r)
      return r.kind == "p" and dist.poisson(p.rate) or dist.normal(p.m, 2)
    end }
    assert.equal("compiled", fit.engine)
    near(fit:fitted()[1], 2.5, 1e-9)
    near(fit:fitted()[5], 5.5, 1e-9)
    assert.equal(0, fit:simulate().y[4] % 1)
  end)

  it("takes text for categories", function()
    local d = { y = { "b", "c", "a", "c", "b", "c" } }
    local fit = mayer.mle{ data = d, model = "y ~ categorical(0, u, v)" }
    near(fit.coef.v, math.log(3), 1e-8)
    near(fit:fitted()["y[b]"][1], 1 / 3, 1e-8)
    assert.is_true(fit:simulate().y:is_text())
  end)

  it("is the product of its parts, and draws each after those that it reads", function()
    local d = mayer.frame{ z = { 0, 0, 0, 1, 1, 1, 1, 1 }, y = { 0.1, -0.1, 0, 100.1, 99.9, 100, 100.2, 99.8 } }
    local parts = { "y ~ normal(b * z, s)", "z ~ bernoulli(p)" }
    local fit = mayer.mle{ data = d, model = parts }
    near(fit.loglik, mayer.mle{ data = d, model = parts[1] }.loglik + mayer.mle{ data = d, model = parts[2] }.loglik,
      1e-10)
    local drawn = fit:simulate{ seed = 2 }
    assert.is_true(mayer.abs(drawn.y - 100 * drawn.z):max() < 1)
  end)

  it("names the row and the cause of bad input", function()
    local function refused(options, ...)
      refuses(function() mayer.mle(support.with({ data = { y = { 1, 2, -3, 4.5 } } }, options)) end, ...)
    end
    refused({ model = "y ~ gamma(k, r)" }, "row 3", "outside the support of gamma")
    refused({ model = "abs(y) ~ poisson(m)", start = { m = 1 } }, "row 4", "whole numbers")
    refused({ model = "y ~ normal(m, s)", start = { m = 0, s = -1 } }, "row 1", "sd of normal must be positive")
    refused({ model = "y ~ ordered(normal(), c1, c2)" }, "4 values", "one cut fewer")
    refused({ model = "y ~ t(nu, m, s)" }, "off to infinity", "fit normal")
    refused({ model = "y ~ norml(m, s)" }, "did you mean 'normal'")
    refused({ model = "y ~ a + b" }, "a distribution is wanted")
    refused({ model = "y - m ~ normal(0, s)" }, "data alone")
    refused({ model = "y ~ normal(m, s)", censored = { left = "y < 2", right = "y > 0" } }, "row 1", "both")
    refused({ model = "y ~ normal(m, s)", loglik = "m", start = { m = 0 } }, "not both")
    refuses(function() mayer.nls{ data = { y = { 1, 2 } }, model = "y ~ poisson(m)" } end, "mle")
  end)
end)

describe("a family that branches", function()
  local extra_zeros = dist.family{ name = "extra_zeros", parameters = { "p: probability", "m: positive" },
    discrete = true, support = { 0, math.huge },
    mean = function(p, m) return p < 1 and (1 - p) * m or 0 end,
    logpdf = function(x, p, m)
      if x == 0 then return mayer.log(p + (1 - p) * mayer.exp(-m)) end
      return mayer.log(1 - p) + x * mayer.log(m) - m - mayer.lgamma(x + 1)
    end }

  it("means in a fit what it means on plain numbers", function()
    local known = mayer.mle{ data = recreation, model = "trips ~ zero_inflated(p, poisson(exp(a + b * income)))" }
    local own = mayer.mle{ data = recreation, model = "trips ~ extra_zeros(p, exp(a + b * income))" }
    near(own.loglik, known.loglik, 1e-10)
    near(own.se.p, known.se.p)
    near(own:fitted()[5], known:fitted()[5])
    local by_function = mayer.mle{ data = recreation, start = own.coef,
      loglik = function(p, r) return extra_zeros(p.p, mayer.exp(p.a + p.b * r.income)):logpdf(r.trips) end }
    assert.equal("compiled", by_function.engine)
    near(by_function.loglik, known.loglik, 1e-10)
  end)

  it("does so on columns", function()
    local found = extra_zeros(0.3, 2):pdf{ 0, 1 }
    near(found[1], 0.3 + 0.7 * math.exp(-2))
    near(found[2], 0.7 * 2 * math.exp(-2))
  end)
end)

describe("a slip in coding a response", function()
  local coded = { y = { 1, 2, 2, 1, 2, 2 }, grade = { "low", "high", "medium", "low", "high", "medium" } }

  it("is named, though it spoils the start too", function()
    refuses(function() mayer.mle{ data = coded, model = "y ~ bernoulli(p)" } end, "row 2", "outside the support")
    refuses(function() mayer.mle{ data = coded, model = "y ~ beta(a, b)" } end, "row 2", "outside the support")
  end)

  it("is named where it censors every row", function()
    refuses(function() mayer.mle{ data = coded, model = "y ~ exponential(exp(a))", censored = { right = "y" } } end,
      "Every row is censored")
  end)

  it("is named where it leaves no extra zeros", function()
    for _, share in ipairs{ "p", "logistic(g)" } do
      refuses(function() mayer.mle{ data = coded, model = ("y ~ zero_inflated(%s, poisson(m))"):format(share) } end,
        "no more zeros than poisson")
    end
  end)

  it("is shown where text gives the order", function()
    local fit = mayer.mle{ data = coded, model = "grade ~ ordered(normal(0, 1), c1, c2)" }
    assert.matches("high < low < medium", table.concat(fit.notes))
  end)
end)

describe("a fit of a distribution", function()
  it("predicts by its quantiles, also once saved", function()
    local path = os.tmpname()
    weibull():save(path)
    for _, fit in ipairs{ weibull(), mayer.load(path) } do
      local band = fit:predict({ karno = { 60 } }, { interval = "prediction", level = 0.9 })
      near(band.low[1], 5.51176205, 1e-6)
      near(band.high[1], 352.736854, 1e-6)
    end
    os.remove(path)
  end)

  it("has Pearson residuals, and quantile residuals that are normal", function()
    local fit = mayer.mle{ data = recreation, model = "trips ~ poisson(exp(a + b * income))" }
    near(fit:residuals("pearson")[1], -1.47523756, 1e-7)
    local d = { y = mayer.min(mayer.random(4):column(4000, "zero_inflated", 0.3, dist.poisson(3)), 5) }
    local z = mayer.mle{ data = d, model = "y ~ zero_inflated(p, poisson(m))", censored = { right = "y >= 5" } }
      :residuals{ type = "quantile", seed = 1 }
    for _, p in ipairs{ 0.05, 0.3, 0.6, 0.95 } do near(z:quantile(p), mayer.norminv(p), 0, 0.1) end
  end)

  it("censors its draws at a limit, or as the flags were", function()
    local tobit = mayer.mle{ data = affairs, model = "affairs ~ normal(a + b * age, s)",
      censored = { left = "affairs <= 0" } }
    local y = tobit:simulate{ seed = 1 }.affairs
    assert.equal(0, y:min())
    near(mayer.sign(y):mean(), tobit:distribution():sf(0):mean(), 0, 0.06)

    local g = mayer.random(5)
    local time, limit = g:column(3000, "exponential", 1), g:column(3000, "exponential", 0.5)
    local d = { y = mayer.min(time, limit), seen = (1 + mayer.sign(limit - time)) / 2 }
    local fit = mayer.mle{ data = d, model = "y ~ exponential(rate)", censored = { right = "seen == 0" } }
    for _, rows in ipairs{ false, { id = time } } do
      local drawn = fit:simulate{ seed = 1, at = { rate = 2 }, data = rows or nil }
      near(drawn.seen:mean(), 2 / 2.5, 0, 0.03)
      near(drawn.y:mean(), 1 / 2.5, 0.06)
    end
  end)

  it("has a parametric bootstrap, and refuses errors that cannot be added", function()
    local fit = weibull()
    near(mayer.bootstrap(fit, { method = "parametric", replications = 150, seed = 1 }).se.b, fit.se.b, 0.25)
    refuses(function() fit:simulate{ errors = "wild" } end, "censored")
  end)

  it("has the power of its information at the alternative", function()
    local fit = mayer.mle{ data = recreation, model = "trips ~ poisson(exp(a))" }
    near(mayer.power{ fit = fit, hypothesis = "a = 0", at = { a = 0.5 }, n = 10 }.ncp, 10 * 0.25 * math.exp(0.5), 1e-9)
  end)

  it("keeps its means under a new parameter", function()
    local fit = mayer.mle{ data = recreation, model = "trips ~ poisson(m)" }
      :reparameterize{ map = function(p) return { m = mayer.exp(p.a) } end, start = { a = 0 } }
    near(fit:fitted()[1], recreation.trips:mean(), 1e-8)
  end)
end)
