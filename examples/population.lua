-- Theophylline in the blood of 12 people after one dose by mouth (Boeckmann, Sheiner and Beal, 1994). Each has their
-- own rate of absorption and volume.
local mayer = require "mayer"

local fit = mayer.mle{
  data = (arg[0]:match(".*/") or "./") .. "data/panels/theophylline.csv", panel = "subject", time = "t",
  random = { "u ~ normal(0, su)", "v ~ normal(0, sv)" },
  define = { ka = "exp(lka + u)", V = "exp(lV + v)" },
  ode = { gut = "-ka * gut", body = "ka * gut - exp(lke) * body" },
  initial = { gut = "dose", body = 0 },
  model = "conc ~ normal(body / V, s)",
  start = { lka = 0.5, lke = -2.5, lV = -0.8, su = 0.5, sv = 0.2, s = 1 },
}
print(fit)
print(mayer.delta(fit, "log(2) / exp(lke)")) -- the half-life
print(fit:effects():slice(1, 3))

print("Subject 1 after 1, 12 and 36 hours:")
print(fit:predict({ subject = { 1, 1, 1 }, t = { 1, 12, 36 } }, { interval = "confidence" }))
print("A typical person who takes 5 mg/kg:")
print(fit:predict({ dose = { 5, 5, 5 }, t = { 1, 12, 36 } }, { interval = "confidence" }))
