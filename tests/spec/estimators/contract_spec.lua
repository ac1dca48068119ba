-- All that follows a fit needs only the declared contract, and the estimators need only what their authors are offered.
local every = require "support.every_estimator"
local mayer = require "mayer"
local shell = require "support.shell"
local support = require "support"
local near, refuses = support.near, support.refuses

-- Half the mean squared error, as a plain table with the three methods that a criterion must have.
local function least_criterion(study, e)
  local F = study:gradient(e)
  return {
    expand = function(_, x)
      return { value = study:mean(e ^ 2, x) / 2, gradient = study:cross(F, { e }, x), curvature = study:cross(F, nil,
        x) }
    end,
    scores = function() return study:gradient(e, e) end,
    row_curvature = function() return { { left = F } } end,
  }
end

local function estimator_of(criterion_of)
  return mayer.estimator{ name = "own", options = { "model" }, fit = function(study)
    return study:minimize(criterion_of(study, study:equations(1).errors[1]))
  end }
end

local function with_own_metatable(study, e) return setmetatable({}, { __index = least_criterion(study, e) }) end

local least = estimator_of(least_criterion)
local built_in = estimator_of(function(study, e) return study:least_squares{ e } end)
local options = { data = every.data(), model = "y ~ a * exp(b * x)", start = { a = 1, b = 0.3 } }
local other = mayer.nl2sls(support.with(options, { instruments = { "z", "u" } }))
local doubled = { map = function(rho) return { b = 2 * rho.half } end, start = { half = 0.2 } }

local function bootstrap(method)
  return function(fit) return mayer.bootstrap(fit, { method = method, replications = 5 }).se.b end
end

-- Each gives one number of a fit.
local uses = {
  estimate = function(fit) return fit.coef.b end,
  hc1 = function(fit) return fit:with_vcov("hc1").se.b end,
  model = function(fit) return fit:with_vcov("model").se.b end,
  opg = function(fit) return fit:with_vcov("opg").se.b end,
  clusters = function(fit) return fit:with_vcov{ cluster = "id" }.se.b end,
  hac = function(fit) return fit:with_vcov{ hac = 2 }.se.b end,
  I = function(fit) return fit.I:trace() / fit.J:trace() end,
  wald = function(fit) return mayer.wald(fit, "b = 0.48").p end,
  score = function(fit) return mayer.score(fit, "b = 0.48").p end,
  lr = function(fit) return mayer.lr(fit, "b = 0.48").p end,
  restrict = function(fit) return fit:restrict("a * b = 1").se.a end,
  reparameterize = function(fit) return fit:reparameterize(doubled):influence().cook[3] end,
  profile = function(fit) return fit:confint{ method = "profile" }.b[2] end,
  delta = function(fit) return mayer.delta(fit, "a / b").se end,
  predict = function(fit) return fit:predict({ x = { 4 } }, { interval = "prediction" }).high[1] end,
  influence = function(fit) return fit:influence().d_b[3] end,
  hausman = function(fit) return mayer.hausman(other, fit).statistic end,
  breusch_pagan = function(fit) return mayer.breusch_pagan(fit).p end,
  durbin_watson = function(fit) return mayer.durbin_watson(fit).p end,
  power = function(fit) return mayer.power{ fit = fit, hypothesis = "b = 0.5", at = { b = 0.52 },
    test = "lr" }.power end,
  simulate = function(fit) return fit:simulate{ seed = 1 }.y[3] end,
  solve = function(fit) return mayer.solve(fit).y[3] end,
  ["the bootstrap of rows"] = bootstrap "rows", ["the bootstrap of residuals"] = bootstrap "residuals",
  ["the wild bootstrap"] = bootstrap "wild", ["the parametric bootstrap"] = bootstrap "parametric",
  summary = function(fit) return #tostring(fit):match("^(.-)Converged") end,
  table = function(fit) return #tostring(mayer.table{ fit }) end,
  json = function(fit) return tonumber(fit:to_json():match('"objective": *([%d.e-]+)')) end,
}

describe("the least criterion", function()
  local fit, same = least(options), built_in(options)
  for name, use in pairs(uses) do
    it("agrees with least squares in " .. name, function() near(use(fit), use(same), 1e-6) end)
  end

  it("takes the common options", function()
    for _, more in ipairs{ { multistart = 3 }, { lower = { b = 0.6 } }, { restrict = "b = 0.4" },
      { frequencies = "w" } } do
      near(least(support.with(options, more)).se.a, built_in(support.with(options, more)).se.a)
    end
    near(least(support.with(options, { by = "w" }))[2].se.b, built_in(support.with(options, { by = "w" }))[2].se.b)
  end)

  it("is refused by name where it has too little", function()
    refuses(function() mayer.overid(fit) end, "by moments")
    refuses(function() mayer.information_test(fit) end, "needs a likelihood")
    refuses(function() least(support.with(options, { model = "y ~ log(a - 2) * b" })) end, "at the start")
    refuses(function() estimator_of(function() return { expand = print } end)(options) end, "needs the method scores")
  end)
end)

describe("a copy of an estimator's file", function()
  local offered = shell.contents("docs/own-estimator.md")
  for _, name in ipairs(every.names) do
    it("runs as a script, on what the manual offers: " .. name, function()
      local source = shell.contents(("stdlib/mayer/estimators/%s.lua"):format(name))
      for module in source:gmatch('require%s*%(?"(.-)"') do
        assert(offered:find(("`%s`"):format(module:gsub("^mayer%.estimators%.parts%.", "")), 1, true), module)
      end
      assert.is_nil(source:match("study%.sample") or source:match("study%.graph") or source:match("study%.run"))
      local original = mayer[name]
      local want = every.fit(name, options.data, "a * exp(b * x)", options.start)
      finally(function() mayer[name] = original end)
      mayer[name] = assert(load(source))()
      assert.same(want.se, every.fit(name, options.data, "a * exp(b * x)", options.start).se)
    end)
  end
end)

describe("a user's estimator", function()
  it("may have a criterion of its own class", function()
    near(estimator_of(with_own_metatable)(options).se.b, least(options).se.b)
  end)

  it("may be mle under another name", function()
    local source = shell.contents("stdlib/mayer/estimators/mle.lua"):gsub('name = "mle"', 'name = "own"')
    local copied = assert(load(source))()
    near(copied{ data = options.data, model = "y ~ normal(m, s)" }.coef.m, mayer.frame(options.data).y:mean(), 1e-6)
  end)
end)
