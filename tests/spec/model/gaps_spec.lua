local mayer = require "mayer"
local support = require "support"
local with = support.with

describe("a gap that is allowed", function()
  it("is switched off by a test for it in a product", function()
    local fit = mayer.nls{ data = { x = { 1, 0 / 0, 2, 0 / 0 }, y = { 3, 4, 6, 6 } }, allow_missing = "x",
      model = "y ~ a * missing(x) + b * x * (1 - missing(x))" }
    support.near(fit.coef.a, 5)
    support.near(fit.coef.b, 3)
  end)
end)

describe("a long sample with gaps", function()
  local n, random = 60000, mayer.random(8)
  local function with_gaps(values) return mayer.ifelse(mayer.floor(50 * random:column(n, "uniform")), values, 0 / 0) end
  local x, z, side = random:column(n, "normal"), random:column(n, "normal"), {}
  for row = 1, n do side[row] = row % 3 == 0 and "left" or "right" end
  local data = mayer.frame{ x = with_gaps(x), z = z, side = side, id = mayer.floor(random:column(n, "uniform", 0, 90)),
    y = with_gaps(mayer.exp(0.3 * x + 0.1 * z) + random:column(n, "normal")),
    w = mayer.floor(random:column(n, "uniform", 0, 20)) }
  local curve = { model = 'y ~ exp(a * x + b * z) + c * (side == "left")', start = { a = 0, b = 0, c = 0 } }

  it("gives the bits of its complete rows", function()
    local complete = data:take((1 - (data.x + data.y):is_missing()):which())
    for _, more in ipairs{ {}, { weights = "w", vcov = { cluster = "id" } }, { vcov = { hac = 2 } },
      { model = "y ~ exp(a * x + b * z) + c[id]" } } do
      local got = mayer.nls(with(curve, with(more, { data = data })))
      local want = mayer.nls(with(curve, with(more, { data = complete })))
      assert.same({ want.coef, want.se, want.n, n - #complete }, { got.coef, got.se, got.n, got.dropped })
      assert.equal(want:residuals():sum(), got:residuals():sum())
      assert.same(mayer.bootstrap(want, { replications = 2 }).se, mayer.bootstrap(got, { replications = 2 }).se)
    end
  end)

  it("is not copied", function()
    mayer.nls(with(curve, { data = data }))
    collectgarbage()
    local before = collectgarbage("count")
    local fit = mayer.nls(with(curve, { data = data }))
    collectgarbage()
    assert.is_true((collectgarbage("count") - before) * 1024 < 1.5 * 8 * fit.n)
  end)
end)

describe("a comparison with an allowed gap", function()
  local function fit(condition)
    return mayer.nls{ data = { x = { 1, 0 / 0, 5, 7 }, y = { 0, 4, 2, 3 } }, allow_missing = "x", start = { b = 1 },
      model = ("y ~ b * (%s)"):format(condition) }
  end

  it("is missing", function()
    for _, condition in ipairs{ "x > 2", "not (x < 2)", "x > 2 and y > 1", "x > 2 or y > 9" } do
      support.refuses(function() fit(condition) end, "row 2", "missing")
    end
  end)

  it("unless a test for the gap decides the condition", function()
    support.near(fit("missing(x) or x > 2").coef.b, 3)
    support.near(fit("not missing(x) and x > 2").coef.b, 2.5)
  end)
end)
