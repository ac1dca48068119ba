-- Expected values are the definitions, computed in R by tests/reference/cases.R.
local mayer = require "mayer"
local support = require "support"
local near, refuses = support.near, support.refuses

local puromycin = mayer.nls{ data = support.data("treated"), model = "rate ~ Vm * conc / (K + conc)",
  start = { Vm = 200, K = 0.1 } }

local function power(more)
  local options = { fit = puromycin, hypothesis = "K = 0.06", at = { K = 0.08, Vm = 210 } }
  for key, value in pairs(more) do options[key] = value end
  return mayer.power(options)
end

describe("power", function()
  it("is the tail of a non-central chi-square, for all three tests where I = J", function()
    for _, test in ipairs{ "wald", "score", "lr" } do
      near(power{ n = 24, test = test }.ncp, 7.163681011)
      near(power{ n = 24, test = test }.power, 0.7631732116)
      near(power{ at = { K = 0.06 }, level = 0.01, test = test }.power, 0.01)
      assert.equal(1, power{ n = 1e12, test = test }.power)
    end
    assert.matches("Wald test of K = 0.06.*n 12,", tostring(power{}))
  end)

  it("rebuilds the responses for a sandwich, and gives the LR test its weighted distribution", function()
    local fit = mayer.pml{ data = support.data("recreation"), model = "trips ~ exp(a + b * quality + c * income)",
      start = { a = 0, b = 0, c = 0 }, family = "poisson" }
    local before = fit:residuals():list()
    near(power{ fit = fit, hypothesis = "c = 0", at = { c = -0.05 }, n = 2000 }.power, 0.5557469583)
    local lr = power{ fit = fit, hypothesis = { "b = 0.5", "c = 0" }, at = { c = -0.05 }, n = 2000, test = "lr" }
    near(lr.weights[1], 12.43310609)
    near(lr.ncp, 17.620393368)
    near(lr.power, 0.8833203018)
    assert.same(before, fit:residuals():list())
  end)

  it("is the Wald statistic of a linear model, with a transformed response too", function()
    local fit = mayer.nls{ data = support.data("wages"), model = "log(wage) ~ a + b * education",
      start = { a = 0, b = 0 }, vcov = "hc1" }
    local got = power{ fit = fit, hypothesis = "b = 0", at = { b = 0.01 } }
    near(got.ncp, (0.01 / fit.se.b) ^ 2)
    assert.same({}, got.notes)
  end)

  it("scales the residuals where the parameters set their variance", function()
    local fit = mayer.mvml{ data = support.data("wages"), model = "wage ~ a + b * education", start = { a = 0, b = 0 },
      vcov = "sandwich" }
    local at = { b = 0.1, ["Sigma[1,1]"] = 4 * fit.Sigma:get(1, 1) }
    near(power{ fit = fit, hypothesis = "b = 0", at = at }.ncp, (0.1 / (2 * fit.se.b)) ^ 2)
  end)

  it("uses the fit's covariance, with a note, where there is no reduced form", function()
    local fit = mayer.gmm{ data = support.data("wages"), moments = { "wage - m" }, start = { m = 1 } }
    local got = power{ fit = fit, hypothesis = "m = 9", at = { m = 9.5 } }
    near(got.ncp, (0.5 / fit.se.m) ^ 2)
    assert.matches("no reduced form", got.notes[1])
  end)

  it("finds the least n", function()
    local n = power{ power = 0.9 }.n
    assert.is_true(power{ n = n }.power >= 0.9 and power{ n = n - 1 }.power < 0.9)
    assert.equal(36, n)
  end)

  it("gives curves as frames", function()
    local by_n, by_K = power{ n = { 12, 24 } }, power{ at = { K = { 0.06, 0.08 }, Vm = 210 }, n = 24 }
    assert.same({ { "n", "ncp", "power" }, { "K", "ncp", "power" } }, { by_n:names(), by_K:names() })
    near(by_n.power[2], 0.7631732116)
    near(by_K.power[2], 0.7631732116)
    assert.same({ math.huge, 36 }, power{ at = { K = { 0.06, 0.08 }, Vm = 210 }, power = 0.9 }.n:list())
  end)

  it("refuses what it cannot mean", function()
    for text, options in pairs{
      ["not both"] = { n = 10, power = 0.8 }, ["between the level"] = { power = 0.01 }, ["positive number"] = { n = 0 },
      ["unknown test"] = { test = "t" }, ["did you mean 'K'"] = { at = { k = 1 } }, ["between 0 and 1"] = { level = 5 },
      ["both n and at.K"] = { n = { 1, 2 }, at = { K = { 1, 2 } } }, several = { at = { K = { 1 }, Vm = { 1 } } },
      ["hypothesis holds"] = { at = { K = 0.06 }, power = 0.8 }, ["not identified"] = { at = { Vm = 0 } },
      ["undefined at the values"] = { at = { K = -0.02 } }, redundant = { hypothesis = { "K = 1", "2 * K = 2" } },
      ["break the fit's restriction"] = { fit = puromycin:restrict("Vm = 200") }, ["needs a fit"] = { fit = 1 },
    } do
      refuses(function() power(options) end, text)
    end
  end)
end)
