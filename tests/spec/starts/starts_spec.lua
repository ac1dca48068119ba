-- Fits with no start, multistart, and the rescue of a start that stalls.
local every = require "support.every_estimator"
local mayer = require "mayer"
local support = require "support"
local near, refuses = support.near, support.refuses

-- n rows of the mean at the true values, with x evenly spaced (or in proportion, with `log`), and 2% of noise.
local function simulate(case)
  local random, low, high, n = mayer.random(11), case.from, case.to, case.n or 40
  local d = { x = {}, z = {}, y = {} }
  for i = 1, n do
    local share = (i - 1) / (n - 1)
    d.x[i] = case.log and low * (high / low) ^ share or low + (high - low) * share
    d.z[i] = low + (high - low) * random:uniform()
  end
  local mean = case[2]:gsub("%a%w*", function(name) return case[3][name] and ("(%.17g)"):format(case[3][name]) end)
  local columns = mayer.frame{ x = d.x, z = d.z }
  local scope = setmetatable({ pi = math.pi, x = columns.x, z = columns.z }, { __index = mayer })
  local exact = assert(load("return " .. mean, "mean", "t", scope))()
  local noise = 0.02 * exact:sd()
  for i = 1, n do d.y[i] = exact[i] + noise * random:normal() end
  return d
end

local function notes_of(fit) return table.concat(fit.notes, " ") end

local cases = {
  { "logistic in years", "A / (1 + exp(a - k * x))", { A = 3e8, k = 0.03, a = 57.45 }, from = 1790, to = 2000 },
  { "logistic in epoch seconds", "c + A * logistic((x - m) / s)", { A = 3, s = 4000, m = 1.70003e9, c = 1e4 },
    from = 1.7e9, to = 1.7001e9 },
  { "Gompertz", "A * exp(-b * c^x)", { A = 5e-6, b = 8, c = 0.998 }, from = 0, to = 3000 },
  { "shifted Weibull", "1 - exp(-((x - g) / l)^k)", { g = 1000, l = 40, k = 1.8 }, from = 1005, to = 1100 },
  { "Hill", "b + t * x^n / (K^n + x^n)", { b = 5, t = 95, n = 1.7, K = 3e-8 }, from = 1e-10, to = 1e-5, log = true },
  { "two decays", "a * exp(-k1 * x) + b * exp(-k2 * x)", { a = 2e3, b = 1e4, k1 = 2e5, k2 = 3e6 },
    from = 1e-8, to = 2e-5, log = true },
  { "two peaks", "a1 * exp(-((x - m1) / s1)^2) + a2 * exp(-((x - m2) / s2)^2)",
    { a1 = 5, m1 = 420, s1 = 10, a2 = 1, m2 = 600, s2 = 6 }, from = 380, to = 700, n = 120 },
  { "a needle in many rows", "c + a * exp(-((x - m) / s)^2)", { c = 100, a = 40, m = 6563, s = 0.5 },
    from = 6000, to = 7000, n = 8000 },
  { "a wave", "c + a * sin(w * x + p)", { c = 10, a = 2, w = 1.9, p = 0.7 }, from = 0, to = 50, n = 60 },
  { "a cycle in years", "a * sin(2 * pi * (x - t0) / P)", { a = 2, P = 11, t0 = 1903 },
    from = 1900, to = 1960, n = 61 },
  { "a fast wave in many rows", "a * sin(2 * pi * f * x + p)", { a = 2, f = 440, p = 0.7 },
    from = 0, to = 1, n = 4000 },
  { "a power law", "a * (T - x)^b", { a = 3, b = 0.33, T = 647.1 }, from = 600, to = 647 },
  { "a breakpoint", "a + b * x + c * max(x - k, 0)", { a = 3, b = 0.1, c = 0.5, k = 1987.3 }, from = 1950, to = 2020 },
  { "CES", "g * (d * x^(-r) + (1 - d) * z^(-r))^(-v / r)", { g = 12, d = 0.35, r = 0.8, v = 0.95 },
    from = 1e4, to = 1e6 },
  { "Arrhenius", "A * exp(-E / (8.314 * x))", { A = 1e13, E = 9e4 }, from = 300, to = 360 },
  { "nothing linear", "log(V * x / (K + x))", { V = 2e5, K = 4e-3 }, from = 1e-4, to = 0.1, log = true },
}

describe("a fit with no start", function()
  local puromycin, michaelis = support.data("treated"), "rate ~ Vm * conc / (K + conc)"

  for _, case in ipairs(cases) do
    it("reaches the minimum that the true values lead to: " .. case[1], function()
      local data, model = simulate(case), "y ~ " .. case[2]
      local want = mayer.nls{ data = data, model = model, start = case[3] }
      local got = mayer.nls{ data = data, model = model }
      near(got.ssr, want.ssr, 1e-7)
      for _, name in ipairs(want.names) do near(got.coef[name], want.coef[name], 0, 1e-3 * want.se[name], name) end
    end)
  end

  it("agrees with R's self-starting fit, names its parameters, and is the same each time", function()
    local fit = mayer.nls{ data = puromycin, model = michaelis }
    near(fit.coef.Vm, 212.68, 1e-4)
    near(fit.coef.K, 0.06412, 1e-4)
    assert.matches("with K and Vm as the parameters", notes_of(fit))
    assert.same(fit.coef, mayer.nls{ data = puromycin, model = michaelis }.coef)
  end)

  it("keeps to bounds, restrictions and weights", function()
    for _, options in ipairs{ { upper = { Vm = 150 } }, { lower = { K = 0.1 } }, { restrict = "Vm = 3000 * K" },
      { weights = "1 / rate" } } do
      options.data, options.model = puromycin, michaelis
      local found = mayer.nls(options)
      options.start = { Vm = 140, K = 0.1 }
      near(found.ssr, mayer.nls(options).ssr, 1e-9)
    end
  end)

  it("is not drawn to an outlier by least squares, where it is robust", function()
    local case = { "", "a * exp(-((x - m) / s)^2)", { a = 5, m = 30, s = 8 }, from = 0, to = 100, n = 50 }
    local data = simulate(case)
    data.y[40], data.y[41] = 60, 50
    local model = "y ~ " .. case[2]
    assert.is_true(mayer.nls{ data = data, model = model, strict = false }.coef.m > 70)
    near(mayer.huber{ data = data, model = model, psi = "biweight" }.coef.m, 30, 0.01)
  end)

  it("notes a minimum that fits just as well, and one that nearly does", function()
    local dose = { "", "ka / (V * (ka - ke)) * (exp(-ke * x) - exp(-ka * x))", { ka = 1.5, ke = 0.08, V = 30 },
      from = 0.25, to = 24, log = true }
    assert.matches("fits just as well", notes_of(mayer.nls{ data = simulate(dose), model = "y ~ " .. dose[2] }))
    local two = { x = { 1, 2, 3, 4, 5, 6, 7, 8, 9 }, y = { 0, 1, 0.1, 0, 0, 0, 0.1, 0.95, 0 } }
    local fit = mayer.nls{ data = two, model = "y ~ exp(-(x - m)^2)" }
    near(fit.coef.m, 2, 0.1)
    assert.matches("rival minimum fits nearly as well: m = 7.9", notes_of(fit))
  end)

  it("prefers a slow wave to its alias, where times are rounded, far from zero or have holes", function()
    local grids = {
      { step = 1 / 60, at = function(i) return tonumber(("%.6f"):format(i / 60)) end },
      { step = 1 / 12, at = function(i) return tonumber(("%.3f"):format(1990 + i / 12)) end },
      { step = 60, at = function(i) return 1.7e9 + 60 * i end },
      { step = 1 / 7, at = function(i) return tonumber(("%.4f"):format((i // 5 * 7 + i % 5) / 7)) end },
    }
    for k, grid in ipairs(grids) do
      local random, data, w = mayer.random(k), { x = {}, y = {} }, 0.4 / grid.step
      for i = 1, 60 do
        data.x[i] = grid.at(i)
        data.y[i] = 2 * math.sin(w * (data.x[i] - data.x[1]) + 1) + 0.2 * random:normal()
      end
      local fit = mayer.nls{ data = data, model = k % 2 == 1 and "y ~ A * sin(w * x + ph)"
        or "y ~ a * sin(w * x) + b * cos(w * x)" }
      near(fit.coef.w, w, 0.02)
      assert.equal(1, #fit.notes, notes_of(fit))
    end
  end)

  it("keeps a fast wave that uneven times tell from its alias", function()
    local random, data = mayer.random(5), { x = {}, y = {} }
    for i = 1, 60 do
      data.x[i] = i + 0.03 * random:normal()
      data.y[i] = 2 * math.sin(7 * data.x[i]) + 0.05 * random:normal()
    end
    near(mayer.nls{ data = data, model = "y ~ A * sin(w * x + ph)" }.coef.w, 7, 1e-3)
  end)

  it("puts Top above Bottom, and names the twin in which they are swapped", function()
    local curve = { "", "Bottom + (Top - Bottom) / (1 + (E / x)^H)", { Bottom = 5, Top = 100, E = 0.2, H = -1.2 },
      from = 1e-3, to = 30, log = true }
    local fit = mayer.nls{ data = simulate(curve), model = "y ~ " .. curve[2] }
    near(fit.coef.Top, 100, 0.02)
    assert.matches("parameters swapped: Bottom = [19][09]", notes_of(fit))
    local peak = { "", "a * exp(-((x - m) / s)^2)", { a = 5, m = 30, s = 8 }, from = 0, to = 100 }
    assert.equal(1, #mayer.nls{ data = simulate(peak), model = "y ~ " .. peak[2] }.notes)
  end)

  it("searches a rare category's parameters on its rows", function()
    local random, data = mayer.random(2), { x = {}, kind = {}, y = {} }
    for i = 1, 20000 do
      local x, is_rare = random:uniform(0, 100), i % 800 == 7
      data.x[i], data.kind[i] = x, is_rare and "rare" or "common"
      data.y[i] = (is_rare and 3 * math.sin(0.31 * x + 1) or 5 * math.exp(-x / 40)) + 0.1 * random:normal()
    end
    local model = 'y ~ ifelse(kind == "common", a * exp(-k * x), A * sin(w * x + ph))'
    local want = mayer.nls{ data = data, model = model, start = { a = 5, k = 0.025, A = 3, w = 0.31, ph = 1 } }
    local got = mayer.nls{ data = data, model = model }
    near(got.ssr, want.ssr, 1e-9)
    near(got.coef.w, want.coef.w, 1e-6)
  end)

  it("keeps a recursion's units whole in its subsamples", function()
    local random, data, stock = mayer.random(1), { id = {}, x = {}, y = {} }, 0
    for i = 1, 1000 do
      data.id[i], data.x[i] = (i - 1) // 10, random:normal()
      stock = (i % 10 == 1 and 0 or 0.6 * stock) + data.x[i]
      data.y[i] = 2 * stock + 0.1 * random:normal()
    end
    local fit = mayer.nls{ data = data, panel = "id", define = { h = "r * lag(h) + x" }, initial = { h = 0 },
      model = "y ~ b * h" }
    near(fit.coef.r, 0.6, 0.01)
  end)

  it("does not take a misspelt column for a parameter", function()
    local function fit(model) return function() mayer.nls{ data = puromycin, model = model } end end
    for _, slip in ipairs{ "con", "Conc", "cnoc", "concc" } do
      refuses(fit("rate ~ Vm * conc / (K + " .. slip .. ")"), "'" .. slip .. "'", "did you mean 'conc'")
    end
    refuses(fit "rat ~ Vm * conc / (K + conc)", "unknown column 'rat'", "'rate'")
    refuses(fit "rate ~ Vm * x / (K + x)", "'x'", "the columns are conc and rate")
    refuses(fit "rate ~ a * conc + b * x2", "'b' and 'x2' are not identified", "the columns are conc and rate")
  end)

  it("takes ordinary names that resemble columns", function()
    local d = every.data(20)
    d.x1, d.date, d.dose, d.site = d.z, d.x, d.x, d.id
    for _, mean in ipairs{ "b1 * (x - x0)^2 + k", "X * x + Y", "size * exp(rate * date)", "a + b_dose * dose",
      "a * exp(dose / dose50)" } do
      assert.is_true(mayer.nls{ data = d, model = "y ~ " .. mean }.converged)
    end
  end)

  it("is refused where names cannot be read, or the model is nowhere defined", function()
    refuses(function() mayer.nls{ data = puromycin, model = function(p) return p.a end } end, "needs start", "function")
    refuses(function() mayer.mle{ data = puromycin, loglik = "-(rate - m)^2" } end, "mle needs start")
    refuses(function() mayer.nls{ data = puromycin, model = "rate ~ conc" } end, "no parameter")
    refuses(function() mayer.nls{ data = puromycin, model = "rate ~ a * log(-conc - b^2)" } end,
      "no starting values were found", "row 1")
  end)
end)

describe("multistart", function()
  local peak = "1 + a * exp(-((x - b) / 0.3)^2)"
  local data = every.data()
  for i, x in ipairs(data.x) do
    data.y[i] = data.y[i] - 2 * math.exp(x / 2) + 1.2 + 9 * math.exp(-((x - 2.2) / 0.3) ^ 2)
      + 2 * math.exp(-((x - 0.5) / 0.3) ^ 2)
  end

  for _, name in ipairs(every.names) do
    it("takes " .. name .. " to the lower of two minima", function()
      local far = every.fit(name, data, peak, { a = 2, b = 0.5 }, { multistart = true })
      near(far.coef.b, every.fit(name, data, peak, { a = 9, b = 2.2 }).coef.b)
    end)
  end

  it("leaves a single start its own minimum, and says when it found a better", function()
    local options = { data = { y = { -20, -19, 0, 30, 31, 31.5 } }, loglik = "-log(1 + (y - m)^2)",
      start = { m = -20 } }
    assert.is_true(mayer.mle(options).coef.m < -19)
    options.multistart = 30
    local fit = mayer.mle(options)
    near(fit.coef.m, 30.9, 0.01)
    assert.matches("worse minimum than multistart found: m = %-19", notes_of(fit))
  end)

  it("does no worse than its start on mixtures, whose likelihood has spikes", function()
    for seed = 1, 4 do
      local random, y = mayer.random(seed), {}
      for i = 1, 15 do y[i] = random:normal() + (i % 3 == 0 and 4 or 0) end
      local options = { data = { y = y }, start = { q = 0, m1 = 0, m2 = 4, l1 = 0, l2 = 0 },
        loglik = "log(logistic(q) * normpdf((y - m1) / exp(l1)) / exp(l1)"
          .. " + logistic(-q) * normpdf((y - m2) / exp(l2)) / exp(l2))" }
      local own = mayer.mle(support.with(options, { multistart = false }))
      assert.is_true(mayer.mle(support.with(options, { multistart = 100 })).loglik >= own.loglik - 1e-9)
    end
  end)

  it("works on a function, from a start at which it is undefined", function()
    local function model(p, r) return p.a * mayer.log(r.conc - p.b) + p.c end
    local function ssr(b, multistart)
      return mayer.nls{ data = support.data("treated"), model = model, response = "rate", multistart = multistart,
        start = { a = 30, b = b, c = 200 } }.ssr
    end
    near(ssr(5, true), ssr(0), 1e-9)
  end)

  it("must be true or a count", function()
    refuses(function() every.fit("nls", data, peak, { a = 1, b = 1 }, { multistart = 0.5 }) end, "multistart must be")
  end)
end)

describe("a start on a plateau", function()
  local function fit(more)
    return every.fit("nls", every.data(), "a * exp(b * x) + 0.001", { a = 1, b = -2000 }, more)
  end

  it("is rescued, with a note", function()
    near(fit().coef.b, 0.5, 0.03)
    assert.matches("stalled at a = .* other starts were tried", notes_of(fit()))
  end)

  it("is reported where multistart is false", function()
    assert.is_false(fit{ multistart = false, strict = false }.converged)
  end)
end)
