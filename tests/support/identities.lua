-- The cases that the specs in spec/identities run over, and what they compare. A new estimator joins `recipes`, a new
-- covariance `covariances`, a new option `features`, and a new result `results`.
local mayer = require "mayer"
local support = require "support"

local identities = {}

-- y has the mean below at `truth`, with skewed errors whose size varies. v is a second response, id has clusters of
-- three, and cell has groups. The identities act on x and on c, and the features on d and g. The tests are of b.
identities.mean = "exp(a + b * x + c * u + d * s + g * t)"
identities.truth = { a = 1, b = 0.4, c = 0.1, d = 0.05, g = 0 }

function identities.data(random, n)
  local d = mayer.frame{ x = random:column(n, "uniform", 0, 2), u = random:column(n, "normal"),
    s = random:column(n, "normal"), t = random:column(n, "normal"), w = random:column(n, "uniform", 0.5, 3),
    f = random:column(n, "integer", 4) - 1, id = (random:column(n, "integer", n // 3)) }
  local shared = random:column(n, "gamma", 4) / 2 - 2
  d.y = mayer.exp(1 + 0.4 * d.x + 0.1 * d.u + 0.05 * d.s) + 0.2 * (1 + d.x) * shared
  d.v = 1 + d.u + 0.2 * shared + 0.3 * random:column(n, "normal")
  d.cell = 8 * mayer.floor(d.x) + 2 * mayer.sign(d.u) + mayer.sign(d.s) + mayer.sign(d.t) / 2
  return d
end

identities.instruments = { "x", "u", "s", "t", "u^2", "u * s" }

local function single(more)
  return function(mean) return support.with(more, { model = "y ~ " .. mean }) end
end

local function pair(more)
  return function(mean)
    return support.with(more, { model = { "y ~ " .. mean, "v ~ v0 + v1 * u" } }), { v0 = 0, v1 = 0 }
  end
end

-- An estimator -> function(mean), which gives its own options, and the start of any further parameters.
local recipes = {
  nls = single{}, huber = single{}, sur = pair{}, mvml = pair{}, fiml = pair{ endogenous = { "y", "v" } },
  pml = single{ family = "poisson" }, qgpml = single{ variance = "mean" }, hartley_booker = single{ groups = "cell" },
  nl2sls = single{ instruments = identities.instruments }, gmm = single{ instruments = identities.instruments },
  quantreg = single{ tau = 0.4 }, nl3sls = pair{ instruments = identities.instruments },
  mest = function(mean) return { objective = ("log(cosh(y - %s))"):format(mean) } end,
  mle = function(mean) return { model = ("y ~ normal(%s, exp(h))"):format(mean) }, { h = 0 } end,
  pml2 = function(mean) return { model = "y ~ " .. mean, variance = "exp(h) * mean" }, { h = -2 } end,
}

identities.estimators = {}
for name in pairs(recipes) do table.insert(identities.estimators, name) end
table.sort(identities.estimators)

local by_moments = { huber = true, nl2sls = true, nl3sls = true, hartley_booker = true, gmm = true }

local covariances = {
  { "model", "model" }, { "sandwich", "sandwich" }, { "hc1", "hc1" }, { "clusters", { cluster = "id" } },
  { "hac", { hac = 2 } }, { "opg", "opg", applies = function(name) return not by_moments[name]
    and name ~= "quantreg" end },
  { "two-way clusters", { cluster = { "id", "cell" } }, applies = function(name) return name == "nls"
    or name == "pml" end },
  { "hc3", "hc3", applies = function(name) return name == "nls" end },
  { "iid", "iid", applies = function(name) return name == "mvml" end },
}

local function with_gaps(column, every)
  local values = column:list()
  for row = every, #values, every do values[row] = 0 / 0 end
  return values
end

-- Each changes a case in place.
local features = {
  { "weights", function(case) case.options.weights = "w" end },
  { "frequencies", function(case) case.options.frequencies = "f" end },
  { "a restriction", function(case) case.options.restrict = { "d = g^2 + 0.04" } end },
  { "a bound", function(case) case.options.lower, case.start.g = { g = 0.05 }, 0.06 end },
  { "a panel", function(case) case.options.panel = "id" end },
  { "gaps", function(case) case.data.y, case.data.u = with_gaps(case.data.y, 17), with_gaps(case.data.u, 23) end },
}

-- A case has `estimator`, `data`, `mean`, `start` and `options`. `b` is the value that is tested, and `new` the rows
-- that are predicted.
local function new_case(estimator, vcov, random)
  local case = { estimator = estimator, data = identities.data(random, 150), mean = identities.mean,
    start = support.with(identities.truth), options = { vcov = vcov }, b = 0.38,
    new = mayer.frame{ x = { 0.5, 3 }, u = { 0, 1 }, s = { 0, -1 }, t = { 1, 0 }, w = { 1, 2 } } }
  local names = {}
  for _, feature in ipairs(features) do
    if random:uniform() < 0.5 then
      names[#names + 1] = feature[1]
      feature[2](case)
    end
  end
  return case, names[1] and table.concat(names, ", ") or "no other option"
end

-- Calls `visit(title, case, random)` for each estimator under each covariance, with half of the features, which the
-- seed picks. The variable MAYER_IDENTITY_ROUNDS asks for further rounds, with other data and features.
function identities.each_case(seed, visit)
  local number = 0
  for round = 1, tonumber(os.getenv("MAYER_IDENTITY_ROUNDS")) or 1 do
    for _, estimator in ipairs(identities.estimators) do
      for _, covariance in ipairs(covariances) do
        if not covariance.applies or covariance.applies(estimator) then
          number = number + 1
          local random = mayer.random(seed, number)
          local case, used = new_case(estimator, covariance[2], random)
          visit(("%s under %s, with %s (round %d)"):format(estimator, covariance[1], used, round), case, random)
        end
      end
    end
  end
end

-- A copy whose parts may be changed.
function identities.copy(case)
  return support.with(case, { data = mayer.frame(case.data), new = mayer.frame(case.new),
    start = support.with(case.start), options = support.with(case.options) })
end

function identities.fit(case)
  local options, start = recipes[case.estimator](case.mean)
  options = support.with(options, case.options)
  options.data, options.start = case.data, support.with(start or {}, case.start)
  return mayer[case.estimator](options)
end

local function add_bands(results, fit, case)
  for _, interval in ipairs{ "confidence", case.estimator ~= "quantreg" and "prediction" or nil } do
    local band = fit:predict(case.new, { interval = interval })
    band = band.fit and band or band[1]
    results["the " .. interval .. " band's width"] = (band.high - band.low):list()
    results["the prediction"] = band.fit:list()
  end
end

-- All that an identity must leave as it is, as numbers or lists of them. b is in units of the value that is tested.
function identities.results(case)
  local fit, hypothesis = identities.fit(case), ("b = %.17g"):format(case.b)
  local tests, influence = mayer.test(fit, hypothesis), fit:influence()
  assert(not tests.notes[1], tests.notes[1])
  local results = {
    n = fit.n, dropped = fit.dropped, b = fit.coef.b / case.b, d = fit.coef.d, ["the se of b"] = fit.se.b / case.b,
    ["the se of d"] = fit.se.d, ["b's upper end"] = fit:confint().b[2] / case.b, bic = fit.bic,
    ["the Wald test"] = tests.wald.statistic, ["the score test"] = tests.score.statistic,
    ["the LR test"] = tests.lr.statistic / tests.lr.weights[1], leverage = influence.leverage:list(),
    ["Cook's distance"] = influence.cook:list(), ["the influence on b"] = (influence.d_b / case.b):list(),
    ["the se of the mean at a point"] = mayer.delta(fit, ("a + b * %.17g"):format(case.new.x[1])).se,
  }
  if case.estimator ~= "mest" then add_bands(results, fit, case) end
  return results
end

-- Passes when two cases have the same results, each to this share of its largest entry.
function identities.agree(first, second, tolerance, left_out)
  local got, all = identities.results(second), identities.results(first)
  for _, what in ipairs(left_out or {}) do all[what] = nil end
  for what, want in pairs(all) do
    local wanted, found, size = type(want) == "table" and want or { want }, got[what], 0
    found = type(found) == "table" and found or { found }
    assert(#found == #wanted, what .. " has another length")
    for _, value in ipairs(wanted) do size = math.max(size, math.abs(value)) end
    local absolute = what:find("test$") and tolerance or 1e-9
    for k, value in ipairs(wanted) do support.near(found[k], value, 0, tolerance * size + absolute, what) end
  end
end

return identities
