--- Reads a sheet of an xlsx workbook. The sheet becomes delimited text, in which the table is found as usual.
local workbook = require "mayer.native.workbook"
local errors = require "mayer.base.errors"
local read_text = require "mayer.data.read.text.table"

local NUMBER, DATE, DATE_TIME, DURATION, TIME = "\0", "\1", "\2", "\3", "\4"

local built_in = { [22] = DATE_TIME }
for _, range in ipairs{ { 14, 17, DATE }, { 18, 21, TIME }, { 27, 31, DATE }, { 32, 35, TIME },
  { 36, 36, DATE }, { 45, 47, TIME }, { 46, 46, DURATION }, { 50, 58, DATE } } do
  for id = range[1], range[2] do built_in[id] = range[3] end
end

-- Outside its literal text and its colours, a number format's letters tell a date or a time.
local function kind_of_format(code)
  code = code:sub(1, 255):lower():gsub('"[^"]*"', ""):gsub("[\\_*].", "")
  local elapsed = code:find("%[[hms]+%]")
  code = code:gsub("%[[hms]+%]", "h"):gsub("%[[^]]*%]", ""):gsub("general", ""):gsub("am/pm", ""):match("^[^;]*")
  if code:find("[#?]") or code:gsub("s%.0+", "s"):find("0") then return NUMBER end
  local has_time = code:find("[hs]")
  if code:find("[dy]") or code:find("m") and not has_time then return has_time and DATE_TIME or DATE end
  return elapsed and DURATION or has_time and TIME or NUMBER
end

local function style_kinds(book, member)
  local custom, kinds = {}, {}
  for _, format in ipairs(book:children(member, "numFmts")) do
    custom[tonumber(format.numFmtId or "") or -1] = kind_of_format(format.formatCode or "")
  end
  for i, style in ipairs(book:children(member, "cellXfs")) do
    local id = tonumber(style.numFmtId or "") or 0
    kinds[i] = custom[id] or built_in[id] or NUMBER
  end
  return table.concat(kinds)
end

-- The members to which `member` refers, by identifier and by the last word of their type.
local function relations_of(book, member)
  local folder, by_id, by_type = member:match("^.*/") or "", {}, {}
  local list = folder .. "_rels/" .. member:sub(#folder + 1) .. ".rels"
  if book:has(list) then
    for _, relation in ipairs(book:children(list, "Relationships") or {}) do
      local target = (relation.Target or ""):sub(1, 255)
      local kind = (relation.Type or ""):sub(-40):match("%a*$")
      target = target:match("^/(.*)") or folder .. target:gsub("^%./", "")
      by_id[relation.Id or ""], by_type[kind] = kind == "worksheet" and target or nil, target
    end
  end
  return by_id, by_type
end

local function is_set(attribute) return attribute == "1" or attribute == "true" end

local function open(input, book)
  local main = select(2, relations_of(book, "")).officeDocument or "xl/workbook.xml"
  if not (main:find("workbook[^/]*%.xml$") and book:has(main)) then
    input:fail("it is a zip archive but no xlsx workbook; unpack it, or save the table as xlsx or CSV")
  end
  local members, by_type = relations_of(book, main)
  local about = { sheets = {}, kinds = "" }
  for _, sheet in ipairs(book:children(main, "sheets")) do
    about.sheets[#about.sheets + 1] = members[sheet.id or false] and
      { name = sheet.name or "", member = members[sheet.id], hidden = (sheet.state or "visible") ~= "visible" }
  end
  for _, element in ipairs(book:children(main, "workbook")) do
    about.from_1904 = about.from_1904 or is_set(element.date1904)
    about.awaits_calculation = about.awaits_calculation or is_set(element.fullCalcOnLoad)
  end
  if by_type.styles and book:has(by_type.styles) then about.kinds = style_kinds(book, by_type.styles) end
  if by_type.sharedStrings and book:has(by_type.sharedStrings) then book:read_strings(by_type.sharedStrings) end
  return about
end

local function convert(book, about, sheet)
  sheet.text, sheet.counts = book:sheet(sheet.member, about.kinds, about.from_1904)
  local counts = sheet.counts
  -- Programs that cannot compute formulas may save 0 or empty text for each, and ask the spreadsheet to calculate.
  local never_calculated = about.awaits_calculation and counts.computed == 0
  sheet.placeholders = never_calculated and counts.zero_formulas + counts.empty_formulas or 0
  if counts.merged_down > 0 or sheet.placeholders > 0 then
    local _ <close> = sheet.text
    sheet.text, sheet.counts = book:sheet(sheet.member, about.kinds, about.from_1904, true, sheet.placeholders > 0)
  end
  return sheet
end

-- The first visible sheet that looks like a table rather than a page of notes, or else the first with anything.
local function find_sheet(input, book, about)
  local fallback = nil
  for _, sheet in ipairs(about.sheets) do
    if not sheet.hidden and convert(book, about, sheet).counts.width > 0 then
      local has_numbers = ("\r" .. sheet.text:bytes(0, 1 << 16)):find('[\r,]"?%-?%d[-+.%de]*"?[\r,]')
      if has_numbers or sheet.counts.wide_rows > 20 then return sheet end
      fallback = fallback and (fallback.counts.wide_rows > 1 or sheet.counts.wide_rows < 2) and fallback or sheet
    end
  end
  return fallback or input:fail("all its visible sheets are empty")
end

local function choose_sheet(input, book, about)
  local wanted, names = input.options.sheet, {}
  for i, sheet in ipairs(about.sheets) do
    if wanted == i or wanted == sheet.name then return convert(book, about, sheet) end
    names[i] = require("mayer.data.show").shorten(sheet.name)
  end
  if wanted then errors.unknown("sheet", wanted, names) end
  local sheet = find_sheet(input, book, about)
  if #names > 1 then
    input:note("read the sheet %s, of %s (option `sheet`)", input.quote(sheet.name), errors.list(names))
  end
  return sheet
end

local function note_sheet(input, about, sheet)
  local counts, remedy = sheet.counts, "open and save the workbook in a spreadsheet to compute them"
  local doubtful = counts.zero_formulas + counts.empty_formulas - sheet.placeholders
  if counts.uncomputed + sheet.placeholders > 0 then
    input:note("formulas that were saved without their values are missing (%d); %s",
      counts.uncomputed + sheet.placeholders, remedy)
  end
  if doubtful > 0 and (about.awaits_calculation or counts.computed == 0) then
    input:note("formulas that give 0 or nothing (%d) may have been saved without their values; %s", doubtful, remedy)
  end
  if counts.merged_down > 0 then
    input:note("cells merged down a column (%d) give their value to each of their rows", counts.merged_down)
  end
  if counts.merged_across > 0 then
    input:note("cells merged across columns (%d) give their value to the first cell alone", counts.merged_across)
  end
end

---@param input Input
---@param share table
---@return Frame
return function(input, share)
  local book <close> = workbook.open(input.source)
  local about = open(input, book)
  local sheet = choose_sheet(input, book, about)
  local text <close> = sheet.text
  if sheet.counts.width == 0 then input:fail("the sheet %s is empty", input.quote(sheet.name)) end
  note_sheet(input, about, sheet)
  input.source, input.sheet_width = text, sheet.counts.width
  return read_text(input, share)
end
