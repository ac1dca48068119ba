-- A kink that moves, in a rate or an integrand, against the closed form, whose second derivatives are plain.
local mayer = require "mayer"
local support = require "support"

local random, data = mayer.random(3), { id = {}, t = {}, y = {} }
for unit = 1, 6 do
  local knot = 2 + 0.5 * random:normal()
  for k = 1, 8 do
    local row, t = #data.t + 1, 0.6 * k + 0.01 * unit
    data.id[row], data.t[row], data.y[row] = unit, t, 1 + math.max(t - knot, 0) ^ 2 / 2 + 0.5 * random:normal()
  end
end

local function same_errors(got, wanted, relative)
  for _, name in ipairs(wanted.names) do support.near(got.se[name], wanted.se[name], relative or 2e-4, 0, name) end
end

local common = { data = data, start = { a = 1, b = 1, c = 2, s = 1 } }
local CLOSED = "y ~ normal(a + b * max(t - c, 0)^2 / 2, s)"
local by_rate = { panel = "id", time = "t", origin = 0, ode = { x = "b * max(t - c, 0)" }, initial = { x = "a" },
  model = "y ~ normal(x, s)" }

local function fit(options) return mayer.mle(support.with(common, options)) end

it("standard errors have the term of a kink in a rate", function() same_errors(fit(by_rate), fit{ model = CLOSED }) end)

it("and in an integrand", function()
  same_errors(fit{ model = "y ~ normal(a + integral(u, b * max(u - c, 0), 0, t), s)" }, fit{ model = CLOSED })
end)

it("and where a random effect moves it", function()
  local mixed = { panel = "id", random = "u ~ normal(0, su)", start = support.with(common.start, { su = 0.5 }),
    points = 13, model = "y ~ normal(a + b * max(t - c - u, 0)^2 / 2, s)" }
  local moved = support.with(support.with(mixed, by_rate), { ode = { x = "b * max(t - c - u, 0)" } })
  same_errors(fit(moved), fit(mixed), 1e-3) -- their nodes differ, and neither sum is exact
  support.refuses(function() fit(support.with(moved, { points = 1 })) end, "has a kink")
end)
