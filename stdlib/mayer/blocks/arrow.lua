--- A symmetric matrix that is zero but for small blocks along its diagonal and a border, in the places of a Shape.
local matrix = require "mayer.numeric.matrix"
local native = require "mayer.native.arrow"

---@class Arrow
---@field shape Shape
---@field blocks userdata side by side
---@field border userdata the border's rows, in the blocks' columns
---@field corner userdata the rest of them
local Arrow = {}
Arrow.__index = Arrow

---@param shape Shape
---@param blocks userdata
---@param border userdata
---@param corner userdata
---@return Arrow
function Arrow.new(shape, blocks, border, corner)
  return setmetatable({ shape = shape, blocks = blocks, border = border, corner = (corner + corner:t()) / 2 }, Arrow)
end

---@return boolean
function Arrow:is_finite() return self.blocks:is_finite() and self.border:is_finite() and self.corner:is_finite() end

--- Each entry times a number.
---@param factor number
---@return Arrow
function Arrow:scaled(factor)
  return Arrow.new(self.shape, self.blocks * factor, self.border * factor, self.corner * factor)
end

--- The diagonal, by place.
---@return userdata column
function Arrow:diagonal() return native.diagonal(self.blocks, self.corner) end

--- The diagonal, by parameter, as a matrix's method of this name gives it.
---@return number[]
function Arrow:diag() return self.shape:by_parameter(self:diagonal()):list() end

--- G times the matrix.
---@param G userdata
---@return userdata
function Arrow:times(G)
  local inner, outer = G:slice(nil, nil, 1, self.shape.inner), G:slice(nil, nil, self.shape.inner + 1)
  return matrix.hstack(native.multiply(inner, self.blocks) + outer * self.border,
    inner * self.border:t() + outer * self.corner)
end

return Arrow
