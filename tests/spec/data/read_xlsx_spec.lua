local reading = require "support.reading"
local support = require "support"
local workbooks = require "support.workbooks"

local check, make, rows = reading.check, workbooks.make, workbooks.rows
local function refuses(bytes, ...) support.refuses(function() reading.read(bytes) end, ...) end
local function sheet(...) return make{ { "data", rows(...) } } end

if not reading.has_format("xlsx") then
  it("says what to install for xlsx files", function() refuses(sheet{ "x" }, "install", "zip") end)
  return
end

describe("a worksheet", function()
  it("gives exact numbers, text, booleans and errors", function()
    local book = make{
      strings = '<si><t>a, "b"</t></si><si><r><t>x_x000D_\n</t></r><r><t>y</t></r><rPh><t>z</t></rPh></si>',
      { "data", rows({ "n", "t", "b" }, { 1.234, '<c t="s"><v>0</v></c>', '<c t="b"><v>1</v></c>' },
        { '<c t="e"><f>1/0</f><v>#N/A</v></c>', '<c t="s"><v>1</v></c>', '<c t="b"><v>0</v></c>' },
        { "2.5", "'=1,2" }) } }
    check(book, "n=1.234,NA,2.5 t='a, \"b\"','x\ny',''=1,2' b='TRUE','FALSE',NA")
    local d = reading.read(sheet({ "x" }, { 0.1 + 0.2 }, { 2.0 ^ 60 }, { -1e-300 }))
    assert.same({ 0.1 + 0.2, 2.0 ^ 60, -1e-300 }, d.x:list())
  end)

  it("never takes a number's point for a thousands mark", function()
    assert.equal(1.234, reading.read(sheet({ "a", "b" }, { 1.234, "1,5" }, { 2, "2,5" })).a[1])
    check(sheet({ "a" }, { 1.234 }, { "1,5" }), "a=1.234,1.5")
    assert.equal(1.234, reading.read(sheet({ "a", "b" }, { 1.234, "1,5" }), { decimal = "," }).a[1])
  end)

  it("gives dates and times as text, in either calendar", function()
    local styles = '<numFmts><numFmt numFmtId="164" formatCode="[$-409]d mmm yy h:mm"/>'
      .. '<numFmt numFmtId="165" formatCode="0.0 &quot;days&quot;"/></numFmts><cellXfs><xf numFmtId="14"/>'
      .. '<xf numFmtId="164"><alignment/></xf><xf numFmtId="46"/><xf numFmtId="165"/></cellXfs>'
    local function cell(style, value) return ('<c s="%d"><v>%s</v></c>'):format(style, value) end
    local data = { "data", rows({ "a", "b", "c", "d" }, { cell(0, 45351), cell(1, 1.75), cell(2, 1.5), cell(3, 2) }) }
    check(make{ data, styles = styles }, "a='2024-02-29' b='1900-01-01 18:00:00' c='36:00:00' d=2")
    check(make{ data, styles = styles, settings = '<workbookPr date1904="1"/>' },
      "a='2028-03-01' b='1904-01-02 18:00:00' c='36:00:00' d=2")
  end)

  it("finds a table that stands anywhere, and names rows as the sheet does", function()
    local xml = '<row r="2"><c r="B2" t="str"><v>Two\nlines</v></c></row><row r="4"><c r="B4" t="str"><v>x</v></c>'
      .. '<c r="D4" t="str"><v>y</v></c></row><row r="5"><c r="B5"><v>1</v></c></row>'
      .. rows({ "<c/>", 2, "<c/>", 3 }, { "<c/>", "six", "<c/>", 4 }, { "<c/>", 5, "<c/>", 6 })
    local book = make{ { "data", xml } }
    check(book, "x='1','2','six','5' y=NA,3,4,6", "from row 2")
    assert.equal('row 7 has "six"', require("mayer.data.frame").why_text(reading.read(book), "x"))
    check(book, "y=NA,3,4,6", nil, { skip = 3, columns = { "y" } })
  end)

  it("tells of formulas that have no value", function()
    check(sheet({ "x", "y" }, { 1, "<c><f>A2</f></c>" }), "x=1 y=NA", "without their values")
    check(sheet({ "x", "y" }, { 1, "<c><f>A2</f><v>0</v></c>" }), "x=1 y=0", "may have been saved without")
    check(sheet({ "x", "y" }, { "<c><f>1</f><v>1</v></c>", "<c><f>A2-1</f><v>0</v></c>" }), "x=1 y=0")
  end)

  for _, name in ipairs{ "openpyxl", "xlsxwriter" } do
    it("reads the merged cells, codes, times and formulas that " .. name .. " writes", function()
      local book = reading.contents("tests/files/" .. name .. ".xlsx")
      for _, note in ipairs{ "merged down", "without their values are missing (2)", "'code' is text", "in seconds" } do
        check(book, "dose=1,1 code='1.10','1.1' elapsed=21600,108001.5 "
          .. "taken='2024-02-29 08:30:00','2024-03-01 08:30:00' twice=NA,NA", note, { types = { elapsed = "number" } })
      end
    end)
  end

  it("reads numbers typed as text as it does in a text file", function()
    check(sheet({ "a", "b" }, { "0,5", "1.200" }, { "1,5", 15 }), "a=0.5,1.5 b=1200,15", "separates thousands")
    check(sheet({ "a" }, { 1.5 }, { "2,500" }), "a=1.5,2.5", nil, { decimal = "," })
    refuses(sheet({ "a" }, { 1.5 }, { "2,500" }), "decimal")
    check(sheet({ "id", "3", "1" }, { "a", 5, 6 }), "id='a' 3=5 1=6")
  end)

  it("has no comments, and takes any error value for missing", function()
    check(sheet({ "id", "y" }, { "# a", 1 }, { "b", '<c t="e"><v>#NEW!</v></c>' }), "id='# a','b' y=1,NA", "errors")
  end)
end)

describe("a workbook", function()
  local book = make{ { "old", rows({ "z" }, { 9 }), state = "hidden" }, { "Read me", rows({ "Notes" }, { "by Ann" }) },
    { "data", rows({ "x" }, { 1 }) }, { "blank", "" } }

  it("gives the first sheet with a table, or the one asked for", function()
    check(book, "x=1", 'the sheet "data"')
    check(book, "z=9", nil, { sheet = "old" })
    check(book, "Notes='by Ann'", nil, { sheet = 2 })
    support.refuses(function() reading.read(book, { sheet = "dta" }) end, "did you mean 'data'")
    support.refuses(function() reading.read(book, { sheet = "blank" }) end, "empty")
  end)

  it("is refused if damaged", function()
    refuses(book:sub(1, -30), "cut short")
    refuses(book:gsub("<v>1</v>", "<v>2</v>"), "damaged")
    refuses(workbooks.zip{ { "data.csv", "x\n1\n" } }, "no xlsx workbook")
    refuses(make{ { "data", "<row>" } }, "not XML")
    refuses(sheet{ '<c t="s"><v>5</v></c>' }, "text is missing")
    refuses(sheet{ '<c r="C1"><v>5</v></c>', '<c r="A1"><v>5</v></c>' }, "out of place")
    refuses(make{ { "data", '<row r="2000000"/>' } }, "out of place")
  end)

  it("is refused quickly past the limits", function()
    refuses(make{ { "data", rows{ 1 }, claimed = 3 << 30 } }, "2048 MB")
    refuses(make{ { "data", xml = '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>' } }, "document type")
    refuses(make{ { "data", xml = ("<a>"):rep(100) } }, "too deeply")
    refuses(make{ { "data", ('<row><c r="XFD"><v>1</v></c></row>'):rep(1000) } }, "too sparse")
  end)
end)
