--- What inference needs of a criterion at one point: the bread B and the covariance V = B I B, where I is the scores'
--- covariance. B is the inverse of the curvature in the directions Z that the constraints allow, Z (Z'J Z)^-1 Z'.
--- Where J is ill-conditioned, as with a column far from 0, the entries of B and V cancel in every use. Both are then
--- also kept in a basis T that whitens J, and the methods here work in that basis.
local errors = require "mayer.base.errors"

---@class Sandwich: Estimated
---@field criterion Criterion
---@field vcov_type VcovType
---@field point Point
---@field curvature userdata J times the dispersion
---@field bread userdata B over the dispersion
---@field V userdata
---@field basis userdata? T
---@field inner_bread userdata for which bread = T inner_bread T'; without a basis, the bread
---@field inner_V userdata likewise
---@field adjustment number? the small-sample factor on I; nil where I is J
---@field information userdata? I before that factor, if it has been formed
---@field unidentified integer[]?
---@field null { basis: userdata, scales: number[] }? the directions in which nothing changes
local Sandwich = {}
Sandwich.__index = Sandwich

-- Above this reciprocal condition, cross-products keep nine digits or more.
local well_conditioned = 1e-7

local function algebra() return require "mayer.numeric.linear_algebra" end

--- A matrix times a list of traced values. The matrix is held under `name`, if there is one.
---@param A userdata
---@param values any[]
---@param name string?
---@return any[]
function Sandwich:times(A, values, name)
  return require("mayer.graph").product(self.criterion.study:hold(A, name), values)
end

--- A row's leverage, traced: the trace of B J_t / n, where J is the mean of J_t. Also whether J_t has rank one.
---@return any
---@return boolean
function Sandwich:leverage()
  local terms, G = self.criterion:row_curvature(self.point)
  local form, sum = self:bilinear_form(self.inner_bread, G), 0
  for _, term in ipairs(terms) do sum = sum + form(term.left, term.right) end
  return sum, #terms == 1
end

--- What hc3 multiplies a row's score by, traced. It is NaN in a row of leverage 1, which has no residual from which to
--- tell its variance.
---@return any
function Sandwich:hc3_factor()
  local residuals, operations = self.criterion.residuals, require "mayer.native.operations"
  if not (residuals and #residuals == 1) then errors.fail('vcov = "hc3" is for least squares of one equation') end
  local rest = 1 - self:leverage()
  return operations.ifelse(operations.above(rest, 1e-10), 1 / rest, 0 / 0)
end

-- Not by `graph.scaled`, in which a score of exactly 0 would hide the NaN.
local function over_complement_of_leverage(self, scores)
  local factor, products = self:hc3_factor(), {}
  if self.criterion.study.sample:has_units() then return require("mayer.fit.without_unit").scores(self, scores) end
  for i, score in ipairs(scores) do products[i] = factor * score end
  return products
end

-- A I A', or nil where I is the curvature. A is applied in each row, which keeps the digits of collinear scores.
local function meat(self, A)
  local criterion, point, vcov = self.criterion, self.point, self.vcov_type
  local S, M = criterion:information(point, vcov)
  local scores
  if not S and vcov.name == "model" then return nil end
  if not S then scores, M = criterion:scores(point) end
  if not S and vcov.name == "hc3" then scores = over_complement_of_leverage(self, scores) end
  if A then M = M and A * M or A end
  if S then return M and M * S * M:t() or S end
  return criterion.study:covariance(M and self:times(M, scores, "score mixture") or scores, point.x, vcov)
end

-- A factor of the curvature. That of the outer product comes from the scores in a basis that whitens the Hessian.
local function factor_of(self, scales)
  local R = self.criterion:factor(self.point)
  if not (R and R:is_finite()) then return nil end
  if self.vcov_type.name ~= "opg" then return R end
  local _, values, vectors = R:scale(nil, scales):svd()
  if #values < #scales or values[#values] < 1e-12 then return nil end
  local inverses = {}
  for k, value in ipairs(values) do inverses[k] = 1 / value end
  local whitened = algebra().symmetric(meat(self, vectors:scale(scales, inverses):t())) / self.dispersion
  if algebra().conditioning(whitened) < 1e-14 then return nil end
  for k, scale in ipairs(scales) do inverses[k] = 1 / scale end
  return whitened:chol():t() * vectors:t():scale(values, inverses)
end

-- T'J T as Q diag(values) Q', with the size under which a value is zero.
local function decompose(self, T, scales, flat)
  local R = factor_of(self, scales)
  if not R then
    local values, vectors = algebra().symmetric(T:t() * self.curvature * T):eigh()
    return values, vectors, flat and 1e-8 or 1e-14 * #values
  end
  local _, values, vectors = (R * T):svd("full")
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

-- The bread by an eigendecomposition, which serves even where J is singular.
local function invert_carefully(self, constraints, flat)
  local matrix, scales = require "mayer.numeric.matrix", algebra().unit_scales(self.curvature)
  local Z = constraints and algebra().eliminate(constraints:scale(nil, scales)) or matrix.identity(#scales)
  self.bread = matrix.zeros(#scales, #scales)
  if select(2, Z:shape()) == 0 then return end
  local values, vectors, zero = decompose(self, Z:scale(scales), scales, flat)
  local kept, null, lengths, signs, least = {}, {}, {}, {}, math.huge
  for k, value in ipairs(values) do
    least = math.min(least, math.abs(value))
    if math.abs(value) > zero then
      kept[#kept + 1], lengths[#kept + 1], signs[#kept + 1] = k, math.abs(value) ^ -0.5, value > 0 and 1 or -1
    else
      null[#null + 1] = k
    end
  end
  if null[1] then mark_unidentified(self, Z * vectors:take(nil, null), scales) end
  if not kept[1] then return end
  local T = (Z * vectors:take(nil, kept)):scale(scales, lengths)
  self.bread = T:scale(nil, signs) * T:t()
  if least < well_conditioned then self.basis, self.inner_bread = T, matrix.identity(#kept):scale(signs) end
end

local function invert(self, constraints, flat)
  local conditioning
  if not (constraints or flat) then self.bread, conditioning = self.curvature:spd_inverse() end
  if not self.curvature:is_finite() then
    self.bread = self.curvature * (0 / 0)
  elseif (conditioning or 0) < well_conditioned then
    invert_carefully(self, constraints, flat)
  end
  self.inner_bread = self.inner_bread or self.bread
end

local function add_covariance(self)
  local T, bread = self.basis, self.inner_bread
  local I = self.vcov_type.name ~= "opg" and meat(self, T and T:t())
  if I then
    self.adjustment = require("mayer.model.vcov_type").factor(self.vcov_type, self.criterion.study, self.free)
    self.information = not T and I or nil
  end
  self.inner_V = I and algebra().symmetric(bread * I * bread * self.adjustment) or bread * self.dispersion
  self.V = T and algebra().symmetric(T * self.inner_V * T:t()) or self.inner_V
end

local function estimate_dispersion(self, degrees)
  local criterion = self.criterion
  if not criterion.dispersion then return end
  local n = criterion.study:count()
  self.dispersion = criterion.dispersion(self.value, degrees or n - self.free, n)
end

---@class SandwichOptions
---@field constraints userdata? the Jacobian of all that is held fixed
---@field pinned integer[]? the parameters that are held; in blocks, `constraints` has no rows for them
---@field restrictions integer? how many rows of it count against the parameters
---@field degrees integer? for the dispersion, in place of n less the free parameters
---@field found Solution? the search that ended at x

--- The sandwich of a criterion at x.
---@param criterion Criterion
---@param x number[]
---@param vcov VcovType
---@param options SandwichOptions
---@return Sandwich
function Sandwich.new(criterion, x, vcov, options)
  if criterion.sandwich then return criterion:sandwich(x, vcov, options) end
  local constraints, found = options.constraints, options.found
  -- `expand` may reuse the search's last point. Equations with a surrogate depend on the directions that are free.
  local point = criterion:expand(x, vcov, found, criterion.surrogate and constraints
    and algebra().eliminate(constraints))
  point.x = x
  if point.observed and next(criterion.study.graph.routines) then
    point = require("mayer.criteria.hidden_kinks")(criterion, point)
  end
  local self = setmetatable({ criterion = criterion, vcov_type = vcov, point = point, x = x, value = point.value,
    curvature = point.curvature, free = #x - (options.restrictions or 0), dispersion = 1, bread = false, V = false,
    inner_bread = false, inner_V = false }, Sandwich)
  if vcov.name == "opg" and criterion.is_moments then
    errors.fail('vcov = "opg" is for likelihoods; use "sandwich" with moments')
  end
  if vcov.name == "opg" then
    local _, units = criterion.study:observations(vcov)
    if units and units <= self.free then
      errors.fail('vcov = "opg" needs more units than the %d parameters, but there are %d', self.free, units)
    end
    estimate_dispersion(self, options.degrees)
    self.curvature = meat(self) / self.dispersion
  end
  invert(self, constraints, found and found.status == "flat")
  estimate_dispersion(self, options.degrees) -- parameters that are not identified take no degree of freedom
  add_covariance(self)
  return self
end

--- A sandwich of which only `free`, `curvature` and the covariance are known, as in a saved fit.
---@param known table with `criterion`, `V`, and if it had a basis, that and `inner_V`
---@return Sandwich
function Sandwich.restore(known)
  known.inner_V = known.inner_V or known.V
  return setmetatable(known, Sandwich)
end

--- Makes the covariance NaN.
function Sandwich:forget_covariance() self.V, self.inner_V = self.V * (0 / 0), self.inner_V * (0 / 0) end

--- J
---@return userdata
function Sandwich:J() return self.curvature / self.dispersion end

--- I
---@return userdata
function Sandwich:I()
  if not self.adjustment then return self:J() end
  return (self.information or meat(self)) * (self.adjustment / self.dispersion ^ 2)
end

--- G T, which has G's derivatives in the sandwich's basis.
---@param G userdata
---@return userdata
function Sandwich:in_basis(G) return self.basis and G * self.basis or G end

--- G B, over the dispersion.
---@param G userdata
---@return userdata
function Sandwich:times_bread(G)
  local product = self:in_basis(G) * self.inner_bread
  return self.basis and product * self.basis:t() or product
end

--- G B K', over the dispersion.
---@param G userdata
---@param K userdata
---@return userdata
function Sandwich:bread_between(G, K) return self:in_basis(G) * self.inner_bread * self:in_basis(K):t() end

--- G V G'
---@param G userdata
---@return userdata
function Sandwich:covariance_of(G)
  G = self:in_basis(G)
  return G * self.inner_V * G:t()
end

--- G B G'
---@param G userdata
---@return userdata
function Sandwich:bread_of(G)
  G = self:in_basis(G)
  return G * self.inner_bread * G:t() * self.dispersion
end

--- L H and L h, for an L that changes no test of H theta = h, and leaves its covariance well-conditioned.
---@param H userdata
---@param h userdata?
---@return userdata
---@return userdata?
function Sandwich:balance(H, h)
  local K = self:in_basis(H)
  if not (self.basis and K:is_finite()) then return H, h end
  local L, dependent = algebra().partial_whitener(K * K:t(), function() return K:t() end)
  if dependent[1] then return H, h end
  return L * H, h and L * h
end

--- left' G A G' right, traced, where A is `inner_V` or `inner_bread`, over n, and G is the identity by default.
---@param A userdata
---@param G userdata?
---@param holder Study? the study that is to evaluate it; the criterion's by default
---@return fun(left: any[], right: any[]?): any
function Sandwich:bilinear_form(A, G, holder)
  local study, graph = holder or self.criterion.study, require "mayer.graph"
  local T = G and self:in_basis(G) or self.basis
  local rows, to_basis = study:hold(A / self.criterion.study:count()), T and study:hold(T:t())
  return function(left, right)
    if T then left, right = graph.product(to_basis, left), right and graph.product(to_basis, right) end
    local products = {}
    for i, entry in ipairs(right or left) do products[i] = entry ~= 0 and graph.combine(rows[i], left) or 0 end
    return graph.combine(right or left, products)
  end
end

--- A row's influence -B g_t in the sandwich's basis, or on A theta; traced. Its mean is the estimate's error, to first
--- order.
---@param A userdata?
---@return any[]
function Sandwich:influence(A)
  local scores, M = self.criterion:scores(self.point)
  local mixture = -(self.basis and self.inner_bread * self.basis:t() or self.bread)
  if M then mixture = mixture * M end
  if not self.basis then return self:times(A and A * mixture or mixture, scores) end
  local inner = self:times(mixture, scores)
  return A and self:times(A * self.basis, inner) or inner
end

return Sandwich
