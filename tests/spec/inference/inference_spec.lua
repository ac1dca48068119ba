-- The theory's identities, for every estimator under every covariance.
local mayer = require "mayer"
local support = require "support"
local near = support.near

local n, draws = 160, mayer.random(1977)
local data = mayer.frame{ x = draws:column(n, "uniform", 0, 2), z = draws:column(n, "normal"),
  id = draws:column(n, "integer", 20) }
data.y = mayer.exp(0.5 + 0.4 * data.x + 0.2 * data.z)
  + 0.5 * draws:column(n, "gamma", 4, 4) * (1 + data.x) - 0.5 * (1 + data.x)
data.w = 0.4 * data.x + draws:column(n, "normal")

local mean = "exp(a + b * x + c * z)"
local one, both, instruments = "y ~ " .. mean, { "y ~ " .. mean, "w ~ b * x" }, { "x", "z", "x^2", "x * z" }

local own = mayer.estimator{ name = "own", options = { "model" }, fit = function(study)
  return study:minimize(study:mean_distance{ objective = mayer.sqrt(1 + study:equations(1).errors[1] ^ 2) })
end }

local estimators = {
  { "nls", model = one }, { "nls", model = one, weights = "1 / (1 + x)" },
  { "huber", model = one }, { "huber", model = one, scale = "mad", psi = "biweight" },
  { "sur", model = both }, { "mvml", model = both }, { "fiml", model = both, endogenous = { "y", "w" } },
  { "nl2sls", model = one, instruments = instruments }, { "nl3sls", model = both, instruments = instruments },
  { "hartley_booker", model = one, groups = { by = "x + z^3", count = 8 } },
  { "gmm", model = one, instruments = instruments }, { "gmm", model = one, instruments = instruments, steps = "cue" },
  { "mest", objective = "log(cosh(y - " .. mean .. "))" }, { "mle", loglik = "y * (a + b * x + c * z) - " .. mean },
  { "pml", model = one, family = "poisson" }, { "qgpml", model = one, family = "gamma" },
  { "pml2", model = one, variance = "mean^2 / 20" }, { "own", model = one },
}
local is_moments = { huber = true, nl2sls = true, nl3sls = true, hartley_booker = true, gmm = true }

local function estimate(spec, more)
  local options = { data = data, start = { a = 0.5, b = 0.4, c = 0.2 } }
  for key, value in pairs(spec) do options[key] = value end
  for key, value in pairs(more or {}) do options[key] = value end
  options[1] = nil
  return (spec[1] == "own" and own or mayer[spec[1]])(options)
end

local function same_estimates(got, want)
  for _, name in ipairs{ "a", "b", "c" } do
    near(got.coef[name], want.coef[name], 1e-6, 1e-8, name)
    if want.se[name] == want.se[name] then near(got.se[name], want.se[name], 1e-5, 1e-9, "se of " .. name) end
  end
end

local function same_test(got, want)
  near(got.statistic, want.statistic, 1e-5, 1e-9)
  assert.equal(want.df, got.df)
end

local curve = "c = b^2"
local on_curve = { map = function(rho) return { b = rho.t, c = rho.t ^ 2 } end, start = { t = 0.4 } }

local function check_both_forms(fit)
  local restricted, mapped = fit:restrict(curve), fit:reparameterize(on_curve)
  near(restricted.coef.c, restricted.coef.b ^ 2, 1e-10)
  same_estimates(mapped, restricted)
  for _, test in ipairs{ mayer.lr, mayer.score } do
    same_test(test(fit, restricted), test(fit, curve))
    same_test(test(fit, mapped), test(fit, curve))
  end
  same_test(mayer.score(restricted), mayer.score(fit, curve))
  same_test(mayer.score(mapped), mayer.score(fit, curve))
  same_test(mayer.score(fit, "c / b = b"), mayer.score(fit, curve))
end

local function check_nesting(fit)
  local restricted, mapped, at_once = fit:restrict(curve), fit:reparameterize(on_curve),
    fit:restrict{ curve, "a = 0.5" }
  same_estimates(restricted:restrict("a = 0.5"), at_once)
  same_estimates(mapped:restrict("a = 0.5"), at_once)
  same_estimates(fit:restrict("a = 0.5"):reparameterize(on_curve), at_once)
  for _, test in ipairs{ mayer.wald, mayer.score, mayer.lr } do
    same_test(test(mapped, "a = 0.5"), test(restricted, "a = 0.5"))
    assert.equal(1, test(restricted, "a = 0.5").df)
  end
  same_test(mayer.score(restricted:restrict("a = 0.5")), mayer.score(restricted, "a = 0.5"))
  near(restricted:leverage():sum(), #fit.names - 1, 1e-7)
  near(mapped:leverage()[1], restricted:leverage()[1], 1e-5)
end

-- A hypothesis that is a hundredth of a standard error from the estimate.
local function close_to(fit) return ("b = %.17g"):format(fit.coef.b + fit.se.b / 100) end

local function check_power(fit)
  local h = close_to(fit)
  near(mayer.wald(fit, h).statistic, 1e-4, 1e-8)
  near(mayer.power{ fit = fit, hypothesis = h }.ncp, 1e-4, 1e-6)
  near(mayer.power{ fit = fit, hypothesis = h, test = "lr" }.weights[1], mayer.lr(fit, h).weights[1], 1e-6)
end

local function check_profile(fit)
  for _, value in ipairs(fit:confint{ method = "profile", names = "b" }.b) do
    local test = mayer.lr(fit, ("b = %.17g"):format(value))
    near(test.p_F or test.p, 0.05, 1e-5)
  end
end

for number, spec in ipairs(estimators) do
  describe(("%s (%d)"):format(spec[1], number), function()
    local kinds = { "model", "sandwich", "hc1", { cluster = "id" }, { hac = 2 } }
    kinds[#kinds + 1] = not is_moments[spec[1]] and "opg" or nil
    kinds[#kinds + 1] = spec[1] == "mvml" and "iid" or nil

    for _, kind in ipairs(kinds) do
      it("keeps the identities under " .. (type(kind) == "table" and next(kind) or kind), function()
        local fit = estimate(spec, { vcov = kind })
        check_both_forms(fit)
        check_nesting(fit)
        check_power(fit)
        check_profile(fit)
      end)
    end

    it("has three tests that agree near the estimate, where J is the Hessian", function()
      local fit = estimate(spec):with_vcov("sandwich", { hessian = "observed" })
      local tests = mayer.test(fit, close_to(fit))
      near(tests.lr.statistic / tests.lr.weights[1], tests.wald.statistic, 0.03)
      -- The scores D'W m_t leave out the slope of a weight that is continuously updated.
      if spec.steps ~= "cue" then near(tests.score.statistic, tests.wald.statistic, 0.03) end
    end)

    it("has multipliers that are the slope of the objective in the restriction", function()
      local fit = estimate(spec)
      local function rise(c) return mayer.lr(fit, ("c - b^2 = %.17g"):format(c)).statistic / (2 * n) end
      local restricted = fit:restrict(curve)
      local own_scale = spec[1] == "nls" and (restricted.sigma / fit.sigma) ^ 2 or 1
      near(restricted.multipliers[1] * own_scale, (rise(-1e-5) - rise(1e-5)) / 2e-5, 1e-4)
    end)

    it("keeps bounds in both forms", function()
      local fit = estimate(spec, { upper = { a = estimate(spec):restrict(curve).coef.a - 0.02 } })
      local restricted = fit:restrict(curve)
      assert.matches("a is on its upper bound", table.concat(restricted.notes))
      same_estimates(fit:reparameterize(on_curve), restricted)
      near(restricted.coef.b, fit:restrict{ curve, ("a = %.17g"):format(restricted.coef.a) }.coef.b)
      same_test(mayer.lr(fit, fit:reparameterize(on_curve)), mayer.lr(fit, curve))
      same_test(mayer.score(fit, fit:reparameterize(on_curve)), mayer.score(fit, curve))
    end)

    it("takes the option restrict, and tests it by the score alone", function()
      local fit, free = estimate(spec, { restrict = curve }), estimate(spec)
      near(fit.coef.c, fit.coef.b ^ 2, 1e-10)
      near(fit.coef.b, free:restrict(curve).coef.b, 0, free.se.b / 2)
      near(mayer.score(fit).statistic, mayer.score(free, curve).statistic, 0.35)
      if not spec.model or spec[1] == "nls" or spec[1] == "mvml" or spec[1] == "pml" then
        same_test(mayer.score(fit), mayer.score(free, curve))
        same_test(mayer.lr(free, fit), mayer.lr(free, curve))
      end
    end)

    it("is not changed by any of this", function()
      local fit = estimate(spec)
      local function summary() return tostring(fit) .. tostring(mayer.test(fit, curve)) end
      local before = summary()
      mayer.power{ fit = fit, hypothesis = curve, at = { b = 0.3 }, test = "lr" }
      fit:influence()
      if spec.model then
        fit:predict{ interval = "prediction" }
        mayer.breusch_pagan(fit, { on = "x" })
        mayer.durbin_watson(fit)
      end
      assert.equal(before, summary())
    end)
  end)
end
