-- Four compounds' dose-response curves in one fit: they share the plateaus, and each has its own EC50 and slope.
local mayer = require "mayer"

local plate = mayer.read((arg[0]:match(".*/") or "./") .. "data/compounds.csv")
  :filter('compound >= "C" and compound <= "F"')
  :long{ columns = { "r1", "r2", "r3" }, names = "replicate", values = "viability" }

local fit = mayer.nls{ data = plate,
  model = "viability ~ bottom + (top - bottom) / (1 + (dose / ec50[compound])^hill[compound])" }
print(fit)

-- A ratio of EC50s is the relative potency at every response only if the curves are parallel.
print(mayer.lr(fit, "hill[C] = hill[D] = hill[E] = hill[F]"))

print(mayer.lr(fit, "ec50[E] = ec50[F]"))
print(mayer.delta(fit, { "ec50[D] / ec50[C]", "ec50[E] / ec50[C]", "ec50[F] / ec50[C]" }))
