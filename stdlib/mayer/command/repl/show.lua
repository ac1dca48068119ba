--- A value as the REPL prints it: a plain table shows its contents, and all else is as `tostring` has it.
local errors = require "mayer.base.errors"

local WIDTH, DEEPEST, MOST_ENTRIES = 78, 4, 60

local function is_plain(value) return type(value) == "table" and tostring(value):find("^table: ") end

local function comes_first(a, b)
  if type(a) ~= type(b) then return type(a) < type(b) end
  if type(a) == "number" then return a < b end
  local function padded(key) return (tostring(key):gsub("%d+", function(n) return #n .. n end)) end
  return padded(a) < padded(b)
end

local function keys_of(value)
  local keys = {}
  for key in pairs(value) do keys[#keys + 1] = key end
  table.sort(keys, comes_first)
  return keys
end

-- Entries that each fit a line are packed, where the table is a list.
local function lay_out(entries, is_list)
  local joined = table.concat(entries, ", ")
  if #joined + 4 <= WIDTH and not joined:find("\n") then return "{ " .. joined .. " }" end
  local lines = {}
  for _, entry in ipairs(entries) do
    local last = lines[#lines]
    local packs = is_list and last and #last + #entry + 4 <= WIDTH and not (last .. entry):find("\n")
    lines[#lines + (packs and 0 or 1)] = (packs and last .. " " or "") .. entry .. ","
  end
  return "{\n  " .. table.concat(lines, "\n"):gsub("\n", "\n  ") .. "\n}"
end

local function nested(value, depth, open)
  if type(value) == "string" then return (("%q"):format(value):gsub("\\\n", "\\n")) end
  if not is_plain(value) then return tostring(value) end
  if open[value] or depth > DEEPEST then return "{...}" end
  open[value] = true
  local keys, entries, is_list = keys_of(value), {}, true
  for position = 1, math.min(#keys, MOST_ENTRIES) do
    local key = keys[position]
    is_list = is_list and key == position
    local bare = type(key) == "string" and key:find("^[%a_][%w_]*$")
    local label = is_list and "" or (bare and key or "[" .. nested(key, DEEPEST + 1, open) .. "]") .. " = "
    entries[position] = label .. nested(value[key], depth + 1, open)
  end
  if #keys > MOST_ENTRIES then entries[#entries + 1] = ("... %d more"):format(#keys - MOST_ENTRIES) end
  open[value] = nil
  return entries[1] and lay_out(entries, is_list) or "{}"
end

return function(value)
  if not is_plain(value) then return tostring(value) end
  local ok, text = pcall(nested, value, 1, {})
  if not ok then errors.pass_on_fatal(text) end
  return ok and text or tostring(value)
end
