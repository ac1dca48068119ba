local mayer = require "mayer"
local studies = require "support.studies"
local support = require "support"
local near, refuses = support.near, support.refuses

local function valley(p) return 100 * (p.y - p.x ^ 2) ^ 2 + (1 - p.x) ^ 2 end
local start = { x = -1.2, y = 1 }

describe("minimize", function()
  it("finds Rosenbrock's minimum by each method and path", function()
    for _, options in ipairs{ { objective = valley }, { objective = valley, method = "lbfgs" },
      { objective = studies.untraceable(valley) }, { objective = "100 * (y - x^2)^2 + (1 - x)^2" } } do
      options.start = start
      local found = mayer.minimize(options)
      assert.is_true(found.converged)
      near(found.x.y, 1, 1e-6)
    end
  end)

  it("takes many parameters in a list", function()
    local zeros = mayer.matrix.zeros(600):list()
    local found = mayer.minimize{ start = { v = zeros }, objective = function(p)
      local sum = 0
      for i, v in ipairs(p.v) do sum = sum + mayer.cosh(v - i / 600) end
      return sum
    end }
    assert.is_true(found.converged)
    near(found.x.v[300], 0.5, 1e-6)
    near(found.value, 600, 1e-12)
  end)

  it("keeps to bounds and restrictions, and gives the multiplier", function()
    near(mayer.minimize{ objective = valley, start = start, upper = { x = 0.5 } }.x.y, 0.25, 1e-9)
    local found = mayer.minimize{ objective = function(p) return p.x + p.y end, start = start,
      restrict = "x^2 + y^2 = 2" }
    near(found.x.x, -1, 1e-9)
    near(found.multipliers[1], 0.5, 1e-8)
  end)

  it("does not claim a minimum that is not there", function()
    assert.is_false(mayer.minimize{ objective = function(p) return p.x ^ 3 end, start = { x = -1 } }.converged)
    refuses(function()
      mayer.minimize{ objective = function(p) return mayer.log(p.x) end, start = { x = -1 } }
    end, "undefined")
    refuses(function() mayer.minimize{ objective = valley, start = start, uper = {} } end, "'upper'")
  end)
end)

describe("least_squares and root", function()
  it("give the sum of squares at its minimum", function()
    local found = mayer.least_squares{ residuals = function(p)
      return { p.m - 1, p.m - 2, p.m - 6 }
    end, start = { m = 0 } }
    near(found.x.m, 3, 1e-12)
    near(found.value, 14, 1e-12)
  end)

  it("tell a root from a mere minimum", function()
    local found = mayer.root{ equations = function(p)
      return p.x * p.y - 6, p.x - p.y - 1
    end, start = { x = 1, y = 1 } }
    near(found.x.x, 3, 1e-13)
    assert.is_false(mayer.root{ equations = function(p) return p.x ^ 2 + 1 end, start = { x = 1 } }.converged)
  end)
end)
