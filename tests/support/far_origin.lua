-- Random fits whose x is far from 0, each with the same fit in x less its middle, which is well conditioned.
local mayer = require "mayer"

local far_origin = {}

local axes = {
  { name = "years", first = 1960, spread = 55, step = 1 },
  { name = "months", first = 2000, spread = 20, step = 1 / 12 },
  { name = "days in Unix time", first = 1.6e9, spread = 1e8, step = 86400 },
  { name = "minutes in Unix time", first = 1.6e9, spread = 1e8, step = 60 },
}

-- `mean` is in x, and `shifted` in x and its middle, x0. b means the same in both. `rate` turns a change of the mean's
-- logarithm for each unit of x into b; `log_a` is the logarithm of a multiplier's unshifted value. `axes` is how
-- many of the axes, from the first, suit the curve.
local curves = {
  { mean = "a * exp(b * x)", shifted = "a * exp(b * (x - x0))", axes = 3, log_a = function(b, x0) return -b * x0 end },
  { mean = "a * (1 + b)^x", shifted = "a * (1 + b)^(x - x0)", axes = 3,
    log_a = function(b, x0) return -math.log(1 + b) * x0 end },
  { mean = "a * x^b", shifted = "a * (x / x0)^b", axes = 3, rate = function(x0) return x0 end,
    log_a = function(b, x0) return -b * math.log(x0) end },
  { mean = "exp(a + b * x)", shifted = "exp(a + b * (x - x0))" },
  { mean = "200 * logistic(a + b * x)", shifted = "200 * logistic(a + b * (x - x0))" },
  { mean = "200 / (1 + a * exp(-b * x))", shifted = "200 / (1 + a * exp(-b * (x - x0)))", axes = 3, a = 3,
    log_a = function(b, x0) return b * x0 end },
}

local estimators = {
  { "nls", function(mean) return { model = "y ~ " .. mean } end },
  { "huber", function(mean) return { model = "y ~ " .. mean } end },
  { "pml", function(mean) return { model = "y ~ " .. mean, family = "poisson" } end },
  { "pml", function(mean) return { model = "y ~ " .. mean, family = "gamma" } end },
  { "mle", function(mean) return { loglik = ("y * log(%s) - %s"):format(mean, mean) } end },
  { "mle", function(mean) return { loglik = ("-s - ((y - %s) / exp(s))^2 / 2"):format(mean) } end, s = 2 },
}

local function fit(estimator, data, mean, a, b)
  local options = estimator[2](mean)
  options.data, options.start = data, { a = a, b = b, s = estimator.s }
  options.strict, options.multistart = false, false
  return mayer[estimator[1]](options)
end

-- Returns the fit (or its error), the shifted fit, the logarithm of the multiplier (or 0), and a label.
function far_origin.draw(seed)
  local random = mayer.random(seed)
  local function uniform(low, high) return random:column(1, "uniform", low, high)[1] end
  local function pick(list) return list[math.ceil(uniform(0, #list))] end
  local curve, estimator = pick(curves), pick(estimators)
  local axis, n = axes[math.ceil(uniform(0, curve.axes or 4))], math.floor(uniform(8, 40))
  local first, data = math.floor(axis.first + uniform(0, axis.spread)), { x = {}, y = {} }
  local x0, rise = first + axis.step * (n - 1) / 2, pick{ -1, 1 } * uniform(0.3, 3)
  local rate = rise / (axis.step * n)
  local most = uniform(0, 1) < 0.8 and 300 / x0 or 0.5 -- mostly, a double can hold the multiplier
  if curve.rate then most = most / math.log(x0) end
  if curve.log_a then rate = math.max(-most, math.min(rate, most)) * uniform(0.5, 1) end
  local b = rate * (curve.rate and curve.rate(x0) or 1)
  local a = curve.a or curve.log_a and 50 or curve.mean:find("logistic") and -1 or 4
  local shifted = curve.shifted:gsub("x0", ("%.17g"):format(x0))
  local mean = load("local a, b, x = ...; return " .. shifted, "mean", "t", mayer)
  for i = 1, n do
    data.x[i] = first + axis.step * (i - 1)
    data.y[i] = mean(a, b, data.x[i]) * (1 + uniform(-0.05, 0.05))
  end
  local reference = fit(estimator, data, shifted, a, b)
  local start_a, start_b = pick{ 1, data.y[1] }, pick{ 0, 0.1 * b, 0.5 * b, 1.3 * b, -0.1 * b }
  if not curve.log_a then start_a, start_b = 0, 0 end
  local _, found = pcall(fit, estimator, data, curve.mean, start_a, start_b)
  local log_a = curve.log_a and curve.log_a(reference.coef.b, x0) + math.log(reference.coef.a) or 0
  return found, reference, log_a, ("seed %d: %s of %s in %s, from a = %g and b = %g"):format(seed,
    estimator[1] .. (estimator.s and " (normal)" or ""), curve.mean, axis.name, start_a, start_b)
end

return far_origin
