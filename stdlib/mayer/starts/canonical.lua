--- Among minima that fit alike, the one that a person would write down: the slowest waves, the smallest phases, the
--- fewest negative parameters, and like terms in rising order. A change is kept only if it leaves the value as it is.
local columns = require "mayer.native.column"
local lists = require "mayer.base.lists"
local plans = require "mayer.native.plan"
local projection = require "mayer.native.projection"

local turn = 2 * math.pi

local function equivalent(objective, candidate, x)
  local other = objective:descend({ x }, 0)[1]
  return other and objective:ties(candidate.value, other.value, 1e-8) and other or nil
end

local function rows_of(objective, traced, x)
  local study, problem = objective.criterion.study, objective.problem
  return plans.rows(study.sample:rows_plan({ traced }, study.unknowns), problem.bindings, problem.rows, x)[1]
end

-- On evenly spaced rows, a wave that turns by more than pi between neighbours has a slower alias. These are the
-- first rows in the order of the angle, and that alias's angles in them.
local function slower_angles(objective, angle, x)
  local angles = objective.criterion.study:evaluate({ angle.traced }, x)[1]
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

local function slow_down(objective, candidate, angle)
  local rows, slower, ratio = slower_angles(objective, angle, candidate.x)
  if not rows then return candidate end
  local study, stretch = objective.criterion.study, objective:problem_on(rows)
  local target = study.graph:leaf("column", "\0angle")
  local problem = study:without_weights():least_squares{ angle.traced - target }:problem(candidate.x)
  problem.bindings, problem.rows, problem.n, stretch.bindings[target] = stretch.bindings, #rows, #rows, slower
  local none, points = {}, {}
  for i = 1, #candidate.x do none[i] = 0 end
  for _, i in ipairs(angle.parameters) do
    for _, factor in ipairs{ ratio, 1 / ratio } do
      points[#points + 1] = lists.copy(candidate.x)
      points[#points][i] = candidate.x[i] * factor
    end
  end
  local reached, misfits = projection.descend(problem, none, points, 50)
  for k, x in ipairs(reached) do
    local other = misfits[k] < 1e-12 and equivalent(objective, candidate, x)
    if other then return other end
  end
  return candidate
end

-- The parameters that shift an angle equally in all rows, with the change in each that makes half a turn.
local function phases_of(objective, angle, x)
  local phases, slopes = {}, objective.criterion.study:gradient(angle.traced)
  for _, i in ipairs(angle.parameters) do
    local slope = rows_of(objective, slopes[i], x)
    if slope:min() == slope:max() and slope[1] ~= 0 then phases[i] = math.pi / slope[1] end
  end
  return phases
end

local function negatives(objective, x, phases)
  local count = 0
  for i, value in ipairs(x) do count = count + (value < 0 and not phases[i] and 2 - objective.linear[i] * 1.5 or 0) end
  return count
end

-- Each change of one or two signs, or of all, and each half turn of a phase.
local function variants(objective, x, phases)
  local list, searched = {}, objective.searched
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

local function fewer_negatives(objective, candidate, phases)
  local best = candidate
  for _, other in ipairs(objective:descend(variants(objective, candidate.x, phases), 0)) do
    local has_fewer = negatives(objective, other.x, phases) < negatives(objective, best.x, phases)
    if has_fewer and objective:ties(candidate.value, other.value, 1e-8) then best = other end
  end
  return best == candidate and candidate or fewer_negatives(objective, best, phases)
end

-- A phase in radians goes near zero. One in the data's units, as in (x - x0) / period, goes near the first row.
local function unwind(objective, candidate, angle)
  local phases = phases_of(objective, angle, candidate.x)
  for _, i in ipairs(angle.parameters) do
    local x, half = lists.copy(candidate.x), phases[i]
    if half then
      local excess = math.abs(half) ~= math.pi and rows_of(objective, angle.traced, x)[1] / turn or x[i] / (2 * half)
      x[i] = x[i] - 2 * half * math.floor(excess + 0.5)
      candidate = x[i] ~= candidate.x[i] and equivalent(objective, candidate, x) or candidate
    end
  end
  return candidate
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

local function in_order(objective, candidate)
  local points = {}
  for _, a in ipairs(#objective.groups <= 60 and objective.groups or {}) do
    for _, b in ipairs(objective.groups) do points[#points + 1] = exchanged(candidate.x, a, b) end
  end
  for _, other in ipairs(objective:descend(points, 0)) do
    if objective:ties(candidate.value, other.value, 1e-8) then return in_order(objective, other) end
  end
  return candidate
end

--- The canonical one of the points that are known to fit as `x` does, which may be `x` itself.
---@param objective SubsampledObjective
---@param x number[]
---@return number[]
return function(objective, x)
  local first, angles, phases = objective:descend({ x }, 0)[1], objective.problem.plans and objective.angles or {}, {}
  if not first or objective.constraints.restriction or #objective.searched > 40 then return x end
  local candidate = first
  for _, angle in ipairs(angles) do candidate = angle.varies and slow_down(objective, candidate, angle) or candidate end
  for _, angle in ipairs(angles) do
    for i, half in pairs(phases_of(objective, angle, candidate.x)) do phases[i] = half end
  end
  candidate = fewer_negatives(objective, candidate, phases)
  for _, angle in ipairs(angles) do candidate = unwind(objective, candidate, angle) end
  candidate = in_order(objective, candidate)
  return candidate == first and x or candidate.x
end
