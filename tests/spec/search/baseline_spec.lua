-- A hyperbola from a start of ones, which leaps across its pole in about one sample in five.
local mayer = require "mayer"
local support = require "support"

local near, with = support.near, support.with

describe("a search that ends worse than a constant", function()
  local GROUPS, EACH, random = 40, 30, mayer.random(5)
  local n, group = GROUPS * EACH, {}
  for row = 1, n do group[row] = (row - 1) // EACH + 1 end
  local d = mayer.frame{ group = group, x = 10 * random:column(n, "uniform"), w = 1 + random:column(n, "uniform") }
  d.y = 100 * d.x / (3 + d.x) + 3 * random:column(n, "normal")
  local lazy = { model = "y ~ v * x / (k + x)", start = { v = 1, k = 1 } }

  local function rows_of(i) return d:slice((i - 1) * EACH + 1, i * EACH) end

  for label, options in pairs{ plain = lazy, weighted = with(lazy, { weights = "w" }) } do
    it("is tried from other starts, alone, in a loop and by group: " .. label, function()
      local _, estimates = mayer.nls(with(options, { data = d, by = "group" }))
      local rescued = 0
      for i = 1, GROUPS do
        local own = with(options, { data = rows_of(i) })
        local fit, stuck = mayer.nls(own), mayer.nls(with(own, { multistart = false }))
        near(estimates.k[i], fit.coef.k, 1e-9)
        if stuck.ssr > 1.21 * mayer.nls(with(own, { model = "y ~ v", start = { v = 1 } })).ssr then
          rescued = rescued + 1
          near(fit.coef.k, mayer.nls(with(own, { start = { v = 100, k = 3 } })).coef.k)
          assert.matches("worse than a constant", fit.notes[1])
        end
      end
      assert.is_true(rescued >= 3)
    end)
  end

  it("is so too for a likelihood that states a distribution", function()
    local options = { data = d, by = "group", model = "y ~ normal(v * x / (k + x), s)" }
    local _, estimates = mayer.mle(with(options, { start = { v = 1, k = 1, s = 1 } }))
    local _, right = mayer.nls(with(lazy, { data = d, by = "group", start = { v = 100, k = 3 } }))
    near(mayer.abs(estimates.k - right.k):max(), 0, 0, 1e-6)
  end)

  it("is so too where it fits tolerably, but with a pole among the rows", function()
    local data = { group = d.group, x = d.x, y = 20 + 300 / (4 + d.x) + (d.y - 100 * d.x / (3 + d.x)) }
    local options = { data = data, by = "group", model = "y ~ a + b / (c + x)", start = { a = 1, b = 1, c = 1 } }
    local _, estimates = mayer.nls(options)
    local _, stuck = mayer.nls(with(options, { multistart = false }))
    local _, right = mayer.nls(with(options, { start = { a = 20, b = 300, c = 4 } }))
    assert.is_true(stuck.c:min() < 0)
    near(mayer.abs(estimates.c - right.c):max(), 0, 0, 1e-6)
  end)

  it("stands, with no note, where the model can do no better", function()
    local fit = mayer.nls{ data = rows_of(1), model = "y ~ 500 / (1 + exp(b * x))", start = { b = 3 } }
    assert.is_true(fit.ssr > (EACH - 1) * rows_of(1).y:sd() ^ 2)
    assert.same({}, fit.notes)
  end)
end)
