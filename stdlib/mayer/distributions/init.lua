--- Probability distributions. `mayer.dist.t(10):sf(2.3)` is an upper tail, and `mayer.dist.chisq(2):quantile(0.95)`
--- a critical value. Each tail keeps its relative accuracy however small it is.
local dist = {}

local composite = require "mayer.distributions.composite"
local counts = require "mayer.distributions.counts"
local positive = require "mayer.distributions.positive"
local real_line = require "mayer.distributions.real_line"

--- The normal distribution; standard by default.
---@type fun(mean: number?, sd: number?): mayer.Distribution
dist.normal = real_line.normal

--- Student's t distribution, moved to `location` and stretched by `scale`.
---@type fun(df: number, location: number?, scale: number?): mayer.Distribution
dist.t = real_line.t

--- The chi-square distribution, whose mean is df + ncp.
---@type fun(df: number, ncp: number?): mayer.Distribution
dist.chisq = positive.chisq

--- The F distribution; `ncp` is that of its numerator.
---@type fun(df1: number, df2: number, ncp: number?): mayer.Distribution
dist.f = positive.f

--- The sum of independent terms weights[i] * chisq(1, ncps[i]). No weight may be negative.
---@type fun(weights: number[], ncps: number[]?): mayer.Distribution
dist.weighted_chisq = require "mayer.distributions.weighted_chisq"

--- The distribution of exp(X), for a normal X.
---@type fun(meanlog: number?, sdlog: number?): mayer.Distribution
dist.lognormal = positive.lognormal

--- The logistic distribution; standard by default.
---@type fun(location: number?, scale: number?): mayer.Distribution
dist.logistic = real_line.logistic

--- The exponential distribution, whose mean is 1 / rate.
---@type fun(rate: number?): mayer.Distribution
dist.exponential = positive.exponential

--- The gamma distribution, whose mean is shape / rate.
---@type fun(shape: number, rate: number?): mayer.Distribution
dist.gamma = positive.gamma

--- The beta distribution, whose mean is a / (a + b).
---@type fun(a: number, b: number): mayer.Distribution
dist.beta = positive.beta

--- The uniform distribution; from 0 to 1 by default.
---@type fun(low: number?, high: number?): mayer.Distribution
dist.uniform = positive.uniform

--- Equally likely whole numbers from `low` to `high`; with one argument n, from 1 to n.
---@type fun(low: integer, high: integer?): mayer.Distribution
dist.integer = counts.integer

--- The Poisson distribution.
---@type fun(mean: number): mayer.Distribution
dist.poisson = counts.poisson

--- The number of successes in `trials`, each of probability `p`.
---@type fun(trials: integer, p: number): mayer.Distribution
dist.binomial = counts.binomial

--- The negative binomial distribution, whose variance is mean + mean^2 / size.
---@type fun(size: number, mean: number): mayer.Distribution
dist.negbin = counts.negbin

--- 1 with probability `p`, and else 0.
---@type fun(p: number): mayer.Distribution
dist.bernoulli = counts.bernoulli

--- A binomial count whose probability is drawn from beta(a, b).
---@type fun(trials: integer, a: number, b: number): mayer.Distribution
dist.beta_binomial = counts.beta_binomial

--- The Weibull distribution, whose upper tail is exp(-(x / scale)^shape).
---@type fun(shape: number, scale: number?): mayer.Distribution
dist.weibull = positive.weibull

--- The distribution whose upper tail is 1 / (1 + (x / scale)^shape).
---@type fun(shape: number, scale: number?): mayer.Distribution
dist.loglogistic = positive.loglogistic

--- The inverse Gaussian distribution, whose variance is mean^3 / shape.
---@type fun(mean: number, shape: number): mayer.Distribution
dist.inverse_gaussian = positive.inverse_gaussian

--- The double exponential distribution; standard by default.
---@type fun(location: number?, scale: number?): mayer.Distribution
dist.laplace = real_line.laplace

--- The Cauchy distribution; standard by default.
---@type fun(location: number?, scale: number?): mayer.Distribution
dist.cauchy = real_line.cauchy

--- Gumbel's distribution of a maximum; standard by default.
---@type fun(location: number?, scale: number?): mayer.Distribution
dist.gumbel = real_line.gumbel

--- The generalised extreme value distribution. A positive shape gives a heavy upper tail, and 0 gives `gumbel`.
---@type fun(location: number, scale: number, shape: number): mayer.Distribution
dist.gev = real_line.gev

--- 1, 2, ... with probabilities in proportion to exp(logit1), exp(logit2), ...; in a fit, the response's sorted values.
---@type fun(...: number): mayer.Distribution
dist.categorical = composite.categorical

--- The k for which d lies between cuts k - 1 and k; in a fit, the k-th of the response's sorted values.
---@type fun(d: mayer.Distribution, ...: number): mayer.Distribution
dist.ordered = composite.ordered

--- The distribution of d, given low < X <= high.
---@type fun(d: mayer.Distribution, low: number, high: number?): mayer.Distribution
dist.truncated = composite.truncated

--- d1 with probability w1, d2 with probability w2, and so on. The last has no weight, and takes what is left.
---@type fun(w1: number, d1: mayer.Distribution, ...: any): mayer.Distribution
dist.mixture = composite.mixture

--- 0 with probability `p`, and else a draw from d.
---@type fun(p: number, d: mayer.Distribution): mayer.Distribution
dist.zero_inflated = composite.zero_inflated

--- Defines a family of one's own, and returns its constructor. Formulas then know it by its name.
---@type fun(spec: FamilySpec): function
dist.family = require("mayer.distributions.family").define_own

return dist
