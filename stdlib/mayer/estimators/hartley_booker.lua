local errors = require "mayer.base.errors"
local estimator = require "mayer.estimation.estimator"
local functions = require "mayer.numeric.functions"

---@class HartleyBookerOptions: CommonOptions
---@field model string|function one equation
---@field response string? the column whose mean the model gives
---@field groups string|table a column, or `{by = "x", count = k}` for k runs of nearly equal length in the order of x

-- The column of each row's group, from 1, and the number of groups.
local function number_groups(study, groups)
  if type(groups) == "string" then
    local numbers, distinct = study:evaluate{ study:column(groups) }[1]:groups()
    return numbers, #distinct
  end
  if type(groups) ~= "table" then errors.fail('hartley_booker needs groups: a column, or { by = "x", count = k }') end
  errors.check_options("groups", groups, { by = true, count = true })
  local by, count = study:datum("groups.by", groups.by), groups.count or #study.unknowns
  local n = study:count()
  if type(count) ~= "number" or count % 1 ~= 0 or count < 1 or count > n then
    errors.fail("groups.count must be a whole number from 1 to the %d rows, not %s", n, tostring(count))
  end
  local ranks = study:evaluate({ by })[1]:order():order()
  return functions.ceil(ranks * count / n), count
end

--- The estimator of Hartley and Booker: the errors' sums within groups are brought as near to zero as they can be.
---@type fun(options: HartleyBookerOptions): Fit
local hartley_booker = estimator{
  name = "hartley_booker", title = "Hartley-Booker estimator", vcov = "model",
  options = { "model", "response", "groups" },

  fit = function(study, options)
    local e = study:equations(1).errors[1]
    local numbers, count = number_groups(study, options.groups)
    local z = study:dummies(numbers, count)

    local moments = study:moments{ { z, e } }
    local found = study:minimize(moments)
    local variance = study:mean(study:times_weight(e ^ 2), found.x)
    moments.variance, moments.model_covariance = { { variance } }, study:cross(study:times_root_weight(z)) * variance
    function moments.fields(fit, estimate)
      fit.sigma, fit.ssr = math.sqrt(variance), fit.n * study:mean(study:times_weight(e ^ 2), estimate.x)
    end
    return found
  end,
}

return hartley_booker
