--- Tab completion: of names, fields, methods and options in code, and of columns and files inside strings.
local lists = require "mayer.base.lists"
local mayer = require "mayer"
local frame = require "mayer.data.frame"
local debug = _G.debug

local MOST_SHOWN = 120
local KEYWORDS = "and break else elseif end false for function goto local nil not repeat return then true until while"

local function add_keys(names, holder)
  for key in next, holder do names[#names + 1] = type(key) == "string" and key or nil end
  return names
end

local function public_names()
  local sources = getmetatable(mayer)
  return add_keys(add_keys(add_keys({}, mayer), sources.modules), sources.fields)
end

local function field_of(value, name)
  local ok, field = pcall(function() return value[name] end)
  if ok then return field end
end

-- Names that may be fields of the value. An __index function keeps those that it knows in its upvalues.
local function possible_fields(value, depth)
  if value == mayer then return public_names() end
  local names = frame.is(value) and frame.names(value) or type(value) == "table" and add_keys({}, value) or {}
  local index = rawget(debug.getmetatable(value) or {}, "__index")
  if type(index) == "table" and depth < 8 then return lists.extend(names, possible_fields(index, depth + 1)) end
  if type(index) == "function" then
    for position = 1, debug.getinfo(index, "u").nups do
      local _, held = debug.getupvalue(index, position)
      if type(held) == "table" then add_keys(names, held) end
    end
  end
  return names
end

-- Follows a path such as fit.coef, and calls nothing on the way.
local function resolve(workspace, path)
  local value = workspace:get(path:match("^[^.]*"))
  for name in path:gmatch("%.([^.]*)") do value = field_of(value, name) end
  return value
end

local function fields(value, word, methods_only)
  local names = {}
  for _, name in ipairs(possible_fields(value, 1)) do
    local fits = name:find("^[%a_][%w_]*$") and not name:find("^__") and name:sub(1, #word) == word
    local field = fits and (value == mayer and not methods_only or field_of(value, name))
    local is_verb = frame.is(value) and type(field) == "function"
    if fits and field ~= nil and (methods_only and type(field) == "function" or not methods_only and not is_verb) then
      names[#names + 1] = name
    end
  end
  return names
end

local function columns(workspace)
  local names = {}
  for _, name in ipairs(workspace:names()) do
    local value = workspace:get(name)
    if frame.is(value) then lists.extend(names, frame.names(value)) end
  end
  return names
end

-- Gives where the string that is still open begins, if one is, and the positions of the open brackets.
local function scan(text)
  local quote, opened, brackets, escaped = nil, nil, {}, 0
  for at, mark in text:gmatch("()([\"'\\(){}\n])") do
    if quote then
      if at ~= escaped and mark == "\\" then escaped = at + 1 end
      if at ~= escaped and mark == quote or mark == "\n" then quote = nil end
    elseif mark == '"' or mark == "'" then
      quote, opened = mark, at
    elseif mark == "(" or mark == "{" then
      brackets[#brackets + 1] = at
    elseif mark == ")" or mark == "}" then
      brackets[#brackets] = nil
    end
  end
  return quote and opened, brackets
end

local function files(host, typed)
  local folder, word = typed:match("^(.-)([^/]*)$")
  local names = {}
  for _, name in ipairs(host.list_folder(folder == "" and "." or folder)) do
    if word:find("^%.") or not name:find("^%.") then names[#names + 1] = name end
  end
  return word, names
end

local file_takers = { read = true, write = true, dofile = true, open = true, data = true, file = true, report = true }

local function begins(name, word) return name:sub(1, #word) == word end

local function in_string(workspace, host, before, typed)
  local taker = before:match("([%w_]+)[%s(={]*$")
  if file_takers[taker] then return files(host, typed) end
  if taker == "help" then return typed, public_names() end
  local _, backticks = typed:gsub("`", "")
  local names = columns(workspace)
  for _, word in ipairs{ backticks % 2 == 1 and typed:match("[^`]*$") or typed, typed:match("[%w_\128-\255]*$") } do
    for _, name in ipairs(names) do
      if begins(name, word) and not typed:find("^[%w_.-]*/$") then return word, names end
    end
  end
  return files(host, typed)
end

-- The options of the function whose table is open, as in nls{ ...
local function option_names(text, bracket)
  local callee = bracket and text:sub(1, bracket):match("([%w_]+)%s*%(?%s*{$")
  local names = callee and require("mayer.help.catalogue").option_names(callee) or {}
  for i, name in ipairs(names) do names[i] = name .. " = " end
  return names
end

-- The word before the cursor, and what it might become.
local function candidates(workspace, host, text)
  local opened, brackets = scan(text)
  if opened then return in_string(workspace, host, text:sub(1, opened - 1), text:sub(opened + 1)) end
  local word = text:match("[%w_]*$")
  local before = text:sub(1, #text - #word)
  local path, mark = before:match("([%a_][%w_.]*)([.:])$")
  if path and not path:find("%.%.?$") then
    local value = resolve(workspace, (path:gsub("^.*%.%.", "")))
    -- In a model, `r.` is a row of some frame.
    return word, value == nil and mark == "." and columns(workspace) or fields(value, word, mark == ":")
  end
  local options = before:find("[{,]%s*$") and option_names(text, brackets[#brackets]) or {}
  for _, option in ipairs(options) do
    if begins(option, word) then return word, options end
  end
  if word == "" then return nil end
  local names = lists.extend(workspace:names(), public_names())
  for keyword in KEYWORDS:gmatch("%a+") do names[#names + 1] = keyword end
  return word, names
end

local function matching(word, names)
  local matches, seen = {}, {}
  for _, name in ipairs(names) do
    if begins(name, word) and not seen[name] and not name:find("%c") then matches[#matches + 1] = name end
    seen[name] = true
  end
  table.sort(matches)
  return matches
end

-- Of sorted names; it never ends inside a UTF-8 character.
local function common_start(matches)
  local first, last, size = matches[1], matches[#matches], 0
  while size < #first and first:byte(size + 1) == last:byte(size + 1) do size = size + 1 end
  while size > 0 and first:find("^[\128-\191]", size + 1) do size = size - 1 end
  return first:sub(1, size)
end

local function in_columns(matches, width)
  local count, widest, cells = math.min(#matches, MOST_SHOWN), 0, {}
  for i = 1, count do widest = math.max(widest, #matches[i] + 2) end
  local across = math.max(1, (width - 1) // widest)
  for i = 1, count do
    cells[i] = matches[i] .. ((i % across == 0 or i == count) and "\n" or (" "):rep(widest - #matches[i]))
  end
  if count < #matches then cells[count + 1] = ("and %d more\n"):format(#matches - count) end
  return table.concat(cells):sub(1, -2)
end

--- A function of the text before the cursor, which gives text to insert, or else nil and the choices to show.
return function(workspace, host)
  return function(text)
    -- A tab that indents, as in pasted code, is white space.
    if ("\n" .. text):find("\n%s*$") then return "  " end
    local word, names = candidates(workspace, host, text:sub(-4000))
    if not word then return " " end
    local matches = matching(word, names)
    if not matches[1] then return nil end
    local addition = common_start(matches):sub(#word + 1)
    if addition ~= "" then return addition end
    return nil, matches[2] and in_columns(matches, host.width()) or nil
  end
end
