--- A model as a tree that Lua can walk. Each largest part without parameters is a leaf, with its value in each row.
local graph = require "mayer.graph"
local lists = require "mayer.base.lists"

local tree = {}

--- A branch's operands are its list part.
---@class Branch
---@field op string an operation's name, or "parameter", "data" or "call"
---@field traced any
---@field parameters integer[] the positions of those that it depends on
---@field varies boolean whether it differs between rows
---@field position integer? of a parameter
---@field rows number[]? of data

---@class Tree
---@field roots Branch[]
---@field branches Branch[] those with parameters, each after its operands
---@field data Branch[]
---@field rows integer

local function union(branch)
  local seen, positions = {}, {}
  for _, operand in ipairs(branch) do
    for _, i in ipairs(operand.parameters) do
      if not seen[i] then seen[i], positions[#positions + 1] = true, i end
    end
  end
  return positions
end

local function parameters_of_call(study, traced)
  local used, positions = study.graph:inputs{ traced }, {}
  for i, leaf in ipairs(study.unknowns) do positions[#positions + 1] = used[leaf] and i or nil end
  return positions
end

local function grow(self, study, grown, traced)
  if grown[traced] then return grown[traced] end
  local parts = { graph.inspect(traced) }
  local branch = { op = parts[1], traced = traced, varies = graph.varies(traced) }
  for k = 2, #parts do branch[k - 1] = grow(self, study, grown, parts[k]) end
  branch.parameters = branch.op == "call" and parameters_of_call(study, traced) or union(branch)
  if #branch.parameters == 0 then
    branch = { op = "data", traced = traced, varies = branch.varies, parameters = branch.parameters }
  else
    table.insert(self.branches, branch)
  end
  if traced == traced then grown[traced] = branch end
  return branch
end

local function read_data(self, study, problem)
  local traced = {}
  local function want(branch)
    if branch.op ~= "data" or branch.rows then return end
    branch.rows, self.data[#self.data + 1], traced[#traced + 1] = {}, branch, branch.traced
  end
  for _, root in ipairs(self.roots) do want(root) end
  for _, branch in ipairs(self.branches) do
    for _, operand in ipairs(branch) do want(operand) end
  end
  if #traced == 0 then return end
  local plan = study.sample:rows_plan(traced, {})
  for k, column in ipairs(require("mayer.native.plan").rows(plan, problem.bindings, problem.rows, {})) do
    self.data[k].rows = column:list()
  end
end

--- The tree of traced values, on the rows of a problem.
---@param study Study
---@param values any[]
---@param problem { bindings: table, rows: integer }
---@return Tree
function tree.new(study, values, problem)
  local self, grown = { roots = {}, branches = {}, data = {}, rows = problem.rows }, {}
  for i, leaf in ipairs(study.unknowns) do
    grown[leaf] = { op = "parameter", traced = leaf, position = i, parameters = { i }, varies = false }
  end
  for k, value in ipairs(values) do self.roots[k] = grow(self, study, grown, value) end
  read_data(self, study, problem)
  return self
end

-- For the operations that can be linear, their degree from those of their operands.
local function product(a, b) return a + b end
local degree_rules = {
  add = math.max, sub = math.max, neg = math.max, spread = math.max, total = math.max, mul = product, times = product,
  div = function(a, b) return a + 2 * b end,
  ifelse = function(condition, a, b) return math.max(2 * condition, a, b) end,
}

local function is_linear(self, chosen)
  local degrees = {}
  local function degree(branch) return not branch and 0 or degrees[branch] or chosen[branch.position] or 0 end
  for _, branch in ipairs(self.branches) do
    local a, b, c, rule = degree(branch[1]), degree(branch[2]), degree(branch[3]), degree_rules[branch.op]
    if branch.op == "call" then
      for _, i in ipairs(branch.parameters or {}) do a = a + chosen[i] end
    end
    degrees[branch] = rule and rule(a, b, c) or 2 * (a + b + c)
    if degrees[branch] > 1 then return false end
  end
  return true
end

--- For each parameter, 1 if it is in a set that enters linearly, else 0. Outer parameters are tried first.
---@param self Tree
---@param count integer the number of parameters
---@return integer[]
function tree.linear(self, count)
  local chosen, queue, seen = {}, lists.copy(self.roots), {}
  for i = 1, count do chosen[i] = 0 end
  for _, branch in ipairs(queue) do
    if branch.position and not seen[branch] then
      chosen[branch.position] = 1
      if not is_linear(self, chosen) then chosen[branch.position] = 0 end
    end
    if not seen[branch] then lists.extend(queue, branch) end
    seen[branch] = true
  end
  return chosen
end

-- For a list of positions, the function that gives those of a branch's parameters that are in it, in rising order.
local function among(wanted)
  local is_wanted = {}
  for _, i in ipairs(wanted) do is_wanted[i] = true end
  return function(positions)
    local kept = {}
    for _, i in ipairs(positions) do
      if is_wanted[i] then kept[#kept + 1] = i end
    end
    table.sort(kept)
    return kept
  end
end

--- The sets of searched parameters that share a branch, such as those of one peak or one wave.
---@param self Tree
---@param searched integer[]
---@return integer[][]
function tree.groups(self, searched)
  local groups, seen, searched_of = {}, {}, among(searched)
  local function add(group)
    local key = table.concat(group, " ")
    if #group > 0 and #group <= 6 and not seen[key] then groups[#groups + 1], seen[key] = group, true end
  end
  for _, i in ipairs(searched) do add{ i } end
  for _, branch in ipairs(self.branches) do add(searched_of(branch.parameters)) end
  return groups
end

--- The arguments of the sines, cosines and tangents that have searched parameters.
---@param self Tree
---@param searched integer[]
---@return Branch[]
function tree.angles(self, searched)
  local angles, seen, searched_of = {}, {}, among(searched)
  for _, branch in ipairs(self.branches) do
    local is_periodic = branch.op == "sin" or branch.op == "cos" or branch.op == "tan"
    if is_periodic and not seen[branch[1]] and searched_of(branch[1].parameters)[1] then
      angles[#angles + 1], seen[branch[1]] = branch[1], true
    end
  end
  return angles
end

return tree
