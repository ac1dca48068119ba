--- A search over scales in which the objective is even, as a marginal likelihood is in those of its random effects. Its
--- slope at 0 is 0 whether or not that is a minimum, so a bound there would hold the search fast. It therefore has
--- none. A scale that it leaves negative is turned round, and one that the data cannot tell from 0 is put there.
local constraints = require "mayer.model.constraints"
local lists = require "mayer.base.lists"

-- The scales that may reach 0 and may leave it.
local function loose_scales(criterion, within)
  local loose = {}
  for _, i in ipairs(criterion.scales) do
    if within.lower and within.lower[i] == 0 and not constraints.fixes(within, i) then loose[#loose + 1] = i end
  end
  return loose
end

local function is_restricted(study, within, i)
  return within.restriction and study.graph:reads(within.restriction.values, { study.unknowns[i] })
end

local function is_nil(found, i, start)
  local x, curvature = found.x[i], found.curvature and found.curvature:get(i, i) or math.huge
  return math.abs(x) <= 1e-12 * math.abs(start) or x ^ 2 * math.abs(curvature) * found.criterion.study:count() < 1e-8
    and math.abs(x) < 1e-3 * math.abs(start)
end

--- Minimises a criterion that has `scales`.
---@param criterion Criterion
---@param start number[]
---@param within Constraints
---@param run fun(start: number[], within: Constraints): Solution
---@return Solution
return function(criterion, start, within, run)
  local study, loose, open = criterion.study, loose_scales(criterion, within), constraints.holding(within, #start)
  if not loose[1] then return run(start, within) end
  start = lists.copy(start)
  for _, i in ipairs(loose) do
    open.lower[i], start[i] = -open.upper[i], start[i] == 0 and study.start[i] / 10 or start[i]
  end
  local found = run(start, open)
  if found.status == "undefined" or found.status == "infeasible" then return found end
  found.criterion = criterion
  local x, has_moved = lists.copy(found.x), false
  for _, i in ipairs(loose) do
    x[i] = is_nil(found, i, study.start[i]) and 0.0 or math.abs(x[i])
    -- A restriction that holds a scale at 0 needs no help from the bound.
    if x[i] ~= 0 or not is_restricted(study, within, i) then open.lower[i] = 0 end
    has_moved = has_moved or x[i] ~= found.x[i] or x[i] == open.lower[i]
  end
  if not has_moved then return found end
  local folded = run(x, open)
  folded.iterations = folded.iterations + found.iterations
  return folded
end
