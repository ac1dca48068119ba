--- The parameters of formulas that come without a start: every name that is no column.
local errors = require "mayer.base.errors"
local formula = require "mayer.graph.parser"
local frame = require "mayer.data.frame"
local level_terms = require "mayer.levels.terms"
local lists = require "mayer.base.lists"
local public = require "mayer.base.public"

local usual_parameters = {}
for word in ([[alpha beta gamma delta theta kappa lambda sigma omega rate size shape scale slope shift base level limit
  mean mode peak width height phase period power top bottom center centre offset const decay gain]]):gmatch("%S+") do
  usual_parameters[word] = true
end

local function folded(name) return (name:lower():gsub("[%s_.]", "")) end

-- As time50, tempc and b_age are: a column's name with digits or a letter added, but for a plural or a doubled letter.
local function is_named_after(name, column)
  local affix = name:sub(1, #column) == column and name:sub(#column + 1)
    or name:sub(-#column) == column and name:sub(1, -#column - 1)
  if not affix or affix == "s" or name == column .. column:sub(-1) or name == column:sub(1, 1) .. column then
    return false
  end
  return affix:find("^_?%d+$") or affix:find("^_?%a_?$")
end

local function is_anagram(a, b)
  local counts = {}
  for letter in a:gmatch(".") do counts[letter] = (counts[letter] or 0) + 1 end
  for letter in b:gmatch(".") do counts[letter] = (counts[letter] or 0) - 1 end
  for _, count in pairs(counts) do
    if count ~= 0 then return false end
  end
  return true
end

-- Short names are near one another by chance, as b1 and x1 are. A misspelt short one is mostly multiplied by a
-- coefficient, and so is caught as not identified.
local function misspells(name, column, is_used)
  if #name < 3 or #column < 3 then return false end
  if folded(name) == folded(column) then return not is_used or #name > 3 end
  local _, edits = errors.nearest(name, { column })
  if not edits or usual_parameters[name:lower()] or is_named_after(name, column) then return false end
  if math.max(#name, #column) == 3 then return is_anagram(name, column) end
  return edits == 1 or edits == 2 and #name >= 7 and not is_used
end

local function check_spelling(name, columns, used)
  for _, column in ipairs(columns) do
    if misspells(name, column, used[column]) then
      errors.fail("'%s' is not a column; did you mean '%s'? If it is a parameter, rename it, or give start",
        name, column)
    end
  end
end

local function check_response(names, columns)
  for _, name in ipairs(names) do
    if columns[name] then return end
  end
  if names[1] then errors.unknown("column", names[1], columns) end
end

local function is_bounded(options, name)
  return type(options.lower) == "table" and options.lower[name]
    or type(options.upper) == "table" and options.upper[name]
end

-- The trees of the options that define names. Those names join the columns.
local function read_definitions(options, columns)
  local trees = {}
  for _, option in ipairs{ "define", "initial", "ode", "dose" } do
    if type(options[option]) == "table" then
      for _, name in ipairs(errors.keys(options[option])) do
        local source = options[option][name]
        if type(source) == "string" and not columns[source] then trees[#trees + 1] = formula.parse(source).right end
        columns[name] = true
      end
    end
  end
  return trees
end

local function read_names(spec, options, columns)
  local model, names, trees = options.model, {}, {}
  local defined, bound = read_definitions(options, columns), {}
  for _, text in ipairs(type(model) == "table" and model or { model }) do
    if type(text) ~= "string" then
      errors.fail("%s needs start where the model is a function, since only a formula shows its parameters' names. "
        .. "Rough values will do with multistart = true", spec.name)
    end
    local parsed = columns[text] and { right = { "name", text } } or formula.parse(text)
    if parsed.left then
      check_response(formula.names(parsed.left, {}), columns)
      formula.names(parsed.left, names)
      trees[#trees + 1] = parsed.left
    end
    formula.names(parsed.right, names)
    trees[#trees + 1] = parsed.right
  end
  for _, tree in ipairs(lists.join(trees, defined)) do formula.add_bound_names(tree, bound) end
  for _, tree in ipairs(defined) do
    for _, name in ipairs(formula.names(tree, {})) do
      if not bound[name] or columns[name] then formula.names({ "name", name }, names) end
    end
  end
  for _, text in ipairs(type(options.random) == "table" and options.random or { options.random }) do
    local parsed = type(text) == "string" and text:find("~", 1, true) and formula.parse(text) or {}
    if parsed.left and parsed.left[1] == "name" then
      formula.names(parsed.right, names)
      columns[parsed.left[2]] = true
    end
  end
  return names, trees
end

local function plain_parameters(trees)
  local found = {}
  for _, tree in ipairs(trees) do require(public.old_names).parameters(tree, found) end
  return found
end

-- A response is no regressor, unless it is on the right too, as in a lag.
local function has_regressor(model, names, columns)
  local parsed, count = type(model) == "string" and not columns[model] and formula.parse(model), 0
  for _, name in ipairs(names) do count = count + (columns[name] and 1 or 0) end
  if count > 1 or not (parsed and parsed.left) then return count > 0 end
  for _, name in ipairs(formula.names(parsed.right, {})) do
    if columns[name] then return true end
  end
  return false
end

-- The model of an estimator that takes `loglik` is a distribution, which needs no regressor, as in y ~ normal(m, s).
local function fits_distributions(spec)
  for _, name in ipairs(spec.options or {}) do
    if name == "loglik" then return true end
  end
  return false
end

--- A start that names the parameters of `options.model`. Its values mean nothing.
---@param spec EstimatorSpec
---@param options table
---@param data Frame
---@return table<string, number>
return function(spec, options, data)
  if options.model == nil then errors.fail('a model is needed: a formula such as "y ~ a + b * x"') end
  local columns, start = {}, {}
  for i, name in ipairs(frame.names(data)) do columns[i], columns[name] = name, true end
  local names, trees = read_names(spec, options, columns)
  local plain, has_levels
  for _, name in ipairs(names) do
    local stem, inside = level_terms.split(name, data), name:match("%[(.*)%]$")
    if stem or name == "inf" then plain = plain or plain_parameters(trees) end
    if not columns[name] and plain and plain[name] then
      start[name] = 1
    elseif not columns[name] and not formula.constants[name] then
      if inside and not stem then check_spelling(inside, columns, names) end
      if not (stem or is_bounded(options, name)) then check_spelling(name, columns, names) end
      start[stem or name], has_levels = 1, has_levels or stem
    end
  end
  if not next(start) then
    errors.fail("the model has no parameter: each of its names is a column (%s)", errors.list(names))
  end
  local unknown = errors.keys(start)
  local may_lack_regressor = has_levels or #unknown == 1 or fits_distributions(spec)
  if not (may_lack_regressor or has_regressor(options.model, names, columns)) then
    errors.fail("the model's mean uses no column, so one of %s may be a misspelt column; the columns are %s",
      errors.list(errors.quoted(unknown), "or"), errors.list(columns))
  end
  return start
end
