--- What a table's rows look like, by which other lines are told from them.
local native = require "mayer.native.delimited"
local dialect = require "mayer.data.read.text.dialect"

---@class Body
---@field width integer the usual number of cells
---@field used integer the columns that hold anything
---@field numeric boolean[]
---@field numeric_count integer
---@field quoted boolean[]? in a table as R and Mayer write it, the columns in quotes
---@field rows table[] the sample's records that are content
---@field blanks boolean whether blanks separate the cells, so that any sentence has several
local Body = {}
Body.__index = Body

--- The cells as one line of text.
function Body.text_of(record) return table.concat(record, " "):match("%S.*%S") or table.concat(record) end

--- Whether the record has cells, and is neither a line drawn under a header nor a Markdown fence.
function Body.is_content(record)
  local text = table.concat(record)
  local is_rule = not text:find("[^-=+:| ]") and text:find("[-=][-=][-=]") or text:find("^```%a*$")
  return record[1] and (next(record.quoted) or not is_rule)
end

--- "number", "word", or nil for a missing value.
function Body:kind_of(cell)
  local evidence = self.reader:judge(cell)
  if evidence & ~native.FORMULA_ERROR == 0 then return nil end
  return evidence & native.NO_NUMBER == native.NO_NUMBER and "word" or "number"
end

--- A cell's number, by whichever decimal mark fits; else NaN.
function Body:value_of(cell)
  local _, value = self.reader:judge(cell)
  return value == value and value or select(2, self.reader:judge(cell, ","))
end

--- Gives the row its counts: of `filled` cells, and of each `number` and `word` in the numeric columns.
function Body:measure(row)
  if row.filled then return row end
  row.filled, row.number, row.word = 0, 0, 0
  for j, cell in ipairs(row) do
    local kind = self.numeric[j] and self:kind_of(cell)
    if kind then row[kind] = row[kind] + 1 end
    if cell ~= "" then row.filled = row.filled + 1 end
  end
  return row
end

--- Whether the row fills enough cells to be more than a title.
function Body:is_full(row)
  local filled = self:measure(row).filled
  return filled > self.used / 2 and #row >= math.min(self.width, 2) or row[1] == "" and filled == self.used - 1
end

--- Whether the row has numbers where the table does.
function Body:is_data(row)
  if self:measure(row).number <= row.word or row[1]:find(":$") then return false end
  return self:is_full(row) or row.number == row.filled and #row >= self.width
end

--- Whether the row is written like the rest of a table whose text is in quotes, and whose numbers are not.
function Body:conforms(row)
  if not self.quoted or #row ~= self.width then return false end
  for j, cell in ipairs(row) do
    local quoted, kind = row.quoted[j] or false, self:kind_of(cell)
    if kind and self.quoted[j] ~= quoted or kind == "word" and not quoted then return false end
  end
  return true
end

-- Programs that write a frame put all text in quotes, under one line of names, and add no titles, units or totals.
local function find_quoting(body, rows)
  local quoted, bare, any = {}, not rows[1].all_quoted, false
  if bare then
    for _, name in ipairs(rows[1]) do
      if not name:find("^[%a_][%w_.]*$") or next(rows[1].quoted) then return end
    end
  end
  for i = 2, #rows do
    for j in next, rows[i].quoted do quoted[j], any = true, true end
  end
  if not any or #rows[1] ~= body.width then return end
  for j = 1, body.width do quoted[j], bare = quoted[j] or false, bare or not quoted[j] end
  body.quoted = bare and quoted or nil
  for i = 2, #rows do
    if rows[i].after_gap or not body:conforms(rows[i]) then body.quoted = nil end
    if not body.quoted then return end
  end
end

-- The later rows vote, since titles and headers come first.
local function vote(body, rows, j)
  local votes, used = { number = 0, word = 0 }, false
  for i = #rows, math.max(#rows // 3 + 1, math.min(2, #rows), #rows - 30), -1 do
    local kind = body:kind_of(rows[i][j])
    used = used or rows[i][j] ~= ""
    if kind then votes[kind] = votes[kind] + 1 end
  end
  body.numeric[j] = votes.number > 0 and votes.number >= votes.word
  body.used = body.used + (used and 1 or 0)
  body.numeric_count = body.numeric_count + (body.numeric[j] and 1 or 0)
end

---@param rows table[] the sample's records that are content
---@return Body
function Body.new(reader, rows, settings)
  local body = setmetatable({ reader = reader, rows = rows, numeric = {}, used = 0, numeric_count = 0,
    width = dialect.usual_width(rows, 2) or 1, blanks = settings.separator == " " and not settings.cuts }, Body)
  local alike = {}
  for _, row in ipairs(rows) do alike[#alike + 1] = #row == body.width and row or nil end
  for j = 1, body.width do vote(body, alike, j) end
  find_quoting(body, rows)
  return body
end

return Body
