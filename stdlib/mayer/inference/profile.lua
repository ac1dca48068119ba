--- One parameter's profile: the LR statistic as that parameter moves and the others are fitted again.
local algebra = require "mayer.numeric.linear_algebra"
local lr_statistic = require "mayer.inference.lr_statistic"
local errors = require "mayer.base.errors"
local fit = require "mayer.fit"
local constraints = require "mayer.model.constraints"
local lists = require "mayer.base.lists"
local matrix = require "mayer.numeric.matrix"
local search = require "mayer.search.run"

---@class ProfilePath
---@field state FitState
---@field position integer
---@field seen Sandwich
---@field weight number of the LR test's law
---@field se number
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
  local seen = fit.sandwich_at(state, state.x, state.vcov_type, others)
  return setmetatable({ pinned = others, sandwich = seen }, { __index = state })
end

--- Whether the restrictions, or two equal bounds, leave a parameter one value.
---@param state FitState
---@param position integer
---@return boolean
function profile.is_fixed(state, position)
  local within = state.constraints
  if within.lower and within.upper and within.lower[position] == within.upper[position] then return true end
  local H = fit.constraint_jacobian(state.study, state.x, within.restriction)
  return H ~= nil
    and algebra.null_space(H:scale(nil, algebra.unit_scales(state.sandwich.curvature))):row(position):norm() < 1e-10
end

--- The profile of the parameter at this position.
---@param state FitState
---@param position integer
---@return ProfilePath
function profile.new(state, position)
  local free, H = released(state, position), matrix.identity(#state.x):row(position)
  local seen = lr_statistic.view(free, H)
  local variance = free.sandwich.V:get(position, position)
  local self = { state = state, position = position, seen = seen,
    se = math.sqrt(math.abs(variance) / state.study:count()),
    centre = { value = state.x[position], x = state.x, statistic = 0.0, z = 0.0 },
    name = state.study.layout.names[position] }
  self.weight = seen == free.sandwich and not seen.factor and 1
    or variance / (seen.bread:get(position, position) * seen.dispersion)
  if not (self.weight > 0 and self.se > 0 and self.se < math.huge) then
    errors.fail("'%s' has no profile, because it has no positive variance at the estimate", self.name)
  end
  self.tangent = (seen.bread:column(position) / seen.bread:get(position, position)):list()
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
---@return string? status of the search that failed
function Path:at(value, near, other, enough)
  local guess, status = {}, nil
  for i, x in ipairs(near.x) do
    guess[i] = x + (value - near.value) * (other and (other.x[i] - x) / (other.value - near.value) or self.tangent[i])
  end
  for _, start in ipairs{ guess, near.x } do
    local found = search_at(self, value, start)
    local statistic = not outside[found.status] and lr_statistic.statistic(self.seen, found.x) or 0 / 0
    if statistic < -1e-3 * self.weight then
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

local function give_up(self, value)
  errors.fail("the profile of '%s' cannot be followed past %.6g, where the fit of the other parameters fails",
    self.name, value)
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
    local point = self:at(value, inner, outer) or give_up(self, inner.value)
    local gap = point.z - target
    if math.abs(gap) < 1e-8 then return value end
    if gap < 0 then
      inner, below, above, last_side = point, gap, last_side < 0 and above / 2 or above, -1
    else
      outer, above, below, last_side = point, gap, last_side > 0 and below / 2 or below, 1
    end
  end
  return give_up(self, inner.value)
end

-- Zero is approached by stages, since many models have a pole near it, and a second branch beyond.
local function next_value(self, from, step, bound)
  local value = from + step
  if value / from < 0.25 and math.abs(from) > 1e-4 * math.abs(self.centre.value) then value = from / 4 end
  return step > 0 and math.min(value, bound) or math.max(value, bound)
end

-- The rises of z for each unit of log distance, over the last three stretches in which the distance doubles.
local function last_slopes(self, points)
  local slopes, far = {}, points[#points]
  local function log_distance(point) return math.log(math.abs(point.value - self.centre.value)) end
  for k = #points - 1, 1, -1 do
    local from, to = log_distance(points[k]), log_distance(far)
    if to - from >= math.log(2) then
      slopes[#slopes + 1], far = { size = math.abs(far.z - points[k].z) / (to - from), at = (from + to) / 2 }, points[k]
      if #slopes == 3 then return slopes end
    end
  end
  return nil
end

-- Whether z will stay under the target for ever. Rounding spoils a profile far out, so this is judged from its last
-- slopes: they must vanish, or fall as a power of the distance, at a rate that leaves z well short.
local function has_levelled(self, points, target)
  local slopes, last, centre = last_slopes(self, points), points[#points], math.abs(self.centre.value)
  if not slopes then return false end
  local distance, decay = math.abs(last.value - self.centre.value), math.huge
  if slopes[1].size + slopes[2].size < 1e-7 or distance > 1e12 * (self.se + centre) then return true end
  for k = 1, 2 do
    decay = math.min(decay, math.log(slopes[k + 1].size / slopes[k].size) / (slopes[k].at - slopes[k + 1].at))
  end
  return distance > 100 * self.se + 10 * centre and decay > 0.2 and last.z + 2 * slopes[1].size / decay < target
end

--- Follows the profile from the estimate until z reaches `target`, in steps of about `rise` in z. The end is a bound,
--- the edge of the model's domain, or infinite, where z stays under the target that far.
---@param direction 1|-1
---@param target number
---@param rise number
---@return number limit
---@return ProfilePoint[] points on the way, the last of which may lie past the limit
function Path:follow(direction, target, rise)
  local bounds = self.state.constraints[direction > 0 and "upper" or "lower"]
  local bound, centre = bounds and bounds[self.position] or direction * math.huge, self.centre
  local points, last, before, length = {}, centre, nil, rise * self.se
  for _ = 1, 2000 do
    if last.value == bound then return bound, points end
    local value = next_value(self, last.value, direction * length, bound)
    local point, status = self:at(value, last, before, target)
    local taken, distance = math.abs(value - last.value), math.abs(last.value - centre.value)
    local is_short = taken <= 1e-10 * math.min(self.se, distance) or taken <= 1e-15 * (math.abs(value) + self.se)
    if not point and is_short then
      return outside[status] and (value == bound and bound or last.value) or give_up(self, last.value), points
    elseif not point or point.z > last.z + 3 * rise and not is_short then
      length = taken / 3
    else
      points[#points + 1] = point
      if point.z >= target then return crossing(self, last, point, target), points end
      if math.abs(bound) == math.huge and has_levelled(self, points, target) then return bound, points end
      length, before, last = math.min(3 * length, taken * rise / math.abs(point.z - last.z)), last, point
    end
  end
  return give_up(self, last.value)
end

return profile
