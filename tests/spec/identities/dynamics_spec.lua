-- Differential equations and random effects, against the same models written without them.
local mayer = require "mayer"
local support = require "support"

local near, with = support.near, support.with

local function same_fit(got, want, relative)
  for _, name in ipairs(want.names) do
    near(got.coef[name], want.coef[name], 0, relative * want.se[name], name)
    near(got.se[name], want.se[name], relative, 0, "the error of " .. name)
  end
end

describe("an equation is its closed form", function()
  local d = support.data("panels/theophylline")
  local shared = { data = d, panel = "subject", start = { ka = 1.5, ke = 0.08, V = 0.5 } }
  local closed = with(shared, { define = { body = "dose * ka / (ka - ke) * (exp(-ke * t) - exp(-ka * t))" } })
  local solved = with(shared, { time = "t", ode = { gut = "-ka * gut", body = "ka * gut - ke * body" },
    initial = { gut = "dose", body = 0 } })
  local mean, instruments = "conc ~ body / V", { "exp(-t)", "exp(-t / 5)", "dose", "t" }
  local with_scale = with(shared.start, { s = 1 })

  for estimator, options in pairs{
    nls = { model = mean }, huber = { model = mean }, quantreg = { model = mean }, sur = { model = mean },
    mvml = { model = mean }, fiml = { model = mean, endogenous = "conc" },
    nl2sls = { model = mean, instruments = instruments }, nl3sls = { model = mean, instruments = instruments },
    gmm = { model = mean, instruments = instruments }, pml = { model = "conc ~ body / V + 0.1", family = "poisson" },
    qgpml = { model = mean, variance = "1 + mean" }, pml2 = { model = mean, variance = "s", start = with_scale },
    mest = { objective = "log(1 + (conc - body / V)^2 / 9)" },
    mle = { model = "conc ~ t(5, body / V, s)", start = with_scale },
  } do
    it("under " .. estimator, function()
      same_fit(mayer[estimator](with(solved, options)), mayer[estimator](with(closed, options)), 1e-5)
    end)
  end

  it("in profiles and bands", function()
    local got, want = mayer.nls(with(solved, { model = mean })), mayer.nls(with(closed, { model = mean }))
    local ends, rows = want:confint{ method = "profile" }, { subject = { 0, 0 }, dose = { 5, 5 }, t = { 0.1, 40 } }
    for name, found in pairs(got:confint{ method = "profile" }) do
      for side = 1, 2 do near(found[side], ends[name][side], 1e-7) end
    end
    for row = 1, 2 do
      near(got:predict(rows, { interval = "confidence" }).low[row],
        want:predict(rows, { interval = "confidence" }).low[row], 1e-6)
    end
  end)

  it("with random effects", function()
    local options = { random = "u ~ normal(0, su)", model = "conc ~ normal(body / V, s)", points = 3,
      start = { k = 1.5, ke = 0.08, V = 0.5, s = 1, su = 0.5 } }
    local got = mayer.mle(with(with(solved, options), { define = { ka = "k * exp(u)" } }))
    local want = mayer.mle(with(with(closed, options), { define = with(closed.define, { ka = "k * exp(u)" }) }))
    same_fit(got, want, 1e-5)
    near(got:predict({ subject = { 3 }, t = { 0.7 } }, { interval = "confidence" }).high[1],
      want:predict({ subject = { 3 }, t = { 0.7 }, dose = { d.dose[23] } }, { interval = "confidence" }).high[1], 1e-6)
    local exactly = { seed = 1, at = { s = 1e-9 } }
    near(got:simulate(exactly).conc[50], want:simulate(exactly).conc[50], 1e-6)
  end)
end)

describe("a linear normal model is its exact likelihood", function()
  local d = support.data("panels/sleep")
  d.reaction = mayer.ifelse(d.reaction % 7 // 1, d.reaction, 0 / 0)
  d.w, d.f = d.subject % 3 + 1, d.days % 2 + 1
  local shared = { data = d, panel = "subject", start = { a = 250, b = 10, s = 30, su = 30 } }
  local exact = { define = { e = "reaction - a - b * days", n = "total(1)", v = "s^2 + n * su^2" },
    loglik = "-(log(2 * pi * s^2) + log(v / s^2) / n + (e^2 - su^2 * total(e)^2 / (n * v)) / s^2) / 2" }
  local mixed = { random = "u ~ normal(0, su)", model = "reaction ~ normal(a + u + b * days, s)" }

  for name, more in pairs{ gaps = {}, nodes = { points = 5 }, weights = { weights = "w" },
    frequencies = { frequencies = "f" }, ["the sandwich"] = { vcov = "sandwich" } } do
    it("with " .. name, function()
      local got, plain = mayer.mle(with(with(shared, mixed), more)), with(with(shared, exact), more)
      plain.points = nil
      same_fit(got, mayer.mle(plain), 1e-7)
      near(got.loglik, mayer.mle(plain).loglik, 1e-12)
    end)
  end
end)

describe("quadrature is the integral", function()
  local d = support.data("panels/cbpp")
  d.seen = mayer.min(d.cases, 4)
  local shared = { data = d, panel = "herd", start = { a = -2, b = 0, su = 0.5 } }
  local function integrated(loglik, start)
    local unit = ("log(integral(z, exp(total(%s)) * normpdf(z), -9, 9))"):format(loglik:gsub("%f[%a]u%f[%A]", "su * z"))
    return mayer.mle(with(shared, { loglik = unit .. " / total(1)", start = start }))
  end

  it("for a log likelihood", function()
    local loglik = "cases * (a + b * period + u) - size * softplus(a + b * period + u) + 4"
    local got = mayer.mle(with(shared, { random = "u ~ normal(0, su)", loglik = loglik, points = 25 }))
    same_fit(got, integrated(loglik), 1e-6)
    same_fit(mayer.mle(with(shared, { random = "u ~ normal(0, su)", loglik = loglik })), got, 0.01)
  end)

  it("where some effects leave the model undefined", function()
    local start, mean = { a = 14, b = 0, su = 1 }, "(a + b * period + u)"
    local poisson = "size * log(%s) - %s - lgamma(size + 1)"
    local got = mayer.mle(with(shared, { random = "u ~ normal(0, su)", points = 49, start = start,
      loglik = poisson:format(mean, mean) }))
    local want = integrated(poisson:format(("max(%s, 1e-9)"):format(mean), mean), start)
    same_fit(got, want, 1e-3) -- the integrand has a corner, where quadrature converges slowly
  end)

  it("for a censored distribution", function()
    local got = mayer.mle(with(shared, { random = "u ~ normal(0, su)", points = 25, censored = { right = "seen >= 4" },
      model = "seen ~ normal(a + b * period + u, 1)" }))
    same_fit(got, integrated("ifelse(seen >= 4, lognormcdf(a + b * period + u - 4), "
      .. "log(normpdf(seen - a - b * period - u)))"), 1e-6)
  end)
end)
