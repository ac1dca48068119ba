local mayer = require "mayer"
local studies = require "support.studies"
local support = require "support"
local near, refuses = support.near, support.refuses

local function difference(f, at, name)
  local function moved(by)
    local p = { a = at.a, b = at.b }
    p[name] = p[name] + by
    return f(p)
  end
  local step = 1e-3
  return (moved(-2 * step) - 8 * moved(-step) + 8 * moved(step) - moved(2 * step)) / (12 * step)
end

-- The value, gradient and Hessian of f(p) as the graph has them. A column of ones brings in the vector kernels.
local function on_graph(f, at, as_rows)
  local study = studies.open({ one = { 1, 1, 1 } }, at)
  local value = study:value("f", function(p, r) return f(as_rows and { a = p.a * r.one, b = p.b * r.one } or p) end)
  assert.is_nil(study.run.engine_note)
  local point = study:mean_distance{ objective = value }:expand(study.start, { name = "model" })
  return point.value, point.gradient:list(), point.curvature
end

local function on_duals(f, at)
  local value, partials = mayer.grad(f)(at)
  return value, { partials.a, partials.b }, mayer.hessian(f)(at)
end

local function each_mode(f, at, check)
  check("duals", on_duals(f, at))
  check("scalars", on_graph(f, at, false))
  check("kernels", on_graph(f, at, true))
end

local function check_against_differences(f, at)
  each_mode(f, at, function(mode, value, gradient, hessian)
    near(value, f(at), 1e-14, 1e-300, mode .. " value")
    for i, first in ipairs{ "a", "b" } do
      near(gradient[i], difference(f, at, first), 1e-7, 1e-9, mode .. " gradient")
      for j, second in ipairs{ "a", "b" } do
        local want = difference(function(p) return difference(f, p, first) end, at, second)
        near(hessian:get(i, j), want, 1e-6, 1e-7, mode .. " Hessian")
      end
    end
  end)
end

describe("derivatives to second order, on duals and graphs,", function()
  local anywhere, positive, small = { -2.3, -0.4, 0.7, 3.1 }, { 0.4, 2.7 }, { -0.6, 0.3 }
  local domains = { log = positive, log10 = positive, sqrt = positive, log1p = small, asin = small, acos = small }
  for name in ([[exp expm1 log log1p log10 sqrt abs sign floor ceil sin cos tan asin acos atan sinh cosh tanh erf erfc
    lgamma digamma logistic softplus normcdf normpdf lognormcdf]]):gmatch("%S+") do
    it("match differences for " .. name, function()
      for _, x in ipairs(domains[name] or anywhere) do
        check_against_differences(function(p) return mayer[name](p.a * p.b) * p.b end, { a = x / 0.8, b = 0.8 })
      end
    end)
  end

  for name, f in pairs{
    ["+"] = function(a, b) return a + b end, ["-"] = function(a, b) return -a - b end,
    ["*"] = function(a, b) return a * b end, ["/"] = function(a, b) return a / b end,
    ["^"] = function(a, b) return a ^ b + a ^ 2 + a ^ 3 + a ^ 4 + a ^ -1 + 2 ^ b end,
    ["%"] = function(a, b) return a % b + -a % b end, ["//"] = function(a, b) return a // b * a end,
    min = mayer.min, max = mayer.max, atan2 = mayer.atan, ["log to a base"] = mayer.log, fmod = math.fmod,
    log2 = function(a, b) return mayer.log(a * b, 2) end,
    ifelse = function(a, b) return mayer.ifelse(a < b, a * b, a / b) end,
  } do
    it("match differences for " .. name, function()
      for _, at in ipairs{ { a = 0.7, b = 1.9 }, { a = 2.3, b = 0.6 } } do
        check_against_differences(function(p) return f(p.a, p.b) ^ 2 end, at)
      end
    end)
  end

  local function check_exactly(f, at, want_gradient, want_first_of_hessian)
    each_mode(f, at, function(mode, _, gradient, hessian)
      for i, want in ipairs(want_gradient) do near(gradient[i], want, 1e-13, 1e-300, mode) end
      near(hessian:get(1, 1), want_first_of_hessian, 1e-13, 1e-14, mode)
      assert.is_true(hessian:is_finite())
    end)
  end

  it("are right for x^b at x = 0", function()
    check_exactly(function(p) return p.a * (p.b - p.b + 0) ^ p.a end, { a = 2.5, b = 1 }, { 0, 0 }, 0)
    check_exactly(function(p) return p.a ^ p.b end, { a = 0, b = 3 }, { 0, 0 }, 0)
    check_exactly(function(p) return p.a ^ 2 + p.b end, { a = 0, b = 3 }, { 0, 1 }, 2)
  end)

  it("are right where exp overflows", function()
    check_exactly(function(p) return p.b / (1 + mayer.exp(p.a)) end, { a = 1000, b = 2 }, { 0, 0 }, 0)
    check_exactly(function(p) return p.b * mayer.softplus(p.a) end, { a = 1000, b = 2 }, { 2, 1000 }, 0)
    near(select(2, mayer.grad(function(p) return mayer.log(1 / (1 + mayer.exp(p.a))) end){ a = 600 }).a, -1, 1e-14)
  end)

  it("ignore the side of a branch that is not taken", function()
    check_exactly(function(p)
      return mayer.ifelse(p.a > 0, mayer.sqrt(p.a) * p.b, p.a * p.b)
    end, { a = -1, b = 2 }, { 2, -1 }, 0)
    check_exactly(function(p)
      if p.a > 0 then return mayer.log(p.a) / p.b end
      return p.a ^ 2
    end, { a = -1, b = 0 }, { -2, 0 }, 2)
  end)
end)

describe("the special functions", function()
  it("match R in the tails", function()
    near(mayer.lognormcdf(-40), -804.60844201375380, 1e-15)
    near(mayer.lognormcdf(9), -1.1285884059538408e-19, 1e-13)
    near(mayer.normcdf(-20), 2.7536241186062337e-89, 1e-12)
    near(mayer.lgamma(-1.5), 0.86004701537648109, 1e-14)
    near(mayer.digamma(0.3), -3.5025242222001323, 1e-14)
    near(mayer.digamma(mayer.dual(0.3, 1)).derivative, 12.245364546107732, 1e-14)
  end)

  it("work on columns and matrices, and name what they cannot take", function()
    local d = mayer.frame{ x = { 1, 4, 0 / 0 }, label = { "a", "b", "c" } }
    assert.same({ 3, 6 }, (mayer.sqrt(d.x) * 3):slice(1, 2):list())
    assert.equal(2, mayer.max(d.x, 2):count())
    assert.same({ { 1, 2 } }, mayer.sqrt(mayer.matrix{ { 1, 4 } }):rows())
    refuses(function() return mayer.exp(d.label) end, "text")
    refuses(function() return d.x + d.x:slice(1, 2) end, "3 and 2 rows")
    refuses(function() return mayer.exp(nil) end, "exp", "nil")
    refuses(function() return mayer.exp(1, 2) end, "1 argument")
  end)
end)

describe("dual numbers", function()
  it("nest", function()
    local cube = mayer.dual(mayer.dual(2, 1), mayer.dual(1, 0)) ^ 3
    assert.same({ 8, 12, 12, 12 }, { cube.value.value, cube.value.derivative, cube.derivative.value,
      cube.derivative.derivative })
  end)

  it("keep a user's derivative apart from grad's", function()
    local function slope(p) return (p.a * mayer.dual(3, 1) ^ 2).derivative end
    local value, partials = mayer.grad(slope){ a = 2 }
    assert.same({ 12, 6 }, { value, partials.a })
    assert.equal(6, select(2, mayer.grad(function(p) return p.a ^ 3 end){ a = mayer.dual(1, 1) }).a.derivative)
  end)

  it("pass through matrices", function()
    local function entry(p) return mayer.matrix{ { 0, p.a }, { p.b, 1 } }:inv():get(1, 1) end -- -1 / (a b)
    near(select(2, mayer.grad(entry){ a = 2, b = 4 }).a, 1 / 16, 1e-15)
    local function size(p) return (mayer.matrix{ { 2, 1 }, { 1, 3 } } * p.a + mayer.matrix.identity(2)):det() end
    near(mayer.hessian(size){ a = 0.5 }:get(1, 1), 10, 1e-14)
  end)

  it("refuse to nest without end", function()
    refuses(function()
      local x = 1
      for _ = 1, 100 do x = mayer.dual(x, 1) end
    end, "nest at most")
  end)
end)

describe("grad, jacobian and hessian", function()
  it("take lists, in natural order, and pass further arguments through", function()
    local function f(p, k) return p.b10 * k, { p.b2 * p.list[2], p.list[1] } end
    assert.same({ { 0, 7, 0, 0 }, { 4, 0, 0, 2 }, { 0, 0, 1, 0 } },
      mayer.jacobian(f)({ b10 = 1, b2 = 2, list = { 3, 4 } }, 7):rows())
    local _, partials = mayer.grad(function(p) return p.beta[1] * p.beta[2] end){ beta = { 3, 4 } }
    assert.same({ 4, 3 }, { partials.beta[1], partials["beta[2]"] })
  end)

  it("do not differentiate the wrong branch of ==", function()
    local function f(p) return p.a == 1 and 5 * p.a or p.a end
    local value, partials = mayer.grad(f){ a = 1 }
    assert.same({ 5, 5 }, { value, partials.a })
  end)

  it("compile inside a model", function()
    local function cost(q, p) return p.a * q.price ^ p.b end
    local fit = mayer.nls{ data = { price = { 1, 4, 9, 16 }, y = { 3, 6, 9, 12 } }, response = "y",
      start = { a = 1, b = 2 },
      model = function(p, r)
        local _, slopes = mayer.grad(cost)({ price = r.price }, p)
        return slopes.price + 0 * mayer.hessian(cost)({ price = r.price }, p):get(1, 1)
      end }
    assert.equal("compiled", fit.engine)
    near(fit.coef.a, 2, 1e-10)
    near(fit.coef.b, 1.5, 1e-10)
  end)
end)
