-- Fits that tie rows, against published figures, tests/reference/panels.R and plain loops.
local mayer = require "mayer"
local series = require "support.series"
local shell = require "support.shell"
local support = require "support"
local agree, near, refuses = series.agree, support.near, support.refuses

local nan = 0 / 0

local function check(values, names, want, tolerance)
  for k, name in ipairs(names) do near(values[name], want[k], tolerance, 0, name) end
end

describe("a recursion", function()
  it("meets the GARCH benchmark of Fiorentini, Calzolari and Panattoni (1996)", function()
    local y, names = support.data("series/mark_pound").y, { "mu", "omega", "alpha", "beta" }
    local presample = ("%.17g + (%.17g - mu)^2"):format(((y - y:mean()) ^ 2):mean(), y:mean())
    local fit = series.garch{ initial = { e2 = presample, h = presample } }
    check(fit.coef, names, { -0.619041e-2, 0.107613e-1, 0.153134, 0.805974 }, 1e-5)
    check(fit.se, names, { 0.846212e-2, 0.285271e-2, 0.265228e-1, 0.335527e-1 }, 1e-5)
    check(fit:with_vcov("opg").se, names, { 0.843359e-2, 0.132298e-2, 0.139737e-1, 0.165604e-1 }, 1e-5)
    check(fit:with_vcov("sandwich").se, names, { 0.918935e-2, 0.649319e-2, 0.535317e-1, 0.724614e-1 }, 1e-5)
  end)

  it("gives R's conditional least squares for an ARMA model", function()
    local fit = series.arma()
    check(fit.coef, { "phi", "theta1", "theta2", "mu" }, { 0.776019459, 0.260502329, -0.0192611225, 579.003915 }, 1e-5)
    assert.same({ 97, 1 }, { fit.n, fit.dropped })
  end)

  it("steps over gaps, as R's Kalman filter does", function()
    local fit = series.kalman()
    check(fit.coef, { "noise", "drift" }, { 16976.5001, 536.266068 }, 1e-6)
    near(fit.loglik, -514.097347, 1e-8)
    assert.same({ 80, 20 }, { fit.n, fit.dropped })
  end)

  it("is a plain loop's, in units of any lengths, with gaps in time and in the data", function()
    local lengths = { 1, 700, 2, 255, 256, 257, 1, 1, 3000, 63 }
    for unit = 11, 200 do lengths[unit] = unit % 7 + 1 end
    local d = series.units(lengths, 1):filter("t % 50 ~= 4")
    d.x = mayer.ifelse(d.t % 97 - 6, d.x, nan)
    local fit = series.moving_average(d, { define = { m = "a + b * x + theta * lag(e) + far * lag(e, 3)", e = "y - m" },
      initial = { e = "x / 4" }, start = { a = 0, b = 0, theta = 0, far = 0 }, vcov = "sandwich" })
    local id, t, x, y, order = d.id:list(), d.t:list(), d.x:list(), d.y:list(), (d.id * 1e4 + d.t):order():list()
    local function errors_at(p)
      local by_time, e = {}, {}
      for _, i in ipairs(order) do
        local key = id[i] * 1e4 + t[i]
        e[i] = y[i] - p.a - p.b * x[i] - p.theta * (by_time[key - 1] or x[i] / 4) - p.far
          * (by_time[key - 3] or x[i] / 4)
        by_time[key] = e[i] == e[i] and e[i] or nil
      end
      return mayer.frame{ e = e }.e:take(fit:rows())
    end
    local e, slopes = errors_at(fit.coef), {}
    agree(fit:residuals(), e)
    for k, name in ipairs(fit.names) do
      slopes[k] = (errors_at(support.with(fit.coef, { [name] = fit.coef[name] + 1e-6 }))
        - errors_at(support.with(fit.coef, { [name] = fit.coef[name] - 1e-6 }))) / 2e-6
    end
    local linear = mayer.nls{ data = { e = e, id = d.id:take(fit:rows()), s1 = slopes[1], s2 = slopes[2],
      s3 = slopes[3],
      s4 = slopes[4] }, model = "e ~ c1 * s1 + c2 * s2 + c3 * s3 + c4 * s4", start = { c1 = 1, c2 = 1, c3 = 1, c4 = 1 },
      vcov = { cluster = "id", adjust = false } }
    for k, name in ipairs(fit.names) do
      near(linear.coef["c" .. k], 0, 0, 1e-7)
      near(fit.se[name], linear.se["c" .. k], 1e-6)
    end
    assert.matches("starts afresh", table.concat(fit.notes, " "))
  end)

  it("gives the same bits on any number of threads", function()
    local script = [[
      package.path = "tests/?.lua;tests/?/init.lua;" .. package.path
      local series, lengths = require "support.series", { 40000 }
      for unit = 2, 12000 do lengths[unit] = unit % 9 + 1 end
      local d = series.units(lengths, 2)
      local fit = series.moving_average(d, { vcov = "sandwich" })
      local shares = mayer.mest{ data = d, panel = "id", objective = "-(y > 1) * logsoftmax(b * x)", start = { b = 0 } }
      print(("%a %a %a %a %a"):format(fit.coef.theta, fit.se.theta, fit:simulate{ seed = 1 }.y:sum(), shares.coef.b,
        shares.se.b))]]
    assert.equal(shell.prints({ "-e", script, launcher = "MAYER_THREADS=1" }, "0x").output,
      shell.prints{ "-e", script, launcher = "MAYER_THREADS=3" }.output)
  end)

  it("has no part in the Jacobian of fiml", function()
    local d = series.units({ 50, 80 }, 3)
    local squares = series.moving_average(d)
    local fit = mayer.fiml{ data = d, panel = "id", time = "t", model = "y ~ m", endogenous = "y", initial = { e = 0 },
      define = { m = "a + b * x + theta * lag(e)", e = "y - m" }, start = { a = 0, b = 0, theta = 0 } }
    near(fit.coef.theta, squares.coef.theta, 1e-6)
    near(fit.loglik, squares.loglik, 1e-9)
  end)

  it("stays within each group of by", function()
    local d = series.units({ 40, 40, 40, 40 }, 4)
    d.half = d.id % 2
    for _, fits in ipairs{ (series.moving_average(d, { by = "half" })),
      (mayer.nls{ data = d, by = "half", panel = "id", time = "t", model = "y ~ a + theta * lag(y)",
        start = { a = 0, theta = 0 } }) } do
      assert.equal(2, fits[1].panels)
    end
    local options = { model = "y ~ a + theta * lag(e)", define = { e = "y - a - theta * lag(e)" }, initial = { e = 0 },
      start = { a = 0, theta = 0 }, data = d:sort("id", "t") }
    near(mayer.nls(support.with(options, { by = "id" }))[3].coef.theta,
      mayer.nls(support.with(options, { data = options.data:filter("id == 3") })).coef.theta, 1e-7)
  end)
end)

describe("a definition", function()
  it("of the parameters alone may stand in a hypothesis", function()
    local define = { e2 = "(y - mu)^2", h = "omega + alpha * lag(e2) + beta * lag(h)",
      memory = "alpha + beta", most = 0.9 }
    local fit = series.garch{ define = define }
    assert.equal(mayer.delta(fit, "alpha + beta").se, mayer.delta(fit, "memory").se)
    local held = series.garch{ define = define, restrict = "memory = most" }
    near(held.coef.alpha + held.coef.beta, 0.9, 1e-10)
    refuses(function() mayer.delta(fit, "e2") end, "'e2' is no function of the parameters alone", "'y'")
  end)
end)

describe("a total", function()
  local names = { "air", "bw", "bc" }

  it("gives R's conditional logit", function()
    local fit = series.logit()
    check(fit.coef, names, { 1.25616365, -0.0285743406, -0.00304729483 }, 1e-7)
    check(fit.se, names, { 0.257079605, 0.00437929147, 0.00370560578 }, 1e-7)
    check(fit:with_vcov("sandwich").se, names, { 0.297713379, 0.00502599253, 0.00397040551 }, 1e-7)
    near(fit.loglik, -257.833889, 1e-8)
    assert.same({ 840, 210 }, { fit.n, fit.panels })
    assert.matches("840 in 210 units", tostring(fit))
  end)

  it("of a recursion has a plain loop's likelihood and Hessian, in long and short units with idle rows", function()
    local d = series.units({ 2, 1500, 1, 257, 64, 3, 3, 600, 5 }, 5)
    d.y, d.w = mayer.ifelse(d.t % 11 - 3, mayer.exp(d.y / 2), nan), d.t % 4
    local fit = mayer.mle{ data = d, panel = "id", time = "t", weights = "w", loglik = "y * logsoftmax(b * s)",
      define = { s = "x + decay * lag(s)" }, initial = { s = "decay" }, start = { b = 0.1, decay = 0.1 } }
    local id, t, x, y, w = d.id:list(), d.t:list(), d.x:list(), d.y:list(), d.w:list()
    local order = (d.id * 1e4 + d.t):order():list()
    local function loglik(b, decay)
      local sums, shares, sum, s = {}, {}, 0, nil
      for _, i in ipairs(order) do
        s = x[i] + decay * (t[i] == 1 and decay or s)
        if y[i] == y[i] and w[i] > 0 then
          sums[id[i]], shares[id[i]] = (sums[id[i]] or 0) + math.exp(b * s), (shares[id[i]] or 0) + w[i] * y[i]
          sum = sum + w[i] * y[i] * b * s
        end
      end
      for unit, total in pairs(sums) do sum = sum - shares[unit] * math.log(total) end
      return sum
    end
    local function at(i, j) return loglik(fit.coef.b + 1e-3 * i, fit.coef.decay + 1e-3 * j) end
    local curvature = fit.J * (-1e-6 * fit.n)
    near(fit.loglik, at(0, 0), 1e-12)
    near(curvature:get(1, 1), at(1, 0) - 2 * at(0, 0) + at(-1, 0), 1e-5)
    near(curvature:get(2, 2), at(0, 1) - 2 * at(0, 0) + at(0, -1), 1e-5)
    near(curvature:get(1, 2), (at(1, 1) - at(1, -1) - at(-1, 1) + at(-1, -1)) / 4, 0, 1e-7)
  end)

  it("is not weighted, but loses the rows of weight 0 and repeats those with frequencies", function()
    local d = support.data("panels/travel")
    d.f = (d.person + d.wait) % 3
    local rows = {}
    for row = 1, #d do
      for _ = 1, d.f[row] do rows[#rows + 1] = row end
    end
    local counted, repeated = series.logit{ data = d, frequencies = "f", vcov = "sandwich" },
      series.logit{ data = d:take(rows), vcov = "sandwich" }
    agree({ counted.coef.bw, counted.se.bw, counted.panels }, { repeated.coef.bw, repeated.se.bw, repeated.panels },
      1e-8)
    local weighted, by_hand = series.logit{ data = d, weights = "f" },
      series.logit{ data = d:filter("f > 0"), loglik = "f * chosen * logsoftmax(v)" }
    agree({ weighted.coef.bw, weighted.se.bw }, { by_hand.coef.bw, by_hand.se.bw }, 1e-8)
  end)
end)

describe("a panel", function()
  local names = { "a", "rho", "b" }
  local fit = mayer.nls{ data = series.firms(), panel = "firm", time = "year", vcov = "sandwich",
    model = "invest ~ a + rho * lag(invest, 2) + b * value", start = { a = 0, rho = 0, b = 0 } }

  it("takes lags by time within units", function()
    check(fit.coef, names, { -13.2471204, 0.856627451, 0.0511234941 }, 1e-7)
    assert.equal(191, fit.n)
  end)

  it("takes the unit for the observation", function()
    check(fit.se, names, { 7.3708912, 0.162519673, 0.0219134525 }, 1e-7)
    near(fit:with_vcov("hc1").se.b, fit.se.b * math.sqrt(191 / 188), 1e-10)
    check(fit:with_vcov("hc3").se, names, { 13.5610321, 0.308936756, 0.0400820345 }, 1e-7)
    assert.matches("only 11 units", fit.notes[1])
  end)

  it("weights moments by units", function()
    local options = { data = series.firms(), model = "invest ~ a + b * value", instruments = { "value", "capital" },
      start = { a = 0, b = 0 } }
    local clustered = mayer.gmm(support.with(options, { vcov = { cluster = "firm", adjust = false } }))
    for _, vcov in ipairs{ "sandwich", "model" } do
      local by_units = mayer.gmm(support.with(options, { panel = "firm", vcov = vcov }))
      near(by_units.coef.b, clustered.coef.b, 1e-8)
      near(mayer.overid(by_units).statistic, mayer.overid(clustered).statistic, 1e-7)
    end
    options.data = options.data:filter("firm < 3")
    refuses(function() mayer.gmm(support.with(options, { panel = "firm" })) end, "too few units: 2")
  end)
end)

describe("a saved fit", function()
  local function reloaded(fit)
    local path = os.tmpname()
    fit:save(path)
    local loaded = mayer.load(path)
    os.remove(path)
    return loaded
  end

  it("predicts and forecasts from the history that it is given", function()
    local arma, d = series.arma(), support.data("series/huron")
    local level, year = d.level:list(), d.year:list()
    for k = 1, 3 do level[98 + k], year[98 + k] = nan, 1972 + k end
    local new, loaded = { level = level, year = year }, reloaded(arma)
    agree(loaded:predict(new, { interval = "prediction" }).high, arma:predict(new, { interval = "prediction" }).high, 0)
    refuses(function() loaded:predict{ year = { 1973 } } end, "saved fit does not hold")
    local garch, returns = series.garch(), { y = { 0.1, -1, nan, nan } }
    agree(reloaded(garch):distribution(returns):variance(), garch:distribution(returns):variance(), 0)
  end)

  it("keeps a variance that recurs, and the lags of text", function()
    local garch = mayer.pml2{ data = support.data("series/mark_pound"), model = "y ~ mu", variance = "h",
      initial = { h = 0.2 },
      define = { h = "omega + alpha * (lag(y) - mu)^2 + beta * lag(h)" },
        start = { mu = 0, omega = 0.02, alpha = 0.1, beta = 0.8 } }
    local new = { y = { 0.1, -1, nan, nan } }
    agree(reloaded(garch):predict(new, { interval = "prediction" }).se,
      garch:predict(new, { interval = "prediction" }).se, 0)
    local d = { k = { "a", "b", "a", "a", "b" }, y = { 1, 2, 5, 3, 2 } }
    agree(reloaded(mayer.nls{ data = d, model = 'y ~ c + b * (lag(k) == "b")', start = { b = 0, c = 0 } }):predict(d),
      { nan, 7 / 3, 5, 7 / 3, 7 / 3 })
  end)

  it("keeps its units", function()
    local loaded = reloaded(series.logit())
    assert.equal(210, loaded.panels)
    assert.equal(tostring(series.logit()), tostring(loaded))
  end)
end)

describe("bad input", function()
  local function lagged(data, more)
    return mayer.nls(support.with({ data = support.with({ id = { "a", "a", "a", "b", "b", "b" },
      t = { 1, 2, 3, 1, 2, 3 },
      y = { 1, 2, 4, 3, 5, 9 } }, data), panel = "id", time = "t", model = "y ~ b * lag(y)", start = { b = 1 } }, more))
  end
  local function fails(data, more, ...) refuses(function() lagged(data, more) end, ...) end

  it("in times is named", function()
    fails({ t = { 1, 2, 3, 1, 2, 2 } }, {}, "rows 5 and 6", "t = 2", 'id = "b"')
    fails({ t = { 1, 2, 3.5, 1, 2, 3 } }, {}, "whole times", "3.5 in row 3")
    fails({ t = { 1, 2, math.huge, 1, 2, 3 } }, {}, "whole times", "row 3")
    fails({ t = { "x", "y", "z", "x", "y", "z" } }, {}, "'t' holds text")
    fails({ t = { 7, 14, 21, 7, 14, 28 } }, {}, "steps of at least 7")
    fails({}, { panel = "di" }, "di")
    fails({}, { panel = { "id", "t" } }, "one column")
    assert.equal(6, lagged({ t = { 1, 1, 3.5, 1, 2, 3 } }, { model = "y ~ b * t" }).n)
  end)

  it("that is a missing unit or time is a counted drop", function()
    for _, data in ipairs{ { t = { 1, 2, 3, 1, 2, nan } }, { id = { 1, 1, 1, 2, 2, nan } } } do
      local fit = lagged(data)
      assert.same({ 3, 3 }, { fit.n, fit.dropped })
      fit = lagged(data, { model = "y ~ s", define = { s = "b + lag(s) / 2" }, initial = { s = 0 } })
      assert.same({ 5, 1 }, { fit.n, fit.dropped })
      assert.equal(5, fit:predict():count())
      assert.equal(9, fit:simulate().y[6])
    end
  end)

  it("in definitions is named", function()
    fails({}, { define = { u = "v", v = "u + 1" }, model = "y ~ b * u" }, "cycle", "u -> v -> u")
    fails({}, { define = { t = "1" } }, "'t', which is also a column")
    fails({}, { define = { b = "1" } }, "'b', which is also a parameter")
    fails({}, { define = { level = "b * lag(level)" }, initial = { levle = 1, level = 1 }, model = "y ~ level" },
      "did you mean 'level'")
    fails({}, { define = { s = "b * lag(s)" }, model = "y ~ s" }, "lag(s), which has no initial value")
    fails({}, { define = { s = "b * lag(s, -1)" }, initial = { s = 1 }, model = "y ~ s" }, "its lag must be from 0")
    fails({}, { define = { s = "b * lag(s)" }, initial = { s = 1 }, model = "y ~ s", frequencies = "t" }, "frequencies")
    fails({ x = { 1, 2, nan, 1, 2, 3 } }, { model = "y ~ b * x", allow_missing = "x" }, "row 3", "missing")
  end)

  it("names a parameter that totals take out of the model, in few rows or many", function()
    for _, n in ipairs{ 200, 40000 } do
      local random, unit = mayer.random(n), {}
      for row = 1, n do unit[row] = (row - 1) // 5 + 1 end
      local d = mayer.frame{ unit = unit, x = random:column(n, "normal"), y = random:column(n, "normal") }
      d.z = random:column(n // 5, "normal"):take(d.unit)
      local options = { data = d, panel = "unit", start = { b = 1, c = 1 },
        model = "y ~ b * x + c * z - total(b * x + c * z) / total(1)" }
      refuses(function() mayer.nls(options) end, "'c' is not identified: the totals take it out")
    end
  end)

  it("that needs a panel is refused without one", function()
    refuses(function() mayer.nls{ data = { y = { 1, 2 } }, model = "y ~ b * total(y)", start = { b = 1 } } end,
      "needs panel")
    refuses(function() mayer.frame{ y = { 1, 2 } }:filter("total(y) > 1") end, "panel")
  end)

  it("that overflows a state names the row", function()
    fails({}, { define = { s = "exp(b * lag(s))" }, initial = { s = 3 }, model = "y ~ s" }, "row 3", 'id = "a"')
  end)

  it("that carries a value between rows outside the state is refused", function()
    local level = 0
    fails({}, { response = "y", model = function(p, r)
      level = p.b * level + r.t
      return level
    end }, "initial")
  end)

  it("that splits tied rows is refused", function()
    refuses(function() series.logit{ vcov = { cluster = "mode" } } end, "same in all the rows of a unit")
    refuses(function() series.logit{ vcov = { hac = 1 } } end, "hac")
    fails({}, { model = "y ~ b * lag(y) + c", start = { b = 1, c = 0 }, vcov = "opg" }, "more units")
  end)
end)

describe("a model with totals of its parameters", function()
  local firms, travel = support.data("grunfeld"), support.data("panels/travel")
  local logit = { data = travel, panel = "person", loglik = "chosen * logsoftmax(b * wait)", start = { b = 0 } }

  it("needs no start, and takes multistart", function()
    local within = mayer.nls{ data = firms, panel = "firm", define = { e = "invest - b * value^c" },
      model = "e - total(e) / total(1)" }
    local dummies = mayer.nls{ data = firms, model = "invest ~ a[firm] + b * value^c",
      start = { a = 0, b = 0.1, c = 1 } }
    check(within.coef, { "b", "c" }, { dummies.coef.b, dummies.coef.c }, 1e-6)
    near(mayer.mle(support.with(logit, { multistart = true })).coef.b, mayer.mle(logit).coef.b, 1e-7)
  end)

  it("refuses the slope of a column that is constant in each unit", function()
    local d = mayer.frame(firms)
    d.size = d:group_by("firm"):expand("mean(capital)")
    local within = { data = d, panel = "firm", define = { e = "invest - b * value - c * size" },
      model = "e - total(e) / total(1)", start = { b = 0, c = 0 } }
    local function refused(estimator, options)
      refuses(function() estimator(support.with(within, options)) end, "'c' is not identified", "constant within")
    end
    refused(mayer.nls, { weights = "capital" })
    refused(mayer.huber, {})
    refused(mayer.mle, { model = "invest ~ normal(invest - e + total(e) / total(1), s)",
      start = { b = 0, c = 0, s = 50 } })
    refused(mayer.nls, { define = {},
      model = "invest - total(invest) / 20 ~ b * (value - total(value) / 20) + c * (size - total(size) / 20)" })
    local dummies = mayer.nls{ data = d, model = "invest ~ a[firm] + b * value" }
    near(mayer.nls(support.with(within, { restrict = "c = 0" })).coef.b, dummies.coef.b, 1e-9)
  end)

  it("leaves out a moment that adds up to zero in each unit", function()
    local within = { data = firms, panel = "firm", define = { e = "invest - b * value" }, start = { b = 0 },
      model = "e - total(e) / total(1)", instruments = { "value", "capital" } }
    local fit, bare = mayer.gmm(within), mayer.gmm(support.with(within, { constant = false, steps = "iterate" }))
    assert.equal(1, mayer.overid(fit).df)
    fit = mayer.gmm(support.with(within, { steps = "iterate" }))
    near(fit.coef.b, bare.coef.b, 1e-6)
    near(fit.se.b, bare.se.b, 1e-6)
  end)

  it("predicts any expression, with no definitions", function()
    local fit = mayer.mle(logit)
    local share = fit:predict({ person = { 1, 1 }, wait = { 10, 30 } }, { of = "exp(logsoftmax(b * wait))" })
    near(share[1], 1 / (1 + math.exp(20 * fit.coef.b)), 1e-12)
  end)
end)

describe("a prediction of a total or a recursion", function()
  it("is over the rows in use, and leaves the fit as it was", function()
    local firms = mayer.frame(support.data("grunfeld"))
    firms.weight = mayer.ifelse(firms:lag("value", 6, { by = "firm" }):is_missing(), 0, 1)
    local options = { data = firms, panel = "firm", weights = "weight",
      define = { sum = "value + lag(sum)" }, initial = { sum = 0 },
      model = "invest ~ a + b * value" }
    local fit = mayer.nls(options)
    assert.equal(14, fit:predict{ of = "total(1)" }[20])
    fit:plot{ of = "b * total(value)", format = "svg" }
    near(fit:predict{ of = "sum" }[20], firms.value:slice(1, 20):sum(), 1e-12)
    near(fit:predict{ of = "b * sum", interval = "confidence" }.se[1], fit.se.b * firms.value[1], 1e-12)
    assert.equal(fit.n, #fit:leverage())
    assert.equal(mayer.nls(options):with_vcov{ hac = 2 }.se.b, fit:with_vcov{ hac = 2 }.se.b)
  end)
end)

describe("a recursion on shuffled rows", function()
  it("blames the first row in time that is undefined", function()
    refuses(function()
      mayer.nls{ data = { t = { 4, 3, 1, 2, 5 }, x = { 1, 1, 1, -1, 1 }, y = { 1, 2, 3, 4, 5 } }, time = "t",
        model = "y ~ s", define = { s = "sqrt(a * x) + lag(s)" }, initial = { s = 0 }, start = { a = 1 } }
    end, "row 4 ")
  end)
end)
