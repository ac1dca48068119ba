-- Weibull survival times in a lung cancer trial (Kalbfleisch and Prentice, 1980). Some patients outlived the study.
local mayer = require "mayer"

local fit = mayer.mle{
  data = (arg[0]:match(".*/") or "./") .. "data/veteran.csv",
  model = "time ~ weibull(shape, exp(a + b * karno))",
  censored = { right = "status == 0" },
}
print(fit)
print(mayer.lr(fit, "shape = 1"))

local patients = mayer.frame{ karno = { 30, 60, 90 } }
local days = fit:distribution(patients)
patients.median, patients.one_year = days:quantile(0.5), days:sf(365)
print(patients)
