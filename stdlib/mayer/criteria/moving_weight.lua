--- Moments whose weight moves with the parameters, as in continuous updating.
local copy = require "mayer.base.copy"
local criterion = require "mayer.criteria.criterion"
local matrix = require "mayer.numeric.matrix"
local Moments = require("mayer.criteria.moments").class

local MovingWeight = criterion.class(Moments)

local function evaluate(self, request, x)
  local m, D = self:linearize(x)
  local value, gradient, U
  if m:is_finite() then value, gradient, U = self.objective_at(x, m, D, request ~= "value") end
  if not U then return 0 / 0, matrix.zeros(#x) / 0, matrix.zeros(#x, #x) / 0 end
  return value, gradient, (U * D):t() * (U * D), U, m, D
end

function MovingWeight:problem(start)
  return criterion.with_differenced_hessian{ start = start, offers = { curvature = true },
    evaluate = function(request, x) return evaluate(self, request, x) end }
end

function MovingWeight:expand(x, vcov)
  local value, _, _, U, m, D = evaluate(self, "curvature", x)
  if not U then return Moments.expand(self, x, vcov) end
  local point = Moments.point(x, m, D, U)
  point.value = value
  if vcov.hessian == "observed" then
    point.curvature, point.observed = select(3, criterion.evaluate(self, "hessian", x)), true
  end
  return point
end

--- The same moments under another objective. Given x, the moments' mean, its Jacobian and whether the gradient is
--- wanted, `objective_at` gives the value, the gradient and a factor of W; or nothing, where it is undefined.
---@param moments Moments
---@param objective_at fun(x: number[], m: userdata, D: userdata, wants_gradient: boolean): number?
---@return Moments
local function moving_weight(moments, objective_at)
  local self = setmetatable(copy(moments), MovingWeight)
  self.objective_at = objective_at
  return self
end

return moving_weight
