--- Parses a subcommand's options, and prints its help, from one description.
---
--- A section is { title = ..., into = ..., OPTION... }, and its values go into the table named by `into`. An option is
--- { flag, placeholder, converter, help }, or { flag, help } for a switch, which --no-FLAG turns off. Its value
--- goes under `key`, by default the flag with underscores. One that `repeats` gathers its values.
local errors = require "mayer.base.errors"
local failure = require "mayer.command.failure"
local lists = require "mayer.base.lists"

local options = {}

local function index(sections)
  local by_flag, results = {}, {}
  for _, section in ipairs(sections) do
    results[section.into] = results[section.into] or {}
    for _, option in ipairs(section) do by_flag["--" .. option[1]] = { option, results[section.into] } end
  end
  return by_flag, results
end

local function convert(option, text)
  local ok, value = pcall(option[3], text)
  if not ok then failure.usage("--%s takes %s, not '%s'", option[1], value, text) end
  return value
end

local function store(option, into, value)
  local key = option.key or option[1]:gsub("%-", "_")
  local earlier = into[key]
  if earlier == nil then
    into[key] = value
    return
  end
  if not option.repeats then failure.usage("--%s repeats or contradicts an earlier option", option[1]) end
  lists.extend(earlier, value)
  for name, item in pairs(value) do
    if type(name) == "string" then
      if earlier[name] then failure.usage("--%s gives '%s' twice", option[1], name) end
      earlier[name] = item
    end
  end
end

local function look_up(by_flag, flag, command)
  local negated = by_flag[flag:gsub("^%-%-no%-", "--")]
  local entry = by_flag[flag] or negated and not negated[1][3] and negated
  if entry then return entry[1], entry[2] end
  local nearest = errors.nearest(flag, errors.keys(by_flag))
  failure.usage("unknown option '%s'; %s", flag,
    nearest and ("did you mean '%s'?"):format(nearest) or ("see mayer %s --help"):format(command))
end

local function print_help(command)
  local lines = { command.usage }
  for _, section in ipairs(command) do
    lines[#lines + 1] = "\n" .. section.title .. ":"
    for _, option in ipairs(section) do
      local form = option[3] and option[1] .. " " .. option[2] or (option.negated and "no-" or "") .. option[1]
      lines[#lines + 1] = ("  --%-21s %s"):format(form, option[4] or option[2])
    end
  end
  io.stdout:write(table.concat(lines, "\n"), "\n")
end

--- The words that are not options, and the sections' values; or nothing, once --help has been answered.
--- Only a word that begins with two dashes is an option, as a formula may begin with one.
---@param command table its `name`, its `usage`, and its sections
---@param words string[]
---@return string[]? operands
---@return table<string, table>? values
function options.parse(command, words)
  local by_flag, results = index(command)
  local operands, at = {}, 1
  while words[at] and words[at] ~= "--" do
    local word = words[at]
    local flag, text = word:match("^(%-%-[^=]*)=(.*)")
    flag, at = flag or word, at + 1
    if word == "--help" or word == "-h" then return print_help(command) end
    if flag:find("^%-%-") then
      local option, into = look_up(by_flag, flag, command.name)
      if option[3] and not text then
        text, at = words[at], at + 1
        if not text or text:find("^%-%-%a") then failure.usage("%s needs a value: %s %s", flag, flag, option[2]) end
      end
      if text and not option[3] then failure.usage("%s takes no value", flag) end
      if text then store(option, into, convert(option, text)) else store(option, into, flag == "--" .. option[1]) end
    else
      operands[#operands + 1] = word
    end
  end
  return table.move(words, at + 1, #words, #operands + 1, operands), results
end

return options
