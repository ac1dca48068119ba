--- The inverse of an arrow matrix in the directions that restrictions allow. The restrictions' rows join the border, so
--- it is part of the inverse of [J H'; H 0]. That is D + U'W U, where D has the blocks' inverses, W is the inverse of
--- the Schur complement, and U = [-E I], with E the border times D.
local algebra = require "mayer.numeric.linear_algebra"
local matrix = require "mayer.numeric.matrix"
local native = require "mayer.native.arrow"

---@class Inverse
---@field shape Shape
---@field D userdata zero in a block that has no inverse
---@field E userdata
---@field W userdata without the directions in which the complement is singular
---@field failed table<integer, "singular"|"indefinite"> by block
---@field is_indefinite boolean whether the complement curves down in some direction that is allowed
---@field null userdata? as rows, the directions that W leaves out
local Inverse = {}
Inverse.__index = Inverse

-- Where less than this share of a parameter's curvature is its own, the rest is rounding error.
local least_share = 1e-12

-- Of a complement in the units in which the arrow's diagonal is 1.
local function invert_complement(self, S, restrictions)
  local W = restrictions == 0 and S:spd_inverse()
  if W and W:norm() < 1 / least_share then return W end
  local values, vectors = S:eigh()
  local reciprocals, null, negative = {}, {}, 0
  for k, value in ipairs(values) do
    reciprocals[k] = math.abs(value) > least_share and 1 / value or 0
    if reciprocals[k] == 0 then null[#null + 1] = k elseif value < 0 then negative = negative + 1 end
  end
  self.is_indefinite = negative > restrictions
  return vectors:scale(nil, reciprocals) * vectors:t(), null[1] and vectors:take(nil, null):t()
end

-- A held parameter's row and column become those of the identity, and have the scale 0.
local function in_own_scales(S, corner, held, damping)
  local scales, q = algebra.unit_scales(corner), corner:shape()
  for i = 1, q do
    if held[i] == math.huge then scales[i] = 0 end
    local size = math.abs(S:get(i, i))
    if damping > 0 then S:set(i, i, size + damping * math.max(size, 1e-6 * math.abs(corner:get(i, i)))) end
  end
  local of_border = table.move(scales, 1, q, 1, {})
  for i = q + 1, S:shape() do
    local size = math.sqrt(math.abs(S:get(i, i))) + S:slice(i, i, 1, q):scale(nil, of_border):norm()
    scales[i] = size > 0 and 1 / size or 1
  end
  S = S:scale(scales, scales)
  for i = 1, q do
    if scales[i] == 0 then S:set(i, i, 1) end
  end
  return algebra.symmetric(S), scales
end

--- The inverse of J.
---@param J Arrow finite
---@param added number[] by place: is added to a block's diagonal, and where it is infinite, holds a parameter
---@param H userdata? the restrictions' Jacobian
---@param damping number? the share by which the complement's diagonal is raised, once it has been made positive
---@return Inverse
function Inverse.new(J, added, H, damping)
  local shape, border, corner, restrictions = J.shape, J.border, J.corner, H and H:shape() or 0
  local self = setmetatable({ shape = shape, is_indefinite = false }, Inverse)
  self.D, self.failed = native.invert(J.blocks, matrix(added), least_share)
  if H then
    local outer = H:slice(nil, nil, shape.inner + 1)
    border = matrix.vstack(border, H:slice(nil, nil, 1, shape.inner))
    corner = matrix{ { corner, outer:t() }, { outer, matrix.zeros(restrictions, restrictions) } }
  end
  self.E = native.multiply(border, self.D)
  local S, scales = in_own_scales(corner - self.E * border:t(), J.corner,
    table.move(added, shape.inner + 1, shape.size, 1, {}), damping or 0)
  if not S:is_finite() then S = S:map(function() return 0 end) end
  local W, null = invert_complement(self, S, restrictions)
  self.W, self.null = W:scale(scales, scales), null and self:spread(null:scale(nil, scales))
  return self
end

--- Y U, for a Y with a column for each row of the border and each restriction.
---@param Y userdata
---@return userdata
function Inverse:spread(Y)
  return matrix.hstack(-Y * self.E, Y:slice(nil, nil, 1, self.shape.size - self.shape.inner))
end

--- G U'
---@param G userdata
---@param h userdata? goes with the restrictions; zero by default
---@return userdata
function Inverse:condense(G, h)
  local inner, Y = self.shape.inner, matrix.zeros(G:shape(), (self.W:shape()))
  Y:put(1, 1, G:slice(nil, nil, inner + 1))
  if h then Y:put(1, self.shape.size - inner + 1, h) end
  return Y - (self.E * G:slice(nil, nil, 1, inner):t()):t()
end

--- G times the inverse.
---@param G userdata
---@param h userdata? the rest of a right side, for the restrictions
---@return userdata
---@return userdata? multipliers with `h`
function Inverse:times(G, h)
  local Y = self:condense(G, h) * self.W
  local own = matrix.zeros(G:shape(), self.shape.size):put(1, 1, native.multiply(G, self.D))
  return own + self:spread(Y), h and Y:slice(nil, nil, self.shape.size - self.shape.inner + 1)
end

--- The diagonals of D and W, by place: a block's variances given the border, and the border's own.
---@return userdata column
function Inverse:variances()
  local border = self.shape.size - self.shape.inner
  return native.diagonal(self.D, self.W:slice(1, border, 1, border))
end

--- The set of places that J does not determine, and the number of directions in which it does not.
---@param J Arrow
---@param held number[] as `added`
---@return table<integer, true>
---@return integer
function Inverse:undetermined(J, held)
  local places, count, k, diagonal = {}, 0, self.shape.block, J:diagonal()
  for block in pairs(self.failed) do
    count = count + 1
    for place = (block - 1) * k + 1, block * k do places[place] = held[place] == 0 or nil end
  end
  for _, direction in ipairs(self.null and self.null:rows() or {}) do
    local moves = false
    for place, entry in ipairs(direction) do
      local size = math.abs(diagonal[place])
      if math.abs(entry) * (size > 1e-300 and math.sqrt(size) or 1) > 1e-6 then places[place], moves = true, true end
    end
    count = count + (moves and 1 or 0)
  end
  return places, count
end

return Inverse
