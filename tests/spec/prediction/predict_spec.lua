-- Expected values are from R's predict.lm and predict.glm, in tests/reference/regressions.R.
local mayer = require "mayer"
local studies = require "support.studies"
local support = require "support"
local near, refuses = support.near, support.refuses

local nan, new = 0 / 0, { air = { 60 }, water = { 20 }, acid = { 85 } }

local function loss(weights)
  return mayer.nls{ data = support.data("stackloss"), model = "loss ~ a + b * air + c * water + d * acid",
    start = { a = 0, b = 0, c = 0, d = 0 }, weights = weights }
end

local function rate(p, r) return (p.Vm + (r.state == "treated" and p.dV or 0)) * r.conc / (p.K + r.conc) end

local function two_groups(model)
  return mayer.nls{ data = support.data("puromycin"), model = model, start = { Vm = 160, K = 0.05, dV = 0 },
    response = type(model) == "function" and "rate" or nil }
end

describe("predict", function()
  it("gives the bands of a regression", function()
    local mean, row = loss():predict(new, { interval = "confidence" }),
      loss():predict(new, { interval = "prediction", level = 0.9 })
    assert.same({ "fit", "se", "low", "high" }, mean:names())
    near(loss():predict(new)[1], 15.9940459691)
    near(mean.se[1], 0.8154728143)
    near(mean.low[1], 14.2735487223)
    near(row.high[1], 21.8118291094)
  end)

  it("weights a new row as the fit would, or as it is told", function()
    near(loss("1 / air"):predict(new, { interval = "prediction" }).low[1], 9.278431041)
    for _, weights in ipairs{ 0.5, { 0.5 }, "30 / air" } do
      near(loss("1 / air"):predict(new, { interval = "prediction", weights = weights }).low[1], 14.004197121)
    end
    refuses(function() loss("1 / loss"):predict(new, { interval = "prediction" }) end, "needs the option weights",
      "'loss'")
  end)

  it("takes a new count's variance from its family and the residuals", function()
    local fit = mayer.pml{ data = support.data("recreation"), model = "trips ~ exp(a + b * quality + c * income)",
      start = { a = 0, b = 0, c = 0 }, family = "poisson", vcov = "model" }
    local same = fit:reparameterize{ map = function(r) return { b = r.t ^ 3 } end, start = { t = 0.8 } }
    for _, each in ipairs{ fit, same } do
      near(each:predict({ quality = { 3 }, income = { 4 } }, { interval = "confidence" }).se[1], 0.0824797733)
      near(each:predict({ quality = { 3 }, income = { 4 } }, { interval = "prediction" }).se[1] ^ 2,
        0.0824797733 ^ 2 + 12.3677080144 * 2.9561443014)
    end
  end)

  for engine, model in pairs{ formula = 'rate ~ (Vm + dV * (state == "treated")) * conc / (K + conc)', traced = rate,
    rowwise = studies.untraceable(rate) } do
    it("recodes text and keeps gaps, for a model that is " .. engine, function()
      local fit = two_groups(model)
      near(fit:predict{ conc = { 0.3 }, state = { "untreated" } }[1],
        rate(fit.coef, { conc = 0.3, state = "untreated" }))
      local got = fit:predict({ conc = { 0.3, nan, 0.3 }, state = { "treated", "treated", nan } },
        { interval = "prediction" })
      near(got.fit[1], rate(fit.coef, { conc = 0.3, state = "treated" }))
      assert.same({ 1, 1 }, { got.fit:count(), got.se:count() })
      near(fit:predict():sum(), fit:fitted():sum(), 1e-12)
      refuses(function() fit:predict{ conc = { 1 }, state = { "Treated" } } end, '"Treated" in row 1', "did not see")
      refuses(function() fit:predict{ conc = { 1 }, state = { 1 } } end, "the fit had text")
      refuses(function() fit:predict{ state = { "treated" } } end, "need the column 'conc'")
    end)
  end

  it("covers every row of the fit's data, lags new data, and gives a system's equations by label", function()
    local fit = mayer.sur{ data = support.data("macro"), start = { a = 1, b = 1 },
      model = { "consumption ~ a * lag(dpi, 1)", "dpi ~ b * consumption" } }
    assert.same({ 204, 203, 204 }, { #fit:predict()[1], fit:predict().consumption:count(), fit:predict().dpi:count() })
    near(fit:predict{ dpi = { 5, 7 }, consumption = { 1, 1 } }[1][2], 5 * fit.coef.a)
    assert.equal(204, #fit:predict{ interval = "confidence" }.dpi)
    assert.equal(0, #fit:predict{ dpi = {}, consumption = {} }[1])
  end)

  it("refuses bad options, and a model without a mean", function()
    refuses(function() loss():predict(new, { interval = "predict" }) end, "unknown interval")
    refuses(function() loss():predict(new, { interval = "confidence", level = 95 }) end, "between 0 and 1")
    refuses(function() loss():predict(new, { level = 0.9 }) end, "needs interval")
    refuses(function() loss():predict(new, { interval = "prediction", weights = -1 }) end, "negative")
    refuses(function() loss():predict{ air = { "a" }, water = { 1 }, acid = { 1 } } end, "holds text")
    refuses(function() mayer.nls{ data = new, model = "air - m", start = { m = 0 } }:predict() end, "with a response")
  end)
end)
