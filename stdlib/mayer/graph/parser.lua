--- The parser of formulas and hypotheses. A tree is a list whose first entry is its kind:
--- {"number", 2}, {"text", "a"}, {"name", "x"}, {"call", "exp", ...}, or an operator and its operands.
local errors = require "mayer.base.errors"

local formula = {}

local most_tokens, deepest, most_remembered = 50000, 200, 256

local function fail_at(text, position, format, ...)
  local shown = #text > 120 and ("...%s..."):format(text:sub(math.max(1, position - 40), position + 40)) or text
  errors.fail('cannot read "%s" at character %d: %s', shown, position, format:format(...))
end

local words = { ["and"] = true, ["or"] = true, ["not"] = true }
local spellings = { ["!="] = "~=", ["**"] = "^" }
local symbols = {}
for symbol in ("== ~= != <= >= // ** + - * / % ^ < > = ~ ( ) ,"):gmatch("%S+") do
  symbols[symbol] = spellings[symbol] or symbol
end

local function read_number(text, at)
  local after = text:match("^[%d.]+[eE][+-]?%d+()", at) or text:match("^[%d.]+()", at)
  local number = tonumber(text:sub(at, after - 1))
  if not number then fail_at(text, at, "%s is no number", text:sub(at, after - 1)) end
  return "number", number + 0.0, after
end

-- A name may end in brackets, as beta[1], Sigma[1,2] and group[north] do.
local function read_name(text, at)
  local name, after = text:match("^([%w_.\128-\255]+)()", at)
  if words[name] then return name, nil, after end
  local parts = { name }
  while text:find("^%[", after) do
    local inside, next_after = text:match("^(%b[])()", after)
    if not inside then fail_at(text, after, "this [ is never closed") end
    parts[#parts + 1], after = inside:find("^%[[%d%s,]+%]$") and inside:gsub("%s", "") or inside, next_after
  end
  return "name", table.concat(parts), after
end

local function read_token(text, at)
  local first = text:sub(at, at)
  if text:find("^%.?%d", at) then return read_number(text, at) end
  if first:find("[%a_\128-\255]") then return read_name(text, at) end
  if first:find("[`\"']") then
    local close = text:find(first, at + 1, true) or fail_at(text, at, "this %s is never closed", first)
    return first == "`" and "name" or "text", text:sub(at + 1, close - 1), close + 1
  end
  local pair = text:sub(at, at + 1)
  if symbols[pair] then return symbols[pair], nil, at + #pair end
  if symbols[first] then return symbols[first], nil, at + 1 end
  local word = ({ ["&"] = "and", ["|"] = "or", ["!"] = "not" })[first]
  fail_at(text, at, "%q has no meaning in a formula%s", first, word and "; in a condition, write " .. word or "")
end

local function tokenize(text)
  local tokens, at = {}, text:find("%S")
  while at do
    if #tokens == most_tokens then fail_at(text, at, "a formula has at most %d names and signs", most_tokens) end
    local kind, value, after = read_token(text, at)
    tokens[#tokens + 1] = { kind = kind, value = value, at = at }
    at = text:find("%S", after)
  end
  tokens[#tokens + 1] = { kind = "end", at = #text + 1 }
  return tokens
end

-- Lua's precedences.
local unary = 7
local precedence = { ["or"] = 1, ["and"] = 2, ["+"] = 5, ["-"] = 5,
  ["*"] = 6, ["/"] = 6, ["//"] = 6, ["%"] = 6, ["^"] = 8 }
for symbol in ("< <= > >= == ~="):gmatch("%S+") do precedence[symbol] = 3 end

local Parser = {}
Parser.__index = Parser

function Parser:peek() return self.tokens[self.next] end

function Parser:accept(kind)
  if self:peek().kind ~= kind then return false end
  self.next = self.next + 1
  return true
end

function Parser:fail(wanted)
  local token = self:peek()
  if token.kind == "end" then fail_at(self.text, token.at, "it ends where %s should follow", wanted) end
  local hint = token.kind == "=" and "; a model is written lhs ~ rhs, and a comparison with ==" or ""
  if (token.value or token.kind == "(") and self.next > 1 then hint = "; is a * missing?" end
  fail_at(self.text, token.at, "expected %s, but found %s%s", wanted, token.value or token.kind, hint)
end

function Parser:close()
  if not self:accept(")") then self:fail("an operator or )") end
end

function Parser:operand(depth)
  local token = self:peek()
  if self:accept("-") then return { "neg", self:expression(unary, depth) } end
  if self:accept("not") then return { "not", self:expression(unary, depth) } end
  if self:accept("+") then return self:expression(unary, depth) end
  if self:accept("(") then return self:expression(0, depth), self:close() end
  if not token.value then self:fail("a name, a number or (") end
  self.next = self.next + 1
  if token.kind ~= "name" or not self:accept("(") then return { token.kind, token.value } end
  local call = { "call", token.value }
  if self:accept(")") then return call end
  repeat call[#call + 1] = self:expression(0, depth) until not self:accept(",")
  return call, self:close()
end

function Parser:expression(floor, depth)
  if depth >= deepest then fail_at(self.text, self:peek().at, "a formula nests at most %d deep", deepest) end
  local negated = self:peek().kind == "not"
  local tree, compared = self:operand(depth + 1), false
  while (precedence[self:peek().kind] or 0) > floor do
    local token = self:peek()
    local level = precedence[token.kind]
    if compared and level == 3 then fail_at(self.text, token.at, "write a < x < b as a < x and x < b") end
    if negated and level == 3 then
      fail_at(self.text, token.at, "not binds tighter than a comparison; write not (a %s b), or else (not a) %s b",
        token.kind, token.kind)
    end
    self.next, compared = self.next + 1, level == 3
    tree = { token.kind, tree, self:expression(token.kind == "^" and unary or level, depth + 1) }
  end
  return tree
end

local function open(text) return setmetatable({ text = text, tokens = tokenize(text), next = 1 }, Parser) end

local function trim(text) return text:match("^.*%S"):match("%S.*") end

local remembered, remembered_count = {}, 0

--- Reads "lhs ~ rhs", or an expression alone. The result is shared, and must not be changed.
---@param text string
---@return { left: table?, right: table, label: string? }
function formula.parse(text)
  if remembered[text] then return remembered[text] end
  local parser = open(text)
  local parsed = { right = parser:expression(0, 0) }
  local tilde = parser:peek().at
  if parser:accept("~") then
    parsed = { left = parsed.right, right = parser:expression(0, 0), label = trim(text:sub(1, tilde - 1)) }
  end
  if not parser:accept("end") then parser:fail("an operator") end
  if remembered_count == most_remembered then remembered, remembered_count = {}, 0 end
  remembered[text], remembered_count = parsed, remembered_count + 1
  return parsed
end

local relations = { ["="] = "=", ["=="] = "=", ["<="] = "<=", ["<"] = "<=", [">="] = ">=", [">"] = ">=" }

-- The row that relates side i of a chain to side j.
local function relate(sides, i, j)
  local left, right, relation = sides[i], sides[j], sides[i].relation
  return { tree = relation == ">=" and { "-", right.tree, left.tree } or { "-", left.tree, right.tree },
    label = left.text .. " = " .. right.text,
    inequality = relation ~= "=" and ("%s %s %s"):format(left.text, relation, right.text) or nil }
end

--- Reads equations such as "a = 1", "a = b = 0" or "a = 1, b = 2". An expression alone is set to zero. Where they are
--- allowed, it reads inequalities too, such as "0 <= a + b <= 1"; the tree of one is negative where it holds.
---@param text string
---@param allows_inequalities boolean?
---@return { tree: table, label: string, inequality: string? }[] rows each tree is zero where its equation holds
function formula.parse_hypothesis(text, allows_inequalities)
  local parser, rows = open(text), {}
  repeat
    local sides, all_equal = {}, true
    repeat
      local first = parser:peek().at
      local tree, token = parser:expression(precedence["=="], 0), parser:peek()
      local relation = relations[token.kind]
      if precedence[token.kind] == 3 and relation ~= "=" and not (relation and allows_inequalities) then
        fail_at(text, token.at, "a hypothesis is an equation; only restrict takes <= and >=")
      end
      sides[#sides + 1] = { tree = tree, text = trim(text:sub(first, token.at - 1)), relation = relation or "=" }
      all_equal = all_equal and sides[#sides].relation == "="
    until not (relation and parser:accept(token.kind))
    if #sides == 1 then sides[2] = { tree = { "number", 0 }, text = "0" } end
    for i = 1, #sides - 1 do rows[#rows + 1] = relate(sides, i, all_equal and #sides or i + 1) end
  until not (parser:accept(",") or parser:accept("and"))
  if not parser:accept("end") then parser:fail("an operator") end
  return rows
end

--- The name of the variable that a root or an integral runs over, if the tree is one.
---@param tree table
---@return string?
function formula.bound_name(tree)
  local binds = tree[1] == "call" and (tree[2] == "root" or tree[2] == "integral") and #tree == 6
    and not require("mayer.native.inspect").host_functions()[tree[2]]
  return binds and tree[3][1] == "name" and tree[3][2] or nil
end

--- Appends to `list` the names in a tree that are not called, nor a root's or an integral's variable, each once.
---@param tree table
---@param list string[] also serves as the set of those names
---@return string[]
function formula.names(tree, list)
  if tree[1] == "name" and not list[tree[2]] then list[#list + 1], list[tree[2]] = tree[2], true end
  local bound = formula.bound_name(tree)
  if bound then
    for _, name in ipairs(formula.names(tree[4], {})) do
      if name ~= bound then formula.names({ "name", name }, list) end
    end
  end
  for i = bound and 5 or 2, #tree do
    if type(tree[i]) == "table" then formula.names(tree[i], list) end
  end
  return list
end

--- Adds the variables of a tree's roots and integrals to a set.
---@param tree table
---@param set table<string, true>
function formula.add_bound_names(tree, set)
  local bound = formula.bound_name(tree)
  if bound then set[bound] = true end
  for i = 2, #tree do
    if type(tree[i]) == "table" then formula.add_bound_names(tree[i], set) end
  end
end

--- Whether a tree has `total` or `logsoftmax`.
---@param tree table
---@return boolean
function formula.sums_over_units(tree)
  if tree[1] == "call" and (tree[2] == "total" or tree[2] == "logsoftmax") then return true end
  for i = 2, #tree do
    if type(tree[i]) == "table" and formula.sums_over_units(tree[i]) then return true end
  end
  return false
end

--- The names of last resort.
formula.constants = { pi = math.pi, inf = math.huge }

return formula
