local errors = require "mayer.base.errors"
local estimator = require "mayer.estimation.estimator"
local functions = require "mayer.numeric.functions"

---@class QuantregOptions: CommonOptions
---@field model string|function "y ~ f(x)", an error alone, or `function(p, r)`
---@field response string? the column whose quantile the model gives
---@field tau number? the quantile's level; 0.5, the median, by default
---@field bandwidth number? the kernel's, in the units of the errors; by default, that of Hall and Sheather (1988)

-- Hall and Sheather's bandwidth is a span of probability. The errors' robust scale turns it into their units.
local function default_bandwidth(e, tau)
  local norminv = functions.norminv
  local z = norminv(tau)
  local span = (1.5 * (norminv(0.975) * functions.normpdf(z)) ^ 2 / (2 * z ^ 2 + 1) / #e) ^ (1 / 3)
  while span >= math.min(tau, 1 - tau) do span = span / 2 end
  local sd, robust = e:sd(), (e:quantile(0.75) - e:quantile(0.25)) / 1.34
  return (norminv(tau + span) - norminv(tau - span)) * (robust > 1e-9 * sd and math.min(sd, robust) or sd)
end

local function check_options(tau, bandwidth)
  if not (type(tau) == "number" and tau > 0 and tau < 1) then
    errors.fail("tau must be one number between 0 and 1, such as 0.9 for the upper decile")
  end
  if bandwidth ~= nil and not (type(bandwidth) == "number" and bandwidth > 0 and bandwidth < math.huge) then
    errors.fail("bandwidth must be a positive number")
  end
end

--- Quantile regression (Koenker and Bassett, 1978): minimises the mean of w e (tau - (e < 0)). The covariance is a
--- sandwich, with a kernel for the errors' density. `fit.tau` and `fit.bandwidth` are those that it used.
---@type fun(options: QuantregOptions): Fit
local quantreg = estimator{
  name = "quantreg", title = "Quantile regression", options = { "model", "response", "tau", "bandwidth" },
  finds_start = true,

  fit = function(weighted, options)
    local tau = options.tau == nil and 0.5 or options.tau
    check_options(tau, options.bandwidth)
    local errors_of = weighted:equations(1).errors
    local e, study = weighted:times_weight(errors_of[1]), weighted:without_weights()
    local loss = study:check_loss(e, tau, study:hold(1, "bandwidth"))

    -- Least squares finds a start where there is none, or where the one given fails.
    local found = options.start and not options.multistart and study:attempt(loss, study.start)
    if not found or found.status ~= "converged" then
      local squares = weighted:attempt(weighted:least_squares(errors_of))
      found = study:attempt(loss, squares.status == "converged" and squares.x or study.start)
    end

    local bandwidth = options.bandwidth or default_bandwidth(study:evaluate({ e }, found.x)[1], tau)
    study:hold(bandwidth, "bandwidth")
    function loss.fields(fit) fit.tau, fit.bandwidth = tau, bandwidth end
    return found
  end,
}

return quantreg
