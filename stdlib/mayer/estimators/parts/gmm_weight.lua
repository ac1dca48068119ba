--- The efficient weight for moments, and the criteria whose weight moves with the parameters.
local algebra = require "mayer.numeric.linear_algebra"
local criterion = require "mayer.criteria.criterion"
local errors = require "mayer.base.errors"
local graph = require "mayer.graph"
local vcov_type = require "mayer.model.vcov_type"
local matrix = require "mayer.numeric.matrix"

local gmm_weight = {}

-- The moments that a weight's root gives any weight, and the matrix that picks them.
local function in_use(U)
  local used = {}
  for j = 1, select(2, U:shape()) do used[#used + 1] = U:column(j):norm() > 0 and j or nil end
  return used, matrix.identity(select(2, U:shape())):take(used)
end

local function check_enough(study, vcov, count)
  if study:count() < count then errors.fail("too few rows: %d cannot weight %d moments", study:count(), count) end
  local clusters = vcov.name == "cluster" and select(2, study:clusters(vcov))
  if clusters and clusters - (study.options.center and 1 or 0) < count then
    errors.fail("too few clusters: %d cannot weight %d moments, since their covariance is singular. "
      .. "Use fewer moments, or steps = 1", clusters, count)
  end
end

--- The root of S^-1 at x, where S is of this kind. It leaves out, with a note, moments that repeat earlier ones.
---@param moments Moments
---@param x number[]
---@param vcov VcovType
---@return userdata U
---@return boolean shrunk whether it left any out that the moments' own weight has
function gmm_weight.efficient(moments, x, vcov)
  local study, all = moments.study, moments:deviations(moments.center and moments:linearize(x))
  local used, picker = in_use(moments.U)
  local values = {}
  for k, j in ipairs(used) do values[k] = all[j] end
  check_enough(study, vcov, #used)
  local independent = vcov.name ~= "cluster" and vcov.name ~= "hac"
  local S = study:covariance(values, x, vcov)
  if not S:is_finite() then errors.fail("the moments' squares overflow; divide the data by a power of ten") end
  local U, left_out = algebra.partial_whitener(S, independent and function() return study:factor(values, x) end or nil)
  for _, k in ipairs(left_out) do
    study:note(("Moment %d%s is redundant, being zero or a combination of earlier ones, and is left out."):format(
      used[k],
      moments.labels and (" (%s)"):format(moments.labels[used[k]]) or ""))
  end
  return U * picker, #left_out > 0
end

--- Where moments are as many as the parameters, every weight has the same solution. This seeks it under the weight that
--- whitens them at the start, which is blind to their units; it gives nil where that does not apply or fails.
---@param moments Moments
---@return number[]?
function gmm_weight.root_under_any_weight(moments)
  local study = moments.study
  if #moments.values ~= #study.unknowns or #moments.values == 1 or study.options.restrict then return nil end
  local S = study:cross(moments.values)
  if algebra.conditioning(S) < 1e-14 then return nil end
  local found = require("mayer.estimation.steps").attempt(moments:weighted(algebra.whitener(S)))
  return found.status == "converged" and found.x or nil
end

--- The root of the same weight on those moments alone that U has.
---@param root userdata
---@param U userdata
---@return userdata
function gmm_weight.only_those_of(root, U)
  local _, picker = in_use(U)
  return select(2, (root * picker:t()):qr()) * picker
end

--- The moments under an efficient weight of this kind.
---@param moments Moments
---@param U userdata
---@param vcov VcovType
---@return Moments
function gmm_weight.by(moments, U, vcov)
  return moments:weighted(U, { efficient_under = function(other)
    return other.name == "model" or vcov_type.same_meat(vcov, other)
  end })
end

-- Gives `moments` the objective that `weigh(x, m, D)` describes by its value, its gradient and the root of its W.
local function move_weight(moments, weigh)
  local function evaluate(request, x)
    local m, D = moments:linearize(x)
    local value, gradient, U
    if m:is_finite() then value, gradient, U = weigh(x, m, D, request ~= "value") end
    if not U then return 0 / 0, matrix.zeros(#x) / 0, matrix.zeros(#x, #x) / 0 end
    return value, gradient, (U * D):t() * (U * D), U, m, D
  end
  function moments.problem(_, start)
    return criterion.with_differenced_hessian{ start = start, evaluate = evaluate, offers = { curvature = true } }
  end
  function moments.expand(self, x, vcov)
    local value, _, curvature, U, m, D = evaluate("curvature", x)
    if not U then return self:weighted(self.U):expand(x, vcov) end
    local point = self.point(x, m, D, U)
    point.value, point.curvature = value, curvature
    if vcov.hessian == "observed" then
      point.curvature, point.observed = select(3, criterion.evaluate(self, "hessian", x)), true
    end
    return point
  end
  return moments
end

--- The continuously updated criterion m' S(x)^-1 m / 2. With a = S^-1 m and v = a'm_t, its gradient is
--- D'a less the covariance of v with its own derivatives.
---@param moments Moments under an efficient weight
---@param vcov VcovType
---@return Moments
function gmm_weight.continuous(moments, vcov)
  local study, _, picker = moments.study, in_use(moments.U)
  return move_weight(gmm_weight.by(moments, moments.U, vcov), function(x, m, D, wants_gradient)
    local S = picker * study:covariance(moments:deviations(m), x, vcov) * picker:t()
    if algebra.conditioning(S) < 1e-15 then return nil end
    local U = algebra.whitener(S) * picker
    local value, a = (U * m):norm() ^ 2 / 2, U:t() * (U * m)
    if not wants_gradient then return value, nil, U end
    local v = graph.combine(study:hold(a:list(), "updated multipliers"), moments.values)
    local both, means = { v, table.unpack(study:gradient(v)) }, matrix.vstack(a:t() * m, D:t() * a):list()
    for i, mean in ipairs(moments.center and study:hold(means, "updated centre") or {}) do both[i] = both[i] - mean end
    return value, D:t() * a - study:covariance(both, x, vcov):slice(2, nil, 1, 1), U
  end)
end

--- The criterion `distance(m)`, of the list of the moments' means. Its Hessian stands for W.
---@param moments Moments
---@param distance function
---@return Moments
function gmm_weight.distance(moments, distance)
  local names = {}
  for j = 1, #moments.values do names[j] = "moment " .. j end
  local of_moments = require("mayer.model.study").without_data(require("mayer.graph.parameters").layout(names),
    moments:linearize(moments.study.start):list())
  local results = of_moments:apply("distance", distance, of_moments.unknowns)
  if #results ~= 1 then errors.fail("distance must give one value, not %d", #results) end
  local measure = of_moments:mean_distance{ objective = results[1], newton = true }
  return move_weight(moments:weighted(moments.U), function(_, m, D)
    local value, slope, W = criterion.evaluate(measure, "hessian", m:list())
    if not W:is_finite() then return nil end
    local scales = algebra.unit_scales(W)
    local values, vectors = W:scale(scales, scales):eigh()
    for j, scale in ipairs(scales) do values[j], scales[j] = math.sqrt(math.abs(values[j])), 1 / scale end
    return value, D:t() * slope, vectors:t():scale(values, scales)
  end)
end

return gmm_weight
