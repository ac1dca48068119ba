--- Families with a location and a scale.
local define = require("mayer.distributions.family").define
local functions = require "mayer.numeric.functions"
local graph = require "mayer.graph"
local operations = require "mayer.native.operations"
local series = require "mayer.numeric.series"
local special = require "mayer.distributions.special"

local above, abs, exp, ifelse = operations.above, operations.abs, operations.exp, operations.ifelse
local lgamma, log, log1p, softplus = operations.lgamma, special.log, operations.log1p, operations.softplus
local inf, nan, pi, euler = math.huge, 0 / 0, math.pi, 0.57721566490153286

local families = {}

-- Defines the family of location + scale * Z from the formulas for Z, which take any further parameter last.
-- Those at `place` and the next are the location and the scale. A `symmetric` Z states its lower tail alone.
local function shifted(spec)
  local standard, place = {}, spec.place or 1
  local function split(...)
    local location, scale = select(place, ...)
    return location, scale, (select(place == 1 and 3 or 1, ...))
  end
  for name, formula in pairs(spec) do standard[name] = formula end
  if spec.symmetric then
    function standard.logsf(z, shape) return standard.logcdf(-z, shape) end
    standard.isf = standard.quantile and function(p, shape) return -standard.quantile(p, shape) end
  end
  for _, name in ipairs{ "logpdf", "logcdf", "logsf" } do
    spec[name] = function(x, ...)
      local location, scale, shape = split(...)
      local value = standard[name]((x - location) / scale, shape)
      return name == "logpdf" and value - log(scale) or value
    end
  end
  local function moved(name, z, ...)
    local location, scale, shape = split(...)
    return location + scale * standard[name](z or shape, shape)
  end
  spec.quantile = standard.quantile and function(p, ...) return moved("quantile", p, ...) end
  spec.isf = standard.isf and function(p, ...) return moved("isf", p, ...) end
  function spec.mean(...) return moved("mean", nil, ...) end
  function spec.variance(...)
    local _, scale, shape = split(...)
    return scale ^ 2 * standard.variance(shape)
  end
  spec.scale_place = place + 1
  families[spec.name] = define(spec)
end

local function constant(value) return function() return value end end

shifted{
  name = "normal", parameters = { "mean = 0", "sd: positive = 1" }, symmetric = true, smooth = true, compiled = 2,
  logpdf = function(z) return -0.5 * z ^ 2 - special.log_root_two_pi end,
  logcdf = function(z) return operations.lognormcdf(z) end,
  quantile = function(p) return operations.norminv(p) end,
  mean = constant(0), variance = constant(1), stein_kernel = function(_, _, sd) return sd ^ 2 end,
}

shifted{
  name = "logistic", parameters = { "location = 0", "scale: positive = 1" }, symmetric = true, smooth = true,
  compiled = 2,
  logpdf = function(z) return -abs(z) - 2 * softplus(-abs(z)) end,
  logcdf = function(z) return -softplus(-z) end,
  quantile = function(p) return log(p) - log1p(-p) end,
  mean = constant(0), variance = constant(pi ^ 2 / 3),
}

-- Past this many degrees of freedom, t is the normal distribution to every digit.
local function finite_df(df) return operations.min(df, 1e40) end
local function log_t_peak(df) return special.log_rise(df / 2, 0.5) - special.log_root_two_pi end

-- P(0 < T < z) for a small z, where the incomplete beta function of z^2 has no derivatives in z.
local function t_centre(z, df)
  local term, sum = z, z
  for k = 1, 7 do
    term = term * z ^ 2 * (-(df + 2 * k - 1) / (2 * k * df))
    sum = sum + term / (2 * k + 1)
  end
  return exp(log_t_peak(df)) * sum
end

shifted{
  name = "t", parameters = { "df: degrees", "location = 0", "scale: positive = 1" }, place = 2, symmetric = true,
  smooth = true, compiled = 1,
  logpdf = function(z, df)
    df = finite_df(df)
    local growth = operations.scaled_log1p(z ^ 2, df)
    -- A fit need not pay for the case in which z^2 overflows.
    if not graph.is(z) then growth = ifelse(above(abs(z), 1e100), df * (2 * log(abs(z)) - log(df)), growth) end
    return log_t_peak(df) - (0.5 + 0.5 / df) * growth
  end,
  logcdf = function(z, df)
    df = finite_df(df)
    local tail = special.log_beta_cdf(log(df) - 2 * log(abs(z)), df / 2, 0.5) - math.log(2)
    return ifelse(above(1e-3, z ^ 2 * (1 + 1 / df)), log(0.5 + t_centre(z, df)),
      ifelse(above(z, 0), operations.log1mexp(tail), tail))
  end,
  mean = function(df) return ifelse(above(df, 1), 0, nan) end,
  variance = function(df) return ifelse(above(df, 2), 1 + 2 / (df - 2), ifelse(above(df, 1), inf, nan)) end,
  draw = function(g, count, df, location, scale) return location + scale * g:column(count, "t", df) end,
}

shifted{
  name = "laplace", parameters = { "location = 0", "scale: positive = 1" }, symmetric = true,
  logpdf = function(z) return -abs(z) - math.log(2) end,
  logcdf = function(z) return ifelse(above(z, 0), log1p(-exp(-z) / 2), z - math.log(2)) end,
  quantile = function(p) return ifelse(above(p, 0.5), -operations.log(2 - 2 * p), log(2 * p)) end,
  mean = constant(0), variance = constant(2),
}

shifted{
  name = "cauchy", parameters = { "location = 0", "scale: positive = 1" }, symmetric = true, smooth = true,
  logpdf = function(z) return ifelse(above(abs(z), 1e20), -2 * log(abs(z)), -log1p(z ^ 2)) - math.log(pi) end,
  logcdf = function(z)
    local tail = operations.atan2(1, abs(z)) / pi
    return ifelse(above(0, z), log(tail), log1p(-tail))
  end,
  quantile = function(p)
    local nearer = operations.min(p, 1 - p)
    return ifelse(above(nearer, 0.25), operations.tan(pi * (p - 0.5)),
      operations.sign(p - 0.5) / operations.tan(pi * nearer))
  end,
  mean = constant(nan), variance = constant(nan),
}

shifted{
  name = "gumbel", parameters = { "location = 0", "scale: positive = 1" }, smooth = true,
  logpdf = function(z) return -z - exp(-z) end,
  logcdf = function(z) return -exp(-z) end,
  logsf = function(z) return special.log_extreme_cdf(-z) end,
  quantile = function(p) return -log(-log(p)) end,
  isf = function(p) return -log(-log1p(-p)) end,
  mean = constant(euler), variance = constant(pi ^ 2 / 6),
}

-- The standard Gumbel variable log(1 + shape z) / shape, which is infinite beyond the end of the support.
local function to_gumbel(z, shape)
  local u = operations.max(shape * z, -1)
  return ifelse(above(series.reach, abs(u)), z * series.log1p_ratio(u), log1p(u) / shape)
end

-- (lgamma(1 - x) - euler x) / x^2, whose series has the coefficients zeta(k) / k.
local function lgamma_curvature(x)
  local sum = 0
  for k = 20, 2, -1 do sum = sum * x + abs(operations.polygamma(k - 1, 1)) / exp(lgamma(k + 1)) end
  return ifelse(above(series.reach, abs(x)), sum, (lgamma(1 - x) - euler * x) / x ^ 2)
end

shifted{
  name = "gev", parameters = { "location", "scale: positive", "shape" }, smooth = true,
  support = function(location, scale, shape)
    local bound = location - scale / shape
    return ifelse(above(shape, 0), bound, -inf), ifelse(above(0, shape), bound, inf)
  end,
  logpdf = function(z, shape)
    local g = to_gumbel(z, shape)
    return ifelse(above(-1e300, g), -inf, -operations.times(1 + shape, g) - exp(-g))
  end,
  logcdf = function(z, shape) return -exp(-to_gumbel(z, shape)) end,
  logsf = function(z, shape) return special.log_extreme_cdf(-to_gumbel(z, shape)) end,
  quantile = function(p, shape) return -functions.boxcox(-log(p), -shape) end,
  isf = function(p, shape) return -functions.boxcox(-log1p(-p), -shape) end,
  mean = function(shape)
    return ifelse(above(1, shape), functions.boxcox(exp(euler + shape * lgamma_curvature(shape)), shape), inf)
  end,
  variance = function(shape)
    local excess = 4 * lgamma_curvature(2 * shape) - 2 * lgamma_curvature(shape)
    return ifelse(above(0.5, shape), exp(2 * lgamma(1 - shape)) * functions.boxcox(exp(excess), shape ^ 2), inf)
  end,
}

return families
