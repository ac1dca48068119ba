-- Each kind of trouble, with every estimator: the right answer, or a message that names what is at fault.
local every = require "support.every_estimator"
local mayer = require "mayer"
local support = require "support"
local near, refuses = support.near, support.refuses

local growth, start, missing = "a * exp(b * x)", { a = 1, b = 0.3 }, 0 / 0

local function changed(change, n)
  local d = every.data(n)
  for i = 1, #d.x do change(d, i) end
  return d
end

local function with_cell(column, row, value)
  local d = every.data()
  d[column][row] = value
  return d
end

local function without_rows(...)
  local d = every.data()
  for _, column in pairs(d) do
    for _, row in ipairs{ ... } do table.remove(column, row) end
  end
  return d
end

local function has_note(fit, text) assert.truthy(table.concat(fit.notes, " "):find(text, 1, true), text) end

local function set(words)
  local members = {}
  for word in words:gmatch("%S+") do members[word] = true end
  return members
end

local systems, instrumented = set "sur mvml fiml nl3sls", set "gmm nl2sls nl3sls"

for _, name in ipairs(every.names) do
  describe(name .. " in trouble", function()
    local data = every.data()
    local function fit(d, mean, from, more) return every.fit(name, d, mean, from, more) end
    local function same(got, want, scale)
      near(got.coef.b * (scale or 1), want.coef.b, 1e-6)
      near(got.se.b * (scale or 1), want.se.b, 1e-5)
    end
    local plain = fit(data, growth, start)

    it("leaves a singular Jacobian, a saddle and a plateau", function()
      local lifted = growth .. " + 0.001"
      same(fit(data, lifted, { a = 0, b = 0 }), fit(data, lifted, start))
      same(fit(data, lifted, { a = 1, b = -2000 }), fit(data, lifted, start))
      near(fit(data, "2 * exp(b^2 * x)", { b = 0 }).coef.b ^ 2, fit(data, "2 * exp(b * x)", { b = 0.3 }).coef.b)
    end)

    it("takes parameters twenty powers of ten apart", function()
      same(fit(data, "a * 1e-10 * exp(b * 1e10 * x)", { a = 1e10, b = 3e-11 }), plain, 1e10)
    end)

    it("starts from zeros where the responses are far from zero", function()
      local far = changed(function(d, i) d.y[i], d.v[i] = d.y[i] + 1e4, d.v[i] + 5e3 end)
      local tiny = name == "pml" and 1 or 0
      same(fit(far, "a + b * x", { a = tiny, b = 0 }), fit(far, "a + b * x", { a = 1e4, b = 2 }))
    end)

    it("fits data without noise, or says that they leave no variance", function()
      local function exact()
        return fit(changed(function(d, i) d.y[i] = 2 * math.exp(d.x[i] / 2) end), growth, start)
      end
      if systems[name] or name == "huber" or name == "mle" or name == "pml2" then
        refuses(exact, "without error")
      else
        near(exact().coef.b, 0.5, 1e-9)
      end
    end)

    it("names the combination that is not identified, and keeps the other standard errors", function()
      local from = { a = 1, b = 0.3, c = 0.1 }
      refuses(function() fit(data, "a + b * x + c * (2 * x + 1)", from) end, "a by +1, b by +2 and c by -1")
      refuses(function() fit(data, "a * exp(b * x + c)", from) end, "'a' and 'c' are not identified")
      local lenient = fit(data, "a * exp(b * x + c)", from, { strict = false })
      assert.is_false(lenient.converged)
      assert.is_true(lenient.se.a ~= lenient.se.a and lenient.se.c ~= lenient.se.c)
      near(lenient.se.b, plain.se.b, 1e-4)
    end)

    it("names the estimates that run to infinity", function()
      refuses(function() fit(data, "2 + a * x / (b + x)", { a = 5, b = 1 }, { lower = { b = 0 } }) end,
        "'a' and 'b' run off to infinity")
    end)

    it("starts on or beyond a bound, and reports an estimate on one", function()
      same(fit(data, growth, { a = 1, b = 0 }, { lower = { b = 0 } }), plain)
      same(fit(data, growth, { a = 1, b = -1 }, { lower = { b = 0 } }), plain)
      near(fit(data, "a * exp(sqrt(b) * x)", { a = 1, b = 0 }, { lower = { b = 0 } }).coef.b, plain.coef.b ^ 2)
      local held = fit(data, growth, start, { upper = { b = 0.4 } })
      assert.is_true(held.coef.b == 0.4 and held.se.b ~= held.se.b and held.se.a > 0)
      has_note(held, "b is on its upper bound")
    end)

    it("leaves out rows whose weight is zero or missing, and refuses a negative one", function()
      local weighted = { weights = "w" }
      local without = fit(without_rows(3), growth, start, weighted)
      local zero = fit(with_cell("w", 3, 0), growth, start, weighted)
      local gap = fit(with_cell("w", 3, missing), growth, start, weighted)
      same(zero, without)
      same(gap, without)
      assert.same({ 79, 0, 79, 1 }, { zero.n, zero.dropped, gap.n, gap.dropped })
      refuses(function() fit(with_cell("w", 3, -1), growth, start, weighted) end, "weights", "row 3")
    end)

    it("names the row and the column of an infinite value", function()
      for _, column in ipairs{ "x", "y" } do
        refuses(function() fit(with_cell(column, 3, math.huge), growth, start) end,
          "row 3", "'" .. column .. "' is infinite")
      end
    end)

    it("refuses fewer rows than parameters", function()
      local more = name == "hartley_booker" and { groups = { by = "x", count = 2 } } or nil
      refuses(function() fit(every.data(2), growth .. " + c + d * z", { a = 1, b = 0.3, c = 0, d = 0 }, more) end,
        "too few")
    end)

    it("keeps equations and clusters aligned around gaps", function()
      local gaps, clustered = with_cell("id", 3, missing), { vcov = { cluster = "id" } }
      gaps[systems[name] and "v" or "y"][9] = missing
      local got = fit(gaps, growth, start, clustered)
      assert.equal(2, got.dropped)
      same(got, fit(without_rows(9, 3), growth, start, clustered))
    end)

    it("says when clusters are too few", function()
      local function few()
        return fit(changed(function(d, i) d.id[i] = i % 2 end), growth, start, { vcov = { cluster = "id" } })
      end
      if name == "gmm" then refuses(few, "too few clusters: 2", "5 moments") else has_note(few(), "only 2 clusters") end
    end)

    if instrumented[name] then
      it("leaves out redundant instruments, and counts the rest", function()
        local lean = fit(data, growth, start, { instruments = { "x", "z", "u" } })
        local padded = fit(data, growth, start, { instruments = { "x", "z", "x + 2 * z", "u", "0 * u" } })
        same(padded, lean)
        has_note(padded, "'x + 2 * z' is redundant")
        assert.equal(mayer.overid(lean).df, mayer.overid(padded).df)
        near(mayer.overid(padded).statistic, mayer.overid(lean).statistic)
      end)
    end
  end)
end

describe("separation and zero counts", function()
  it("are found where the gradient has rounded the asymptote's slope away", function()
    local fit = mayer.mle{ data = support.data("recreation"),
      model = "trips ~ zero_inflated(logistic(g0 + g1 * quality), negbin(k, exp(a + b * quality + c * income)))",
      start = { a = 2, b = 0.1, c = -0.2, g0 = 5, g1 = -7, k = 0.7 } }
    -- A resample with no trip at a quality of 0 has no finite g0.
    local boot = mayer.bootstrap(fit, { replications = 20 })
    assert.is_true(boot.replicates.g0:max() < 10)
    for _, failure in ipairs(boot.failures) do assert.matches("no finite estimate", failure.message) end
  end)

  local data = changed(function(d, i)
    d.g = d.g or {}
    d.g[i] = i % 5 == 0 and 1 or 0
    d.y[i], d.v[i] = math.max(d.g[i], d.u[i] > 0 and 1 or 0), (1 - d.g[i]) * (i % 4)
    d.w[i] = d.x[i] > 1.4 and 1 or 0
  end)
  local index = "(a + b * x + c * g)"
  local function options(more)
    more.data, more.start = data, { a = 0, b = 0, c = 0 }
    return more
  end

  it("name the one coefficient at fault", function()
    for _, case in ipairs{
      { mayer.pml, { model = "y ~ logistic" .. index, family = "binomial" } },
      { mayer.pml, { model = "y ~ normcdf" .. index, family = "binomial" } },
      { mayer.mle, { loglik = ("y * %s - softplus%s"):format(index, index) } },
      { mayer.nls, { model = "y ~ logistic" .. index } },
      { mayer.pml, { model = "v ~ exp" .. index, family = "poisson" } },
      { mayer.qgpml, { model = "v ~ exp" .. index, family = "negbin" } },
      { mayer.gmm, { model = "v ~ exp" .. index, instruments = { "x", "g" } } },
    } do
      refuses(function() case[1](options(case[2])) end, "'c' runs off to infinity", "separation")
    end
  end)

  it("are suspected where a hand-written likelihood turns undefined", function()
    local p = ("1 / (1 + exp(-%s))"):format(index)
    local loglik = ("w * log(%s) + (1 - w) * log(1 - %s)"):format(p, p)
    refuses(function() mayer.mle(options{ loglik = loglik }) end, "separation")
  end)
end)

describe("shares that add to one", function()
  for _, digits in ipairs{ 15, 3, 2 } do
    it(("are refused when rounded to %d digits"):format(digits), function()
      local data = changed(function(d, i)
        local food, rent = 0.3 + 0.02 * d.x[i] + 0.03 * d.u[i], 0.2 + 0.03 * (d.v[i] - d.x[i])
        for share, value in pairs{ y = food, v = rent, w = 1 - food - rent } do
          d[share][i] = math.floor(value * 10 ^ digits + 0.5) / 10 ^ digits
        end
      end)
      for name, options in pairs{ sur = {}, mvml = {}, nl3sls = { instruments = { "x", "z" } },
        fiml = { endogenous = { "y", "v", "w" } }, qgpml = { family = "mvnormal" } } do
        options.data, options.model = data, { "y ~ a1 + b1 * x", "v ~ a2 + b2 * x", "w ~ a3 + b3 * x" }
        options.start = { a1 = 0, a2 = 0, a3 = 0, b1 = 0, b2 = 0, b3 = 0 }
        refuses(function() mayer[name](options) end, "Sigma is singular", "'y', 'v' and 'w'")
      end
    end)
  end

  it("are told from errors that are merely correlated", function()
    local data = changed(function(d, i) d.y[i], d.v[i] = d.x[i] + d.u[i], 5 - d.u[i] + 0.05 * d.z[i] end)
    assert.is_true(every.fit("sur", data, "a + b * x", { a = 0, b = 0 }).converged)
  end)
end)

describe("other trouble", function()
  it("names each of several combinations that are not identified", function()
    local constant = changed(function(d, i) d.x[i] = 3 end)
    refuses(function() every.fit("sur", constant, "a + b * x", start) end,
      "a by +1 and b by -0.333, or v0 by +1 and v1 by -0.333", "Remove 2")
  end)

  it("gives no standard errors of rounding error where rows and parameters are as many", function()
    for _, name in ipairs{ "nls", "mest", "pml" } do
      local fit = every.fit(name, every.data(2), growth, start)
      assert.is_true(fit.converged and fit.se.b ~= fit.se.b)
      has_note(fit, "no more rows than parameters")
    end
  end)

  it("keeps the first step where moments are zero in every row", function()
    local fit = mayer.gmm{ data = { y = { 3, 3, 3, 3 } }, moments = { "y - m", "y^2 - m^2" }, start = { m = 3 } }
    assert.equal(3, fit.coef.m)
    has_note(fit, "zero in every row")
  end)

  it("leaves out a moment that is a sum of others, under every kind of step", function()
    for _, steps in ipairs{ 2, "iterate", "cue" } do
      local function fit(...)
        return mayer.gmm{ data = every.data(), moments = { ... }, start = { m = 0, k = 0 }, steps = steps }
      end
      local lean, padded = fit("y - m", "v - k", "u * (y - m)"), fit("y - m", "v - k", "y + v - m - k", "u * (y - m)")
      has_note(padded, "Moment 3 is redundant")
      near(mayer.overid(padded).statistic, mayer.overid(lean).statistic)
      assert.equal(1, mayer.overid(padded).df)
    end
  end)

  it("says that a robust scale collapses when most rows lie on the curve", function()
    local data = changed(function(d, i) d.y[i] = 1 + d.x[i] + (i % 9 == 0 and d.u[i] or 0) end)
    for _, scale in ipairs{ "mad", "proposal2" } do
      refuses(function() every.fit("huber", data, "a + b * x", start, { scale = scale }) end, "scale collapses to zero")
    end
  end)
end)
