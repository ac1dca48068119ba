--- A category's effect in a linear index: as a function of one row, and as a gathered term where a fit allows that.
local copy = require "mayer.base.copy"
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

--- The value of an index. A trace knows this function, and so that its model is built on one.
---@param sum number
---@return number
function category.index(sum) return sum end

--- Records that a run has the term, and gives it without the levels that the run has found to have no rows.
---@param study Study
---@param term table
---@return table
function category.as_fitted(study, term)
  local run = study.run
  run.categories = run.categories or {}
  run.categories[#run.categories + 1] = term
  if not run.absent_levels then return term end
  local fitted = copy(term)
  fitted.effects = {}
  for level, name in pairs(term.effects) do
    if run.absent_levels[name] then fitted.lacks_levels = true else fitted.effects[level] = name end
  end
  return fitted
end

--- The names of the effects of a term's levels that occur only in rows that the fit has dropped. If its base is among
--- them, the name of the first effect left comes second. A level whose parameter is restricted stays.
---@param study Study
---@param term table
---@param restricted table<userdata, true> parameters' leaves
---@return string[]
---@return string?
function category.dropped_levels(study, term, restricted)
  local leaf, values = study.sample:column(term.column)
  if not leaf then return {} end
  local positions, in_use = study.layout.positions, select(2, study.sample.bindings[leaf]:groups())
  local is_used, dropped, keeps_base, lost_base = {}, {}, false, false
  for _, level in ipairs(in_use) do
    local position = positions[term.effects[level]]
    is_used[level], keeps_base = true, keeps_base or not position or restricted[study.unknowns[position]]
  end
  for _, level in ipairs(select(2, values:groups())) do
    local name = not is_used[level] and term.effects[level]
    local is_new = name and not (study.run.absent_levels or {})[name]
    if is_new and not positions[name] and not keeps_base then dropped[#dropped + 1], lost_base = name, true end
    if is_new and positions[name] and not restricted[study.unknowns[positions[name]]] then
      dropped[#dropped + 1] = name
    end
  end
  return dropped, lost_base and term.effects[in_use[1]] or nil
end

local function use_of(study, p, term)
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
  return values and use, values
end

-- A term that lacks levels is recorded even as dummies, so that new rows are checked against those it has.
local function gathered_effect(study, p, term)
  if not (study.run.blocks or term.lacks_levels) then return nil end
  local use, values = use_of(study, p, term)
  if not use then return nil end
  local known = study.sample:level_use(use.stem, use.leaf)
  if known then return known.value end
  local value = study.run.blocks and gathered.value(study, use, values)
  if term.lacks_levels and not value then study.sample:use_levels(use) end
  return value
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
