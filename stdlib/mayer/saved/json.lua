--- JSON that gives back every number: NaN is null, and infinity is 1e999.
local errors = require "mayer.base.errors"
local quote = require("mayer.report.json").encode
local text = require "mayer.report.text"

local json = {}

local DEEPEST = 32

local function write_number(x)
  if math.type(x) == "integer" then return tostring(x) end
  if x ~= x then return "null" end
  if math.abs(x) == math.huge then return x > 0 and "1e999" or "-1e999" end
  return (text.exact(x):gsub("^%-?%d+$", "%0.0"))
end

local function write(value, indent)
  if type(value) == "number" then return write_number(value) end
  if type(value) ~= "table" then return quote(value) end
  local parts, inner, is_list = {}, indent .. "  ", #value > 0 or next(value) == nil
  if is_list then
    for k, entry in ipairs(value) do parts[k] = write(entry, inner) end
    if type(value[1]) ~= "table" then return "[" .. table.concat(parts, ", ") .. "]" end
  else
    local order = getmetatable(value) and getmetatable(value).order or errors.keys(value)
    for _, key in ipairs(order) do
      if value[key] ~= nil then parts[#parts + 1] = quote(key) .. ": " .. write(value[key], inner) end
    end
  end
  local body = "\n" .. inner .. table.concat(parts, ",\n" .. inner) .. "\n" .. indent
  return is_list and "[" .. body .. "]" or "{" .. body .. "}"
end

--- Lists and tables by name, as indented text. Names are sorted, unless a metatable gives their `order`.
---@param value any
---@return string
function json.encode(value) return write(value, "") .. "\n" end

local escapes = { ['"'] = '"', ["\\"] = "\\", ["/"] = "/", b = "\b", f = "\f", n = "\n", r = "\r", t = "\t" }
local words = { ["true"] = true, ["false"] = false, null = math.abs(0 / 0) }

local Reader = {}
Reader.__index = Reader

function Reader:fail(wanted)
  if self.text:find("^[%w\\-]*$", self.at) then self.refuse("it is cut short") end
  self.refuse(("line %d should have %s"):format(select(2, self.text:sub(1, self.at - 1):gsub("\n", "")) + 1, wanted))
end

-- Passes over the text that matches the pattern here, and gives it.
function Reader:take(pattern)
  local found = self.text:match(pattern, self.at)
  if found then self.at = self.at + #found end
  return found
end

function Reader:sign(pattern) return self:take("^[ \t\r\n]*") and self:take(pattern) end

function Reader:escape()
  local letter = self:take('^\\["\\/bfnrt]')
  if letter then return escapes[letter:sub(2)] end
  local code = tonumber((self:take("^\\u%x%x%x%x") or self:fail("a closing quote")):sub(3), 16)
  local low = code >> 10 == 0xD800 >> 10 and self:take("^\\u[dD][c-fC-F]%x%x")
  return utf8.char(low and 0x10000 + ((code & 0x3FF) << 10) + (tonumber(low:sub(3), 16) & 0x3FF) or code)
end

function Reader:string()
  local parts = {}
  while not self:take('^"') do parts[#parts + 1] = self:take('^[^"\\\0-\31]+') or self:escape() end
  return table.concat(parts)
end

function Reader:list(depth)
  local list = {}
  if self:sign("^%]") then return list end
  repeat list[#list + 1] = self:value(depth) until not self:sign("^,")
  return self:sign("^%]") and list or self:fail("a comma or ]")
end

function Reader:object(depth)
  local object = {}
  if self:sign("^}") then return object end
  repeat
    local key = self:sign('^"') and self:string() or self:fail("a name in quotes")
    if object[key] ~= nil then self:fail("no name twice") end
    if not self:sign("^:") then self:fail("a colon") end
    object[key] = self:value(depth)
  until not self:sign("^,")
  return self:sign("^}") and object or self:fail("a comma or }")
end

function Reader:value(depth)
  if depth > DEEPEST then self:fail("less nesting") end
  if self:sign('^"') then return self:string() end
  if self:take("^%[") then return self:list(depth + 1) end
  if self:take("^{") then return self:object(depth + 1) end
  local number = self:take("^%-?%d[%d.eE+-]*")
  if number then return tonumber(number) or self:fail("a number") end
  local word = words[self:take("^%l+") or ""]
  if word == nil then self:fail("a value") end
  return word
end

--- The value of a text. `refuse` is told what is wrong with one that is no JSON, and must raise an error.
---@param source string
---@param refuse fun(reason: string)
---@return any
function json.decode(source, refuse)
  local reader = setmetatable({ text = source, at = 1, refuse = refuse }, Reader)
  local value = reader:value(0)
  if not reader:sign("^$") then reader:fail("nothing more") end
  return value
end

return json
