--- Continuous families on the positive numbers, or on an interval.
local define = require("mayer.distributions.family").define
local operations = require "mayer.native.operations"
local special = require "mayer.distributions.special"

local above, exp, ifelse, lgamma = operations.above, operations.exp, operations.ifelse, operations.lgamma
local log, log1p, lognormcdf, sqrt = special.log, operations.log1p, operations.lognormcdf, operations.sqrt
local softplus, times = operations.softplus, operations.times
local inf, pi = math.huge, math.pi

local families, from_zero = {}, { 0, inf }

-- The value, or where x is 0, the log density there of a family that begins as exp(log_factor) x^power.
local function or_at_zero(x, value, power, log_factor)
  return ifelse(operations.equal(x, 0), times(power, -inf) + log_factor, value)
end

families.exponential = define{
  name = "exponential", parameters = { "rate: positive = 1" }, support = from_zero, smooth = true, compiled = 1,
  logpdf = function(x, rate) return log(rate) - rate * x end,
  logsf = function(x, rate) return -rate * x end,
  quantile = function(p, rate) return -log1p(-p) / rate end,
  isf = function(p, rate) return -log(p) / rate end,
  mean = function(rate) return 1 / rate end,
  variance = function(rate) return 1 / rate ^ 2 end,
  stein_kernel = function(x, rate) return x / rate end,
}

local function gamma_logpdf(x, shape, rate)
  return or_at_zero(x, special.log_gamma_kernel(shape, rate * x, log(rate) + log(x)) - log(x), shape - 1, log(rate))
end

families.gamma = define{
  name = "gamma", parameters = { "shape: positive", "rate: positive = 1" }, support = from_zero, smooth = true,
  compiled = 2,
  logpdf = gamma_logpdf,
  logcdf = function(x, shape, rate) return operations.log_gamma_p(0, shape, rate * x) end,
  logsf = function(x, shape, rate) return operations.log_gamma_q(0, shape, rate * x) end,
  mean = function(shape, rate) return shape / rate end,
  variance = function(shape, rate) return shape / rate ^ 2 end,
}

families.lognormal = define{
  name = "lognormal", parameters = { "meanlog = 0", "sdlog: positive = 1" }, support = from_zero, smooth = true,
  compiled = 2,
  logpdf = function(x, m, s)
    return or_at_zero(x, -0.5 * ((log(x) - m) / s) ^ 2 - log(x) - (log(s) + special.log_root_two_pi), 1, 0)
  end,
  logcdf = function(x, m, s) return lognormcdf((log(x) - m) / s) end,
  logsf = function(x, m, s) return lognormcdf((m - log(x)) / s) end,
  quantile = function(p, m, s) return exp(m + s * operations.norminv(p)) end,
  isf = function(p, m, s) return exp(m - s * operations.norminv(p)) end,
  mean = function(m, s) return exp(m + s ^ 2 / 2) end,
  variance = function(m, s) return operations.expm1(s ^ 2) * exp(2 * m + s ^ 2) end,
}

local function log_ratio(x, scale) return log(x) - log(scale) end

families.weibull = define{
  name = "weibull", parameters = { "shape: positive", "scale: positive = 1" }, support = from_zero, smooth = true,
  logpdf = function(x, shape, scale)
    return log(shape) - log(scale) + times(shape - 1, log_ratio(x, scale)) - exp(shape * log_ratio(x, scale))
  end,
  logcdf = function(x, shape, scale) return special.log_extreme_cdf(shape * log_ratio(x, scale)) end,
  logsf = function(x, shape, scale) return -exp(shape * log_ratio(x, scale)) end,
  quantile = function(p, shape, scale) return scale * (-log1p(-p)) ^ (1 / shape) end,
  isf = function(p, shape, scale) return scale * (-log(p)) ^ (1 / shape) end,
  mean = function(shape, scale) return scale * exp(lgamma(1 + 1 / shape)) end,
  variance = function(shape, scale)
    local log_mean = lgamma(1 + 1 / shape)
    return (scale * exp(log_mean)) ^ 2 * operations.expm1(lgamma(1 + 2 / shape) - 2 * log_mean)
  end,
}

local function loglogistic_moment(order, shape, scale)
  local angle = order * pi / shape
  return ifelse(above(shape, order), scale ^ order * angle / operations.sin(angle), inf)
end

families.loglogistic = define{
  name = "loglogistic", parameters = { "shape: positive", "scale: positive = 1" }, support = from_zero, smooth = true,
  logpdf = function(x, shape, scale)
    return log(shape) - log(scale) + times(shape - 1, log_ratio(x, scale)) - 2 * softplus(shape * log_ratio(x, scale))
  end,
  logcdf = function(x, shape, scale) return -softplus(-shape * log_ratio(x, scale)) end,
  logsf = function(x, shape, scale) return -softplus(shape * log_ratio(x, scale)) end,
  quantile = function(p, shape, scale) return scale * (p / (1 - p)) ^ (1 / shape) end,
  isf = function(p, shape, scale) return scale * ((1 - p) / p) ^ (1 / shape) end,
  mean = function(shape, scale) return loglogistic_moment(1, shape, scale) end,
  variance = function(shape, scale)
    return ifelse(above(shape, 2), loglogistic_moment(2, shape, scale) - loglogistic_moment(1, shape, scale) ^ 2, inf)
  end,
}

-- The cdf is normcdf(near) + exp(2 shape / mean) normcdf(-far). Written with erfcx, no term overflows.
local function inverse_gaussian_tail(x, mean, shape, upper)
  local root = sqrt(shape / (2 * x))
  local near, far = root * (x - mean) / mean, root * (x + mean) / mean
  local is_low = above(1, near)
  local smaller = -near ^ 2 - math.log(2)
    + operations.log(ifelse(is_low, 1, -1) * operations.erfcx(far) + operations.erfcx(ifelse(is_low, -near, near)))
  smaller = ifelse(operations.equal(x, 0), -inf, smaller)
  return ifelse(upper and is_low or 1 - is_low, operations.log1mexp(smaller), smaller)
end

families.inverse_gaussian = define{
  name = "inverse_gaussian", parameters = { "mean: positive", "shape: positive" }, support = from_zero, smooth = true,
  logpdf = function(x, mean, shape)
    return or_at_zero(x, (log(shape) - 3 * log(x) - shape * (x / mean - 1) ^ 2 / x) / 2 - special.log_root_two_pi, 1, 0)
  end,
  logcdf = function(x, mean, shape) return inverse_gaussian_tail(x, mean, shape, false) end,
  logsf = function(x, mean, shape) return inverse_gaussian_tail(x, mean, shape, true) end,
  mean = function(mean) return mean end,
  variance = function(mean, shape) return mean ^ 3 / shape end,
  -- Michael, Schucany and Haas (1976)
  draw = function(g, count, mean, shape)
    local y = mean * special.stream(g):column(count, "normal") ^ 2 / (2 * shape)
    local ratio = 1 + y + sqrt(y * (y + 2))
    return ifelse(above(g:column(count, "uniform") * (1 + ratio), 1), mean / ratio, mean * ratio)
  end,
}

families.beta = define{
  name = "beta", parameters = { "a: positive", "b: positive" }, support = { 0, 1 }, smooth = true, compiled = 2,
  logpdf = function(x, a, b)
    local inside = special.log_beta_kernel(a, b, x, 1 - x) - log(x) - log1p(-x)
    return or_at_zero(x, or_at_zero(1 - x, inside, b - 1, log(a)), a - 1, log(b))
  end,
  logcdf = function(x, a, b) return special.log_beta_cdf(log(x) - log1p(-x), a, b) end,
  logsf = function(x, a, b) return special.log_beta_cdf(log1p(-x) - log(x), b, a) end,
  mean = function(a, b) return a / (a + b) end,
  variance = function(a, b) return a * b / ((a + b) ^ 2 * (a + b + 1)) end,
}

families.uniform = define{
  name = "uniform", parameters = { "low = 0", "high = 1" }, compiled = 2,
  check = function(low, high) return 1 - above(low, high), "the low of uniform is above its high" end,
  support = function(low, high) return low, high end,
  logpdf = function(_, low, high) return -operations.log(high - low) end,
  logcdf = function(x, low, high) return operations.log((x - low) / (high - low)) end,
  logsf = function(x, low, high) return operations.log((high - x) / (high - low)) end,
  quantile = function(p, low, high) return low + p * (high - low) end,
  isf = function(p, low, high) return high - p * (high - low) end,
  mean = function(low, high) return (low + high) / 2 end,
  variance = function(low, high) return (high - low) ^ 2 / 12 end,
}

-- Adds logpdf, logcdf and logsf to a Poisson mixture. `terms` has them for the k-th member, and `peak` finds the
-- member that adds most to the density. A tail's largest term lies between that one and the Poisson's own mode.
local function noncentral(spec, terms)
  local function mixed(term, choose, x, ...)
    local values = { ... }
    local mean, peak = values[#values] / 2, terms.peak(x, ...)
    return special.poisson_mixture(mean, choose and choose(peak, mean) or peak,
      function(k) return term(k, x, table.unpack(values)) end)
  end
  local function tail(own, other, choose_own, choose_other, x, ...)
    if special.is_zero(select(-1, ...)) then return own(0, x, ...) end
    return special.finer(mixed(own, choose_own, x, ...), mixed(other, choose_other, x, ...))
  end
  function spec.logpdf(...) return mixed(terms.logpdf, nil, ...) end
  function spec.logcdf(...) return tail(terms.logcdf, terms.logsf, operations.min, operations.max, ...) end
  function spec.logsf(...) return tail(terms.logsf, terms.logcdf, operations.max, operations.min, ...) end
  return define(spec)
end

local function positive_root(linear, constant) return (sqrt(linear ^ 2 + 4 * constant) - linear) / 2 end

families.chisq = noncentral({
  name = "chisq", parameters = { "df: positive", "ncp: nonnegative = 0" }, support = from_zero, smooth = true,
  compiled = 2,
  mean = function(df, ncp) return df + ncp end,
  variance = function(df, ncp) return 2 * df + 4 * ncp end,
}, {
  peak = function(x, df, ncp) return positive_root(df / 2, ncp * x / 4) end,
  logpdf = function(k, x, df) return gamma_logpdf(x, df / 2 + k, 0.5) end,
  logcdf = function(k, x, df) return operations.log_gamma_p(0, df / 2 + k, x / 2) end,
  logsf = function(k, x, df) return operations.log_gamma_q(0, df / 2 + k, x / 2) end,
})

-- Half the denominator's degrees of freedom. Past this many, F is a scaled chi-square to every digit.
local function half(df2) return operations.min(df2, 1e30) / 2 end
local function odds(x, df1, df2) return df1 * x / (2 * half(df2)) end

families.f = noncentral({
  name = "f", parameters = { "df1: positive", "df2: degrees", "ncp: nonnegative = 0" }, support = from_zero,
  smooth = true, compiled = 3,
  mean = function(df1, df2, ncp) return ifelse(above(df2, 2), (1 + ncp / df1) / (1 - 2 / df2), inf) end,
  variance = function(df1, df2, ncp)
    local spread = (df1 + ncp) ^ 2 / (df2 - 2) + df1 + 2 * ncp
    return ifelse(above(df2, 4), 2 * spread / (df1 ^ 2 * (1 - 2 / df2) * (1 - 4 / df2)), inf)
  end,
}, {
  peak = function(x, df1, df2, ncp)
    local rate = ncp / 2 / (1 + 1 / odds(x, df1, df2))
    return positive_root(df1 / 2 - rate, rate * (df1 / 2 + half(df2)))
  end,
  logpdf = function(k, x, df1, df2)
    local u = odds(x, df1, df2)
    return or_at_zero(x, special.log_beta_kernel(df1 / 2 + k, half(df2), u / (1 + u), 1 / (1 + u)) - log(x),
      df1 / 2 + k - 1, 0)
  end,
  logcdf = function(k, x, df1, df2) return special.log_beta_cdf(log(odds(x, df1, df2)), df1 / 2 + k, half(df2)) end,
  logsf = function(k, x, df1, df2) return special.log_beta_cdf(-log(odds(x, df1, df2)), half(df2), df1 / 2 + k) end,
})

return families
