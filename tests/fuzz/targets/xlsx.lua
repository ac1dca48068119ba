-- xlsx files. Since few changes to an archive get past its checksums, other inputs are XML, which is packed first.
local reading = require "support.reading"
local workbooks = require "support.workbooks"

local function pack(input)
  local rows, strings, styles, settings = input:match("^([^|]*)|?([^|]*)|?([^|]*)|?(.*)")
  return workbooks.make{ { "data", rows }, strings = strings, styles = styles, settings = settings }
end

local XML = '<row r="2"><c r="B2" t="s"><v>0</v></c><c t="inlineStr"><is><t>y</t></is></c></row><row><c r="B3" s="0">'
  .. '<f>1</f><v>45351.5</v></c><c t="b"><v>1</v></c></row>|<si><t>a,_x000D_</t><rPh><t>b</t></rPh></si>|<numFmts>'
  .. '<numFmt numFmtId="164" formatCode="[h]:mm"/></numFmts><cellXfs><xf numFmtId="14"/><xf numFmtId="164"/></cellXfs>|'
  .. '<workbookPr date1904="1"/>'

return {
  seeds = { XML, pack(XML), workbooks.rows({ "x", "y" }, { 1.5, "a" }, { 2, "NA" }) },
  try = function(input)
    local ok, result = pcall(reading.read, input:find("^PK") and input or pack(input), { format = "xlsx" })
    assert(ok and tostring(result) or result:find("cannot read", 1, true), result)
  end,
}
