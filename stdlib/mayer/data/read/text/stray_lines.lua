--- Lines that stand where rows do, but are left out: a heading that comes again, and rows behind a comment mark.
local native = require "mayer.native.delimited"

local stray_lines = {}

local MOST_TITLES, MOST_COMMENT_BYTES = 8, 1 << 16

local function line_of(source, record)
  local line = source:bytes(record.first, record.last - record.first):gsub("[\r\n]+$", "")
  return not line:find("[\0\r\n]") and line .. "\n" or nil
end

--- From now on the reader passes over the header, and the titles and units before `body.rows[start]`, where they come
--- again. It does not where a row could be the same as the header.
---@param input Input
---@param body Body
---@param header table
---@param start integer
---@return boolean? met whether some of `body.rows` may be among them
function stray_lines.pass_over_heading(input, body, header, start)
  local lines = { line_of(input.source, header) }
  if not lines[1] or body.numeric_count == 0 or body.quoted or header.word == 0 and body.numeric[1] then return end
  for i = math.max(1, start - MOST_TITLES), start - 1 do
    local row = body.rows[i]
    if row ~= header and body.text_of(row):find("%a") and not body:is_data(row) then
      lines[#lines + 1] = line_of(input.source, row)
    end
  end
  body.reader:pass_over(table.concat(lines))
  for i = start, #body.rows do
    if lines[2] or body.rows[i][#header] == header[#header] then return true end
  end
end

local function is_commented_row(body, line, mark)
  if line[1] and body.blanks and line[1] .. " " == mark then line[1] = mark .. (table.remove(line, 2) or "") end
  if #line ~= body.width or line[1]:sub(1, #mark) ~= mark then return false end
  line[1] = line[1]:sub(#mark + 1)
  return body:measure(line).number > line.word or body.numeric_count == 0 and body.width > 1
end

--- Notes the first comment between two offsets that looks like a row. The reader itself counts those among the rows.
---@param input Input
---@param body Body
---@param settings table
---@param first integer
---@param last integer
function stray_lines.note_commented_rows(input, body, settings, first, last)
  last = math.min(last, first + MOST_COMMENT_BYTES)
  local mark = settings.comment
  if not mark or first >= last or not input.source:bytes(first, last - first):find(mark, 1, true) then return end
  local reader <close> = native.new(input.source, { separator = settings.separator, quote = settings.quote })
  for _, line in ipairs(reader:records(first, math.min(last + 1, #input.source), math.maxinteger)) do
    if is_commented_row(body, line, mark) then
      return input:note("%s was left out as a comment, though it looks like a row, as may others beside it (option "
        .. "`comment`)", input:place(line.first))
    end
  end
end

return stray_lines
