local levels = require "support.levels"
local mayer = require "mayer"
local support = require "support"

local near, refuses, with = support.near, support.refuses, support.with

describe("a parameter for each level", function()
  local d = levels.data(4, 30)
  local line = { data = d, model = "y ~ a[id] + b * x", start = { a = 0, b = 0 } }

  for label, case in pairs{
    ["least squares"] = { "nls", { model = "rate ~ Vm[id] * dose / (K[id] + dose)", start = { Vm = 5, K = 1 } } },
    ["clusters and weights"] = { "nls", with(line, { weights = "w", vcov = { cluster = "year" } }) },
    ["a restriction"] = { "nls", with(line, { restrict = "a[1] = a[2]" }) },
    ["a bound"] = { "nls", with(line, { lower = { a = 0.3 } }) },
    ["a definition"] = { "huber", with(line, { model = "y ~ m", define = { m = "a[id] + b * x" } }) },
    ["a recursion"] = { "nls", { panel = "id", model = "e", define = { e = "y - a[id] - b * lag(e)" },
      initial = { e = 0 }, start = { a = 0, b = 0 } } },
    ["a likelihood"] = { "mle", { model = "y ~ normal(a[id] + b * x, s[id])", start = { a = 0, b = 0, s = 1 } } },
    ["a system"] = { "sur", { model = { "y ~ a[id] + b * x", "rate ~ c[id] * log(dose)" },
      start = { a = 0, b = 0, c = 0 } } },
  } do
    it("is a sum of dummies, with " .. label, function()
      local options = with(case[2], { data = d })
      levels.same_fit(mayer[case[1]](options), mayer[case[1]](levels.with_dummies(options, 4)))
    end)
  end

  it("is named after its level, in order", function()
    local data = { g = { 10, -1, 0.5, 2, 10, -1, 0.5, 2 }, y = { 1, 2, 3, 4, 2, 3, 4, 5 } }
    local fit = mayer.nls{ data = data, model = "y ~ m[g]", start = { m = { [0.5] = 1, [-1] = 1, 0, 1, [10] = 1 } } }
    assert.same({ "m[-1]", "m[0.5]", "m[2]", "m[10]" }, fit.names)
    near(mayer.delta(fit, "m[0.5] - m[-1]").estimate, 1)
    assert.equal("a[s3]", mayer.nls(with(line, { model = "y ~ a[site] + b * x" })).names[3])
  end)

  it("takes a start and bounds by level", function()
    local start = { a = { s1 = 1, s2 = 2, s3 = 3, s4 = 4 }, b = 0 }
    local options = with(line, { model = "y ~ a[site] + b * x", start = start, lower = { a = { s2 = 2 } } })
    assert.equal(2, mayer.nls(options).coef["a[s2]"])
    start.a.s3 = nil
    refuses(function() mayer.nls(options) end, "'a[s3]'")
    refuses(function() mayer.nls(with(line, { start = { b = 0 } })) end, "start needs 'a'")
    refuses(function() mayer.nls(with(line, { model = "y ~ a[sitte] + b * x" })) end, "did you mean 'site'")
  end)

  it("leaves a name that start holds whole as it is", function()
    assert.same({ "a[id]", "b" }, mayer.nls(with(line, { start = { ["a[id]"] = 0, b = 0 } })).names)
  end)

  it("is shared by two columns", function()
    local games = { home = { "a", "b", "c", "a" }, away = { "b", "c", "d", "d" }, lead = { 1, 2, 3, 6 } }
    local fit = mayer.nls{ data = games, model = "lead ~ s[home] - s[away]", start = { s = 0 }, restrict = "s[d] = 0" }
    near(fit.coef["s[b]"], 5)
  end)

  it("gives the variance a parameter for each level", function()
    local fit = mayer.qgpml(with(line, { variance = "v[id]", variance_start = { v = 1 } }))
    assert.is_true(fit.variance_coef["v[4]"] > 0)
  end)

  it("needs no start, even where the levels are far apart", function()
    local random, data = mayer.random(2), { x = {}, g = {}, y = {} }
    for row = 1, 180 do
      local g, x = row % 3 + 1, row / 3
      data.g[row], data.x[row], data.y[row] = g, x, 5 * math.exp(-((x - 15 * g) / 2) ^ 2) + 0.05 * random:normal()
    end
    local fit = mayer.nls{ data = data, model = "y ~ h * exp(-((x - centre[g]) / width)^2)" }
    for g = 1, 3 do near(fit.coef.centre[g], 15 * g, 0.01) end
  end)

  it("has none for a level whose rows all drop out", function()
    local gaps = mayer.frame(d)
    gaps.y = mayer.ifelse(mayer.abs(d.id - 2), d.y, 0 / 0)
    local fit = mayer.nls(with(line, { data = gaps, lower = { a = { -9, -9 } } }))
    levels.same_fit(fit, mayer.nls(with(line, { data = d:filter("id ~= 2") })))
    assert.matches("a%[2%]", fit.notes[1])
    assert.equal(90, fit:predict():count())
    assert.same(fit.names, mayer.nls{ data = gaps, model = line.model }.names)
    refuses(function() fit:predict{ id = { 1, 2 }, x = { 0, 0 } } end, "has 2 in row 2", "did not see")
  end)

  it("names a level that runs off to infinity", function()
    local zeros = mayer.frame(d)
    zeros.count = mayer.ifelse(mayer.abs(d.id - 3), d.count, 0)
    refuses(function()
      mayer.pml{ data = zeros, family = "poisson", model = "count ~ exp(a[site] + b * x)", start = line.start }
    end, "'a[s3]'", "infinity")
  end)

  it("is bootstrapped without the levels that resamples lack", function()
    local fit = mayer.nls(line)
    assert.same(fit.names, mayer.bootstrap(fit, { replications = 10 }).names)
    local by_level = mayer.bootstrap(fit, { replications = 10, cluster = "id" })
    assert.same({ { "b" }, 0 }, { by_level.names, by_level.failed })
  end)

  it("is fitted by group, saved and loaded", function()
    local fits, path = mayer.nls(with(line, { by = "year" })), os.tmpname()
    levels.same_fit(fits[2], mayer.nls(with(line, { data = d:filter("year == 2") })))
    fits[2]:save(path)
    local loaded, rows = mayer.load(path), { id = { 4, 1 }, x = { 1, 2 } }
    os.remove(path)
    assert.same(fits[2]:predict(rows):list(), loaded:predict(rows):list())
    refuses(function() loaded:predict{ id = { 7 }, x = { 0 } } end, "did not see")
  end)

  it("follows the levels of each frame in a loop", function()
    for count = 2, 7 do assert.equal(count + 1, #mayer.nls(with(line, { data = levels.data(count, 5) })).names) end
  end)

  it("is abridged in the summary", function()
    local summary = tostring(mayer.nls(with(line, { data = levels.data(25, 4) })))
    assert.matches("a%[id%] has 25 levels", summary)
    assert.is_nil(summary:find("a[6]", 1, true))
  end)
end)

describe("a category of linear", function()
  it("loses a level in one group of by alone", function()
    local d = levels.data(4, 30)
    d.half = mayer.ifelse(mayer.max(d.x, 0), 1, 0)
    d.y = mayer.ifelse(mayer.abs(d.id - 3) + 1 - d.half, d.y, 0 / 0)
    local index, start = mayer.linear(d, { "x", "factor(id)" })
    local options = { data = d, response = "y", model = index, start = start }
    local fits = mayer.nls(with(options, { by = "half" }))
    assert.same({ 5, 4 }, { #fits[1].names, #fits[2].names })
    near(fits[2].coef.x, mayer.nls(with(options, { data = d:filter("half == 1") })).coef.x, 1e-9)
  end)

  for _, count in ipairs{ 4, 70 } do
    for _, lost in ipairs{ 1, 3 } do
      it(("has no parameter for level %d of %d, whose rows all drop out"):format(lost, count), function()
        local d = levels.data(count, 8)
        local function fit_of(data, options)
          local index, start = mayer.linear(data, { "x", "factor(id)" })
          return mayer.nls(with({ data = data, response = "y", model = index, start = start }, options or {}))
        end
        local want, gaps = fit_of(d:filter("id ~= " .. lost)), mayer.frame(d)
        gaps.y = mayer.ifelse(mayer.abs(d.id - lost), d.y, 0 / 0)
        for _, fit in ipairs{ fit_of(gaps), fit_of(d, { weights = "id ~= " .. lost }) } do
          assert.same(want.names, fit.names)
          levels.same_fit(fit, want)
          assert.matches(("no parameter id[%d]"):format(lost), table.concat(fit.notes), 1, true)
          near(fit:predict{ id = { 2 }, x = { 1 } }[1], want:predict{ id = { 2 }, x = { 1 } }[1], 1e-9)
          refuses(function() fit:predict{ id = { 2, lost }, x = { 0, 0 } } end, "in row 2", "did not see")
        end
        assert.equal(#want.names + 1, #fit_of(gaps, { restrict = "id[3] = 0" }).names)
      end)
    end
  end
end)

describe("an option of a user's estimator", function()
  local d = levels.data(4, 30)
  local own = mayer.estimator{ name = "own", options = { "model", "label", "offset" }, vcov = "model",
    fit = function(study, options)
      local e = study:equations(1).errors[1] - study:value("offset", options.offset or 0)
      return study:minimize(study:least_squares{ e })
    end }
  local line = { data = d, model = "y ~ a + b * x", start = { a = 0, b = 0 } }

  it("is no term where it only looks like one", function()
    assert.same(own(line).coef, own(with(line, { label = "b[site]" })).coef)
  end)

  it("has terms where it is read as a formula", function()
    local want = mayer.nls(with(line, { model = "y ~ a[id] + b * x" }))
    local fit = own(with(line, { model = "y ~ b * x", offset = "a[id]", label = "b[site]" }))
    assert.same(want.names, fit.names)
    near(fit.coef.a[3], want.coef.a[3], 1e-9)
    near(own(with(line, { model = "y ~ a[id] + b * x", offset = "0 * a[id]" })).coef.b, want.coef.b, 1e-9)
    near(own(with(line, { model = "y ~ b * x", offset = "a[id]", by = "id" }))[1].coef.b,
      mayer.nls(with(line, { data = d:filter("id == 1") })).coef.b, 1e-9)
  end)
end)
