-- Doses, changing columns, predictions and bad input.
local mayer = require "mayer"
local support = require "support"

local near, refuses, with, nan = support.near, support.refuses, support.with, 0 / 0

-- A bolus at 0 and at 4, and an infusion until 3.
local rows = { t = { 0, 1, 2, 3, 4, 5, 6, 8 }, amt = { 10, nan, 0, nan, 6, nan, nan, nan },
  rate = { 5, 5, nan, 0, 0, 0, 0, 0 }, y = { nan, 5.8, 6.6, nan, 5.1, 6.0, 4.4, 2.5 } }
local infusion = { data = rows, time = "t", ode = { x = "rate - k * x" }, initial = { x = 0 }, dose = { x = "amt" },
  model = "y ~ x / V", start = { k = 1, V = 1 } }

local function amount(t, k)
  local infused = 5 / k * (1 - math.exp(-k * math.min(t, 3))) * math.exp(-k * math.max(t - 3, 0))
  return infused + (t > 0 and 10 * math.exp(-k * t) or 0) + (t > 4 and 6 * math.exp(-k * (t - 4)) or 0)
end

describe("a model with doses and an infusion", function()
  local fit = mayer.nls(infusion)
  local k, V = fit.coef.k, fit.coef.V

  it("adds a dose after its row, and keeps a rate through a gap", function()
    assert.equal(6, fit.n)
    for i, value in ipairs(fit:predict():list()) do near(value, amount(rows.t[i], k) / V, 1e-8) end
  end)

  it("predicts between and beyond its rows through their doses, in any order", function()
    local times = { 20, 2.5, 4, 4.001, 0, 3.5 }
    for i, value in ipairs(fit:predict{ t = times }:list()) do near(value, amount(times[i], k) / V, 1e-8) end
  end)

  it("takes new doses in place of its own, or after them", function()
    near(fit:predict{ t = { 0, 2 }, amt = { 7, 0 }, rate = { 0, 0 } }[2], 7 * math.exp(-2 * k) / V, 1e-8)
    near(fit:predict{ t = { 0, 2 }, amt = { 10, 0 } }[2], amount(2, k) / V, 1e-8)
    near(fit:predict{ t = { 10, 12 }, amt = { 7, 0 } }[2], (amount(12, k) + 7 * math.exp(-2 * k)) / V, 1e-8)
  end)

  it("gives a state with its band", function()
    local band = fit:predict({ t = { 2 } }, { of = "x", interval = "confidence" })
    near(band.fit[1], amount(2, k), 1e-8)
    near(band.se[1], math.abs(amount(2, k + 1e-5) - amount(2, k - 1e-5)) / 2e-5 * fit.se.k, 1e-6)
    refuses(function() fit:predict{ of = "x", interval = "prediction" } end, "is for a response")
    refuses(function() fit:predict{ t = { -1 } } end, "origin")
  end)

  it("is solved without a fit", function()
    local solved = mayer.solve{ data = rows, time = "t", ode = infusion.ode, initial = infusion.initial,
      dose = infusion.dose, model = "y ~ x", endogenous = "y", at = { k = 0.4 } }
    near(solved.y[8], amount(8, 0.4), 1e-8)
  end)

  it("draws the jumps of a state", function()
    local state = require("mayer.fit").state(fit, "plot")
    local line = require("mayer.report.plot.panels").fit(fit, state, { of = "x", interval = "none" })[1][1]
    assert.is_true(#line.x > 200)
    for i, t in ipairs(line.x) do near(line.y[i], amount(t, k), 1e-7) end
  end)
end)

it("new rows without a unit are one, unless they repeat a time", function()
  local fit = mayer.nls(with(infusion, { data = with(rows, { id = { 1, 1, 1, 1, 1, 1, 1, 1 } }), panel = "id" }))
  local found = fit:predict{ t = { 0, nan, 2 }, amt = { 7, 0, 0 }, rate = { 0, 0, 0 } }
  near(found[3], 7 * math.exp(-2 * fit.coef.k) / fit.coef.V, 1e-8)
  assert.equal(2, found:count())
  refuses(function() fit:predict{ t = { 2, 2 }, amt = { 7, 0 }, rate = { 0, 0 } } end, "repeat a time", "'id'")
end)

it("a row of the history needs no distribution", function()
  local fit = mayer.mle(with(infusion, { model = "y ~ lognormal(log(x / V), s)", start = { k = 0.3, V = 2, s = 1 } }))
  near(fit:predict({ t = { 7 } }, { interval = "prediction" }).high[1],
    amount(7, fit.coef.k) / fit.coef.V * math.exp(1.959963985 * fit.coef.s), 1e-7)
end)

it("a start is found where none is given", function()
  local fit = mayer.nls{ data = rows, time = "t", ode = infusion.ode, initial = infusion.initial, dose = infusion.dose,
    model = infusion.model }
  near(fit.coef.k, mayer.nls(infusion).coef.k, 1e-6)
end)

it("a failed solution only shortens a step", function()
  local times, sizes = { 0, 1, 2, 3 }, {}
  for i, t in ipairs(times) do sizes[i] = 1 / (1 - 0.33 * t) end
  near(mayer.nls{ data = { t = times, y = sizes }, time = "t", ode = { x = "k * x^2" }, initial = { x = 1 },
    model = "y ~ x", start = { k = 0.01 }, multistart = false }.coef.k, 0.33, 1e-7)
end)

it("a state grows back when a column turns its rate", function()
  local solved = mayer.solve{ data = { t = { 0, 50, 100 }, drug = { 2, 0, 0 } }, time = "t",
    ode = { x = "k * x - drug * x" }, initial = { x = 1 }, model = "y ~ x", endogenous = "y", at = { k = 1 } }
  near(solved.y[3], 1, 1e-7)
end)

it("a substrate runs out, however small its half-saturation", function()
  for _, K in ipairs{ 1e-6, 1e-9, 1e-12 } do
    local grown = mayer.solve{ data = { t = { 0, 100 } }, time = "t", define = { uptake = "x * s / (K + s)" },
      ode = { s = "-uptake", x = "uptake" }, initial = { s = 1, x = 0.01 }, model = "y ~ x", endogenous = "y",
      at = { K = K } }
    near(grown.y[2], 1.01, 1e-7)
  end
end)

it("so does a drug that is still being absorbed", function()
  local left = mayer.solve{ data = { t = { 0, 10 } }, time = "t", ode = { gut = "-gut", x = "gut - x / (K + x)" },
    initial = { gut = 3, x = 0 }, model = "y ~ x", endogenous = "y", at = { K = 1e-9 } }
  near(left.y[2], 1e-9 * 3 * math.exp(-10), 1e-3)
end)

it("solve names the state that blows up, and not one that it feeds", function()
  refuses(function()
    mayer.solve{ data = { t = { 0, 0.25, 0.5 } }, time = "t", ode = { c = "k * c^2", p = "c - p" },
      initial = { c = 3, p = 0 }, model = "y ~ p", endogenous = "y", at = { k = 1 } }
  end, "row 3 (the state 'c' blows up")
end)

it("a dose that a gap in another column loses is noted", function()
  local function notes(changes)
    return table.concat(mayer.nls(with(infusion, { data = with(rows, changes), dose = { x = "amt * w" } })).notes)
  end
  local ones = { 1, 1, 1, 1, 1, 1, 1, 1 }
  assert.matches("where column 'w' is missing, as in row 5", notes{ w = { 1, 1, 1, 1, nan, 1, 1, 1 } })
  assert.matches("where column 't' is missing, as in row 5", notes{ w = ones, t = { 0, 1, 2, 3, nan, 5, 6, 8 } })
  assert.not_matches("not given", notes{ w = { 1, nan, 1, 1, 1, 1, 1, 1 } })
end)

describe("bad input is named:", function()
  for name, case in pairs{
    ["no initial value"] = { { initial = {} }, "'x' has no initial value" },
    ["a time before the origin"] = { { origin = 0.5 }, "row 1, before the origin" },
    ["a state that blows up"] = { { ode = { x = "k * x^2" } }, "'x' blows up", "row 2" },
    ["even where the model hides it"] = { { ode = { x = "k * x^2" }, model = "y ~ V * exp(-x)" }, "'x' blows up" },
    ["an infinite initial value"] = { { initial = { x = "1 / (k - 1)" } }, "initial value of 'x' is not finite" },
    ["a dose of no state"] = { { dose = { z = "amt" } }, "unknown state in dose 'z'" },
    ["a jump that moves"] = { { ode = { x = "-(t > k) * x" } }, "'x' may jump" },
    ["a state in a dose"] = { { dose = { x = "x" } }, "cannot use the state 'x'" },
    ["frequencies"] = { { frequencies = 2 }, "frequencies" },
    ["a tolerance"] = { { ode_tolerance = 0 }, "ode_tolerance" },
  } do
    it(name, function() refuses(function() mayer.nls(with(infusion, case[1])) end, table.unpack(case, 2)) end)
  end
end)
