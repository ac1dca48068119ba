local mayer = require "mayer"
local support = require "support"

local near, refuses = support.near, support.refuses

local with = support.with

local function rows_of(seed, replication, n) return mayer.random(seed, replication):sample(n, n, true) end

local kinetics = { data = support.data("treated"), model = "rate ~ Vm * conc / (K + conc)",
  start = { Vm = 200, K = 0.1 } }

describe("bootstrap of rows", function()
  local grunfeld = support.data("grunfeld")
  local line = { data = grunfeld, model = "invest ~ a + b * value", start = { a = 0, b = 0 } }

  -- tests/reference/regressions.R fits the same 250 resamples, and gives boot.ci the jackknife's influence values.
  it("agrees with R's boot", function()
    local result = mayer.bootstrap(mayer.nls(kinetics), { replications = 250, seed = 7 })
    assert.equal(0, result.failed)
    near(result.se.Vm, 6.390068465)
    near(result.bias.K, 0.00046000727, 1e-4)
    near(result.vcov:get(1, 2), 0.0492374809)
    for method, ends in pairs{
      normal = { 202.43139, 223.45285, 0.048694912, 0.078627636 },
      basic = { 204.44812, 225.34463, 0.048473693, 0.078238918 },
      percentile = { 200.02286, 220.91937, 0.050003644, 0.079768869 },
      bca = { 199.04014, 220.35263, 0.048563091, 0.077652698 },
    } do
      local got = result:confint{ level = 0.9, method = method }
      for k, value in ipairs{ got.Vm[1], got.Vm[2], got.K[1], got.K[2] } do near(value, ends[k], 1e-6, 0, method) end
    end
    assert.is_true(result:confint{ level = 0.999 }.K.extreme)
    assert.matches("250 replications, seed 7.*Vm +212.68", tostring(result))
  end)

  it("comes near R's standard errors for a Poisson fit, from 10,000 resamples of its own", function()
    local fit = mayer.pml{ data = support.data("recreation"), model = "trips ~ exp(a + b * quality)",
      family = "poisson", start = { a = 0, b = 0 } }
    local result = mayer.bootstrap{ fit = fit, replications = 1500 }
    near(result.se.a, 0.20181, 0.06)
    near(result.se.b, 0.043254, 0.06)
  end)

  it("repeats every step of every kind of estimator", function()
    local own = mayer.estimator{ name = "own", options = { "model" },
      fit = function(study) return study:minimize(study:least_squares(study:equations().errors)) end }
    local two = with(line, { model = { line.model, "capital ~ c + b * value" }, start = { a = 0, b = 0, c = 0 } })
    local z = { instruments = { "capital", "capital^2" } }
    local function restricted(options) return mayer.sur(options):restrict("a = c / 10") end
    local function mapped(options)
      return restricted(options):reparameterize{ map = function(rho) return { b = mayer.exp(rho.r) } end,
        start = { r = -2 } }
    end
    local function by_row(p, r) return p.a + p.b * tonumber(tostring(r.value)) end
    for _, case in ipairs{
      { own, line }, { mayer.huber, line }, { mayer.sur, two }, { mayer.mvml, two }, { mayer.gmm, with(line, z) },
      { mayer.nl3sls, with(two, z) }, { mayer.nls, with(line, { restrict = "a = -b", upper = { b = 0.14 } }) },
      { mayer.qgpml, with(line, { variance = "value" }) }, { mayer.hartley_booker, with(line, { groups = "firm" }) },
      { restricted, two }, { mapped, two }, { mayer.nls, with(line, { model = by_row, response = "invest" }) },
    } do
      local result = mayer.bootstrap(case[1](case[2]), { replications = 3, seed = 2 })
      for i = 1, 3 do
        local alone = case[1](with(case[2], { data = grunfeld:take(rows_of(2, i, #grunfeld)) }))
        for _, name in ipairs(alone.names) do
          near(result.replicates:column(name)[i], alone.coef[name], 1e-6, 0, name)
        end
      end
    end
  end)

  it("keeps lags and listed weights with their rows", function()
    local d = mayer.frame(grunfeld)
    d.before, d.w = d:lag("invest", 1), mayer.floor(d.capital / 10)
    local listed = mayer.nls(with(line, { model = "invest ~ a + b * lag(invest, 1)", weights = d.w:list() }))
    local named = mayer.nls(with(line, { data = d:take(listed:rows()), model = "invest ~ a + b * before",
      weights = "w" }))
    local options = { replications = 20 }
    assert.same(mayer.bootstrap(named, options).replicates.b:list(),
      mayer.bootstrap(listed, options).replicates.b:list())
  end)

  it("uses the model that was fitted, whatever became of its function", function()
    local scale = 1
    local fit = mayer.nls(with(line, { model = function(p, r) return p.a + p.b * r.value * scale end,
      response = "invest" }))
    local before = mayer.bootstrap(fit, { replications = 5 })
    scale = 2
    assert.same(before.se, mayer.bootstrap(fit, { replications = 5 }).se)
    local model = { line.model }
    fit, model[1] = mayer.nls(with(line, { model = model })), "invest ~ a + b * capital"
    refuses(function() mayer.bootstrap(fit) end, "no longer gives this fit")
  end)

  it("takes expressions, or a function of each fit", function()
    local fit = mayer.nls(kinetics):with_vcov("hc1")
    local plain = mayer.bootstrap(fit, { replications = 10 }).replicates
    near(mayer.bootstrap(fit, { replications = 10, statistic = "Vm / K" }).se["Vm / K"], (plain.Vm / plain.K):sd())
    local result = mayer.bootstrap(fit, { replications = 10, statistic = function(made) return { se = made.se.K } end })
    local fourth = mayer.nls(with(kinetics, { data = kinetics.data:take(rows_of(1, 4, 12)), vcov = "hc1" }))
    near(result.replicates.se[4], fourth.se.K)
  end)

  it("counts the replications that fail", function()
    local d = { x = { 0, 0, 0, 0, 0, 1 }, y = { 1, 2, 3, 4, 5, 9 } }
    local result = mayer.bootstrap(mayer.nls{ data = d, model = "y ~ a + b * x", start = { a = 0, b = 1 } },
      { replications = 40 })
    local lacking, reported = {}, {}
    for i = 1, 40 do lacking[#lacking + 1] = math.max(table.unpack(rows_of(1, i, 6))) < 6 and i or nil end
    for k, failure in ipairs(result.failures) do reported[k] = failure.replication end
    assert.same(lacking, reported)
    assert.equal(40 - #lacking, #result.replicates)
    assert.matches(#lacking .. " of the 40 replications failed", tostring(result))
    refuses(function() result:confint{ method = "bca" } end, "without each row in turn")
  end)

  it("refuses bad options", function()
    local fit = mayer.nls(kinetics)
    for message, options in pairs{
      ["did you mean 'wild'"] = { method = "wilde" }, ["needs cluster"] = { method = "clusters" },
      ["replications must be"] = { replications = 1 }, ["seed must be"] = { seed = 0.5 },
      ["cluster is for"] = { method = "rows", cluster = "conc" }, ["cluster has 2 rows"] = { cluster = { 1, 2 } },
      ["statistic must return"] = { statistic = function() end },
    } do
      refuses(function() mayer.bootstrap(fit, options) end, message)
    end
  end)
end)

-- In a linear model each scheme's variance has a closed form. 2,000 replications give a standard error to 1.6%.
describe("bootstrap against closed forms", function()
  local d = support.data("grunfeld")
  local line = { data = d, model = "invest ~ a + b * value", start = { a = 0, b = 0 } }
  local fit = mayer.nls(line)
  local function se(of, options) return mayer.bootstrap(of, with(options, { replications = 2000 })).se end

  it("gives the model's covariance from residuals and from normal errors", function()
    near(se(fit, { method = "residuals" }).b, fit.se.b, 0.05)
    local weighted = mayer.nls(with(line, { weights = "1 / value" }))
    near(se(weighted, { method = "residuals" }).b, weighted.se.b, 0.05)
    near(se(weighted, { method = "parametric" }).b, weighted.se.b, 0.05)
  end)

  it("gives the sandwich from wild errors, by row and by cluster", function()
    near(se(fit, { method = "wild" }).b, fit:with_vcov("sandwich").se.b, 0.05)
    near(se(fit, { method = "wild", multipliers = "mammen" }).b, fit:with_vcov("sandwich").se.b, 0.05)
    local clustered = fit:with_vcov{ cluster = "firm" }
    near(se(clustered, { method = "wild" }).b, clustered.se.b * math.sqrt(10 / 11), 0.05)
  end)

  it("gives a mean's clustered variance, and counts a cluster twice if it is drawn twice", function()
    local mean = mayer.nls{ data = d, model = "invest ~ a", start = { a = 0 }, vcov = { cluster = "firm" } }
    near(se(mean, {}).a, mean.se.a * math.sqrt(10 / 11), 0.05)
    local result = mayer.bootstrap(mean, { replications = 2, statistic = function(made) return made.se.a end })
    local firms = d:group_by("firm"):summarize{ mean = "mean(invest)" }.mean
    near(result.replicates.value[2], firms:take(rows_of(1, 2, 11)):sd() / math.sqrt(11))
  end)

  it("rebuilds an autoregression, and so finds Kendall's bias", function()
    local random, y = mayer.random(4), { 0 }
    for t = 2, 100 do y[t] = 0.5 * y[t - 1] + random:normal() end
    local auto = mayer.nls{ data = { y = y }, model = "y ~ a + rho * lag(y, 1)", start = { a = 0, rho = 0 } }
    local result = mayer.bootstrap(auto, { method = "residuals", replications = 600 })
    near(result.bias.rho, -(1 + 3 * auto.coef.rho) / 99, 0, 3 * result.se.rho / math.sqrt(600))
  end)
end)

describe("montecarlo", function()
  it("gives each replication its own stream", function()
    local result = mayer.montecarlo{ replications = 5, seed = 9, run = function(random) return random:normal() end }
    for i = 1, 5 do assert.equal(mayer.random(9, i):normal(), result.replicates.value[i]) end
  end)

  it("finds the exact size of the F test, and the variance of a mean", function()
    local result = mayer.montecarlo{ replications = 3000, run = function(random)
      local fit = mayer.nls{ data = { y = random:column(4, "normal") }, model = "y ~ a", start = { a = 0 } }
      return { fit = fit, rejects = mayer.wald(fit, "a = 0").p_F < 0.05 }
    end }
    near(result.mean.rejects, 0.05, 0, 3 * result.se.rejects)
    near(result.sd["fit[a]"], 0.5, 0.04)
  end)

  it("tells the host of its own progress, and not of the jobs inside it", function()
    local registry, told, fit = debug.getregistry(), {}, mayer.nls(kinetics)
    local before = registry["mayer.progress"]
    finally(function() registry["mayer.progress"] = before end)
    registry["mayer.progress"] = function(...) told[#told + 1] = table.concat({ ... }, " ") end
    mayer.montecarlo{ replications = 2, run = function() return mayer.bootstrap(fit, { replications = 3 }).se end }
    mayer.bootstrap(fit, { replications = 2 })
    assert.same({ "montecarlo 1 2", "montecarlo 2 2", "bootstrap 1 2", "bootstrap 2 2" }, told)
  end)

  it("counts errors, results that are not finite, and results with other names", function()
    local result = mayer.montecarlo{ replications = 6, run = function(_, i)
      if i == 1 then error("no luck") end
      return i == 3 and { a = 0 / 0 } or i == 4 and { b = 1 } or { a = i }
    end }
    assert.same({ 2, 5, 6 }, result.replicates.a:list())
    assert.matches("3 of the 6 .*1: no luck.*3: 'a' is not a finite.*4: it gave b, not a", tostring(result))
    refuses(function() mayer.montecarlo{ run = function() error("a slip") end } end, "all of the 1000", "a slip")
    refuses(function() mayer.montecarlo{} end, "needs run")
  end)
end)

describe("a bootstrap in a batch", function()
  local random, data = mayer.random(4), { x = {}, y = {}, id = {}, rare = {} }
  for i = 1, 40 do
    data.x[i], data.id[i], data.rare[i] = random:uniform(0, 2), random:sample(9, 1)[1], i <= 2 and 1 or 0
    data.y[i] = random:poisson(math.exp(2 + 0.5 * data.x[i]))
  end
  local curve = { data = data, model = "y ~ exp(a + b * x)", start = { a = 1, b = 0 } }

  -- A statistic that is a function needs each whole fit, so it runs the estimator every time.
  it("has the bits, and the failures, of one that runs the estimator", function()
    local rare = { model = "y ~ exp(a + b * x) + c * rare", start = { a = 1, b = 0, c = 0 } }
    for _, case in ipairs{
      { mayer.nls, {}, {} }, { mayer.nls, rare, {} }, { mayer.nls, { upper = { b = 0.55 } }, {} },
      { mayer.nls, { weights = "1 / (1 + x)" }, { method = "residuals" } }, { mayer.nls, {}, { method = "wild" } },
      { mayer.pml, { family = "poisson", vcov = { cluster = "id" } }, {} },
      { mayer.pml, { family = "poisson" }, { method = "parametric" } },
    } do
      local fit, options = case[1](support.with(curve, case[2])), support.with(case[3], { replications = 40 })
      local batched = mayer.bootstrap(fit, options)
      local apart = mayer.bootstrap(fit, support.with(options, { statistic = function(made) return made.coef end }))
      assert.same(apart.replicates.b:list(), batched.replicates.b:list())
      assert.same(apart.failures, batched.failures)
      assert.equal(case[2] == rare, batched.failed > 0)
      assert.same(apart:confint{ method = "bca" }.b, batched:confint{ method = "bca" }.b)
    end
  end)

  it("counts a replication whose statistic is undefined as a failure", function()
    local fit = mayer.nls(curve)
    local limit = ("%.17g"):format(fit.coef.b - 0.05)
    local below = mayer.bootstrap(fit, { replications = 60 }).replicates:filter("b < " .. limit)
    assert.is_true(#below > 0)
    assert.equal(#below, mayer.bootstrap(fit, { replications = 60, statistic = "log(b - " .. limit .. ")" }).failed)
  end)

  it("runs the estimator no more often for more replications", function()
    local runs = 0
    local counted = mayer.estimator{ name = "counted", options = { "model" }, one_search = true, fit = function(study)
      runs = runs + 1
      return study:minimize(study:least_squares(study:equations().errors))
    end }
    local fit = counted(curve)
    for _, options in ipairs{ {}, { cluster = "id" }, { method = "residuals", statistic = "a / b" } } do
      runs = 0
      assert.equal(200, #mayer.bootstrap(fit, support.with(options, { replications = 200 })).replicates)
      assert.is_true(runs < 6, runs)
    end
  end)
end)
