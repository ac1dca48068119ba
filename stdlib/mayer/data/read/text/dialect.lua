--- Guesses how a text file is encoded and how its cells are separated, from a sample of its first records.
local native = require "mayer.native.delimited"

local dialect = {}

local SAMPLE_BYTES, SAMPLE_RECORDS, TRIAL_RECORDS, MOST_CELLS = 1 << 15, 200, 60, 50
local LONGEST_ROW = native.LIMIT_ROW_MEGABYTES << 20

local marks = {
  { "\255\254\0\0", "UTF-32LE" }, { "\0\0\254\255", "UTF-32BE" },
  { "\255\254", "UTF-16LE" }, { "\254\255", "UTF-16BE" },
}

-- Without a mark, UTF-16 shows by the zero half of each digit, separator and line end.
local function guess_encoding(start)
  for _, mark in ipairs(marks) do
    if start:sub(1, #mark[1]) == mark[1] then return mark[2] end
  end
  if not start:find("\0", 1, true) then return nil end
  local zeros = { [0] = 0, 0 }
  for position in start:gmatch("()\0") do zeros[position % 2] = zeros[position % 2] + 1 end
  if zeros[0] > #start / 8 and zeros[1] < zeros[0] / 8 then return "UTF-16LE" end
  if zeros[1] > #start / 8 and zeros[0] < zeros[1] / 8 then return "UTF-16BE" end
end

-- Leaves the source in UTF-8 or Windows-1252, and returns the offset after any mark.
local function decode(input)
  local source = input.source
  local encoding = input.options.encoding or guess_encoding(source:bytes(0, 512))
  if encoding then source:decode(encoding) end
  local start, first = source:bytes(0, 1024), 0
  local controls = select(2, start:gsub("[\0-\8\14-\25]", ""))
  if controls > 3 and controls > #start / 25 and not input.options.separator then
    input:fail("it is neither text nor an xlsx, Stata, SPSS or SAS file")
  end
  while start:find("^\239\187\191", first + 1) do first = first + 3 end
  return first
end

local function skip_lines(source, offset, count, returns_only)
  local pattern = returns_only and "\r()" or "[\r\n]()"
  while count > 0 and offset < #source do
    local text, position = source:bytes(offset, SAMPLE_BYTES + 1), 1
    while count > 0 and position <= math.min(#text, SAMPLE_BYTES) do
      local after = text:match(pattern, position)
      if after and after <= SAMPLE_BYTES + 1 then
        position, count = text:sub(after - 1, after) == "\r\n" and after + 1 or after, count - 1
      else
        position = math.min(#text, SAMPLE_BYTES) + 1
      end
    end
    offset = offset + position - 1
  end
  return offset
end

--- Up to `most` records from `first`, from as many bytes as it takes to hold a few rows.
---@return table[]
function dialect.sample(reader, source, first, most)
  local size = SAMPLE_BYTES
  while true do
    local records = reader:records(first, math.min(first + size, #source), most)
    local rows = 0
    for _, record in ipairs(records) do rows = rows + (record[1] and 1 or 0) end
    local enough = #records == most or rows >= (size < 1 << 20 and 20 or 3) or first + size >= #source
    if enough or size > LONGEST_ROW then return records end
    size = math.min(size * 8, LONGEST_ROW + 2)
  end
end

--- The commonest number of cells among the records that have any; the larger in a tie.
---@param least integer records with fewer cells do not count
---@return integer? width
function dialect.usual_width(records, least)
  local counts, width = {}, nil
  for _, record in ipairs(records) do
    local cells = #record
    if cells >= least then
      counts[cells] = (counts[cells] or 0) + 1
      if not width or counts[cells] > counts[width] or counts[cells] == counts[width] and cells > width then
        width = cells
      end
    end
  end
  return width
end

--- Whether the cell is a number with one decimal mark or the other.
function dialect.is_number(reader, cell)
  local evidence = reader:judge(cell)
  return evidence & (native.BRACKETS | native.NO_BRACKETS) ~= 0
end

-- How well a separator fits: the share of rows that it splits alike, and how many numbers it sets free.
local function try(input, settings, first)
  local reader <close> = native.new(input.source, settings)
  local records = dialect.sample(reader, input.source, first, TRIAL_RECORDS)
  local trial = { settings = settings, width = dialect.usual_width(records, 2), rows = 0, alike = 0, numbers = 0 }
  trial.split, trial.tangled = 0, 0
  for _, record in ipairs(records) do
    local fits, tangled = #record == trial.width and not record.fault, false
    if record[1] then
      trial.rows, trial.alike = trial.rows + 1, trial.alike + (fits and 1 or 0)
      trial.split, trial.top = trial.split + (record[2] and 1 or 0), trial.top or record
    end
    if fits then
      for j = 1, math.min(#record, MOST_CELLS) do
        if dialect.is_number(reader, record[j]) and not record[j]:find(",$") and not record[j]:find("^,") then
          trial.numbers, trial.inner_comma = trial.numbers + 1, trial.inner_comma or record[j]:find("%d,%d")
        elseif settings.separator == " " and not record.quoted[1] then
          tangled = tangled or record[j]:find("[,;|]")
        end
      end
    end
    trial.tangled = trial.tangled + (tangled and 1 or 0)
  end
  return trial.width and trial
end

local function score(trial, most_numbers)
  local top = #trial.top == trial.width and 0.3 or #trial.top > trial.width and 0.2 or 0
  -- Cells between blanks that hold another separator count against blanks, unless a clean header vouches for them.
  local vouched = #trial.top > 2 and #trial.top >= trial.width - 1 and not table.concat(trial.top):find("[,;|]")
  local blanks = trial.settings.separator == " " and 0.1 + (vouched and 0 or trial.tangled / trial.rows) or 0
  -- Nothing but numbers between blanks, as in "0,5 12,5", leaves no work for a comma.
  local all_numbers = trial.numbers == trial.alike * math.min(trial.width, MOST_CELLS)
  if blanks > 0 and all_numbers and trial.inner_comma then blanks = -0.2 end
  return (trial.alike + trial.split) / (2 * trial.rows) + 0.3 * trial.numbers / most_numbers + top - blanks
end

-- One name above values such as 1,5 or 3 March is a single column, not a title above two.
local function is_one_column(trial, text)
  local separator = trial.settings.separator
  if #trial.top > 1 then return trial.split == 1 and trial.rows > (separator == " " and 1 or 2) end
  if trial.split <= trial.rows / 2 and trial.numbers == 0 then return true end
  local body = text:match("^%s*[^\r\n]*\r?\n?(.*)")
  if separator == "," then return trial.width == 2 and body:find("^[-+%dN]") and not body:find("[^-+%d,%sNA]") end
  return separator == " " and not body:find("^[\r\n]") and not body:find("  ")
    and (trial.numbers == 0 or trial.numbers % trial.alike == 0 and not trial.top[1]:find("^```"))
end

local function text_after_gap(input, settings, first)
  local reader <close> = native.new(input.source, { comment = settings.comment })
  local gap = dialect.sample(reader, input.source, first, 1)[1]
  return input.source:bytes(gap and not gap[1] and gap.last or first, SAMPLE_BYTES)
end

local function guess_separator(input, settings, first)
  local trials, most_numbers, comment = {}, 1, settings.comment
  local text = text_after_gap(input, settings, first)
  if input.options.comment == nil and ("\n" .. text):find("[\r\n][^#\r\n]") then comment = "#" end
  for _, separator in ipairs{ "\t", ";", "|", ",", " " } do
    -- Blanks would also split the labels between tabs.
    local tabs = separator == " " and trials[1] and trials[1].settings.separator == "\t" and trials[1]
    local tabs_fit = tabs and tabs.alike > 0.7 * tabs.rows and #tabs.top == tabs.width
    if (text:find(separator, 1, true) or separator == " " and tabs) and not tabs_fit then
      local trial = try(input, { separator = separator, quote = settings.quote, comment = comment }, first)
      if trial then trials[#trials + 1], most_numbers = trial, math.max(most_numbers, trial.numbers) end
    end
  end
  local best = trials[1]
  for _, trial in ipairs(trials) do
    if score(trial, most_numbers) > score(best, most_numbers) then best = trial end
  end
  if not best or is_one_column(best, text) then return false end
  if best.settings.separator == " " and best.numbers == 0 and best.alike < best.rows and not text:find("  ") then
    return false
  end
  return best.settings.separator
end

-- Whether lines such as "# 1,0.5" are rows with a label. Commented out, they would have a number where none other has.
local function has_numbered_rows(input, settings, first)
  local reader <close> = native.new(input.source, { separator = settings.separator, quote = settings.quote })
  local records = dialect.sample(reader, input.source, first, SAMPLE_RECORDS)
  local width, found = dialect.usual_width(records, 2), false
  for _, record in ipairs(records) do
    if #record == width and dialect.is_number(reader, record[1]) then return false end
    found = found or #record == width and record[1]:find("^# %d+$")
  end
  return found
end

-- "# " begins a comment, and "#" alone does too, unless it could begin a row, as in #1 or #ff0000.
local function guess_comment(input, settings, first, text)
  if not text:find("#", 1, true) then return "# " end
  if text:find("# %d") and has_numbered_rows(input, settings, first) then return false end
  local reader <close> = native.new(input.source, settings)
  local records = dialect.sample(reader, input.source, first, SAMPLE_RECORDS)
  local width, comment = dialect.usual_width(records, 1), "# "
  for _, record in ipairs(records) do
    local marked = record[1] and record[1]:find("^#") and not record.quoted[1]
    if marked and reader:judge(record[1]) & native.NO_NUMBER ~= 0 then
      if #record == width and (width > 1 or record[1] ~= "#") and record[1] ~= "##" then return "# " end
      comment = "#"
    end
  end
  return comment
end

local function given(option, otherwise)
  if option == nil then return otherwise end
  return option
end

--- The settings for the native reader, and the offset at which to look for the table.
---@param input Input
---@return table settings
---@return integer first
function dialect.guess(input)
  local options, source = input.options, input.source
  local first = skip_lines(source, input.sheet_width and 0 or decode(input), options.skip or 0, input.sheet_width)
  local settings = { quote = given(options.quote, '"'), comment = given(options.comment, "# "),
    missing = options.missing }
  if input.sheet_width then
    settings.separator, settings.quote, settings.comment, settings.typed = ",", '"', options.comment, true
    return settings, first
  end
  local text = source:bytes(first, SAMPLE_BYTES)
  local hint, after = text:match('^"?[sS][eE][pP]=([\t ,;|:^~])"?[,;\t]*\r?\n?()')
  if hint then first, text = first + after - 1, text:sub(after) end
  settings.separator = given(options.separator, options.widths and " " or hint)
  if settings.separator == nil then settings.separator = guess_separator(input, settings, first) end
  if options.comment == nil then settings.comment = guess_comment(input, settings, first, text) end
  if options.widths or settings.separator == " " and options.separator == nil then
    settings.guessed_cuts = not options.widths
    settings.cuts = require("mayer.data.read.text.aligned")(input, settings, first)
  end
  return settings, first
end

dialect.SAMPLE_RECORDS = SAMPLE_RECORDS

return dialect
