-- The expected values are printed by tests/reference/effects.R.
local mayer = require "mayer"
local shell = require "support.shell"
local support = require "support"

local near, refuses = support.near, support.refuses

local firms, wages = support.data("exports"), support.data("wages")
local INDEX = 'b0 + b1 * age + b2 * age^2 + b3 * (sector == "metals") + b4 * (sector == "textiles")'
local options = { data = firms, family = "binomial", model = ("exports ~ normcdf(%s)"):format(INDEX),
  start = { b0 = 0, b1 = 0, b2 = 0, b3 = 0, b4 = 0 }, vcov = { cluster = { "firm", "year" } } }
local probit = mayer.pml(options)
local EFFECTS = { "age", "sector[metals]", "sector[textiles]" }

local function agree(got, names, wanted)
  for k, name in ipairs(names) do near(got[name], wanted[k], 1e-6, 0, name) end
end

describe("a covariance", function()
  it("is clustered in two ways as by R's sandwich, with the factors or without", function()
    agree(probit.se, probit.names, { 0.20016993, 0.0075725957, 0.00012897529, 0.13716336, 0.1628143 })
    agree(probit:with_vcov{ cluster = { "year", "firm" }, adjust = false }.se, probit.names,
      { 0.19335087, 0.0069441923, 0.00011893458, 0.13446681, 0.16001261 })
    assert.matches("clustered by firm and year (40 and 30 clusters)", tostring(probit), 1, true)
  end)

  it("gives no standard error for a variance that comes out negative", function()
    local three = probit:with_vcov{ cluster = { "firm", "year", "age" } }
    agree(three.se, { "b0", "b2", "b4" }, { 0.16901765, 4.5166216e-05, 0.1631068 })
    assert.matches("negative", table.concat(three.notes))
    for _, se in ipairs{ three.se.b1, mayer.delta(three, "2 * b1").se } do assert.is_true(se ~= se) end
  end)

  it("is clustered in two ways within each group, and is not bootstrapped as if in one", function()
    local by_sector = support.with(options, { model = "exports ~ normcdf(b0)", start = { b0 = 0 }, by = "sector" })
    local alone = support.with(by_sector, { data = firms:filter('sector == "food"') })
    alone.by = nil
    near(mayer.pml(by_sector).food.se.b0, mayer.pml(alone).se.b0, 1e-12)
    refuses(function() mayer.bootstrap{ fit = probit } end, "name one with cluster")
  end)

  it("is hc3 for least squares, with weights and after a change of parameters", function()
    local line = mayer.nls{ data = wages, model = "wage ~ a + b * education", start = { a = 0, b = 1 },
      weights = "experience + 1", vcov = "hc3" }
    agree(line.se, line.names, { 1.2326612, 0.10096547 })
    local function map(p) return { a = p.u, b = mayer.exp(p.v) } end
    agree(line:reparameterize{ map = map, start = { u = 0, v = 0 } }.se, line.names, { 1.2326612, 0.10096547 })
    refuses(function() probit:with_vcov("hc3") end, "least squares")
    refuses(function() probit:with_vcov{ hac = 2, adjust = false } end, "goes with cluster")
  end)
end)

describe("hc3 with a row of leverage 1", function()
  it("has no standard errors, whether or not that row's residual is exactly 0", function()
    for _, last in ipairs{ 9, 0.1 } do
      local d = { y = { 1.1, 2.3, 3, 4.7, last }, g = { 0, 0, 0, 0, 0.3 } }
      local fit = mayer.nls{ data = d, model = "y ~ a + b * g", vcov = "hc3" }
      assert.is_true(fit.se.b ~= fit.se.b)
      assert.matches("A row has leverage 1", tostring(fit))
    end
  end)
end)

describe("marginal effects", function()
  it("are refused where the model is undefined", function()
    local d = wages:select("wage", "education", "gender")
    d.k = mayer.floor(d.education / 7)
    local curve = mayer.nls{ data = d, model = "wage ~ a + b * log(education)" }
    refuses(function() curve:margins{ at = { education = -1 } } end, "undefined at education = -1")
    local index, start = mayer.linear(d, { "factor(k)", "k:education" })
    local fit = mayer.nls{ data = d, response = "wage", model = index, start = start }
    refuses(function() fit:margins{ at = { k = 9 } } end, "undefined at k = 9")
    refuses(function() fit:margins{ at = "means" } end, "undefined at means", "factor(k)")
    near(fit:margins{ at = "means", of = { "factor(k)", "education" } }.estimate.education,
      fit.coef["k:education"] * d.k:mean())
  end)

  it("have no standard error where they need a pair of levels that the data lack", function()
    local d = wages:filter('not (gender == "male" and occupation == "sales")')
    local index, start = mayer.linear(d, { "gender:occupation" })
    local se = mayer.nls{ data = d, response = "wage", model = index, start = start }:margins().se
    assert.is_true(se["gender[male]"] ~= se["gender[male]"] and se["occupation[worker]"] > 0)
  end)

  it("are averaged over the rows, or taken at the means", function()
    local average, central = probit:margins(), probit:margins{ at = "means" }
    assert.same(EFFECTS, average.names)
    agree(average.estimate, EFFECTS, { 0.0066291126, 0.21559459, 0.059932597 })
    agree(average.se, EFFECTS, { 0.0019762201, 0.04822641, 0.062787478 })
    agree(central.estimate, EFFECTS, { 0.0066518138, 0.21446967, 0.061080579 })
    agree(central.se, EFFECTS, { 0.0020382029, 0.048238175, 0.063796463 })
  end)

  it("at given values are those of the delta method", function()
    local got = probit:margins{ of = "age", at = { age = 10, sector = "metals" } }
    local wanted = mayer.delta(probit, "normpdf(b0 + 10 * b1 + 100 * b2 + b3) * (b1 + 20 * b2)")
    assert.same({ "age" }, got.names)
    near(got.estimate.age, wanted.estimate, 1e-12)
    near(got.high.age, wanted.high, 1e-10)
  end)

  it("are the same for a function, compiled or not, with a category of numbers", function()
    local kinds = firms.sector:list()
    for i, sector in ipairs(kinds) do kinds[i] = ({ food = 1, metals = 2, textiles = 5 })[sector] end
    firms.kind = kinds
    local index, start = mayer.linear(firms, { "age", "age^2", "factor(kind)" })
    local engines = { compiled = index,
      rowwise = function(p, r) return coroutine.wrap(index)(p, r) end }
    for engine, f in pairs(engines) do
      local fit = mayer.pml(support.with(options, { start = start, response = "exports",
        model = function(p, r) return mayer.normcdf(f(p, r)) end }))
      assert.equal(engine, fit.engine)
      agree(fit:margins().se, { "age", "kind[2]", "kind[5]" }, { 0.0019762201, 0.04822641, 0.062787478 })
    end
  end)

  it("are those of a distribution's mean, and leave a column of many levels as it is", function()
    local model = "exports ~ bernoulli(normcdf(a[sector] + b * age + c * age^2))"
    agree(mayer.mle{ data = firms, model = model }:margins().estimate, EFFECTS,
      { 0.0066291126, 0.21559459, 0.059932597 })
    local d = { id = {}, x = {}, y = {} }
    for i = 1, 303 do d.id[i], d.x[i], d.y[i] = (i - 1) // 3, i % 3, (i - 1) // 3 * (i % 3) + i % 2 end
    local fit = mayer.nls{ data = d, model = "y ~ b[id] * x", start = { b = 0 } }
    local effects, sum = fit:margins{ at = "means" }, 0
    for _, name in ipairs(fit.names) do sum = sum + fit.coef[name] end
    assert.same({ "x" }, effects.names)
    near(effects.estimate.x, sum / 101)
    refuses(function() fit:margins{ at = { id = 0.5 } } end, "level of id")
  end)

  it("of a mixed logit are averaged over its random effects, or taken at zero, as from glmer's fit", function()
    local mixed = mayer.mle{ data = firms, panel = "firm", random = "u ~ normal(0, su)", points = 25,
      model = "exports ~ bernoulli(logistic(a[sector] + b * age + u))", start = { a = 0, b = 0, su = 1 } }
    local averaged, typical = mixed:margins(), mixed:margins{ effects = false }
    agree(averaged.estimate, EFFECTS, { 0.006730635, 0.21905111, 0.069698012 })
    agree(averaged.se, EFFECTS, { 0.0013885214, 0.061845327, 0.065639731 })
    agree(typical.estimate, EFFECTS, { 0.0072613346, 0.23675306, 0.076169277 })
    agree(typical.se, EFFECTS, { 0.0014847664, 0.066470342, 0.071751424 })
    refuses(function() probit:margins{ effects = false } end, "a fit with random")
  end)

  it("need only a mean that ties no rows", function()
    local arch = mayer.pml2{ data = support.data("grunfeld"), panel = "firm", initial = { e2 = 1000 },
      define = { e2 = "(invest - b * value^2)^2" }, model = "invest ~ b * value^2", variance = "w + k * lag(e2)",
      start = { b = 3e-5, w = 1000, k = 0.5 } }
    near(arch:margins{ at = { value = 500 } }.estimate.value, 1000 * arch.coef.b, 1e-12)
  end)

  it("are refused by name", function()
    refuses(function() probit:margins{ of = "agee" } end, "did you mean 'age'")
    refuses(function() probit:margins{ at = { sector = "metal" } } end, "did you mean 'metals'")
    local tied = mayer.nls{ data = firms, panel = "firm", model = "exports ~ b * total(age)", start = { b = 0 } }
    refuses(function() tied:margins() end, "ties rows")
    refuses(function() probit:margins{ at = "mean" } end, '"means"')
    refuses(function() mayer.mle{ data = wages, loglik = "-(wage - m)^2", start = { m = 1 } }:margins() end, "a model")
  end)

  it("go into a table, from Lua and from the command", function()
    local wanted = mayer.table{ probit, probit:margins() }
    assert.matches("\nsector%[metals%] +0.2156%*%*%*.*\nEffects +average", wanted)
    assert.equal(wanted .. "\n", shell.prints{ "fit", "examples/data/exports.csv", options.model, "--method", "pml",
      "--family", "binomial", "--start", "b0=0,b1=0,b2=0,b3=0,b4=0", "--cluster", "firm,year", "--margins",
      "--table", "-" }.output)
  end)
end)
