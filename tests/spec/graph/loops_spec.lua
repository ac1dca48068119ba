local mayer = require "mayer"
local studies = require "support.studies"
local support = require "support"
local near, refuses = support.near, support.refuses

local rows = { x = { 0.3, 1, 2.5, 7, 0.01, 4, 3, 0.7, 1.9, 11, 0.2 } }

-- A model's value and its derivatives up to the third, in every row.
local function jets(model, data, start)
  local study = studies.open(data or rows, start or { a = 1.3, b = 0.6 })
  local all = { study:value("model", model) }
  local first = 1
  for _ = 1, 3 do
    local last = #all
    for k = first, last do
      for _, partial in ipairs(study:gradient(all[k])) do all[#all + 1] = partial end
    end
    first = last + 1
  end
  assert.is_nil(study.run.engine_note)
  return study:evaluate(all)
end

local function agrees(model, closed_form, tolerance)
  local got, want = jets(model), jets(closed_form)
  for k, column in ipairs(want) do
    for i = 1, #column do
      -- A derivative that is 0 is so by cancellation, and is held to the size of the value.
      near(got[k][i], column[i], tolerance, tolerance * (math.abs(want[1][i]) + 1), ("entry %d, row %d"):format(k, i))
    end
  end
end

describe("a root has the derivatives of its closed form", function()
  it("between two ends", function()
    agrees("root(u, u^2 + b * u - a * x, 0, 100)", "(sqrt(b^2 + 4 * a * x) - b) / 2", 1e-12)
    agrees("root(u, u * exp(b * u) - a * x, x + 10, 0)", "lambertw(a * b * x) / b", 1e-12)
  end)

  it("with infinite ends", function()
    agrees("root(u, log(u) - a * x - b, 0, inf)", "exp(a * x + b)", 1e-12)
    agrees("root(u, b * u + 1000 * a * x, -inf, inf)", "-1000 * a * x / b", 1e-12)
  end)

  it("of the parameters alone, and inside another", function()
    agrees("x * root(u, u^3 - a / b, 0, 9)", "x * (a / b)^(1 / 3)", 1e-12)
    agrees("root(u, u^2 - b * root(v, exp(v) - 1 - a * x * u, 0, 50) - 1, 0.5, 20)",
      "root(u, u^2 - b * log1p(a * x * u) - 1, 0.5, 20)", 1e-11)
  end)

  it("in a system", function()
    agrees(function(p, r)
      local found = mayer.root{ start = { u = 1, v = 0 }, equations = function(q)
        return q.v - p.b * q.u, q.u * q.u + q.v - p.a * r.x
      end }
      return found.x.v
    end, "b * (sqrt(b^2 + 4 * a * x) - b) / 2", 1e-11)
  end)
end)

describe("an integral has the derivatives of its closed form", function()
  it("on finite, moving and reversed ranges", function()
    agrees("integral(u, exp(-a * u), 0, b * x)", "-expm1(-a * b * x) / a", 1e-10)
    agrees("integral(u, cos(a * u), x, b)", "(sin(a * b) - sin(a * x)) / a", 1e-10)
    agrees("integral(u, (1 - cos(a * u)) / u^2, -x, x)", "integral(u, 4 * (sin(a * u / 2) / u)^2, 0, x)", 1e-9)
    agrees("integral(u, u * a, b, b)", "0 * a", 1e-10)
  end)

  it("on infinite ranges, and with a singular end", function()
    agrees("integral(u, u^(b - 1) * exp(-a * x * u), 0, inf)", "exp(lgamma(b)) / (a * x)^b", 1e-9)
    agrees("integral(u, normpdf((u - a * x) / b) * u^2, -inf, inf)", "b * ((a * x)^2 + b^2)", 1e-9)
    agrees("integral(u, exp(a * u), -inf, -b * x)", "exp(-a * b * x) / a", 1e-10)
  end)

  it("inside another, and over a root", function()
    agrees("integral(u, integral(v, a * v * u, 0, b * u), 0, x)", "a * b^2 * x^4 / 8", 1e-10)
    agrees("integral(u, root(v, v^2 - a * u, 0, 100), 1, 1 + b * x)", "2 / 3 * sqrt(a) * ((1 + b * x)^1.5 - 1)", 1e-10)
  end)
end)

describe("on plain numbers", function()
  it("an integral finds a kink or a jump wherever it is, and passes no pole", function()
    local random = mayer.random(1)
    for _ = 1, 15 do
      local c = random:uniform()
      near(mayer.integral(function(x) return math.max(x - c, 0) end, 0, 1), (1 - c) ^ 2 / 2, 1e-9)
      near(mayer.integral(function(x) return x > c and 1 or 0 end, 0, 1), 1 - c, 1e-9)
      near(mayer.integral(function(x) return math.floor(3 * x + c) end, 0, 1), 1 + c, 1e-9)
      assert.is_true(mayer.missing(mayer.integral(function(x) return 1 / (x - c) end, 0, 1)))
    end
  end)

  it("an integral passes a 0 / 0 at its centre, but no pole there, and still sees a narrow peak", function()
    near(mayer.integral(function(u) return (1 - math.exp(-u * u)) / u ^ 2 end, -math.huge, math.huge),
      2 * math.sqrt(math.pi), 1e-10)
    near(mayer.integral(function(u) return math.log(math.abs(u)) end, -1, 1), -2, 1e-10)
    near(mayer.integral(function(u) return math.sin(u) / u * math.exp(-1e6 * u * u) end, -math.huge, math.huge),
      math.pi * mayer.erf(5e-4), 1e-10)
    assert.is_true(mayer.missing(mayer.integral(function(u) return 1 / u end, -1, 1)))
  end)

  it("an integral over one second of Unix time keeps the digits that its ends have", function()
    near(mayer.integral(function(t) return math.exp(1.7e9 - t) end, 1.7e9, 1.7e9 + 1), 1 - math.exp(-1), 1e-6)
  end)

  it("integrals keep ten digits", function()
    local inf = math.huge
    for _, case in ipairs{
      { function(x) return math.abs(x - 0.3) end, 0, 1, 0.29 },
      { function(x) return x > 0.3 and 1 or 0 end, 0, 1, 0.7 },
      { function(x) return x ^ -0.9 end, 0, 1, 10 },
      { function(x) return math.log(x) end, 0, 1, -1 },
      { function(x) return 1 / (1 + x * x) end, -inf, inf, math.pi },
      { function(x) return mayer.normpdf(x - 60) end, -inf, inf, 1 },
      { function(x) return math.sin(x) ^ 2 end, 0, 100 * math.pi, 50 * math.pi },
      { function(x) return x ^ 4 * math.exp(x) / mayer.expm1(x) ^ 2 end, 0, inf, 4 * math.pi ^ 4 / 15 },
      { function(x) return math.exp(-x / 1e6) end, 0, inf, 1e6 },
      { function(x) return math.exp(-x * 1e6) end, 0, inf, 1e-6 },
    } do
      near(mayer.integral(case[1], case[2], case[3]), case[4], 1e-10)
    end
    near(mayer.integral(function(x) return (1 - x * x) ^ -0.5 end, -1, 1), math.pi, 1e-7)
  end)

  it("there is no answer where none exists", function()
    local function is_nan(x) assert.is_true(x ~= x, tostring(x)) end
    is_nan(mayer.integral(function(x) return 1 / x end, 0, 1))
    is_nan(mayer.integral(function(x) return 1 / x end, 1, math.huge))
    is_nan(mayer.integral(function(x) return math.log(x) end, -1, 1))
    is_nan(mayer.integral(function(x) return math.sin(x) end, 0, math.huge))
    is_nan(mayer.root(function(x) return x * x + 1 end, -1, 1))
    is_nan(mayer.root(function(x) return 1 / (x - 0.3) end, 0, 1))
    is_nan(mayer.root(function(x) return x > 0.3 and 1 or -1 end, 0, 1))
  end)

  it("roots are found at an end, at 0, and at any scale", function()
    assert.equal(2, mayer.root(function(x) return x - 2 end, 2, 5))
    near(mayer.root(function(x) return x ^ 3 end, -1, 2), 0, 0, 1e-100)
    near(mayer.root(function(x) return math.log(x) + 300 end, 0, 1e300), math.exp(-300), 1e-13)
  end)

  it("both take duals", function()
    local function f(p)
      return mayer.root(function(x) return x * x - p.a end, 0, 9) + mayer.integral(function(x) return x ^ p.a end, 0, 1)
    end
    near(mayer.hessian(f){ a = 4 }:get(1, 1), -1 / 32 + 2 / 125, 1e-10)
  end)
end)

describe("in a family of one's own", function()
  local function hazard(t, k, scale) return k / scale * (t / scale) ^ (k - 1) end
  local function logsf(x, k, scale) return -mayer.integral(function(t) return hazard(t, k, scale) end, 0, x) end
  local by_hazard = mayer.dist.family{ name = "by_hazard", parameters = { "k: positive", "scale: positive" },
    support = { 0, math.huge }, logsf = logsf,
    logpdf = function(x, k, scale) return mayer.log(hazard(x, k, scale)) + logsf(x, k, scale) end,
    quantile = function(p, k, scale)
      return mayer.root(function(x) return (x / scale) ^ k + mayer.log1p(-p) end, 0, math.huge)
    end }

  it("an integral compiles", function()
    local function fit(name)
      return mayer.mle{ data = support.data("veteran"), model = ("time ~ %s(k, exp(a + b * karno))"):format(name),
        censored = { right = "status == 0" }, start = { k = 1, a = 3, b = 0.03 } }
    end
    local own, known = fit("by_hazard"), fit("weibull")
    assert.equal("compiled", own.engine)
    near(own.loglik, known.loglik, 1e-9)
    near(own.se.k, known.se.k, 1e-7)
  end)

  it("an integral and a root take columns, and keep their gaps", function()
    local scales = mayer.frame{ scale = { 0.01, 3, 0 / 0, 500 } }.scale
    local tails, medians = by_hazard(1.5, scales):logsf(2), by_hazard(1.5, scales):quantile(0.5)
    for _, i in ipairs{ 1, 2, 4 } do
      near(tails[i], -(2 / scales[i]) ^ 1.5, 1e-9)
      near(medians[i], scales[i] * math.log(2) ^ (1 / 1.5), 1e-12)
    end
    assert.is_true(mayer.missing(tails[3]) and mayer.missing(medians[3]))
  end)
end)

describe("a loop whose length depends on the row", function()
  it("compiles where its body ends in a choice", function()
    agrees(function(p, r)
      local left, product = r.x, 1
      while left > 0 do
        left = left - 1
        if r.x > 2 then product = product * p.a else product = product * p.b end
      end
      return product
    end, "ifelse(x > 2, a, b)^ceil(x)", 1e-12)
  end)

  it("has the derivatives of its steps", function()
    agrees(function(p, r)
      local sum, term, k = 0, 1, 0
      while math.abs(term) > 1e-22 do sum, k, term = sum + term, k + 1, term * p.a * p.b * r.x / (k + 1) end
      return sum
    end, "exp(a * b * x)", 1e-13)
  end)

  it("nests, and runs only in the rows that reach it", function()
    agrees(function(p, r)
      local count, sum = math.floor(r.x), 0
      if count > 0 then
        repeat
          for _ = 1, count do sum = sum + p.a * p.b ^ 2 end
          count = count - 1
        until count == 0
      end
      return sum
    end, "a * b^2 * floor(x) * (floor(x) + 1) / 2", 1e-14)
  end)

  it("runs row by row if it passes on a table", function()
    local fit = mayer.nls{ data = { x = { 1, 2, 3 }, y = { 2, 4, 8 } }, response = "y", start = { a = 1 },
      model = function(p, r)
        local box = { 1 }
        for _ = 1, r.x do box = { box[1] * p.a } end
        return box[1]
      end }
    near(fit.coef.a, 2, 1e-9)
    assert.equal("rowwise", fit.engine)
  end)
end)

describe("a fit", function()
  local data = { x = { 1, 4, -9 }, y = { 1, 2, 3 } }
  local function fitting(model)
    return function()
      local response = type(model) == "function" and "y" or nil
      return mayer.nls{ data = data, model = model, response = response, start = { a = 1 } }
    end
  end

  it("names the row in which there is no answer", function()
    refuses(fitting("y ~ root(u, u^2 - a * x, 0, 100)"), "row 3", "no root")
    refuses(fitting("y ~ integral(u, exp(-a * x * u), 0, inf)"), "row 3", "integral")
    refuses(fitting(function(p, r)
      local left = r.x
      while left ~= 0 do left = left - 1 end
      return p.a + left
    end), "row 3", "does not end")
  end)

  it("integrates what is 0 up to a threshold, in every row", function()
    local x = mayer.random(2):column(300, "uniform", 0, 6)
    local rows_over = { x = x, y = mayer.max(x - 2, 0) ^ 2 / 2 + mayer.sin(50 * x) / 10 }
    local function fit(model) return mayer.nls{ data = rows_over, model = model, start = { a = 2, c = 1 } } end
    local found, closed = fit("y ~ integral(u, a * max(u - c, 0), 0, x)"), fit("y ~ a * max(x - c, 0)^2 / 2")
    near(found.coef.c, closed.coef.c, 1e-7)
    near(found.se.c, closed.se.c, 1e-6)
  end)

  it("reads a definition inside an integral as if it were written there", function()
    local points = { x = { 1, 2, 4 }, y = { 1, 4, 16 } }
    for _, variable in ipairs{ "u", "x" } do
      local fit = mayer.nls{ data = points, model = ("area ~ integral(%s, height, 0, x)"):format(variable),
        define = { area = "y", height = "slope * place", slope = "2 * a", place = variable } }
      assert.same({ "a" }, fit.names)
      near(fit.coef.a, 1, 1e-9)
      near(fit:predict{ x = { 3 } }[1], 9, 1e-9)
    end
    refuses(function()
      mayer.nls{ data = points, model = "y ~ integral(u, h, 0, x)", define = { h = "a * u + lag(h)" } }
    end, "'h' depends on itself")
  end)

  it("refuses bisection, whose derivatives are those of its ends", function()
    local function bisect(low, high, square, turns)
      while turns > 0 and high - low > 1e-13 do
        local middle = (low + high) / 2
        turns = turns - 1
        if middle * middle > square then high = middle else low = middle end
      end
      return low
    end
    for _, turns in ipairs{ 50, math.huge } do
      refuses(fitting(function(p, r) return bisect(0, 10 * p.a, p.a * math.abs(r.x), turns) end), "mayer.root")
    end
  end)

  it("refuses what it would get wrong", function()
    refuses(fitting("y ~ integral(u, (u < a) * x, 0, 2)"), "jump")
    refuses(fitting("y ~ root(2, a, 0, 1)"), "root takes a name")
  end)

  it("shortens a step that leaves a row without a root", function()
    local fit = mayer.nls{ data = { x = { 1, 2, 3 }, y = { 0.1, 0.15, 0.17 } }, start = { a = 5 },
      model = "y ~ root(u, u^2 - a * x, 0, 4)" }
    near(fit.coef.a, ((0.1 + 0.15 * 2 ^ 0.5 + 0.17 * 3 ^ 0.5) / 6) ^ 2, 1e-9)
  end)

  it("finds its own start, and takes the variable for no parameter", function()
    local fit = mayer.nls{ data = { x = { 1, 4, 9 }, y = { 2, 4, 6 } }, model = "y ~ root(u, u^2 - a * x, 0, inf)" }
    assert.same({ "a" }, fit.names)
    near(fit.coef.a, 4, 1e-9)
  end)
end)
