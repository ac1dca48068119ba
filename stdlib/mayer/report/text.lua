--- Numbers, paragraphs and grids as plain text.
local show = require "mayer.data.show"

local text = {}

local WIDTH = 100

--- Valid UTF-8 on one line, with nothing that a terminal would obey.
---@type fun(value: string): string
text.printable = show.printable

--- The places that printable text takes in a terminal.
---@type fun(value: string): integer
text.width = show.width_of

--- A number in a format of C's; "NA" for NaN or nil.
---@param format string
---@param x number?
---@return string
function text.format(format, x)
  if x == nil or x ~= x then return "NA" end
  if math.abs(x) == math.huge then return x > 0 and "Inf" or "-Inf" end
  return (format:format(x + 0.0):gsub("^%-([0.]+)$", "%1"))
end

--- A number to so many significant digits, 6 by default. A whole part of up to 10 digits is written out.
---@param x number?
---@param digits integer?
---@return string
function text.number(x, digits)
  digits = digits or 6
  local size = math.abs(x or 0)
  if size >= 10 ^ digits - 0.5 and size < 1e10 then return text.format("%.0f", x) end
  return text.format("%." .. digits .. "g", x)
end

--- The shortest of 15, 16 or 17 digits that reads back as the same finite double.
---@param x number
---@return string
function text.exact(x)
  for digits = 15, 16 do
    local written = ("%." .. digits .. "g"):format(x)
    if tonumber(written) == x then return written end
  end
  return ("%.17g"):format(x)
end

--- A p-value.
---@param p number
---@return string
function text.p(p) return p == 0 and "<1e-300" or text.format(p < 1e-4 and "%.1e" or "%.4f", p) end

--- "1 row", "2 rows".
---@param count integer
---@param noun string
---@return string
function text.counted(count, noun) return ("%d %s%s"):format(count, noun, count == 1 and "" or "s") end

--- A paragraph broken into lines, of which all but the first are indented.
---@param paragraph string
---@param indent integer? 2 by default
---@return string
function text.wrap(paragraph, indent)
  local lines, line = {}, nil
  for gap, word in text.printable(paragraph):gmatch("( *)([^ ]+)") do
    if line and text.width(line) + #gap + text.width(word) > WIDTH then
      lines[#lines + 1], line = line, (" "):rep(indent or 2) .. word
    else
      line = (line or "") .. gap .. word
    end
  end
  lines[#lines + 1] = line
  return table.concat(lines, "\n")
end

local function widest(cells)
  local width = 0
  for _, cell in ipairs(cells) do width = math.max(width, text.width(cell)) end
  return width
end

-- Pads the numbers below the header to one width, so that their whole parts end together.
local function align_points(cells)
  local tails = {}
  local longest, widest_head = 0, 0
  for i = 2, #cells do
    tails[i] = cells[i]:match("^[-<(]*%d+([-+.e%d)*]*)$") or (cells[i] == "NA" or cells[i]:find("^-?Inf$")) and ""
    if tails[i] then
      longest, widest_head = math.max(longest, #tails[i]), math.max(widest_head, #cells[i] - #tails[i])
    end
  end
  for i = 2, #cells do
    if tails[i] then
      cells[i] = (" "):rep(widest_head - #cells[i] + #tails[i]) .. cells[i] .. (" "):rep(longest - #tails[i])
    end
  end
end

--- Rows of cells as lines of one width. The first row is the header, and the first column holds labels.
---@param rows string[][]
---@param centred boolean? whether cells stand in the middle of their columns, and not at the right
---@return string[]
function text.grid(rows, centred)
  local lines = {}
  for j = 1, #rows[1] do
    local cells = {}
    for i, row in ipairs(rows) do cells[i] = text.printable(row[j] or "") end
    if j > 1 then align_points(cells) end
    local width = widest(cells)
    for i, cell in ipairs(cells) do
      local spare = width - text.width(cell)
      local after = j == 1 and spare or centred and spare // 2 or 0
      lines[i] = (j > 1 and lines[i] .. "  " or "") .. (" "):rep(spare - after) .. cell .. (" "):rep(after)
    end
  end
  return lines
end

--- Lines joined, without their trailing spaces.
---@param lines string[]
---@return string
function text.join(lines)
  local trimmed = {}
  for i, line in ipairs(lines) do trimmed[i] = line:match("^.*[^ ]") or "" end
  return table.concat(trimmed, "\n")
end

return text
