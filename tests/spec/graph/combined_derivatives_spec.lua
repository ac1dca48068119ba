-- The constructs that reach past one row, in combination: each criterion's gradient and Hessian against differences.
local criteria = require "mayer.criteria.criterion"
local mayer = require "mayer"
local steps = require "mayer.estimation.steps"
local support = require "support"

-- Units of unequal length, in no order, with gaps in the response and in time. One is longer than a block.
local function panel_data(longest)
  local random, d = mayer.random(5), { id = {}, t = {}, x = {}, y = {}, amt = {} }
  for id = 1, 14 do
    local effect, t = 0.4 * random:normal(), 0
    for k = 1, id == 6 and longest or 1 + id % 6 do
      local row = #d.id + 1
      t = t + (row % 9 == 0 and 2 or 1)
      d.id[row], d.t[row], d.x[row], d.amt[row] = id, t, random:uniform(0.2, 2), k % 3 == 1 and 1 or 0 / 0
      d.y[row] = row % 11 == 0 and 0 / 0 or 1 + effect + 0.5 * random:normal()
    end
  end
  return mayer.frame(d):sort("x")
end

local start = { a = 0.6, b = 0.35, s = 0.8 }
local decay = { z = "-b * z * x / (1 + z^2) + a * sin(t)" }

local models = {
  ["nested totals"] = { loglik = "-(y - a * total(exp(b * x - total(s * x) / total(1))) / total(1))^2" },
  ["a total of roots"] = { loglik = "y * logsoftmax(s * root(u, u^3 + a * u - b * x, -5, 5))" },
  ["two states that feed each other"] = { loglik = "-(y - h)^2 - k^2", initial = { h = "a * x", k = "s" },
    define = { h = "a * tanh(lag(k)) + b * lag(h, 2) + x", k = "s * cos(lag(h)) + b * y" } },
  ["a root inside a recursion"] = { loglik = "-(y - h)^2", initial = { h = "s" },
    define = { h = "root(u, u + a * u^3 - b * lag(h) - x, -20, 20)" } },
  ["a total of a recursion, and a recursion on that"] = { loglik = "-(y - k)^2", initial = { h = 0, k = "a" },
    define = { h = "b * lag(h) + a * x", k = "s * tanh(lag(k)) + total(h) / total(1)" } },
  ["a loop inside a state"] = { initial = { h = "s" }, loglik = function(p, r, state)
    local h = state.h
    for _ = 1, 3 * r.x do h = p.a * math.sin(h) + p.b end
    state.h = h
    return -(r.y - h) ^ 2
  end },
  ["an integral over a unit"] = {
    loglik = "log(integral(u, exp(total(-(y - a - b * u)^2 / s) / total(1)) * normpdf(u), -inf, inf))" },
  ["errors that follow their own lag, round a differential equation"] = { loglik = "-e^2", ode = decay, origin = 0,
    initial = { z = "s", e = 0 }, dose = { z = "a * amt" }, define = { e = "y - z - b * lag(e)" } },
  ["a stiff equation"] = { loglik = "-(y - z - w)^2", origin = 0, initial = { z = "s", w = 0 }, longest = 7,
    ode = { z = "-1e5 * a * (z - w^2)", w = "b * x - s * z" } },
  ["Laplace's method"] = { model = "y ~ t(5, a * exp(u + v * x), s)", points = 1,
    random = { "u ~ normal(0, b)", "v ~ normal(a * u, 0.2)" } },
  ["quadrature over a recursion"] = { model = "y ~ normal(h, s)", random = "u ~ normal(0, b)", points = 4,
    define = { h = "a * tanh(lag(h)) + exp(u)" }, initial = { h = "u" } },
  ["Laplace's method over a differential equation"] = { model = "y ~ normal(z, s)", random = "u ~ normal(0, b)",
    points = 1, ode = { z = "x - a * exp(u) * z^2" }, initial = { z = "b" }, origin = 0, longest = 7 },
}

-- The criterion that mle would search.
local function criterion_of(options)
  local attempt = steps.attempt
  finally(function() steps.attempt = attempt end)
  steps.attempt = function(_, criterion) error({ criterion }) end
  local _, stopped = pcall(mayer.mle, options)
  return type(stopped) == "table" and stopped[1] or error(stopped)
end

describe("the gradient and the Hessian agree with differences for", function()
  for name, model in pairs(models) do
    it(name, function()
      local options = support.with(model, { data = panel_data(model.longest or 300), panel = "id", time = "t",
        start = start, ode_tolerance = model.ode and 1e-11 })
      options.longest = nil
      local criterion = criterion_of(options)
      local x, step = { start.a, start.b, start.s }, 1e-4
      local _, gradient, hessian = criteria.evaluate(criterion, "hessian", x)
      for i = 1, 3 do
        local slope, column = 0, 0 * gradient
        for move, weight in pairs{ [-2] = 1, [-1] = -8, [1] = 8, [2] = -1 } do
          local moved = { table.unpack(x) }
          moved[i] = x[i] + move * step
          local value, there = criteria.evaluate(criterion, "gradient", moved)
          slope, column = slope + weight * value / (12 * step), column + there * (weight / (12 * step))
        end
        support.near(gradient:get(i), slope, 0, 1e-6 * gradient:norm(), "slope " .. i)
        support.near((hessian:column(i) - column):norm(), 0, 0, 1e-6 * hessian:norm(), "the error in column " .. i)
      end
    end)
  end
end)
