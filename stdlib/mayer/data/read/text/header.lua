--- Finds a table's header and first row among titles, comments and units.
local native = require "mayer.native.delimited"
local Body = require "mayer.data.read.text.body"
local dialect = require "mayer.data.read.text.dialect"
local find_end = require "mayer.data.read.text.footer"
local numeric_names = require "mayer.data.read.text.numeric_names"
local stray_lines = require "mayer.data.read.text.stray_lines"
local units = require "mayer.data.read.text.units"

-- A block of settings such as "samples,12" may stand above an empty line and the true header.
local function after_preamble(body, rows)
  local top = body:measure(rows[1])
  for i = math.min(#rows // 2 + 1, #rows - 1), 2, -1 do
    local row = body:measure(rows[i])
    local is_header = row.after_gap and body:is_full(row) and row.word == body.numeric_count and row.word > 0
    local has_rival = top.word == row.word and top.filled == row.filled and #top == #row and body:is_data(rows[2])
    if is_header and not has_rival and body:is_data(rows[i + 1]) then return i end
  end
  return 1
end

-- Whether a row makes a better header than the full row above it, which is then a title or names groups of columns.
local function is_better_header(body, position, above)
  local row = body.rows[position]
  if row.word < body.numeric_count or row.word == 0 then return false end
  if above[1]:find(":$") and not row[1]:find(":$") then return true end
  if row.after_gap then return row.word > 1 end
  if above.number > 0 and row.filled >= above.filled and row.word > 1 then return true end
  if #above ~= body.width and #row == body.width and (body.blanks or #above < #row or above.filled > #row) then
    return not (#above == #row - 1 and row.word == 1)
  end
  return row.filled > above.filled and row.word > above.word and not units.fit(body, position)
    or row.filled > above.filled and above[#above] == "" and above[1] ~= ""
end

-- Whether the row's numbers are text, in quotes or in a sheet's cells, and those below are not.
local function is_quoted_apart(body, row, below)
  if row.all_quoted and not below.all_quoted then return true end
  for j in ipairs(row) do
    if body.numeric[j] and (not row.quoted[j] or below.quoted[j]) then return false end
  end
  return true
end

-- The first row that looks like data has no header above it: it may be one itself.
local function judge_first_data(body, rows, start, position)
  local row, below = rows[position], rows[position + 1]
  local years = numeric_names.is_years(body, row) and not (below and numeric_names.is_years(body, below))
  if row.word > 0 or years or below and is_quoted_apart(body, row, below) then return position, position end
  if numeric_names.is_scale(body, position) then return position, position, true end
  -- Names above wider rows are a header that does not fit, and no title.
  local above = position > start and not row.after_gap and rows[position - 1]
  if above and above.filled > 1 then return position - 1, position - 1 end
  return nil, position
end

-- The positions in `rows` of the header, if there is one, and of the table's first line; and whether the header is
-- known by its numbers alone.
local function find_header(body, rows)
  if body.quoted then return 1, 1 end
  local start, header = after_preamble(body, rows), nil
  for i = start, #rows do
    local row = rows[i]
    if body:is_data(row) then
      if header then break end
      return judge_first_data(body, rows, start, i)
    elseif body:is_full(row) then
      if body.numeric_count == 0 then return i, i end
      if not header or is_better_header(body, i, rows[header]) then header = i end
    end
  end
  header = header or start
  -- A first row of missing values names nothing.
  local named = #rows[header] == 1 or rows[header].all_quoted
  for _, cell in ipairs(rows[header]) do named = named or body:kind_of(cell) end
  return named and header or nil, header
end

-- numpy and gnuplot write the names as a comment.
local function commented_header(input, body, row)
  local above = row.above
  local mark = above and above.comment and input.source:bytes(above.last_line, 16):match("^ *%p+ *")
  if not mark then return nil end
  local header = body.reader:records(math.min(above.last_line + #mark, above.last), row.last, 1)[1]
  if not header or #header ~= #row or header.last ~= above.last or body.text_of(header):find(":") then return nil end
  if header[1] == "" or header[1]:find("^of ") then header[1] = mark .. header[1] end
  return body:measure(header).number == 0 and header
end

-- R leaves the column of row names out of the header.
local function has_row_names(header, rows, start, separator)
  local seen = {}
  for i = start, #rows do
    local row = rows[i]
    if #row ~= #header + 1 or seen[row[1]] or not (row.quoted[1] or separator == " " or separator == "\t") then
      return false
    end
    seen[row[1]] = true
  end
  return start <= #rows and rows[start][#header + 1] ~= ""
end

-- A sheet's rows are as wide as the sheet, though it stores no empty cell.
local function content_of(records, least_width)
  local rows = {}
  for index, record in ipairs(records) do
    if Body.is_content(record) then
      record.above, record.after_gap = records[index - 1], index > 1 and not records[index - 1][1]
      for j = #record + 1, least_width or 0 do record[j] = "" end
      rows[#rows + 1] = record
    end
  end
  return rows
end

local function names_of(header, width)
  local names = {}
  for j = 1, header and #header or width do
    names[j] = header and header[j]:gsub("\194\160", " "):gsub("[ \t\r\n]+", " "):gsub("^ ", ""):gsub(" $", "") or ""
  end
  return names
end

-- The header, if any, and the position in `rows` of what follows it.
local function choose_header(input, body, rows)
  local options = input.options
  local position, top, by_numbers = find_header(body, options.skip and { rows[1], rows[2] } or rows)
  if options.skip then position, top = position and 1, 1 end
  if options.header ~= nil then position = options.header and top or nil end
  if top > 1 then input:note_lines("above", top - 1, rows[1].first, body.text_of(rows[1]), "skip") end
  if options.header ~= nil then return rows[position], position and position + 1 or top end
  if by_numbers then
    input:note("the numbers in %s were read as the columns' names (option `header`)", input:place(rows[top].first))
  end
  local commented = (not position or body.numeric_count == 0) and commented_header(input, body, rows[top])
  if commented and (not position or commented[1]:find("^#")) then return commented, top end
  if not position and not options.names then
    input:note("%s holds data, so the columns are called V1, V2, ... (options `header` and `names`)",
      input:place(rows[top].first))
  end
  return rows[position], position and position + 1 or top
end

--- The columns' names, blank where there are none; their units; the bytes that hold the rows, and a sample of them.
---@param input Input
---@return { names: string[], header: table?, units: string[]?, first: integer, last: integer, rows: table[] }
return function(input, reader, settings, first)
  local records = dialect.sample(reader, input.source, first, dialect.SAMPLE_RECORDS)
  local rows, sampled = content_of(records, input.sheet_width), records[1] and records[#records].last or first
  if not rows[1] then
    if sampled == #input.source then input:fail("it holds no table") end
    input:fail("its first row is longer than the limit of %d MB, or has a quote that is never closed",
      native.LIMIT_ROW_MEGABYTES)
  end
  local body = Body.new(reader, rows, settings)
  local header, start = choose_header(input, body, rows)
  local layout = { header = header, names = names_of(header, math.max(body.width, #(rows[start] or {}))) }
  if header and has_row_names(header, rows, start, settings.separator) then table.insert(layout.names, 1, "") end
  if header then
    local lines
    lines, layout.units = units.take(input, body, start)
    start = start + #lines
  end
  layout.first = rows[start] and rows[start].first or sampled
  layout.rows = table.move(rows, start, #rows, 1, {})
  if header and rows[start] and stray_lines.pass_over_heading(input, body, body:measure(header), start) then
    records = dialect.sample(reader, input.source, layout.first, dialect.SAMPLE_RECORDS)
    layout.rows = content_of(records, input.sheet_width)
  end
  layout.last = find_end(input, body, records, layout.first)
  stray_lines.note_commented_rows(input, body, settings, header and header.last or first, layout.first)
  stray_lines.note_commented_rows(input, body, settings, layout.last, #input.source)
  return layout
end
