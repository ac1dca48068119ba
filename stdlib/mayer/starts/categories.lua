--- Parameters that act on a small share of the rows, as a rare category's own do. A subsample would miss those rows,
--- and among all rows their misfit is too slight to steer a search.
local operations = require "mayer.native.operations"

--- The parameters that act on the same few rows, and the numbers of those rows.
---@alias Category { positions: integer[], rows: userdata }

local largest_share = 0.25

-- A traced indicator of the rows in which the branch's operand number k matters, as far as the data alone decide.
local function gate(branch, k)
  local function is_switch(operand) return operand.op == "data" and operand.varies end
  local function is_on(operand) return 1 - operations.equal(operand.traced, 0) end
  if branch.op == "ifelse" and k > 1 and is_switch(branch[1]) then
    return k == 2 and is_on(branch[1]) or 1 - is_on(branch[1])
  end
  local is_factor = branch.op == "mul" or branch.op == "times" or branch.op == "div" and k == 2
  return is_factor and is_switch(branch[3 - k]) and is_on(branch[3 - k]) or 1
end

-- By each parameter's position, the indicator of the rows that it acts on. It is the number 1 where those are all.
local function indicators_of(tree, count)
  local reached, indicators = {}, {}
  local function add(known, key, indicator)
    local other = known[key] or indicator
    local is_all = other == 1 or indicator == 1
    known[key] = is_all and 1 or rawequal(other, indicator) and other or operations.max(other, indicator)
  end
  local function reach(branch, indicator)
    if branch.position then add(indicators, branch.position, indicator) else add(reached, branch, indicator) end
  end
  for _, root in ipairs(tree.roots) do reach(root, 1) end
  for place = #tree.branches, 1, -1 do
    local branch = tree.branches[place]
    for k, operand in ipairs(branch) do
      if operand.op ~= "data" then reach(operand, reached[branch] * gate(branch, k)) end
    end
    if branch.op == "call" then
      for _, i in ipairs(branch.parameters) do indicators[i] = 1 end
    end
  end
  for i = 1, count do indicators[i] = indicators[i] or 1 end
  return indicators
end

local function is_same(a, b) return #a == #b and (a - b):min() == 0 and (a - b):max() == 0 end

--- The categories that hold some parameter that is searched for.
---@param study Study
---@param tree Tree
---@param linear integer[] 1 for each parameter that is solved for
---@return Category[]
return function(study, tree, linear)
  local indicators, categories, known = indicators_of(tree, #linear), {}, {}
  local function category_of(indicator, may_be_new)
    local rows = study:evaluate({ indicator })[1]:which()
    if #rows == 0 or #rows > largest_share * study.sample.rows then return false end
    for _, category in ipairs(categories) do
      if is_same(category.rows, rows) then return category end
    end
    if may_be_new then categories[#categories + 1] = { positions = {}, rows = rows } end
    return may_be_new and categories[#categories]
  end
  for is_linear = 0, 1 do
    for i, indicator in ipairs(indicators) do
      if linear[i] == is_linear and type(indicator) ~= "number" and (is_linear == 0 or categories[1]) then
        if known[indicator] == nil then known[indicator] = category_of(indicator, is_linear == 0) end
        if known[indicator] then table.insert(known[indicator].positions, i) end
      end
    end
  end
  return categories
end
