--- Reads the terms of a linear index, such as "x", "log(x)", "factor(k)" and "x:g".
local category = require "mayer.levels.category"
local errors = require "mayer.base.errors"
local expression = require "mayer.graph.from_formula"
local expression_column = require "mayer.data.expression_column"
local formula = require "mayer.graph.parser"
local frame = require "mayer.data.frame"

--- One of the things that a term multiplies.
---@class Variable
---@field name string
---@field column string? where it is a column as it stands
---@field read (fun(r: table): number)? otherwise, its value in a row
---@field values userdata? for a category, its value in each row of the data

local function trim(text) return text:match("^%s*(.-)%s*$") end

-- The parts between colons that are outside quotes and brackets.
local function split(text)
  local function blank(inside) return ("_"):rep(#inside) end
  local outline, parts, first = text:gsub("(([`\"']).-%2)", blank):gsub("%b()", blank):gsub("%b[]", blank), {}, 1
  for colon in (outline .. ":"):gmatch("():") do
    parts[#parts + 1], first = trim(text:sub(first, colon - 1)), colon + 1
  end
  return parts
end

-- To a formula, text is a code among its column's levels.
local function coding_of(data, name)
  local values = frame.column(data, name)
  if not values:is_text() then return false end
  local coding = { levels = values:levels(), code_of = {} }
  for code, level in ipairs(coding.levels) do coding.code_of[level] = code end
  return coding
end

-- The scope of a formula in one row, whose `values` are by name.
local Row = { note = function() end }
Row.__index = Row

function Row:resolve(name) return self.values[name] or math.pi end

local function value_in(r, name, coding)
  if not coding then return r[name] end
  local code = coding.code_of[r[name]]
  if code == nil then category.fail_unseen(name) end
  return { codes = code + 0.0, levels = coding.levels, name = name }
end

local function uses_lag(tree)
  for i = 2, #tree do
    if type(tree[i]) == "table" and uses_lag(tree[i]) then return true end
  end
  return tree[1] == "call" and tree[2] == "lag"
end

-- The formula as a function of the row, which a trace follows as it does the rest of a model.
local function reader_of(data, tree)
  if uses_lag(tree) then errors.fail('linear sees one row at a time; make the lag a column with d:lag("x")') end
  local codings = {}
  for _, name in ipairs(formula.names(tree, {})) do
    if name ~= "pi" or frame.find(data, name) then codings[name] = coding_of(data, name) end
  end
  return function(r)
    local values = {}
    for name, coding in pairs(codings) do values[name] = value_in(r, name, coding) end
    return expression(tree, setmetatable({ values = values }, Row))
  end
end

local function variable_of(data, text)
  local inside = not frame.find(data, text) and text:match("^factor%s*(%b())$")
  text = inside and trim(inside:sub(2, -2)) or text
  local parsed = frame.find(data, text) and { right = { "name", text } } or formula.parse(text)
  if parsed.left then errors.fail('a term of linear has no ~, unlike "%s"', text) end
  local tree = parsed.right
  if tree[1] == "name" then
    local values = frame.column(data, tree[2])
    return { name = tree[2], column = tree[2], values = (inside or values:is_text()) and values or nil }
  end
  local values = expression_column(data, text) -- which also finds any mistake in the formula now
  if not inside then return { name = text, read = reader_of(data, tree) } end
  return { name = "(" .. text .. ")", read = reader_of(data, tree), values = values }
end

--- The variables that a term multiplies. A column's own name is never taken for a formula.
---@param data Frame
---@param text string
---@return Variable[]
return function(data, text)
  if type(text) ~= "string" then errors.fail('a term of linear is text such as "x" or "x^2", not %s', type(text)) end
  local variables = {}
  for k, part in ipairs(frame.find(data, text) and { text } or split(text)) do
    if part == "" then errors.fail('the term "%s" of linear lacks a name', text) end
    variables[k] = variable_of(data, part)
  end
  return variables
end
