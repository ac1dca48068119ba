--- Turns a formula's tree into a traced value.
local counted_product = require "mayer.graph.counted_product"
local errors = require "mayer.base.errors"
local formula = require "mayer.graph.parser"
local functions = require "mayer.numeric.functions"
local inspect = require "mayer.native.inspect"
local lists = require "mayer.base.lists"
local growth_power = require "mayer.graph.growth_power"
local operations = require "mayer.native.operations"
local probability = require "mayer.graph.stable_probability"

local equal, ifelse = operations.equal, operations.ifelse

--- What gives the names their meaning. `resolve` returns a number, a traced value or a Text.
---@class Scope
---@field graph Graph
---@field resolve fun(self: Scope, name: string, lag: integer): any
---@field note fun(self: Scope, text: string)
---@field definition_using (fun(self: Scope, name: string, used: string): table?)? a name's tree, if it needs `used`
---@field sample Sample? where the names are those of a fit
---@field check_panel (fun(self: Scope, needed_by: string))? raises an error unless the rows are in units

--- A text column, or without `codes`, one quoted text.
---@alias Text { levels: string[], codes: userdata?, name: string?, why: fun(): string }

local arities = functions.arities

local function truth(x) return 1 - equal(x, 0) end

local arithmetic = {
  ["+"] = operations.add, ["-"] = operations.sub, ["^"] = growth_power, ["%"] = operations.mod,
  ["//"] = function(a, b) return operations.floor(a / b) end,
  ["and"] = function(a, b) return truth(a) * truth(b) end,
  ["or"] = function(a, b) return operations.max(truth(a), truth(b)) end,
}

local comparisons = {
  ["=="] = equal, ["<"] = operations.less, ["<="] = operations.less_equal,
  ["~="] = function(a, b) return 1 - equal(a, b) end,
  [">"] = function(a, b) return operations.less(b, a) end,
  [">="] = function(a, b) return operations.less_equal(b, a) end,
}

-- The text's place in sorted `levels`; between two places where it is not one of them.
local function place_among(levels, text)
  local low, high = 1, #levels + 1
  while low < high do
    local middle = (low + high) // 2
    if levels[middle] < text then low = middle + 1 else high = middle end
  end
  return levels[low] == text and low or low - 0.5
end

local function is_sorted(levels)
  for i = 2, #levels do
    if levels[i] < levels[i - 1] then return false end
  end
  return true
end

-- Text as numbers that are ordered as it is, on the scale of the sorted `levels`.
local function rank(text, levels)
  if text.levels == levels then return text.codes or 1 end
  local ranks = place_among(levels, text.levels[#text.levels] or "")
  for code = #text.levels - 1, 1, -1 do
    ranks = ifelse(equal(text.codes, code), place_among(levels, text.levels[code]), ranks)
  end
  return ranks
end

local function compare_texts(scope, compare, a, b)
  local column, other = a, b
  if not a.codes then column, other = b, a end
  local levels = column.levels
  if not is_sorted(levels) then
    levels = lists.copy(levels)
    table.sort(levels)
  end
  local is_equality = compare == comparisons["=="] or compare == comparisons["~="]
  if is_equality and column.codes and not other.codes and place_among(levels, other.levels[1]) % 1 ~= 0 then
    local nearest = errors.nearest(other.levels[1], levels)
    scope:note(("Column '%s' is never \"%s\"%s."):format(column.name, other.levels[1],
      nearest and (', though it has "%s"'):format(nearest) or ""))
  end
  return compare(rank(a, levels), rank(b, levels))
end

local function refuse_text(text)
  if not text.codes then errors.fail('the text "%s" can only be compared with a text column', text.levels[1]) end
  errors.fail("column '%s' holds text (%s), so it can only be compared with text, as in %s == \"%s\"",
    text.name, text.why(), text.name, text.levels[1] or "a")
end

local build

local function number(tree, scope, lag)
  local value = build(tree, scope, lag)
  if type(value) == "table" then refuse_text(value) end
  return value
end

-- The calls that are more than a function of their arguments' values.
local forms = {}

function forms.lag(tree, scope, lag)
  local rows = tree[4] and number(tree[4], scope, 0) or 1
  if not tree[3] or tree[5] or type(rows) ~= "number" or not math.tointeger(rows) or math.abs(rows) > 2 ^ 40 then
    errors.fail("lag takes a column and a whole number of rows, as in lag(x, 2)")
  end
  return build(tree[3], scope, lag + math.tointeger(rows))
end

local function only_argument(tree)
  if #tree ~= 3 then errors.fail("%s takes 1 argument, not %d", tree[2], #tree - 2) end
  return tree[3]
end

function forms.missing(tree, scope, lag)
  local value = build(only_argument(tree), scope, lag)
  if type(value) == "table" then value = value.codes or 0 end
  if type(value) == "number" then return value ~= value and 1 or 0 end
  return require("mayer.graph.constructs").missing(value)
end

-- A total is the same in all the rows of a unit, and so is its own lag.
function forms.total(tree, scope)
  if not scope.check_panel then errors.fail("%s works only in the model of a fit with panel", tree[2]) end
  scope:check_panel(tree[2])
  return scope.graph:total(number(only_argument(tree), scope, 0))
end

function forms.logsoftmax(tree, scope, lag)
  local count, v = forms.total({ "call", tree[2], { "number", 1 } }, scope), number(only_argument(tree), scope, 0)
  local now = type(v) == "number" and -operations.log(count) or require("mayer.graph.constructs").logsoftmax(v)
  return lag == 0 and now or now - v + number(tree[3], scope, lag)
end

-- A definition that uses the variable is read as if it were written in its name's place.
local function with_variable(scope, variable, x)
  local inner, is_open = setmetatable({}, { __index = scope }), {}
  function inner.resolve(_, name, lag)
    if name == variable then return x end
    local tree = scope.definition_using and scope:definition_using(name, variable)
    if not tree then return scope:resolve(name, lag) end
    if is_open[name] then errors.fail("'%s' depends on itself, so it cannot use the variable %s", name, variable) end
    is_open[name] = true
    local value = number(tree, inner, lag)
    is_open[name] = nil
    return value
  end
  return inner
end

local function over_variable(construct, tree, scope, lag)
  local variable = formula.bound_name(tree)
    or errors.fail("%s takes a name, an expression and two ends, as in %s(u, u^2 - x, 0, 10)", tree[2], tree[2])
  return construct(scope.graph, function(x)
    return number(tree[4], with_variable(scope, variable, x), lag)
  end, number(tree[5], scope, lag), number(tree[6], scope, lag))
end

function forms.root(...) return over_variable(require("mayer.graph.root").between, ...) end
function forms.integral(...) return over_variable(require "mayer.graph.integral", ...) end

-- A host's function takes the place of any of that name but lag, so that a new one of Mayer's changes no model.
local function build_call(tree, scope, lag)
  local name, arguments = tree[2], {}
  local arity, hosted = arities[name], inspect.host_functions()
  if forms[name] and (name == "lag" or not hosted[name]) then return forms[name](tree, scope, lag) end
  if not arity and not hosted[name] then
    local known = lists.extend(errors.keys(arities), errors.keys(forms))
    for other in pairs(hosted) do table.insert(known, other) end
    errors.unknown("function", name, known)
  end
  for i = 3, #tree do arguments[i - 2] = number(tree[i], scope, lag) end
  if hosted[name] then return hosted[name](table.unpack(arguments)) end
  if #arguments < arity[1] or #arguments > arity[2] then
    errors.fail("%s takes %d argument%s, not %d", name, arity[1], arity[1] > 1 and "s" or "", #arguments)
  end
  if name == "log" and #arguments == 1 then return probability.log(arguments[1]) end
  if name == "log1p" then return probability.log1p(arguments[1]) end
  return functions[name](table.unpack(arguments))
end

local function compare(tree, scope, a, b)
  if type(a) == "table" and type(b) == "table" then return compare_texts(scope, comparisons[tree[1]], a, b) end
  if type(a) == "table" or type(b) == "table" then refuse_text(type(a) == "table" and a or b) end
  return comparisons[tree[1]](a, b)
end

local function sees_gaps(scope) return scope.sample and scope.sample.allowed end

-- Where gaps reach a model, a comparison with one is missing too.
local function build_comparison(tree, scope, lag)
  local sides = { build(tree[2], scope, lag), build(tree[3], scope, lag) }
  local result = compare(tree, scope, sides[1], sides[2])
  if not sees_gaps(scope) then return result end
  for _, side in ipairs(sides) do
    local value = type(side) == "table" and (side.codes or 0) or side
    result = ifelse(operations.above(operations.abs(value), -1), result, 0 / 0)
  end
  return result
end

local function falsity(x) return ifelse(x, 0, 1) end

-- So is a condition, unless its other side decides it.
local logic_with_gaps = {
  ["not"] = falsity,
  ["and"] = function(a, b) return operations.times(1 - falsity(a), 1 - falsity(b)) end,
  ["or"] = function(a, b) return 1 - operations.times(falsity(a), falsity(b)) end,
}

local logical = { ["and"] = true, ["or"] = true, ["not"] = true }

-- Whether a tree is a condition, 1 less a condition, or a product with such a factor.
local function has_condition(tree)
  local kind = tree[1]
  if kind == "*" then return has_condition(tree[3]) or has_condition(tree[2]) end
  if kind == "/" or kind == "neg" then return has_condition(tree[2]) end
  if kind == "-" then return tree[2][1] == "number" and has_condition(tree[3]) end
  return comparisons[kind] ~= nil or logical[kind] ~= nil or kind == "call" and tree[2] == "missing"
end

-- A condition switches a product off, even in rows where another factor is undefined.
local function build_product(tree, scope, lag)
  local a, b = number(tree[2], scope, lag), number(tree[3], scope, lag)
  if has_condition(tree) then return operations.times(a, tree[1] == "/" and operations.div(1, b) or b) end
  return tree[1] == "/" and operations.div(a, b) or counted_product(a, b)
end

function build(tree, scope, lag)
  local kind = tree[1]
  if kind == "name" then return scope:resolve(tree[2], lag) end
  if kind == "number" then return tree[2] end
  if kind == "*" or kind == "/" then return build_product(tree, scope, lag) end
  if logic_with_gaps[kind] and sees_gaps(scope) then
    return logic_with_gaps[kind](number(tree[2], scope, lag), tree[3] and number(tree[3], scope, lag))
  end
  if arithmetic[kind] then return arithmetic[kind](number(tree[2], scope, lag), number(tree[3], scope, lag)) end
  if kind == "call" then return build_call(tree, scope, lag) end
  if kind == "neg" then return -number(tree[2], scope, lag) end
  if kind == "not" then return equal(number(tree[2], scope, lag), 0) end
  if kind == "text" then return { levels = { tree[2] } } end
  return build_comparison(tree, scope, lag)
end

--- The traced value of a tree.
---@param tree table
---@param scope Scope
---@return number|userdata
return function(tree, scope) return number(tree, scope, 0) end
