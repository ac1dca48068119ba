--- Finds where a table's rows end, above any totals and footnotes.
local TAIL_BYTES, MOST_TAIL_BYTES, MOST_FOOTER_LINES = 1 << 12, 1 << 22, 40
local TOTALS = { total = true, totals = true, ["grand total"] = true, sum = true }

local function last_records(input, reader, records, lines)
  local source, first = input.source, records[1].first
  if records[#records].last == #source then return records end
  local row_bytes = (records[#records].last - first) // #records + 1
  local start = #source - math.min(TAIL_BYTES + row_bytes * (2 * math.min(lines, 1 << 20) + 4), MOST_TAIL_BYTES)
  if start <= first then return reader:records(first, #source, math.maxinteger) end
  local after = source:bytes(start, #source - start):match(input.sheet_width and "\r()" or "[\r\n]\n?()")
  return after and reader:records(start + after - 1, #source, math.maxinteger) or {}
end

local function is_called_total(body, record)
  for _, cell in ipairs(record) do
    if cell ~= "" then return TOTALS[cell:lower():gsub(":$", "")] and body:measure(record).number > 0 end
  end
end

-- Whether some number in the record is the sum of those above it, to within rounding.
local function adds_up(input, body, record, first)
  if record.first - first > MOST_TAIL_BYTES then return false end
  local rows = body.reader:records(first, math.min(record.first + 1, #input.source), math.maxinteger)
  for j, cell in ipairs(record) do
    for _, mark in ipairs(body.numeric[j] and { ".", "," } or {}) do
      local _, total = body.reader:judge(cell, mark)
      local sum, terms = 0, 0
      for _, row in ipairs(total == total and rows or {}) do
        local _, value = body.reader:judge(row.first < record.first and row[j] or "", mark)
        if value == value then sum, terms = sum + value, terms + 1 end
      end
      if terms > 1 and math.abs(sum - total) < 1e-3 * math.abs(total) then return true end
    end
  end
end

-- Whether a gap lies between this record and the last row of the table.
local function stands_apart(body, tail, position)
  for i = position - 1, math.max(1, position - MOST_FOOTER_LINES), -1 do
    local above = body:measure(tail[i])
    if not above[1] then return true end
    if above.number > 0 or above.filled > 1 and not body.blanks then return false end
  end
end

-- A footnote has words and no data. One that could be a row of missing values must stand apart.
local function is_footnote(body, record, apart)
  local words = body.text_of(body:measure(record))
  if record.fault or body.width == 1 or not words:find("[%a\128-\255]") or body:kind_of(words) ~= "word" then
    return false
  end
  if body.blanks then return record.word > 0 and (#record ~= body.width or apart and record.number == 0) end
  local alone = record.filled == 1 and record[1] ~= "" and record.number == 0
  return alone and (apart and words:find("[ :]") or body.numeric[1] or #record == 1 and words:find("[ :]"))
    or apart and record.number == 0 and record.word > 0 and #record < body.width
end

local function cut_as_told(input, body, tail, first)
  local last, left = #input.source, input.options.footer
  for i = #tail, 1, -1 do
    if tail[i].first < first or left == 0 and body.is_content(tail[i]) then return last end
    if body.is_content(tail[i]) then left = left - 1 end
    last = tail[i].first
  end
  if left > 0 and last > first then input:fail("the footer is too long to find; remove it from the file") end
  return last
end

--- The offset at which the rows that begin at `first` end.
---@param input Input
---@param body Body
---@param records table[] the sample
---@return integer
return function(input, body, records, first)
  local tail = last_records(input, body.reader, records, input.options.footer or 0)
  if input.options.footer then return cut_as_told(input, body, tail, first) end
  local last, dropped, top = #input.source, 0, nil
  for i = #tail, 1, -1 do
    local record = tail[i]
    if record.first < first or dropped == MOST_FOOTER_LINES then break end
    if body.is_content(record) then
      if record.first == first then break end
      if is_called_total(body, record) and not adds_up(input, body, record, first) then
        input:note("%s may hold totals, but was kept; footer = %d leaves it out",
          input:place(record.first), dropped + 1)
        break
      end
      if not (is_called_total(body, record) or is_footnote(body, record, stands_apart(body, tail, i))) then break end
      dropped, top = dropped + 1, record
    end
    last = record.first
  end
  if top then input:note_lines("below", dropped, top.first, body.text_of(top), "footer") end
  return last
end
