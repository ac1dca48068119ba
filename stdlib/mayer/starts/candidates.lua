--- Candidates for the lowest minimum on all rows. A few scattered rows show most, but they miss a narrow peak or a
--- fast wave. So a large sample is searched again where it fits worst, and in a stretch of neighbouring rows.
local explore = require "mayer.starts.explore"
local lists = require "mayer.base.lists"
local new_terrain = require "mayer.starts.subsample_problem"
local operations = require "mayer.native.operations"
local tidy = require "mayer.starts.canonical"

local rows_to_compare, stretch = 5000, 250

local function points_of(spots, points, most)
  for k = 1, math.min(#spots, most or #spots) do points[#points + 1] = spots[k].x end
  return points
end

-- As many of the rows with the largest errors at x as of others.
local function where_worst(terrain, x)
  local rows, size = terrain:scattered(terrain.problem.rows // 2), 0
  for _, e in ipairs(terrain.errors) do size = size - operations.abs(e) end
  local order = terrain.criterion.study:evaluate({ size }, x)[1]:order()
  for k = 1, #rows do rows[#rows + 1] = order[k] end
  return terrain:problem_on(rows)
end

-- A search in the middle of the range of the angle, and descents on ever more rows around that.
local function follow_wave(terrain, angle, x)
  local order = terrain.criterion.study:evaluate({ angle.traced }, x)[1]:order()
  local function middle(count)
    local rows, places = {}, terrain:scattered(math.min(count, 4 * stretch))
    for k, place in ipairs(places) do rows[k] = order[(#order - count) // 2 + (place - 1) * count // #order + 1] end
    return terrain:problem_on(rows)
  end
  terrain:look_at(middle(stretch))
  local spots, count = explore(terrain, {}), stretch
  while count < #order do
    count = math.min(2 * count, #order)
    spots = terrain:descend(points_of(spots, {}, 4), 30, middle(count))
  end
  return spots
end

-- The linear parameters can be solved for only without the restrictions, so that search goes first.
local function without_restrictions(terrain, origins)
  local within = terrain.constraints
  local free = new_terrain(terrain.criterion, terrain.whole.start, { lower = within.lower, upper = within.upper })
  local spots = free.squares and explore(free, origins) or {}
  local points = lists.copy(origins)
  points[#points + 1] = spots[1] and tidy(free, spots[1].x)
  return points_of(spots, points)
end

local function look_closer(terrain, pool)
  local scattered, wide = terrain.problem, terrain:thinned(rows_to_compare)
  local points = points_of(pool, {})
  if terrain.angles[1] and terrain.angles[1].varies then
    points_of(follow_wave(terrain, terrain.angles[1], pool[1].x), points)
    terrain:look_at(scattered)
  end
  local spots = terrain:descend(points, 40, wide)
  if spots[1] and terrain.errors[1] and terrain.searched[1] and not terrain.criterion.is_moments then
    terrain:look_at(where_worst(terrain, spots[1].x))
    points = points_of(explore(terrain, { spots[1].x }), {}, 4)
    spots = terrain:descend(points_of(spots, points, 6), 40, wide)
  end
  terrain:look_at(scattered)
  return spots
end

--- The best spots, the lowest first.
---@param terrain Terrain
---@param origins number[][] points to search around
---@param count integer? the number of points to draw
---@return Spot[]
return function(terrain, origins, count)
  local pool = explore(terrain, terrain.constraints.restriction and without_restrictions(terrain, origins) or origins,
    count)
  return pool[1] and terrain.problem ~= terrain.whole and look_closer(terrain, pool) or pool
end
