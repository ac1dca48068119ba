--- Estimating equations: a moment for each parameter, whose means the estimate sets to zero. They are the gradient
--- of a surrogate objective, except that of one nuisance parameter, which the surrogate holds fixed.
local algebra = require "mayer.numeric.linear_algebra"
local criterion = require "mayer.criteria.criterion"
local matrix = require "mayer.numeric.matrix"
local moments = require "mayer.criteria.moments"

---@class EstimatingEquationsSpec
---@field moments any[] as for `study:moments`, in the order of the parameters
---@field objective Criterion the surrogate, which restricted fits and the LR test minimise
---@field nuisance string? the parameter that it holds
---@field estimate number[] where they hold
---@field model_covariance userdata the moments' S there, under vcov = "model"
---@field model_jacobian fun(x: number[]): userdata their D under vcov = "model"

local EstimatingEquations = criterion.class(moments.class)

-- The weight changes nothing while all equations are solved. Once a restriction ties the nuisance parameter to others
-- they cannot be, and this slight weight makes its own equation the one that gives way. It costs digits, so a point
-- without restrictions has the plain `whitener`.
local nuisance_weight = 1e-3

-- Whether the nuisance parameter can move by itself, or not at all.
local function leaves_nuisance_apart(self, directions)
  local position = self.study.layout.positions[self.surrogate.held]
  if not position or directions:row(position):norm() == 0 then return true end
  return algebra.null_space(directions:t()):row(position):norm() < 1e-8
end

-- A fit that may move only in the directions Z sets the surrogate's gradient along them to zero. With the model's D
-- at the estimate, that is (U D Z)' U m. This weight has the same first-order conditions under any D: its first rows
-- span those combinations of the moments, and the rest do not change along Z.
local function weight_along(U, model_D, D, Z)
  local solved, moved = (U * model_D * Z):qr(), (U * D * Z):qr()
  return matrix.hstack(solved, algebra.null_space(moved:t())):t() * U
end

-- There is an equation for each parameter, so only the rows can be too few, as for an objective.
EstimatingEquations.shortage = criterion.class().shortage

function EstimatingEquations:expand(x, vcov, _, directions)
  local m, D = self:linearize(x)
  local count = directions and select(2, directions:shape()) or #x
  local U = count < #x and self.U or self.whitener
  if vcov.name == "model" and vcov.hessian ~= "observed" then D = self.model_jacobian(x) end
  if count > 0 and count < #x and U:shape() == #x and D:is_finite() and leaves_nuisance_apart(self, directions) then
    U = weight_along(U, self.model_jacobian(self.estimate), D, directions)
  end
  return self.point(x, m, D, U)
end

--- The criterion of estimating equations that come with a surrogate objective, as those of robust regression do.
---@param study Study
---@param spec EstimatingEquationsSpec
---@return Moments
return function(study, spec)
  local whitener, position = algebra.partial_whitener(spec.model_covariance), study.layout.positions[spec.nuisance]
  local U = whitener * 1
  if position then U:put(1, position, U:column(position) * nuisance_weight) end
  local self = moments.moments(study, spec.moments):weighted(U, { model_covariance = spec.model_covariance,
    model_jacobian = spec.model_jacobian, estimate = spec.estimate, whitener = whitener,
    surrogate = { criterion = spec.objective, held = spec.nuisance } })
  return setmetatable(self, EstimatingEquations)
end
