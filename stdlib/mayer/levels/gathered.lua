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
  for k, level in ipairs(levels) do
    positions[k] = use.positions[level] or level == use.base and use.base_position or 0 / 0
  end
  return columns.new(positions):take(numbers)
end

--- Records the use in the study's sample, and gives its traced value.
---@param study Study
---@param use LevelUse
---@param values userdata the column's, in all rows of the data
---@return userdata
function gathered.value(study, use, values)
  local uses, bases = study.sample.level_uses or {}, 1
  if study.run.shape then unsuited.raise("its terms are not all in its model") end
  for _, other in ipairs(uses) do bases = bases + (other.base and 1 or 0) end
  use.gathered, use.base_position = study.graph:gathered(#uses + 1), use.base and -bases
  use.value = use.gathered
  study.sample:use_levels(use, gathered.positions(use, values))
  return use.value
end

return gathered
