-- Far origins, cancellation, noise, removable singularities and kinks.
local every = require "support.every_estimator"
local far_origin = require "support.far_origin"
local mayer = require "mayer"
local reference = require "support.reference_searches"
local support = require "support"
local near, refuses = support.near, support.refuses

local function sequence(first, count, step)
  local values = {}
  for i = 1, count do values[i] = first + (i - 1) * (step or 1) end
  return values
end

describe("a far origin", function()
  it("leaves growth by calendar year as it is in R", function()
    local data = { year = sequence(2010, 8), y = { 100, 112, 119, 135, 147, 166, 179, 203 } }
    for _, start in ipairs{ { a = 1, b = 0.01 }, { a = 100, b = 0.05 } } do
      local fit = mayer.nls{ data = data, model = "y ~ a * exp(b * year)", start = start }
      near(fit.coef.b, reference.growth[1], 1e-8)
      near(fit.se.b, reference.growth[2])
      near(fit.ssr, reference.growth[3], 1e-9)
    end
  end)

  it("leaves a robust fit's leverage its digits", function()
    local random = mayer.random(3)
    local x = random:column(80, "normal")
    local y = 1 + x + random:column(80, "normal")
    local function leverage(origin)
      return mayer.huber{ data = { x = x + origin, y = y }, model = "y ~ a + b * x", start = { a = -origin, b = 1 } }
        :leverage()
    end
    near(mayer.abs(leverage(1e7) - leverage(0)):max(), 0, 0, 1e-8)
  end)

  it("leaves likelihoods so too", function()
    local logit = mayer.pml{ family = "binomial", model = "y ~ logistic(a + b * t)", start = { a = 0, b = 0 },
      data = { t = sequence(1.7e9, 14, 60), y = { 0, 0, 0, 1, 0, 0, 1, 0, 1, 1, 0, 1, 1, 1 } }, vcov = "model" }
    near(logit.coef.b, reference.logit[1])
    near(logit.se.b, reference.logit[2])
    local counts = mayer.mle{ loglik = "y * (a + b * t + c * t^2) - exp(a + b * t + c * t^2)",
      data = { t = sequence(2001, 14), y = { 3, 5, 4, 8, 9, 14, 13, 17, 22, 19, 24, 21, 23, 18 } },
      start = { a = 0, b = 0, c = 0 } }
    near(counts.coef.c, reference.quadratic[1])
    near(counts.se.c, reference.quadratic[2])
  end)

  it("leaves a function's growth rate as it is with x shifted", function()
    local random = mayer.random(3)
    for _, span in ipairs{ 1e6, 3e7 } do
      local x = random:column(100, "uniform", 1.7e9, 1.7e9 + span)
      local data = { x = x, y = 10 * mayer.exp(1e-8 * (x - 1.7e9)) + random:column(100, "normal", 0, 0.1) }
      local shifted = mayer.mle{ data = data, model = "y ~ normal(a * exp(log1p(b) * (x - 1.7e9)), s)",
        start = { a = 10, b = 1e-8, s = 1 } }
      local fit = mayer.mle{ data = data, response = "y", start = { a = 4e-7, b = 1e-8, s = 1 },
        model = function(p, r) return mayer.dist.normal(p.a * (1 + p.b) ^ r.x, p.s) end }
      near(fit.coef.b, shifted.coef.b, 1e-6)
      near(fit.se.b, shifted.se.b, 1e-4)
    end
  end)

  it("gets advice where no double can hold the estimate", function()
    refuses(function()
      mayer.nls{ data = { year = sequence(1999, 8), y = { 3, 5, 9, 30, 62, 154, 245, 321 } },
        model = "y ~ a * exp(b * year)", start = { a = 1, b = 0.01 } }
    end, "no double can hold", "shift it")
  end)

  it("changes no rate or its standard error in random fits", function()
    local compared = 0
    for seed = 1, 180 do
      local found, shifted, log_a, label = far_origin.draw(seed)
      assert(type(found) == "table" and shifted.converged, label)
      if found.converged then
        near(found.coef.b, shifted.coef.b, 0, 1e-4 * shifted.se.b, label)
        near(found.se.b, shifted.se.b, 1e-3, 0, label)
        compared = compared + 1
      else
        assert(math.abs(log_a) > 320 or found.message:find("at the start"), label .. ": " .. found.message)
      end
    end
    assert.is_true(compared > 140)
  end)

  it("does not let a subsample lead to a point that is worse than the start", function()
    local n, y = 64000, {}
    for i = 1, n do y[i] = i == 2 and 1e4 or math.sin(i) end -- the subsample lacks row 2
    local objective = "ifelse(y > 100, -1e6 * exp(-(m - 50)^2), log(1 + (y - m)^2))"
    near(mayer.mest{ data = { y = y }, objective = objective, start = { m = 49.9 } }.coef.m, 50, 1e-3)
  end)
end)

describe("cancellation in lgamma", function()
  -- In each, the data vary less than the model can, so the likelihood rises for ever in a.
  for name, model in pairs{
    ["negative binomial"] = { "lgamma(y + a) - lgamma(a) + a * log(a / (a + b)) + y * log(b / (a + b))", 1 },
    ["beta-binomial"] = { "lgamma(y + a * b) + lgamma(10 - y + a * (1 - b)) - lgamma(10 + a) - lgamma(a * b) "
      .. "- lgamma(a * (1 - b)) + lgamma(a)", 0.5 },
    ["beta-binomial in logarithms"] = { "lgamma(y + exp(a)) + lgamma(10 - y + exp(b)) - lgamma(10 + exp(a) + exp(b)) "
      .. "- lgamma(exp(a)) - lgamma(exp(b)) + lgamma(exp(a) + exp(b))", 1 },
    ["t"] = { "lgamma((a + 1) / 2) - lgamma(a / 2) - log(a * b^2) / 2 "
      .. "- (a + 1) / 2 * log(1 + ((y - 5.1) / b)^2 / a)", 1 },
  } do
    it("is not taken for a maximum of the " .. name, function()
      for seed = 1, 12 do
        local y = mayer.floor(mayer.random(seed):column(20 + 3 * seed, "uniform", 4, 7))
        local options = { data = { y = y }, loglik = model[1], start = { a = 1, b = model[2] }, multistart = false }
        refuses(function() mayer.mle(options) end, "'a'", "infinity")
      end
    end)
  end
end)

describe("a solver's noise in the model", function()
  local data, start = every.data(), { a = 1, b = 0.3 }
  local noisy = "a * exp(b * x) * (1 + 1e-8 * sin(floor(1e14 * (a + 3 * b)) * (1 + x)))"
  for _, name in ipairs(every.names) do
    it("costs " .. name .. " neither its minimum nor many steps", function()
      local fit, exact = every.fit(name, data, noisy, start), every.fit(name, data, "a * exp(b * x)", start)
      near(fit.coef.b, exact.coef.b, 1e-7)
      if name == "huber" then return end -- its scale is sought to more digits than the noise leaves
      assert.is_true(fit.iterations <= 1.3 * exact.iterations)
    end)
  end
end)

describe("a removable singularity is named", function()
  local boxcox = "-log(s) - ((y^l - 1) / l - m)^2 / (2 * s^2) + (l - 1) * log(y)"

  it("at the start, under a restriction, and in a test", function()
    local options = { data = { y = { 15957, 112079, 1039553, 711775, 173111, 307382 } }, loglik = boxcox,
      start = { l = 0.5, m = 1000, s = 500 } }
    local function check(body) refuses(body, "undefined at l = 0,", "removable singularity") end
    check(function() mayer.lr(mayer.mle(options), "l = 0") end)
    check(function() mayer.mle(support.with(options, { restrict = "l = 0" })) end)
    check(function() mayer.mle(support.with(options, { start = { l = 0, m = 10, s = 5 } })) end)
  end)

  it("at the minimum, where the derivatives have no digits", function()
    local t, y = sequence(1, 8), {}
    for i = 1, 8 do y[i] = 10 * i * math.exp(-i / 2) * (1 + math.sin(7 * i) / 50) end
    refuses(function()
      mayer.nls{ data = { t = t, y = y }, model = "y ~ d * ka / (ka - ke) * (exp(-ke * t) - exp(-ka * t))",
        start = { d = 20, ka = 1, ke = 0.3 } }
    end, "removable singularity")
    refuses(function()
      mayer.mle{ data = { y = { 1 / 8, 1 / 2, 1, 2, 8 } }, loglik = boxcox, start = { l = 0.3, m = 1, s = 1 } }
    end, "removable singularity")
  end)

  it("in a row, but not at a pole", function()
    local data = { x = { -1, 0, 1, 2 }, y = { 0.8, 1, 0.9, 0.4 } }
    refuses(function() mayer.nls{ data = data, model = "y ~ sin(b * x) / (b * x)", start = { b = 1 } } end, "0 / 0")
    local message = refuses(function() mayer.nls{ data = data, model = "y ~ (x + 2) / b", start = { b = 0 } } end)
    assert.is_nil(message:find("removable"))
  end)
end)

describe("a kinked objective is named", function()
  local data = { x = sequence(1, 9), y = { 2.1, 3.9, 6.2, 7.8, 10.1, 12.5, 13.2, 16.4, 17.7 } }
  for _, objective in ipairs{ "abs(y - a - b * x)", "(y - a - b * x) * (0.3 - (y < a + b * x))" } do
    it("in " .. objective, function()
      refuses(function() mayer.mest{ data = data, objective = objective, start = { a = 0, b = 1 } } end,
        "kink", "quantreg")
    end)
  end
end)
