local algebra = require "mayer.numeric.linear_algebra"
local errors = require "mayer.base.errors"
local estimator = require "mayer.estimation.estimator"
local instruments = require "mayer.criteria.instruments"
local lists = require "mayer.base.lists"
local gmm_weight = require "mayer.estimators.parts.gmm_weight"

---@class GmmOptions: CommonOptions
---@field moments string[]|function? one row's moments: expressions, or `function(p, r)`
---@field model string|string[]|function? with `instruments`, in place of `moments`
---@field response string|string[]? the columns whose means the model gives
---@field instruments string[]|string[][]? columns or expressions, or one such list for each equation
---@field constant boolean? with false, no constant is added to the instruments
---@field steps 1|2|"iterate"|"cue"? 2 by default; "cue" updates the weight continuously
---@field weight userdata|table? the first step's W
---@field center boolean? subtract the moments' mean in their covariance
---@field distance function? `function(m)` of the list of the moments' means, minimised in place of m' W m / 2

-- The moments under the first step's weight.
local function read_moments(study, options)
  if (options.moments == nil) == (options.model == nil) or options.moments and options.instruments then
    errors.fail("gmm needs either moments, or a model with instruments")
  end
  local equations = options.model and study:equations()
  local moments = not equations and study:moments(study:values("moments", options.moments))
    or instruments.moments(study, equations, instruments.read(study, #equations.errors), lists.range(#equations.errors))
  moments.center = options.center
  if not options.weight then return moments end
  local W = algebra.user_matrix("weight", options.weight, #moments.values, "moments")
  return moments:weighted(gmm_weight.only_those_of(W:chol():t(), moments.U), { labels = moments.labels })
end

local function as_only_step(moments, is_inverse_of_S)
  function moments.efficient_under(vcov) return is_inverse_of_S and vcov.name == "model" end
  function moments.check_vcov(vcov)
    if vcov.name == "model" and not is_inverse_of_S then
      errors.fail('with one step, vcov = "model" needs a weight, which it takes for the inverse of the '
        .. "moments' covariance")
    end
  end
  return moments
end

--- The generalised method of moments: minimises m' W m / 2, where m is the moments' mean. After a first step, W is
--- the inverse of their covariance, of the kind that `vcov` names.
---@type fun(options: GmmOptions): Fit
local gmm = estimator{
  name = "gmm", title = "Generalised method of moments", vcov = "sandwich",
  options = { "moments", "model", "response", "instruments", "constant", "steps", "weight", "center", "distance" },

  fit = function(study, options)
    local steps = errors.choose("steps", options.steps or 2, { 1, 2, iterate = "iterate", cue = "cue" })
    local moments, vcov = read_moments(study, options), study.run.vcov_type
    if options.distance then
      if options.weight or (options.steps or 1) ~= 1 then
        errors.fail("a distance takes the place of weight and steps")
      end
      return study:minimize(as_only_step(gmm_weight.distance(moments, options.distance), true))
    end

    local found = study:minimize(moments, options.moments and gmm_weight.root_under_any_weight(moments))
    local first_kind = steps == 1 and { name = "sandwich" } or vcov
    local U, shrunk = nil, false
    if steps ~= 1 or study:count() >= #moments.values then
      U, shrunk = gmm_weight.efficient(moments, found.x, first_kind)
    end
    if shrunk and U:shape() == 0 then
      study:note("The moments are zero in every row, so the first step stands: there is no variance to weight them by.")
      return found
    end
    if shrunk then -- a moment that is given twice must not count twice in the first step
      moments = moments:weighted(gmm_weight.only_those_of(moments.U, U), { labels = moments.labels })
      found = study:minimize(moments, found.x)
      U = gmm_weight.efficient(moments, found.x, first_kind)
    end
    if steps == 1 then
      as_only_step(moments, options.weight ~= nil)
      return found
    end

    found = study:minimize(gmm_weight.by(moments, U, vcov), found.x)
    if steps == "cue" then return study:minimize(gmm_weight.continuous(found.criterion, vcov), found.x) end
    if steps == 2 then return found end
    return study:iterate(found, function(x)
      return gmm_weight.by(moments, gmm_weight.efficient(moments, x, vcov), vcov)
    end)
  end,
}

return gmm
