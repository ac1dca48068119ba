--- Families on the whole numbers.
local define = require("mayer.distributions.family").define
local operations = require "mayer.native.operations"
local probability = require "mayer.graph.stable_probability"
local special = require "mayer.distributions.special"

local above, ifelse, log, log1p = operations.above, operations.ifelse, special.log, operations.log1p
local log_poisson, times = operations.log_poisson, operations.times

local families, from_zero = {}, { 0, math.huge }

local function up_to_trials(trials) return 0, trials end

families.bernoulli = define{
  name = "bernoulli", parameters = { "p: probability" }, discrete = true, support = { 0, 1 },
  logpdf = function(x, p) return probability.log_outcome(p, x) end,
  logcdf = function(_, p) return probability.log_outcome(p, 0) end,
  logsf = function(_, p) return probability.log_outcome(p, 1) end,
  quantile = function(u, p) return operations.ceil(u - (1 - p)) + 0.0 end,
  mean = function(p) return p end,
  variance = function(p) return p * select(2, probability.split(p, 1)) end,
}

local function log_odds(p) return probability.log_outcome(p, 1) - probability.log_outcome(p, 0) end

families.binomial = define{
  name = "binomial", parameters = { "trials: count", "p: probability" }, discrete = true, support = up_to_trials,
  compiled = 2,
  -- Two Poisson counts, given their sum: so the digits hold for any number of trials.
  logpdf = function(x, n, p)
    local log_p, log_q = probability.log_outcome(p, 1), probability.log_outcome(p, 0)
    local mixed = log_poisson(x, n * p, log(n) + log_p) + log_poisson(n - x, n * (1 - p), log(n) + log_q)
      - log_poisson(n, n, log(n))
    return ifelse(above(x * (n - x), 0), mixed, times(x, log_p) + times(n - x, log_q))
  end,
  logcdf = function(x, n, p) return special.log_beta_cdf(-log_odds(p), n - x, x + 1) end,
  logsf = function(x, n, p) return special.log_beta_cdf(log_odds(p), x + 1, n - x) end,
  mean = function(n, p) return n * p end,
  variance = function(n, p) return n * p * select(2, probability.split(p, 1)) end,
  stein_kernel = function(x, n, p) return p * (n - x) end,
}

families.poisson = define{
  name = "poisson", parameters = { "mean: nonnegative" }, discrete = true, support = from_zero, compiled = 1,
  logpdf = function(x, mean) return log_poisson(x, mean, log(mean)) end,
  logcdf = function(x, mean) return operations.log_gamma_q(0, x + 1, mean) end,
  logsf = function(x, mean) return operations.log_gamma_p(0, x + 1, mean) end,
  mean = function(mean) return mean end,
  variance = function(mean) return mean end,
  stein_kernel = function(_, mean) return mean end,
}

-- A Poisson probability at the mean (1 + u) that the count suggests, and terms that each vanish as size grows.
local function negbin_logpdf(x, size, mean)
  local u = (x - mean) / (size + mean)
  local is_far, ratio = above(-0.5, u), (size + x) / (size + mean)
  local log_ratio = ifelse(is_far, operations.log(ratio), log1p(u))
  return log_poisson(x, mean * ifelse(is_far, ratio, 1 + u), log(mean) + log_ratio)
    + size * operations.log1pmx(u, log_ratio) - log1p(x / size) / 2
    + (special.stirling(size + x) - special.stirling(size))
end

families.negbin = define{
  name = "negbin", parameters = { "size: positive", "mean: nonnegative" }, discrete = true, support = from_zero,
  compiled = 2,
  logpdf = negbin_logpdf,
  logcdf = function(x, size, mean) return special.log_beta_cdf(log(size) - log(mean), size, x + 1) end,
  logsf = function(x, size, mean) return special.log_beta_cdf(log(mean) - log(size), x + 1, size) end,
  mean = function(_, mean) return mean end,
  variance = function(size, mean) return mean + mean ^ 2 / size end,
  stein_kernel = function(x, size, mean) return mean * (1 + x / size) end,
}

families.beta_binomial = define{
  name = "beta_binomial", parameters = { "trials: count", "a: positive", "b: positive" }, discrete = true,
  support = up_to_trials,
  -- Two negative binomial counts, given their sum.
  logpdf = function(x, n, a, b)
    return negbin_logpdf(x, a, n * a / (a + b)) + negbin_logpdf(n - x, b, n * b / (a + b)) - negbin_logpdf(n, a + b, n)
  end,
  mean = function(n, a, b) return n * a / (a + b) end,
  variance = function(n, a, b) return n * a * b * (a + b + n) / ((a + b) ^ 2 * (a + b + 1)) end,
  draw = function(g, count, n, a, b)
    return g:column(count, "binomial", n, special.stream(g):column(count, "beta", a, b))
  end,
}

local between = define{
  name = "integer", parameters = { "low: whole", "high: whole" }, discrete = true, compiled = 2,
  check = function(low, high) return 1 - above(low, high), "the low of integer is above its high" end,
  support = function(low, high) return low, high end,
  logpdf = function(_, low, high) return -log1p(high - low) end,
  logcdf = function(x, low, high) return operations.log((x - low + 1) / (high - low + 1)) end,
  logsf = function(x, low, high) return operations.log((high - x) / (high - low + 1)) end,
  mean = function(low, high) return (low + high) / 2 end,
  variance = function(low, high) return ((high - low + 1) ^ 2 - 1) / 12 end,
}

function families.integer(low, high, ...)
  if type(high) == "nil" and type(low) ~= "nil" then return between(1, low, ...) end
  return between(low, high, ...)
end

return families
