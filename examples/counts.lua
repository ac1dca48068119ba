-- Boat trips to Lake Somerville (Seller, Stoll and Chavas, 1985). The counts are far more spread out than Poisson
-- counts, but the Poisson pseudo-likelihood needs only the mean to be right.
local mayer = require "mayer"
local data = mayer.read((arg[0]:match(".*/") or "./") .. "data/recreation.csv")

local index, start = mayer.linear(data, { "quality", "ski", "income", "costS" })
local function mean(p, r) return mayer.exp(index(p, r)) end

local fit = mayer.pml{ data = data, response = "trips", model = mean, start = start, family = "poisson" }
print(fit)

-- The LR statistic is 138. A chi-square would give p = 1e-30; its true distribution here gives 0.002.
print(mayer.test(fit, "ski[yes] = income = 0"))

-- Estimating the over-dispersion first gives weights that are more efficient.
print(mayer.qgpml{ data = data, response = "trips", model = mean, start = fit.coef, family = "negbin" })
