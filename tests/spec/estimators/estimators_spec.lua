-- What the table of expected values does not cover: further families, users' own parts, and identities.
-- The values from R are printed by tests/reference/regressions.R.
local mayer = require "mayer"
local support = require "support"
local near, refuses, data, exp, log = support.near, support.refuses, support.data, mayer.exp, mayer.log

local with = support.with

local function has(fit, want, tolerance)
  assert.equal("compiled", fit.engine, fit.engine_note)
  for name, values in pairs(want) do
    near(fit.coef[name], values[1], tolerance or 1e-7, 0, name)
    if values[2] then near(fit.se[name], values[2], 1e-6, 0, "se of " .. name) end
  end
end

local function same_fit(fit, other, tolerance)
  assert.equal("compiled", fit.engine, fit.engine_note)
  for _, name in ipairs(other.names) do
    near(fit.coef[name], other.coef[name], 0, (tolerance or 1e-7) * other.se[name], name)
    near(fit.se[name], other.se[name], tolerance or 1e-7, 0, "se of " .. name)
  end
end

local wage = { data = data("wages"), model = "wage ~ exp(b0 + b1 * education + b2 * experience)",
  start = { b0 = 1, b1 = 0, b2 = 0 } }
local stack = { data = data("stackloss"), model = "loss ~ a + b * air + c * water + d * acid",
  start = { a = 0, b = 0, c = 0, d = 0 } }
local translog = { data = data("translog"), start = { t1 = -0.3, t2 = 0, t3 = 0, t4 = -0.3, t5 = 0, t6 = 0 },
  model = { "y1 ~ (t1 + t2 * l1 + t3 * l2) / (-1 + t6 * l3)", "y2 ~ (t4 + t3 * l1 + t5 * l2) / (-1 + t6 * l3)" } }
local market = { data = data("kmenta"), instruments = { "income", "farmPrice", "trend" },
  model = { "consump ~ a0 + a1 * price + a2 * income", "consump ~ b0 + b1 * price + b2 * farmPrice + b3 * trend" },
  start = { a0 = 0, a1 = 0, a2 = 0, b0 = 0, b1 = 0, b2 = 0, b3 = 0 } }
local gamma_moments = { data = data("wages"), start = { k = 3, r = 0.3 },
  moments = { "wage - k / r", "wage^2 - k * (k + 1) / r^2", "1 / wage - r / (k - 1)" } }

describe("linear", function()
  it("matches R's lm, with categories, the likelihood and HC1", function()
    local index, start = mayer.linear(wage.data, { "education", "occupation", "gender" })
    local fit = mayer.nls{ data = wage.data, response = "log(wage)", model = index, start = start }
    has(fit, { const = { 1.5199064012864, 0.15492180993482 },
      ["occupation[sales]"] = { -0.3934134329217, 0.09780818041774 },
      ["gender[male]"] = { 0.2086342528051, 0.04412976693977 } }, 1e-10)
    near(fit.loglik, -338.206660055, 1e-10)
    near(fit.aic, 694.413320111, 1e-10)
    near(fit.bic, 732.936882661, 1e-10)
    near(fit:with_vcov("hc1").se.education, 0.00962150299557, 1e-9)
  end)

  it("gives the within estimate with many fixed effects", function()
    local random, d = mayer.random(3), { id = {}, x = {}, y = {} }
    for i = 1, 1200 do
      d.id[i], d.x[i] = ("unit %d"):format(i % 120), random:normal() + i % 120 / 50
      d.y[i] = 2 * d.x[i] + i % 120 + random:normal()
    end
    local xx, xy = 0, 0
    for unit = 1, 120 do
      local mean = 0
      for i = unit, 1200, 120 do mean = mean + d.x[i] / 10 end
      for i = unit, 1200, 120 do xx, xy = xx + (d.x[i] - mean) ^ 2, xy + (d.x[i] - mean) * d.y[i] end
    end
    local index, start = mayer.linear(d, { "x", "id" })
    local fit = mayer.nls{ data = d, response = "y", model = index, start = start }
    has(fit, { x = { xy / xx, fit.sigma / math.sqrt(xx) } }, 1e-11)
    assert.equal(121, #fit.names)
  end)
end)

describe("pml", function()
  local function jobs(p, r)
    local custodial, manage = exp(p.c0 + p.c1 * r.education), exp(p.m0 + p.m1 * r.education)
    local total = 1 + custodial + manage
    return 1 / total, custodial / total, manage / total
  end
  local multinomial = { data = data("jobs"), response = "job", model = jobs, family = "multinomial", vcov = "model",
    start = { c0 = 0, c1 = 0, m0 = 0, m1 = 0 } }

  it("matches R's nnet::multinom", function()
    local fit = mayer.pml(multinomial)
    has(fit, { c0 = { 2.50515492822, 0.9315749370907 }, c1 = { -0.441966652858, 0.0865929771369 },
      m0 = { -27.09940462779, 3.7293616128063 }, m1 = { 1.669845456614, 0.2374221610713 } }, 1e-6)
    near(fit.loglik, -174.948908039, 1e-10)
  end)

  it("matches R's glm with weights", function()
    local fit = mayer.pml{ data = data("recreation"), model = "trips ~ exp(a + b * quality + c * income)",
      family = "poisson",
      start = { a = 0, b = 0, c = 0 }, weights = '1 + (ski == "yes")', vcov = "model" }
    has(fit, { a = { 0.0995022108188, 0.0695059610411 }, c = { -0.1506462550533, 0.0142224709432 } })
    near(fit.loglik, -2847.59057268, 1e-10)
  end)

  it("takes a user's family: R's inverse Gaussian, with a sandwich", function()
    local family = { A = function(m) return 1 / m end, C = function(m) return -1 / (2 * m ^ 2) end }
    has(mayer.pml(with(wage, { family = family })),
      { b0 = { 0.6799644404077, 0.11794118347528 }, b2 = { 0.0128015851802, 0.00191887732457 } })
  end)

  it("takes a user's family for a system", function()
    local family = { A = function() return 0 end, C = function(m) return log(m[1]), log(m[2]), log(m[3]) end }
    same_fit(mayer.pml(with(multinomial, { family = family })), mayer.pml(multinomial))
  end)

  it("is least squares for the normal family, and sur for mvnormal", function()
    same_fit(mayer.pml(wage), mayer.nls(with(wage, { vcov = "sandwich" })))
    local sur = mayer.sur(translog)
    same_fit(mayer.pml(with(translog, { family = "mvnormal", Omega = sur.Sigma, vcov = "model" })), sur)
    same_fit(mayer.qgpml(with(translog, { family = "mvnormal" })), sur)
    same_fit(mayer.sur(with(translog, { Sigma = sur.Sigma:rows() })), sur)
  end)

  it("keeps a row whose probability rounds to 1, however that is written", function()
    local d = { x = { 30 }, y = { 0 }, n = { 2 } }
    for i = 2, 2000 do
      d.x[i], d.n[i] = (i % 41 - 20) / 10, 2
      d.y[i] = i * 7919 % 100 / 100 < mayer.logistic(2 * d.x[i]) and 2 or 0
    end
    local options = { data = d, start = { a = 0, b = 0 }, vcov = "model" }
    local want = mayer.mle(with(options, { loglik = "y * (a + b * x) - n * softplus(a + b * x)" }))
    for _, mean in ipairs{ "n * logistic(U)", "n / (1 + exp(-(U)))", "n * exp(U) / (exp(U) + 1)" } do
      local model = "y ~ " .. mean:gsub("U", "a + b * x")
      same_fit(mayer.pml(with(options, { model = model, family = "binomial", trials = "n" })), want)
    end
  end)

  it("names a mean outside the family's range", function()
    refuses(function()
      mayer.pml{ data = { x = { 1, -5, 2 }, y = { 1, 0, 3 } }, model = "y ~ a + b * x", start = { a = 1, b = 1 },
        family = "poisson" }
    end, "row 2", "-4", "positive")
    refuses(function()
      mayer.pml(with(multinomial, { model = function(p, r) return 1, jobs(p, r), 1 end }))
    end, "add up")
    refuses(function() mayer.pml(with(wage, { family = "negbin" })) end, "size")
    refuses(function() mayer.pml(with(wage, { family = "poison" })) end, "'poisson'")
    refuses(function() mayer.pml(with(wage, { family = "poisson", size = 2 })) end, "negbin")
  end)
end)

describe("qgpml", function()
  local first = mayer.nls(wage)
  local d = mayer.frame(wage.data)
  d.m, d.e2 = first:fitted(), first:residuals() ^ 2

  it("fits a variance's own parameters to the squared residuals", function()
    local v = mayer.nls{ data = d, model = "e2 ~ v0 * m^v1", start = { v0 = 1, v1 = 1 } }
    local fit = mayer.qgpml(with(wage, { variance = "v0 * mean^v1", variance_start = { v0 = 1, v1 = 1 } }))
    near(fit.variance_coef.v1, v.coef.v1, 1e-8)
    assert.equal(1, fit.eta)
    same_fit(fit, mayer.nls(with(wage, { weights = 1 / v:fitted(), sigma = 1 })))
  end)

  it("scales a matrix of variances by eta", function()
    local Sigma = mayer.sur(translog).Sigma
    local fit = mayer.qgpml(with(translog, { family = "mvnormal", variance = function() return Sigma * 4 end }))
    near(fit.eta, 0.25, 1e-9)
    same_fit(fit, mayer.sur(translog))
  end)

  it("falls back on Poisson, with a note, for counts that are not over-dispersed", function()
    local counts = { data = { x = { 0, 1, 2, 3, 4, 5 }, y = { 2, 3, 3, 5, 6, 8 } }, model = "y ~ exp(a + b * x)",
      start = { a = 0, b = 0 } }
    local fit = mayer.qgpml(with(counts, { family = "negbin" }))
    same_fit(fit, mayer.pml(with(counts, { family = "poisson", vcov = "model" })))
    assert.matches("Poisson", fit.notes[1])
  end)
end)

describe("pml2", function()
  local single = with(wage, { start = { b0 = 1, b1 = 0.05, b2 = 0.01, v0 = 1, v1 = 1 },
    variance = "exp(v0) * mean^v1" })
  local both = with(translog, { start = with(translog.start, { s11 = 0.01, s12 = 0, s22 = 0.01 }),
    variance = { { "s11", "s12" }, { "s12", "s22" } } })

  it("takes a user's family, with its expected Hessian", function()
    local normal = { A = function(m, v) return -(log(v) + m ^ 2 / v) / 2 end, C = function(m, v) return m / v end,
      D = function(_, v) return -1 / (2 * v) end }
    local own, built_in = mayer.pml2(with(single, { family = normal })), mayer.pml2(single)
    same_fit(own, built_in)
    same_fit(own:with_vcov("sandwich", { hessian = "expected" }),
      built_in:with_vcov("sandwich", { hessian = "expected" }))
  end)

  it("is mvml for a system with a constant variance", function()
    local fit, ml = mayer.pml2(both):with_vcov("model", { hessian = "expected" }), mayer.mvml(translog)
    has(fit, { t6 = { ml.coef.t6, ml.se.t6 }, s12 = { ml.coef["Sigma[1,2]"], ml.se["Sigma[1,2]"] } })
  end)

  it("takes a user's family for a system, written with matrices", function()
    local function precision(v) return mayer.matrix(v):inv() end
    local normal = {
      A = function(m, v)
        return -(mayer.matrix(v):logdet() + (mayer.matrix(m):t() * precision(v) * mayer.matrix(m)):get(1, 1)) / 2
      end,
      C = function(m, v) return precision(v) * mayer.matrix(m) end, D = function(_, v) return precision(v) * -0.5 end }
    local built_in = mayer.pml2(both)
    same_fit(mayer.pml2(with(both, { family = normal, start = built_in.coef })), built_in, 1e-6)
  end)
end)

describe("huber", function()
  it("matches R's rlm with the biweight, weights included", function()
    local fit = mayer.huber(with(stack, { psi = "biweight", scale = "mad" }))
    has(fit, { a = { -42.285321536491 }, c = { 0.650711198390 } })
    near(fit.sigma, 2.28185331457, 1e-8)
    near(fit.weights[4], 0.33578797787973, 1e-7)
  end)

  it("matches R's rlm with Hampel's psi as the user's own", function()
    local function hampel(u)
      local size = math.abs(u)
      if size <= 2 then return u end
      return mayer.sign(u) * (size <= 4 and 2 or size <= 8 and (8 - size) / 2 or 0)
    end
    has(mayer.huber(with(stack, { psi = hampel, scale = "mad" })), { a = { -40.474792848406 }, c = { 1.225071688950 } })
  end)

  it("finds beta and rho for a user's psi by quadrature", function()
    local own = mayer.huber(with(stack, { psi = function(u) return math.max(-1.345, math.min(u, 1.345)) end }))
    local built_in = mayer.huber(stack)
    same_fit(own, built_in)
    near(mayer.lr(own, "d = 0").statistic, mayer.lr(built_in, "d = 0").statistic, 1e-8)
    near((mayer.min((built_in:residuals() / built_in.sigma) ^ 2, 1.345 ^ 2)):mean(), 0.710164548269, 1e-9)
  end)

  it("solves Proposal 2 for the biweight, or says that it has no solution", function()
    local random = mayer.random(5)
    local options = { data = { y = random:column(3000, "normal", 0, 2) }, model = "y ~ m", start = { m = 1 } }
    options.psi = "biweight"
    near(mayer.huber(options).sigma, 2, 0.05)
    -- Here the mean of psi^2 is below beta at every scale.
    refuses(function()
      mayer.huber(with(stack, { psi = "biweight", model = "loss ~ a + b * air + c * water",
        start = { a = 0, b = 0, c = 0 } }))
    end, 'scale = "mad"')
  end)

  it("is least squares when nothing is clipped", function()
    local options = with(stack, { vcov = "sandwich", weights = "air" })
    same_fit(mayer.huber(with(options, { scale = 1e4 })), mayer.nls(options))
  end)
end)

describe("systems", function()
  it("iterated sur is maximum likelihood", function()
    same_fit(mayer.mvml(translog), mayer.sur(with(translog, { iterate = true })))
  end)

  it("fiml is mvml where the Jacobian is 1", function()
    same_fit(mayer.fiml(with(translog, { endogenous = { "y1", "y2" } })),
      mayer.mvml(translog):with_vcov("model", { hessian = "observed" }))
  end)

  it("fiml has the Jacobian of a transformed response", function()
    local model = "(wage^l - 1) / l - a - b * education"
    same_fit(mayer.fiml{ data = wage.data, model = model, endogenous = "wage", start = { l = 0.5, a = 1, b = 0.1 } },
      (function()
        local fit = mayer.mle{ data = wage.data, start = { l = 0.5, a = 1, b = 0.1, v = 1 },
          loglik = ("(l - 1) * log(wage) - (log(v) + (%s)^2 / v) / 2"):format(model) }
        return { names = { "l", "a", "b" }, coef = fit.coef, se = fit.se }
      end)())
  end)

  it("exactly identified nl3sls is nl2sls", function()
    local sets = { { "income", "trend" }, market.instruments }
    local three = mayer.nl3sls(with(market, { instruments = sets }))
    same_fit(three, mayer.nl2sls(with(market, { model = market.model[1], instruments = sets[1],
      start = { a0 = 0, a1 = 0, a2 = 0 } })))
    same_fit(three, mayer.nl2sls(with(market, { model = market.model[2], start = { b0 = 0, b1 = 0, b2 = 0, b3 = 0 } })))
  end)

  it("a formula and its function give the same fit", function()
    local function shares(t, r)
      return { (t.t1 + t.t2 * r.l1 + t.t3 * r.l2) / (-1 + t.t6 * r.l3),
        (t.t4 + t.t3 * r.l1 + t.t5 * r.l2) / (-1 + t.t6 * r.l3) }
    end
    for _, method in ipairs{ "sur", "mvml" } do
      same_fit(mayer[method](with(translog, { model = shares, response = { "y1", "y2" } })), mayer[method](translog),
        1e-12)
    end
  end)

  it("lose a row with a gap from all equations, and ignore the scale of weights", function()
    local gaps, rest = mayer.frame(translog.data), translog.data:slice(2, 300)
    gaps.y2 = gaps.y2:lag(-1):lag(1)
    local fit = mayer.sur(with(translog, { data = gaps, weights = "exp(l1)" }))
    assert.equal(1, fit.dropped)
    same_fit(fit, mayer.sur(with(translog, { data = rest, weights = "1000 * exp(l1)" })))
    same_fit(mayer.nl3sls(with(market, { weights = "trend" })), mayer.nl3sls(with(market, { weights = "trend / 77" })))
  end)

  it("name too few instruments, and shares that add to one but for rounding", function()
    refuses(function()
      mayer.nl3sls(with(market, { instruments = { "income", "trend" } }))
    end, "too few", "3", "4", "equation 2")
    refuses(function()
      mayer.sur{ data = data("costs"), start = { a = { 0, 0, 0, 0 }, b = { 0, 0, 0, 0 } },
        model = { "sk ~ a[1] + b[1] * pk", "sl ~ a[2] + b[2] * pk", "se ~ a[3] + b[3] * pk", "sm ~ a[4] + b[4] * pk" } }
    end, "'sk', 'sl', 'se' and 'sm'", "Drop one")
  end)
end)

describe("moments", function()
  it("a quadratic distance is a weight", function()
    local W = { { 2, 0.1, 0 }, { 0.1, 0.01, 0 }, { 0, 0, 900 } }
    local function distance(m) return (mayer.matrix(m):t() * mayer.matrix(W) * mayer.matrix(m)):get(1, 1) / 2 end
    same_fit(mayer.gmm(with(gamma_moments, { distance = distance })),
      mayer.gmm(with(gamma_moments, { weight = W, steps = 1 })))
  end)

  it("any other distance is minimised as it stands", function()
    local function distance(m) return mayer.cosh(m[1]) + mayer.cosh(m[2] / 20) + mayer.cosh(50 * m[3]) end
    local y = wage.data.wage
    local best = mayer.minimize{ start = gamma_moments.start, objective = function(p)
      return distance{ y:mean() - p.k / p.r, (y ^ 2):mean() - p.k * (p.k + 1) / p.r ^ 2,
        (1 / y):mean() - p.r / (p.k - 1) }
    end }
    near(mayer.gmm(with(gamma_moments, { distance = distance })).coef.k, best.x.k, 1e-7)
  end)

  it("the continuously updated estimate is the same centred or not, and is the minimum under HAC", function()
    near(mayer.gmm(with(gamma_moments, { steps = "cue", center = true })).coef.k,
      mayer.gmm(with(gamma_moments, { steps = "cue" })).coef.k, 1e-8)
    local fit = mayer.gmm(with(gamma_moments, { steps = "cue", vcov = { hac = 3 } }))
    for _, side in ipairs{ -1, 1 } do
      assert.is_true(fit:restrict(("k = %.17g"):format(fit.coef.k + side * 1e-3 * fit.se.k)).objective > fit.objective)
    end
  end)

  it("one step of gmm with instruments is nl2sls, and has the same test", function()
    local demand = with(market, { model = market.model[1], start = { a0 = 0, a1 = 0, a2 = 0 }, vcov = "sandwich" })
    local one_step = mayer.gmm(with(demand, { steps = 1 }))
    same_fit(one_step, mayer.nl2sls(demand))
    near(mayer.overid(one_step).statistic, mayer.overid(mayer.gmm(demand)).statistic, 1e-8) -- as the model is linear
    refuses(function() one_step:with_vcov("model") end, "weight")
  end)

  it("are solved quickly whatever their units, where they are as many as the parameters", function()
    local e, options = "(trips - exp(a + b * (1e4 * income) + c * (2000 + quality)))", { data = data("recreation") }
    options.start = { a = 0, b = 0, c = 0 }
    local fit = mayer.gmm(with(options, { moments = { e, "1e4 * income * " .. e, "(2000 + quality) * " .. e } }))
    same_fit(fit, mayer.pml(with(options, { model = e:sub(2, -2):gsub("%-", "~"), family = "poisson" })), 1e-6)
    assert.is_true(fit.iterations < 60)
  end)

  it("hartley_booker cuts the rows into runs", function()
    local options = { data = data("wtloss"), model = "weight ~ b0 + b1 * 2^(-days / half)",
      start = { b0 = 90, b1 = 95, half = 120 } }
    local quarter = {}
    for i = 1, 52 do quarter[i] = (i - 1) // 13 end -- the file is in the order of days
    options.data.quarter = quarter
    same_fit(mayer.hartley_booker(with(options, { groups = { by = "days", count = 4 } })),
      mayer.hartley_booker(with(options, { groups = "quarter" })))
    refuses(function() mayer.hartley_booker(with(options, { groups = { by = "days", count = 2 } })) end, "too few")
  end)
end)

describe("a user's estimator", function()
  it("gets the covariances and tests of a built-in one", function()
    local stacked = mayer.estimator{ name = "stacked", options = { "model" }, fit = function(study)
      local e = study:equations(1).errors[1]
      return study:minimize(study:moments(study:gradient(e, e)))
    end }
    local options = with(stack, { vcov = { hac = 2 } })
    local fit, nls = stacked(options), mayer.nls(options)
    same_fit(fit, nls)
    near(mayer.wald(fit, "b = c").statistic, mayer.wald(nls, "b = c").statistic, 1e-7)
    assert.matches("stacked", tostring(fit))
    refuses(function() stacked(with(stack, { modle = 1 })) end, "'model'")
  end)
end)

describe("a fit", function()
  it("has V = J^-1 I J^-1 under every covariance, and is not changed by its user", function()
    local fit = mayer.nls(wage)
    for _, kind in ipairs{ "model", "sandwich", "hc1", "opg", { cluster = "occupation" }, { hac = 2 } } do
      local other = fit:with_vcov(kind)
      near((other.J:inv() * other.I * other.J:inv() / other.n - other.vcov):norm(), 0, 0, 1e-10 * other.vcov:norm())
    end
    local statistic = mayer.wald(fit, "b1 = 0").statistic
    fit.vcov:set(2, 2, 1)
    fit.coef.b1 = 0
    assert.equal(statistic, mayer.wald(fit, "b1 = 0").statistic)
  end)

  it("keeps the digits of a sandwich where the columns are nearly collinear", function()
    local d = { year = {}, y = {} }
    for i = 1, 40 do d.year[i], d.y[i] = 1980 + i, math.sin(i * i) * i end
    local function fit(t) return mayer.nls{ data = d, model = ("y ~ a + b * T + c * T^2 + d * T^3"):gsub("T", t),
      vcov = "sandwich",
      start = { a = 0, b = 0, c = 0, d = 0 } } end
    near(fit("year").se.d, fit("(year - 2000)").se.d, 1e-6)
  end)
end)
