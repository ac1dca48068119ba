--- One parameter's profile: the LR statistic as that parameter moves and the others are fitted again.
local algebra = require "mayer.numeric.linear_algebra"
local lr_statistic = require "mayer.inference.lr_statistic"
local errors = require "mayer.base.errors"
local fit = require "mayer.fit"
local constraints = require "mayer.model.constraints"
local graph = require "mayer.graph"
local lists = require "mayer.base.lists"
local matrix = require "mayer.numeric.matrix"
local operations = require "mayer.native.operations"
local search = require "mayer.search.run"

---@class ProfilePath
---@field state FitState
---@field position integer
---@field sandwich Sandwich
---@field weight number of the LR test's distribution
---@field se number
---@field tolerable number the most rounding error that a statistic may have
---@field centre ProfilePoint
local Path = {}
Path.__index = Path

--- `z` is the root of the statistic over its weight, and so is normal or t.
---@alias ProfilePoint { value: number, x: number[], statistic: number, z: number }

local profile = {}

-- The fit's state with this parameter free, if it is on a bound.
local function released(state, position)
  local others = lists.without(state.pinned or {}, position)
  if #others == #(state.pinned or {}) then return state end
  local sandwich = fit.sandwich_at(state, state.x, state.vcov_type, others)
  return setmetatable({ pinned = others, sandwich = sandwich }, { __index = state })
end

local function unit_row(length, position) return matrix.zeros(1, length):put(1, position, { 1 }) end

--- Whether the restrictions, or two equal bounds, leave a parameter one value.
---@param state FitState
---@param position integer
---@return boolean
function profile.is_fixed(state, position)
  if constraints.fixes(state.constraints, position) then return true end
  local H = fit.constraint_jacobian(state.study, state.x, state.constraints.restriction)
  if not H then return false end
  local span, unit = H:scale(nil, algebra.unit_scales(state.sandwich.curvature)):t():qr(), unit_row(#state.x, position)
  return (unit - unit * span * span:t()):norm() < 1e-10
end

--- The profile of the parameter at this position.
---@param state FitState
---@param position integer
---@return ProfilePath
function profile.new(state, position)
  local free, H = released(state, position), unit_row(#state.x, position)
  local sandwich = lr_statistic.sandwich(free, H)
  local variance = free.sandwich.V:get(position, position)
  local self = { state = state, position = position, sandwich = sandwich,
    se = math.sqrt(math.abs(variance) / state.study:count()),
    centre = { value = state.x[position], x = state.x, statistic = 0.0, z = 0.0 },
    name = state.study.layout.names[position] }
  self.weight = sandwich == free.sandwich and not sandwich.adjustment and 1
    or variance / (sandwich.bread:get(position, position) * sandwich.dispersion)
  if not (self.weight > 0 and self.se > 0 and self.se < math.huge) then
    errors.fail("'%s' has no profile, because it has no positive variance at the estimate", self.name)
  end
  local rounding = lr_statistic.rounding(sandwich, state.x)
  self.tolerable = math.min(math.max(1e-3 * self.weight, 10 * rounding), 0.1 * self.weight)
  self.tangent = (sandwich.bread:column(position) / sandwich.bread:get(position, position)):list()
  return setmetatable(self, Path)
end

local function search_at(self, value, start)
  return search.again(self.state.criterion, start, constraints.holding(self.state.constraints, #start, self.position,
    value))
end

local minimal = { converged = true, flat = true, diverged = true }
local outside = { undefined = true, infeasible = true }

--- The profile at a value, searched from the line through two known points, and then from the first of them.
--- A search that stops early only bounds the statistic from above, which is enough where z is under `enough`.
---@param value number
---@param near ProfilePoint
---@param other ProfilePoint?
---@param enough number?
---@return ProfilePoint?
---@return string? status of the search that failed, or "rounding" where that swamps the statistic
function Path:at(value, near, other, enough)
  local guess, status = {}, nil
  for i, x in ipairs(near.x) do
    guess[i] = x + (value - near.value) * (other and (other.x[i] - x) / (other.value - near.value) or self.tangent[i])
  end
  for _, start in ipairs{ guess, near.x } do
    local found = search_at(self, value, start)
    local statistic = not outside[found.status] and lr_statistic.statistic(self.sandwich, found.x) or 0 / 0
    local rounding = statistic == statistic and lr_statistic.rounding(self.sandwich, found.x) or 0
    if rounding > math.max(self.tolerable, 1e-3 * statistic) then
      statistic, found.status = 0 / 0, "rounding"
    elseif statistic < -1e-3 * self.weight - rounding then
      errors.fail("the fit is at a local minimum: the objective is lower at %s = %.6g. Fit again from there", self.name,
        value)
    end
    local z = math.sqrt(math.abs(statistic) / self.weight)
    if z < (minimal[found.status] and math.huge or enough or 0) then
      return { value = value, x = found.x, statistic = math.max(statistic, 0.0), z = z }
    end
    status = status and not outside[status] and status or found.status
  end
  return nil, status
end

local causes = { rounding = "rounding error swamps the objective", overflow = "the model overflows" }

local function give_up(self, value, status)
  return 0 / 0, ("the profile of '%s' cannot be followed past %.6g, where %s"):format(self.name, value,
    causes[status] or "the fit of the other parameters fails")
end

-- Where z is `target`, between a point under it and one over it, by the Illinois rule.
local function crossing(self, inner, outer, target)
  local below, above, last_side = inner.z - target, outer.z - target, 0
  local width = math.abs(outer.value - inner.value)
  for _ = 1, 100 do
    local value = inner.value + (outer.value - inner.value) * below / (below - above)
    if math.abs(outer.value - inner.value) < 1e-10 * width or value == inner.value or value == outer.value then
      return value
    end
    local point, status = self:at(value, inner, outer)
    if not point then return give_up(self, inner.value, status) end
    local excess = point.z - target
    if math.abs(excess) < 1e-8 then return value end
    if excess < 0 then
      inner, below, above, last_side = point, excess, last_side < 0 and above / 2 or above, -1
    else
      outer, above, below, last_side = point, excess, last_side > 0 and below / 2 or below, 1
    end
  end
  return give_up(self, inner.value)
end

-- Zero is approached by stages, since many models have a pole near it, and a second branch beyond. It is crossed only
-- once the stages no longer raise z, so that an end many powers of ten below the estimate is found.
local function is_staged(self, last, before, step)
  if (last.value + step) / last.value >= 0.25 or last.value == 0 then return false end
  return math.abs(last.value) > 1e-4 * math.abs(self.centre.value)
    or last.z - before.z > 1e-3 and math.abs(last.value) > 1e-290
end

-- The rises of z for each unit of log distance, over the last three stretches in which the distance doubles.
local function last_slopes(self, points)
  local slopes, far = {}, points[#points]
  local function log_distance(point) return math.log(math.abs(point.value - self.centre.value)) end
  for k = #points - 1, 1, -1 do
    local from, to = log_distance(points[k]), log_distance(far)
    if to - from >= math.log(2) then
      slopes[#slopes + 1], far = { size = math.abs(far.z - points[k].z) / (to - from), at = (from + to) / 2 }, points[k]
      if #slopes == 3 then break end
    end
  end
  return slopes
end

-- Whether z will stay under the target for ever. Rounding spoils a profile far out, so this is judged from its last
-- slopes: they must vanish, or fall as a power of the distance, at a rate that leaves z well short. Unless the profile
-- can go no further, it must also have come a long way.
local function has_levelled(self, points, target, is_blocked)
  local slopes, last = last_slopes(self, points), points[#points]
  if #slopes < (is_blocked and 2 or 3) then return false end
  if slopes[1].size + slopes[2].size < 1e-7 then return true end
  local distance, decay = math.abs(last.value - self.centre.value), math.huge
  for k = 1, is_blocked and 1 or 2 do
    decay = math.min(decay, math.log(slopes[k + 1].size / slopes[k].size) / (slopes[k].at - slopes[k + 1].at))
  end
  local is_far = distance > 100 * self.se + 10 * math.abs(self.centre.value)
  return (is_far or is_blocked) and decay > 0.2 and last.z + 2 * slopes[1].size / decay < target
end

-- Whether some step of the objective's arithmetic is about to overflow at x.
local function nears_overflow(criterion, x)
  local steps, is_listed = { criterion:must_be_finite()[1] }, {}
  for _, step in ipairs(steps) do
    local sizes = operations.abs(criterion.study:evaluate({ step }, x)[1])
    if (operations.above(sizes, 1e290) * operations.less(sizes, math.huge)):max() > 0 then return true end
    local operation, a, b, c = graph.inspect(step)
    for _, operand in ipairs{ a, b, c } do
      if operations[operation] and graph.is(operand) and not is_listed[operand] then
        steps[#steps + 1], is_listed[operand] = operand, true
      end
    end
  end
  return false
end

-- The end of a profile that fails just past its last point: the edge of the model's domain, if that is the cause.
local function blocked_end(self, points, target, bound, status)
  local last = points[#points] or self.centre
  if outside[status] and nears_overflow(self.sandwich.criterion, last.x) then status = "overflow" end
  if outside[status] then return last.value end
  if math.abs(bound) == math.huge and has_levelled(self, points, target, true) then return bound end
  return give_up(self, last.value, status)
end

local function walk(self, direction, target, rise, points)
  local bounds = self.state.constraints[direction > 0 and "upper" or "lower"]
  local bound, centre = bounds and bounds[self.position] or direction * math.huge, self.centre
  local last, before, length = centre, nil, rise * self.se
  for _ = 1, 4000 do
    local staged = is_staged(self, last, before, direction * length)
    local value = staged and last.value / 4 or last.value + direction * length
    value = direction > 0 and math.min(value, bound) or math.max(value, bound)
    if last.value == bound or math.abs(value) == math.huge then return bound end
    local point, status = self:at(value, last, before, target)
    local taken, distance = math.abs(value - last.value), math.abs(last.value - centre.value)
    local is_tiny = math.abs(last.value) < 1e-4 * math.abs(centre.value) and last.z - before.z > 1e-3
    local size = is_tiny and math.abs(last.value) or self.se
    local is_short = taken <= 1e-10 * math.min(size, distance) or taken <= 1e-15 * (math.abs(value) + size)
    if not point and (is_short or status == "rounding" and taken < 0.01 * distance) then
      if outside[status] and value == bound then return bound end
      return blocked_end(self, points, target, bound, status)
    elseif not point or point.z > last.z + 3 * rise and not is_short then
      length = taken / 3
    else
      points[#points + 1] = point
      if point.z >= target then return crossing(self, last, point, target) end
      if math.abs(bound) == math.huge and has_levelled(self, points, target) then return bound end
      length, before, last = math.min(3 * length, taken * rise / math.abs(point.z - last.z)), last, point
    end
  end
  return give_up(self, last.value)
end

--- Follows the profile from the estimate until z reaches `target`, in steps of about `rise` in z. The end is a bound,
--- the edge of the model's domain, or infinite, where z stays under the target that far.
---@param direction 1|-1
---@param target number
---@param rise number
---@return number limit NaN where the profile cannot be followed that far
---@return ProfilePoint[] points on the way, the last of which may lie past the limit
---@return string? why it cannot
function Path:follow(direction, target, rise)
  local points = {}
  local limit, why = walk(self, direction, target, rise, points)
  return limit, points, why
end

return profile
