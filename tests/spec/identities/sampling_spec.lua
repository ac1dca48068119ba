-- Power and each bootstrap against simulated samples, for every estimator. Bounds are 3.3 simulation errors.
local identities = require "support.identities"
local mayer = require "mayer"
local near = require("support").near

local exp, sqrt = mayer.exp, mayer.sqrt

-- Power is asked of a large pilot sample at other parameters than the truth, so a stale variance fails. The weights
-- differ twentyfold, so a bootstrap that ignores them fails.
local pilot, truth, tested = { a = 0, b = 0.1 }, { a = 1, b = 0.3 }, 0.3
local rows, pilot_rows, samples, resamples = 200, 1200, 300, 150

local options = {
  pml = { family = "gamma" }, qgpml = { variance = "mean^2" }, pml2 = { variance = "exp(h) * mean^2" },
  quantreg = { tau = 0.5, bandwidth = 0.1 }, -- the default depends on n, and so would differ in the pilot
   hartley_booker = { groups = { by = "x", count = 4 } },
}
local grows_with_mean = { pml = true, qgpml = true, pml2 = true }
local unweighted = { quantreg = true, mest = true, mle = true, mvml = true, fiml = true,
  pml2 = true } -- their weights count rows
local without_model = { mest = true }
local methods = { "rows", "clusters", "residuals", "wild", "parametric" }
local methods_taken = { mest = 2, quantreg = 3 }

local function draw(estimator, random, n, p)
  local x, u, shared = random:column(n, "uniform", 0, 2), random:column(n, "normal"), random:column(n, "normal")
  local w, mean = unweighted[estimator] and 0 * x + 1 or exp(random:column(n, "uniform", 0, 3)), exp(p.a + p.b * x)
  return { x = x, u = u, s = x ^ 2, t = random:column(n, "normal"), w = w, pair = (random:column(n, "integer", n // 2)),
    y = mean + 0.15 * (grows_with_mean[estimator] and mean or 3) * shared / sqrt(w),
    v = 1 + u + (shared + random:column(n, "normal")) / sqrt(w) }
end

local function fit_of(estimator, random, n, p)
  local case = { estimator = estimator, data = draw(estimator, random, n, p), mean = "exp(a + b * x)", start = p,
    options = require("support").with(options[estimator] or {}, { weights = not unweighted[estimator] and "w"
      or nil }) }
  return identities.fit(case)
end

-- The relative error of a standard deviation from so many normal draws.
local function error_of_sd(count) return 1 / math.sqrt(2 * count) end

local log_ratios = {}

for number, estimator in ipairs(identities.estimators) do
  describe(estimator, function()
    local simulated
    setup(function()
      simulated = mayer.montecarlo{ replications = samples, seed = number, run = function(random)
        local fit = fit_of(estimator, random, rows, truth)
        return { b = fit.coef.b, se = fit.se.b }
      end }
      assert.equal(0, simulated.failed)
    end)

    it("has the power that is predicted", function()
      -- Without a reduced form, power is for values near the estimate.
      local fit = fit_of(estimator, mayer.random(number, 0), 10 * pilot_rows, without_model[estimator] and truth
        or pilot)
      local null = tested - 2 * simulated.mean.se
      local predicted = mayer.power{ fit = fit, hypothesis = ("b = %.17g"):format(null), at = truth, n = rows }
      local z = (simulated.replicates.b - null) / simulated.replicates.se
      near(mayer.max(mayer.sign(mayer.abs(z) - 1.959964), 0):mean(), predicted.power, 0, 3.3 * 0.5 / sqrt(samples),
        "power")
      near(z:mean(), sqrt(predicted.ncp), 0, 3.3 / sqrt(samples), "the mean of z")
    end)

    for k, method in ipairs(methods) do
      if k <= (methods_taken[estimator] or #methods) then
        it(("has the estimates' spread in the bootstrap of %s"):format(method), function()
          local fit = fit_of(estimator, mayer.random(number, -k), pilot_rows, truth)
          local boot = mayer.bootstrap(fit, { method = method, replications = resamples, seed = 10 * number + k,
            cluster = method == "clusters" and "pair" or nil })
          assert.equal(0, boot.failed)
          local log_ratio = math.log(boot.se.b * sqrt(pilot_rows / rows) / simulated.sd.b)
          -- The bootstrap of a quantile converges as the fourth root of n.
          local of_sample = estimator == "quantreg" and pilot_rows ^ -0.25 or error_of_sd(pilot_rows / 3)
          local errors = { error_of_sd(samples), error_of_sd(resamples), of_sample }
          local combined = mayer.matrix(errors):norm()
          near(log_ratio, 0, 0, 3.3 * combined, "the log of the ratio")
          log_ratios[method] = log_ratios[method] or {}
          table.insert(log_ratios[method], log_ratio / combined)
        end)
      end
    end
  end)
end

it("has bootstraps that are right more exactly over all estimators together", function()
  for method, list in pairs(log_ratios) do
    near(mayer.matrix(list):sum() / sqrt(#list), 0, 0, 3.3, method)
  end
end)
