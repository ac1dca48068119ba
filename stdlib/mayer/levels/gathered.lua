--- A term's parameters as one leaf, which takes each row's from the list of all, whatever their number.
local columns = require "mayer.native.column"
local terms = require "mayer.levels.terms"
local unsuited = require "mayer.levels.unsuited"

local gathered = {}

--- The position of each row's parameter. It is missing where the row's level has none.
---@param use LevelUse
---@param values userdata a column of levels
---@return userdata
function gathered.positions(use, values)
  local positions, numbers, levels = {}, terms.numbered(values)
  local are_numbers = true
  for k, level in ipairs(levels) do
    positions[k] = use.positions[level] or level == use.base and use.base_position or 0 / 0
    are_numbers = are_numbers and positions[k] == k
  end
  return are_numbers and numbers or columns.new(positions):take(numbers)
end

local most_beside_units = 50

local function is_same_within_units(sample, values)
  local ids = sample.panel.ids
  if rawequal(ids, values) then return true end
  local units, distinct = ids:groups()
  return values:count() == #values and #select(2, (values:groups() * #distinct + units):groups()) == #distinct
end

--- Records the use in the study's sample, and gives its traced value. Where rows are tied, a level must be a whole
--- unit's; the result is nil for a few levels that are not, which are left to dummies.
---@param study Study
---@param use LevelUse
---@param values userdata the column's, in all rows of the data
---@return userdata?
function gathered.value(study, use, values)
  local uses, bases, by_unit = study.sample.level_uses or {}, 1, study.run.blocks.by_unit
  if by_unit and not is_same_within_units(study.sample, values) then
    return #use.levels > most_beside_units and unsuited.raise(unsuited.tied) or nil
  end
  if study.run.shape then unsuited.raise("its terms are not all in its model") end
  for _, other in ipairs(uses) do bases = bases + (other.base and 1 or 0) end
  use.gathered, use.base_position = study.graph:gathered(#uses + 1, by_unit), use.base and -bases
  use.value = use.gathered
  study.sample:use_levels(use, gathered.positions(use, values))
  return use.value
end

return gathered
