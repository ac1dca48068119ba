-- Finding the table in a text file: encodings, separators, quotes, headers and what surrounds them.
local mayer = require "mayer"
local reading = require "support.reading"
local support = require "support"

local check = reading.check
local function refuses(text, ...) support.refuses(function() reading.read(text) end, ...) end

local CLEAN, TABLE = "x,y\n1.5,2\n3,-4\n", "x=1.5,3 y=2,-4"

describe("encodings", function()
  it("reads UTF-8, UTF-16 and UTF-32, with a mark or without", function()
    check("\239\187\191" .. CLEAN, TABLE)
    check("\255\254" .. CLEAN:gsub(".", "%0\0"), TABLE)
    check("\254\255" .. CLEAN:gsub(".", "\0%0"), TABLE)
    check(CLEAN:gsub(".", "%0\0"), TABLE)
    check("\255\254\0\0" .. CLEAN:gsub(".", "%0\0\0\0"), TABLE)
    check("\255\254a\0\n\0\61\216\0\222", "a='\u{1F600}'")
    refuses("\255\254a\0\n\0\61\216", "byte 7", "encoding")
  end)

  it("takes other bytes for Windows-1252, and says so", function()
    check("\181g,who\n\1285,Ren\233\n\1286,Ren\u{E9}\n", "\u{B5}g=5,6 who='Ren\u{E9}','Ren\u{E9}'", "Windows-1252")
  end)

  it("asks for the encoding of other scripts", function()
    local text = "city,n\n\204\238\241\234\226\224,1\n"
    refuses(text, "encoding")
    refuses("city,n\n\147\140\139\158\147\115\142\170\137\162,1\n", "encoding")
    check(text, "city='Москва' n=1", nil, { encoding = "windows-1251" })
    support.refuses(function() reading.read(text, { encoding = "martian" }) end, "unknown encoding")
  end)

  it("names files that are no tables", function()
    refuses("", "empty")
    refuses("\n \n# nothing\n", "no table")
    refuses("\31\139\8\0", "compressed")
    refuses("\208\207\17\224\161\177", "old Excel")
    refuses('[{"a": 1}]', "JSON")
    refuses("<!DOCTYPE html>", "HTML")
    refuses("\127ELF\2\1\1\0\0\0\0\0\0\0\0\0\3\0", "neither text")
    support.refuses(function() mayer.read("no such.csv") end, "no such.csv", "No such file")
    support.refuses(function() mayer.read("tests") end, "directory")
    support.refuses(function() mayer.read() end, "file name")
  end)
end)

describe("separators", function()
  it("finds each, with any line ends", function()
    for _, separator in ipairs{ ",", ";", "\t", "|", " ", "   ", ", ", " | ", " \t" } do
      for _, line_end in ipairs{ "\n", "\r\n", "\r" } do
        local text = CLEAN:gsub(",", separator):gsub("\n", line_end)
        check(text, TABLE)
        check(text:sub(1, -1 - #line_end), TABLE)
      end
    end
    check("x\t\ty\n1.5\t2\n3\t\t\t-4\n", TABLE)
    check("sep=:\nx:y\n1.5:2\n3:-4\n", TABLE)
    check("x~y\n1.5~2\n3~-4\n", TABLE, nil, { separator = "~" })
    check(CLEAN .. "\26", TABLE)
  end)

  it("is not misled by marks inside cells", function()
    check("name;v\nSmith, J;1,5\nLee, A;2,5\n", "name='Smith, J','Lee, A' v=1.5,2.5")
    check("id,tags\n1,a;b\n2,c;d\n", "id=1,2 tags='a;b','c;d'")
    check("id,text\n1,a 2 3 4\n2,b 5 6 7\n", "id=1,2 text='a 2 3 4','b 5 6 7'")
    check("item\tn\nlot 5\t1\nlot 6\t2\n", "item='lot 5','lot 6' n=1,2")
    check("x y\n1,5 2,5\n3,5 4,5\n", "x=1.5,3.5 y=2.5,4.5")
    check("1,5;2,5\n3,5;4,5\n", "V1=1.5,3.5 V2=2.5,4.5", "V1")
    check("0,5 125,5\n1,5 230,75\n", "V1=0.5,1.5 V2=125.5,230.75", "V1")
    check("1.5 ,2\n3   ,4\n", "V1=1.5,3 V2=2,4", "V1")
    check("judge x y\nLee,A. 1 2\nLi,B. 3 4\n", "judge='Lee,A.','Li,B.' x=1,3 y=2,4")
    check("a b,c d\n1,2\n3,4\n", "a b=1,3 c d=2,4")
  end)

  it("reads a single column", function()
    check("x\n1\n2\n", "x=1,2")
    check("x\n1,5\n2\n3,25\n", "x=1.5,2,3.25")
    check("body mass\n1.5\n2\n3\n", "body mass=1.5,2,3")
    check("body mass\n1.5\n", "body mass=1.5")
    check("mass, kg\n1.5\n2\n3\n", "mass, kg=1.5,2,3")
    check("name\nAnn Lee\nBo Li\n", "name='Ann Lee','Bo Li'")
    check("day\n3 Jan 2020\n4 Jan 2020\n", "day='3 Jan 2020','4 Jan 2020'")
    check('x\n1\n""\n3\n', "x=1,NA,3")
    check("x\n1\n\n3\n", "x=1,3", "empty row (line 3)")
  end)

  it("reads aligned columns whose cells are blank or hold spaces", function()
    check("city       pop   area\nNew York   8.3    784\nRome             1285\nSão Paulo 12.3   1521\n",
      "city='New York','Rome','São Paulo' pop=8.3,NA,12.3 area=784,1285,1521")
    check("dose (mg)   effect\n---------   ------\n      1.5        2\n        3       -4\n",
      "dose (mg)=1.5,3 effect=2,-4")
    check("   x  y\n1 1.5  2\n2 3.0 -4\n", "V1=1,2 x=1.5,3 y=2,-4")
    check("miles     bag\n    5 a b c d\n   25       e\n", "miles=5,25 bag='a b c d','e'")
    check("a  b\n1 234\n", "a=1 b=234")
    check("x   y\n1.5 2\n3   -4\n", TABLE, nil, { widths = { 4, 2 } })
    check("12345\n67890\n", "a=12,67 b=345,890", nil, { widths = { 2, 3 }, names = { "a", "b" } })
    refuses("a b c\n1 2 3\n40 50\n7 8 9\n", "line 3", "fill")
  end)

  it("reads a Markdown table, in a fence or not", function()
    check("| x | y |\n|---|--:|\n| 1.5 | 2 |\n| 3 | -4 |\n", TABLE)
    check("```csv\n" .. CLEAN .. "```\n", TABLE)
  end)
end)

describe("quotes", function()
  it("keeps separators, quotes and line ends inside them", function()
    check('a,b\n"x, ""y""",1\n"two\r\nlines",2\n" pad ",3\n', "a='x, \"y\"','two\r\nlines',' pad ' b=1,2,3")
    check('a b\n"x y" 1\n"" 2\n', "a='x y',NA b=1,2")
    check('"two\nwords",b\n1,2\n', "two words=1 b=2")
    check("a,b\n'x,y',1\n", "a='x,y' b=1", nil, { quote = "'" })
  end)

  it("leaves alone those that enclose no cell", function()
    check('a,b\n5" pipe,1\n"Big" Jim,2\n', "a='5\" pipe','\"Big\" Jim' b=1,2")
  end)

  it("names the line of one that would swallow rows", function()
    refuses('a,b\n1,x\n2,"y\n3,z\n', "line 3", "never closed")
    refuses('a,b\n1,"x\n2,"y"\n3,z\n', "line 2", "closing quote")
    check('a,b\n1,x\n2,"y\n', "a=1,2 b='x','\"y'", nil, { quote = false })
  end)
end)

describe("headers", function()
  it("passes over titles, and says so", function()
    check("Assay\n\n" .. CLEAN, TABLE, '1 line above the table, from line 1: "Assay"')
    check("Assay of 3 March,\n,\n" .. CLEAN, TABLE, "above")
    check("Report, 2020\n" .. CLEAN, TABLE, "above")
    check("Results, by dose\n\n" .. CLEAN, TABLE, "above")
    check("Operator:,Ann\nSamples:,2\n" .. CLEAN .. "5,6\n7,8\n", "x=1.5,3,5,7 y=2,-4,6,8", "2 lines above")
    check("site,north\nsamples,2\n\nwho,y,z\na,1,4\nb,2,5\nc,3,6\n", "who='a','b','c' y=1,2,3 z=4,5,6", "2 lines above")
    check("Growth of three plants\nx y\n1.5 2\n3 -4\n", TABLE, "above")
    check("Who,Values,\nname,x,y\na,1,2\nb,3,4\n", "name='a','b' x=1,3 y=2,4", "above")
    check("junk,1\r\nmore,2\r\n" .. CLEAN, TABLE, nil, { skip = 2 })
  end)

  it("passes over comments", function()
    check("# a, b, c\n#d\n" .. CLEAN .. "# end\n", TABLE)
    check(("# a long preamble\n"):rep(5000) .. CLEAN:gsub(",", ";"), TABLE)
    check("x,y\n1.5,2\n# 9,9\n3,-4\n", TABLE, "a comment (line 3)")
    check("% a\n" .. CLEAN, TABLE, nil, { comment = "%" })
    check("# x y\n1.5 2\n3 -4\n", TABLE)
    check("#,colour\n1,#ff0000\n", "#=1 colour='#ff0000'")
    check("# of cars,y\n1,2\n", "# of cars=1 y=2")
    check("colour,n\n#ff0000,1\n#00ff00,2\n", "colour='#ff0000','#00ff00' n=1,2")
    check("#note\nx,y\n#N/A,1\n2,3\n", "x=NA,2 y=1,3")
  end)

  it("keeps or notes a comment that looks like a row", function()
    check("id,y\n# 1,1.5\n# 2,2.5\nblank,0\n", "id='# 1','# 2','blank' y=1.5,2.5,0")
    check("x,y\n# 1,9\n1.5,2\n3,-4\n", TABLE, "Line 2 was left out as a comment")
    check("x y\n1.5 2\n3 -4\n# 5 6\n", TABLE, "Line 4 was left out as a comment")
  end)

  it("knows a header of numbers by how it differs from the rows", function()
    local NOTE = "The numbers in line 1"
    check("id,260,280\na,.5,.3\nb,.7,.4\n", "id='a','b' 260=0.5,0.7 280=0.3,0.4", NOTE)
    check(",1,2\nA,3,9\nB,2,1\n", "V1='A','B' 1=3,2 2=9,1", NOTE)
    check("0.1,1,10,100\n99,80,40,3\n98,91,70,22\n", "0.1=99,98 1=80,91 10=40,70 100=3,22", NOTE)
    for _, doses in ipairs{ "0,0.001,0.01,0.1,1,10", "30,10,3,1,0.3,0", "0.1,0.2,0.5,1,2,5" } do
      local d = reading.read(("compound,%s\nA,99.1,97,80.2,41,9.5,2\nB,98,99.5,91,70.3,22,4.4\n"):format(doses))
      assert.equal("compound," .. doses, table.concat(d:names(), ","))
    end
    check("1,2,3\n4,5,6\n7,8,9\n", "V1=1,4,7 V2=2,5,8 V3=3,6,9", "Line 1 holds data")
    check("x,y,z\n400,410,420\n1,2,3\n2,1,3\n", "x=400,1,2 y=410,2,1 z=420,3,3")
  end)

  it("passes over a header and title that come again", function()
    local block = "TABLE NO.  %d\n ID    TIME  DV    RES\n  1.0   2.0   2.5  -1.0\n"
    check(block:format(1) .. block:format(10), "ID=1,1 TIME=2,2 DV=2.5,2.5 RES=-1,-1", "2 repeated headings")
    local long = ("\239\187\191x,y\n" .. ("1,2\n"):rep(150)):rep(3)
    assert.equal(450, reading.read(long, nil, { chunk_size = 64 }).x:sum())
    check("a,b\nc,d\na,b\n", "a='c','a' b='d','b'")
  end)

  it("tells names from data", function()
    check("1.5,2\n3,-4\n", "V1=1.5,3 V2=2,-4", "Line 1 holds data")
    check("NA,NA\n3,-4\n", "V1=NA,3 V2=NA,-4", "Line 1 holds data")
    check("a,1\nb,2\n", "V1='a','b' V2=1,2", "Line 1 holds data")
    check("1.5,2\n3,-4\n", TABLE, nil, { names = { "x", "y" } })
    check("a,b\n1.5,2\n3,-4\n", TABLE, nil, { names = { "x", "y" } })
    check("1,2\n3,4\n", "1=3 2=4", nil, { header = true })
    check("a,b\nc,d\n", "V1='a','c' V2='b','d'", nil, { header = false })
    check('"1","2"\n3,4\n', "1=3 2=4")
    check("land,1990,1991\nFiji,3,4\n", "land='Fiji' 1990=3 1991=4")
    check("dose,0,10\n1,3,4\n2,5,6\n", "dose=1,2 0=3,5 10=4,6")
    check("name,level\na,six\nb,4\nc,5\n", "name='a','b','c' level='six','4','5'", 'line 2 has "six"')
    check("x,y\n", "x= y=")
  end)

  it("makes names distinct", function()
    check("x,x,,x_2\n1,2,3,4\n", "x=1 x_3=2 V3=3 x_2=4", "x_3")
    check("x,,z\n1,2,3\n", "x=1 V2=2 z=3", "no name for column 'V2'")
    check(",V1\n1,2\n", "V1_2=1 V1=2")
    check(",x\na,1\nb,2\n", "V1='a','b' x=1,2")
    check('"x","y"\n"r1",1,2\n"r2",3,4\n', "V1='r1','r2' x=1,3 y=2,4")
    check(",x,y,\n,1.5,2,\n,3,-4,\n", TABLE)
  end)

  it("takes a row of units for labels", function()
    local text = "who,x,y\n,mg,m/s2\na,1,2\nb,3,4\n"
    check(text, "who='a','b' x=1,3 y=2,4", "units")
    assert.equal("m/s2", reading.read(text):label("y"))
    check(text, "who=NA,'a','b' x='mg','1','3' y='m/s2','2','4'", "is text", { units = false })
  end)

  it("knows units that look like numbers, and a logger's lines", function()
    for _, units in ipairs{ "1,s", "10^3/uL,1/s", "(1),(2)", "[1],[%]", "$000,1000 t" } do
      check("x,y\n" .. units .. "\n1.5,2\n3,-4\n", TABLE, "Line 2 was read as the columns' units")
    end
    local d = reading.read('"TOA5","hill","CR6","12","7"\n"TIME","N","T"\n"TS","RN","C"\n"","","Avg"\n'
      .. '"2022-05-01 01:00",0,19.5\n"2022-05-01 02:00",1,20.5\n')
    assert.equal("N=0,1 T=19.5,20.5", reading.spell(d:drop("TIME")))
    assert.equal("C, Avg", d:label("T"))
  end)

  it("takes no first row of values for units", function()
    for _, row in ipairs{ "ND,n.d.", "<0.1,BDL", "six,1", "low,low\nlow,1" } do
      local text = "x,y\n" .. row .. "\n1,2\n3,4\n5,6\n7,8\n"
      assert.equal(select(2, text:gsub("\n", "")) - 1, #reading.read(text))
    end
  end)
end)

describe("rows", function()
  it("refuses one with too many cells", function()
    refuses("x,y\n1,2\n3,6,9\n4,8\n", "line 3 has 3 cells")
    refuses("x,y\r\n1,2,5\r\n3,6,9\r\n", "line 2 has 3 cells")
    refuses("x,y\n" .. ("1,2\n"):rep(9000) .. "1,2,3\n1,2\n", "line 9002")
    check("x,y\n1.5,2,\n3,-4,,\n", TABLE)
  end)

  it("tells of those that are short or empty", function()
    check("x,y,z\n1,2,3\n4,5\n6,7,8\n", "x=1,4,6 y=2,5,7 z=3,NA,8", "a short row (line 3)")
    support.refuses(function() reading.read("x,y\n1,2\n3\n", { fill = false }) end, "line 3")
    check("x,y\n1.5,2\n\n,\n3,-4\n,\n\n", TABLE, "2 empty rows (the first is line 3)")
  end)

  it("leaves out footnotes and true totals, and says so", function()
    check(CLEAN .. "\nSource: a survey\nNot for release\n", TABLE, "2 lines below the table, from line 5")
    check("who,n\na,1\nb,2\nTotal,3\n", "who='a','b' n=1,2", '"Total 3"')
    check("who,n\na,1\nb,2\nTotal,9\n", "who='a','b','Total' n=1,2,9", "footer = 1")
    check("who,n\na,1\nb,2\nTotal,3\n", "who='a','b','Total' n=1,2,3", nil, { footer = 0 })
    check("who,n\na,1\nNew York,\n", "who='a','New York' n=1,NA")
    check(CLEAN .. "9,9\n\n", TABLE, nil, { footer = 1 })
    local long = reading.read("x,y\n" .. ("1,2\n"):rep(20000) .. "Total,40000\n\nSource: a survey\n")
    assert.equal(20000, #long)
    assert.equal(20000, long.x:sum())
  end)

  it("leaves out summaries that agree with the rows, and tells of others", function()
    local rows, wanted = "id,x\n1,1\n2,2\n3,4\n", "id=1,2,3 x=1,2,4"
    check(rows .. "Average,2.33\nSt. Dev.,1.53\nn,3\n", wanted, "3 lines below")
    check(rows .. "\nMean,9\nSD,9\n", wanted, "2 lines below")
    assert.matches("footer = 3", reading.notes(reading.read(rows .. "Mean,2.33\nSD,1.53\nLOD,0.1\n")))
    check("element,n\nC,1\nH,2\nN,2\n", "element='C','H','N' n=1,2,2")
  end)

  it("reads only the columns asked for", function()
    check('a,b,c\n1,"1,234",3\n', "c=3 a=1", nil, { columns = { "c", "a" } })
    support.refuses(function() reading.read("dose\n1\n", { columns = { "does" } }) end, "did you mean 'dose'")
  end)
end)

describe("limits", function()
  it("refuses too many columns, and a header far wider than its rows", function()
    refuses(("a,"):rep(100001) .. "\n", "100000 columns")
    refuses(("a,"):rep(5000) .. "\n" .. ("1,2\n"):rep(5000), "far fewer cells")
  end)

  it("reads a long cell, and refuses a row past the limit", function()
    assert.equal(300000, #reading.read('a,b\n1,"' .. ("word\n"):rep(60000) .. '"\n2,x\n').b[1])
    refuses("a,b\n" .. ("1,2\n"):rep(300) .. "3," .. ("w"):rep(33 << 20) .. "\n4,5\n", "line 302", "32 MB")
    refuses('a,b\n1,"' .. ("w"):rep(33 << 20) .. '"\n2,y\n', "line 2", "32 MB")
  end)

  it("checks its options", function()
    for name, value in pairs{ separator = "ab", decimal = ";", skip = -1, types = "date", names = "x", missing = true,
      widths = { 0, 1 }, header = 1, quote = "a", comment = "" } do
      support.refuses(function() reading.read(CLEAN, { [name] = value }) end, "`" .. name .. "` must be")
    end
    support.refuses(function() reading.read(CLEAN, { seperator = "," }) end, "did you mean 'separator'")
  end)
end)
