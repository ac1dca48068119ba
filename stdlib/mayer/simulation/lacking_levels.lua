--- The levels that a resample may lack, and with them their parameters.
local lists = require "mayer.base.lists"

local lacking_levels = {}

local tolerable_lack, most_kept = 0.1, 1000

-- How many of a column's levels a resample lacks, on average.
local function expected_lack(values, units)
  local numbers, levels = values:groups()
  local spans, seen, sum, unit_of = {}, {}, 0, units.numbers and units.numbers:list()
  for row, level in ipairs(numbers:list()) do
    local cell = (unit_of and unit_of[row] or row) * #levels + level
    if not seen[cell] then seen[cell], spans[level] = true, (spans[level] or 0) + 1 end
  end
  for _, span in ipairs(spans) do sum = sum + (1 - span / units.count) ^ units.count end
  return sum
end

--- The names of the parameters that nearly every resample has, and a note if that leaves some out.
---@param state FitState
---@param units Blocks
---@return string[]
---@return string?
function lacking_levels.lasting(state, units)
  local sample, names, left_out, lasting, term = state.study.sample, state.study.layout.names, {}, {}, nil
  for _, use in ipairs(sample.level_uses or {}) do
    if #use.levels > most_kept or expected_lack(sample.bindings[use.leaf], units) > tolerable_lack then
      term = use.label
      for _, position in pairs(use.positions) do left_out[position] = true end
    end
  end
  for i, name in ipairs(names) do lasting[#lasting + 1] = not left_out[i] and name or nil end
  if not (term and lasting[1]) then return lists.copy(names) end
  return lasting, ("The parameters of %s are left out, since they are too many, or resamples lack some."):format(term)
end

--- The estimates of a resample's fit that go by these names, with NaN for any that it lacks.
---@param made FitState
---@param names string[]
---@return number[]
function lacking_levels.estimates(made, names)
  local x, positions = {}, made.study.layout.positions
  for i, name in ipairs(names) do x[i] = made.x[positions[name]] or 0 / 0 end
  return x
end

return lacking_levels
