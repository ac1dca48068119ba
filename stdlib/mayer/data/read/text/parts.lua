--- Joins what the readers of a file's parts have found, so that each says what one reader of it all would.
--- `pool(value)` gives the list of every part's value.
local column = require "mayer.native.column"

local parts = {}

--- Gives a text field the levels of all parts, in the order of the file, and codes its values by them.
---@param field table with `values`, `levels` and `offsets`
---@param pool fun(value: any): any[]
function parts.join_levels(field, pool)
  local levels, offsets, positions = {}, {}, {}
  for _, part in ipairs(pool{ levels = field.levels, offsets = field.offsets:list() }) do
    for i, level in ipairs(part.levels) do
      if not positions[level] then
        levels[#levels + 1], offsets[#levels + 1], positions[level] = level, part.offsets[i], #levels + 1
      end
    end
  end
  local own = field.values:levels()
  for code, level in ipairs(own) do own[code] = positions[level] end
  field.values = column.relabel(column.new(own):take(column.relabel(field.values)), levels)
  field.levels, field.offsets = levels, offsets
end

--- The reader's findings, with the tallies of all parts.
---@param found table
---@param pool fun(value: any): any[]
---@return table
function parts.join_findings(found, pool)
  local joined = { rows = found.rows }
  for _, part in ipairs(pool(found)) do
    joined.repaired = joined.repaired or part.repaired
    for _, name in ipairs{ "empty", "comments", "headings", "short_rows" } do
      local earlier, tally = joined[name], part[name]
      if earlier and tally then earlier.count = earlier.count + tally.count end
      joined[name] = earlier or tally
    end
  end
  return joined
end

return parts
