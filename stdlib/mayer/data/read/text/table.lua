--- Reads delimited text into a frame.
local native = require "mayer.native.delimited"
local frame = require "mayer.data.frame"
local dialect = require "mayer.data.read.text.dialect"
local find_layout = require "mayer.data.read.text.header"
local kinds = require "mayer.data.read.text.column_types"
local spellings = require "mayer.data.read.text.spellings"

local QUOTES = '; a quote inside quotes is written twice, and quote = false reads quotes as plain text'
local faults = {
  ["open quote"] = "%s has a quote that is never closed" .. QUOTES,
  ["stray quote"] = "%s has a quoted cell that goes on after its closing quote" .. QUOTES,
  ["misaligned"] = "%s does not keep to the columns of the lines above it (options `widths` and `separator`)",
  ["long row"] = "%s is longer than the limit of " .. native.LIMIT_ROW_MEGABYTES .. " MB",
  ["split cell"] = "a quoted cell runs over the end of a line near %s, where the file is divided into parts",
}

local function check_fault(input, found, width)
  if found.fault == "many cells" then
    input:fail("%s has %d cells, but the table has %d column%s; put a cell that holds the separator in quotes, or "
      .. "set the option `separator` or `skip`",
      input:place(found.offset), found.cells, width, width == 1 and "" or "s")
  elseif found.fault then
    input:fail(faults[found.fault], input:place(found.offset))
  end
  return found
end

local function name_columns(input, layout)
  local names, given = layout.names, input.options.names
  if layout.header then check_fault(input, { fault = layout.header.fault, offset = layout.header.first }) end
  if #names > native.LIMIT_COLUMNS then input:fail("it has more than the limit of %d columns", native.LIMIT_COLUMNS) end
  if layout.header and layout.header.repaired then input:doubt_encoding(names) end
  while given and #names > #given and names[#names] == "" do names[#names] = nil end
  if given and #given ~= #names then input:fail("it has %d columns, but `names` lists %d", #names, #given) end
  local blank = {}
  for j, name in ipairs(given or names) do names[j], blank[j] = name, name == "" end
  input:settle_names(names)
  return names, blank
end

-- The mark to try first. A wrong guess costs a second pass, and nothing else.
local function likely_mark(reader, rows, position)
  for i = 1, math.min(#rows, 5) do
    if reader:judge(rows[i][position] or "") & native.NO_NUMBER == native.NOT_WITH_POINT then return "," end
  end
  return "."
end

local function make_fields(input, reader, layout, names)
  local options, fields, type_of = input.options, {}, input:types(names)
  for i, position in ipairs(input:choose_columns(names)) do
    fields[i] = { position = position, name = names[position], evidence = 0, type = type_of(names[position]),
      mark = options.decimal or likely_mark(reader, layout.rows, position),
      percent_points = options.percent == "points", verbatim = options.types == "text" and not options.missing }
  end
  return fields
end

local function find_rows(input, reader, layout, share, width)
  local part, parts, size = share.part or 1, share.parts or 1, layout.last - layout.first
  -- Where cells hold line ends, only a scan from the start can tell where a row begins.
  local from_start = share.from_start
  for _, row in ipairs(layout.rows or {}) do
    from_start = from_start or parts > 1 and table.concat(row):find("[\r\n]")
  end
  reader:index{ width = width, first = layout.first, last = layout.last, chunk_size = share.chunk_size,
    from = layout.first + size * (part - 1) // parts, to = layout.first + size * part // parts,
    from_start = from_start }
  local rows = check_fault(input, reader:findings()).rows
  if rows * width > native.LIMIT_FREE_CELLS + native.LIMIT_CELLS_PER_BYTE * size then
    input:fail("its %d rows have far fewer cells than the %d of its header", rows, width)
  end
end

-- Runs a pass on the fields that `wanted` picks, and returns them.
local function run_pass(input, reader, pass, fields, wanted, always)
  local requests, picked = {}, {}
  for _, field in ipairs(fields) do
    if wanted(field) then requests[field.position], picked[#picked + 1] = field, field end
  end
  if picked[1] or always then
    reader[pass](reader, requests)
    check_fault(input, reader:findings(), input.width)
  end
  return picked
end

-- Every part sees the sample. `share.agree` takes the list of the columns' evidence, and returns its bitwise union
-- over all parts; with it, the parts decide exactly as one reader would.
local function pool_evidence(reader, fields, layout, share)
  local evidence = {}
  for i, field in ipairs(fields) do
    evidence[i] = field.evidence
    for _, row in ipairs(layout.rows) do
      local cell = row.last <= layout.last and row[field.position] or ""
      evidence[i] = evidence[i] | reader:judge(cell, nil, row.quoted[field.position])
    end
  end
  evidence = share.agree and share.agree(evidence) or evidence
  for i, field in ipairs(fields) do field.evidence = evidence[i] end
end

local function findings(reader, share)
  local found = reader:findings()
  return share.pool and require("mayer.data.read.text.parts").join_findings(found, share.pool) or found
end

local function read_fields(input, reader, fields, layout, settings, share)
  local undecided = run_pass(input, reader, "numbers", fields, function(field) return field.type ~= "text" end, true)
  if (share.parts or 1) > 1 then pool_evidence(reader, undecided, layout, share) end
  kinds.decide(input, undecided, not settings.typed and settings.separator)
  -- Quotes say nothing in a file that has them everywhere.
  local typed = settings.typed or layout.rows[1] and not layout.rows[1].all_quoted
  local texts = run_pass(input, reader, "text", fields, function(field)
    field.may_be_codes = spellings.may_be_codes(field, typed)
    return field.why or field.type == "text" or field.may_be_codes
  end)
  local repaired = findings(reader, share).repaired
  for _, field in ipairs(texts) do
    if share.pool then require("mayer.data.read.text.parts").join_levels(field, share.pool) end
    if repaired then input:doubt_encoding(field.levels) end
    kinds.settle(input, reader, field)
  end
  kinds.note(input, undecided)
  run_pass(input, reader, "numbers", fields, function(field) return field.stale end)
end

local function note_findings(input, found, settings)
  local function tell(tally, one, many, rest)
    if not tally then return end
    local which = tally.count == 1 and one .. " (" or ("%d %s (the first is "):format(tally.count, many)
    input:note(rest, which .. input:place(tally.offset) .. ")")
  end
  local fill = input.options.fill
  if fill == nil then fill = settings.separator ~= " " end -- between blanks, any cell may be the absent one
  if found.short_rows and not fill then
    input:fail("%s has fewer cells than the table's %d columns; with fill = true, its last columns are missing",
      input:place(found.short_rows.offset), input.width)
  end
  if not input.sheet_width then
    tell(found.short_rows, "a short row", "short rows", "the last columns of %s are missing (option `fill`)")
  end
  tell(found.empty, "an empty row", "empty rows", "left out %s")
  tell(found.headings, "a repeated heading", "repeated headings", "left out %s among the rows")
  tell(found.comments, "a comment", "comments", "left out %s among the rows (option `comment`)")
end

-- A column with neither a name nor a value is only a margin, or a separator at the end of each line.
local function is_margin(field, blank)
  if field.type ~= "text" then return blank[field.position] and field.evidence == 0 end
  return blank[field.position] and not field.levels[2] and (field.levels[1] or "") == ""
end

---@param input Input
---@param share table
---@return Frame
return function(input, share)
  local settings, first = dialect.guess(input)
  local reader <close> = native.new(input.source, settings)
  local layout = find_layout(input, reader, settings, first)
  local names, blank = name_columns(input, layout)
  local fields = make_fields(input, reader, layout, names)
  input.width = #names
  find_rows(input, reader, layout, share, #names)
  read_fields(input, reader, fields, layout, settings, share)
  local found, kept, columns, labels = findings(reader, share), {}, {}, layout.units and {}
  note_findings(input, found, settings)
  local unnamed = {}
  for _, field in ipairs(fields) do
    if input.options.columns or not is_margin(field, blank) then
      -- R and pandas give row names no name.
      if layout.header and blank[field.position] and field.position > 1 then unnamed[#unnamed + 1] = field.name end
      local unit = layout.units and layout.units[field.position]
      kept[#kept + 1], columns[field.name] = field.name, field.values
      if unit then labels[field.name] = unit end
    end
  end
  if unnamed[1] then input:note("the header has no name for %s (option `names`)", input.columns(unnamed)) end
  return frame.assemble(kept, columns, { notes = input.notes, labels = labels, length = found.rows })
end
