--- Parses a subcommand's options, and prints its help, from one description.
---
--- A section is { title = ..., into = ..., OPTION... }, and its values go into the table named by `into`. An option is
--- { flag, placeholder, converter, help }, or { flag, help } for a switch, which --no-FLAG turns off. Its value
--- goes under `key`, by default the flag with underscores. One that `repeats` gathers its values, and if it `unwraps`,
--- a list of one stands for its item. A command's function `more` gives a further section, which is slow to make.
local errors = require "mayer.base.errors"
local failure = require "mayer.command.failure"
local lists = require "mayer.base.lists"

local options = {}

local function add_section(by_flag, results, section)
  results[section.into] = results[section.into] or {}
  for _, option in ipairs(section) do
    by_flag["--" .. option[1]] = by_flag["--" .. option[1]] or { option, results[section.into] }
  end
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

local function find(by_flag, flag)
  local negated = by_flag[flag:gsub("^%-%-no%-", "--")]
  return by_flag[flag] or negated and not negated[1][3] and negated
end

local function unwrap(by_flag)
  for _, entry in pairs(by_flag) do
    local option, into = entry[1], entry[2]
    local list = option.unwraps and into[option.key]
    if list and list[1] and not next(list, 1) and next(list) == 1 then into[option.key] = list[1] end
  end
end

local function look_up(by_flag, results, flag, command)
  if command.more and not find(by_flag, flag) then add_section(by_flag, results, command.more(command)) end
  local entry = find(by_flag, flag)
  if entry then return entry[1], entry[2] end
  local nearest = errors.nearest(flag, errors.keys(by_flag))
  failure.usage("unknown option '%s'; %s", flag,
    nearest and ("did you mean '%s'?"):format(nearest) or ("see mayer %s --help"):format(command.name))
end

local function print_help(command)
  local lines = { command.usage }
  for _, section in ipairs(lists.join(command, { command.more and command.more(command) })) do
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
  local by_flag, results, operands, at = {}, {}, {}, 1
  for _, section in ipairs(command) do add_section(by_flag, results, section) end
  while words[at] and words[at] ~= "--" do
    local word = words[at]
    local flag, text = word:match("^(%-%-[^=]*)=(.*)")
    flag, at = flag or word, at + 1
    if word == "--help" or word == "-h" then return print_help(command) end
    if flag:find("^%-%-") then
      local option, into = look_up(by_flag, results, flag, command)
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
  unwrap(by_flag)
  return table.move(words, at + 1, #words, #operands + 1, operands), results
end

return options
