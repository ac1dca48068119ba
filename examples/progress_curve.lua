-- An enzyme's progress curve. Michaelis and Menten's rate law integrates to an equation that gives the time for each
-- concentration, so the concentration at each time is its root.
local mayer = require "mayer"

local random, minutes = mayer.random(1), {}
for i = 1, 20 do minutes[i] = 2 * i end
local d = mayer.frame{ t = minutes }
d.substrate = 2 * mayer.lambertw(5 * mayer.exp((10 - 0.4 * d.t) / 2)) + 0.05 * random:column(#d, "normal")

local fit = mayer.nls{ data = d, start = { Km = 1, Vm = 0.3 },
  model = "substrate ~ root(s, Km * log(10 / s) + 10 - s - Vm * t, 0, 10)" }
print(fit)
