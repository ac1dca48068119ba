-- Heckman's (1979) selection model for the wages of married women (Mroz, 1987), which are seen only for those who work.
local mayer = require "mayer"

local fit = mayer.mle{
  data = (arg[0]:match(".*/") or "./") .. "data/mroz.csv",
  allow_missing = { "wage" },
  define = {
    index = "g0 + g1 * education + g2 * age + g3 * youngkids",
    z = "(log(wage) - b0 - b1 * education - b2 * experience) / sigma",
  },
  loglik = [[ifelse(works, log(normpdf(z) / sigma * normcdf((index + rho * z) / sqrt(1 - rho^2))),
    log(normcdf(-index)))]],
  start = { g0 = 0, g1 = 0, g2 = 0, g3 = 0, b0 = 0, b1 = 0, b2 = 0, sigma = 1, rho = 0 },
}
print(fit)
print(mayer.lr(fit, "rho = 0"))
