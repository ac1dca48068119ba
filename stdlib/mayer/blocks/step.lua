--- One damped Newton step on an arrow matrix. It has two parts: the border's, which carries the levels with it, and
--- each level's own. Given the first, the levels are independent, so each has its own damping and its own length.
local columns = require "mayer.native.column"
local Inverse = require "mayer.blocks.inverse"
local matrix = require "mayer.numeric.matrix"
local native = require "mayer.native.arrow"

---@class BlockStep
---@field inverse Inverse
---@field carried userdata the point to which the border's part leads
---@field own userdata the levels' own part
---@field gains number[] by block, and last for the border: the decrease that the slope promises
---@field gain number the largest of them
---@field slope number the gradient times the step
---@field multipliers number[]?
---@field share number of the restrictions' values that it removes

---@class Damping
---@field blocks table<integer, number> where it is not 0
---@field border number
---@field is_trusted boolean? whether the last step was taken whole, so that the next is likely to be
---@field scales number[] by place, what it is relative to

local step = {}

local least_damping, most_shrinks = 1e-3, 5

local function raise(damping, block, factor)
  damping.blocks[block] = math.min(math.max((damping.blocks[block] or 0) * factor, least_damping * factor / 10), 1e100)
end

local function relaxed(amount) return amount >= least_damping / 2 and amount / 10 or nil end

local function of_inverse(point, inverse, share)
  local shape, slopes = inverse.shape, point.slopes
  local whole, multipliers = inverse:times(-slopes, point.H and point.h * -share)
  local balanced = multipliers and slopes + multipliers * point.H or slopes
  local own = -native.multiply(balanced, inverse.D)
  local products, gains, largest, k = own:hadamard(balanced:slice(1, 1, 1, shape.inner)), {}, 0, shape.block
  local total = products:sum()
  products = products:list()
  for block = 1, shape.inner // k do
    local gain = 0
    for place = (block - 1) * k + 1, block * k do gain = gain - products[place] end
    gains[block] = gain
    if not (gain <= largest) then largest = gain == gain and gain or math.huge end -- luacheck: ignore 581
  end
  gains[#gains + 1] = math.abs(balanced:hadamard(whole):sum() - total)
  own = matrix.zeros(1, shape.size):put(1, 1, own)
  return { inverse = inverse, carried = matrix(point.z):t() + (whole - own), own = own, gains = gains, share = share,
    gain = whole:is_finite() and math.max(largest, gains[#gains]) or math.huge,
    slope = slopes:hadamard(whole):sum(), multipliers = multipliers and multipliers:list() }
end

--- The Newton step, which leaves alone whatever the curvature does not determine.
---@param point BlockPoint
---@param held number[]
---@return BlockStep
function step.newton(point, held) return of_inverse(point, Inverse.new(point.curvature, held, point.H), 1) end

--- The step under the damping, which is first raised wherever the curvature is not positive.
---@param point BlockPoint
---@param held number[]
---@param damping Damping
---@return BlockStep
function step.damped(point, held, damping)
  local J = point.curvature
  local added, k, diagonal, scales = table.move(held, 1, #held, 1, {}), J.shape.block, point.diagonal, damping.scales
  for place = 1, J.shape.inner do
    local size, earlier = diagonal[place] < 0 and -diagonal[place] or diagonal[place], (scales[place] or 0) / 4
    scales[place] = size > earlier and size or earlier
  end
  local function add()
    for block, amount in pairs(damping.blocks) do
      for place = (block - 1) * k + 1, block * k do
        added[place] = held[place] + amount * (scales[place] > 1e-280 and scales[place] or 1)
      end
    end
    return matrix(added)
  end
  for _ = 1, 40 do
    local _, failed = native.invert(J.blocks, add(), 1e-10)
    if not next(failed) then break end
    for block in pairs(failed) do raise(damping, block, 10) end
  end
  local inverse = Inverse.new(J, added, point.H, damping.border)
  while inverse.is_indefinite and damping.border < 1e20 do
    damping.border = math.max(10 * damping.border, least_damping)
    inverse = Inverse.new(J, added, point.H, damping.border)
  end
  return of_inverse(point, inverse, 1 / (1 + damping.border))
end

-- The point at which each block in `lengths` has taken that share of its own step, and the others `default`.
local function moved(problem, point, found, lengths, default)
  local z, k = (found.carried + found.own * (default or 1)):list(), problem.shape.block
  local function set(block, length)
    for place = (block - 1) * k + 1, block * k do
      z[place] = found.carried:get(1, place) + length * found.own:get(1, place)
    end
  end
  for block in pairs(point.restricted) do set(block, 1) end
  for block, length in pairs(lengths) do set(block, length) end
  return problem:clamp(z)
end

--- The point at the end of a whole step.
---@param problem BlockProblem
---@param point BlockPoint
---@param found BlockStep
---@return number[]
function step.end_of(problem, point, found) return moved(problem, point, found, {}) end

-- The value, plus a penalty on the restrictions under which the step leads downhill.
local function merit(value, h, found)
  for k, multiplier in ipairs(found.multipliers or {}) do value = value + 2 * math.abs(multiplier * h:get(1, k)) end
  return value
end

local function some_level_rose(before, after, by)
  for place = 1, #after do
    if after[place] > before[place] + by then return true end
  end
  return false
end

-- Shortens the border's part until it gains by itself. Gives the point that it leads to, the levels' values there, and
-- whether it was shortened.
local function carry(problem, point, found)
  local promised = found.gains[#found.gains]
  for shrinks = 0, most_shrinks do
    local origin = moved(problem, point, found, {}, 0)
    local value, values = problem:values_at(origin)
    if point.H or promised < point.unit or value <= point.value - promised / 4 or shrinks == most_shrinks then
      return origin, values, shrinks > 0
    end
    found.carried, promised = found.carried * 0.4 + matrix(point.z):t() * 0.6, promised * 0.4
  end
end

-- Shortens each level's own step until it gains on the point to which the border has carried it.
local function backtrack(problem, point, found, z, value, values)
  local k, lengths, origin, before, is_shorter = problem.shape.block, {}, carry(problem, point, found)
  if is_shorter then
    z = moved(problem, point, found, lengths)
    value, values = problem:values_at(z)
  end
  local slopes, pending, count = point.slopes:list(), {}, #found.gains - 1
  -- The border's move changes each level's slope a little, so a loss that is slight beside the typical gain passes.
  local slack = point.noise / count + columns.new(found.gains):slice(1, count):median() / 4
  for block = 1, count do pending[block] = not point.restricted[block] or nil end
  for shrinks = 0, most_shrinks do
    for block in pairs(pending) do
      local first, promised = (block - 1) * k + 1, 0
      for place = first, block * k do promised = promised - slopes[place] * (z[place] - origin[place]) end
      local wanted = before[first] - (promised > 0 and 0.1 * promised or 0) + slack
      if values[first] <= wanted or wanted ~= wanted and values[first] <= point.values[first] then
        pending[block] = nil
      else
        local is_far = not (values[first] - before[first] < 100 * promised) -- luacheck: ignore 581
        lengths[block] = shrinks < most_shrinks and (lengths[block] or 1) * (is_far and 0.15 or 0.4) or 0
      end
    end
    if not next(pending) then break end
    z = moved(problem, point, found, lengths)
    value, values = problem:values_at(z)
  end
  return z, value, values, lengths
end

-- Damping turns a step as it shortens it. With one parameter there is nothing to turn.
local function relax(damping, lengths, k)
  for block, amount in pairs(damping.blocks) do damping.blocks[block] = lengths[block] and amount or relaxed(amount) end
  for block, length in pairs(lengths) do
    if k > 1 or length == 0 then raise(damping, block, length > 0 and 10 or 1000) end
  end
end

--- The next point, or nil if the step leads to none that is lower. Either way the damping is adapted.
---@param problem BlockProblem
---@param point BlockPoint
---@param found BlockStep
---@param damping Damping
---@return BlockPoint?
function step.take(problem, point, found, damping)
  local before = merit(point.value, point.h, found)
  local promised = found.share * (before - point.value) - found.slope
  -- The gain of a step that is far below a standard error may be lost in rounding, or in a restriction's bend.
  local allowed = before + point.noise + (found.gain < 1e-6 * point.unit and 1e-4 * point.unit or 0)
  local z, lengths = moved(problem, point, found, {}), {}
  local trial = (damping.is_trusted or point.H) and problem:point_at(z) or {}
  local value, values = trial.value, trial.values
  if not value then value, values = problem:values_at(z) end
  local is_plain = merit(value, trial.h, found) <= allowed - promised / 4
    and not some_level_rose(point.values, values, 2 * point.unit + point.noise)
  if not is_plain then z, value, values, lengths = backtrack(problem, point, found, z, value, values) end
  if z ~= trial.z and (value <= allowed or point.H) then trial = problem:point_at(z) end
  damping.is_trusted = not next(lengths)
  if z == trial.z and trial.is_finite and merit(value, trial.h, found) <= allowed then
    relax(damping, lengths, problem.shape.block)
    damping.border = relaxed(damping.border) or 0
    return trial
  end
  damping.border = math.max(10 * damping.border, least_damping)
  local k, lost = problem.shape.block, z == trial.z and problem:undefined_blocks(trial) or {}
  for block = 1, #found.gains - 1 do
    local first = (block - 1) * k + 1
    local has_held = values[first] <= point.values[first] + math.abs(promised) and not lost[block]
    if lengths[block] or point.restricted[block] or not has_held then raise(damping, block, 10) end
  end
  return nil
end

return step
