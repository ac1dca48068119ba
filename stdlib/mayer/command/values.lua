--- Turns the text of a command-line option into a value. Each function raises what the text should have been.
local values = {}

local function expected(what) error(what, 0) end

local function trim(text) return text:match("^%s*(.*%S)") or "" end

local nesting = { ["("] = 1, ["["] = 1, [")"] = -1, ["]"] = -1 }

-- Splits at the separators that stand outside brackets, double quotes and backticks.
local function split(text, separators)
  local parts, first, depth, quote = {}, 1, 0, nil
  for at, mark in text:gmatch('()([][(),;"`])') do
    if quote or mark == '"' or mark == "`" then
      quote = mark ~= quote and (quote or mark) or nil
    elseif nesting[mark] then
      depth = depth + nesting[mark]
    elseif depth == 0 and separators:find(mark, 1, true) then
      parts[#parts + 1], first = trim(text:sub(first, at - 1)), at + 1
    end
  end
  parts[#parts + 1] = trim(text:sub(first))
  for _, part in ipairs(parts) do
    if part == "" then expected("a list with no empty item") end
  end
  return parts
end

local function map(list, convert)
  for i, item in ipairs(list) do list[i] = convert(item) end
  return list
end

local function unquote(name) return name:match("^`(.*)`$") or name end

local infinities = { inf = math.huge, ["+inf"] = math.huge, ["-inf"] = -math.huge }

function values.text(text) return text end

values.name = unquote

function values.number(text) return tonumber(text) or infinities[text:lower()] or expected("a number") end

function values.count(text)
  return text:find("^%d+$") and math.tointeger(tonumber(text)) or expected("a whole number")
end

function values.number_or_text(text) return tonumber(text) or text end

function values.names(text) return map(split(text, ","), unquote) end

function values.numbers(text) return map(split(text, ","), values.number) end

function values.counts(text) return map(split(text, ","), values.count) end

function values.expressions(text) return split(text, ",;") end

--- "a=1,b=2"
function values.assignments(text)
  local numbers = {}
  for _, item in ipairs(split(text, ",")) do
    local name, number = item:match("^(.-)%s*=%s*([^=]*)$")
    number = name and (name:find("^[^=]+$") or name:find("^`.*`$")) and (tonumber(number) or infinities[number:lower()])
    if not number then expected("names and numbers, as in a=1,b=0.5") end
    if numbers[unquote(name)] then expected("each name once") end
    numbers[unquote(name)] = number
  end
  return numbers
end

--- The text as a list of one.
function values.alone(text) return { text } end

--- Items with or without names, such as "u,v" or "a=x + 1,b=2", as one table. A number is read as one.
function values.items(text)
  local items = {}
  for _, item in ipairs(split(text, ",;")) do
    local name, value = item:match("^(`.-`)%s*=([^=].*)")
    if not name then name, value = item:match("^([%w_\128-\255]+)%s*=([^=].*)") end
    if name and items[unquote(name)] then expected("each name once") end
    items[name and unquote(name) or #items + 1] = values.number_or_text(trim(value or item))
  end
  return items
end

--- "means", or "x=1,g=a".
function values.at(text)
  local items = text ~= "means" and values.items(text)
  if items and items[1] then expected("means, or names and values, as in x=1,g=a") end
  return items or text
end

--- "y=r1,r2", as the options of a frame's `long`.
function values.stacking(text)
  local name, columns = text:match("^([^=]+)=(.+)")
  if not name then expected("a new column and those to stack in it, as in y=r1,r2,r3") end
  return { values = unquote(trim(name)), columns = values.names(columns), names = "replicate" }
end

--- "1,0;0,1"
function values.matrix(text)
  return map(split(text, ";"), function(row) return map(split(row, ","), values.number) end)
end

--- "z1,z2", or "z1,z2;z3" for one list an equation.
function values.lists(text)
  local rows = map(split(text, ";"), function(row) return split(row, ",") end)
  return rows[2] and rows or rows[1]
end

--- One expression, or the rows of a matrix of them.
function values.variance(text)
  local rows = values.lists(text)
  return rows[2] and rows or rows[1]
end

--- "firm", or "firm,year" for two ways.
function values.clusters(text) return { cluster = text:find(",") and values.names(text) or unquote(text) } end

--- "sandwich", "cluster=firm" or "hac=4"
function values.vcov(text)
  local kind, detail = text:match("^(%a+)[=:](.+)")
  if kind == "cluster" then return values.clusters(detail) end
  if kind == "hac" and detail:find("^%d+$") then return { hac = values.count(detail) } end
  local plain = { model = true, sandwich = true, hc1 = true, hc3 = true, opg = true, iid = true }
  return plain[text] and text or expected("model, sandwich, hc1, hc3, opg, iid, cluster=COLUMN or hac=LAGS")
end

--- A column, or "by=x,count=3".
function values.groups(text)
  if not text:find("^by=") and not text:find("^count=") then return unquote(text) end
  local groups = {}
  for _, item in ipairs(split(text, ",")) do
    local key, value = item:match("^(%a+)=(.+)")
    local convert = key == "by" and unquote or key == "count" and values.count or expected("by=COLUMN,count=K")
    groups[key] = convert(value)
  end
  return groups
end

--- "text", "number", or "zip=text,id=text".
function values.types(text)
  if not text:find("=") then return text end
  local types = {}
  for _, item in ipairs(split(text, ",")) do
    local name, kind = item:match("^(.+)=(%a+)$")
    types[unquote(name or expected("names and types, as in zip=text"))] = kind
  end
  return types
end

local marks = { tab = "\t", ["\\t"] = "\t", space = " ", none = false }

--- A character, or its name.
function values.mark(text)
  if marks[text] == nil then return text end
  return marks[text]
end

return values
