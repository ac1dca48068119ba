--- Values that depend on the row. A number that does is a traced value. Any other is a choice between two values,
--- made by a condition: a traced value that is 1 or 0. A choice has all its numbers on its first side.
local duals = require "mayer.native.dual"
local graph = require "mayer.native.graph"
local operations = require "mayer.native.operations"

local choice = {}

---@alias Condition userdata|0|1

---@class Choice
---@field condition userdata
---@field yes any
---@field no any
---@field text { codes: userdata, levels: string[], code_of: table<string, integer> }? for a whole text column
local Choice = {}

--- Whether a value is a choice.
---@param value any
---@return boolean
function choice.is(value) return type(value) == "table" and getmetatable(value) == Choice end

--- Whether a value is a plain or a traced number.
---@param value any
---@return boolean
function choice.is_number(value) return type(value) == "number" or graph.is(value) end

--- Whether a value is a number, be it plain, traced or dual. A whole number that a float would round is not.
---@param value any
---@return boolean
function choice.is_numeric(value)
  if type(value) == "number" then return math.type(value) == "float" or -2 ^ 53 <= value and value <= 2 ^ 53 end
  return type(value) == "userdata" and (graph.is(value) or duals.is(value))
end

--- `yes` where the condition holds and `no` elsewhere, all three being conditions.
---@param condition Condition
---@param yes Condition
---@param no Condition
---@return Condition
function choice.condition(condition, yes, no)
  if rawequal(yes, no) then return yes end
  if yes == 1 and no == 0 then return condition end
  return operations.ifelse(condition, yes, no)
end

local function new(condition, yes, no) return setmetatable({ condition = condition, yes = yes, no = no }, Choice) end

--- Stands for a value that a loop or a search left, and that the trace has not kept.
choice.lost = setmetatable({}, { __name = "lost value" })

--- Whether two values are alike in every way.
---@param a any
---@param b any
---@return boolean
function choice.same(a, b)
  if type(a) ~= "number" or type(b) ~= "number" then return rawequal(a, b) end
  return a ~= a and b ~= b or a == b and 1 / a == 1 / b and math.type(a) == math.type(b)
end

-- Splits a value into the condition under which it is a number, that number, whether it is ever anything else, and
-- what it is then.
local function parts(value)
  if choice.is_numeric(value) then return 1, value, false end
  if choice.is(value) and not value.text and choice.is_numeric(value.yes) then
    return value.condition, value.yes, true, value.no
  end
  return 0, nil, true, value
end

--- `a` where the condition holds, and `b` elsewhere.
---@param condition Condition
---@param a any
---@param b any
---@return any
function choice.merge(condition, a, b)
  if choice.same(a, b) or condition == 1 then return a end
  if condition == 0 then return b end
  if rawequal(a, choice.lost) or rawequal(b, choice.lost) then return choice.lost end
  local a_where, a_number, a_has_other, a_other = parts(a)
  local b_where, b_number, b_has_other, b_other = parts(b)
  if not a_number and not b_number then return new(condition, a, b) end
  local number = a_number and b_number and operations.ifelse(condition, a_number, b_number) or a_number or b_number
  if not a_has_other and not b_has_other then return number end
  local other = a_other
  if b_has_other then other = b_other end
  if a_has_other and b_has_other then other = choice.merge(condition, a_other, b_other) end
  return new(choice.condition(condition, a_where, b_where), number, other)
end

--- The boolean that is true where the condition holds.
---@param condition Condition
---@return boolean|Choice
function choice.boolean(condition) return choice.merge(condition, true, false) end

--- Where `test`, which gives a boolean, holds for the value.
---@param value any
---@param test fun(value: any): boolean
---@return Condition
function choice.where(value, test)
  if not choice.is(value) then return test(value) and 1 or 0 end
  return choice.condition(value.condition, choice.where(value.yes, test), choice.where(value.no, test))
end

local function is_true(value) return value ~= nil and value ~= false end

--- Where the value is neither nil nor false.
---@param value any
---@return Condition
function choice.truth(value) return choice.is(value) and value.text and 1 or choice.where(value, is_true) end

local function from_level(text, code)
  if code >= #text.levels then return text.levels[code] or "" end
  return setmetatable({ condition = operations.equal(text.codes, code), yes = text.levels[code], column = text,
    code = code }, Choice)
end

-- A text column's later levels are spelt out only if something asks for them.
function Choice.__index(self, key)
  if key ~= "no" or not rawget(self, "code") then return nil end
  self.no = from_level(self.column, self.code + 1)
  return self.no
end

--- The value of a text column.
---@param codes userdata
---@param levels string[]
---@return string|Choice
function choice.text(codes, levels)
  local text = { codes = codes, levels = levels, code_of = {} }
  for code, level in ipairs(levels) do text.code_of[level] = code end
  local value = from_level(text, 1)
  if choice.is(value) then value.text = text end
  return value
end

return choice
