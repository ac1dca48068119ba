--- Probability distributions. `mayer.dist.t(10):sf(2.3)` is an upper tail, and `mayer.dist.chisq(2):quantile(0.95)`
--- a critical value. Each tail keeps its relative accuracy however small it is.
local dist = {}

local native = require "mayer.native.law"

--- A probability distribution. Each method takes a number, or else a list or column, for which it gives a column.
---@class mayer.Distribution
---@field cdf fun(self, x: number): number P(X <= x)
---@field sf fun(self, x: number): number P(X > x), the p-value of a statistic x
---@field pdf fun(self, x: number): number the density, or for counts P(X = x)
---@field quantile fun(self, p: number): number the least x with cdf(x) >= p
---@field isf fun(self, p: number): number the least x with sf(x) <= p, the critical value at level p

--- The normal distribution; standard by default.
---@type fun(mean: number?, sd: number?): mayer.Distribution
dist.normal = native.normal

--- Student's t distribution.
---@type fun(df: number): mayer.Distribution
dist.t = native.t

--- The chi-square distribution, whose mean is df + ncp.
---@type fun(df: number, ncp: number?): mayer.Distribution
dist.chisq = native.chisq

--- The F distribution; `ncp` is that of its numerator.
---@type fun(df1: number, df2: number, ncp: number?): mayer.Distribution
dist.f = native.f

--- The sum of independent terms weights[i] * chisq(1, ncps[i]). No weight may be negative.
---@type fun(weights: number[], ncps: number[]?): mayer.Distribution
dist.weighted_chisq = native.weighted_chisq

--- The distribution of exp(X), for a normal X.
---@type fun(meanlog: number?, sdlog: number?): mayer.Distribution
dist.lognormal = native.lognormal

--- The logistic distribution; standard by default.
---@type fun(location: number?, scale: number?): mayer.Distribution
dist.logistic = native.logistic

--- The exponential distribution, whose mean is 1 / rate.
---@type fun(rate: number?): mayer.Distribution
dist.exponential = native.exponential

--- The gamma distribution, whose mean is shape / rate.
---@type fun(shape: number, rate: number?): mayer.Distribution
dist.gamma = native.gamma

--- The beta distribution, whose mean is a / (a + b).
---@type fun(a: number, b: number): mayer.Distribution
dist.beta = native.beta

--- The uniform distribution; from 0 to 1 by default.
---@type fun(low: number?, high: number?): mayer.Distribution
dist.uniform = native.uniform

--- Equally likely whole numbers from `low` to `high`; with one argument n, from 1 to n.
---@type fun(low: integer, high: integer?): mayer.Distribution
dist.integer = native.integer

--- The Poisson distribution.
---@type fun(mean: number): mayer.Distribution
dist.poisson = native.poisson

--- The number of successes in `trials`, each of probability `p`.
---@type fun(trials: integer, p: number): mayer.Distribution
dist.binomial = native.binomial

--- The negative binomial distribution, whose variance is mean + mean^2 / size.
---@type fun(size: number, mean: number): mayer.Distribution
dist.negbin = native.negbin

return dist
