-- Solutions and their derivatives, against R's deSolve and closed forms.
local mayer = require "mayer"
local parameters = require "mayer.graph.parameters"
local studies = require "mayer.model.study"
local support = require "support"

local exp, near = mayer.exp, support.near

-- A state at some times, with its derivatives in k up to an order.
local function solve(problem, order)
  local study = studies.new(mayer.frame{ t = problem.times }, parameters.layout{ "k" }, { problem.k },
    { time = "t", origin = problem.origin or 0, ode = problem.ode, initial = problem.initial })
  study:read_setting()
  local value, found = study:value("the state", problem.state or "x"), {}
  for k = 0, order do found[k], value = study:evaluate{ value }[1], study:gradient(value)[1] end
  return found
end

describe("as in deSolve,", function()
  for _, problem in ipairs(dofile("tests/spec/ode/solutions.lua")) do
    it(problem.name, function()
      local found = solve(problem, 1)
      for i, value in ipairs(problem.values) do
        near(found[0][i], value, 1e-7)
        near(found[1][i], problem.slopes[i], 1e-4) -- the reference's differences have no more digits
      end
    end)
  end
end)

local function chain(length)
  local problem = { ode = { x1 = "-k * x1" }, initial = { x1 = 1 }, state = "x" .. length, k = 1.3, times = { 0.01, 1,
    20 } }
  for i = 2, length do problem.ode["x" .. i], problem.initial["x" .. i] = ("k * (x%d - x%d)"):format(i - 1, i), 0 end
  function problem.exact(t, k) return (k * t) ^ (length - 1) * exp(-k * t - mayer.lgamma(length)) end
  return problem
end

local unix = 1.7e9
local function window(t, k) return exp(-k * t) + 10 / k * (1 - exp(-k / 2)) * exp(-k * (t - 50.5)) end
local function regrowth(t, k) return exp(k * t * (t / 2 - 20)) end

local closed_forms = {
  ["a chain of compartments that are empty at first"] = chain(12),
  ["an oscillator"] = { ode = { x = "v", v = "-k^2 * x" }, initial = { x = 1, v = 0 }, k = 1.1, times = { 1, 30 },
    exact = function(t, k) return mayer.cos(k * t) end },
  ["a steady state"] = { ode = { x = "5 - k * x" }, initial = { x = "5 / k" }, k = 1.1, times = { 1, 1e9 },
    exact = function(_, k) return 5 / k end },
  ["the way to one"] = { ode = { x = "5 - k * x" }, initial = { x = 0 }, k = 1.1, times = { 0.1, 100, 1e9 },
    exact = function(t, k) return 5 / k * (1 - exp(-k * t)) end },
  ["a stiff pair in Unix time"] = { ode = { x = "1e8 * (y - x)", y = "-k * y" }, initial = { x = 0, y = 1 }, k = 1e-5,
    origin = unix, times = { unix + 1, unix + 86400 },
    exact = function(t, k) return exp(-k * (t - unix)) * 1e8 / (1e8 - k) end },
  ["an infusion between two rows"] = { ode = { x = "10 * (t > 50) * (t < 50.5) - k * x" }, initial = { x = 1 },
    k = 0.01, times = { 100 }, exact = window },
  ["the same when stiff"] = { ode = { x = "10 * (t > 50) * (t < 50.5) - k * x", y = "1e6 * (x - y)" },
    initial = { x = 1, y = 1 }, k = 0.01, times = { 100 }, exact = window },
  ["one hour in each day"] = { ode = { x = "k^2 * (t % 24 < 1)" }, initial = { x = 0 }, k = 0.3, times = { 240 },
    exact = function(_, k) return 10 * k ^ 2 end },
  ["a short window that one comparison opens and shuts"] = { ode = { x = "k^2 * ((t - 37)^2 < 1e-4)" },
    initial = { x = 0 }, k = 0.3, times = { 100 }, exact = function(_, k) return 0.02 * k ^ 2 end },
  ["the crests of a wave"] = { ode = { x = "k^2 * (sin(t) > 0.9999)" }, initial = { x = 0 }, k = 0.3, times = { 100 },
    exact = function(_, k) return 32 * math.acos(0.9999) * k ^ 2 end },
  ["a state that grows back from 1e-22"] = { ode = { x = "k * (t - 20) * x" }, initial = { x = 1 }, k = 0.25,
    times = { 20, 41 }, exact = regrowth },
  ["the same beside a stiff state"] = { ode = { x = "k * (t - 20) * x", y = "1e6 * (t - y)" },
    initial = { x = 1, y = 1 }, k = 0.25, times = { 20, 41 }, exact = regrowth },
  ["a rate that only looks in proportion to its state"] = { ode = { x = "x * (cos(t) / x - k)" }, initial = { x = 1 },
    k = 0.5, times = { 3, 30 },
    exact = function(t, k) return exp(-k * t) + (k * math.cos(t) + math.sin(t) - k * exp(-k * t)) / (1 + k ^ 2) end },
  ["a power of a state that starts at 0"] = { ode = { c = "1", x = "c^k" }, initial = { c = 0, x = 0 }, k = 1.2,
    times = { 2 }, exact = function(t, k) return t ^ (k + 1) / (k + 1) end },
}

describe("to its second derivative,", function()
  for name, problem in pairs(closed_forms) do
    it(name, function()
      local found = solve(problem, 2)
      for i, t in ipairs(problem.times) do
        local function exact(p) return problem.exact(t, p.k) end
        local value, slopes = mayer.grad(exact){ k = problem.k }
        near(found[0][i], value, 2e-7)
        near(found[1][i], slopes.k, 2e-7)
        near(found[2][i], mayer.hessian(exact){ k = problem.k }:get(1, 1), 2e-7)
      end
    end)
  end
end)

it("predator and prey keep their invariant through troughs of 1e-24", function()
  local problem = { ode = { x = "k * x - x * y", y = "x * y - y" }, initial = { x = 60, y = 1 }, k = 1,
    times = { 200 } }
  local x, y = solve(problem, 0)[0][1], solve(support.with(problem, { state = "y" }), 0)[0][1]
  near(x - math.log(x) + y - math.log(y), 61 - math.log(60), 1e-7)
end)

it("a long series keeps its digits", function()
  local times = {}
  for i = 1, 5000 do times[i] = i / 25 end
  local found = solve({ ode = { x = "v", v = "-k^2 * x" }, initial = { x = 1, v = 0 }, k = 1, times = times }, 0)
  near(found[0][5000], math.cos(200), 1e-8)
end)
