--- Random parameters under which a model responds to its data, whatever their units.
---
--- A draw picks two rows and walks down the tree with a goal for each branch: its `level` in the first row, and its
--- `change` from there to the second. Either may be nil. An exponential asks that its argument change by about 1; a sum
--- asks that a term cancel, or match, the other; and so on down to the parameters, each of which takes its level.
local operations = require "mayer.native.operations"

local abs, log, nan = math.abs, math.log, 0 / 0

---@class Sampler
---@field tree Tree
---@field random table
---@field x table<integer, number> the parameters so far; NaN stands for one that is solved for
---@field firsts table<Branch, number> the values, in the two rows, of the branches whose parameters are all set
---@field seconds table<Branch, number>
local Sampler = {}
Sampler.__index = Sampler

local function usable(value) return value and value - value == 0 and value or nil end
local function nonzero(value) return value ~= 0 and usable(value) or nil end
local function over(a, b) return a and nonzero(a / b) end

function Sampler:chance(probability) return self.random:uniform() < probability end
function Sampler:pick(count) return math.min(math.floor(self.random:uniform() * count) + 1, count) end
function Sampler:sign(positive) return self:chance(positive or 0.5) and 1 or -1 end

-- Between low and high on a log scale, and more often near the middle.
function Sampler:size(low, high) return low * (high / low) ^ ((self.random:uniform() + self.random:uniform()) / 2) end

-- For a parameter of which the tree says nothing: mostly near 1, or else on the scale of some column or its inverse.
function Sampler:blind()
  local columns = self.columns
  local datum = self:chance(self.opaque and 0.7 or 0.2) and columns[1]
    and nonzero(columns[self:pick(#columns)][self.first])
  if not datum then return self:sign(0.75) * (self:chance(0.8) and self:size(0.05, 20) or self:size(1e-6, 1e6)) end
  return self:sign(0.8) * datum ^ self:sign(0.65) * (self:chance(0.3) and 1 or self:size(0.01, 30))
end

function Sampler:is_open(branch)
  if self.firsts[branch] then return false end
  local x, positions = self.x, branch.parameters
  for k = 1, #positions do
    if not x[positions[k]] then return true end
  end
  return false
end

-- What an operation across rows, such as a total, is as far as two rows can tell.
local function unknown() return nan end

function Sampler:apply(branch)
  if not branch[1] then return nan, nan end
  local operation, a1, a2 = operations[branch.op] or unknown, self:aim(branch[1])
  if not branch[2] then return operation(a1), operation(a2) end
  local b1, b2 = self:aim(branch[2])
  if not branch[3] then return operation(a1, b1), operation(a2, b2) end
  local c1, c2 = self:aim(branch[3])
  return operation(a1, b1, c1), operation(a2, b2, c2)
end

-- Goals for the operands, by operation.
local rules = {}

--- Sets the branch's open parameters so that it comes near the goal. Returns its values in the two rows.
function Sampler:aim(branch, level, change)
  local op = branch.op
  if op == "data" then return branch.rows[self.first], branch.rows[self.second] end
  if op == "parameter" then
    local value = self.x[branch.position] or self:confine(branch.position, nonzero(level) or self:blind())
    self.x[branch.position] = value
    return value, value
  end
  if self.firsts[branch] then return self.firsts[branch], self.seconds[branch] end
  if rules[op] and self:is_open(branch) then
    rules[op](self, branch, usable(level), branch.varies and nonzero(change) or nil)
  end
  local first, second = self:apply(branch)
  self.firsts[branch], self.seconds[branch] = first, second
  return first, second
end

function Sampler:confine(position, value)
  local low, high = self.lower and self.lower[position] or -math.huge, self.upper and self.upper[position] or math.huge
  if value > low and value < high then return value end
  if -value > low and -value < high then return -value end
  if high - low < math.huge then return low + (high - low) * self.random:uniform() end
  local bound = low > -math.huge and low or high
  return bound + (bound == low and 1 or -1) * math.max(abs(bound), abs(value)) * self:size(0.001, 3)
end

-- The operands in the order of draws: first one with nothing open, then one that varies, and last a bare parameter.
function Sampler:order(branch)
  local function urgency(operand)
    return not self:is_open(operand) and 3 or operand.varies and 2 or operand[1] and 1 or 0
  end
  local lead = urgency(branch[1]) - urgency(branch[2])
  if lead > 0 or lead == 0 and self:chance(0.5) then return branch[1], branch[2] end
  return branch[2], branch[1]
end

-- A term beside one with these values: it cancels it at or near the row, or is of like size.
function Sampler:beside(first, second, varies)
  if first ~= second and not varies and self:chance(0.55) then
    return -first + (second - first) * self:sign() * self:size(0.003, 30)
  end
  return first * self:sign(0.7) * self:size(0.01, 100)
end

function rules.add(self, branch, level, change)
  local lead, rest = self:order(branch)
  local lead_sign = branch.op == "sub" and lead == branch[2] and -1 or 1
  local rest_sign = branch.op == "sub" and lead == branch[1] and -1 or 1
  local share = self:is_open(lead) and lead_sign * self:size(0.1, 2) or 0
  local first, second = self:aim(lead, level and level * share, change and change * lead_sign)
  first, second = first * lead_sign, second * lead_sign
  if level == 0 and first ~= second then level = (second - first) * self:sign() * self:size(0.001, 0.3) end
  local wanted = level and level - first or not change and self:beside(first, second, rest.varies) or nil
  self:aim(rest, wanted and wanted * rest_sign, change and change * self:sign(0.7) * rest_sign * self:size(0.1, 3))
end
rules.sub = rules.add

function rules.mul(self, branch, level, change)
  local lead, rest = self:order(branch)
  local first, second = self:aim(lead)
  local divides = branch.op == "div"
  -- With no goal, a constant factor is often there to cancel the other's units.
  if not (level or change or rest.varies) and lead.varies and self:chance(0.6) then
    level = first / abs(first) * self:size(0.1, 10)
  end
  if divides and lead == branch[2] then first, second, divides = 1 / first, 1 / second, false end
  -- The factor that the rest must supply.
  local factor = not rest.varies and over(change, second - first) or over(level, first)
  if divides then return self:aim(rest, over(1, factor or rest.varies and over(change, first) or nan)) end
  self:aim(rest, factor, over(change, first))
end
rules.times, rules.div = rules.mul, rules.mul

function rules.neg(self, branch, level, change) self:aim(branch[1], level and -level, change and -change) end
function rules.spread(self, branch, level) self:aim(branch[1], level) end

local function raise(self, base, exponent, level, change)
  local size = nonzero(change) or nonzero(level)
  local root = size and abs(size) ^ (1 / exponent)
  self:aim(base, root, base.varies and exponent % 2 == 0 and root or nil)
end

function rules.square(self, branch, level, change) raise(self, branch[1], 2, level, change) end
function rules.sqrt(self, branch, level, change) raise(self, branch[1], 0.5, level, change) end
function rules.abs(self, branch, level, change) self:aim(branch[1], level and abs(level), change) end

function Sampler:swing() return self:sign() * self:size(0.03, 40) end

function rules.pow(self, branch, level, change)
  local base, exponent = branch[1], branch[2]
  if not self:is_open(base) then
    local first, second = self:aim(base)
    local unit = log(abs(first))
    if exponent.varies then return self:aim(exponent, over(self:swing(), unit), over(self:swing(), unit)) end
    if self:chance(0.3) then return self:aim(exponent, over(self:swing(), log(abs(second / first)))) end
  end
  local first, second = self:aim(exponent, self:sign(0.65) * self:size(0.1, 10))
  if first ~= second and not base.varies then return self:aim(base, math.exp(self:swing() / (second - first))) end
  raise(self, base, first, level, change)
end

-- Functions that bend where their argument is near 1.
local function bend(self, branch) self:aim(branch[1], self:sign() * self:size(0.05, 8), self:swing()) end
for op in ("expm1 atan sinh cosh tanh erf erfc logistic softplus normcdf normpdf lognormcdf mills"):gmatch("%S+") do
  rules[op] = bend
end

function rules.exp(self, branch, level, change)
  local size = nonzero(level) or change
  if not size then return bend(self, branch) end
  self:aim(branch[1], log(abs(size)), self:swing())
end

function rules.log(self, branch, level)
  local base = branch.op == "log10" and 10 or branch.op == "log2" and 2 or math.exp(1)
  self:aim(branch[1], level and self:chance(0.7) and base ^ level or nil)
end
rules.log10, rules.log2 = rules.log, rules.log

function rules.log1p(self, branch) self:aim(branch[1], self:size(0.01, 100)) end
rules.lgamma, rules.digamma = rules.log1p, rules.log1p

function rules.asin(self, branch) self:aim(branch[1], self:sign() * self:size(0.03, 1)) end
rules.acos = rules.asin

-- Two rows are about a third of the range apart, and the fastest wave that can be seen turns by pi from row to row.
function rules.sin(self, branch)
  local fastest = math.min(self.tree.rows, 600)
  local turn = self:chance(0.3) and fastest * self.random:uniform() or 0.3 * (fastest / 0.3) ^ self.random:uniform()
  self:aim(branch[1], (2 * self.random:uniform() - 1) * math.pi, turn)
end
rules.cos, rules.tan = rules.sin, rules.sin

-- The two sides of a kink or a comparison meet between the two rows.
function rules.max(self, branch, level)
  local lead, rest = self:order(branch)
  local first, second = self:aim(lead, level)
  self:aim(rest, first + (second - first) * self:size(0.001, 1))
end
for op in ("min less less_equal above atan2"):gmatch("%S+") do rules[op] = rules.max end

function rules.ifelse(self, branch, level, change)
  self:aim(branch[1])
  self:aim(branch[2], level, change)
  self:aim(branch[3], level, change)
end

--- A point that keeps the entries of `kept`, and draws the rest.
---@param kept table<integer, number> becomes the point
---@return number[]
function Sampler:draw(kept)
  self.x, self.firsts, self.seconds = kept, {}, {}
  self.first = self:pick(self.tree.rows)
  self.second = (self.first + self:pick(math.max(self.tree.rows - 1, 1)) - 1) % self.tree.rows + 1
  local roots, residuals = self.tree.roots, self.residuals
  local offset = self:pick(math.max(residuals, 1))
  for k = 1, residuals do self:aim(roots[(k + offset) % residuals + 1], 0) end
  for k = residuals + 1, #roots do self:aim(roots[k]) end
  for i = 1, self.count do kept[i] = usable(kept[i] or self:confine(i, self:blind())) or 0 end
  return kept
end

--- A source of draws, which is the same for every call.
---@param tree Tree
---@param residuals integer how many of the first roots should be near zero
---@param problem table gives the bounds and the number of parameters
---@param columns userdata[] on the tree's rows, whose sizes suggest those of parameters
---@return Sampler
return function(tree, residuals, problem, columns)
  local self = { tree = tree, random = require("mayer.numeric.random")(1750), lower = problem.lower,
    upper = problem.upper,
    count = #problem.start, residuals = residuals, columns = columns }
  for _, branch in ipairs(tree.branches) do self.opaque = self.opaque or branch.op == "call" end
  return setmetatable(self, Sampler)
end
