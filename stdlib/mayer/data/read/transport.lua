--- Takes one member from a SAS transport file, and checks that it is whole. ReadStat does neither.
local errors = require "mayer.base.errors"

-- The file is cards of 80 bytes: three for the library, then each member's, whose sections begin with a header card.
local CARD, LIBRARY_SIZE, BLOCK_SIZE = 80, 240, 80 << 12
local HEADER, HEADER_END = "HEADER RECORD*******", "HEADER RECORD!!!!!!!"

local function fail_as_damaged(input, detail) input:fail("it is damaged or cut short (%s)", detail) end

local function add_section(source, members, offset)
  local card, member = source:bytes(offset, CARD), members[#members]
  local section = card:sub(29, 48) == HEADER_END and card:match("^%u%u%u", 21)
  if section == "MEM" then
    if member then member.last = offset end
    local name = source:bytes(math.min(offset + 2 * CARD + 8, #source), card:find("^MEMBV8", 21) and 32 or 8)
    members[#members + 1] = { first = offset, last = #source, name = name:match("^[%w_]*"),
      entry_size = tonumber(card:match("^%d%d%d", 76) or "") }
  elseif section == "NAM" and member then
    member.entries, member.width = offset + CARD, tonumber(card:sub(49, 58):match("^%d+$") or "")
  elseif section == "OBS" and member then
    member.data, member.rows = offset + CARD, tonumber(card:match("^ +(%d+)", 49) or "")
  end
end

local function list_members(source)
  local members = {}
  for first = 0, #source - 1, BLOCK_SIZE do
    local block = source:bytes(first, BLOCK_SIZE)
    local at = block:find(HEADER, 1, true)
    while at do
      if at % CARD == 1 then add_section(source, members, first + at - 1) end
      at = block:find(HEADER, at + 1, true)
    end
  end
  return members
end

-- Rows follow one another across cards, and blanks fill the last card.
local function check_rows(input, member)
  local entry_size, row_size = member.entry_size or 0, 0
  local described = member.data and member.width and entry_size >= 6
  if not described or member.entries + member.width * entry_size > member.data then
    fail_as_damaged(input, "its description of the columns is incomplete")
  end
  for j = 0, member.width - 1 do
    row_size = row_size + (">I2"):unpack(input.source:bytes(member.entries + j * entry_size + 4, 2))
  end
  local size = member.last - member.data
  local rest = size % math.max(row_size, 1)
  if rest >= CARD or input.source:bytes(member.last - rest, rest):find("[^ \0]") then
    fail_as_damaged(input, "its last row is incomplete")
  end
  if member.rows and member.rows * 1.0 * row_size > size then fail_as_damaged(input, "rows are missing") end
end

local function choose_member(input, members)
  local wanted, names = input.options.sheet, {}
  for i, member in ipairs(members) do
    if wanted == i or wanted == member.name then return member end
    names[i] = member.name
  end
  if wanted then errors.unknown("member", wanted, names) end
  if names[2] then
    input:note("read the member %s, of %s (option `sheet`)", input.quote(names[1]), errors.list(names))
  end
  return members[1]
end

--- A source that holds the chosen member alone, or nil if the file does.
---@param input Input
---@return userdata?
return function(input)
  if #input.source % CARD ~= 0 then fail_as_damaged(input, "it ends within a record of 80 bytes") end
  local members = list_members(input.source)
  if not members[1] then fail_as_damaged(input, "it has no member") end
  local member = choose_member(input, members)
  check_rows(input, member)
  return members[2] and input.source:excerpt(0, LIBRARY_SIZE, member.first, member.last)
end
