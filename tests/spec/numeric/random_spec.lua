local mayer = require "mayer"
local support = require "support"
local near, refuses = support.near, support.refuses

local distributions = {
  { "normal", 1, 2 }, { "lognormal" }, { "logistic", 1, 3 }, { "t", 2.5 }, { "chisq", 1 }, { "chisq", 3, 40 },
  { "f", 2, 7, 3 }, { "gamma", 0.05, 2 }, { "gamma", 1 }, { "gamma", 300 }, { "exponential", 4 }, { "beta", 0.2, 0.4 },
  { "beta", 3, 9 }, { "uniform", -2, 5 }, { "integer", -3, 7 }, { "poisson", 0.4 }, { "poisson", 26 },
  { "poisson", 1e6 }, { "binomial", 10, 0.3 }, { "binomial", 45, 0.9 }, { "binomial", 1e9, 1e-8 },
  { "negbin", 0.7, 30 },
}

local function sorted(list)
  table.sort(list)
  return list
end

describe("a generator", function()
  it("draws from each distribution", function()
    local n = 20000
    for stream, case in ipairs(distributions) do
      local distribution = mayer.dist[case[1]](table.unpack(case, 2))
      local draws = mayer.random(1, stream):column(n, table.unpack(case))
      for _, p in ipairs{ 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99 } do
        local x, count = distribution:quantile(p), 0
        for i = 1, n do count = count + (draws[i] <= x and 1 or 0) end
        near(count / n, distribution:cdf(x), 0, 4 * math.sqrt(distribution:cdf(x) * distribution:sf(x) / n),
          tostring(distribution))
      end
    end
  end)

  it("gives the same draws singly and as a column", function()
    for _, case in ipairs(distributions) do
      local single, draws = mayer.random(5), mayer.random(5, 0):column(5, table.unpack(case))
      for i = 1, 5 do assert.equal(draws[i], single[case[1]](single, table.unpack(case, 2))) end
    end
  end)

  it("gives the same bits on every platform and in every version", function()
    local g = mayer.random(1750, 2)
    assert.same({ 0x1.5156350648a41p-1, 0x1.3739d24092c3ap-7, 0x1.10d9fa8b7f0f7p-8, 992 },
      { g:uniform(), g:normal(), g:gamma(0.5), g:poisson(1000) })
  end)

  it("has unrelated streams", function()
    local n, cross, swapped = 4000, 0, 0
    for i = 1, n do
      local first = mayer.random(1, i + 1):normal()
      cross = cross + first * mayer.random(1, i + 2):normal()
      swapped = swapped + first * mayer.random(i + 1, 1):normal()
    end
    near(cross / n, 0, 0, 4 / math.sqrt(n))
    near(swapped / n, 0, 0, 4 / math.sqrt(n))
  end)

  it("takes a column as a parameter", function()
    local draws = mayer.random(1):column(3, "normal", mayer.frame{ m = { 100, 0 / 0, -100 } }.m, 1e-3)
    near(draws[1], 100, 1e-3)
    near(draws[3], -100, 1e-3)
    assert.is_true(draws[2] ~= draws[2])
  end)

  it("shuffles evenly, and leaves the original alone", function()
    local g, list, counts = mayer.random(3), { "a", "b", "c" }, {}
    for _ = 1, 6000 do
      local order = table.concat(g:shuffle(list))
      counts[order] = (counts[order] or 0) + 1
    end
    for _, order in ipairs{ "abc", "acb", "bac", "bca", "cab", "cba" } do near(counts[order], 1000, 0, 120) end
    assert.same({ "a", "b", "c" }, list)
  end)

  it("samples lists, columns and ranges", function()
    local g = mayer.random(4)
    assert.same({ 1, 2, 3, 4, 5 }, sorted(g:sample(5)))
    assert.same({ "x", "x", "x" }, g:sample({ "x" }, 3, true))
    assert.equal("u", g:sample(mayer.frame{ s = { "u", "u" } }.s, 1)[1])
    assert.equal(2, #g:sample(1e15, 2))
    -- A small sample is the start of the shuffle, though it is found another way.
    assert.same(table.move(mayer.random(9):shuffle(3200), 1, 200, 1, {}), mayer.random(9):sample(3200, 200))
  end)

  it("refuses bad input by its cause", function()
    local g, means = mayer.random(1), mayer.frame{ m = { 1, -1 } }.m
    refuses(function() return mayer.random() end, "seed")
    refuses(function() return mayer.random(1, 0.5) end, "stream")
    refuses(function() return g.normal() end, "colon")
    refuses(function() return g:column(2, "gauss") end, "gauss", "normal")
    refuses(function() return g:column(2, "poisson", means) end, "mean of poisson", "row 2")
    refuses(function() return g:column(3, "poisson", means) end, "2 rows")
    refuses(function() return g:binomial(2.5, 0.5) end, "trials", "whole")
    refuses(function() return g:sample(3, 4) end, "without replacement")
    refuses(function() return g:sample({}, 1, true) end, "out of 0")
  end)
end)
