--- What a term such as `top[site]` is in a row: the parameter of that row's level.
local errors = require "mayer.base.errors"
local frame = require "mayer.data.frame"
local gathered = require "mayer.levels.gathered"
local operations = require "mayer.native.operations"
local terms = require "mayer.levels.terms"

--- A use of a column's levels by a model. A sample lists them in `level_uses`.
---@class LevelUse
---@field label string the term as it was written
---@field stem string the same in uses that share their parameters
---@field column string
---@field leaf userdata the column's, which may be lagged
---@field positions table<string|number, integer> in the layout, of each level's parameter
---@field gathered userdata? the leaf that stands for them, unless they are a sum of dummies
---@field source Source? then, that of `leaf`
---@field is_category boolean? whether it is a term of `linear`
---@field base string|number? a level that has 0 in place of a parameter
---@field base_position integer? the negative one that it is gathered from
---@field value any traced
---@field levels (string|number)[] in the layout's order

-- A recursion, an equation or an integral carries a derivative for each parameter.
local most_with_dummies, most_where_costly = 2500, 200

local function parameters_of(layout, stem, is_text)
  local levels, positions, prefix = {}, {}, stem .. "["
  local function spelled(name)
    local label = name:sub(1, #prefix) == prefix and name:sub(#prefix + 1, -2)
    return label and (is_text and label or tonumber(label))
  end
  local names, paths, kind = layout.names, layout.paths, is_text and "string" or "number"
  for i = 1, #names do
    local path = paths[i]
    local level = path[1] == stem and #path == 2 and type(path[2]) == kind and path[2] or spelled(names[i])
    if level then levels[#levels + 1], positions[level] = level, i end
  end
  return levels, positions
end

local function has_other_values(use, values)
  if values:count() < #values then return true end
  for _, level in ipairs(select(2, values:groups())) do
    if not use.positions[level] then return true end
  end
  return false
end

-- A row whose level has no parameter is undefined.
local function sum_of_dummies(study, use, values)
  local code_of, sum, count = {}, 0, 0
  for code, level in ipairs(values:levels() or {}) do code_of[level] = code end
  for _, level in ipairs(use.levels) do
    local dummy = operations.equal(use.leaf, values:is_text() and (code_of[level] or 0) or level)
    local term = operations.times(dummy, study.unknowns[use.positions[level]])
    sum, count = sum == 0 and term or sum + term, count == 0 and dummy or count + dummy
  end
  return has_other_values(use, values) and sum + operations.ifelse(count, 0, 0 / 0) or sum
end

local function check_size(study, name)
  local most = study.run.is_costly and most_where_costly or most_with_dummies
  if #study.unknowns > most and study.run.obstacle then
    errors.fail("with %s the fit has %d parameters, and more than %d must be solved in blocks. This one cannot be, "
      .. "since %s", name, #study.unknowns, most, study.run.obstacle)
  end
end

local function refuse_stem(study, name, stem)
  if frame.find(study.sample.data, stem) then
    errors.fail("%s asks for a parameter for each level, but '%s' is a column; choose another name", name, stem)
  end
  errors.fail("%s asks for a parameter for each level, so start needs '%s': one number for all, or a table by level",
    name, stem)
end

local function check_spelling(study, name)
  local stem, inside = name:match("^([^[]+)%[(.*%a.*)%]$")
  if study.layout.positions[stem] then errors.unknown("column", inside, frame.names(study.sample.data)) end
end

--- The traced value of a name that is such a term, `lag` periods earlier; nil for any other name.
---@param study Study
---@param name string
---@param lag integer
---@return any
return function(study, name, lag)
  local sample = study.sample
  local stem, column = terms.split(name, sample.data)
  if not stem then return check_spelling(study, name) end
  local opener = not study.run.finished and study.run.term_openers and study.run.term_openers[name]
  if opener then error(setmetatable({ open = opener }, terms.Asked)) end
  local leaf, values = sample:column(column, lag)
  local known = sample:level_use(stem, leaf)
  if known then return known.value end
  local levels, positions = parameters_of(study.layout, stem, values:is_text())
  if not levels[1] then refuse_stem(study, name, stem) end
  local use = { label = name, stem = stem, column = column, leaf = leaf, levels = levels, positions = positions }
  if study.run.blocks and lag ~= 0 then require("mayer.levels.unsuited").raise("it has a lag of " .. name) end
  if study.run.blocks and gathered.value(study, use, values) then return use.value end
  check_size(study, name)
  sample:use_levels(use)
  use.value = sum_of_dummies(study, use, values)
  return use.value
end
