-- Influenza in a boarding school of 763 boys: how many were in bed on each day (British Medical Journal, 4 March 1978).
-- The model is Kermack and McKendrick's, of the susceptible and the infected.
local mayer = require "mayer"

local fit = mayer.mle{
  data = (arg[0]:match(".*/") or "./") .. "data/series/influenza.csv", time = "day", origin = 0,
  define = { infections = "beta * S * I / 763" },
  ode = { S = "-infections", I = "infections - gamma * I" },
  initial = { S = "763 - first", I = "first" },
  model = "in_bed ~ negbin(size, I)",
  start = { beta = 2, gamma = 0.5, first = 1, size = 10 },
}
print(fit)
print(mayer.delta(fit, "beta / gamma")) -- the basic reproduction number

print("The boys who are still susceptible on days 7, 14 and 60:")
print(fit:predict({ day = { 7, 14, 60 } }, { of = "S", interval = "confidence" }))
