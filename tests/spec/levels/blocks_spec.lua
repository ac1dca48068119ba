local levels = require "support.levels"
local mayer = require "mayer"
local support = require "support"

local near, refuses, with = support.near, support.refuses, support.with

local COUNT = 52

local function is_in_blocks(fit) return require("mayer.fit").state(fit, "wald").criterion.in_blocks == true end

local function same_matrix(got, want) near((got - want):norm(), 0, 0, 1e-6 * want:norm()) end

describe("levels in blocks", function()
  local d = levels.data(COUNT, 12)
  local line = { data = d, model = "y ~ a[id] + b * x", start = { a = 0, b = 0 } }
  local curves = { data = d, model = "rate ~ Vm[id] * dose^h / (K[id]^h + dose^h)", start = { Vm = 5, K = 2, h = 1 } }
  local counts = { data = d, family = "poisson", model = "count ~ exp(a[id] + b * x)", start = { a = 0, b = 0 } }
  local two_way = { data = d, model = "y ~ a[id] + c[year] + b * x", start = { a = 0, b = 0, c = 0 },
    restrict = "c[1] = 0" }

  local function both(estimator, options)
    local fit = mayer[estimator](options)
    assert.is_true(is_in_blocks(fit))
    return fit, mayer[estimator](levels.with_dummies(options, COUNT))
  end

  for label, case in pairs{
    ["no shared parameter"] = { "nls", with(line, { model = "y ~ a[id]", start = { a = 0 } }) },
    ["two parameters a level"] = { "nls", curves },
    ["hc1 and weights"] = { "nls", with(curves, { vcov = "hc1", weights = "w" }) },
    ["clusters across the levels"] = { "nls", with(curves, { vcov = { cluster = "year" } }) },
    ["clusters that are the levels"] = { "pml", with(counts, { vcov = { cluster = "site" } }) },
    ["clusters in two ways"] = { "nls", with(line, { vcov = { cluster = { "site", "year" } } }) },
    ["a panel"] = { "pml", with(counts, { panel = "year" }) },
    ["a Poisson sandwich"] = { "pml", counts },
    ["a gamma mean"] = { "pml", with(counts, { family = "gamma", model = "dose ~ exp(a[id] + b * x)" }) },
    ["a likelihood"] = { "mle", { data = d, model = "y ~ normal(a[id] + b * x, s[id])",
      start = { a = 0, b = 0, s = 3 } } },
    ["an objective"] = { "mest", { data = d, objective = "log(cosh(y - a[id] - b * x))", start = line.start } },
    ["a second factor"] = { "nls", two_way },
    ["a second factor and clusters"] = { "nls", with(two_way, { vcov = { cluster = "year" } }) },
    ["a curved restriction"] = { "nls", with(curves, { restrict = "K[1] * K[2] = h", vcov = "sandwich" }) },
    ["an inequality"] = { "nls", with(line, { restrict = "a[1] + b >= 3" }) },
    ["bounds"] = { "nls", with(curves, { lower = { K = 0.9 }, upper = { h = 0.99 } }) },
  } do
    it("agree with dummies, with " .. label, function()
      local fit, dummies = both(case[1], case[2])
      levels.same_fit(fit, dummies)
      near(fit.objective, dummies.objective, 1e-10)
      if fit.vcov:is_finite() then same_matrix(fit.vcov, dummies.vcov) end
      same_matrix(fit.I, dummies.I)
      if case[1] == "mest" or label == "clusters in two ways" then return end
      local rows, options = d:slice(1, 40), { interval = "confidence" }
      same_matrix(mayer.matrix(fit:predict(rows, options).high), mayer.matrix(dummies:predict(rows, options).high))
    end)
  end

  it("give a level that a restriction sets its very value, and no variance", function()
    for _, name in ipairs{ "c[1]", "c[3]", "a[1]", "a[9]" } do
      for _, vcov in ipairs{ "model", "sandwich", { cluster = "site" } } do
        local fit = mayer.pml(with(counts, { model = "count ~ exp(a[id] + c[year] + b * x)", start = two_way.start,
          restrict = name .. " = 0", vcov = vcov }))
        assert.same({ 0, 0 }, { fit.coef[name], fit.se[name] })
      end
    end
  end)

  local units = mayer.frame(d)
  units.y, units.t = mayer.ifelse(mayer.floor(d.dose / 9), 0 / 0, d.y), d.dose
  for label, options in pairs{
    ["a recursion"] = { model = "y ~ m", define = { m = "a[id] + c[year] * x + b * lag(e)", e = "y - m" },
      initial = { e = "a[id] / 10" }, start = { a = 0, b = 0, c = 0 }, vcov = "sandwich" },
    ["a total"] = { model = "y ~ a[id] + b * x / total(exp(a[id] * x / 9))", start = { a = 0, b = 1 } },
    ["a differential equation"] = { time = "t", origin = 0, ode = { z = "k * (top[id] - z)" }, initial = { z = 0 },
      model = "y ~ z", start = { k = 0.5, top = 1 }, restrict = "k = 2" },
  } do
    it("agree with dummies where each is a unit, with " .. label, function()
      local fit, dummies = both("nls", with(options, { data = units, panel = "id" }))
      levels.same_fit(fit, dummies, 1e-5)
      local rows, band = units:filter("id <= 2 and dose < 9"), { interval = "confidence" }
      near(fit:predict(rows, band).high:mean(), dummies:predict(rows, band).high:mean())
      near(fit:simulate{ seed = 1 }.y:sd(), dummies:simulate{ seed = 1 }.y:sd())
    end)
  end

  for label, case in pairs{ nls = { curves, "K[3] = K[7], h = 1" }, pml = { counts, "a[2] = 2 * b" } } do
    it("give the tests and intervals of dummies, for " .. label, function()
      local fit, dummies = both(label, case[1])
      local got, want = mayer.test(fit, case[2]), mayer.test(dummies, case[2])
      for _, name in ipairs{ "wald", "score", "lr" } do near(got[name].p, want[name].p, 1e-5, 0, name) end
      local name = fit.names[3]
      near(mayer.delta(fit, "exp(" .. name .. ")").se, mayer.delta(dummies, "exp(" .. name .. ")").se)
      local profile = { method = "profile", names = name }
      near(fit:confint(profile)[name][2], dummies:confint(profile)[name][2], 1e-5)
      near(fit.loglik, dummies.loglik, 1e-10)
      local observed = { hessian = "observed" }
      levels.same_fit(fit:with_vcov("model", observed), dummies:with_vcov("model", observed))
    end)
  end

  it("leave to a twin with dummies what they do not offer", function()
    local fit, dummies = both("nls", line)
    levels.same_fit(fit:with_vcov{ hac = 2 }, dummies:with_vcov{ hac = 2 })
    near(fit:restrict("b = 1"):leverage():max(), dummies:restrict("b = 1"):leverage():max())
    near(fit:margins{ of = "x" }.se.x, fit.se.b)
  end)

  it("are simulated and bootstrapped", function()
    local fit, dummies = both("nls", line)
    near(fit:simulate{ seed = 1 }.y:sd(), dummies:simulate{ seed = 1 }.y:sd())
    for _, method in ipairs{ "rows", "wild" } do
      local options = { replications = 4, statistic = "b", method = method }
      near(mayer.bootstrap(fit, options).se.b, mayer.bootstrap(dummies, options).se.b)
    end
  end)

  it("come back from a start that throws some of them far off", function()
    local options = { data = d, model = "rate ~ low[id] + (Vm[id] - low[id]) * logistic(log(dose) - mid[id])" }
    levels.same_fit(mayer.nls(with(options, { start = { low = 1, Vm = 1.01, mid = 3 } })),
      mayer.nls(with(options, { start = { low = 0, Vm = 10, mid = 0 } })))
  end)

  it("need no start", function()
    local model = "rate ~ Vm[id] * dose / (K[id] + dose)"
    levels.same_fit(mayer.nls{ data = d, model = model },
      mayer.nls{ data = d, model = model, start = { Vm = 9, K = 1 } })
  end)

  it("serve the categories of linear", function()
    local index, start = mayer.linear(d, { "x", "site", "factor(year)" })
    local fit = mayer.nls{ data = d, response = "y", model = index, start = start }
    assert.is_true(is_in_blocks(fit))
    local dummies = mayer.nls{ data = d, response = "y", model = index, start = start, vcov = "hc3" }:with_vcov("model")
    levels.same_fit(fit, dummies)
    local options = { interval = "prediction" }
    same_matrix(mayer.matrix(fit:predict(d, options).se), mayer.matrix(dummies:predict(d, options).se))
  end)

  describe("by the thousand", function()
    local many = levels.data(3000, 8)
    local options = with(counts, { data = many })

    it("give the slope of the conditional likelihood", function()
      local fit = mayer.pml(with(options, { panel = "id" }))
      local conditional = mayer.mest{ data = many, panel = "id", objective = "-count * logsoftmax(b * x)",
        start = { b = 0 } }
      near(fit.coef.b, conditional.coef.b, 1e-8)
      near(fit.se.b, conditional.se.b, 1e-6)
      assert.matches("3000 levels", tostring(fit))
      assert.is_nil(fit:to_json():find('"vcov"'))
    end)

    it("have the same bits on any number of threads", function()
      local script = [[
        local random, n = mayer.random(1), 100000
        local d = mayer.frame{ id = mayer.floor(500 * random:column(n, "uniform")), x = random:column(n, "normal") }
        d.y = mayer.exp(d.id / 500 + d.x) + random:column(n, "normal")
        local fit = mayer.nls{ data = d, model = "y ~ exp(a[id] + b * x)", start = { a = 0, b = 0.5 }, vcov = "hc1" }
        print(("%a %a %a"):format(fit.coef.b, fit.se.b, fit.se.a[7]))]]
      local function run(threads)
        local command = os.getenv("MAYER") or "build/mayer"
        local pipe <close> = io.popen(("MAYER_THREADS=%d %s -e '%s'"):format(threads, command, script))
        return assert(pipe:read("a"):match("^0x.*"))
      end
      assert.equal(run(1), run(3))
    end)

    it("name the levels that run off to infinity", function()
      local zeros = mayer.frame(many)
      zeros.count = mayer.ifelse(mayer.abs((many.id - 17) * (many.id - 2900)), many.count, 0)
      refuses(function() mayer.pml(with(options, { data = zeros })) end, "'a[17]' and 'a[2900]' run off to infinity")
      local fit = mayer.pml(with(options, { data = zeros, strict = false }))
      assert.is_false(fit.converged)
      near(fit.se.b, mayer.pml(with(options, { data = zeros:filter("id ~= 17 and id ~= 2900") })).se.b, 1e-5)
    end)

    it("name what is not identified", function()
      local absorbed = with(line, { data = many, model = "y ~ a[id] + b * sqrt(id)" })
      refuses(function() mayer.nls(absorbed) end, "not identified")
      refuses(function()
        mayer.nls{ data = many, model = "y ~ a[id] + c[id] * x * (id ~= 5)", start = { a = 0, c = 0 } }
      end, "'c[5]'", "not identified")
    end)

    it("pass over gaps in long columns", function()
      local long = levels.data(3000, 25)
      local whole = mayer.pml(with(options, { data = long:filter("dose < 20") }))
      long.x = mayer.ifelse(mayer.floor(long.dose / 20), 0 / 0, long.x)
      levels.same_fit(mayer.pml(with(options, { data = long })), whole)
    end)

    it("end within 1e-4 standard errors of a strict search in long columns", function()
      local long = with(options, { data = levels.data(300, 200), vcov = "model" })
      local frugal, strict = mayer.pml(long), mayer.pml(with(long, { tolerance = 1e-9 }))
      for _, name in ipairs(strict.names) do
        near(frugal.coef[name], strict.coef[name], 0, 1e-4 * strict.se[name], name)
        near(frugal.se[name], strict.se[name], 1e-4, 0, name)
      end
      assert.equal(frugal.coef["a[7]"], frugal.coef.a[7])
    end)

    it("do not claim to have converged when stopped early", function()
      refuses(function() mayer.pml(with(options, { max_iterations = 2 })) end, "did not converge in 2 iterations")
    end)

    it("refuse by name what needs every pair of them", function()
      refuses(function() mayer.pml(options):leverage() end, "leverage", "3001")
      refuses(function() mayer.pml(with(options, { vcov = { hac = 2 } })) end, "hac", "3001")
      local ahead = { id = { 7, 7 }, x = { 0, 0 } }
      local dynamic = mayer.nls(with(line, { data = many, panel = "id", model = "y ~ a[id] + b * lag(y)" }))
      refuses(function() dynamic:predict(ahead, { interval = "confidence" }) end, "many levels")
      refuses(function() mayer.huber(with(line, { data = many })) end, "nls, pml, mle and mest")
    end)
  end)
end)
