local mayer = require "mayer"
local support = require "support"

local near, refuses = support.near, support.refuses

local with = support.with

describe("by", function()
  local puromycin = { data = support.data("puromycin"), model = "rate ~ Vm * conc / (K + conc)",
    start = { Vm = 200, K = 0.1 } }
  local grunfeld = support.data("grunfeld")
  local years = {}
  for row = 1, #grunfeld do years[row] = (row - 1) % 20 + 1 end
  grunfeld.year = years

  it("gives R's estimates for each state of Puromycin", function()
    local fits, estimates = mayer.nls(with(puromycin, { by = "state" }))
    assert.same({ "state", "K", "K_se", "Vm", "Vm_se", "n", "converged" }, estimates:names())
    assert.same({ "treated", "untreated" }, estimates.state:list())
    near(estimates.Vm[1], 212.6837, 1e-5)
    near(estimates.Vm[2], 160.2800, 1e-5)
    near(estimates.Vm_se[2], 6.48024, 1e-4)
    assert.same({ 12, 11 }, estimates.n:list())
    assert.equal(2, #fits)
    assert.equal(fits[2], fits.untreated)
    assert.equal(fits[1], fits("treated"))
    assert.matches("by state: 2 groups.*untreated", tostring(fits))
    refuses(function() return fits("none") end, "no group has state = none")
  end)

  it("has the bits of separate fits, for every kind of estimator", function()
    local own = mayer.estimator{ name = "own", options = { "model" },
      fit = function(study) return study:minimize(study:least_squares(study:equations().errors)) end }
    local line = { model = "invest ~ a + b * value", start = { a = 0, b = 0 } }
    local two = { model = { line.model, "capital ~ c * year" }, start = { a = 0, b = 0, c = 0 } }
    for _, case in ipairs{
      { mayer.nls, with(line, { model = "invest ~ a + b * lag(invest, 1)" }) },
      { mayer.nls, with(line, { model = function(p, r) return p.a + p.b * r.value end, response = "invest" }) },
      { mayer.nls, with(line, { restrict = "a = b", vcov = { hac = 2 } }) },
      { mayer.huber, line }, { own, line }, { mayer.sur, two }, { mayer.mvml, two },
      { mayer.gmm, with(line, { instruments = { "capital", "year" } }) },
    } do
      local fits, estimates = case[1](with(case[2], { data = grunfeld:sort("year"), by = "firm" }))
      for i, fit in ipairs(fits) do
        local rows = grunfeld:filter(function(r) return r.firm == estimates.firm[i] end)
        local alone = case[1](with(case[2], { data = rows }))
        assert.same({ alone.coef, alone.se, alone.n }, { fit.coef, fit.se, fit.n })
      end
    end
  end)

  it("keeps listed weights and clusters with their rows", function()
    local d = grunfeld:sort("value")
    d.decade = mayer.floor(d.year / 5)
    local line = { data = d, model = "invest ~ a + b * value", start = { a = 0, b = 0 }, by = "firm" }
    local _, named = mayer.nls(with(line, { weights = "capital", vcov = { cluster = "decade" } }))
    local _, listed = mayer.nls(with(line, { weights = d.capital:list(), vcov = { cluster = d.decade } }))
    assert.same(named.b_se:list(), listed.b_se:list())
  end)

  it("lets one group fail alone", function()
    local d = { g = { 1, 1, 1, 2, 3, 3, 3, 0 / 0 }, x = { 1, 2, 3, 1, 1, 2, 3, 1 }, y = { 1, 2, 4, 1, 2, 4, 7, 1 } }
    local fits, estimates = mayer.nls{ data = d, model = "y ~ a + b * x", start = { a = 0, b = 0 }, by = "g" }
    assert.same({ 1, 0, 1 }, estimates.converged:list())
    near(estimates.b[3], 2.5)
    assert.equal(2, estimates.b:count())
    assert.matches("too few rows", fits[2].message)
    assert.matches("1 row is in no group.*Failed for g = 2: too few rows", tostring(fits))
    refuses(function() fits[2]:residuals() end, "this group has no fit")
  end)

  it("never takes a group's value for a position", function()
    local function fits_by(g)
      return (mayer.nls{ data = { g = g, y = { 1, 3, 5, 7 } }, model = "y ~ a", start = { a = 0 }, by = "g" })
    end
    near(fits_by{ 2020, 2020, 1990, 1990 }[2020].coef.a, 2)
    local fits = fits_by{ 0, 0, 1, 1 }
    near(fits(1).coef.a, 6)
    refuses(function() return fits[0] end, "write fits(0)")
  end)

  it("groups by several columns, and renames a column that a parameter has taken", function()
    local d = { g = { "a", "a", "b", "b" }, h = { 1, 2, 1, 1 }, y = { 1, 3, 5, 7 } }
    local fits, estimates = mayer.nls{ data = d, model = "y ~ n", start = { n = 0 }, by = { "g", "h" } }
    near(fits("b", 1).coef.n, 6)
    assert.same({ 1, 1, 2 }, estimates.n_:list())
  end)

  it("raises an error that no group escapes", function()
    refuses(function() mayer.nls(with(puromycin, { by = "stat" })) end, "did you mean 'state'")
    refuses(function() mayer.nls(with(puromycin, { by = true })) end, "by must name a column")
    refuses(function() mayer.nls(with(puromycin, { by = "state", weights = { 1, 2 } })) end, "weights has 2 rows")
    refuses(function() mayer.nls(with(puromycin, { by = "state", weights = "conk" })) end, "no group could", "'conc'")
  end)
end)

describe("by, where the groups are many", function()
  -- Groups 1 to 20 have 12 rows, and the rest differ. Group 5 has a gap, 6 a weight of 0, and 7 no spread in x.
  local random, lists = mayer.random(1), { g = {}, x = {}, y = {}, w = {}, side = {} }
  for g = 1, 30 do
    for i = 1, g <= 20 and 12 or g - 12 do
      local row, x = #lists.g + 1, g == 7 and 1 or random:uniform(0, 2)
      lists.g[row], lists.x[row], lists.y[row] = g, x, random:poisson(math.exp(2 + 0.5 * x))
      lists.w[row], lists.side[row] = g == 6 and i == 1 and 0 or random:uniform(), i % 2 == 0 and "left" or "right"
      if g == 5 and i == 2 then lists.side[row] = nil end
    end
  end
  local data = mayer.frame(lists):take(random:shuffle(#lists.g))
  local curve = { model = 'y ~ exp(a + b * x + c * (side == "left"))', start = { a = 1, b = 0, c = 0 } }

  -- Its criterion depends on the number of rows, so only groups of one size can share it.
  local shrunk = mayer.estimator{ name = "shrunk", options = { "model" }, one_search = true, fit = function(study)
    local e = study:equations().errors[1]
    return study:minimize(study:mean_distance{ objective = e * e + study.unknowns[2] ^ 2 * 30 / study:count() })
  end }

  it("runs the estimator on a group only when its fit is read, or is not plain", function()
    local runs = 0
    local counted = mayer.estimator{ name = "counted", options = { "model" }, one_search = true, fit = function(study)
      runs = runs + 1
      return study:minimize(study:least_squares(study:equations().errors))
    end }
    local fits, estimates = counted(with(curve, { data = data, by = "g", weights = data.w }))
    assert.equal(3, runs) -- on all rows up to the search, on the first group, and on group 7
    assert.same({ 11, 11, 0, 18 }, estimates.n:take{ 5, 6, 7, 30 }:list())
    assert.equal(estimates.b_se[6], fits[6].se.b)
    assert.equal(4, runs)
  end)

  it("still has the bits of separate fits", function()
    local function mean(p, r) return mayer.exp(p.a + p.b * r.x + (r.side == "left" and p.c or 0)) end
    for _, case in ipairs{
      { mayer.nls, curve }, { mayer.nls, with(curve, { weights = "w", vcov = "hc1" }) },
      { mayer.nls, with(curve, { upper = { b = 0.5 } }) }, { mayer.nls, with(curve, { model = mean, response = "y" }) },
      { mayer.nls, with(curve, { model = "y ~ a + b * x + c * lag(y, 1)" }) },
      { mayer.pml, with(curve, { family = "poisson" }) }, { mayer.pml, with(curve, { family = "negbin", size = 3 }) },
      { mayer.mle, { loglik = "y * (a + b * x) - exp(a + b * x)", start = { a = 1, b = 0 } } },
      { mayer.mle, { model = "y ~ poisson(exp(a + b * x))", start = { a = 1, b = 0 }, vcov = "sandwich" } },
      { mayer.nls, with(curve, { frequencies = "floor(3 * w)" }) }, { shrunk, curve },
      { mayer.mest, { objective = "(y - a - b * x)^4", start = { a = 1, b = 0 } } },
    } do
      local fits, estimates = case[1](with(case[2], { data = data, by = "g" }))
      assert.equal(30, #fits)
      for g, fit in pairs(fits) do
        local fitted, alone = pcall(case[1], with(case[2], { data = data:filter("g == " .. g) }))
        assert.equal(fitted, fit.converged)
        if fitted then
          local bits = ("%a %a %d"):format(alone.coef.b, math.abs(alone.se.b), alone.n)
          assert.equal(bits, ("%a %a %d"):format(estimates.b[g], math.abs(estimates.b_se[g]), estimates.n[g]))
          assert.equal(tostring(alone), tostring(fit))
          assert.same({ alone.coef, alone.loglik }, { fit.coef, fit.loglik })
        end
      end
    end
  end)

  it("gives fits that later changes do not reach, and that take every method", function()
    local scale, start = 1, { a = 0, b = 0 }
    local options = { model = function(p, r) return p.a + scale * p.b * r.x end, response = "y", start = start }
    local alone = mayer.nls(with(options, { data = data:filter("g == 12") }))
    local fits = mayer.nls(with(options, { data = data, by = "g" }))
    local expected = mayer.bootstrap(alone, { replications = 5 }).se
    scale, start.a = 2, 100
    assert.same(alone:residuals():list(), fits[12]:residuals():list())
    assert.equal(mayer.lr(alone, "b = 0").p, mayer.lr(fits[12], "b = 0").p)
    assert.same(alone:predict{ x = { 3 } }:list(), fits[12]:predict{ x = { 3 } }:list())
    assert.same(expected, mayer.bootstrap(fits[12], { replications = 5 }).se)
  end)
end)
