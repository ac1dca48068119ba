-- From 50,000 rows on, a search starts on a subsample and stops early. Neither may show in the result.
local mayer = require "mayer"
local near = require("support").near

local function noise(seed)
  local random = mayer.random(seed)
  return mayer.frame{ x = random:column(60000, "uniform", 0, 10), e = random:column(60000, "normal") }
end

-- The point of a grid at which y is best fitted by a line in shape(point), and that line's sum of squares.
local function best_on_grid(y, shape, low, high, has_constant)
  local least, best = math.huge, nil
  for k = 0, 40 do
    local point = low + (high - low) * k / 40
    local f, centred = shape(point), y
    if has_constant then f, centred = f - f:mean(), y - y:mean() end
    local ssr = (centred ^ 2):sum() - (f * centred):sum() ^ 2 / (f ^ 2):sum()
    if ssr < least then least, best = ssr, point end
  end
  return best, least
end

describe("a fit of many rows", function()
  it("finds a wave that is too weak to show in a subsample", function()
    for _, seed in ipairs{ 12, 20, 22, 23 } do
      local d = noise(seed)
      d.y = 1 + 0.04 * mayer.sin(3 * d.x) + d.e
      local fit = mayer.nls{ data = d, model = "y ~ c + a * sin(w * x + p)",
        start = { a = 0.1, w = 3.1, p = 0, c = 1 } }
      local frequency, ssr = best_on_grid(d.y, function(w) return mayer.sin(w * d.x) end, 2, 4, true)
      assert.is_true(fit.ssr <= ssr)
      near(fit.coef.w, frequency, 0.05)
    end
  end)

  it("is not held by a pole that a subsample puts between its rows", function()
    local d = noise(48)
    d.y = 0.1 * d.x / (2 + d.x) + d.e
    local fit = mayer.nls{ data = d, model = "y ~ a * x / (b + x)", start = { a = 1, b = 1 } }
    local half, ssr = best_on_grid(d.y, function(b) return d.x / (b + d.x) end, 0.5, 4.5)
    assert.is_true(fit.ssr <= ssr)
    near(fit.coef.b, half, 0.05)
  end)

  it("has the same standard errors wherever the response has its origin", function()
    for seed = 1, 4 do
      local d = noise(seed)
      d.far = 1e9 + d.x ^ 1.5 + d.e
      d.y = d.far - 1e9
      local far = mayer.nls{ data = d, model = "far ~ c + a * x^k", start = { a = 1, k = 1, c = 1e9 } }
      local plain = mayer.nls{ data = d, model = "y ~ c + a * x^k", start = { a = 1, k = 1, c = 0 }, tolerance = 1e-11 }
      for name, se in pairs(plain.se) do assert.is_true(math.abs(far.se[name] / se - 1) < 7e-5) end
    end
  end)
end)
