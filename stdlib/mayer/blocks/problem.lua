--- A criterion in blocks, within its bounds and restrictions, as the search sees it: with all vectors by place,
--- and as columns unless they are lists or rows.
local columns = require "mayer.native.column"
local operations = require "mayer.native.operations"
local vector_function = require "mayer.graph.vector_function"

---@class BlockProblem
---@field criterion BlockCriterion
---@field shape Shape
---@field within Constraints
---@field observed boolean whether the curvature is the Hessian, or else its expectation
---@field never_moved number[] as `held` gives it where there are no bounds
---@field lower userdata? with `upper`
---@field upper userdata?
local Problem = {}
Problem.__index = Problem

--- A Point, with what the search needs.
---@class BlockPoint: Point
---@field z userdata x by place
---@field slopes userdata the gradient by place, as a row
---@field values userdata by block, its rows' share of the value
---@field diagonal userdata the curvature's
---@field is_finite boolean
---@field unit number the decrease that a step of one standard error promises, roughly
---@field noise number the rounding error in the value, roughly
---@field floor number the gain under which a step is lost in the rounding of x
---@field inflation number? at a minimum, the most by which collinearity multiplies a variance
---@field h userdata? the restrictions' values, as a row
---@field H userdata? their Jacobian
---@field restricted table<integer, true> the blocks that they involve

---@param criterion BlockCriterion
---@param within Constraints
---@return BlockProblem
function Problem.new(criterion, within)
  local shape, is_bounded = criterion.shape, within.lower or within.upper
  return setmetatable({ criterion = criterion, shape = shape, within = within, observed = not criterion.has_curvature,
    never_moved = shape:holding(),
    lower = is_bounded and columns.new(shape:by_place(within.lower, -math.huge)),
    upper = is_bounded and columns.new(shape:by_place(within.upper, math.huge)) }, Problem)
end

--- The nearest point within the bounds.
---@param z userdata
---@return userdata
function Problem:clamp(z) return self.lower and operations.min(operations.max(z, self.lower), self.upper) or z end

---@param z userdata
---@return number value
---@return userdata values
function Problem:values_at(z) return self.criterion:value_by_block(self.shape:by_parameter(z)) end

local function add_restrictions(self, point)
  local values, H = vector_function.at(self.criterion.study, self.within.restriction.values, point.x:list())
  point.h, point.H = values:t(), self.shape:inward(H)
  point.is_finite = point.is_finite and values:is_finite() and H:is_finite()
  for _, row in ipairs(point.H:rows()) do
    for place = 1, self.shape.inner do
      if row[place] ~= 0 then point.restricted[(place - 1) // self.shape.block + 1] = true end
    end
  end
end

-- The dispersion is the squared score of a block's first parameter, over its curvature.
local function add_scales(self, point)
  local shape, sizes = self.shape, operations.abs(point.diagonal)
  local magnitude, reach = operations.abs(point.values):sum(), (sizes * point.z * point.z):sum()
  local curvature = sizes:take(columns.sequence(shape.block_count, 1, shape.block)):sum()
  local dispersion = curvature > 0 and point.spare / curvature or 0
  if self.criterion.residuals then dispersion = 2 * point.value end
  if self.criterion.likelihood then dispersion = math.min(dispersion, 1) end
  point.unit = dispersion < math.huge and dispersion / self.criterion.study:count() or 0
  point.noise, point.floor = 1e-14 * magnitude + 1e-15 * math.sqrt(magnitude * reach), 1e-30 * reach
end

---@param z userdata
---@return BlockPoint
function Problem:point_at(z)
  local point = self.criterion:point(self.shape:by_parameter(z), self.observed)
  point.z, point.restricted, point.diagonal = z, {}, point.curvature:diagonal()
  point.is_finite = math.abs(point.value) < math.huge and point.slopes:is_finite() and point.curvature:is_finite()
  if self.within.restriction and self.within.restriction.values[1] then add_restrictions(self, point) end
  add_scales(self, point)
  return point
end

--- The set of blocks whose gradient or curvature is not finite.
---@param point BlockPoint
---@return table<integer, true>
function Problem:undefined_blocks(point)
  local blocks, slopes, diagonal = {}, point.slopes:list(), point.diagonal:list()
  for place = 1, self.shape.inner do
    if (slopes[place] + diagonal[place]) * 0 ~= 0 then blocks[(place - 1) // self.shape.block + 1] = true end
  end
  return blocks
end

--- Whether the restrictions hold, to rounding.
---@param point BlockPoint
---@return boolean
function Problem.is_feasible(_, point)
  local diagonal = point.H and point.diagonal
  for k, row in ipairs(point.H and point.H:rows() or {}) do
    local size = 0
    for place, slope in ipairs(row) do
      local spread = slope ~= 0 and diagonal[place] ~= 0 and math.sqrt(point.unit / math.abs(diagonal[place])) or 0
      size = size + math.abs(slope) * (1e-9 * math.abs(point.z[place]) + 1e-3 * spread)
    end
    if math.abs(point.h:get(1, k)) > size then return false end
  end
  return true
end

--- A list by place that is infinite where a parameter may not move: it is pressed against a bound.
---@param point BlockPoint
---@param multipliers number[]? the last step's
---@return number[]
function Problem:held(point, multipliers)
  if not self.lower then return self.never_moved end
  local held = self.shape:holding()
  local balance = multipliers and require("mayer.numeric.matrix")(multipliers):t() * point.H
  local slopes = (balance and point.slopes + balance or point.slopes):list()
  local must_move = not self:is_feasible(point) and point.H
  local is_inside = operations.above(point.z, self.lower) * operations.above(self.upper, point.z)
  for _, place in ipairs((1 - is_inside):which():list()) do
    local value, low, high = point.z[place], self.lower[place], self.upper[place]
    local is_pressed = value <= low and slopes[place] > 0 or value >= high and slopes[place] < 0
    if low == high or is_pressed and not (must_move and not balance and must_move:column(place):norm() > 0) then
      held[place] = math.huge
    end
  end
  return held
end

return Problem
