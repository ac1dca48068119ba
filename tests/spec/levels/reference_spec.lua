local mayer = require "mayer"
local R = require "support.reference_levels"
local support = require "support"

local near = support.near

local function agrees(fit, names, want)
  for k, name in ipairs(names) do
    near(fit.coef[name], want[2 * k - 1], 2e-6, 0, name)
    near(fit.se[name], want[2 * k], 2e-6, 0, "the standard error of " .. name)
  end
end

describe("levels agree with R", function()
  local d = { id = {}, year = {}, x = {}, count = {}, y = {}, cluster = {} }
  for i = 1, 900 do
    local effect, x, noise = math.sin(i % 60) / 2, math.sin(i), math.cos(i * i)
    d.id[i], d.year[i], d.cluster[i], d.x[i] = i % 60 + 1, i % 7, i % 11, x
    d.count[i] = math.floor(math.exp(1.5 + effect + 0.4 * x + noise / 2))
    d.y[i] = math.exp(effect) * (x + 2) / (x + 2 + math.exp(effect ^ 2)) + noise / 50
  end

  it("for nls, with dummies and in blocks", function()
    local enzyme = mayer.nls{ data = support.data("puromycin"), model = "rate ~ Vm[state] * conc / (K[state] + conc)" }
    agrees(enzyme, { "Vm[treated]", "K[untreated]" }, R.enzyme)
    local curves = mayer.nls{ data = d, model = "y ~ Vm[id] * (x + 2) / (K[id] + x + 2)", start = { Vm = 1, K = 1 } }
    agrees(curves, { "Vm[7]", "K[60]" }, R.curves)
  end)

  it("for glm with two factors", function()
    local fit = mayer.mle{ data = d, model = "count ~ poisson(exp(a[id] + c[year] + b * x))",
      start = { a = 0, b = 0, c = 0 }, restrict = "c[0] = 0" }
    agrees(fit, { "b", "a[7]", "c[3]" }, R.counts)
    near(fit.loglik, R.counts_loglik[1], 1e-9)
    near(mayer.lr(fit, "b = 0").statistic, R.counts_lr[1], 1e-8)
    local mean = fit:predict({ id = { d.id[5] }, year = { d.year[5] }, x = { d.x[5] } }, { interval = "confidence" })
    near(mean.fit[1], R.counts_mean[1])
    near(mean.se[1], R.counts_mean[2])
    local clustered = fit:with_vcov{ cluster = "cluster" }
    near(clustered.se.b, R.counts_clustered[1])
    near(clustered.se["a[7]"], R.counts_clustered[2])
  end)
end)
