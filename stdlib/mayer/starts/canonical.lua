--- Among minima that give one curve, the one that a person would write down: the smallest phases, the fewest negative
--- parameters, like terms in rising order, and a top that is above its bottom. A change is kept only if it leaves the
--- value as it is.
local lists = require "mayer.base.lists"

local canonical = {}

local turn = 2 * math.pi

local function equivalent(objective, candidate, x)
  local other = objective:descend({ x }, 0)[1]
  return other and objective:is_level(candidate.value, other.value, 1e-8) and other or nil
end

-- The parameters that shift an angle equally in all rows, with the change in each that makes half a turn.
local function phases_of(objective, angle, x)
  local phases, slopes = {}, objective.criterion.study:gradient(angle.traced)
  for _, i in ipairs(angle.parameters) do
    local slope = objective:rows_of(slopes[i], x)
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
    if has_fewer and objective:is_level(candidate.value, other.value, 1e-8) then best = other end
  end
  return best == candidate and candidate or fewer_negatives(objective, best, phases)
end

-- A phase in radians goes near zero. One in the data's units, as in (x - x0) / period, goes near the first row.
local function unwind(objective, candidate, angle)
  local phases = phases_of(objective, angle, candidate.x)
  for _, i in ipairs(angle.parameters) do
    local x, half = lists.copy(candidate.x), phases[i]
    if half then
      local excess = math.abs(half) ~= math.pi and objective:rows_of(angle.traced, x)[1] / turn or x[i] / (2 * half)
      x[i] = x[i] - 2 * half * math.floor(excess + 0.5)
      candidate = x[i] ~= candidate.x[i] and equivalent(objective, candidate, x) or candidate
    end
  end
  return candidate
end

-- The point with the values of two groups exchanged; nil unless they are of one size and apart.
local function exchanged(x, a, b)
  if #a ~= #b or a[1] >= b[1] then return nil end
  local y, seen = lists.copy(x), {}
  for k, i in ipairs(a) do y[i], y[b[k]], seen[i] = x[b[k]], x[i], true end
  for _, i in ipairs(b) do
    if seen[i] then return nil end
  end
  return y
end

-- Each exchange of two groups, or with `only_to_sort` each that lowers the first of their parameters.
local function exchanges(objective, x, only_to_sort)
  local points = {}
  if #objective.groups > 60 then return points end
  for _, a in ipairs(objective.groups) do
    for _, b in ipairs(objective.groups) do
      if not only_to_sort or x[a[1]] > x[b[1]] then points[#points + 1] = exchanged(x, a, b) end
    end
  end
  return points
end

local function in_order(objective, candidate)
  for _, other in ipairs(objective:descend(exchanges(objective, candidate.x, true), 0)) do
    if objective:is_level(candidate.value, other.value, 1e-8) then return in_order(objective, other) end
  end
  return candidate
end

local function has_symmetries(objective) return not objective.constraints.restriction and #objective.searched <= 40 end

--- The points that give the same curve as x, and that a change of signs or an exchange of terms leads to.
---@param objective SubsampledObjective
---@param x number[]
---@return number[][]
function canonical.twins(objective, x)
  local own, twins = has_symmetries(objective) and objective:descend({ x }, 0)[1], {}
  if not own then return twins end
  for _, other in ipairs(objective:descend(lists.extend(variants(objective, x, {}), exchanges(objective, x)), 0)) do
    if objective:ties(own.value, other.value, 1e-8) then twins[#twins + 1] = other.x end
  end
  return twins
end

-- Words by which names say which of two parameters is the larger.
local opposites = { top = "bottom", upper = "lower", max = "min", high = "low", hi = "lo", fast = "slow" }

-- The pairs of positions of names such as Top and Bottom, or k_fast and k_slow.
local function ranked_pairs(names)
  local position_of, found = {}, {}
  for i, name in ipairs(names) do position_of[name:lower()] = i end
  for i, name in ipairs(names) do
    for large, small in pairs(opposites) do
      local other = position_of[(name:lower():gsub(large, small))]
      if other and other ~= i then found[#found + 1] = { i, other } end
    end
  end
  return found
end

local function true_to_names(objective, x)
  local ranked = ranked_pairs(objective.criterion.study.layout.names)
  local function misfits(y)
    local count = 0
    for _, pair in ipairs(ranked) do count = count + (y[pair[1]] < y[pair[2]] and 1 or 0) end
    return count
  end
  if misfits(x) == 0 then return x end
  local best = x
  for _, twin in ipairs(canonical.twins(objective, x)) do
    local gain = misfits(best) - misfits(twin)
    if gain > 0 or gain == 0 and negatives(objective, twin, {}) < negatives(objective, best, {}) then best = twin end
  end
  return best
end

--- The canonical one of the points that are known to fit as `x` does, which may be `x` itself.
---@param objective SubsampledObjective
---@param x number[]
---@return number[]
function canonical.point(objective, x)
  local first, phases = objective:descend({ x }, 0)[1], {}
  if not first or not has_symmetries(objective) then return x end
  local angles = objective.problem.plans and objective.angles or {}
  for _, angle in ipairs(angles) do
    for i, half in pairs(phases_of(objective, angle, first.x)) do phases[i] = half end
  end
  local candidate = fewer_negatives(objective, first, phases)
  for _, angle in ipairs(angles) do candidate = unwind(objective, candidate, angle) end
  candidate = in_order(objective, candidate)
  return true_to_names(objective, candidate == first and x or candidate.x)
end

return canonical
