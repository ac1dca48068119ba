--- Integrals of a user's function, which may have kinks and jumps.
local operations = require "mayer.native.operations"

local quadrature = {}

-- Lobatto's rule of seven points on [0, 1]. It has points at both ends, so it cannot miss a kink near one.
local inner, outer = math.sqrt(5 / 11 - 2 / 11 * math.sqrt(5 / 3)), math.sqrt(5 / 11 + 2 / 11 * math.sqrt(5 / 3))
local near, far = (124 + 7 * math.sqrt(15)) / 700, (124 - 7 * math.sqrt(15)) / 700
local points = { 0, (1 - outer) / 2, (1 - inner) / 2, 0.5, (1 + inner) / 2, (1 + outer) / 2, 1 }
local weights = { 1 / 42, far, near, 128 / 525, near, far, 1 / 42 }

local function lobatto(f, a, b)
  local sum = 0
  for k, point in ipairs(points) do sum = sum + weights[k] * f(a + point * (b - a)) end
  return sum * (b - a)
end

local function adapt(f, a, b, whole, depth)
  local middle = (a + b) / 2
  local left, right = lobatto(f, a, middle), lobatto(f, middle, b)
  local unsettled = math.abs(left + right - whole) > 1e-15 + 1e-13 * math.abs(whole)
  if depth == 0 or not unsettled then return left + right end
  return adapt(f, a, middle, left, depth - 1) + adapt(f, middle, b, right, depth - 1)
end

--- The mean of f under the standard normal distribution.
---@param f fun(u: number): number
---@return number
function quadrature.normal_mean(f)
  local function weighted(u) return (f(u) + f(-u)) * operations.normpdf(u) end
  local sum = 0
  for a = 0, 11 do sum = sum + adapt(weighted, a, a + 1, lobatto(weighted, a, a + 1), 45) end
  return sum
end

local function is_smooth(f, a, b)
  local whole = lobatto(f, a, b)
  local cut = a + 0.4 * (b - a)
  return math.abs(lobatto(f, a, cut) + lobatto(f, cut, b) - whole) <= 1e-13 * (math.abs(whole) + 1e-2)
end

-- The farthest point, up to `limit`, to which one rule integrates f from a. That is a kink, if one is in the way.
local function reach(f, a, limit)
  if is_smooth(f, a, limit) then return limit end
  local good, bad = a, limit
  for _ = 1, 45 do
    local middle = (good + bad) / 2
    if is_smooth(f, a, middle) then good = middle else bad = middle end
  end
  return bad
end

-- Adds the knots on one side of zero: from each on, the traced `from` is that knot and `area` the integral up to it.
local function add_knots(f, side, u, from, area)
  local knot, total = 0, 0
  for _ = 1, 200 do
    local next_knot = reach(f, knot, side * (16 * math.abs(knot) + 4))
    knot, total = next_knot, total + lobatto(f, knot, next_knot)
    local passed = operations.above(side * u, side * knot)
    from, area = operations.ifelse(passed, knot, from), operations.ifelse(passed, total, area)
    if math.abs(knot) > 1e9 then return from, area end
  end
  return nil
end

--- The integral of f from 0 to the traced value u, or nil if f is too rough.
---@param f fun(u: number): number
---@param traced fun(u: any): any the same function on traced values
---@param u any
---@return any
function quadrature.integral(f, traced, u)
  local from, area = add_knots(f, 1, u, 0, 0)
  if from then from, area = add_knots(f, -1, u, from, area) end
  return from and area + lobatto(traced, from, u)
end

return quadrature
