-- Cells as numbers or text, and reading in chunks, in parts and from a pipe.
local frame = require "mayer.data.frame"
local reading = require "support.reading"
local support = require "support"

local check = reading.check

-- One column of these cells, between tabs.
local function read_cells(cells, options)
  return reading.read("x\ty\n" .. table.concat(cells, "\t1\n") .. "\t1\n", options)
end

describe("numbers", function()
  it("are exact, on the quick path and off it", function()
    local cells = { "0.1", "1e23", "8.5e22", "9007199254740993.0", "2.2250738585072011e-308", "4.9e-324", "-0.0",
      "1.7976931348623157e308", "1.00000000000000011102230246251565404236316680908203126", "123456789012345678.5" }
    math.randomseed(1)
    for _ = 1, 4000 do
      local value = (math.random() - 0.5) * 10.0 ^ math.random(-30, 30)
      cells[#cells + 1] = ("%." .. math.random(0, 20) .. (math.random(2) == 1 and "e" or "f")):format(value)
    end
    local plain, quoted, commas = read_cells(cells).x, {}, {}
    for i, cell in ipairs(cells) do quoted[i], commas[i] = '" ' .. cell .. '"', cell:gsub("%.", ",") end
    quoted, commas = read_cells(quoted).x, read_cells(commas).x
    for i, cell in ipairs(cells) do
      local wanted = ("%a"):format(tonumber(cell:find("[.e]") and cell or cell .. ".0"))
      assert(("%a %a %a"):format(plain[i], quoted[i], commas[i]) == (wanted .. " "):rep(2) .. wanted, cell)
    end
  end)

  it("may be dressed as people dress them", function()
    for cell, value in pairs{ ["+.5"] = 0.5, ["5."] = 5, ["1,234.5"] = 1234.5, ["1.234,5"] = 1234.5,
      ["1,234,567"] = 1234567, ["1.234.567"] = 1234567, ["12,34,567"] = 1234567, ["1\u{202F}234,5"] = 1234.5,
      ["1'234.5"] = 1234.5, ["$1,234.50"] = 1234.5, ["-$5"] = -5, ["$-5"] = -5, ["5,5 €"] = 5.5, ["\u{2212}4"] = -4,
      ["1.5D+03"] = 1500, ["１２.５"] = 12.5, ["-Inf"] = -math.huge, ["Infinity"] = math.huge, ["1e-999"] = 0,
      ["0,125"] = 0.125, ["007.5"] = 7.5 } do
      assert.equal(value, read_cells{ cell, "1" }.x[1], cell)
    end
  end)

  it("divide percentages exactly, and say so", function()
    check("x\n0.7%\n57 %\n0\n", "x=0.007,0.57,0", "divided by 100")
    assert.equal(0.007, reading.read("x\n0.7%\n").x[1])
    check("x\n0.7%\n", "x=0.7", nil, { percent = "points" })
    check("x\n(1.5)\n2\n", "x=-1.5,2", "brackets")
    check("x\n1.5-\n2\n", "x=-1.5,2", "negative")
  end)

  it("are never made from other text", function()
    for _, cell in ipairs{ "six", "1e", "1e+", "0x10", "1_000", "1.2.3", "12,34,5", "1,23.5", "1 2", "--1", "-", "$",
      "5 mg", "<0.1", "1/2", "2020-01-31", "31.01.2020", "12:30", "1D3", "1e999", "5%%", "$5%", "1-", "1\0" } do
      local d = read_cells{ "1", cell, "2" }
      assert.equal(cell, d.x[2])
      assert.matches("^line 3 has", frame.why_text(d, "x"))
    end
  end)

  it("stay text where they are codes, or disagree", function()
    for reason, cells in pairs{ ["leading zero"] = { "10001", "08123" }, ["more digits"] = { "1", "9007199254740993" },
      ["without %"] = { "5", "5%" }, ["currencies"] = { "$5", "€5" }, ["brackets"] = { "(1)", "(2)" },
      ["decimal"] = { "1.5", "2,5" } } do
      local d = read_cells(cells)
      assert.same(cells, d.x:list())
      assert.truthy(frame.why_text(d, "x"):find(reason, 1, true), reason)
    end
    check("zip\n08123\n", "zip=8123", nil, { types = { zip = "number" } })
    check("a,b\n1.50,2\n", "a='1.50' b=2", nil, { types = { a = "text" } })
    check('a,b\n1,""\nNA,2\n', "a='1','NA' b='','2'", nil, { types = "text" })
    support.refuses(function() read_cells({ "1", "six" }, { types = "number" }) end, "'x'", 'line 3 has "six"')
  end)
end)

describe("a mark before three digits", function()
  it("is refused where nothing tells what it means", function()
    support.refuses(function() reading.read('a,b\n1,5\n2,"1,234"\n') end, "'b'", 'line 3 has "1,234"', "decimal =")
    support.refuses(function() reading.read("a;b\n1;1.234\n") end, "1.234", "decimal =")
    check('a,b\n2,"1,234"\n', "a=2 b=1234", nil, { decimal = "." })
    check("a;b\n2;1,234\n", "a=2 b=1.234", nil, { decimal = "," })
  end)

  it("follows the column, then the file", function()
    check("a;b\n1;1,234\n2;0,5\n", "a=1,2 b=1.234,0.5")
    check("a;b\n1,5;1.234\n", "a=1.5 b=1234", "separates thousands")
    check('a,b\n1.5,"1,234"\n', "a=1.5 b=1234", "separates thousands")
    check("a,b\n1,1.234\n", "a=1 b=1.234")
    check("a\tb\n1\t1.234\n", "a=1 b=1.234")
    check('a,b\n1.5,"1,2"\n', "a=1.5 b='1,2'", "decimal mark differs")
    assert.equal(2.5, reading.read("a;b\n" .. ("1;2\n"):rep(500) .. "1;2,5\n").b[501])
  end)
end)

describe("missing values", function()
  it("have many spellings among numbers, and few among text", function()
    local cells = { "1", "", "NA", '"NA"', ".", "#N/A", "n/a", "NaN", "NULL", ".b", ".." }
    assert.equal(1, read_cells(cells).x:count())
    check('a,b\nx,1\n,1\nNA,1\n"NA",1\nnull,1\n', "a='x',NA,NA,'NA','null' b=1,1,1,1,1")
    check("a\n1\n#DIV/0!\n", "a=1,NA", "#DIV/0!")
  end)

  it("may be named", function()
    check("a,b\n-99.0,NA\n?,x\n3,?\n", "a=NA,NA,3 b='NA','x',NA", nil, { missing = { -99, "?" } })
  end)
end)

describe("a file in pieces", function()
  local function random_table(labels)
    local lines = { "n,label,late\n" }
    for row = 1, 300 do
      local line_end = ({ "\n", "\r\n", "\r", "\n\n", '\n# a "comment\n' })[math.random(5)]
      lines[row + 1] = ("%d.5,%s,%s%s"):format(row, labels[math.random(#labels)], row == 290 and "x" or row, line_end)
    end
    return table.concat(lines)
  end
  local simple, tricky = { "a", '"b,c"', "NA", '5"' }, { "a", '"\n"', '"\n1,2,3\n"', '"""\r\n"""', '"\n#\n,"', '5"' }

  it("reads the same in chunks of any size", function()
    math.randomseed(2)
    local text = random_table(tricky)
    local whole = reading.read(text)
    assert.equal(300, #whole)
    for _, size in ipairs{ 1, 2, 3, 7, 16, 61, 500 } do
      local d = reading.read(text, nil, { chunk_size = size })
      assert.equal(reading.spell(whole), reading.spell(d))
      assert.equal(reading.notes(whole), reading.notes(d))
    end
  end)

  it("gives each row to one part, with the kinds that all agree on", function()
    math.randomseed(3)
    for _, labels in ipairs{ simple, tricky } do
      local text = random_table(labels)
      for _, parts in ipairs{ 2, 3, 7, 41 } do
        local union, first, whole = { 0, 0, 0 }, 1, reading.read(text)
        local function agree(evidence)
          for j, bits in ipairs(evidence) do union[j] = union[j] | bits end
          return union
        end
        reading.read(text, nil, { part = parts, parts = parts, agree = agree })
        for part = 1, parts do reading.read(text, nil, { part = part, parts = parts, agree = agree }) end
        for part = 1, parts do
          local d = reading.read(text, nil, { part = part, parts = parts, agree = agree, chunk_size = 64 })
          assert.equal(reading.spell(whole:slice(first, first + #d - 1)), reading.spell(d))
          first = first + #d
        end
        assert.equal(301, first)
      end
    end
  end)

  it("keeps the sample's columns in a part that has no rows", function()
    local d = reading.read(",who\n1,a\n", nil, { part = 3, parts = 3 })
    assert.equal("V1= who=", reading.spell(d))
    assert.is_true(d.who:is_text())
  end)

  it("refuses to divide a quoted cell that the sample did not foretell", function()
    local text = "a,b\n" .. ("1,x\n"):rep(300) .. '2,"' .. ("3,y\n"):rep(600) .. '"\n4,z\n'
    support.refuses(function() reading.read(text, nil, { part = 1, parts = 2 }) end, "divided into parts")
    assert.equal("a=4 b='z'", reading.spell(reading.read(text, nil, { part = 2, parts = 2, from_start = true })))
  end)
end)

describe("standard input", function()
  it("is read whole, however long", function()
    reading.with_folder(function(folder)
      local script = assert(io.open(folder .. "/sum.lua", "w"))
      script:write('local d = require("mayer").read("-") io.write(#d, " ", d.y:sum())'):close()
      local command = "(echo x,y; yes 1.000000000000000000000000000000000000000000,2 | head -n 200000) | %s %s/sum.lua"
      local pipe <close> = assert(io.popen(command:format(os.getenv("MAYER") or "build/mayer", folder)))
      assert.equal("200000 400000", pipe:read("a"))
    end)
  end)
end)

describe("identifiers and times", function()
  it("keeps every digit of long identifiers beside a rounded one", function()
    reading.check("id\n123456789012345678\n1.23457E+17\n", "id='123456789012345678','1.23457E+17'", "more digits")
    reading.check("x\n120000000000000000\n1.5\n", "x=1.2e+17,1.5")
  end)

  it("tells where codes become one number", function()
    reading.check('id,y\n"1.10",1\n"1.1",2\n', "id=1.1,1.1 y=1,2", 'the same number as "1.10"')
    reading.check("id,y\n01,1\n1.0,2\n", "id=1,1 y=1,2", 'the same number as "01"')
  end)

  it("gives elapsed times in seconds on request", function()
    local options = { types = "number" }
    reading.check("t\n0:00:00.1\nNA\n-36:01:02\n", "t=0.1,NA,-129662", "in seconds", options)
    support.refuses(function() reading.read("t\n12:30\n", options) end, '"12:30"')
  end)
end)
