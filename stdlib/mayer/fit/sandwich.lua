--- What inference needs of a criterion at one point: the bread P J^-1 and the covariance V = P J^-1 I J^-1 P'.
local errors = require "mayer.base.errors"

local Sandwich = {}

--- `point.curvature` and `bread` are before the dispersion: J is the first over it, and P J^-1 the second times it.
---@class Sandwich
---@field criterion Criterion
---@field vcov_type VcovType
---@field point Point
---@field curvature userdata
---@field bread userdata
---@field dispersion number
---@field V userdata
---@field free integer the parameters, less the restrictions and any that are not identified
---@field unidentified integer[]?
---@field null { basis: userdata, scales: number[] }? the directions in which nothing changes

-- Above this reciprocal condition, cross-products keep nine digits or more.
local well_conditioned = 1e-7

-- The curvature as Q diag(values) Q' in the coordinates T, with the size under which a value is zero.
local function decompose(self, T, flat)
  local algebra = require "mayer.numeric.linear_algebra"
  local root = self.curvature == self.point.curvature and self.criterion:root(self.point)
  if not (root and root:is_finite()) then
    local values, vectors = algebra.symmetric(T:t() * self.curvature * T):eigh()
    return values, vectors, flat and 1e-8 or 1e-14 * #values
  end
  local _, values, vectors = (root * T):svd("full")
  for i = 1, select(2, T:shape()) do values[i] = (values[i] or 0) ^ 2 end
  return values, vectors, flat and 1e-14 or 1e-23
end

local function mark_unidentified(self, null, scales)
  self.unidentified, self.free = {}, self.free - select(2, null:shape())
  for i = 1, #scales do
    if null:row(i):norm() > 1e-5 then table.insert(self.unidentified, i) end
  end
  self.null = { basis = null, scales = scales }
end

-- With Z a basis of the directions that the constraints allow, P J^-1 = Z (Z'JZ)^-1 Z'. That holds even where J is
-- singular in a direction that they forbid.
local function careful_bread(self, constraints, flat)
  local algebra, matrix = require "mayer.numeric.linear_algebra", require "mayer.numeric.matrix"
  local scales = algebra.unit_scales(self.curvature)
  local Z = constraints and algebra.eliminate(constraints:scale(nil, scales)) or matrix.identity(#scales)
  if select(2, Z:shape()) == 0 then return matrix.zeros(#scales, #scales), true end
  local T = Z:scale(scales)
  local values, vectors, zero = decompose(self, T, flat)
  local inverses, null, least = {}, {}, math.huge
  for k, value in ipairs(values) do
    inverses[k], least = math.abs(value) > zero and 1 / value or 0, math.min(least, math.abs(value))
    if inverses[k] == 0 then null[#null + 1] = k end
  end
  if #null > 0 then mark_unidentified(self, Z * vectors:take(nil, null), scales) end
  T = T * vectors
  return T:scale(nil, inverses) * T:t(), least > well_conditioned
end

local function outer_product_curvature(self, degrees)
  if self.criterion.is_moments then errors.fail('vcov = "opg" is for likelihoods; use "sandwich" with moments') end
  local dispersion = self.criterion.dispersion
  return self.criterion:score_covariance(self.point, self.vcov_type) / (dispersion and dispersion(self.point.value,
    degrees) or 1)
end

local function covariance(self, sound)
  local criterion, vcov, bread = self.criterion, self.vcov_type, self.bread
  local spread = vcov.name ~= "opg" and criterion:score_covariance(self.point, vcov, not sound and bread or nil)
  if not spread then return bread * self.dispersion end
  self.factor = require("mayer.model.vcov_type").factor(vcov, criterion.study, self.free)
  self.information = sound and spread or nil
  local V = (sound and bread * spread * bread or spread) * self.factor
  return (V + V:t()) / 2
end

---@class SandwichOptions
---@field constraints userdata? the Jacobian of all that is held fixed
---@field restrictions integer? how many rows of it count against the parameters
---@field degrees integer? for the dispersion, in place of n less the free parameters
---@field found Solution? the search that ended at x

--- The view of a criterion at x.
---@param criterion Criterion
---@param x number[]
---@param vcov VcovType
---@param options SandwichOptions
---@return Sandwich
function Sandwich.new(criterion, x, vcov, options)
  local n, point = criterion.study:count(), criterion:expand(x, vcov, options.found)
  local self = { criterion = criterion, vcov_type = vcov, point = point, curvature = point.curvature,
    free = #x - (options.restrictions or 0), dispersion = 1, bread = false, V = false }
  if vcov.name == "opg" then self.curvature = outer_product_curvature(self, options.degrees or n - self.free) end
  local flat, conditioning, sound = options.found and options.found.status == "flat", nil, true
  if not (options.constraints or flat) then self.bread, conditioning = self.curvature:spd_inverse() end
  if not self.curvature:is_finite() then
    self.bread = self.curvature * (0 / 0)
  elseif (conditioning or 0) < well_conditioned then
    self.bread, sound = careful_bread(self, options.constraints, flat)
  end
  if criterion.dispersion then self.dispersion = criterion.dispersion(point.value, options.degrees or n - self.free) end
  self.V = covariance(self, sound)
  return self
end

--- J
---@param self Sandwich
---@return userdata
function Sandwich.J(self) return self.curvature / self.dispersion end

--- I
---@param self Sandwich
---@return userdata
function Sandwich.I(self)
  if not self.factor then return Sandwich.J(self) end
  return (self.information or self.criterion:score_covariance(self.point, self.vcov_type))
    * (self.factor / self.dispersion ^ 2)
end

return Sandwich
