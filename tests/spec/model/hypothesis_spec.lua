-- The ways to state a hypothesis, and the messages for those that cannot be tested.
local mayer = require "mayer"
local support = require "support"
local near, refuses = support.near, support.refuses

local data = support.data("stackloss")

local function loss(more, call)
  local options = { data = data, model = "loss ~ a + b * air + c * water", start = { a = 0, b = 0, c = 0 } }
  for key, value in pairs(more or {}) do options[key] = value end
  return mayer[call or "nls"](options)
end

local fit = loss()
local users = { wald = mayer.wald, score = mayer.score, lr = mayer.lr, test = mayer.test, restrict = fit.restrict,
  option = function(_, h) return loss{ restrict = h } end }

describe("a hypothesis", function()
  it("is a string, a list or a function", function()
    local want = mayer.lr(fit, { "b = c", "a = -50" })
    near(mayer.lr(fit, function(p) return p.b - p.c, p.a + 50 end).statistic, want.statistic)
    near(mayer.lr(fit, { function(p) return { p.b - p.c } end, "a + 50 = 0" }).statistic, want.statistic)
    near(mayer.wald(fit, { "b = c", "a = -50" }).p_F, want.p_F)
  end)

  for name, use in pairs(users) do
    it("gets a clear message from " .. name, function()
      refuses(function() use(fit, "bb = 1") end, "unknown parameter 'bb'")
      refuses(function() use(fit, "air = 1") end, "unknown parameter 'air'")
      refuses(function() use(fit, function(p) return p.bb - 1 end) end, "'bb'")
      refuses(function() use(fit, { "b = c", "2 * b = 2 * c" }) end, "redundant", "'b = c'")
      refuses(function() use(fit, { "b = 1", "b = 2" }) end, "contradict")
      refuses(function() use(fit, { "a = 1", "b = 1", "c = 1", "a = b" }) end, "redundant")
      refuses(function() use(fit, "1 = 2") end, "involves no parameter")
      refuses(function() use(fit, function() end) end, "returned nothing")
      refuses(function() use(fit, "b ~= 1") end)
      refuses(function() use(fit, {}) end, "an empty list")
      refuses(function() use(fit, 3) end, "must be a string")
    end)
  end

  it("that cannot be met is said to be so", function()
    for _, use in ipairs{ mayer.score, mayer.lr, fit.restrict, users.option } do
      refuses(function() use(fit, "b^2 + c^2 = -1") end, "cannot be met")
      refuses(function() use(fit, "exp(b) = -1") end, "cannot be met")
    end
    refuses(function() loss{ lower = { b = 0 } }:restrict("b = -1") end, "cannot be met")
    assert.matches("No score or LR test", tostring(mayer.test(fit, "exp(b) = -1")))
  end)

  it("must add to those that are maintained", function()
    for _, test in ipairs{ mayer.wald, mayer.score, mayer.lr } do
      refuses(function() test(fit:restrict("b = c"), "c = b") end, "redundant")
      refuses(function() test(fit:restrict("b = 1"), "b = 2") end, "contradict")
    end
    refuses(function() mayer.score(fit) end, "needs a hypothesis")
  end)

  it("is not tested where the distribution fails", function()
    local bounded = loss{ lower = { b = 1 }, start = { a = 0, b = 1, c = 0 } }
    for _, test in ipairs{ mayer.wald, mayer.lr } do refuses(function() test(bounded, "b = 1.5") end, "on a bound") end
    refuses(function() mayer.wald(fit, "log(a) = 0") end, "undefined at the estimate")
    refuses(function() mayer.lr(loss({}, "huber"), "sigma = 3") end, "use wald or score")
    refuses(function() mayer.wald(loss{ vcov = { cluster = mayer.floor(data.air / 60) } }, { "b = 1", "c = 1" }) end,
      "too few clusters")
    local stopped = loss{ model = "loss ~ a * exp(b * air) + c", start = { a = 1, b = 0, c = 0 }, max_iterations = 1,
      strict = false }
    refuses(function() mayer.wald(stopped, "b = 0") end, "converged")
  end)
end)

describe("lr of two fits", function()
  it("takes them in either order", function()
    near(mayer.lr(fit:restrict("b = c"), fit).statistic, mayer.lr(fit, "b = c").statistic)
    near(mayer.lr(fit:restrict("b = c"), loss{ restrict = { "a = -50", "c = b" } }).statistic,
      mayer.lr(fit:restrict("b = c"), "a = -50").statistic)
  end)

  it("refuses fits that are not nested", function()
    refuses(function() mayer.lr(fit, fit) end, "not nested")
    refuses(function() mayer.lr(fit:restrict("b = 1"), fit:restrict("c = 1")) end, "not nested")
    refuses(function() mayer.lr(fit:restrict("b = 1"), fit:restrict{ "a = -50", "c = 1" }) end, "breaks 'b = 1'")
    refuses(function() mayer.lr(fit, loss{ model = "loss ~ a + b * acid", start = { a = 0, b = 0 } }) end, "not nested")
    refuses(function() mayer.lr(fit, loss({ restrict = "b = c" }, "huber")) end, "not nested")
  end)

  it("refuses other rows, other data and other nuisance estimates", function()
    refuses(function() mayer.lr(fit, loss{ data = data:slice(2), restrict = "b = c" }) end, "different rows")
    refuses(function() mayer.lr(loss{ data = data:slice(1, 20) }, loss{ data = data:slice(2), restrict = "b = c" }) end,
      "different data")
    refuses(function() mayer.lr(fit, loss{ weights = "air", restrict = "b = c" }) end, "different objectives")
    local system = { "loss ~ a + b * air", "water ~ c * acid" }
    for call, options in pairs{ sur = { model = system }, nl3sls = { model = system, instruments = { "air", "acid" } },
      huber = {}, gmm = { instruments = { "air", "water", "acid" } },
        nl2sls = { instruments = { "air", "water", "acid" } } } do
      local free = loss(options, call)
      options.restrict = "b = c"
      refuses(function() mayer.lr(free, loss(options, call)) end, "nuisance estimates")
    end
  end)

  it("has an F form that allows for the weights of its distribution", function()
    local robust = fit:with_vcov("sandwich")
    near(mayer.lr(robust, "b = c").p_F, mayer.wald(robust, "b = c").p_F)
  end)
end)

describe("reparameterize", function()
  it("refuses a map that it cannot use", function()
    local function map(f, start, from)
      return function() (from or fit):reparameterize{ map = f, start = start or { t = 1 } } end
    end
    refuses(map(function(r) return { d = r.t } end), "unknown parameter 'd'")
    refuses(map(function() return { b = 1 } end), "does not depend on 't'")
    refuses(map(function(r) return { b = r.t + r.u } end, { t = 1, u = 1 }), "not identified")
    refuses(map(function(r) return { b = r.t, c = r.t + 1 } end, nil, fit:restrict("b = c")), "contradicts")
    refuses(map(function(r) return { b = 2 * r.t } end, nil, loss{ lower = { b = 1 } }), "outside its bounds")
    refuses(map("b = t"), "needs map")
  end)
end)

describe("delta and overid", function()
  it("take several functions at once, and refuse what has no answer", function()
    local got = mayer.delta(fit, { "b", "b + c" })
    near(got.low[1], fit:confint().b[1])
    near(got.se[2] ^ 2, fit.vcov:slice(2, 3, 2, 3):sum())
    refuses(function() mayer.delta(fit, "log(a)") end, "undefined")
    refuses(function() mayer.overid(fit) end, "moments or instruments")
    refuses(function() mayer.overid(loss({ instruments = { "air", "water" } }, "nl2sls")) end, "exactly identified")
  end)

  it("count a restriction as a further degree of freedom", function()
    local iv = loss({ instruments = { "air", "water", "acid" } }, "nl2sls")
    local restricted = mayer.overid(iv:restrict("b = c"))
    near(restricted.statistic, mayer.overid(iv).statistic + mayer.lr(iv, "b = c").statistic)
    assert.equal(2, restricted.df)
  end)
end)
