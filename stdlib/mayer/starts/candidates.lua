--- Candidates for the lowest minimum on all rows. A few scattered rows show most, but they miss a narrow peak or a
--- fast wave. So a large sample is searched again where it fits worst, and in a stretch of neighbouring rows.
local random_search = require "mayer.starts.random_search"
local lists = require "mayer.base.lists"
local new_objective = require "mayer.starts.subsampled_objective"
local operations = require "mayer.native.operations"
local canonical = require "mayer.starts.canonical"

local rows_to_compare, stretch = 5000, 250

local function points_of(candidates, points, most)
  for k = 1, math.min(#candidates, most or #candidates) do points[#points + 1] = candidates[k].x end
  return points
end

-- As many of the rows with the largest errors at x as of others.
local function where_worst(objective, x)
  local rows, size = objective:scattered(objective.problem.rows // 2), 0
  for _, e in ipairs(objective.residuals) do size = size - operations.abs(e) end
  local order = objective.criterion.study:evaluate({ size }, x)[1]:order()
  for k = 1, #rows do rows[#rows + 1] = order[k] end
  return objective:problem_on(rows)
end

-- A search in the middle of the range of the angle, and descents on ever more rows around that.
local function follow_wave(objective, angle, x)
  local order = objective.criterion.study:evaluate({ angle.traced }, x)[1]:order()
  local function middle(count)
    local rows, places = {}, objective:scattered(math.min(count, 4 * stretch))
    for k, place in ipairs(places) do rows[k] = order[(#order - count) // 2 + (place - 1) * count // #order + 1] end
    return objective:problem_on(rows)
  end
  objective:use(middle(stretch))
  local candidates, count = random_search(objective, {}), stretch
  while count < #order do
    count = math.min(2 * count, #order)
    candidates = objective:descend(points_of(candidates, {}, 4), 30, middle(count))
  end
  return candidates
end

-- The linear parameters can be solved for only without the restrictions, so that search goes first.
local function unrestricted_points(objective, origins)
  local within = objective.constraints
  local bounds = { lower = within.lower, upper = within.upper }
  local free = new_objective(objective.criterion, objective.full_problem.start, bounds)
  local candidates = free.squares and random_search(free, origins) or {}
  local points = lists.copy(origins)
  points[#points + 1] = candidates[1] and canonical.point(free, candidates[1].x)
  return points_of(candidates, points)
end

local function refine(objective, pool)
  local scattered, wide = objective.problem, objective:thinned(rows_to_compare)
  local points = points_of(pool, {})
  if objective.criterion.study.sample:is_tied() then return objective:descend(points, 40, wide) end
  if objective.angles[1] and objective.angles[1].varies then
    points_of(follow_wave(objective, objective.angles[1], pool[1].x), points)
    objective:use(scattered)
  end
  local candidates = objective:descend(points, 40, wide)
  if candidates[1] and objective.residuals[1] and objective.searched[1] and not objective.criterion.is_moments then
    objective:use(where_worst(objective, candidates[1].x))
    points = points_of(random_search(objective, { candidates[1].x }), {}, 4)
    candidates = objective:descend(points_of(candidates, points, 6), 40, wide)
  end
  objective:use(scattered)
  return candidates
end

-- The best candidate's parameters of each category are searched again on its rows. The other rows stay as they are.
local function search_categories(objective, best)
  for _, category in ipairs(objective.categories) do
    local found = random_search(objective:within(category, best.x), { best.x })[1]
    best.x = found and found.x or best.x
  end
end

--- The best candidates, the lowest first.
---@param objective SubsampledObjective
---@param origins number[][] points to search around
---@param count integer? the number of points to draw
---@return Candidate[]
return function(objective, origins, count)
  if objective.constraints.restriction then origins = unrestricted_points(objective, origins) end
  local pool = random_search(objective, origins, count)
  if pool[1] and objective.problem ~= objective.full_problem then pool = refine(objective, pool) end
  local is_sum_over_rows = not (objective.criterion.is_moments or objective.constraints.restriction)
  if pool[1] and is_sum_over_rows then search_categories(objective, pool[1]) end
  return pool
end
