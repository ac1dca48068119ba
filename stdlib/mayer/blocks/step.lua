--- One damped Newton step on an arrow matrix. It has two parts: the border's, which carries the levels with it, and
--- each level's own. Given the first, the levels are independent, so each has its own damping and its own length.
local Inverse = require "mayer.blocks.inverse"
local matrix = require "mayer.numeric.matrix"
local native = require "mayer.native.arrow"
local operations = require "mayer.native.operations"

---@class BlockStep
---@field inverse Inverse
---@field carried userdata the point to which the border's part leads
---@field own userdata the levels' own part
---@field gains userdata by block: the decrease that the slope promises
---@field border_gain number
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

local above, ifelse = operations.above, operations.ifelse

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
  local products = own:hadamard(balanced:slice(1, 1, 1, shape.inner))
  local gains, border_gain = -shape:by_block(products), math.abs(balanced:hadamard(whole):sum() - products:sum())
  own = matrix.zeros(1, shape.size):put(1, 1, own)
  return { inverse = inverse, carried = point.z + shape:as_column(whole - own), own = shape:as_column(own),
    gains = gains, border_gain = border_gain, share = share,
    gain = whole:is_finite() and gains:count() == #gains and math.max(0, gains:max(), border_gain) or math.huge,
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
  local added, k, diagonal, scales = table.move(held, 1, #held, 1, {}), J.shape.block, point.diagonal:list(),
    damping.scales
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

--- The point at the end of a step.
---@param problem BlockProblem
---@param found BlockStep
---@param lengths userdata? by block, the share of its own part that it takes; all of it by default
---@return userdata
function step.end_of(problem, found, lengths)
  return problem:clamp(found.carried + (lengths and found.own * lengths:take(problem.shape.block_column) or found.own))
end

-- The value, plus a penalty on the restrictions under which the step leads downhill.
local function merit(value, h, found)
  for k, multiplier in ipairs(found.multipliers or {}) do value = value + 2 * math.abs(multiplier * h:get(1, k)) end
  return value
end

-- Shortens the border's part until it gains by itself. Gives the point that it leads to, the levels' values there, and
-- whether it was shortened.
local function carry(problem, point, found)
  local promised = found.border_gain
  for shrinks = 0, most_shrinks do
    local origin = step.end_of(problem, found, problem.shape:marking(point.restricted))
    local value, values = problem:values_at(origin)
    if point.H or promised < point.unit or value <= point.value - promised / 4 or shrinks == most_shrinks then
      return origin, values, shrinks > 0
    end
    found.carried, promised = found.carried * 0.4 + point.z * 0.6, promised * 0.4
  end
end

-- 1 where a <= b, and 0 where it is not or either is undefined.
local function at_most(a, b) return (1 - above(a, b)) * (1 - a:is_missing()) * (1 - b:is_missing()) end

-- Shortens each level's own step until it gains on the point to which the border has carried it. The last result has
-- the lengths of the steps that were shortened.
local function backtrack(problem, point, found, z, value, values)
  local shape, origin, before, is_shorter = problem.shape, carry(problem, point, found)
  if is_shorter then
    z = step.end_of(problem, found)
    value, values = problem:values_at(z)
  end
  local slopes, lengths, shortened = shape:as_column(point.slopes), shape:marking{} + 1, {}
  local pending = 1 - shape:marking(point.restricted)
  -- The border's move changes each level's slope a little, so a loss that is slight beside the typical gain passes.
  local slack = point.noise / shape.block_count + found.gains:median() / 4
  for shrinks = 0, most_shrinks do
    local promised = shape:by_block(slopes * (origin - z))
    local wanted = before - ifelse(above(promised, 0), 0.1 * promised, 0) + slack
    pending = pending * (1 - at_most(values, ifelse(wanted:is_missing(), point.values, wanted)))
    if pending:sum() == 0 then break end
    local factors = shrinks < most_shrinks and ifelse(above(100 * promised, values - before), 0.4, 0.15) or 0
    lengths = ifelse(pending, lengths * factors, lengths)
    z = step.end_of(problem, found, lengths)
    value, values = problem:values_at(z)
  end
  for _, block in ipairs(above(1, lengths):which():list()) do shortened[math.tointeger(block)] = lengths[block] end
  return z, value, values, shortened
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
  local z, lengths = step.end_of(problem, found), {}
  local trial = (damping.is_trusted or point.H) and problem:point_at(z) or {}
  local value, values = trial.value, trial.values
  if not value then value, values = problem:values_at(z) end
  -- By chance alone, the border's move costs some levels several standard deviations of their share in its gain.
  local by_chance = 2 * point.unit + 5 * math.sqrt(point.unit * found.border_gain / problem.shape.block_count)
  local is_plain = merit(value, trial.h, found) <= allowed - promised / 4
    and above(values, point.values + (by_chance + point.noise)):sum() == 0
  if not is_plain then z, value, values, lengths = backtrack(problem, point, found, z, value, values) end
  if z ~= trial.z and (value <= allowed or point.H) then trial = problem:point_at(z) end
  damping.is_trusted = not next(lengths)
  if z == trial.z and trial.is_finite and merit(value, trial.h, found) <= allowed then
    relax(damping, lengths, problem.shape.block)
    damping.border = relaxed(damping.border) or 0
    return trial
  end
  damping.border = math.max(10 * damping.border, least_damping)
  local lost = z == trial.z and problem:undefined_blocks(trial) or {}
  for block = 1, #values do
    local has_held = values[block] <= point.values[block] + math.abs(promised) and not lost[block]
    if lengths[block] or point.restricted[block] or not has_held then raise(damping, block, 10) end
  end
  return nil
end

return step
