--- Finds where a table's rows end, above any summaries and footnotes.
local summaries = require "mayer.data.read.text.summaries"

local TAIL_BYTES, MOST_TAIL_BYTES, MOST_FOOTER_LINES = 1 << 12, 1 << 22, 40

local function last_records(input, reader, records, lines)
  local source, first = input.source, records[1].first
  if records[#records].last == #source then return records end
  local row_bytes = (records[#records].last - first) // #records + 1
  local start = #source - math.min(TAIL_BYTES + row_bytes * (2 * math.min(lines, 1 << 20) + 4), MOST_TAIL_BYTES)
  if start <= first then return reader:records(first, #source, math.maxinteger) end
  local after = source:bytes(start, #source - start):match(input.sheet_width and "\r()" or "[\r\n]\n?()")
  return after and reader:records(start + after - 1, #source, math.maxinteger) or {}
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

-- The last records that may be footnotes or summaries, from the top.
local function list_candidates(body, tail, first)
  local candidates = {}
  for i = #tail, 1, -1 do
    local record = tail[i]
    if record.first <= first or #candidates == MOST_FOOTER_LINES then break end
    if body.is_content(record) then
      record.statistic, record.apart = summaries.named_by(body, record), stands_apart(body, tail, i)
      if not (record.statistic or is_footnote(body, record, record.apart)) then break end
      table.insert(candidates, 1, record)
    end
  end
  return candidates
end

-- The position of the first candidate to leave out. One summary that agrees with the rows above it vouches for the
-- others, and a gap does for several. Otherwise they stay, as do rows written like the rest of a frame.
local function first_left_out(body, candidates, first)
  if body:conforms(candidates[1]) and not candidates[1].apart then
    for i = #candidates, 1, -1 do
      if body:conforms(candidates[i]) then return i + 1 end
    end
  end
  local kept = 0
  for i, record in ipairs(candidates) do kept = record.statistic and i or kept end
  if not summaries.are_named(candidates) then return kept + 1 end
  if candidates[1].apart and kept > 1 then return 1 end
  if candidates[1].first - first > MOST_TAIL_BYTES then return kept + 1 end
  local rows = body.reader:records(first, candidates[1].first + 1, math.maxinteger)
  return summaries.any_agrees(body, candidates, rows) and 1 or kept + 1
end

-- Tells of the first of the last rows that was kept, though it looks like a summary or a footnote.
local function note_doubt(input, body, tail, first, last, candidates)
  local lines, doubtful, footer = 0, nil, 0
  for i = #tail, math.max(1, #tail - MOST_FOOTER_LINES), -1 do
    local record = tail[i]
    if record.first > first and body.is_content(record) then
      lines, record.statistic = lines + 1, summaries.named_by(body, record)
      local is_candidate = lines <= #candidates and (not record.statistic or summaries.are_named(candidates))
      if record.first < last and (is_candidate or summaries.are_named{ record }) then
        doubtful, footer = record, lines
      end
    end
  end
  if not doubtful then return end
  input:note("%s may hold totals or the like, but was kept: %s; footer = %d leaves out all from there",
    input:place(doubtful.first), input.quote(body.text_of(doubtful)), footer)
end

--- The offset at which the rows that begin at `first` end.
---@param input Input
---@param body Body
---@param records table[] the sample
---@return integer
return function(input, body, records, first)
  local tail = last_records(input, body.reader, records, input.options.footer or 0)
  if input.options.footer then return cut_as_told(input, body, tail, first) end
  local candidates = list_candidates(body, tail, first)
  local cut = candidates[1] and first_left_out(body, candidates, first) or 1
  local top, last = candidates[cut], #input.source
  for i = #tail, 1, -1 do
    if tail[i].first < first or body.is_content(tail[i]) and not (top and tail[i].first >= top.first) then break end
    last = tail[i].first
  end
  note_doubt(input, body, tail, first, last, candidates)
  if top then input:note_lines("below", #candidates - cut + 1, top.first, body.text_of(top), "footer") end
  return last
end
