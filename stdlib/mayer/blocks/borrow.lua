--- New starts for levels that are unsettled or in a poor local minimum, from the estimates of other levels.
local columns = require "mayer.native.column"
local lists = require "mayer.base.lists"

local most_lenders, lenders_to_all = 24, 5

local function lenders_among(count, lost, most)
  local settled, lenders = {}, {}
  for block = 1, count do
    if not lost[block] then settled[#settled + 1] = block end
  end
  local wanted = math.min(#settled, most)
  for i = 1, wanted do lenders[i] = settled[(2 * i - 1) * #settled // (2 * wanted) + 1] end
  return lenders
end

--- The point at which each lost level has the parameters of whichever settled one suits its rows best, if those suit
--- them better than its own; nil where that moves no level. Also gives the set of blocks that have moved.
---@param problem BlockProblem
---@param point BlockPoint
---@param places table<integer, true>? those of the lost levels, and perhaps some of the border. Without them every
--- level is in doubt, and a few lend to all
---@return BlockPoint?
---@return table<integer, true>?
return function(problem, point, places)
  local k, inner, lost, moved = problem.shape.block, problem.shape.inner, {}, {}
  for place = 1, inner do
    local block = (place - 1) // k + 1
    if (not places or places[place]) and not point.restricted[block] then lost[block] = true end
  end
  if not next(lost) then return nil end
  local lenders = lenders_among(inner // k, places and lost or {}, places and most_lenders or lenders_to_all)
  local own, best, least, held = point.z:list(), point.z:list(), point.values:list(), problem.shape:holding()
  for _, lender in ipairs(lenders) do
    local z = lists.copy(own)
    for block in pairs(lost) do
      for slot = 1, k do
        if held[(block - 1) * k + slot] == 0 then z[(block - 1) * k + slot] = own[(lender - 1) * k + slot] end
      end
    end
    local _, values = problem:values_at(problem:clamp(columns.new(z)))
    for block in pairs(lost) do
      local first = (block - 1) * k + 1
      if values[block] < least[block] - point.unit / 100 - point.noise then
        least[block], moved[block] = values[block], true
        table.move(z, first, block * k, first, best)
      end
    end
  end
  local found = next(moved) and problem:point_at(columns.new(best))
  return found and found.is_finite and found or nil, moved
end
