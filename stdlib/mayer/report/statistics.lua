--- The numbers that reports add to a fit's own fields. One that cannot be had is left out, and raises no error.
local errors = require "mayer.base.errors"
local fits = require "mayer.fit"
local test_result = require "mayer.inference.test_result"

local statistics = {}

local nan = 0 / 0

--- What `body(...)` returns, or nil where it fails.
---@param body function
---@param ... any
---@return any
function statistics.attempt(body, ...)
  local finished, result = pcall(body, ...)
  if finished then return result end
  errors.pass_on_fatal(result)
  return nil
end

---@class Estimate
---@field name string
---@field value number
---@field se number
---@field statistic number NaN, like the rest, unless the standard error is positive
---@field p number
---@field low number
---@field high number

--- Each parameter's line of the table, with an interval inside its bounds.
--- After them come those that a reparameterized fit derives.
---@param fit Fit
---@param level number? of the intervals; 0.95 by default
---@param left_out table<string, boolean>? parameters by name
---@return Estimate[]
function statistics.estimates(fit, level, left_out)
  local state, list = fits.state(fit, "a report"), {}
  local distribution, layout = test_result.estimate_distribution(state), state.study.layout
  local reach, lower, upper = test_result.critical(state, level), state.constraints.lower or {}, state.constraints.upper
    or {}
  local is_scale = {} -- a Wald test of 0 does not hold for these
  for _, name in ipairs(fit.scales or {}) do is_scale[name] = true end
  local function add(name)
    local value, se = fit.coef[name] or nan, fit.se[name] or nan
    local usable_se = se > 0 and se or nan
    local statistic, i = is_scale[name] and nan or value / usable_se, layout.positions[name]
    local low, high = value - reach * usable_se, value + reach * usable_se
    list[#list + 1] = { name = name, value = value, se = se, statistic = statistic,
      low = lower[i] and low < lower[i] and lower[i] or low, high = upper[i] and high > upper[i] and upper[i] or high,
      p = statistic == statistic and 2 * distribution:sf(math.abs(statistic)) or nan }
  end
  for _, name in ipairs(layout.names) do
    if not (left_out and left_out[name]) then add(name) end
  end
  local seen = setmetatable({}, { __index = layout.positions })
  for _, name in ipairs(state.study.derived or {}) do
    if not seen[name] then add(name) end
    seen[name] = true
  end
  return list
end

--- Whether a value is the result of a fit's `margins`.
---@param value any
---@return boolean
function statistics.is_margins(value)
  return type(value) == "table" and (getmetatable(value) or {}).__name == "margins"
end

--- Each marginal effect's line of the table.
---@param margins Margins
---@param level number
---@return Estimate[]
function statistics.effects(margins, level)
  local list, reach = {}, test_result.critical(fits.state(margins.fit, "a report"), level)
  for k, name in ipairs(margins.names) do
    local value, se = margins.estimate[name], margins.se[name]
    list[k] = { name = name, value = value, se = se, statistic = margins.statistic[name], p = margins.p[name],
      low = value - reach * se, high = value + reach * se }
  end
  return list
end

local function equation_fit(state, j)
  local study, equations = state.study, state.equations
  local function mean(value) return study:mean((study.sample.weights or 1) * value, state.x) end
  local square, y = mean(equations.errors[j] ^ 2), equations.responses[j]
  local found = { name = equations.labels[j], ssr = study:count() * square, rmse = math.sqrt(square) }
  if y then
    local center = mean(y) / mean(1)
    local total = mean((y - study:hold({ center }, "the response's mean")[1]) ^ 2)
    -- A constant response leaves only rounding in the total.
    found.r2 = total > 1e-28 * mean(y ^ 2) and 1 - square / total or nil
  end
  return found
end

--- For each equation: the sum of w e^2, the root of its mean, and with a response, the centred R^2.
---@param state FitState
---@return { name: string, ssr: number, rmse: number, r2: number? }[]
function statistics.equations(state)
  if state.saved then return state.saved.equations end
  local list = {}
  if not state.equations or state.equations.outcomes then return list end
  for j = 1, #state.equations.errors do list[#list + 1] = statistics.attempt(equation_fit, state, j) end
  return list
end

--- The J test, where the fit has more moments than parameters.
---@param fit Fit
---@return Test?
function statistics.overid(fit)
  local state = fits.state(fit, "a report")
  if state.saved then return state.saved.overid end
  if not (fit.converged and state.criterion.is_moments) then return nil end
  return statistics.attempt(require "mayer.inference.overid", fit)
end

--- A field of a fit that should be a number, and may be worked out only now.
---@param fit Fit
---@param key string
---@return number?
function statistics.field(fit, key)
  local value = statistics.attempt(function() return fit[key] end)
  return type(value) == "number" and value or nil
end

--- The restrictions in force, with their Lagrange multipliers.
---@param fit Fit
---@return { restriction: string, multiplier: number? }[]
function statistics.restrictions(fit)
  local restriction, list = fits.state(fit, "a report").constraints.restriction, {}
  if not restriction then return list end
  local multipliers = fit.converged and fit.multipliers or {}
  for k = 1, #restriction.values do
    list[k] = { restriction = restriction.labels[k] or ("restriction %d"):format(k), multiplier = multipliers[k] }
  end
  return list
end

--- The type of covariance, with the number of clusters.
---@param state FitState
---@return string
function statistics.covariance(state)
  if state.saved then return state.saved.covariance end
  if state.vcov_type.name ~= "cluster" then return state.vcov_type.label end
  local counts = {}
  for k, leaf in ipairs{ state.vcov_type.leaf, table.unpack(state.vcov_type.crossed or {}) } do
    counts[k] = select(2, state.study:clusters{ leaf = leaf })
  end
  return ("%s (%s clusters)"):format(state.vcov_type.label, errors.list(counts))
end

return statistics
