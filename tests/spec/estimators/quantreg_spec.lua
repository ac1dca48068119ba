local mayer = require "mayer"
local reference = require "support.reference_searches"
local support = require "support"
local near, refuses, with = support.near, support.refuses, support.with

local stack = { data = support.data("stackloss"), model = "loss ~ b0 + b1 * air + b2 * water + b3 * acid",
  start = { b0 = 0, b1 = 0, b2 = 0, b3 = 0 } }
local diet = { data = support.data("wtloss"), model = "weight ~ a + b * 2^(-days / half)", tau = 0.9,
  start = { a = 90, b = 95, half = 120 } }

describe("quantreg", function()
  for _, percent in ipairs{ 50, 85 } do
    for _, suffix in ipairs{ "", "_weighted" } do
      local name = "stack_" .. percent .. suffix
      it("has the estimates and kernel errors of R's rq: " .. name, function()
        local fit = mayer.quantreg(with(stack, { tau = percent / 100, weights = suffix ~= "" and "water / 20" or nil }))
        for i, parameter in ipairs(fit.names) do
          near(fit.coef[parameter], reference[name][i], 1e-10, 1e-12)
          near(fit.se[parameter], reference[name .. "_se"][i], 1e-8)
        end
      end)
    end
  end

  it("reaches the exact minimum of a curve, with a start or without", function()
    for _, fit in ipairs{ mayer.quantreg(diet), mayer.quantreg{ data = diet.data, model = diet.model, tau = 0.9 } } do
      near(fit.coef.half, reference.decile[1], 1e-8)
      near(fit.objective, reference.decile[2], 1e-9)
    end
  end)

  it("does so under a restriction, a bound or a map, and tests by the rise in the loss", function()
    local fit = mayer.quantreg(diet)
    near(fit:restrict("half = 150").objective, reference.decile[3], 1e-10)
    near(mayer.quantreg(with(diet, { lower = { half = 150 } })).objective, reference.decile[3], 1e-10)
    near(mayer.quantreg(with(diet, { restrict = "half >= 150" })).objective, reference.decile[3], 1e-10)
    near(mayer.lr(fit, "half = 150").statistic, 2 * fit.n * (reference.decile[3] - reference.decile[2]), 1e-7)
    local by_rate = fit:reparameterize{ map = function(p) return { half = 1 / p.rate } end, start = { rate = 0.01 } }
    near(by_rate.coef.rate, 1 / fit.coef.half, 1e-8)
    near(by_rate.se.rate, fit.se.half / fit.coef.half ^ 2)
  end)

  it("is not moved by how far away an outlier is", function()
    local function slope(outlier)
      local data = { x = { 1, 2, 3, 4, 5, 6, 7 }, y = { 1.1, 1.9, 3.2, outlier, 5.3, 5.8, 7.4 } }
      return mayer.quantreg{ data = data, model = "y ~ a + b * x", start = { a = 0, b = 0 } }.coef.b
    end
    near(slope(1e6), slope(10), 1e-8)
  end)

  it("gives one of the minima where they are not unique, and fits data without noise", function()
    local median = mayer.quantreg{ data = { y = { 1, 2, 4, 8 } }, model = "y ~ m", start = { m = 0 } }
    assert.is_true(median.converged and median.coef.m >= 2 and median.coef.m <= 4)
    local line = { data = { x = { 1, 2, 3, 4 }, y = { 2, 4, 6, 8 } }, model = "y ~ a + b * x",
      start = { a = 1, b = 1 } }
    near(mayer.quantreg(line).coef.b, 2, 1e-12)
  end)

  it("refuses what it cannot give", function()
    local fit = mayer.quantreg(diet)
    for _, tau in ipairs{ 0, 1, 90, "0.5", { 0.1, 0.9 } } do
      refuses(function() mayer.quantreg(with(diet, { tau = tau })) end, "tau must be")
    end
    refuses(function() mayer.quantreg(with(diet, { bandwidth = 0 })) end, "bandwidth")
    refuses(function() mayer.quantreg(with(stack, { model = "loss ~ b0 * b1 + b2 * air + b3" })) end, "not identified")
    refuses(function() fit:predict({ days = { 1 } }, { interval = "prediction" }) end, "tau = 0.975")
    refuses(function() fit:simulate{ seed = 1 } end, "quantile")
    refuses(function() fit:with_vcov("opg") end, "opg")
  end)

  -- The errors' scale falls with the curve, so each quantile is the same curve with another a.
  it("has intervals, bands and tests that cover", function()
    local n, replications, tau, random = 300, 250, 0.75, mayer.random(5)
    local x, a = random:column(n, "uniform", 0, 3), 10 * (1 + 0.15 * mayer.norminv(tau))
    local covered = { a = 0, b = 0, band = 0, score = 0, lr = 0 }
    local function count(name, holds) covered[name] = covered[name] + (holds and 1 / replications or 0) end
    for _ = 1, replications do
      local y = 10 * mayer.exp(-0.4 * x) * (1 + 0.15 * random:column(n, "normal"))
      local fit = mayer.quantreg{ data = { x = x, y = y }, model = "y ~ a * exp(-b * x)", tau = tau,
        start = { a = 10, b = 0.5 } }
      local ends, band = fit:confint{ method = "wald" }, fit:predict({ x = { 1 } }, { interval = "confidence" })
      count("a", ends.a[1] < a and a < ends.a[2])
      count("b", ends.b[1] < 0.4 and 0.4 < ends.b[2])
      count("band", band.low[1] < a * math.exp(-0.4) and a * math.exp(-0.4) < band.high[1])
      local tests = mayer.test(fit, "b = 0.4")
      count("score", tests.score.p > 0.05)
      count("lr", tests.lr.p > 0.05)
    end
    for name, share in pairs(covered) do near(share, 0.955, 0, 0.035, name) end
  end)
end)
