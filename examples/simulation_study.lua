-- How often the Wald, score and LR tests reject at the 5% level: where the hypothesis holds, and at a near
-- alternative, beside what mayer.power predicts. No design has the normal errors of one variance that textbooks assume.
--
--     mayer examples/simulation_study.lua [REPLICATIONS [ROWS]]
--
-- The default run is short. Loaded by `require`, the script prints nothing and returns the function `study`.
local mayer = require "mayer"

local exp = mayer.exp

-- Mean 0, variance 1 and skewness 1.
local function skewed(random, n) return (random:column(n, "gamma", 4) - 4) / 2 end

-- Each design draws n rows at the parameters p, and fits them. The hypothesis holds at `null`, and the alternative
-- is null + drift / sqrt(n).
local designs = {}

designs[1] = {
  name = "nls", hypothesis = { "a * b = 1", "c = 0" },
  null = { a = 2, b = 0.5, c = 0 }, drift = { b = 0.8, c = 2 },
  fit = function(random, n, p)
    local x, z = random:column(n, "uniform", 0, 2), random:column(n, "normal")
    local y = p.a * exp(p.b * x) + p.c * z + (0.3 + x * mayer.abs(z)) * random:column(n, "normal")
    return mayer.nls{ data = { x = x, z = z, y = y }, model = "y ~ a * exp(b * x) + c * z", start = p,
      vcov = "sandwich" }
  end,
}

designs[2] = {
  name = "huber", hypothesis = { "a * b = 1", "c = 0" },
  null = { a = 2, b = 0.5, c = 0 }, drift = { b = 0.5, c = 2 },
  fit = function(random, n, p)
    local x, z = random:column(n, "uniform", 0, 2), random:column(n, "normal")
    local y = p.a * exp(p.b * x) + p.c * z + random:column(n, "t", 3)
    return mayer.huber{ data = { x = x, z = z, y = y }, model = "y ~ a * exp(b * x) + c * z", start = p }
  end,
}

local pair = { "y1 ~ a * exp(b * x)", "y2 ~ c + d * z / (1 + z)" }

local function draw_pair(random, n, p)
  local x, z, common = random:column(n, "uniform", 0, 2), random:column(n, "exponential"), skewed(random, n)
  return { x = x, z = z, y1 = p.a * exp(p.b * x) + common,
    y2 = p.c + p.d * z / (1 + z) + 0.6 * common + 0.8 * skewed(random, n) }
end

designs[3] = {
  name = "sur", hypothesis = { "a * b = c", "d = 1" },
  null = { a = 2, b = 0.5, c = 1, d = 1 }, drift = { b = 0.7, d = 7 },
  fit = function(random, n, p) return mayer.sur{ data = draw_pair(random, n, p), model = pair, start = p } end,
}

-- Skewness ties the estimates of the mean to those of Sigma, so the hypothesis names both.
designs[4] = {
  name = "mvml", hypothesis = { "c = Sigma[2,2]", "a * b = 1" },
  null = { a = 2, b = 0.5, c = 1, d = 1 }, drift = { b = 0.4, c = 2.2 },
  also = { ["Sigma[1,1]"] = 1, ["Sigma[1,2]"] = 0.6, ["Sigma[2,2]"] = 1 },
  fit = function(random, n, p)
    return mayer.mvml{ data = draw_pair(random, n, p), model = pair, start = p, vcov = "iid" }
  end,
}

local simultaneous = { "a + log(y1) + b * x", "c + d * y1 + y2 + f * x" }

designs[5] = {
  name = "nl3sls", hypothesis = { "b * d = -0.5", "a = 0" },
  null = { a = 0, b = -1, c = 1, d = 0.5, f = 0.5 }, drift = { a = 0.5, d = 1 },
  fit = function(random, n, p)
    local common = random:column(n, "normal")
    local data = mayer.solve{ model = simultaneous, endogenous = { "y1", "y2" }, at = p,
      data = { x = random:column(n, "uniform", -2, 2) },
      errors = { 0.4 * common, 0.3 * common + 0.4 * skewed(random, n) } }
    return mayer.nl3sls{ data = data, model = simultaneous, instruments = { "x", "x^2", "x^3" }, start = p }
  end,
}

designs[6] = {
  name = "pml", hypothesis = { "a * b = 0.5", "c = 0" },
  null = { a = 1, b = 0.5, c = 0 }, drift = { b = 1.5, c = 2 },
  fit = function(random, n, p)
    local x, z = random:column(n, "uniform", -2, 2), random:column(n, "normal")
    local y = random:column(n, "negbin", 1.5, exp(p.a + p.b * x + p.c * z))
    return mayer.pml{ data = { x = x, z = z, y = y }, model = "y ~ exp(a + b * x + c * z)", family = "poisson",
      start = p }
  end,
}

local tests = { "wald", "score", "lr" }

local function rejection_rates(design, p, replications, n, seed)
  return mayer.montecarlo{ replications = replications, seed = seed, run = function(random)
    local outcome = mayer.test(design.fit(random, n, p), design.hypothesis)
    assert(not outcome.notes[1], outcome.notes[1])
    return { wald = outcome.wald.p < 0.05, score = outcome.score.p < 0.05, lr = outcome.lr.p < 0.05 }
  end }
end

-- A fit to many more rows stands for the population.
local function predicted_powers(design, p, n, seed)
  local fit, at, powers = design.fit(mayer.random(seed), 50 * n, p), {}, {}
  for name, value in pairs(design.also or {}) do at[name] = value end
  for name, value in pairs(p) do at[name] = value end
  for _, test in ipairs(tests) do
    powers[test] = mayer.power{ fit = fit, hypothesis = design.hypothesis, at = at, n = n, test = test }.power
  end
  return powers
end

-- A row for each design and test. Sizes may have more replications than powers, since a rate of 5% needs more.
local function study(replications, n, for_size)
  local rows = {}
  for k, design in ipairs(designs) do
    local near = {}
    for name, value in pairs(design.null) do near[name] = value + (design.drift[name] or 0) / math.sqrt(n) end
    local size = rejection_rates(design, design.null, for_size or replications, n, 3 * k)
    local power = rejection_rates(design, near, replications, n, 3 * k + 1)
    local predicted = predicted_powers(design, near, n, 3 * k + 2)
    for _, test in ipairs(tests) do
      rows[#rows + 1] = { estimator = design.name, test = test, size = size.mean[test], power = power.mean[test],
        predicted = predicted[test], failed = size.failed + power.failed }
    end
  end
  return rows
end

if ... == "examples.simulation_study" then return study end

local replications, n = tonumber(arg[1] or 100), tonumber(arg[2] or 500)
local function standard_error(rate) return 100 * math.sqrt(rate * (1 - rate) / replications) end

print(("%d replications of %d rows. Rates in percent; simulation error %.2f at 5 and %.2f at 50.\n"):format(
  replications, n, standard_error(0.05), standard_error(0.5)))
print("estimator  test    size   power  predicted  failed")
for _, row in ipairs(study(replications, n)) do
  print(("%-9s  %-5s  %5.2f  %6.2f  %9.2f  %6d"):format(row.estimator, row.test, 100 * row.size, 100 * row.power,
    100 * row.predicted, row.failed))
end
