--- Among minima that fit alike, the one that a person would write down: the slowest waves, the smallest phases, the
--- fewest negative parameters, and like terms in rising order. A change is kept only if it leaves the value as it is.
local columns = require "mayer.native.column"
local lists = require "mayer.base.lists"
local plans = require "mayer.native.plan"
local projection = require "mayer.native.projection"

local turn = 2 * math.pi

local function equivalent(terrain, spot, x)
  local other = terrain:descend({ x }, 0)[1]
  return other and terrain:ties(spot.value, other.value, 1e-8) and other or nil
end

local function rows_of(terrain, traced, x)
  local study, problem = terrain.criterion.study, terrain.problem
  return plans.rows(study.sample:rows_plan({ traced }, study.unknowns), problem.bindings, problem.rows, x)[1]
end

-- On evenly spaced rows, a wave that turns by more than pi between neighbours has a slower alias. These are the
-- first rows in the order of the angle, and that alias's angles in them.
local function slower_angles(terrain, angle, x)
  local angles = terrain.criterion.study:evaluate({ angle.traced }, x)[1]
  local order, slower, lost = angles:order(), {}, 0
  local rows = order:slice(1, math.min(#order, 400)):list()
  for k, row in ipairs(rows) do
    if k > 1 then lost = lost + turn * math.floor((angles[row] - angles[rows[k - 1]]) / turn + 0.5) end
    slower[k] = angles[row] - lost
  end
  if lost == 0 or lost ~= lost then return nil end
  -- Without a phase to absorb whole turns, the angle must shrink in proportion.
  local ratio = (slower[#rows] - slower[1]) / (angles[rows[#rows]] - slower[1])
  return rows, columns.new(slower) + turn * math.floor(slower[1] * (ratio - 1) / turn + 0.5), ratio
end

local function slow_down(terrain, spot, angle)
  local rows, slower, ratio = slower_angles(terrain, angle, spot.x)
  if not rows then return spot end
  local study, stretch = terrain.criterion.study, terrain:problem_on(rows)
  local target = study.graph:leaf("column", "\0angle")
  local problem = study:without_weights():least_squares{ angle.traced - target }:problem(spot.x)
  problem.bindings, problem.rows, problem.n, stretch.bindings[target] = stretch.bindings, #rows, #rows, slower
  local none, points = {}, {}
  for i = 1, #spot.x do none[i] = 0 end
  for _, i in ipairs(angle.parameters) do
    for _, factor in ipairs{ ratio, 1 / ratio } do
      points[#points + 1] = lists.copy(spot.x)
      points[#points][i] = spot.x[i] * factor
    end
  end
  local reached, misfits = projection.descend(problem, none, points, 50)
  for k, x in ipairs(reached) do
    local other = misfits[k] < 1e-12 and equivalent(terrain, spot, x)
    if other then return other end
  end
  return spot
end

-- The parameters that shift an angle equally in all rows, with the change in each that makes half a turn.
local function phases_of(terrain, angle, x)
  local phases, slopes = {}, terrain.criterion.study:gradient(angle.traced)
  for _, i in ipairs(angle.parameters) do
    local slope = rows_of(terrain, slopes[i], x)
    if slope:min() == slope:max() and slope[1] ~= 0 then phases[i] = math.pi / slope[1] end
  end
  return phases
end

local function negatives(terrain, x, phases)
  local count = 0
  for i, value in ipairs(x) do count = count + (value < 0 and not phases[i] and 2 - terrain.linear[i] * 1.5 or 0) end
  return count
end

-- Each change of one or two signs, or of all, and each half turn of a phase.
local function variants(terrain, x, phases)
  local list, searched = {}, terrain.searched
  local function add(flipped)
    local y = lists.copy(x)
    for _, i in ipairs(flipped) do y[i] = -x[i] end
    list[#list + 1] = y
    for i = 1, #x do
      if phases[i] then list[#list + 1] = lists.copy(y) end
      if phases[i] then list[#list][i] = y[i] + phases[i] end
    end
  end
  add{}
  add(searched)
  for k, i in ipairs(searched) do
    add{ i }
    for l = k + 1, #searched <= 12 and #searched or 0 do add{ i, searched[l] } end
  end
  return list
end

local function fewer_negatives(terrain, spot, phases)
  local best = spot
  for _, other in ipairs(terrain:descend(variants(terrain, spot.x, phases), 0)) do
    local is_tidier = negatives(terrain, other.x, phases) < negatives(terrain, best.x, phases)
    if is_tidier and terrain:ties(spot.value, other.value, 1e-8) then best = other end
  end
  return best == spot and spot or fewer_negatives(terrain, best, phases)
end

-- A phase in radians goes near zero. One in the data's units, as in (x - x0) / period, goes near the first row.
local function unwind(terrain, spot, angle)
  local phases = phases_of(terrain, angle, spot.x)
  for _, i in ipairs(angle.parameters) do
    local x, half = lists.copy(spot.x), phases[i]
    if half then
      local excess = math.abs(half) ~= math.pi and rows_of(terrain, angle.traced, x)[1] / turn or x[i] / (2 * half)
      x[i] = x[i] - 2 * half * math.floor(excess + 0.5)
      spot = x[i] ~= spot.x[i] and equivalent(terrain, spot, x) or spot
    end
  end
  return spot
end

-- The point with the values of two groups exchanged, if that lowers the first of their parameters.
local function exchanged(x, a, b)
  if #a ~= #b or a[1] >= b[1] or x[a[1]] <= x[b[1]] then return nil end
  local y, seen = lists.copy(x), {}
  for k, i in ipairs(a) do y[i], y[b[k]], seen[i] = x[b[k]], x[i], true end
  for _, i in ipairs(b) do
    if seen[i] then return nil end
  end
  return y
end

local function in_order(terrain, spot)
  local points = {}
  for _, a in ipairs(#terrain.groups <= 60 and terrain.groups or {}) do
    for _, b in ipairs(terrain.groups) do points[#points + 1] = exchanged(spot.x, a, b) end
  end
  for _, other in ipairs(terrain:descend(points, 0)) do
    if terrain:ties(spot.value, other.value, 1e-8) then return in_order(terrain, other) end
  end
  return spot
end

--- The tidiest point that is known to fit as `x` does; `x` itself if there is none tidier.
---@param terrain Terrain
---@param x number[]
---@return number[]
return function(terrain, x)
  local first, angles, phases = terrain:descend({ x }, 0)[1], terrain.problem.plans and terrain.angles or {}, {}
  if not first or terrain.constraints.restriction or #terrain.searched > 40 then return x end
  local spot = first
  for _, angle in ipairs(angles) do spot = angle.varies and slow_down(terrain, spot, angle) or spot end
  for _, angle in ipairs(angles) do
    for i, half in pairs(phases_of(terrain, angle, spot.x)) do phases[i] = half end
  end
  spot = fewer_negatives(terrain, spot, phases)
  for _, angle in ipairs(angles) do spot = unwind(terrain, spot, angle) end
  spot = in_order(terrain, spot)
  return spot == first and x or spot.x
end
