-- Every estimator, covariance and test, none of which may gather a column.
local mayer = require "mayer"
local show = dofile "tests/mpi/show.lua"

local function with(options, more)
  local both = {}
  for key, value in pairs(options) do both[key] = value end
  for key, value in pairs(more) do both[key] = value end
  return both
end

local rates = { data = show.data "puromycin", start = { Vm = 160, gain = 0, K = 0.1 },
  model = 'rate ~ (Vm + gain * (state == "treated")) * conc / (K + conc)' }
local costs = { data = show.data "costs", start = { ak = 0.05, al = 0.25, kk = 0, kl = 0, ll = 0 },
  model = { "sk ~ ak + kk * log(pk / pm) + kl * log(pl / pm)", "sl ~ al + kl * log(pk / pm) + ll * log(pl / pm)" } }
local market = { data = show.data "kmenta", start = { a = 90, b = 0, c = 0.3, d = 50, e = 0.2, f = 0.2, g = 0.2 },
  model = { "consump ~ a + b * price + c * income", "consump - (d + e * price + f * farmPrice + g * trend)" } }
local instruments = { "income", "farmPrice", "trend" }
local trips = { data = show.data "recreation", start = { a = 0, b = 0, c = 0 },
  model = 'trips ~ exp(a + b * quality + c * (ski == "yes"))' }
local loss = { data = show.data "stackloss", model = "loss ~ a + b * air + c * water", start = { a = 0, b = 1, c = 1 } }
local euler = { data = show.data "hall", model = "beta * ewr * consrat ^ (-gamma) - 1", start = { beta = 1, gamma = 1 },
  instruments = { "lag(consrat, 1)", "lag(ewr, 1)", "lag(consrat, 2)" } }
local firms = { data = show.data "grunfeld", model = "invest ~ a + b * value + c * capital",
  start = { a = 0, b = 0, c = 0 } }
local wages = show.data "wages"
local index, zeros = mayer.linear(wages, { "education", "gender", "occupation:gender", "factor(education > 12)" })

-- The order of `pairs` differs between processes, and must not between ranks.
local cases, fits = {
  nls = rates, huber = loss, sur = costs, mvml = costs, pml = with(trips, { family = "poisson" }),
  fiml = with(market, { endogenous = { "consump", "price" } }),
  nl2sls = { data = market.data, model = market.model[1], start = { a = 0, b = 0, c = 0 }, instruments = instruments },
  nl3sls = with(market, { instruments = instruments }),
  hartley_booker = { data = show.data "wtloss", model = "weight ~ a + b * 2 ^ (-days / h)", groups = "sixth",
    start = { a = 90, b = 95, h = 120 } },
  gmm = with(euler, { vcov = { hac = 4 } }),
  mest = { data = loss.data, objective = "log(cosh(loss - a - b * air))", start = { a = -40, b = 1 } },
  mle = { data = trips.data, loglik = "trips * (a + b * quality) - exp(a + b * quality)", start = { a = 0, b = 0 } },
  qgpml = with(trips, { family = "negbin" }),
  pml2 = with(trips, { variance = "s * mean", start = { a = 0, b = 0.3, c = 0, s = 10 } }),
}, {}
local names = {}
for name, options in pairs(cases) do fits[name], names[#names + 1] = mayer[name](options), name end
table.sort(names)
for _, name in ipairs(names) do show.fit(name, fits[name]) end

show.fit("mad", mayer.huber(with(loss, { scale = "mad" })))
show.fit("cue", mayer.gmm(with(euler, { steps = "cue" })))
show.fit("levels", mayer.nls{ data = wages, model = index, response = "wage", start = zeros, vcov = "hc1" })
show.fit("clusters", mayer.nls(with(firms, { vcov = { cluster = "firm" } })))
show.fit("text clusters", mayer.nls{ data = wages, model = "wage ~ a + b * education", start = { a = 0, b = 0 },
  vcov = { cluster = "occupation" } })
for _, lags in ipairs{ 0, 3, 15 } do show.fit("hac " .. lags, fits.nls:with_vcov{ hac = lags }) end
show.fit("weights", mayer.nls(with(rates, { weights = "conc > 0.03" })))
show.fit("gaps", mayer.nls{ data = "examples/data/klein.csv", model = "C ~ a + b * P1 + c * lag(C, 9)",
  start = { a = 0, b = 0, c = 0 } })
show.fit("restricted", mayer.nls(with(rates, { restrict = "Vm = 3000 * K", upper = { gain = 30 } })))
show.fit("one rank's rows", mayer.nls(with(firms, { data = firms.data:filter("firm == 1") })))
show.fit("built", mayer.nls{ data = { x = { 1, 2, 3 }, y = { 2, 4, 7 } }, model = "y ~ b * x", start = { b = 1 } })

local listed = {}
for row = 1, #rates.data do listed[row] = 1 + row % 3 end
show.fit("listed weights", mayer.nls(with(rates, { weights = listed })))

local calls = 0
rates.data.conc:mean() -- once known, a summary serves each rank's own rows
show.fit("row by row", mayer.nls(with(rates, { response = "rate", model = function(p, r)
  calls = calls + 1
  return (p.Vm + (r.state == "treated" and p.gain or 0)) * r.conc / (p.K + r.conc) + rates.data.conc:mean()
end })))

for _, test in ipairs{ "wald", "score", "lr" } do show.values(test, mayer[test](fits.nls, "gain = 20").statistic) end
show.values("overid", mayer.overid(fits.gmm).statistic)
show.values("delta", mayer.delta(fits.nls, "Vm / K").se)
show.values("profile", table.unpack(fits.nls:confint{ method = "profile" }.K))
show.values("no data", mayer.minimize{ objective = function(p) return (p.a - 2) ^ 2 + 1 end, start = { a = 0 } }.value)
show.column("residuals", fits.nls:residuals())
show.column("predictions", fits.nls:predict(rates.data))
show.error("row number", mayer.nls, with(rates, { model = "rate ~ Vm + gain * conc + K * log(205 - rate)" }))
show.error("late row", mayer.nls, with(firms, { model = "invest ~ a + b * value + c * log(11 - firm)" }))
show.error("weight", mayer.nls, with(firms, { weights = "10 - firm" }))

-- Enough rows for the search to begin on a subsample, and nearly collinear, so that it needs the triangles.
local generator, n = mayer.random(1), 52000
local x = generator:column(n, "uniform", 100, 101)
local file <close> = show.file ""
mayer.frame{ x = x, y = 1 + x + 0.01 * x ^ 2 + generator:column(n, "normal", 0, 0.001) }:write(file.path)
show.fit("large", mayer.nls{ data = file.path, model = "y ~ a + b * x + c * x ^ 2", start = { a = 0, b = 0, c = 0 } })
