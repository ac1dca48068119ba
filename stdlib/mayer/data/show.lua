--- Frames and columns as text for a terminal.
local frame = require "mayer.data.frame"

local show = {}

local WIDTH, CELL_WIDTH, ALL_ROWS, END_ROWS, DIGITS = 100, 30, 30, 8, 6

-- Combining marks take no room; East Asian scripts and emoji take two places.
local function character_width(code)
  if code < 0x1100 then return (code >= 0x300 and code < 0x370) and 0 or 1 end
  local wide = code < 0x1160 or code >= 0x2E80 and code < 0xD7A4 or code >= 0xFF01 and code <= 0xFF60
  return (wide or code >= 0x1F300) and 2 or 1
end

local function width_of(text)
  local width = 0
  for _, code in utf8.codes(text) do width = width + character_width(code) end
  return width
end

local function escape(bytes)
  return (bytes:gsub(".", function(byte)
    return ({ ["\n"] = "\\n", ["\t"] = "\\t", ["\r"] = "\\r" })[byte] or ("\\x%02X"):format(byte:byte())
  end))
end

-- Valid UTF-8 on one line, with nothing that a terminal would obey.
local function printable(text)
  if not utf8.len(text) then text = text:gsub("[\128-\255]", escape) end
  return (text:gsub("[\0-\31\127]", escape):gsub("\194[\128-\159]", escape))
end

local function shorten(text)
  text = printable(text)
  return utf8.len(text) <= CELL_WIDTH and text or text:sub(1, utf8.offset(text, CELL_WIDTH - 2) - 1) .. "..."
end

show.shorten, show.printable, show.width_of = shorten, printable, width_of

local function format_number(x)
  if math.abs(x) >= 10 ^ DIGITS and math.abs(x) < 1e15 then return ("%.0f"):format(x) end
  return ("%." .. DIGITS .. "g"):format(x)
end

local function format_value(value, missing)
  if value == nil or value ~= value then return missing or "NA" end
  return type(value) == "string" and shorten(value) or format_number(value)
end

-- Pads numbers on the right, so that their decimal points line up.
local function align_points(cells)
  local longest, fractions = 0, {}
  for i, cell in ipairs(cells) do
    fractions[i] = cell ~= "..." and #(cell:match("[.e].*") or "") or 0
    longest = math.max(longest, fractions[i])
  end
  for i, cell in ipairs(cells) do cells[i] = cell .. (" "):rep(longest - fractions[i]) end
end

-- The lines of one column, all of one width. The row `false` is the gap.
local function lay_out(title, rows, value_at, is_text, missing)
  local cells, width = {}, 0
  for i, row in ipairs(rows) do cells[i] = row and format_value(value_at(row), missing) or "..." end
  if not is_text then align_points(cells) end
  table.insert(cells, 1, shorten(title))
  for _, cell in ipairs(cells) do width = math.max(width, width_of(cell)) end
  for i, cell in ipairs(cells) do
    local padding = (" "):rep(width - width_of(cell))
    cells[i] = is_text and cell .. padding or padding .. cell
  end
  return cells, width
end

local function rows_to_show(length, whole)
  local rows = {}
  for row = 1, (whole or length <= ALL_ROWS) and length or END_ROWS do rows[row] = row end
  if #rows == length then return rows end
  rows[#rows + 1] = false
  for row = length - END_ROWS + 1, length do rows[#rows + 1] = row end
  return rows
end

local function counted(count, noun) return ("%d %s%s"):format(count, noun, count == 1 and "" or "s") end

-- The columns side by side, as many as fit unless `whole`. Also returns the names of the rest.
local function table_lines(d, whole)
  local rows, lines, used, left_out = rows_to_show(#d, whole), {}, 0, {}
  if not whole then lines, used = lay_out("", rows, function(row) return row end) end
  for position, name in ipairs(frame.names(d)) do
    local values, cells, width = frame.find(d, name), nil, WIDTH
    if #left_out == 0 then
      cells, width = lay_out(name, rows, function(row) return values[row] end, values:is_text(), whole and "")
    end
    used = used + 2 + width
    if used > WIDTH and position > 1 and not whole then
      left_out[#left_out + 1] = shorten(name)
    else
      for i, cell in ipairs(cells) do lines[i] = lines[i] and lines[i] .. "  " .. cell or cell end
    end
  end
  for i, line in ipairs(lines) do lines[i] = line:match("^.*%S") or "" end
  return lines, left_out
end

--- The first and last rows of a frame, its size and its notes; or all of a frame that is a summary.
---@param d Frame
---@return string
function show.frame(d)
  local whole = frame.is_summary(d)
  local lines, left_out = table_lines(d, whole)
  if not whole then
    local rest = #left_out > 0 and "; not shown: " .. require("mayer.base.errors").list(left_out) or ""
    lines[#lines + 1] = ("%s, %s%s"):format(counted(#d, "row"), counted(#frame.names(d), "column"), rest)
  end
  for _, note in ipairs(frame.notes(d)) do lines[#lines + 1] = printable(note) end
  return table.concat(lines, "\n")
end

--- A column's length and first values.
---@param values userdata
---@return string
function show.column(values)
  local cells = {}
  for row = 1, math.min(#values, 10) do
    cells[row] = format_value(values[row])
    if type(values[row]) == "string" then cells[row] = '"' .. cells[row] .. '"' end
  end
  if #values > #cells then cells[#cells + 1] = "..." end
  local kind = values:is_text() and "text column" or "column"
  return ("%s of %s%s%s"):format(kind, counted(#values, "row"), #cells > 0 and ": " or "", table.concat(cells, ", "))
end

return show
