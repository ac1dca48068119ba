-- The Nile's flow as a level that drifts, seen through noise (Durbin and Koopman, 2001), with two decades left blank.
-- The function is one step of Kalman's filter, and s passes from year to year.
local mayer = require "mayer"

local nile = mayer.read((arg[0]:match(".*/") or "./") .. "data/series/nile.csv")
local flow = nile.flow:list()
for i = 1, 10 do flow[20 + i], flow[60 + i] = 0 / 0, 0 / 0 end
nile.flow = flow

local fit = mayer.mle{
  data = nile, time = "year", response = "flow",
  initial = { level = 0, P = 1e7 },
  model = function(p, r, s)
    local forecast = mayer.dist.normal(s.level, math.sqrt(s.P + p.noise))
    if not mayer.missing(r.flow) then
      local gain = s.P / (s.P + p.noise)
      s.level, s.P = s.level + gain * (r.flow - s.level), (1 - gain) * s.P
    end
    s.P = s.P + p.drift
    return forecast
  end,
  start = { noise = 10000, drift = 1000 },
}
print(fit)

print(fit:predict({ year = { 1971, 1972, 1973 } }, { interval = "prediction" }))
