-- Expected values are from R: confint, and uniroot on profiles by lm and glm.
local mayer = require "mayer"
local support = require "support"
local near, refuses = support.near, support.refuses

local profile = { method = "profile" }

local function puromycin(more)
  local options = { data = support.data("treated"), model = "rate ~ Vm * conc / (K + conc)",
    start = { Vm = 200, K = 0.1 } }
  for key, value in pairs(more or {}) do options[key] = value end
  return mayer.nls(options)
end

local function check(ends, low, high)
  near(ends[1], low, 1e-6)
  near(ends[2], high, 1e-6)
end

describe("confint", function()
  it("uses the t distribution for least squares", function()
    local fit = mayer.nls{ data = support.data("stackloss"), start = { b = { 0, 0, 0, 0 } },
      model = "loss ~ b[1] + b[2] * air + b[3] * water + b[4] * acid" }
    check(fit:confint{ level = 0.9 }["b[2]"], 0.4810399942, 0.9502404068)
    check(fit:confint{ level = 0.9, method = "profile" }.b[2], 0.4810399942, 0.9502404068)
    assert.matches("90%% Wald intervals\n.*b%[2%] +0.48104 +0.95024", tostring(fit:confint{ level = 0.9 }))
  end)

  it("inverts the LR test, with its weight", function()
    check(puromycin():confint(profile).K, 0.04692034203, 0.08615691343)
    check(puromycin{ vcov = "sandwich" }:confint(profile).K, 0.04790038867, 0.08457273051)
    local trips = mayer.pml{ data = support.data("recreation"), model = "trips ~ exp(a + b * quality + c * income)",
      start = { a = 0, b = 0, c = 0 }, family = "poisson" }
    check(trips:confint(profile).c, -0.25626501555, -0.04188483467)
    check(trips:with_vcov("model"):confint(profile).c, -0.1802841957, -0.1122153823)
  end)

  it("moves with a change of parameters", function()
    local logged = puromycin():reparameterize{ map = function(r) return { K = mayer.exp(r.k) } end, start = { k = -3 } }
    check(logged:confint(profile).k, math.log(0.04692034203), math.log(0.08615691343))
  end)

  it("reports an end that does not exist as infinite, and does not leap a pole to find the other", function()
    local fit = mayer.nls{ data = { x = { 1, 2, 3, 4, 5, 6 }, y = { 1.1, 1.9, 3.2, 3.8, 5.1, 5.8 } },
      model = "y ~ V * x / (K + x)", start = { V = 50, K = 50 } }
    check(fit:confint(profile).K, 15.3617544, math.huge)
    assert.is_true(fit:profile("K").value:max() < 1e3 * fit.coef.K)
    local decay = mayer.nls{ data = { x = { 1, 2, 3, 4 }, y = { 0.3, -0.2, 0.3, -0.1 } }, model = "y ~ exp(b * x)",
      start = { b = -1 } }
    assert.equal(-math.huge, decay:confint(profile).b[1])
  end)

  it("sees that a profile levels off before rounding spoils it", function()
    local fit = mayer.fiml{ data = support.data("klein"), endogenous = { "C", "I", "Wp" },
      model = { "C ~ a0 + a1 * (C + I + G - T - Wp) + a2 * P1 + a3 * (Wp + Wg)",
        "I ~ b0 + b1 * (C + I + G - T - Wp) + b2 * P1 + b3 * K1", "Wp ~ c0 + c1 * (C + I + G) + c2 * X1 + c3 * A" },
      start = { a0 = 16, a1 = 0.1, a2 = 0.2, a3 = 0.8, b0 = 28, b1 = 0, b2 = 0.8, b3 = -0.2,
        c0 = 2, c1 = 0.4, c2 = 0.2, c3 = 0.2 } }
    assert.equal(math.huge, fit:confint{ method = "profile", names = "a0" }.a0[2])
  end)

  it("stops at a bound, and at the edge of the model's domain", function()
    local bounded = puromycin{ lower = { K = 0.05 } }
    check(bounded:confint(profile).K, 0.05, 0.08615691343)
    assert.equal(0.05, bounded:confint().K[1])
    local root = mayer.nls{ data = { y = { 1, -1, 2, 0 } }, model = "y ~ sqrt(v)", start = { v = 1 } }
    near(root:confint(profile).v[1], 0, 0, 1e-8)
    near(root:confint(profile).v[2], (0.5 + mayer.dist.t(3):isf(0.025) * math.sqrt(5 / 12)) ^ 2)
  end)

  it("profiles a parameter that is on its bound, which has no Wald interval", function()
    local fit = puromycin{ lower = { K = 0.07 } }
    local ends, wald = fit:confint(profile).K, fit:confint().K
    assert.equal(0.07, ends[1])
    near((puromycin{ restrict = ("K = %.17g"):format(ends[2]) }.ssr - fit.ssr) / fit.sigma ^ 2,
      mayer.dist.f(1, 10):isf(0.05))
    assert.is_true(wald[1] ~= wald[1])
  end)

  it("keeps a fit's restrictions", function()
    check(puromycin():restrict("K = 0.06"):confint(profile).K, 0.06, 0.06)
    local ends = puromycin():restrict("Vm = 3000 * K"):confint(profile)
    check(ends.Vm, 3000 * ends.K[1], 3000 * ends.K[2])
  end)

  it("says where a fit is only a local minimum", function()
    local fit = mayer.mest{ data = { y = { -9, 9 } }, objective = "(t^2 - 1)^2 + t / 4 + y * t", start = { t = 1 },
      vcov = "sandwich" }
    refuses(function() fit:confint(profile) end, "local minimum")
  end)

  it("refuses bad options", function()
    refuses(function() puromycin():confint{ method = "lr" } end, "unknown method")
    refuses(function() puromycin():confint{ level = 1 } end, "between 0 and 1")
    refuses(function() puromycin():confint{ names = "k" } end, "did you mean 'K'")
    refuses(function() puromycin():profile() end, "name of a parameter")
    refuses(function() puromycin():restrict("K = 0.06"):profile("K") end, "holds it fixed")
  end)
end)

describe("profile", function()
  it("gives the LR statistic at rising values that span the interval", function()
    local fit = puromycin{ vcov = "sandwich" }
    local curve, ends = fit:profile("Vm"), fit:confint{ method = "profile", level = 0.99 }.Vm
    assert.is_true(#curve > 20 and curve.value[1] <= ends[1] and curve.value[#curve] >= ends[2])
    for k = 2, #curve do
      assert.is_true(curve.value[k] > curve.value[k - 1] and curve.z[k] > curve.z[k - 1])
      near(curve.statistic[k], mayer.lr(fit, ("Vm = %.17g"):format(curve.value[k])).statistic, 1e-7, 1e-9)
    end
  end)
end)
