--- A category's effect in a linear index: as a function of one row, and as a gathered term where a fit allows that.
local errors = require "mayer.base.errors"
local gathered = require "mayer.levels.gathered"

local category = {}

--- With dummies, a fit keeps several dense matrices with a row and a column for each parameter.
category.most_with_dummies = 10000

local UNSEEN = "has a level that linear was not shown"

--- Raises the error for a level that has no place in the index.
---@param name string that of the column or term
function category.fail_unseen(name) errors.fail("'%s' %s", name, UNSEEN) end

--- Whether an error is that one.
---@param problem any
---@return boolean
function category.is_unseen(problem) return tostring(problem):find(UNSEEN, 1, true) ~= nil end

--- The parameter of the row's level, or 0 where there is none, as at the base.
---@param p table
---@param r table
---@param term { text: string, column: string, effects: table<any, string> }
---@return number
function category.plain_effect(p, r, term)
  local name = term.effects[r[term.column]]
  if name == nil then category.fail_unseen(term.text) end
  return p[name] or 0
end

--- The same, but a trace knows it, and tries `gathered_effect` first.
---@param p table
---@param r table
---@param term table
---@return number
function category.effect(p, r, term) return (category.plain_effect(p, r, term)) end

local function gathered_effect(study, p, term)
  if not study.run.blocks then return nil end
  local use = { label = term.text, column = term.column, is_category = true, levels = {}, positions = {} }
  for level, name in pairs(term.effects) do
    local position = study.layout.positions[name]
    if not rawequal(p[name], study.unknowns[position]) or not position and use.base then return nil end
    if position then use.levels[#use.levels + 1], use.positions[level] = level, position else use.base = level end
  end
  if not use.levels[1] then return nil end
  table.sort(use.levels, function(a, b) return use.positions[a] < use.positions[b] end)
  local leaf, values = study.sample:column(term.column)
  use.stem, use.leaf = term.effects[use.levels[1]], leaf
  local known = study.sample:level_use(use.stem, leaf)
  return known and known.value or values and gathered.value(study, use, values)
end

--- The traced effect, or nil unless the study gathers, and `p` has its own parameters for all levels but a base.
---@param study Study
---@param p table
---@param term table
---@return userdata?
function category.gathered_effect(study, p, term)
  local value = gathered_effect(study, p, term)
  if value or #study.unknowns <= category.most_with_dummies then return value end
  errors.fail("with '%s' the fit has %d parameters, and more than %d must be solved in blocks. This one cannot be, "
    .. "since %s", term.text, #study.unknowns, category.most_with_dummies,
    study.run.obstacle or "the index is not given the fit's own parameters")
end

return category
