local errors = require "mayer.base.errors"
local estimator = require "mayer.estimation.estimator"
local gmm_weight = require "mayer.estimators.parts.gmm_weight"
local instruments = require "mayer.estimators.parts.instruments"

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
  local moments
  if options.moments then
    moments = study:moments(study:values("moments", options.moments))
  else
    local equations = study:equations()
    moments = instruments.moments(study, equations, instruments.read(study, #equations.errors))
  end
  moments.center = options.center
  return options.weight and gmm_weight.given(moments, options.weight) or moments
end

--- The generalised method of moments: minimises m' W m / 2, where m is the moments' mean. After a first step, W is
--- the inverse of their covariance, of the type that `vcov` names.
---@type fun(options: GmmOptions): Fit
local gmm = estimator{
  name = "gmm", title = "Generalised method of moments", vcov = "sandwich",
  options = { "moments", "model", "response", "instruments", "constant", "steps", "weight", "center", "distance" },

  fit = function(study, options)
    local steps = errors.choose("steps", options.steps or 2, { 1, 2, iterate = "iterate", cue = "cue" })
    local moments = read_moments(study, options)
    if options.distance then
      if options.weight or (options.steps or 1) ~= 1 then
        errors.fail("a distance takes the place of weight and steps")
      end
      return study:minimize(gmm_weight.distance(moments, options.distance))
    end

    -- The first step, and the same moments under W = S^-1 at its estimate.
    local first, efficient = gmm_weight.first_step(moments, steps == 1)
    if steps == 1 then gmm_weight.as_only_step(first.criterion, options.weight ~= nil) end
    if steps == 1 or not efficient then return first end

    local second = study:minimize(efficient, first.x)
    if steps == 2 then return second end
    if steps == "cue" then return study:minimize(gmm_weight.continuous(efficient), second.x) end
    return study:iterate(second, function(x) return gmm_weight.efficient(first.criterion, x) end)
  end,
}

return gmm
