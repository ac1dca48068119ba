--- Checks the options of `mayer.read`.
local errors = require "mayer.base.errors"

local function is_list_of(value, ...)
  if type(value) ~= "table" then return false end
  local count, allowed = 0, {}
  for _, name in ipairs{ ... } do allowed[name] = true end
  for _ in pairs(value) do
    count = count + 1
    if not allowed[type(value[count])] then return false end
  end
  return true
end

local function one_of(...)
  local allowed = {}
  for _, value in ipairs{ ... } do allowed[value] = true end
  return function(value) return allowed[value] end
end

local function is_string(value) return type(value) == "string" end
local function is_count(value) return type(value) == "number" and math.tointeger(value) and value >= 0 end
local function is_mark(value, pattern) return value == false or is_string(value) and value:find(pattern) end
local is_type = one_of("number", "text")

local function is_types(value)
  if type(value) ~= "table" then return is_type(value) end
  for name, kind in pairs(value) do
    if not (is_string(name) and is_type(kind)) then return false end
  end
  return true
end

local boolean = { "true or false", one_of(true, false) }
local lines = { "a number of lines", is_count }
local names = { "a list of names", function(value) return is_list_of(value, "string") and #value > 0 end }

-- option -> what it must be, and the test of that
local rules = {
  text = { "a string", is_string },
  format = { '"text", "xlsx", "stata", "spss", "por", "sas" or "xport"',
    one_of("text", "xlsx", "stata", "spss", "por", "sas", "xport") },
  encoding = { 'a name such as "windows-1251"',
    function(value) return is_string(value) and value:find("^[%w_.:-]+$") end },
  separator = { 'one character such as ";" or "\\t", or false for a single column',
    function(value) return is_mark(value, "^[\1-\9\11\12\14-*,/:-@[-`{-~]$") end },
  quote = { "a quotation mark, or false", function(value) return is_mark(value, "^[\"'`~]$") end },
  comment = { 'a mark of up to 7 characters such as "#", or false',
    function(value) return is_mark(value, "^[!-~][ -~]*$") and #(value or "") <= 7 end },
  decimal = { '"." or ","', one_of(".", ",") },
  percent = { '"fraction" or "points"', one_of("fraction", "points") },
  missing = { "a string, a number or a list of them",
    function(value) return is_list_of(type(value) == "table" and value or { value }, "string", "number") end },
  types = { '"number", "text" or a table such as { zip = "text" }', is_types },
  widths = { "a list of positive whole numbers", function(value)
    if not is_list_of(value, "number") or #value < 2 then return false end
    for _, width in ipairs(value) do
      if not is_count(width) or width == 0 or width > 1e4 then return false end
    end
    return true
  end },
  sheet = { "a sheet's name or number", function(value) return is_string(value) or is_count(value) end },
  catalog = { "a file name", is_string },
  header = boolean, units = boolean, fill = boolean, labels = boolean, whole = boolean,
  skip = lines, footer = lines, names = names, columns = names,
}

--- A checked copy of the options, in which `missing` is a list of strings.
---@param options table?
---@return table
return function(options)
  local checked = {}
  for name, value in pairs(errors.check_options("read", options, rules)) do
    if not rules[name][2](value) then errors.fail("the option `%s` must be %s", name, rules[name][1]) end
    checked[name] = type(value) == "number" and math.tointeger(value) or value
  end
  if checked.quote and checked.quote == checked.separator then errors.fail("the quote cannot be the separator") end
  if checked.missing then
    local words = {}
    for i, value in ipairs(type(checked.missing) == "table" and checked.missing or { checked.missing }) do
      words[i] = is_string(value) and value or require("mayer.native.writer").format(value)
    end
    checked.missing = words
  end
  return checked
end
