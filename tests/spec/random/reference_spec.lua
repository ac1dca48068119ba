-- Fits with random effects, against lme4 and nlme. The expected values are from tests/reference/random_effects.R.
local mayer = require "mayer"
local support = require "support"

local near = support.near

local function all_near(got, want, relative)
  for k, value in ipairs(want) do near(got[k], value, relative, 0, "value " .. k) end
end

describe("correlated levels and slopes", function()
  local fit = mayer.mle{ data = support.data("panels/sleep"), panel = "subject",
    random = { "u ~ normal(0, su)", "v ~ normal(c * u, sv)" }, model = "reaction ~ normal(a + u + (b + v) * days, s)" }

  it("have lmer's estimates, from no start", function()
    all_near({ fit.loglik, fit.coef.a, fit.coef.b, fit.coef.s, fit.coef.su },
      { -875.969672, 251.405105, 10.467286, 25.5918158, 23.780565 }, 1e-6)
  end)

  it("have its modes, predictions and residuals", function()
    local effects = fit:effects()
    all_near({ effects.subject[1], effects.u[1], effects.v[1], effects.u_se[1], effects.v_se[1] },
      { 308, 2.81568222, 9.07553412, 11.8729537, 2.27107449 }, 1e-5)
    all_near(fit:predict{ subject = { 309, 1 }, days = { 12, 12 } }, { 233.235238, 377.012536 }, 1e-6)
    near(fit:predict({ subject = { 309 }, days = { 12 } }, { effects = false })[1], 377.012536)
    near(fit:residuals()[180], -5.40223956, 1e-5)
  end)

  it("have its profile", function()
    all_near(fit:confint{ method = "profile", names = "su" }.su, { 14.3815598, 37.7159963 }, 1e-4)
  end)

  it("have lme's LR statistic, with Stram and Lee's mixture", function()
    local test = mayer.lr(fit, { "sv = 0", "c = 0" })
    near(test.statistic, 42.1392985)
    near(test.p, (mayer.dist.chisq(1):sf(42.1392985) + mayer.dist.chisq(2):sf(42.1392985)) / 2, 1e-5)
  end)
end)

for points, want in pairs{
  [1] = { -1.39853208, -2.978846, 0.64226141, 0.232471812, 0.590019978 },
  [25] = { -1.39923047, -2.97870118, 0.647518477, 0.233511563, 0.59302484 },
} do
  it(("a mixed logit on %d nodes is glmer's"):format(points), function()
    local fit = mayer.mle{ data = support.data("panels/cbpp"), panel = "herd", random = "u ~ normal(0, su)",
      points = points,
      model = "cases ~ binomial(size, logistic(b[period] + u))", start = { b = 0, su = 1 } }
    all_near({ fit.coef["b[1]"], fit.coef["b[4]"], fit.coef.su, fit.se["b[1]"], fit:effects().u[1] }, want, 1e-5)
  end)
end

it("with no start, the effects tell which of two rates is which", function()
  local options = { data = support.data("panels/theophylline"), panel = "subject", random = "u ~ normal(0, su)",
    points = 1,
    define = { ka = "exp(lka + u)", ke = "exp(lke)" },
    model = "conc ~ normal(dose * ka / (exp(lV) * (ka - ke)) * (exp(-ke * t) - exp(-ka * t)), s)" }
  local best = -math.huge
  for _, start in ipairs{ { lka = 0.4, lke = -2.5, lV = -0.7 }, { lka = -2.5, lke = 0.4, lV = -3.6 } } do
    start.s, start.su = 1, 0.3
    best = math.max(best, mayer.mle(support.with(options, { start = start })).loglik)
  end
  near(mayer.mle(options).loglik, best)
end)

it("a growth curve has nlmer's likelihood", function()
  near(mayer.mle{ data = support.data("panels/orange"), panel = "tree", random = "u ~ normal(0, su)",
    model = "girth ~ normal((top + u) * logistic((age - mid) / scale), s)" }.loglik, -131.571877)
end)
