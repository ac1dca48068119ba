local mayer = require "mayer"
local support = require "support"
local refuses, with = support.refuses, support.with

local function sample(seed, n)
  local random, data = mayer.random(seed), { x = {}, y = {} }
  for i = 1, n do
    data.x[i] = random:uniform(0, 2)
    data.y[i] = random:poisson(math.exp(2 + 0.5 * data.x[i]))
  end
  return data
end

local curve = { model = "y ~ exp(a + b * x)", start = { a = 1, b = 0 } }

-- The default limit, once stated, changes nothing but makes the options new.
local calls = 0
local function alone(estimator, options)
  calls = calls + 1
  return estimator(with(options, { max_iterations = 2000 + calls }))
end

local function is_deferred(fit) return rawget(fit, "iterations") == nil end

describe("fits in a loop", function()
  it("are those that single calls give, whatever is read", function()
    for _, case in ipairs{
      { mayer.nls, curve }, { mayer.nls, with(curve, { vcov = "hc1", upper = { b = 0.55 } }) },
      { mayer.pml, with(curve, { family = "poisson" }) },
      { mayer.mle, with(curve, { model = "y ~ poisson(exp(a + b * x))" }) },
    } do
      local fits = {}
      for seed = 1, 12 do fits[seed] = case[1](with(case[2], { data = sample(seed, 10 + seed) })) end
      local deferred = 0
      for seed, fit in ipairs(fits) do
        deferred = deferred + (is_deferred(fit) and 1 or 0)
        local want = alone(case[1], with(case[2], { data = sample(seed, 10 + seed) }))
        assert.same({ want.coef, want.n, want.names }, { fit.coef, fit.n, fit.names })
        assert.equal(("%a"):format(want.se.b), ("%a"):format(fit.se.b))
        assert.equal(tostring(want), tostring(fit))
        assert.equal(mayer.wald(want, "a = 2").p, mayer.wald(fit, "a = 2").p)
      end
      assert.is_true(deferred >= 4, deferred)
    end
  end)

  local function warm_up(options)
    local fit
    alone(mayer.nls, with(options, { data = sample(1, 20) }))
    for seed = 1, 4 do fit = mayer.nls(with(options, { data = sample(seed, 20) })) end
    assert.is_true(is_deferred(fit))
    return fit
  end

  it("heed gaps, text, new columns and rows that cannot be fitted", function()
    warm_up(curve)
    local function fit(data) return mayer.nls(with(curve, { data = data })) end
    local gappy = sample(5, 20)
    gappy.x[3] = 0 / 0
    assert.same({ 19, 1 }, { fit(gappy).n, fit(gappy).dropped })
    refuses(function() fit{ x = { "p", "q", "r" }, y = { 1, 2, 3 } } end, "'x'")
    refuses(function() fit(with(sample(5, 20), { a = gappy.y })) end, "both a parameter and a column")
    refuses(function() fit{ x = { 1, 1, 1, 1 }, y = { 1, 2, 3, 4 } } end, "not identified")
    refuses(function() fit{ x = { 1 }, y = { 1 } } end, "too few rows")
  end)

  it("heed a change to the options, which does not reach earlier fits", function()
    local options = with(curve, { upper = { b = 5 } })
    local early = warm_up(options)
    local b = early.coef.b
    options.upper.b, early.label = 0.1, "kept"
    assert.equal(0.1, mayer.nls(with(options, { data = sample(4, 20) })).coef.b)
    assert.same({ b, "kept", {} }, { early.coef.b, early.label, early.notes })
    local fields = {}
    for key in pairs(warm_up(curve)) do fields[key] = type(key) end
    assert.same({ "string", "string" }, { fields.ssr, fields.vcov })
  end)

  it("are made whole at once where the loop reads more", function()
    assert.is_number(warm_up(curve).ssr)
    assert.is_false(is_deferred(mayer.nls(with(curve, { data = sample(9, 20) }))))
  end)
end)
