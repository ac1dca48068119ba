local mayer = require "mayer"
local support = require "support"
local near, refuses, data = support.near, support.refuses, support.data

describe("a restricted fit", function()
  it("gives parameters that are set equal one standard error, though the data barely see one of them", function()
    local fit = mayer.nls{ data = data("stackloss"), model = "loss ~ a + b * air + c * exp(-acid) + d * water",
      start = { a = 0, b = 0, c = 0, d = 0 }, restrict = { "a = c", "d = c" } }
    assert.is_true(fit.se.a > 0)
    near(fit.se.c, fit.se.a, 1e-12)
    near(fit.se.d, fit.se.a, 1e-12)
  end)
end)

describe("a clustered test", function()
  it("needs more clusters than restrictions", function()
    local fit = mayer.nls{ data = data("puromycin"), model = "rate ~ Vm * conc / (K + conc)",
      start = { Vm = 200, K = 0.1 }, vcov = { cluster = "state" } }
    refuses(function() mayer.wald(fit, "Vm = 190, K = 0.06") end, "too few clusters")
    refuses(function() mayer.score(fit, "Vm = 190, K = 0.06") end, "too few clusters")
  end)
end)

describe("the parametric bootstrap of pml", function()
  local function agrees(options, name)
    local fit = mayer.pml(options)
    near(mayer.bootstrap(fit, { method = "parametric", replications = 300, seed = 1 }).se[name], fit.se[name], 0.15)
  end

  it("takes a row of weight w for the mean of w draws", function()
    local d = data("menarche")
    d.share = d.reached / d.total
    agrees({ data = d, model = "share ~ logistic(a + b * age)", start = { a = 0, b = 0 }, family = "binomial",
      weights = "total", vcov = "model" }, "b")
  end)

  it("estimates a gamma shape that was left out", function()
    agrees({ data = data("wages"), model = "wage ~ exp(a + b * education)", start = { a = 1, b = 0 },
      family = "gamma" }, "b")
  end)
end)

describe("power", function()
  it("warns where values far from the estimate would change the lags of the response", function()
    local fit = mayer.nls{ data = data("recreation"), model = "trips ~ a + b * lag(trips)", start = { a = 0, b = 0 } }
    assert.matches("far from the estimate", tostring(mayer.power{ fit = fit, hypothesis = "b = 0", at = { b = 0.05 } }))
  end)
end)
