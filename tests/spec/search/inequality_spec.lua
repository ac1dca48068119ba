local every = require "support.every_estimator"
local mayer = require "mayer"
local support = require "support"
local near, refuses = support.near, support.refuses

local data = every.data()
local function curve(options, name)
  return every.fit(name or "nls", data, "a * exp(b * x)", { a = 1, b = 0.3 }, options)
end

local function check_alike(fit, other)
  for _, name in ipairs(fit.names) do
    near(fit.coef[name], other.coef[name], 1e-8, 1e-12)
    near(fit.se[name], other.se[name], 1e-6, 1e-12)
  end
end

describe("an inequality", function()
  for _, name in ipairs(every.names) do
    it("is an equality if it binds, and nothing if not, in " .. name, function()
      local bound, slack = curve({ restrict = "a + b <= 2.3" }, name), curve({ restrict = "0 <= a * b <= 5" }, name)
      check_alike(bound, curve({ restrict = "a + b = 2.3" }, name))
      check_alike(slack, curve({}, name))
      assert.matches("a + b <= 2.3 binds", bound.notes[#bound.notes], 1, true)
      assert.are.same({}, slack.notes)
    end)
  end

  it("joins equations, bounds, found starts and later restrictions", function()
    local tied = curve{ restrict = "a + b = 2" }
    near(curve{ restrict = { "a = 4 * b", "0.4 > b" } }.coef.a, 1.6)
    near(curve{ restrict = "a + b <= 2", upper = { b = 0.4 } }.coef.a, 1.6)
    check_alike(mayer.nls{ data = data, model = "y ~ a * exp(b * x)", restrict = "a + b <= 2" }, tied)
    check_alike(curve():restrict("a + b <= 2"), tied)
  end)

  it("holds in tests and profiles as a bound does", function()
    local fit, bounded = curve{ restrict = "a <= 2.03" }, curve{ upper = { a = 2.03 } }
    local test = mayer.lr(fit, "b = 0.45")
    assert.are.equal(1, test.df)
    near(test.statistic, mayer.lr(bounded, "b = 0.45").statistic)
    near(fit:confint{ method = "profile" }.b[1], bounded:confint{ method = "profile" }.b[1])
  end)

  it("stops a fit that would run off", function()
    local fit = mayer.pml{ data = { x = { -2, -1, 1, 2 }, y = { 0, 0, 1, 1 } }, family = "binomial",
      model = "y ~ logistic(a + b * x)", start = { a = 0, b = 0 }, restrict = "a^2 + b^2 <= 4" }
    near(fit.coef.b, 2)
  end)

  it("is refused where it cannot hold, and in a test", function()
    refuses(function() curve{ restrict = "a >= 3, a <= 2" } end, "cannot be met", "'a >= 3'")
    refuses(function() curve{ restrict = "1 <= 2" } end, "'1 <= 2' involves no parameter")
    refuses(function() curve{ restrict = "a ~= 2" } end, "equation")
    refuses(function() mayer.wald(curve(), "a <= 2") end, "only restrict")
  end)

  it("gives the minimum of problem 71 of Hock and Schittkowski (1981)", function()
    local found = mayer.minimize{ objective = "a * d * (a + b + c) + c", start = { a = 1, b = 5, c = 5, d = 1 },
      lower = { a = 1, b = 1, c = 1, d = 1 }, upper = { a = 5, b = 5, c = 5, d = 5 },
      restrict = { "a * b * c * d >= 25", "a^2 + b^2 + c^2 + d^2 = 40" } }
    near(found.value, 17.0140173, 1e-8)
  end)

  it("gives the best of all the feasible faces of a random quadratic programme", function()
    for seed = 51, 80 do
      local random, rows, inequalities, best = mayer.random(seed), {}, {}, math.huge
      local function draw(size) return size * random:normal() end
      for k = 1, 5 do
        rows[k] = ("%.3f * a + %.3f * b + %.3f * c ? %.3f"):format(draw(1), draw(1), draw(1), random:uniform())
        inequalities[k] = rows[k]:gsub("?", "<=")
      end
      local objective = ("(a - %.2f)^2 + 10 * (b - a - %.2f)^2 + (c + b - %.2f)^2"):format(draw(3), draw(3), draw(3))
      local start = { a = draw(3), b = 0, c = draw(1) }
      for face = 0, 31 do
        local equations = {}
        for k = 1, 5 do equations[#equations + 1] = face >> k - 1 & 1 == 1 and rows[k]:gsub("?", "=") or nil end
        local found = #equations <= 3
          and mayer.minimize{ objective = objective, start = start, restrict = equations[1] and equations }
        local condition = "return " .. table.concat(rows, " and "):gsub("?", "<= 1e-9 +")
        if found and load(condition, "face", "t", found.x)() then best = math.min(best, found.value) end
      end
      local found = mayer.minimize{ objective = objective, start = start, restrict = inequalities }
      assert.is_true(found.converged)
      near(found.value, best, 1e-8, 1e-12)
    end
  end)
end)
