--- On evenly spaced rows, a wave that turns by more than pi between neighbours has a slower alias. Where times are
--- rounded, or far from zero, the two fit only nearly alike, and chance often favours the faster.
local copy = require "mayer.base.copy"
local lists = require "mayer.base.lists"
local operations = require "mayer.native.operations"
local projection = require "mayer.native.projection"

local turn = 2 * math.pi

-- A faster wave must gain this much in chi-square. It is the best of many aliases, so the usual 4 would not do.
local significant_gain = 10

-- In radians: how far angles may lie from a lattice, in root mean square.
local most_jitter = 0.5

-- The spacing of the lattice that the angles lie on, which may have repeats and holes; nil if there is none over pi.
local function lattice_spacing(angles)
  if #angles < 3 or not (angles:max() - angles:min() < math.huge) then return nil end -- luacheck: ignore 581
  local sorted = angles:take(angles:order())
  local steps = sorted:slice(2, #sorted) - sorted:slice(1, #sorted - 1)
  local long = steps:take(operations.above(steps, 2):which())
  if #long == 0 then return nil end
  local single = long:take(operations.above(1.5 * long:min(), long):which())
  local counts = operations.floor(steps / single:mean() + 0.5)
  local spacing = steps:sum() / counts:sum()
  local jitter = math.sqrt(((steps - counts * spacing) ^ 2):mean())
  return spacing > math.pi and jitter < most_jitter and spacing or nil
end

-- Points at which the angle may be `ratio` times what it is at x, up to a constant.
local function scaled_points(objective, angle, x, ratio)
  local points, none = {}, {}
  for i = 1, #x do none[i] = 0 end
  for _, i in ipairs(angle.parameters) do
    for _, factor in ipairs{ ratio, 1 / ratio } do
      points[#points + 1] = lists.copy(x)
      points[#points][i] = x[i] * factor
    end
  end
  -- Least squares on the angle itself then sets the phase, so that each row's angle changes by whole turns.
  local study, angles = objective.criterion.study, objective:rows_of(angle.traced, x)
  local shift, target = (angles[1] * (1 - ratio) + math.pi) % turn - math.pi, study.graph:leaf("column", "\0angle")
  local problem = study:without_weights():least_squares{ angle.traced - target }:problem(x)
  problem.bindings, problem.rows, problem.n = copy(objective.problem.bindings), #angles, #angles
  problem.bindings[target] = ratio * angles + shift
  return lists.extend(projection.descend(problem, none, points, 50), points)
end

local function slow_down(objective, found, angle)
  local spacing = lattice_spacing(objective.criterion.study:evaluate({ angle.traced }, found.x)[1])
  local ratio = spacing and ((spacing + math.pi) % turn - math.pi) / spacing
  if not ratio or ratio == 0 then return found end
  local fast = objective:rows_of(angle.traced, found.x):sd()
  local function is_slow(x)
    return math.abs(objective:rows_of(angle.traced, x):sd() / (ratio * fast)) < (1 + 1 / math.abs(ratio)) / 2
  end
  local points = {}
  for _, x in ipairs(scaled_points(objective, angle, found.x, ratio)) do
    if is_slow(x) then points[#points + 1] = x end
  end
  for _, candidate in ipairs(objective:descend(points, 30)) do
    if is_slow(candidate.x) then
      local slow = objective:minimize(candidate.x)
      local is_alike = slow.status ~= "infeasible" and objective:lr_distance(slow.value, found.value) < significant_gain
      return is_alike and is_slow(slow.x) and slow or found
    end
  end
  return found
end

--- The solution with each wave replaced by its slowest alias, where the data cannot tell the two apart.
---@param objective SubsampledObjective
---@param found Solution
---@return Solution
return function(objective, found)
  if not objective.problem.plans then return found end
  for _, angle in ipairs(objective.angles) do
    if angle.varies then found = slow_down(objective, found, angle) end
  end
  return found
end
