local mayer = require "mayer"
local support = require "support"

local near, refuses = support.near, support.refuses

local function same_column(got, want, relative, absolute)
  assert.equal(#want, #got)
  for i = 1, #want do near(got[i], want[i], relative or 1e-11, absolute or 0, "row " .. i) end
end

describe("solve", function()
  it("finds Lambert's W", function()
    local d = mayer.solve{ model = "y * exp(y) - x", endogenous = "y", data = { x = { 0, 1, math.exp(1), 10, -0.25 } } }
    same_column(d.y, { 0, 0.5671432904097838, 1, 1.7455280027406994, -0.3574029561813889 }, 1e-13, 1e-15)
  end)

  it("halves each row's step on its own, over many magnitudes", function()
    local e = mayer.random(1):column(2000, "uniform", -40, 40)
    same_column(mayer.solve{ model = "log(y) - x", endogenous = "y", data = { x = e } }.y, mayer.exp(e))
    same_column(mayer.solve{ model = "exp(y) - x", endogenous = "y", data = { x = mayer.exp(e) } }.y, e, 1e-12, 1e-14)
    same_column(mayer.solve{ model = "atan(y - x)", endogenous = "y", data = { x = e } }.y, e)
    same_column(mayer.solve{ model = "log(y / (1 - y)) - x / 4", endogenous = "y", data = { x = e } }.y,
      mayer.logistic(e / 4))
  end)

  it("solves a system whatever the units of its equations", function()
    local random = mayer.random(2)
    local x, e1, e2 = random:column(500, "uniform"), random:column(500, "normal"), random:column(500, "normal")
    local d = mayer.solve{ model = { "1e9 * (a + log(y1) + x)", "y2 - b * y1 * x" }, endogenous = { "y2", "y1" },
      data = { x = x, u = 1e9 * e1 }, at = { a = 1, b = 2 }, errors = { "u", e2 } }
    local y1 = mayer.exp(e1 - 1 - x)
    same_column(d.y1, y1)
    same_column(d.y2, e2 + 2 * y1 * x, 1e-11, 1e-13)
  end)

  it("takes a function, with branches", function()
    local function q(p, r) return (r.y < 0 and r.y or p.k * r.y) - r.x end
    same_column(mayer.solve{ model = q, endogenous = "y", at = { k = 4 }, data = { x = { -2, 2 } } }.y, { -2, 0.5 })
  end)

  it("lets the start choose a root", function()
    same_column(mayer.solve{ model = "y^2 - x", endogenous = "y", data = { x = { 4, 9 } }, start = { y = -1 } }.y,
      { -2, -3 })
  end)

  it("names the rows that have no solution, and passes over those with a gap", function()
    for _, model in ipairs{ "y^2 - x", "sqrt(abs(y)) - x", "exp(y) - x", "sqrt(y) - x" } do
      local options = { model = model, endogenous = "y", data = { x = { 0 / 0, 1, -1, 1, -1e-3 } } }
      refuses(function() mayer.solve(options) end, "no solution for 'y'", "rows 3 and 5")
      options.strict = false
      local d, failed = mayer.solve(options)
      assert.same({ 3, 5 }, failed)
      assert.equal(2, d.y:count())
    end
  end)

  it("gives back a fit's data from its residuals", function()
    local d = support.data("kmenta")
    local fit = mayer.nl3sls{ data = d, instruments = { "income", "farmPrice", "trend" },
      model = { "consump ~ a + b * price + c * income", "consump ~ e + f * price + g * farmPrice + h * trend" },
      start = { a = 0, b = 0, c = 0, e = 0, f = 0, g = 0, h = 0 } }
    local back = mayer.solve(fit, { data = d:drop("consump", "price"), errors = fit:residuals() })
    same_column(back.price, d.price)
    same_column(back.consump, d.consump)
    local p = fit.coef
    same_column(mayer.solve(fit).price, (p.a + p.c * d.income - p.e - p.g * d.farmPrice - p.h * d.trend) / (p.f - p.b))
  end)

  it("runs a difference equation forward", function()
    local data = { y = { 1, 0 / 0, 0 / 0, 0 / 0 } }
    same_column(mayer.solve{ model = "y ~ 2 * lag(y, 1) + 1", endogenous = "y", data = data, dynamic = true }.y,
      { 1, 3, 7, 15 })
  end)

  it("refuses what it cannot do", function()
    local function solve(options)
      options.data = { x = { 1, 2 } }
      return function() mayer.solve(options) end
    end
    refuses(solve{ model = "y - x" }, "needs endogenous")
    refuses(solve{ model = "y - x", endogenous = { "y", "x" } }, "a column for each equation")
    refuses(solve{ model = "x - 1", endogenous = "y" }, "'y' is in no equation")
    refuses(solve{ model = "y - x", endogenous = "y", errors = { 1, 2, 3 } }, "errors has 3 rows")
    refuses(solve{ model = "y - x", endogenous = "y", start = { z = 1 } }, "unknown endogenous column 'z'")
    refuses(solve{ model = { "y + z - x", "2 * y + 2 * z" }, endogenous = { "y", "z" } }, "rows 1 and 2")
  end)
end)

describe("simulate", function()
  local n = 20000
  local random = mayer.random(3)
  local x = random:column(n, "uniform", 1, 2)
  local function noise() return random:column(n, "normal") end

  -- Standardised draws have mean 0 and variance 1, within four standard errors.
  local function is_standard(u, kurtosis)
    near(u:mean(), 0, 0, 4 / math.sqrt(#u), "the mean")
    near((u * u):mean(), 1, 0, 4 * math.sqrt(((kurtosis or 3) - 1) / #u), "the variance")
  end

  it("is seeded, and changes neither the fit nor its data", function()
    local d = support.data("treated")
    local fit = mayer.nls{ data = d, model = "rate ~ Vm * conc / (K + conc)", start = { Vm = 200, K = 0.1 } }
    local before, first = fit:residuals():list(), fit:simulate{ seed = 5 }
    assert.same(first.rate:list(), fit:simulate(mayer.random(5)).rate:list())
    assert.are_not.same(fit:simulate().rate:list(), fit:simulate().rate:list())
    assert.same(before, fit:residuals():list())
    assert.same(d.conc:list(), first.conc:list())
    same_column(first.rate, fit:fitted() + fit.sigma * mayer.random(5):column(#d, "normal"))
  end)

  it("inverts a transformed response, with weights as precisions", function()
    local fit = mayer.nls{ data = { x = x, y = mayer.exp(x + 0.3 * x * noise()) }, model = "log(y) ~ b * x",
      weights = "1 / x^2", start = { b = 0 } }
    for _, errors in ipairs{ "normal", "residuals", "wild" } do
      is_standard((mayer.log(fit:simulate{ seed = 1, at = { b = -2 }, errors = errors }.y) + 2 * x) / (fit.sigma * x))
    end
  end)

  it("gives a system's errors their covariance", function()
    local common = noise()
    local d = { x = x, y = x + common, z = 2 * common + noise() }
    for _, method in ipairs{ "sur", "mvml" } do
      local fit = mayer[method]{ data = d, model = { "y ~ a * x", "z ~ b * x" }, start = { a = 0, b = 0 } }
      local new, S = fit:simulate{ seed = 1 }, fit.Sigma
      local e1, e2 = new.y - fit.coef.a * x, new.z - fit.coef.b * x
      is_standard(e1 / math.sqrt(S:get(1, 1)))
      is_standard((e2 - e1 * S:get(1, 2) / S:get(1, 1)) / math.sqrt(S:det() / S:get(1, 1)))
    end
  end)

  it("draws from each family's own distribution", function()
    local d = { x = x, y = random:column(n, "binomial", 10, x / 4) }
    for _, case in ipairs{
      { family = "poisson", variance = function(m) return m end },
      { family = "negbin", size = 2, variance = function(m) return m + m * m / 2 end },
      { family = "gamma", shape = 3, variance = function(m) return m * m / 3 end },
      { family = "binomial", trials = 10, variance = function(m) return m * (1 - m / 10) end },
    } do
      local fit = mayer.pml{ data = d, model = "y ~ b * x", start = { b = 2 }, family = case.family, size = case.size,
        shape = case.shape, trials = case.trials }
      local y = fit:simulate{ seed = 1 }.y
      is_standard((y - fit:fitted()) / mayer.sqrt(case.variance(fit:fitted())), 7)
      assert.equal(case.family ~= "gamma", (y - mayer.floor(y)):max() == 0)
    end
  end)

  it("draws a text response from the multinomial", function()
    local choices = {}
    for i = 1, 4000 do choices[i] = ({ "walk", "bus", "bus", "car" })[i % 4 + 1] end
    local fit = mayer.pml{ data = { mode = choices }, model = { "a", "b", "1 - a - b" }, response = "mode",
      family = "multinomial", start = { a = 0.3, b = 0.3 } }
    local new = fit:simulate{ seed = 1, at = { b = 0.1 } }
    near(#new:filter('mode == "bus"') / 4000, 0.5, 0, 0.03)
    near(#new:filter('mode == "car"') / 4000, 0.1, 0, 0.02)
  end)

  it("uses a fitted variance", function()
    local d = { x = x, y = x + 0.2 * x ^ 2 * noise() }
    local fit = mayer.qgpml{ data = d, model = "y ~ b * x", variance = "x^4", start = { b = 1 } }
    is_standard((fit:simulate{ seed = 1 }.y - fit:fitted()) / (math.sqrt(fit.eta) * x ^ 2))
    fit = mayer.pml2{ data = d, model = "y ~ b * x", variance = "exp(v) * x^4", start = { b = 1, v = -3 } }
    is_standard((fit:simulate{ seed = 1, at = { v = 0 } }.y - fit:fitted()) / x ^ 2)
  end)

  it("feeds each new response into the lags of later rows", function()
    local fit = mayer.nls{ data = { y = noise():slice(1, 300) }, model = "y ~ rho * lag(y, 1)", start = { rho = 0 } }
    local e = noise():slice(1, 300)
    local y = fit:simulate{ at = { rho = 0.9 }, errors = e }.y
    same_column((y - 0.9 * y:lag(1)):slice(2), e:slice(2), 0, 1e-12)
  end)

  it("takes new rows, and a reparameterized fit", function()
    local fit = mayer.nls{ data = { x = x, y = 3 * x + noise() }, model = "y ~ b * x", start = { b = 1 } }
      :reparameterize{ map = function(rho) return { b = rho.c ^ 2 } end, start = { c = 1 } }
    local new = fit:simulate{ data = { x = { 1, 0 / 0, 2 } }, at = { c = 3 }, errors = { 0.5, 0, 1 } }
    assert.same({ 9.5, 19, 2 }, { new.y[1], new.y[3], new.y:count() })
  end)

  it("refuses a fit without a model, and one whose endogenous columns are not plain", function()
    local d = support.data("treated")
    refuses(function() mayer.mest{ data = d, objective = "(rate - a)^2", start = { a = 0 } }:simulate() end,
      "a fit of a model")
    local fit = mayer.nls{ data = d, model = "rate - a * conc", start = { a = 0 } }
    refuses(function() fit:simulate() end, "endogenous")
    refuses(function() fit:simulate{ endogenous = "rate", errors = "norml" } end, "did you mean 'normal'")
  end)
end)
