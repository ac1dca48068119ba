local mayer = require "mayer"
local support = require "support"
local spell = require("support.reading").spell

local refuses, NA = support.refuses, 0 / 0

local function panel() return mayer.read{ text = "firm,year,x\nb,1,10\na,1,1\nb,2,20\na,2,NA\nNA,1,7\na,3,3\n" } end

describe("a frame", function()
  it("orders the columns of a table naturally, and checks their lengths", function()
    assert.same({ "a", "x2", "x10" }, mayer.frame{ x10 = { 1 }, x2 = { 2 }, a = { "b" } }:names())
    refuses(function() mayer.frame{ x = { 1, 2 }, y = { 1 } } end, "'y' has 1 rows")
    refuses(function() mayer.frame{ { 1, 2 } } end, "names")
    refuses(function() panel():column("yaer") end, "did you mean 'year'")
    refuses(function() panel().names() end, "colon")
  end)

  it("takes, replaces and removes columns without touching its copies", function()
    local d = mayer.frame{ x = { 1, 2 } }
    local before = mayer.frame(d)
    d.y = { 3, 4 }
    d.one = 1
    d.label = "a"
    d.x = nil
    assert.equal("y=3,4 one=1,1 label='a','a'", spell(d))
    assert.equal("x=1,2", spell(before))
    refuses(function() d.z = { 1 } end, "'z' has 1 rows")
  end)

  it("may have columns named as its methods", function()
    local d = mayer.frame{ names = { 2, 1 }, filter = { 3, 4 }, sort = { 5, 6 } }
    assert.same({ "filter", "names", "sort" }, d:names())
    assert.equal(3, d:column("filter")[1])
    assert.equal(5, d.sort[1])
    assert.equal("filter=4 names=1 sort=6", spell(d:filter(function(r) return r.names == 1 end)))
  end)

  it("chooses rows and columns", function()
    local d = panel()
    assert.equal("x=1,20 firm='a','b'", spell(d:slice(2, 3):select("x", "firm")))
    assert.equal("t=1,3", spell(d:drop("x", "firm"):rename{ year = "t" }:tail(2)))
    assert.same({ firm = "b", year = 1, x = 10 }, d:head(1):row(1))
    assert.equal(0, #d:slice(3, 2))
    local total = 0
    for i, r in d:rows() do total = total + i * r.year end
    assert.equal(40, total)
    refuses(function() d:slice(0, 2) end, "cannot slice")
    refuses(function() d:select("x", "x") end, "twice")
    refuses(function() d:rename{ x = "year" } end, "two columns")
  end)

  it("filters, leaving out rows where the condition is missing", function()
    local d = panel()
    assert.equal("x=10,20,7", spell(d:filter("x > 5"):select("x")))
    assert.equal("x=10,1,20,7,3", spell(d:filter("x > 0"):select("x")))
    assert.same({ "a" }, d:filter('firm == "a"').firm:levels())
    assert.equal(2, #d:filter(function(r) return r.firm == "b" end))
    assert.equal(1, #d:filter{ true, false, 0, NA, false, false })
    refuses(function() d:filter{ true } end, "1 rows")
    refuses(function() d:filter(function(r) return r.z end) end, "unknown column 'z'")
  end)

  it("sorts stably by several keys, with missing values last", function()
    assert.equal("x=3,NA,1,20,10,7", spell(panel():sort("firm", "-year"):select("x")))
    assert.equal("x=10,1,7,20,NA,3", spell(panel():sort("year"):select("x")))
    assert.equal("x=20,10,7,3,1,NA", spell(panel():sort("-x"):select("x")))
  end)

  it("lags within groups, wherever their rows stand", function()
    local d = panel()
    d.back, d.ahead = d:lag("x", 1, { by = "firm" }), d:group_by("firm"):lag("year", -1)
    assert.equal("back=NA,NA,10,1,NA,NA ahead=2,2,NA,3,NA,NA", spell(d:select("back", "ahead")))
  end)

  it("summarizes groups", function()
    local groups = panel():group_by("firm")
    assert.equal("firm='a','b' last=3,2 m=2,15 n=3,2 s=8,60", spell(groups:summarize{
      n = "count", m = "mean(x)", s = "sum(2 * x)", last = function(rows) return rows.year[#rows] end }))
    assert.equal("m=15,2,15,2,NA,2", spell(mayer.frame{ m = groups:expand("mean(x)") }))
    assert.equal(5, #panel():group_by("firm", "year"))
    assert.equal("firm= n=", spell(panel():head(0):group_by("firm"):summarize{ n = "count" }))
    refuses(function() groups:summarize{ m = "men(x)" } end, "did you mean 'mean'")
  end)

  it("describes each column", function()
    assert.equal(table.concat({
      "name  type    n  missing     mean        sd  min  median  max  levels",
      "firm  text    5        1                                            2",
      "year  number  6        0  1.66667  0.816497    1     1.5    3",
      "x     number  5        1  8.2      7.46324     1     7     20" }, "\n"), tostring(panel():describe()))
  end)

  it("prints its ends, its size and its notes, and nothing that a terminal would obey", function()
    assert.equal("   name        x\n1  a\\x1B\\n   1.5\n2  日本     NA\n2 rows, 2 columns",
      tostring(mayer.frame{ name = { "a\27\n", "日本" }, x = { 1.5, NA } }))
    local long = tostring(support.data("wages"))
    assert.matches("\n%.%.%..*\n534 .*534 rows, 5 columns$", long)
    assert.matches("not shown: V", tostring(mayer.read{ text = ("1,"):rep(60) .. "1\n" }))
    assert.matches("holds data", tostring(mayer.read{ text = "1,2\n" }))
  end)
end)
