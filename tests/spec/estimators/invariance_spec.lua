-- Units, names and the order of the rows change no t ratio and no test statistic, with any estimator.
local every = require "support.every_estimator"
local mayer = require "mayer"
local near = require("support").near

local overidentified = { gmm = true, nl2sls = true, nl3sls = true, hartley_booker = true }

-- Their objectives are in the square of y's units, and so are their differences and the weights in those tests.
local in_units_of_y = { mest = true, hartley_booker = true }

-- `rate` and `size` name the parameters of size * exp(rate * x), whose true values are `unit` / 2 and 2 `size_unit`.
local function statistics(name, data, mean, form)
  local start = { [form.size] = 1.5 * form.size_unit, [form.rate] = 0.4 * form.unit }
  local fit = every.fit(name, data, mean, start, form.options)
  local hypothesis = ("%s = %.17g"):format(form.rate, 0.48 * form.unit)
  return {
    size = fit.coef[form.size] / fit.se[form.size], rate = fit.coef[form.rate] / fit.se[form.rate],
    wald = mayer.wald(fit, hypothesis).statistic, score = mayer.score(fit, hypothesis).statistic,
    lr = mayer.lr(fit, hypothesis)[in_units_of_y[name] and "p" or "statistic"],
    overid = overidentified[name] and mayer.overid(fit).statistic or nil,
  }
end

local function scaled(data, factors)
  local copy = {}
  for name, column in pairs(data) do
    copy[name] = {}
    for i, value in ipairs(column) do copy[name][i] = value * (factors[name] or 1) end
  end
  return copy
end

local function shuffled(data, random)
  local copy = scaled(data, {})
  for i = #data.x, 2, -1 do
    local j = math.floor(random:uniform() * i) + 1
    for _, column in pairs(copy) do column[i], column[j] = column[j], column[i] end
  end
  return copy
end

for _, name in ipairs(every.names) do
  describe(name .. "'s statistics", function()
    for seed = 1, 3 do
      local random, data = mayer.random(100 + seed), every.data(60, seed)
      local function factor() return 10 ^ (20 * random:uniform() - 10) end
      local options = { weights = seed == 2 and "w" or nil, vcov = seed == 3 and { cluster = "id" } or nil,
        variance = name == "qgpml" and "mean" or nil }
      if name == "pml" then options.family = "gamma" end
      local function of(d, mean, form)
        return statistics(name, d, mean, { size = form.size or "a", rate = form.rate or "b", unit = form.unit or 1,
          size_unit = form.size_unit or 1, options = options })
      end
      local function check(d, mean, form)
        local got = of(d, mean, form)
        for what, want in pairs(of(data, "a * exp(b * x)", {})) do near(got[what], want, 2e-5, 1e-7, what) end
      end

      it("survive new units for the columns, seed " .. seed, function()
        local x, y = factor(), factor()
        check(scaled(data, { x = x, y = y, z = factor(), u = factor(), v = factor() }), "a * exp(b * x)",
          { unit = 1 / x, size_unit = y })
      end)

      it("survive new units for the parameters, seed " .. seed, function()
        local a, b = factor(), factor()
        check(data, ("a / %.17g * exp(b / %.17g * x)"):format(a, b), { unit = b, size_unit = a })
      end)

      it("survive new names, seed " .. seed, function()
        check(data, "zeta * exp(Alpha * x)", { size = "zeta", rate = "Alpha" })
      end)

      it("survive a new order of rows, seed " .. seed, function()
        check(shuffled(data, random), "a * exp(b * x)", {})
      end)
    end
  end)
end
