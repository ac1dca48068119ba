-- What must hold of every family: its methods agree with one another, on numbers and on columns.
local mayer = require "mayer"
local support = require "support"
local dist, near, refuses = mayer.dist, support.near, support.refuses
local family = require "mayer.distributions.family"
local sums = require "mayer.distributions.sums"

local rayleigh = dist.family{
  name = "rayleigh", parameters = { "scale: positive = 1" }, support = { 0, math.huge },
  logpdf = function(x, scale) return mayer.log(x / scale ^ 2) - (x / scale) ^ 2 / 2 end,
  logsf = function(x, scale) return -(x / scale) ^ 2 / 2 end,
}
local geometric = dist.family{
  name = "geometric", parameters = { "p: probability" }, support = { 0, math.huge }, discrete = true,
  logpdf = function(x, p) return mayer.log(p) + x * mayer.log1p(-p) end,
}

local examples = {
  dist.normal(1e4, 0.02), dist.logistic(1, 2), dist.t(9, 1, 2), dist.laplace(1, 2), dist.gumbel(1, 2),
  dist.gev(1, 2, 0.1), dist.gev(1, 2, -0.3), dist.gev(1, 2, 0), dist.exponential(3), dist.gamma(0.7, 2),
  dist.lognormal(1, 0.5), dist.weibull(1.5, 3), dist.loglogistic(9, 3), dist.inverse_gaussian(1.5, 3),
  dist.beta(2, 1.5), dist.uniform(-1, 3), dist.chisq(3), dist.f(4, 30), rayleigh(2),
  dist.bernoulli(0.3), dist.binomial(20, 0.3), dist.poisson(4.5), dist.negbin(1.5, 4), dist.beta_binomial(9, 0.5, 2),
  dist.integer(-2, 5), geometric(0.6), dist.categorical(0, 1, -1), dist.ordered(dist.normal(), -1, 0.2, 0.5),
  dist.truncated(dist.normal(1, 2), 6), dist.truncated(dist.exponential(2), 1, 2),
  dist.truncated(dist.lognormal(1, 0.5), 2, 9), dist.truncated(dist.poisson(0.7), 0),
  dist.truncated(dist.negbin(2, 3), 1.5, 7), dist.truncated(dist.binomial(9, 0.4), -1, 5),
  dist.mixture(0.3, dist.normal(), 0.2, dist.normal(2, 1), dist.t(9)), dist.zero_inflated(0.2, dist.poisson(3)),
}

local function each(check)
  for _, d in ipairs(examples) do check(d, tostring(d)) end
end

describe("every family", function()
  it("has quantiles that invert its tails", function()
    each(function(d, label)
      for _, p in ipairs{ 1e-4, 0.37, 0.95 } do
        local low, high = d:quantile(p), d:isf(p)
        if d:is_discrete() then
          assert(d:cdf(low) >= p and d:cdf(low - 1) < p and d:sf(high) <= p and d:sf(high - 1) > p, label)
        else
          near(math.exp(d:logcdf(low)), p, 1e-9, 0, label)
          near(math.exp(d:logsf(high)), p, 1e-9, 0, label)
        end
      end
    end)
  end)

  it("has the moments of its density", function()
    each(function(d, label)
      near(d:mean(), sums.mean(d), 1e-9, 1e-10, "the mean of " .. label)
      near(d:variance(), sums.variance(d), 1e-8, 0, "the variance of " .. label)
    end)
    near(rayleigh(2):mean(), math.sqrt(2 * math.pi), 1e-11)
    near(geometric(0.25):variance(), 12, 1e-11)
    local endless = dist.truncated(dist.cauchy(), 0):mean()
    assert.is_true(endless ~= endless)
  end)

  it("draws from its own distribution", function()
    local generator, n = mayer.random(5), 1000
    each(function(d, label)
      local x = d:draw(generator, n)
      for _, cut in ipairs(d:quantile{ 0.1, 0.5, 0.8 }:list()) do
        local share, p = mayer.ifelse(mayer.sign(mayer.max(x - cut, 0)), 0, 1):mean(), d:cdf(cut)
        near(share, p, 0, 4 * math.sqrt(p * (1 - p) / n), label)
      end
    end)
  end)

  it("gives on columns what it gives on numbers, and NaN for NaN", function()
    each(function(d, label)
      local by_rows = family.map(d, function(value) return mayer.frame{ v = { value, value, value } }.v end)
      local x = d:quantile(0.4)
      for method, at in pairs{ pdf = x, cdf = x, sf = x, quantile = 0.4 } do
        local found = by_rows[method](by_rows, { at, 0 / 0, at })
        near(found[3], d[method](d, at), 1e-10, 0, label .. " " .. method)
        assert(found[2] ~= found[2], label .. " " .. method)
      end
    end)
  end)

  it("is right beyond the ends of its support", function()
    each(function(d, label)
      local inf, low, high = math.huge, d:support()
      assert.same({ -inf, -inf, 0, 0, -inf, -inf, 0 }, { d:logpdf(low - 1), d:logcdf(low - 1), d:logsf(low - 1),
        d:logcdf(high), d:logsf(high), d:logpdf(high + 1), d:logprob(-inf, inf) }, label)
      assert.same({ low, high }, { d:quantile(0), d:quantile(1) }, label)
      if not d:is_discrete() then assert.equal(-inf, d:logcdf(low), label) end
    end)
  end)
end)

describe("an extreme argument", function()
  it("gives a value where there is one to be had, and else NaN, promptly", function()
    near(dist.t(1):logpdf(1e200), -math.log(math.pi) - 400 * math.log(10), 1e-14)
    near(dist.poisson(1e15):logpdf(1e15), -math.log(2e15 * math.pi) / 2, 1e-14)
    local centre = dist.beta(1e300, 1e300):logcdf(0.5)
    assert.is_true(centre ~= centre)
  end)
end)

describe("a distribution's derivatives", function()
  local function nested(f, order)
    if order == 0 then return f end
    local inner = nested(f, order - 1)
    return function(x) return select(2, mayer.grad(function(p) return inner(p.x) end){ x = x }).x end
  end
  local tails = {
    function(x) return dist.gamma(2 * x, 3):logsf(x * x) end,
    function(x) return dist.beta(2 * x, x + 1):logcdf(x / 3) end,
    function(x) return dist.t(3 * x, 1.3):logcdf(x) end,
    function(x) return mayer.besseli(x, 2 * x) end,
  }

  it("agree with differences up to the fourth order", function()
    for _, f in ipairs(tails) do
      local third = nested(f, 3)
      near(nested(f, 4)(1.3), (third(1.3 + 1e-5) - third(1.3 - 1e-5)) / 2e-5, 1e-6)
    end
  end)

  it("are refused past the order that there is", function()
    refuses(function() return nested(tails[2], 5)(1.3) end, "fourth order")
    local study = require("mayer.model.study").without_data(require("mayer.graph.parameters").flatten({ x = 1 }, "x"))
    local value = tails[1](study.unknowns[1])
    for _ = 1, 4 do value = study:gradient(value)[1] end
    refuses(function() return study:gradient(value) end, "fourth order")
  end)
end)

describe("bad input to a family", function()
  it("is refused by its cause", function()
    refuses(function() return dist.weibull(mayer.frame{ k = { 1, -2 } }.k) end, "shape of weibull", "-2", "row 2")
    refuses(function() return dist.truncated(3, 0) end, "must be a distribution")
    refuses(function() return dist.truncated(dist.normal(), 2, 1) end, "low < high")
    refuses(function() return dist.mixture(0.5, dist.normal(), 0.5, dist.normal()) end, "no weight for the last")
    refuses(function() return dist.mixture(0.7, dist.t(1), 0.7, dist.t(2), dist.t(3)) end, "more than 1")
    refuses(function() return dist.ordered(dist.normal(), 1, 0) end, "must increase")
    refuses(function() return dist.family{ name = "normal", parameters = {}, logpdf = mayer.abs } end, "exists already")
    refuses(function() return dist.family{ name = "own", parameters = { "a: big" }, logpdf = mayer.abs } end, "range")
    refuses(function() return dist.family{ name = "own", parameters = {}, logpdf = mayer.abs }():cdf(1) end, "logcdf")
  end)
end)
