-- New cases of pleuropneumonia in 15 herds of cattle, over four periods (Lesnoff and others, 2004): a mixed logit.
local mayer = require "mayer"

local fit = mayer.mle{
  data = (arg[0]:match(".*/") or "./") .. "data/panels/cbpp.csv", panel = "herd",
  random = "u ~ normal(0, su)",
  model = "cases ~ binomial(size, logistic(b[period] + u))",
  start = { b = 0, su = 1 },
}
print(fit)
print(mayer.lr(fit, "su = 0"))
print(fit:confint{ method = "profile", names = "su" })
print(fit:effects():sort("-u"):slice(1, 3))

print("Cases among 20 animals in the first period, in herd 14 and in a new herd:")
print(fit:predict({ herd = { 14, 99 }, period = { 1, 1 }, size = { 20, 20 } }, { interval = "prediction" }))
