local mayer = require "mayer"
local studies = require "support.studies"
local support = require "support"
local near, refuses, exp, log = support.near, support.refuses, mayer.exp, mayer.log

local function series(n)
  local random, data = mayer.random(3), { t = {}, x = {}, y = {}, z = {} }
  for t = 1, n do
    data.t[t], data.x[t] = t, random:uniform(0.5, 3)
    data.y[t] = 2 * math.exp(-0.5 * data.x[t]) + 0.3 * math.sin(t / 9) + 0.1 * random:normal()
    data.z[t] = data.x[t] + random:normal()
  end
  return mayer.frame(data)
end

describe("a function that runs row by row", function()
  local data = series(600)

  it("keeps the digits of b in (1 + b)^x, where x is a Unix time", function()
    local days = { x = {}, y = {} }
    for i = 1, 30 do days.x[i], days.y[i] = 1.6e9 + 86400 * i, 50 * math.exp(0.004 * i) + math.sin(i) end
    local function compiled(p, r) return p.a * (1 + p.b) ^ r.x end
    local function by_row(p, r) return os.clock() and compiled(p, r) end
    local function standard_errors(mean)
      local start = { a = 50 * math.exp(-4.6e-8 * 1.6e9), b = 4.6e-8 }
      local poisson = mayer.mle{ data = days, start = start,
        loglik = function(p, r) return r.y * log(mean(p, r)) - mean(p, r) end }
      assert.equal(mean == by_row and "rowwise" or "compiled", poisson.engine)
      return { poisson.se.b, mayer.nls{ data = days, start = start, response = "y", model = mean }
        :with_vcov("model", { hessian = "observed" }).se.b }
    end
    local wanted = standard_errors(compiled)
    for k, se in ipairs(standard_errors(by_row)) do near(1, se / wanted[k], 1e-4) end
  end)

  it("has the gradient and the Hessian of its compiled twin", function()
    local objectives = {
      function(p, r) return (r.y - p.a * exp(-p.b * r.x)) ^ 2 / p.c + log(p.c) end,
      function(p, r) return r.x ^ p.a / (p.b ^ p.c + r.x) - mayer.lgamma(p.a * r.x) * math.atan(p.b, p.c) end,
      function(p, r) return mayer.max(p.a * r.y, p.b * p.c) + mayer.lognormcdf(p.b - r.z * p.c) % 0.7 end,
      function(p, r) return 1 / (1 + exp(300 * p.a * math.floor(r.z))) + (r.t - 1) ^ p.b * p.c end,
    }
    for _, objective in ipairs(objectives) do
      local function expand(f)
        local study = studies.open(data, { a = 1.3, b = 0.7, c = 2.1 })
        local value, derivatives = study:value("objective", f), {}
        for _, slope in ipairs(study:gradient(value)) do
          derivatives[#derivatives + 1] = slope
          for _, curvature in ipairs(study:gradient(slope)) do derivatives[#derivatives + 1] = curvature end
        end
        return study:cross(derivatives, { 1 }):list(), study.run.engine_note
      end
      local got, note = expand(studies.untraceable(objective))
      assert.is_nil(note:find("differences"))
      for k, want in ipairs((expand(objective))) do near(got[k], want, 1e-10, 1e-12) end
    end
  end)

  it("is called a few times a row for each iteration, however many parameters it has", function()
    local calls, start = 0, {}
    for k = 1, 12 do start[k] = 0 end
    local fit = mayer.mle{ data = data, start = { b = start }, loglik = function(p, r)
      calls = calls + 1
      local mean = 0
      for k = 1, 12 do mean = mean + p.b[k] * math.cos(k * r.t) end
      return -(r.y - exp(mean)) ^ 2
    end }
    assert.is_true(calls / #data < 3 * fit.iterations + 12, calls / #data)
  end)

  it("may run a search of its own, or start an iteration from its last answer", function()
    local options = { data = series(12), response = "y", start = { a = 1, b = 1 } }
    local want = mayer.nls(support.with(options, { model = function(p, r) return p.a * exp(-p.b * r.x) end }))
    local guess = 1
    local function searched(p, r)
      local found = mayer.root{ start = { l = 0 }, equations = function(q) return q.l + p.b * r.x end }
      return p.a * exp(found.x.l)
    end
    local function warm(p, r)
      for _ = 1, 30 do guess = (guess + exp(-2 * p.b * r.x) / guess) / 2 end
      return p.a * guess
    end
    for _, model in ipairs{ searched, warm } do
      local got = mayer.nls(support.with(options, { model = model }))
      near(got.coef.b, want.coef.b, 1e-6)
      near(got.se.b, want.se.b, 1e-5)
    end
  end)

  it("may keep a cache", function()
    local known = {}
    local function model(p, r) return p.a * exp(-p.b * r.x) end
    local function cached(p, r)
      if known.b ~= p.b then known.b, known.rate = p.b, -p.b end
      p.scale = p.scale or p.a
      return p.scale * exp(known.rate * r.x)
    end
    local options = { data = data, response = "y", start = { a = 1, b = 1 } }
    local want = mayer.nls(support.with(options, { model = model }))
    local got = mayer.nls(support.with(options, { model = cached }))
    near(got.coef.b, want.coef.b, 1e-8)
    near(got.se.b, want.se.b, 1e-7)
  end)
end)

describe("a value carried between calls is refused, and named,", function()
  local function fit(n, model) return mayer.nls{ data = series(n), start = { b = 0 }, model = model } end

  it("in an outer variable, on few rows or many", function()
    for _, n in ipairs{ 5, 300, 3000 } do
      local before
      refuses(function()
        fit(n, function(p, r)
          if r.t == 1 then before = 0 end
          local e = r.y - p.b * before
          before = r.y
          return e
        end)
      end, "'before'", "`initial`")
    end
  end)

  it("in a table that a helper keeps", function()
    local filter = { level = 0 }
    local function update(y) filter.level = 0.9 * filter.level + y end
    refuses(function()
      fit(300, function(p, r)
        update(r.x)
        return r.y - (1 + p.b) * filter.level
      end)
    end, "'filter'")
  end)

  it("as a place in a list", function()
    local x, place = series(300).x:list(), 0
    refuses(function()
      fit(300, function(p, r)
        place = place % #x + 1
        return r.y - p.b * x[place]
      end)
    end, "'place'")
  end)

  it("by one late row", function()
    local kept = 0
    refuses(function()
      fit(3000, function(p, r)
        local e = r.y - p.b * (r.x + kept)
        kept = r.t == 2502 and 50 or 0
        return e
      end)
    end, "`initial`")
  end)

  it("in the table of parameters", function()
    refuses(function()
      fit(300, function(p, r)
        local e = r.y - (1 + p.b) * (p.last or r.x)
        p.last = r.y
        return e
      end)
    end, "'p.last'")
  end)

  it("from one equation to another", function()
    local shared = 0
    local function first(p, r)
      shared = p.a * r.x
      return r.y - shared
    end
    local function second(p, r) return r.z - p.b * shared end
    for _, model in ipairs{ { first, second }, { second, first } } do
      refuses(function() mayer.sur{ data = series(50), model = model, start = { a = 1, b = 1 } } end, "'shared'")
    end
  end)
end)

describe("minimize on a long recursion", function()
  -- Exponential smoothing of a random walk with noise. A golden-section search on plain numbers is the judge.
  local function smoothing(n)
    local random, y, level = mayer.random(n), {}, 0
    for t = 1, n do
      level = level + random:normal()
      y[t] = level + 2 * random:normal()
    end
    return function(p)
      local forecast, sum = 0, 0
      for t = 1, n do
        local e = y[t] - forecast
        forecast, sum = forecast + p.gain * e, sum + e * e
      end
      return sum
    end
  end

  it("reaches the minimum, be it traced or not", function()
    for _, n in ipairs{ 500, 30000 } do
      local objective, low, high = smoothing(n), 0, 1
      while high - low > 1e-7 do
        local step = 0.382 * (high - low)
        local is_left = objective{ gain = low + step } < objective{ gain = high - step }
        if is_left then high = high - step else low = low + step end
      end
      local best = mayer.minimize{ objective = objective, start = { gain = 0.8 } }
      assert.is_true(best.converged, best.message)
      near(best.x.gain, low, 1e-5)
    end
  end)
end)
