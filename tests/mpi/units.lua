-- Usage: mayer units.lua FILE [write]
-- Models that tie rows together, on a file that is long enough for every rank to get some of its units.
local mayer = require "mayer"

if arg[2] then
  local random, d = mayer.random(1), { id = {}, t = {}, x = {}, y = {} }
  for id = 1, 900 do
    local effect = 0.3 * random:normal()
    for t = 1, 4 + id % 7 do
      local row = #d.id + 1
      d.id[row], d.t[row], d.x[row] = id, t, random:normal()
      d.y[row] = row % 97 == 0 and 0 / 0 or 5 * math.exp(-0.2 * t) + effect + 0.2 * random:normal()
    end
  end
  return mayer.frame(d):sort("x"):write(arg[1])
end

local function show(estimator, options)
  options.data, options.panel, options.time = mayer.read(arg[1]), "id", "t"
  local fit = mayer[estimator](options)
  local robust = fit:with_vcov("sandwich")
  for _, name in ipairs(fit.names) do print(name, fit.n, fit.panels, fit.coef[name], fit.se[name], robust.se[name]) end
end

show("nls", { model = "y ~ a + b * t + c * total(x)", start = { a = 1, b = 0, c = 0 } })
show("nls", { model = "e", define = { e = "y - a * exp(-b * t) - c * lag(e)" }, initial = { e = 0 },
  start = { a = 4, b = 0.1, c = 0 } })
show("nls", { model = "y ~ size", ode = { size = "-k * size" }, initial = { size = "a" }, origin = 0,
  start = { a = 4, k = 0.1 } })
show("mle", { model = "y ~ normal(a * exp(-k * t) + u, s)", random = "u ~ normal(0, su)",
  start = { a = 4, k = 0.1, s = 1, su = 1 } })
