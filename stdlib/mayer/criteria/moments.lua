--- The second core: minimise m' W m / 2, where m is the mean over the rows of the moments (Gallant, 1992, section 4).
--- The weight is held as a root, W = U'U. A moment that is left out has a column of zeros in U.
local criterion = require "mayer.criteria.criterion"
local errors = require "mayer.base.errors"
local lists = require "mayer.base.lists"
local matrix = require "mayer.numeric.matrix"
local operations = require "mayer.native.operations"
local vector_function = require "mayer.graph.vector_function"

---@class Moments: Criterion
---@field values any[] one row's moments, with its weight
---@field U userdata
---@field model_covariance userdata? S under vcov = "model", where it is not the inverse of W
---@field efficient_under (fun(kind: VcovType): boolean)? whether W estimates the inverse of S under that kind
---@field center boolean?
local Moments = { is_moments = true }
Moments.__index = Moments

local function compile(g, blocks, unknowns)
  local parts = {}
  for k, block in ipairs(blocks) do parts[k] = block[2] end
  return {
    jacobian = g:remember(vector_function.jacobian, blocks, unknowns), idle = criterion.idle(g, parts, unknowns),
    hessian = criterion.affords_hessian(g, parts, unknowns) and g:remember(vector_function.hessian, blocks, unknowns)
    or nil,
  }
end

--- The same moments under the weight U'U, with these further fields.
---@param U userdata
---@param fields table?
---@return Moments
function Moments:weighted(U, fields)
  local copy = fields or {}
  copy.study, copy.blocks, copy.values, copy.plans, copy.center, copy.U =
    self.study, self.blocks, self.values, self.plans, self.center, U
  return setmetatable(copy, Moments)
end

function Moments:problem(start)
  local problem = criterion.problem(self.study, self.plans, start)
  problem.root = self.U
  return problem
end

function Moments:idle() return self.plans.idle end

function Moments:suspects()
  local suspects = lists.copy(self.values)
  for _, block in ipairs(self.blocks) do lists.extend(suspects, self.study:gradient(block[2])) end
  return suspects
end

--- The moments' mean m at x, and its Jacobian D.
---@param x number[]
---@return userdata m
---@return userdata D
function Moments:linearize(x)
  local both = self.study:mean_of_plan(self.plans.jacobian, x)
  return both:column(#x + 1), both:slice(nil, nil, 1, #x)
end

--- The point at which the moments' mean is m, with Jacobian D, under the weight U'U.
---@param x number[]
---@param m userdata
---@param D userdata
---@param U userdata
---@return Point
function Moments.point(x, m, D, U)
  local residuals, root = U * m, U * D
  return { x = x, m = m, U = U, residuals = residuals, root = root, value = residuals:norm() ^ 2 / 2,
    gradient = root:t() * residuals, curvature = root:t() * root }
end

function Moments:expand(x, vcov)
  local m, D = self:linearize(x)
  local point = Moments.point(x, m, D, self.U)
  if vcov.hessian ~= "observed" then return point end
  local plan = self.study.graph:remember(vector_function.hessian, self.blocks, self.study.unknowns)
  local multipliers = (point.U:t() * point.residuals):list()
  local second = self.study:mean_of_plan(plan, lists.join(x, multipliers))
  point.curvature, point.observed = point.curvature + (second + second:t()) / 2, true
  return point
end

function Moments.root(_, point) return not point.observed and point.root or nil end

--- The traced moments whose covariance is S: less their mean m, where they are centred.
---@param m userdata
---@return any[]
function Moments:deviations(m)
  if not self.center then return self.values end
  local deviations = self.study:hold(m:list(), "moment centre")
  for i, value in ipairs(self.values) do deviations[i] = value - deviations[i] end
  return deviations
end

--- U S U' at a point, or nil where that is the identity times the dispersion.
---@param point Point
---@param vcov VcovType
---@return userdata?
function Moments:whitened_covariance(point, vcov)
  local S = self.model_covariance
  if vcov.name ~= "model" then S = self.study:covariance(self:deviations(point.m), point.x, vcov) end
  return S and point.U * S * point.U:t()
end

function Moments:score_covariance(point, vcov, A)
  local S, G = self:whitened_covariance(point, vcov), A and A * point.root:t() or point.root:t()
  return S and G * S * G:t()
end

--- The criterion of moments under the identity weight. Each block is a list of instruments and the error that they
--- multiply; a plain traced value is one moment. The row's weight multiplies all.
---@param study Study
---@param given (Block|any)[]
---@return Moments
return function(study, given)
  local blocks, values = {}, {}
  for k, block in ipairs(given) do
    blocks[k] = type(block) == "table" and { block[1], study:weigh(block[2]) } or { { 1 }, study:weigh(block) }
    for _, by in ipairs(blocks[k][1]) do values[#values + 1] = operations.times(by, blocks[k][2]) end
  end
  if #values == 0 then errors.fail("there are no moments") end
  return setmetatable({ study = study, blocks = blocks, values = values, U = matrix.identity(#values),
    plans = study.graph:remember(compile, blocks, study.unknowns) }, Moments)
end
