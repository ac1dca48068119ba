local mayer = require "mayer"
local support = require "support"

local near, refuses, NA = support.near, support.refuses, 0 / 0

local function column(values) return mayer.frame{ x = values }.x end
local function spell(values) return require("support.reading").spell(mayer.frame{ x = values }):sub(3) end

describe("a column", function()
  it("holds numbers, booleans or text, with missing values", function()
    assert.equal("1,0,NA,2.5", spell{ true, false, nil, 2.5 })
    local text = column{ "b", NA, "a", "b" }
    assert.same({ "b", nil, "a", "b" }, text:list())
    assert.same({ "a", "b" }, text:levels())
    assert.same({ 0, 1, 0, 0 }, text:is_missing():list())
    assert.is_nil(text[0])
    assert.is_nil(text[5])
    assert.equal('text column of 4 rows: "b", NA, "a", "b"', tostring(text))
  end)

  it("refuses what it cannot hold or do", function()
    refuses(function() column{ 1, "a" } end, "column 'x'", "row 1")
    refuses(function() column{ {} } end, "row 1", "table")
    refuses(function() column{ a = 1 } end, "list")
    refuses(function() column{ [1 << 40] = 1 } end, "position")
    refuses(function() column{ 1 }[1] = 2 end, "cannot be changed")
    refuses(function() return column{ 1 }[1.5] end, "whole number")
    refuses(function() column{ 1 }.mean() end, "colon")
    refuses(function() column{ "a" }:mean() end, "text column")
    refuses(function() column{ 1 }:slice(1, 2) end, "cannot slice")
    refuses(function() column{ 1 }:take{ 2 } end, "no row")
    refuses(function() column{ 1 }:quantile(2) end, "probability")
  end)

  it("summarizes as R does, skipping missing values", function()
    local rate = support.data("puromycin").rate
    near(rate:mean(), 126.826086956522, 1e-13)
    near(rate:sd(), 47.5133016532433, 1e-13)
    near(rate:quantile(0.25), 91.5, 1e-15)
    local x = column{ 4, NA, 1, 2, 9 }
    assert.same({ 16, 4, 1, 9, 3, 4 }, { x:sum(), x:mean(), x:min(), x:max(), x:median(), x:count() })
    local none = column{ NA }
    assert.equal("0,NA,NA,NA,NA", spell{ none:sum(), none:mean(), none:sd(), none:median(), none:max() })
  end)

  it("loses no digits to cancellation or overflow", function()
    assert.equal(2, column{ 1, 1e100, 1, -1e100 }:sum())
    assert.equal(1e308, column{ 1e308, 1e308 }:mean())
    assert.equal(1, column{ 1e15 + 1, 1e15 + 2, 1e15 + 3 }:sd())
    near(column{ 1e-200, 2e-200, 3e-200 }:sd(), 1e-200, 1e-14)
  end)

  it("orders and takes quantiles as a plain sort does", function()
    math.randomseed(5)
    for trial = 1, 40 do
      local values, rows = {}, {}
      for i = 1, trial * 3 do values[i], rows[i] = math.random(-9, 9) * (trial % 2 == 0 and math.random() or 1), i end
      table.sort(rows, function(a, b) return values[a] < values[b] or values[a] == values[b] and a < b end)
      assert.same(rows, column(values):order():list())
      local rank = math.random(#rows - 1)
      local between = (values[rows[rank]] + values[rows[rank + 1]]) / 2
      near(column(values):quantile((rank - 0.5) / (#rows - 1)), between, 0, 1e-12)
    end
    assert.same({ 3, 1, 4, 2 }, column{ 0.0, NA, 2, -0.0 }:order(true):list())
  end)

  it("lags and leads, by any amount", function()
    local x = column{ 1, 2, 3 }
    assert.equal("NA,1,2", spell(x:lag()))
    assert.equal("3,NA,NA", spell(x:lag(-2)))
    assert.equal("NA,NA,NA", spell(x:lag(math.mininteger)))
    assert.equal("NA,'a'", spell(column{ "a", "b" }:lag(1)))
  end)

  it("keeps a slice's storage alive", function()
    local slice = column{ "a", "b", "c", "d" }:slice(2):slice(2, 3)
    collectgarbage()
    assert.same({ "c", "d" }, slice:list())
  end)
end)
