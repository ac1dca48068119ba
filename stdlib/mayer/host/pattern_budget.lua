--- Goes through a pattern search step by step in Lua, where the time limit can stop it. A search that ends here
--- takes a small part of that time in C, which alone gives the result.
local byte, sub, char, find = string.byte, string.sub, string.char, require("mayer.host.interruptible").find

local REPEATS = { ["*"] = true, ["+"] = true, ["-"] = true, ["?"] = true }

-- The last position of the class of characters that starts at `first`, or nil if it is malformed.
local function end_of_class(pattern, first)
  local opening = sub(pattern, first, first)
  if opening ~= "[" then
    local last = opening == "%" and first + 1 or first
    return last <= #pattern and last or nil
  end
  local position = sub(pattern, first + 1, first + 1) == "^" and first + 2 or first + 1
  repeat
    if position > #pattern then return nil end
    position = position + (sub(pattern, position, position) == "%" and 2 or 1)
  until sub(pattern, position, position) == "]"
  return position
end

-- Whether a byte is in the class. The empty capture keeps a lone ^ or $ literal.
local function members_of(class)
  return setmetatable({}, { __index = function(known, code)
    known[code] = find(char(code), "^" .. class .. "()") ~= nil
    return known[code]
  end })
end

-- The item at `first`, and the position after it. C stops at a malformed item, so it is nil, as the end is.
local function read_item(pattern, first)
  local one, two = sub(pattern, first, first), sub(pattern, first, first + 1)
  if one == "(" or one == ")" then return { kind = one }, first + 1 end
  if two == "$" then return { kind = "$" }, first + 1 end
  if find(two, "^%%%d") then return { kind = "again", capture = tonumber(sub(two, 2)) }, first + 2 end
  if two == "%b" then
    local open, close = byte(pattern, first + 2, first + 3)
    return close and { kind = "balance", open = open, close = close }, first + 4
  end
  if two == "%f" then first = first + 2 end
  local last = (two ~= "%f" or sub(pattern, first, first) == "[") and end_of_class(pattern, first)
  if not last then return nil end
  local members, suffix = members_of(sub(pattern, first, last)), sub(pattern, last + 1, last + 1)
  if two == "%f" then return { kind = "frontier", members = members }, last + 1 end
  if REPEATS[suffix] then return { kind = suffix, members = members }, last + 2 end
  return { kind = "one", members = members }, last + 1
end

local function read_items(pattern, first)
  local items, open, captures = {}, {}, 0
  while true do
    local item
    item, first = read_item(pattern, first)
    if not item then return items end
    if item.kind == "(" then
      captures = captures + 1
      item.capture, open[#open + 1] = captures, captures
      item.is_position = sub(pattern, first, first) == ")"
    elseif item.kind == ")" then
      item.capture, open[#open] = open[#open] or 0, nil
    end
    items[#items + 1] = item
  end
end

-- A function that gives the position after a match of items[index...] at `position`, or nil.
local function matcher(text, items)
  local starts, ends, steps = {}, {}, {}

  local function match(index, position)
    local item = items[index]
    if not item then return position end
    return steps[item.kind](item, index + 1, position)
  end

  local function accepts(item, position) return position <= #text and item.members[byte(text, position)] end

  local function longest(item, rest, position, least, most)
    local count = 0
    while count < most and accepts(item, position + count) do count = count + 1 end
    for taken = count, least, -1 do
      local after = match(rest, position + taken)
      if after then return after end
    end
  end

  steps["*"] = function(item, rest, position) return longest(item, rest, position, 0, #text) end
  steps["+"] = function(item, rest, position) return longest(item, rest, position, 1, #text) end
  steps["?"] = function(item, rest, position) return longest(item, rest, position, 0, 1) end
  steps["$"] = function(_, _, position) return position > #text and position or nil end

  steps["-"] = function(item, rest, position)
    while true do
      local after = match(rest, position)
      if after or not accepts(item, position) then return after end
      position = position + 1
    end
  end

  steps["("] = function(item, rest, position)
    starts[item.capture] = not item.is_position and position
    return match(rest, position)
  end

  steps[")"] = function(item, rest, position)
    ends[item.capture] = position - 1
    return match(rest, position)
  end

  function steps.one(item, rest, position)
    if accepts(item, position) then return match(rest, position + 1) end
  end

  function steps.again(item, rest, position)
    local first, last = starts[item.capture], ends[item.capture]
    if not (first and last) then return nil end
    for offset = 0, last - first do
      if byte(text, position + offset) ~= byte(text, first + offset) then return nil end
    end
    return match(rest, position + last - first + 1)
  end

  function steps.frontier(item, rest, position)
    local before = position > 1 and byte(text, position - 1) or 0
    if not item.members[before] and item.members[byte(text, position) or 0] then return match(rest, position) end
  end

  function steps.balance(item, rest, position)
    if byte(text, position) ~= item.open then return nil end
    local depth = 1
    for at = position + 1, #text do
      local code = byte(text, at)
      depth = depth + (code == item.close and -1 or code == item.open and 1 or 0)
      if depth == 0 then return match(rest, at + 1) end
    end
  end

  return match
end

--- Rehearses string.find, match, gmatch or gsub from the position `first`. Returns where the last match lies.
---@param kind "find"|"match"|"gmatch"|"gsub"
---@param text string
---@param pattern string
---@param first integer
---@return integer? first
---@return integer? last
return function(kind, text, pattern, first)
  local anchored = kind ~= "gmatch" and sub(pattern, 1, 1) == "^"
  local match = matcher(text, read_items(pattern, anchored and 2 or 1))
  local position, found, previous = first, nil, nil
  while position <= #text + 1 do
    local after = match(1, position)
    if after and after ~= previous then
      found, previous, position = position, after, after
      if kind == "find" or kind == "match" then break end
    else
      position = position + 1
    end
    if anchored then break end
  end
  return found, previous and previous - 1
end
