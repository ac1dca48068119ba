--- The mean check loss of quantile regression, rho(e) = e (tau - (e < 0)). It has no Hessian, so its curvature is the
--- expected one, with a normal kernel for the errors' density at 0 (Powell, 1991).
local criterion = require "mayer.criteria.criterion"
local errors = require "mayer.base.errors"
local functions = require "mayer.numeric.functions"
local operations = require "mayer.native.operations"

local CheckLoss = criterion.class()

-- A row within this share of a bandwidth is on the curve, and so on neither side of it, however it is rounded.
local on_curve = 1e-4

function CheckLoss:problem(start) return self.exact:problem(start) end
function CheckLoss:unused() return self.exact:unused() end
function CheckLoss:must_be_finite() return self.exact:must_be_finite() end

-- The terms whose outer product is a row's curvature. Under vcov = "model", the density is the same in all rows.
local function curvature_root(self, point)
  return self.study:gradient(self.e, functions.sqrt(point.density and self.study:hold(point.density, "density")
    or self.density))
end

function CheckLoss:expand(x, vcov)
  local study = self.study
  local point = { x = x, value = study:mean(self.objective, x), gradient = study:cross(self:scores(), { 1 }, x),
    density = vcov.name == "model" and study:mean(self.density, x) or nil }
  point.curvature = study:cross(curvature_root(self, point), nil, x)
  return point
end

function CheckLoss:scores() return self.study:gradient(self.e, self.slope) end
function CheckLoss:row_curvature(point) return { { left = curvature_root(self, point) } } end
function CheckLoss:factor(point) return self.study:factor(curvature_root(self, point), point.x) end

-- In independent rows, the slope's variance is known. It is taken in a basis that keeps the digits of collinear rows.
function CheckLoss:information(point, vcov)
  if vcov.name == "cluster" or vcov.name == "hac" then return nil end
  local R = self.study:factor(self.study:gradient(self.e), point.x)
  return require("mayer.numeric.matrix").identity(#point.x) * (self.tau * (1 - self.tau)), R:t()
end

function CheckLoss.check_vcov(vcov)
  if vcov.name == "opg" or vcov.name == "hc3" or vcov.hessian == "observed" then
    errors.fail('quantile regression has no %s; use vcov = "sandwich"',
      vcov.hessian and "observed Hessian" or vcov.name)
  end
end

-- |e| with its corner rounded, as the logarithmic barrier of the linear programme rounds it.
local function smoothed(study, e, tau, width)
  local root = functions.sqrt(e ^ 2 + width ^ 2)
  local sum = root + width
  return study:mean_distance{
    objective = (root - width - width * functions.log(sum / (2 * width))) / 2 + (tau - 0.5) * e,
    index = e, slope = e / (2 * sum) + (tau - 0.5),
    curvature = { { left = study:gradient(e, functions.sqrt(width / (2 * root * sum))) } },
  }
end

--- The criterion of the quantile `tau`.
---@param study Study
---@param e any a row's error, times its weight
---@param tau number
---@param bandwidth any the kernel's, held: it is needed only after the search
---@return Criterion
return function(study, e, tau, bandwidth)
  local level, u = study:hold(tau, "tau"), e / bandwidth
  local exact = study:mean_distance{ objective = functions.abs(e) / 2 + (level - 0.5) * e }
  return setmetatable({
    study = study, e = e, tau = tau, exact = exact, objective = exact.objective, gives_quantile = true,
    density = functions.normpdf(u) / bandwidth,
    slope = operations.above(functions.abs(u), on_curve) * functions.sign(u) / 2 + (level - 0.5),
    smoothed = function(width) return smoothed(study, e, level, study:hold(width, "smoothing width")) end,
  }, CheckLoss)
end
