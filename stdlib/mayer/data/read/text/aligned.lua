--- Finds the columns of aligned text whose cells may be blank or hold spaces.
local native = require "mayer.native.delimited"
local dialect = require "mayer.data.read.text.dialect"

local function cuts_of_widths(widths)
  local cuts = {}
  for i = 1, #widths - 1 do cuts[i] = (cuts[i - 1] or 0) + math.tointeger(widths[i]) end
  return cuts
end

-- The longest run of records with no empty line among them.
local function main_block(records)
  local block, longest = {}, {}
  for _, record in ipairs(records) do
    if not record[1] then block = {} end
    if record[1] and not table.concat(record):find("^[-=+`]+%a*$") then block[#block + 1] = record end
    if #block > #longest then longest = block end
  end
  return longest
end

-- The line with one byte for each character.
local function line_of(source, record)
  local line = source:bytes(record.first, record.last - record.first):gsub("[\r\n]", "")
  return utf8.len(line) and line:gsub("[\128-\191]", "") or line
end

-- The stretches of positions in which some line has ink, each with the number of lines that do.
local function find_stretches(lines)
  local inked, longest, stretches = {}, 0, {}
  for _, line in ipairs(lines) do
    for position in line:gmatch("()[^ ]") do inked[position] = true end
    longest = math.max(longest, #line)
  end
  for position = 1, longest do
    if inked[position] and not inked[position - 1] then stretches[#stretches + 1] = { first = position } end
    if inked[position] then stretches[#stretches].last = position end
  end
  return stretches
end

local function piece(line, stretch) return line:sub(stretch.first, stretch.last):match("[^ ].*") end

-- Whether the cells end together but begin apart.
local function is_flush_right(stretch, lines)
  local ragged = false
  for _, line in ipairs(lines) do
    local cell = piece(line, stretch)
    if cell and line:sub(stretch.last, stretch.last):find("^ ?$") then return false end
    ragged = ragged or cell and line:sub(stretch.first, stretch.first) == " "
  end
  return ragged
end

-- Stretches one space apart are words of one column, unless each has both a name and values. Words without a name
-- belong to the next column where the last is flush right.
local function join_words(stretches, lines)
  local joined = {}
  for _, stretch in ipairs(stretches) do
    local previous, named, filled = joined[#joined], piece(lines[1], stretch), false
    for i = 2, #lines do filled = filled or piece(lines[i], stretch) end
    local adjacent = previous and stretch.first == previous.last + 2
    local complete = adjacent and previous.filled and (previous.named or #joined == 1)
    if adjacent and not (complete and filled and (named or is_flush_right(previous, lines))) then
      previous.last, previous.filled, previous.named = stretch.last, previous.filled or filled, previous.named or named
    else
      joined[#joined + 1], stretch.filled, stretch.named = stretch, filled, named
    end
  end
  return joined
end

-- Two numbers in one cell show that the lines are not aligned after all.
local function cuts_of_lines(lines)
  local stretches, cuts = join_words(find_stretches(lines), lines), {}
  for j, stretch in ipairs(stretches) do
    for _, line in ipairs(lines) do
      if (piece(line, stretch) or ""):find("^[-+.,%deE]+ +[-+.]?%d[-+.,%deE]* *$") then return nil end
    end
    -- Numbers grow to the left in later rows, and labels to the right.
    local previous, numeric = stretches[j - 1], (piece(lines[#lines], stretch) or "0"):find("^[-+.]?%d")
    local grows_left = numeric or is_flush_right(stretch, lines)
    if previous then cuts[j - 1] = grows_left and previous.last + 1 or stretch.first - 1 end
  end
  return cuts[1] and cuts
end

--- The positions at which cells begin, or nil where splitting at blanks will do or nothing will.
---@param input Input
---@return integer[]?
return function(input, settings, first)
  if input.options.widths then return cuts_of_widths(input.options.widths) end
  local reader <close> = native.new(input.source, settings)
  local block = main_block(dialect.sample(reader, input.source, first, dialect.SAMPLE_RECORDS))
  local width, lines, even = dialect.usual_width(block, 1), {}, true
  for i, record in ipairs(block) do
    lines[i] = line_of(input.source, record)
    -- R prints no name over its row numbers.
    even = even and (#record == width or i == 1 and #record == width - 1 and block[2][1] == "1")
    if lines[i]:find('[\t"]') or #lines[i] > 2000 then return nil end
  end
  if even then return nil end
  return cuts_of_lines(lines)
end
