local by_level = require "mayer.levels.category"
local errors = require "mayer.base.errors"
local frame = require "mayer.data.frame"
local lists = require "mayer.base.lists"
local read_term = require "mayer.model.linear_terms"
local writer = require "mayer.native.writer"

local MOST_PARAMETERS = by_level.most_with_dummies

---@class LinearTerm
---@field text string
---@field variables Variable[] as written
---@field numbers Variable[]
---@field categories Variable[]
---@field column string? that of its category, where it has just one, and that is a column as it stands
---@field is_counted boolean? whether its levels count against the most parameters; not if blocks can take them
---@field effects string|table a parameter's name; with categories, a table of effects by the first one's level

local function new_term(data, text)
  local term = { text = text, variables = read_term(data, text), numbers = {}, categories = {} }
  for _, variable in ipairs(term.variables) do
    table.insert(variable.values and term.categories or term.numbers, variable)
  end
  return term
end

-- A key for a product of variables, in which their order does not count.
local function key_of(variables)
  local names = {}
  for k, variable in ipairs(variables) do names[k] = variable.name .. (variable.values and "[]" or "") end
  table.sort(names)
  return table.concat(names, "\0")
end

-- The combinations of levels that occur, in sorted order, as a list of the levels of each category.
local function cells_of(term, room)
  local codes, levels = term.categories[1].values:groups()
  local cells = { levels }
  for k = 2, #term.categories do
    local inner, inner_levels = term.categories[k].values:groups()
    local earlier, combined = cells
    codes, combined = (codes * #inner_levels + inner - 1):groups()
    cells = {}
    for j = 1, k do cells[j] = {} end
    for cell, code in ipairs(combined) do
      for j = 1, k - 1 do cells[j][cell] = earlier[j][code // #inner_levels] end
      cells[k][cell] = inner_levels[code % #inner_levels + 1]
    end
  end
  local count = #cells[1]
  term.is_counted = not (term.column and count <= #term.categories[1].values // 2)
  if term.is_counted and count - 1 > room then
    errors.fail("linear makes at most %d parameters, and '%s' has %d levels; if it holds numbers that were read as "
      .. "text, see the frame's notes", MOST_PARAMETERS, term.text, count)
  end
  return cells, count
end

local function name_of(term, cells, cell)
  local parts, category = {}, 0
  for k, variable in ipairs(term.variables) do
    category = category + (variable.values and 1 or 0)
    local level = variable.values and cells[category][cell]
    if type(level) == "number" then level = writer.format(level + 0.0) end
    parts[k] = level and ("%s[%s]"):format(variable.name, level) or variable.name
  end
  return table.concat(parts, ":")
end

-- As in R, a category's first level has no parameter where the term without that category is in the index. `spanned`
-- has the keys of the products that are. Gives a test of whether a cell is such a base.
local function find_bases(term, cells, spanned)
  local bases, numbers_spanned = {}, spanned[key_of(term.numbers)]
  for k, category in ipairs(term.categories) do
    local rest = key_of(lists.without(term.variables, category))
    bases[k], spanned[rest] = spanned[rest] and select(2, category.values:groups())[1] or nil, true
  end
  spanned[key_of(term.numbers)] = true
  return function(cell)
    for k, base in pairs(bases) do
      if cells[k][cell] == base then return true end
    end
    return cell == 1 and numbers_spanned and not next(bases)
  end
end

local function effects_by_level(cells, names)
  local effects = {}
  for cell, name in ipairs(names) do
    local within = effects
    for k = 1, #cells - 1 do
      within[cells[k][cell]] = within[cells[k][cell]] or {}
      within = within[cells[k][cell]]
    end
    within[cells[#cells][cell]] = name
  end
  return effects
end

local function value_of(variable, r)
  if variable.column then return r[variable.column] end
  return variable.read(r)
end

local function effect_of(p, r, term)
  if term.column then return by_level.effect(p, r, term) end
  local effect, categories = term.effects, term.categories
  for j = 1, #categories do
    effect = effect[value_of(categories[j], r)]
    if effect == nil then by_level.fail_unseen(term.text) end
  end
  if categories[1] then return p[effect] or 0 end
  return p[effect]
end

local function index_of(constant, terms)
  return function(p, r)
    local sum = constant and p[constant] or 0
    for k = 1, #terms do
      local product, numbers = effect_of(p, r, terms[k]), terms[k].numbers
      for j = 1, #numbers do product = product * value_of(numbers[j], r) end
      sum = sum + product
    end
    return (by_level.index(sum))
  end
end

--- A linear index, for use in a model's function, and its starting values, all 0. A term is a column, a formula such
--- as "x^2", "factor(k)" for numbers as categories, or a product of those such as "x:g". The parameters are `const`,
--- one named after each numeric term, and `name[level]` for each level of a category but the first in sorted order.
--- Options: `constant = false` leaves `const` out, and gives the first category all its levels; `prefix` begins every
--- parameter's name, to tell two indices apart.
---@param data Frame|table|string
---@param names string[] the terms
---@param options { constant: boolean?, prefix: string? }?
---@return fun(p: table, r: table): number index
---@return table<string, number> start
local function linear(data, names, options)
  options = errors.check_options("linear", options, { constant = true, prefix = true })
  if type(names) ~= "table" then errors.fail('linear takes a list of columns, such as { "x1", "group" }') end
  data = frame.from(data)
  local prefix, start, room, terms = options.prefix or "", {}, MOST_PARAMETERS, {}
  local function parameter(name)
    if start[prefix .. name] then errors.fail("linear would have two parameters called '%s'", prefix .. name) end
    if room == 0 then errors.fail("linear makes at most %d parameters, and '%s' is one more", MOST_PARAMETERS, name) end
    start[prefix .. name], room = 0, room - 1
    return prefix .. name
  end
  local constant = options.constant ~= false and parameter("const")
  local spanned = { [""] = constant }
  for k, text in ipairs(names) do
    terms[k] = new_term(data, text)
    spanned[key_of(terms[k].variables)] = true
  end
  for _, term in ipairs(terms) do
    if term.categories[1] then
      term.column = not term.categories[2] and term.categories[1].column or nil
      local cells, count = cells_of(term, room)
      if not term.is_counted then room = room + count end
      local is_base, effects = find_bases(term, cells, spanned), {}
      for cell = 1, count do
        local name = name_of(term, cells, cell)
        effects[cell] = is_base(cell) and prefix .. name or parameter(name)
      end
      term.effects = effects_by_level(cells, effects)
    else
      term.effects = parameter(name_of(term))
    end
  end
  for _, term in ipairs(terms) do
    for _, category in ipairs(term.categories) do category.values = nil end
  end
  return index_of(constant, terms), start
end

return linear
