local every = require "support.every_estimator"
local json = require "mayer.saved.json"
local mayer = require "mayer"
local support = require "support"
local near, refuses = support.near, support.refuses

local SAMPLE = "tests/files/fit_version_1.json"
local path = os.tmpname()

local function contents(name)
  local file <close> = assert(io.open(name, "rb"))
  return file:read("a")
end

local function load_text(text)
  assert(io.open(path, "wb")):write(text):close()
  return mayer.load(path)
end

local function round_trip(fit)
  fit:save(path)
  return mayer.load(path)
end

local function exactly(value)
  if type(value) == "number" then return value == value and ("%a"):format(value) or "nan" end
  if type(value) ~= "table" and type(value) ~= "userdata" then return value end
  local copy = {}
  for key, entry in pairs(type(value) == "userdata" and value:list() or value) do copy[key] = exactly(entry) end
  return copy
end

-- All that a loaded fit offers, to the bit; false where the fit refuses.
local function results(fit, rows)
  local found, last = {}, fit.names[#fit.names]
  for name, ask in pairs{
    summary = tostring, table = mayer.table, json = fit.to_json, confint = fit.confint,
    wald = function() return mayer.wald(fit, ("`%s` ^ 3 = 0.3"):format(last)) end,
    delta = function() return mayer.delta(fit, ("exp(`%s`) * `%s`"):format(last, fit.names[1])) end,
    predict = function() return fit:predict(rows) end,
    confidence = function() return fit:predict(rows, { interval = "confidence" }) end,
    prediction = function() return fit:predict(rows, { interval = "prediction", level = 0.9 }) end,
  } do
    local answered, answer = pcall(ask, fit)
    found[name] = answered and exactly(answer)
  end
  return found
end

local function survives(fit, rows)
  local loaded, expected = round_trip(fit), results(fit, rows)
  assert.same(expected, results(loaded, rows))
  local first = contents(path)
  loaded:save(path)
  assert.equal(first, contents(path))
  return expected
end

local function enzyme(more)
  return mayer.nls(support.with({ data = support.data("puromycin"), start = { Vm = 160, K = 0.05, dV = 0 },
    model = 'rate ~ (Vm + dV * (state == "treated")) * conc / (K + conc)' }, more))
end
local new = { conc = { 0.3, 0 / 0, 2 }, state = { "untreated", "treated", "treated" } }

describe("a saved fit", function()
  teardown(function() os.remove(path) end)

  for _, name in ipairs(every.names) do
    it("of " .. name .. " gives what the fit gave", function()
      local fit = every.fit(name, every.data(), "a * exp(b * x)", { a = 2, b = 0.5 })
      local given = survives(fit, every.data(5, 2))
      assert.truthy(given.wald and given.delta and given.summary and (given.prediction or name:find("^m[le]")))
    end)
  end

  it("keeps levels, weights, clusters, bounds, restrictions and failure", function()
    local ones = {}
    for i = 1, 23 do ones[i] = 1 + i % 2 end
    for _, more in ipairs{
      {}, { weights = "1 / conc" }, { weights = ones }, { vcov = { cluster = "conc" } }, { vcov = { hac = 2 } },
      { upper = { dV = 10 }, lower = { K = 0.05 } }, { restrict = { "Vm = 3000 * K" } }, { sigma = 10 },
      { max_iterations = 1, multistart = false, strict = false }, { frequencies = "1 + (conc > 0.1)" },
      { model = "rate ~ Vm * conc / (K + lag(conc)) + dV" },
      { model = "rate ~ b[1] * conc / (b[2] + conc)", start = { b = { 200, 0.1 } } },
    } do
      assert.truthy(survives(enzyme(more), new).predict)
    end
    survives(enzyme():restrict("dV = Vm / 4"):with_vcov("hc1"), new)
    survives(enzyme{ by = "state", model = "rate ~ Vm * conc / (K + conc)", start = { Vm = 200, K = 0.1 } }[2], new)
  end)

  it("keeps a variance that differs by row", function()
    local trips = { data = support.data("recreation"), start = { a = 0, b = 0, c = 0 },
      model = 'trips ~ exp(a + b * quality + c * (ski == "yes"))' }
    local rows = { quality = { 1, 4 }, ski = { "yes", "no" }, income = { 2, 3 }, age = { 12, 14 }, total = { 9, 20 } }
    for _, fit in ipairs{
      mayer.pml(support.with(trips, { family = "negbin", size = "income / 3" })),
      mayer.qgpml(support.with(trips, { family = "negbin" })),
      mayer.qgpml(support.with(trips, { variance = "1 + mean^1.5" })),
      mayer.pml{ data = support.data("menarche"), model = "reached ~ total * normcdf(a + b * age)",
        start = { a = -6, b = 0.5 }, family = "binomial", trials = "total" },
    } do
      assert.truthy(survives(fit, rows).prediction)
    end
  end)

  it("keeps definitions, parameters by level, and distributions", function()
    for _, more in ipairs{
      { define = { top = 'Vm + dV * (state == "treated")', half = 0.05 },
        model = "rate ~ top * conc / (K + half + conc)" },
      { model = "rate ~ top[state] * conc / (K + conc)", start = { top = 200, K = 0.1 } },
      { model = "rate ~ b[conc]", start = { b = 100 } },
    } do
      assert.truthy(survives(enzyme(more), { conc = { 0.02, 1.1 }, state = { "untreated", "treated" } }).prediction)
    end
    local counts = mayer.mle{ data = support.data("recreation"), define = { mu = "exp(a + b * quality)" },
      model = "trips ~ poisson(mu)", start = { a = 0, b = 0 } }
    assert.truthy(survives(counts, { quality = { 1, 4 } }).prediction)
  end)

  it("keeps a function of a linear index as formulas", function()
    local wages, firms = support.data("wages"), support.data("exports")
    local function check(estimator, data, terms, options, model)
      local index, start = mayer.linear(data, terms)
      local fit = estimator(support.with(options, { data = data, start = support.with(start, options.start),
        model = function(p, r) return model(index(p, r)) end }))
      assert.truthy(survives(fit, data).prediction)
    end
    check(mayer.pml, wages, { "education", "experience^2", "occupation", "education:gender", "factor(experience > 9)" },
      { response = "wage", family = "gamma" }, function(index) return mayer.exp(index) end)
    check(mayer.mle, firms, { "age", "age^2", "sector" },
      { response = "exports", vcov = { cluster = { "firm", "year" } } },
      function(index) return mayer.dist.bernoulli(mayer.normcdf(index)) end)
    check(mayer.nls, firms, { "age^2", "factor(firm)", "factor(year)" }, { response = "exports" },
      function(index) return index end)
    assert.equal(0, mayer.load(path):predict{ age = { 1 }, firm = { 0.5 }, year = { firms.year[1] } }:count())
  end)

  it("runs recursions and differential equations from a unit's start, and never in place of the fit's rows", function()
    local d = { id = {}, t = {}, y = {} }
    for i = 1, 18 do
      d.id[i], d.t[i] = "patient " .. (i - 1) // 6, (i - 1) % 6
      d.y[i] = 5 * math.exp(-0.4 * d.t[i]) + math.sin(i) / 20
    end
    local common = { data = d, panel = "id", time = "t", model = "y ~ level", start = { a = 4, k = 0.5 } }
    for _, more in ipairs{
      { define = { level = "k * lag(level)" }, initial = { level = "a" } },
      { ode = { level = "-k * level" }, initial = { level = "a" } },
    } do
      local fit = mayer.nls(support.with(common, more))
      assert.truthy(survives(fit, { id = { "new", "new", "new" }, t = { 0, 1, 2 } }).prediction)
      assert.is_nil(contents(path):find("patient"))
      local later = { id = { "patient 1" }, t = { 6 } }
      refuses(function() mayer.load(path):predict(later) end, "needs the data", "t at most 5")
    end
  end)

  it("with random effects gives its tests", function()
    local fit = mayer.mle{ data = support.data("grunfeld"), panel = "firm", random = "u ~ normal(0, su)", points = 1,
      model = "invest ~ normal(a + b * value + u, s)", start = { a = 0, b = 0.1, s = 50, su = 50 } }
    local loaded = round_trip(fit)
    assert.same({ tostring(fit), mayer.wald(fit, "b = 0.1").p }, { tostring(loaded), mayer.wald(loaded, "b = 0.1").p })
    refuses(function() loaded:predict(support.data("grunfeld")) end, "random effects needs the data")
  end)

  it("holds no data, and says what needs them", function()
    local loaded = round_trip(enzyme{ model = "rate ~ Vm * conc / (K + conc) + dV", vcov = { cluster = "state" } })
    assert.is_nil(contents(path):find("untreated"))
    for _, attempt in ipairs{
      loaded.residuals, loaded.fitted, loaded.predict, loaded.plot, loaded.simulate, loaded.influence, mayer.bootstrap,
      function() mayer.lr(loaded, "K = 1") end, function() mayer.score(loaded, "K = 1") end,
      function() mayer.lr(enzyme(), loaded) end, function() loaded:confint{ method = "profile" } end,
      function() loaded:with_vcov("hc1") end, function() loaded:restrict("K = 1") end,
    } do
      refuses(function() attempt(loaded) end, "needs the data")
    end
  end)

  it("holds no code, and a refusal leaves the old file", function()
    local fit = enzyme()
    fit:save(path)
    local before = contents(path)
    for text, other in pairs{
      ["`model` is a function"] = enzyme{ response = "rate", start = { a = 1 }, model = function(p) return p.a end },
      ["a restriction is a function"] = fit:restrict(function(p) return p.dV end),
      reparameterize = fit:reparameterize{ map = function(p) return { K = p.k ^ 2 } end, start = { k = 0.2 } },
    } do
      refuses(function() other:save(path) end, "formulas", text)
    end
    assert.equal(before, contents(path))
    refuses(function() fit:save("no/such/folder/fit.json") end, "cannot write")
    refuses(function() fit:save() end, "name of a file")
  end)
end)

describe("the sample of version 1", function()
  local text = contents(SAMPLE)
  local unchecked = text:gsub(',%s*"checksum": "%x+"', "")
  teardown(function() os.remove(path) end)

  it("opens whole", function() -- R's nls
    local fit = mayer.load(SAMPLE)
    near(fit.coef.Vm, 166.6040969)
    near(fit.se.Vm, 5.80742965)
    assert.same({ 23, "nls", true }, { fit.n, fit.method, fit.converged })
    local fresh, band = enzyme(), fit:predict(new, { interval = "prediction" })
    near(band.high[1], fresh:predict(new, { interval = "prediction" }).high[1])
    near(mayer.wald(fit, "dV = 0").p_F, mayer.wald(fresh, "dV = 0").p_F, 1e-5)
    near(fit.aic, fresh.aic)
    assert.matches("R%-squared", tostring(fit))
  end)

  it("opens as other programs write it again", function()
    local summary = tostring(mayer.load(SAMPLE))
    for _, variant in ipairs{
      (text:gsub("\n", "\r\n")), "\239\187\191" .. text, "\255\254" .. text:gsub(".", "%0\0"), (text:gsub("\n *", "")),
      (text:gsub("Vm", "\\u0056m")), (text:gsub('"n": 23', '"n": 2.3e1')),
    } do
      assert.equal(summary, tostring(load_text(variant)))
    end
  end)

  it("is refused if it is newer, or another kind of file", function()
    refuses(function() load_text((text:gsub('"version": 1', '"version": 2'))) end, path, "version 2", "newer")
    refuses(function() load_text(enzyme():to_json()) end, "not a fit that fit:save wrote")
    refuses(function() mayer.load("examples/data/treated.csv") end, "mayer.read")
    refuses(function() load_text("") end, "empty")
    refuses(function() load_text('{"a": ' .. ("["):rep(1e5)) end, "damaged")
    refuses(function() mayer.load("no/such/fit.json") end, "no/such/fit.json")
  end)

  it("is refused wherever it is cut or changed", function()
    local summary = tostring(mayer.load(SAMPLE))
    for at = 1, #text - 2, 13 do
      refuses(function() load_text(text:sub(1, at)) end, "cut short")
      local opened, fit = pcall(load_text, text:sub(1, at - 1) .. "7" .. text:sub(at + 1))
      assert.truthy(opened and tostring(fit) == summary or not opened and fit:find("cannot load"))
    end
  end)

  it("gives no raw error, and runs nothing, when its checksum is gone and a value is wrong", function()
    refuses(function() load_text((unchecked:gsub("rate ~ ", "rate ~ os.exit(1) + "))) end, "unknown function 'os.exit'")
    local document = json.decode(unchecked, error)
    local function spoil(holder)
      for key, value in pairs(holder) do
        for _, wrong in ipairs{ "x", -1.5, {} } do
          holder[key] = wrong
          local opened, fit = pcall(load_text, json.encode(document))
          local problem = opened and select(2, pcall(mayer.table, fit)) or fit
          assert.is_nil(problem:find("[mayer]", 1, true) or problem:find("attempt to"), problem)
        end
        holder[key] = value
        if type(value) == "table" and key ~= "matrices" and key ~= 2 and key ~= 3 then spoil(value) end
      end
    end
    spoil(document)
  end)
end)
