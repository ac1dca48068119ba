--- A traced value as the text of a formula, with its held constants written out.
local frame = require "mayer.data.frame"
local graph = require "mayer.graph"
local text = require "mayer.report.text"

local LONGEST, LONGEST_PART, ATOM = 100000, 400, 4

-- An operation's sign and precedence. The others are written as calls.
local signs = {
  less = { "<", 0 }, less_equal = { "<=", 0 }, equal = { "==", 0 }, above = { ">", 0 }, add = { "+", 1 },
  sub = { "-", 1 }, mul = { "*", 2 }, times = { "*", 2 }, div = { "/", 2 }, mod = { "%", 2 }, pow = { "^", 3 },
}

local function quoted(name)
  local is_plain = name:find("^[%a_][%w_]*$") and name ~= "and" and name ~= "or" and name ~= "not"
  return is_plain and name or "`" .. name .. "`"
end

local function write_number(x)
  if x ~= x then return "(0 / 0)" end
  local digits = math.abs(x) == math.huge and "1e999" or text.exact(math.abs(x))
  return x < 0 and "(-" .. digits .. ")" or digits
end

local write

local function operand(scope, value, least_precedence)
  local written, precedence = write(scope, value)
  return precedence < least_precedence and "(" .. written .. ")" or written
end

local function write_operation(scope, name, a, b, ...)
  if name == "square" then name, b = "pow", 2 end
  if name == "spread" then return write(scope, a) end
  if name == "neg" then return "(-" .. operand(scope, a, ATOM) .. ")", ATOM end
  if name == "equal" and scope.levels[b] then a, b = b, a end
  if name == "equal" and scope.levels[a] and type(b) == "number" then
    local level = scope.levels[a][b] or ""
    return (level:find('"') and "%s == '%s'" or '%s == "%s"'):format(write(scope, a), level), 0
  end
  if signs[name] then
    local sign, precedence = table.unpack(signs[name])
    local left = operand(scope, a, (precedence == 1 or precedence == 2) and precedence or precedence + 1)
    return ("%s %s %s"):format(left, sign, operand(scope, b, precedence + 1)), precedence
  end
  local arguments = {}
  for k, argument in ipairs{ a, b, ... } do arguments[k] = write(scope, argument) end
  return ("%s(%s)"):format(name, table.concat(arguments, ", ")), ATOM
end

-- Long parts get names, so that a formula neither nests deeply nor doubles with each value that is used twice.
local function name_part(scope, value, written)
  repeat scope.parts = scope.parts + 1 until (scope.define["part " .. scope.parts] or written) == written
  scope.define["part " .. scope.parts], scope.names[value] = written, ("`part %d`"):format(scope.parts)
  return scope.names[value], ATOM
end

function write(scope, value)
  if scope.names[value] then return scope.names[value], ATOM end
  if type(scope.bindings[value]) == "number" then value = scope.bindings[value] end
  if type(value) == "number" then return write_number(value), ATOM end
  local written, precedence = write_operation(scope, graph.inspect(value))
  if scope.define and #written > LONGEST_PART then return name_part(scope, value, written) end
  if #written > LONGEST then error("its formula is too long", 0) end
  return written, precedence
end

--- Not every traced value has a formula, so the caller must check what the result reads as.
---@param study Study
---@param value any
---@param named table<string, any> traced values to write by name
---@param define table<string, string>? takes the definitions of long parts
---@return string
return function(study, value, named, define)
  local scope = { names = {}, levels = {}, bindings = study.sample.bindings, define = define, parts = 0 }
  local function spelled(prefix, name)
    return quoted(study.layout.positions[name] and frame.find(study.sample.data, name) and prefix .. name or name)
  end
  if study.run.definitions then
    for name, traced in pairs(study.run.definitions:recursions()) do scope.names[traced] = quoted(name) end
  end
  for name, traced in pairs(named) do scope.names[traced] = name end
  for i, leaf in ipairs(study.unknowns) do scope.names[leaf] = spelled("p.", study.layout.names[i]) end
  for _, source in ipairs(study.sample.sources) do
    local name = source.name and spelled("r.", source.name)
    scope.names[source.leaf] = source.lag and ("lag(%s, %d)"):format(name, source.lag) or name
    scope.levels[source.leaf] = source.values:levels()
  end
  return (write(scope, value))
end
