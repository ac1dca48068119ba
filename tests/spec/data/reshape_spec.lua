-- join, long and wide.
local mayer = require "mayer"
local reading = require "support.reading"
local support = require "support"

local spell, NA = reading.spell, 0 / 0

describe("join", function()
  local left = mayer.frame{ id = { "b", "a", nil, "c", n = 4 }, x = { 1, 2, 3, 4 } }
  local right = mayer.frame{ id = { "d", "a", nil, "b", n = 4 }, y = { 5, 6, 7, 8 } }

  it("keeps the left's rows, those that match, or all; a missing key matches nothing", function()
    assert.equal("id='b','a',NA,'c' x=1,2,3,4 y=8,6,NA,NA", spell(left:join(right)))
    assert.equal("2 of 4 rows found no match.", reading.notes(left:join(right)))
    assert.equal("id='b','a' x=1,2 y=8,6", spell(left:join(right, { on = "id", keep = "both" })))
    assert.equal("id='b','a',NA,'c','d',NA x=1,2,3,4,NA,NA y=8,6,NA,NA,5,7", spell(left:join(right, { keep = "all" })))
    assert.equal("id='b' x=1 y=NA", spell(left:head(1):join(right:head(0))))
    assert.equal("id= x= y=", spell(left:head(0):join(right)))
  end)

  it("matches keys of other names, and numbers columns that clash", function()
    local joined = left:head(2):join({ code = { "a" }, x = { 9 }, x_2 = { 8 } }, { on = { id = "code" } })
    assert.equal("id='b','a' x=1,2 x_3=NA,9 x_2=NA,8", spell(joined))
    assert.matches("'x' on the right is now 'x_3'", reading.notes(joined))
    assert.equal(1, mayer.frame{ k = { -0.0 } }:join{ k = { 0 }, y = { 1 } }.y[1])
  end)

  it("agrees with a loop over all pairs", function()
    math.randomseed(2)
    local function random(name)
      local a, b, rows = {}, {}, {}
      for i = 1, 30 do a[i], b[i], rows[i] = math.random(5) > 1 and math.random(4) or NA, "g" .. math.random(3), i end
      return mayer.frame{ a = a, b = b, [name] = rows }
    end
    local one, other, is, js = random("i"), random("j"), {}, {}
    for i, r in one:rows() do
      for j, s in other:rows() do
        if r.a == s.a and r.b == s.b then is[#is + 1], js[#js + 1] = i, j end
      end
    end
    local joined = one:join(other, { on = { "a", "b" }, keep = "both", many = true })
    assert.same({ is, js }, { joined.i:list(), joined.j:list() })
  end)

  it("refuses what would be wrong", function()
    support.refuses(function() left:join{ id = { "a", "z", "a" } } end, "rows 1 and 3", 'id = "a"', "many = true")
    support.refuses(function() left:join{ id = { 1 } } end, "'id'", "text on the left")
    support.refuses(function() left:join{ z = { 1 } } end, "on = ")
    support.refuses(function() left:join(right, { on = "y" }) end, "unknown column 'y'")
    support.refuses(function() left:join(right, { keep = "inner" }) end, "both")
  end)
end)

describe("long and wide", function()
  local wide = mayer.frame{ dose = { 10, NA, 1 }, r1 = { 5, 7, NA }, r2 = { 6, 9, 2 } }
  local long = wide:long{ columns = { "r1", "r2" }, names = "run", values = "y" }

  it("undo each other, and lose no row or missing value", function()
    assert.equal("dose=10,10,NA,NA,1,1 run='r1','r2','r1','r2','r1','r2' y=5,6,7,9,NA,2", spell(long))
    assert.equal(spell(wide), spell(long:wide{ names = "run", values = "y" }))
    assert.equal("dose=10,NA r2=6,NA r1=NA,7", spell(long:slice(2, 3):wide{ names = "run", values = "y" }))
  end)

  it("take text, and names that are numbers", function()
    local d = mayer.frame{ ["0.5"] = { "b" }, ["10"] = { "a" }, ["20"] = { NA } }
    assert.equal("name=0.5,10,20 value='b','a',NA", spell(d:long{ columns = d:names() }))
    assert.equal(spell(d), spell(d:long{ columns = d:names() }:wide()))
    assert.equal(spell(d:long{ columns = d:names() }), spell(d:long{ columns = { 0.5, 10, 20 } }))
  end)

  it("refuse what would lose values", function()
    support.refuses(function() long:drop("dose"):wide{ names = "run", values = "y" } end, "rows 1 and 3", "'r1'")
    support.refuses(function() long:wide{ names = "dose", values = "y" } end, "row 3 has no value in 'dose'")
    support.refuses(function() long:long{ columns = { "run", "y" } } end, "'y' holds numbers", "'run' holds text")
    support.refuses(function() wide:long{ columns = "r1", values = "dose" } end, "two columns", "'dose'")
    support.refuses(function() wide:long{} end, "columns = ")
  end)
end)

describe("a column with a method's name", function()
  it("is the column, and leaves the method working", function()
    local d = mayer.frame{ notes = { "a", "b" }, long = { 1, 2 } }
    d.head, d.tail = d.long, d.long
    assert.same({ "a", {}, 3 }, { d.notes[1], d:notes(), d.long:sum() })
    assert.same({ { 1 }, { 2 } }, { d:head(#d.tail - 1).long:list(), d:tail(#d.head - 1).long:list() })
    assert.equal(4, #d:long{ columns = { "head", "tail" } })
    support.refuses(function() d.long(1) end, "x[1]")
  end)
end)
