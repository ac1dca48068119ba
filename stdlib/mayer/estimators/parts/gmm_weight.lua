--- The weights of the generalised method of moments. Moments that repeat earlier ones are left out, with a note.
local algebra = require "mayer.numeric.linear_algebra"
local criterion = require "mayer.criteria.criterion"
local errors = require "mayer.base.errors"
local graph = require "mayer.graph"
local matrix = require "mayer.numeric.matrix"
local moving_weight = require "mayer.criteria.moving_weight"
local vcov_type = require "mayer.model.vcov_type"

local gmm_weight = {}

-- The moments to which a factor of W gives any weight, and the matrix that picks them.
local function in_use(U)
  local used = {}
  for j = 1, select(2, U:shape()) do
    if U:column(j):norm() > 0 then used[#used + 1] = j end
  end
  return used, matrix.identity(select(2, U:shape())):take(used)
end

-- A factor of the same weight on those moments alone that U has.
local function only_those_of(factor, U)
  local _, picker = in_use(U)
  return select(2, (factor * picker:t()):qr()) * picker
end

local function check_enough(moments, vcov, count)
  local study = moments.study
  if study:count() < count then errors.fail("too few rows: %d cannot weight %d moments", study:count(), count) end
  local _, clusters = study:observations(vcov)
  if clusters and clusters - (moments.center and 1 or 0) < count then
    errors.fail("too few %s: %d cannot weight %d moments, since their covariance is singular. "
      .. "Use fewer moments, or steps = 1", vcov.name == "cluster" and "clusters" or "units", clusters, count)
  end
end

-- The type of covariance whose inverse is the weight. With a panel, the unit is the observation.
local function type_of_weight(study)
  return study.run.vcov_type.name == "model" and study.sample:has_units() and { name = "sandwich" }
    or study.run.vcov_type
end

-- Errors less their unit's mean add up to rounding error in each unit, which is no variance to weight by.
local function without_cancelled(S, by_row)
  local is_kept = S:diag()
  for k, variance in ipairs(is_kept) do is_kept[k] = variance > 1e-20 * by_row:get(k, k) and 1 or 0 end
  return S:scale(is_kept, is_kept)
end

--- The moments under a user's W.
---@param moments Moments
---@param weight userdata|table
---@return Moments
function gmm_weight.given(moments, weight)
  local W = algebra.user_matrix("weight", weight, #moments.values, "moments")
  return moments:weighted(only_those_of(W:chol():t(), moments.U))
end

--- The moments under W = S^-1, with S taken at x.
---@param moments Moments
---@param x number[]
---@param vcov VcovType? the type of S; the fit's by default
---@return Moments
function gmm_weight.efficient(moments, x, vcov)
  local study, all = moments.study, moments:deviations(moments.center and moments:linearize(x))
  local values, used, picker = {}, in_use(moments.U)
  for k, j in ipairs(used) do values[k] = all[j] end
  vcov = vcov or type_of_weight(study)
  check_enough(moments, vcov, #used)
  local independent = vcov.name ~= "hac" and not study:observations(vcov)
  local S = study:covariance(values, x, vcov)
  if not S:is_finite() then errors.fail("the moments' squares overflow; divide the data by a power of ten") end
  if study.sample.ties_units and not independent then S = without_cancelled(S, study:cross(values, nil, x)) end
  local scales = vcov.crossed and algebra.unit_scales(S)
  if scales and S:scale(scales, scales):eigh()[1] < -1e-10 then
    errors.fail("clusters in several ways give these moments a covariance that is not positive; use steps = 1")
  end
  local U, left_out = algebra.partial_whitener(S, independent and function() return study:factor(values, x) end or nil)
  for _, k in ipairs(left_out) do
    study:note(("Moment %d%s is redundant, being zero or a combination of earlier ones, and is left out."):format(
      used[k], moments.labels and (" (%s)"):format(moments.labels[used[k]]) or ""))
  end
  return moments:weighted(U * picker, { efficient_under = function(other)
    return other.name == "model" or vcov_type.same_meat(vcov, other)
  end })
end

-- Where moments are as many as the parameters, every weight has the same solution. This seeks it under the weight that
-- whitens them at the start, which is blind to their units; it gives nil where that does not apply or fails.
local function solution_under_any_weight(moments)
  local study, count = moments.study, #moments.values
  if count ~= #study.unknowns or count == 1 or study.run.instruments or study.options.restrict then return nil end
  local S = study:cross(moments.values)
  if algebra.conditioning(S) < 1e-14 then return nil end
  local found = study:attempt(moments:weighted(algebra.whitener(S)))
  return found.status == "converged" and found.x or nil
end

--- The first step, in which a moment that is given twice counts once; and the moments under the efficient weight at its
--- estimate, if there is one.
---@param moments Moments
---@param is_only boolean whether no step follows, so that the rows and clusters need not be enough for a weight
---@return Solution
---@return Moments?
function gmm_weight.first_step(moments, is_only)
  local study, vcov = moments.study, is_only and { name = "model" } or nil
  local found = study:minimize(moments, solution_under_any_weight(moments))
  if is_only and study:count() < #moments.values then return found, nil end
  local efficient = gmm_weight.efficient(moments, found.x, vcov)
  if #in_use(efficient.U) == #in_use(moments.U) then return found, efficient end
  if efficient.U:shape() == 0 then
    study:note("The moments are zero in every row, so the first step stands: there is no variance to weight them by.")
    return found, nil
  end
  found = study:minimize(moments:weighted(only_those_of(moments.U, efficient.U)), found.x)
  return found, gmm_weight.efficient(found.criterion, found.x, vcov)
end

--- Says of moments that have one step whether their weight stands for S^-1 under vcov = "model".
---@param moments Moments
---@param is_inverse_of_S boolean
---@return Moments
function gmm_weight.as_only_step(moments, is_inverse_of_S)
  function moments.efficient_under(vcov) return is_inverse_of_S and vcov.name == "model" end
  function moments.check_vcov(vcov)
    if vcov.name == "model" and not is_inverse_of_S then
      errors.fail('with one step, vcov = "model" needs a weight, which it takes for the inverse of the '
        .. "moments' covariance")
    end
  end
  return moments
end

--- The continuously updated criterion m' S(x)^-1 m / 2. With a = S^-1 m and v = a'm_t, its gradient is
--- D'a less the covariance of v with its own derivatives.
---@param moments Moments under an efficient weight
---@return Moments
function gmm_weight.continuous(moments)
  local study, vcov, _, picker = moments.study, type_of_weight(moments.study), in_use(moments.U)
  return moving_weight(moments, function(x, m, D, wants_gradient)
    local S = picker * study:covariance(moments:deviations(m), x, vcov) * picker:t()
    if algebra.conditioning(S) < 1e-15 then return nil end
    local U = algebra.whitener(S) * picker
    local value, a = (U * m):norm() ^ 2 / 2, U:t() * (U * m)
    if not wants_gradient then return value, nil, U end
    local v = graph.combine(study:hold(a:list(), "updated multipliers"), moments.values)
    local both, means = { v, table.unpack(study:gradient(v)) }, matrix.vstack(a:t() * m, D:t() * a):list()
    if moments.center then
      for i, mean in ipairs(study:hold(means, "updated centre")) do both[i] = both[i] - mean end
    end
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
  return moving_weight(gmm_weight.as_only_step(moments, true), function(_, m, D)
    local value, slope, W = criterion.evaluate(measure, "hessian", m:list())
    if not W:is_finite() then return nil end
    local scales = algebra.unit_scales(W)
    local values, vectors = W:scale(scales, scales):eigh()
    for j, scale in ipairs(scales) do values[j], scales[j] = math.sqrt(math.abs(values[j])), 1 / scale end
    return value, D:t() * slope, vectors:t():scale(values, scales)
  end)
end

return gmm_weight
