-- Makes xlsx files from their XML.
local workbooks = {}

local remainders = {}
for byte = 0, 255 do
  local remainder = byte
  for _ = 1, 8 do remainder = remainder >> 1 ~ (remainder & 1) * 0xEDB88320 end
  remainders[byte] = remainder
end

local function crc32(bytes)
  local crc = 0xFFFFFFFF
  for i = 1, #bytes do crc = remainders[(crc ~ bytes:byte(i)) & 255] ~ crc >> 8 end
  return crc ~ 0xFFFFFFFF
end

-- A zip archive of { name, bytes, claimed size } members, without compression.
function workbooks.zip(members)
  local body, directory = "", ""
  for _, member in ipairs(members) do
    local name, bytes = member[1], member[2]
    local header = ("<I2I2I2I4I4I4I4I2I2"):pack(20, 0, 0, 0x210000, crc32(bytes), #bytes, member[3] or #bytes, #name, 0)
    directory = directory .. "PK\1\2\20\0" .. header .. ("<I2I2I2I4I4"):pack(0, 0, 0, 0, #body) .. name
    body = body .. "PK\3\4" .. header .. name .. bytes
  end
  return body .. directory .. "PK\5\6" .. ("<I2I2I2I2I4I4I2"):pack(0, 0, #members, #members, #directory, #body, 0)
end

local function relation(id, kind, target)
  return ('<Relationship Id="%s" Type="relationships/%s" Target="%s"/>'):format(id, kind, target)
end

-- A workbook of sheets, each { name, rows or `xml`, `state`, `claimed` }, with `strings`, `styles` and `settings`.
function workbooks.make(book)
  local members, sheets = {}, ""
  local relations = relation("s", "sharedStrings", "sharedStrings.xml") .. relation("f", "styles", "/xl/styles.xml")
  for i, sheet in ipairs(book) do
    local xml = sheet.xml or "<worksheet><sheetData>" .. sheet[2] .. "</sheetData></worksheet>"
    members[i] = { "xl/sheet" .. i .. ".xml", xml, sheet.claimed }
    sheets = sheets .. ('<sheet name="%s" state="%s" r:id="%d"/>'):format(sheet[1], sheet.state or "visible", i)
    relations = relations .. relation(i, "worksheet", "sheet" .. i .. ".xml")
  end
  for _, member in ipairs{
    { "xl/workbook.xml", "<workbook>" .. (book.settings or "") .. "<sheets>" .. sheets .. "</sheets></workbook>" },
    { "xl/_rels/workbook.xml.rels", "<Relationships>" .. relations .. "</Relationships>" },
    { "xl/sharedStrings.xml", "<sst>" .. (book.strings or "") .. "</sst>" },
    { "xl/styles.xml", "<styleSheet>" .. (book.styles or "") .. "</styleSheet>" },
  } do members[#members + 1] = member end
  return workbooks.zip(members)
end

-- The XML of rows of numbers, text, or cells that are XML already.
function workbooks.rows(...)
  local xml = {}
  for i, row in ipairs{ ... } do
    local cells = {}
    for j, value in ipairs(row) do
      cells[j] = type(value) == "number" and ("<c><v>%.17g</v></c>"):format(value) or value:find("^<") and value
        or '<c t="inlineStr"><is><t>' .. value .. "</t></is></c>"
    end
    xml[i] = "<row>" .. table.concat(cells) .. "</row>"
  end
  return table.concat(xml)
end

return workbooks
