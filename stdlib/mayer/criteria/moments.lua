--- The method of moments: minimise m' W m / 2, where m is the moments' mean over the rows (Gallant, 1992, section 4).
local algebra = require "mayer.numeric.linear_algebra"
local copy = require "mayer.base.copy"
local criterion = require "mayer.criteria.criterion"
local errors = require "mayer.base.errors"
local graph = require "mayer.graph"
local lists = require "mayer.base.lists"
local matrix = require "mayer.numeric.matrix"
local vector_function = require "mayer.graph.vector_function"

--- A criterion of moments.
---@class Moments: Criterion
---@field U userdata a factor of the weight, W = U'U; a moment that is left out has a column of zeros
---@field labels string[]? the moments' names in notes
---@field advice string? follows the message that there are too few
---@field model_covariance userdata? S under vcov = "model", where it is not the inverse of W
---@field center boolean? whether S is taken about the moments' mean
local Moments = criterion.class()
Moments.is_moments = true

local moments = { class = Moments }

local function compile(g, blocks, unknowns)
  local parts = {}
  for k, block in ipairs(blocks) do parts[k] = block[2] end
  return {
    jacobian = g:remember(vector_function.jacobian, blocks, unknowns), unused = criterion.unused(g, parts, unknowns),
    hessian = criterion.affords_hessian(g, parts, unknowns) and g:remember(vector_function.hessian, blocks, unknowns)
    or nil,
  }
end

--- The same moments under the weight U'U, with these further fields.
---@param U userdata
---@param fields table?
---@return Moments
function Moments:weighted(U, fields)
  local weighted = copy(self)
  weighted.U, weighted.efficient_under = U, nil
  for name, value in pairs(fields or {}) do weighted[name] = value end
  return weighted
end

function Moments:problem(start)
  local problem = criterion.problem(self.study, self.plans, start)
  problem.root = self.U
  return problem
end

function Moments:shortage(free)
  local study, count = self.study, self.U:shape()
  if count >= free then return nil end
  return ("too few moments or instruments%s: %d cannot identify %d parameters%s"):format(
    study.equation and (" in the equation for '%s'"):format(study.equation) or "", count, free, self.advice or "")
end

function Moments:must_be_finite()
  local values = lists.copy(self.values)
  for _, block in ipairs(self.blocks) do lists.extend(values, self.study:gradient(block[2])) end
  return values
end

--- The moments' mean m at x, and its Jacobian D.
---@param x number[]
---@return userdata m
---@return userdata D
function Moments:linearize(x)
  local both = self.study:mean_of_plan(self.plans.jacobian, x)
  return both:column(#x + 1), both:slice(nil, nil, 1, #x)
end

-- The point at which the moments' mean is m, with Jacobian D, under the weight U'U.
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

function Moments.factor(_, point) return not point.observed and point.root or nil end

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
  local study, U = self.study, point.U
  if vcov.name == "model" then return self.model_covariance and U * self.model_covariance * U:t() end
  local deviations = self:deviations(point.m)
  local S = study:covariance(deviations, point.x, vcov)
  if algebra.conditioning(S) > 1e-7 then return U * S * U:t() end
  -- Nearly collinear moments keep their digits if they are whitened before they are multiplied.
  return study:covariance(graph.product(study:hold(U, "moment whitener"), deviations), point.x, vcov)
end

function Moments:information(point, vcov) return self:whitened_covariance(point, vcov), point.root:t() end

-- A row's score is D'W m_t, and its share of the curvature D'W D_t.
function Moments:scores(point) return self.values, point.root:t() * point.U end

function Moments:row_curvature(point)
  local study, terms, before, DW = self.study, {}, 0, point.root:t() * point.U
  for k, block in ipairs(self.blocks) do
    terms[k] = { left = graph.product(study:hold(DW:slice(nil, nil, before + 1, before + #block[1])), block[1]),
      right = study:gradient(block[2]) }
    before = before + #block[1]
  end
  return terms
end

--- The criterion of moments under the identity weight. Each block is a list of instruments and the error that they
--- multiply; a plain traced value is one moment. The row's weight multiplies all.
---@param study Study
---@param given any[]
---@return Moments
function moments.moments(study, given)
  local blocks, values = {}, {}
  for _, block in ipairs(given) do
    if type(block) ~= "table" then block = { { 1 }, block } end
    local e = study:times_weight(block[2])
    local products = graph.scaled(block[1], e)
    lists.extend(values, products)
    -- A block's Jacobian is its instruments times its error's, unless they too have parameters.
    if #criterion.unused(study.graph, block[1], study.unknowns) == #study.unknowns then
      blocks[#blocks + 1] = { block[1], e }
    else
      for _, product in ipairs(products) do blocks[#blocks + 1] = { { 1 }, product } end
    end
  end
  if #values == 0 then errors.fail("there are no moments") end
  return setmetatable({ study = study, blocks = blocks, values = values, U = matrix.identity(#values),
    plans = study.graph:remember(compile, blocks, study.unknowns) }, Moments)
end

return moments
