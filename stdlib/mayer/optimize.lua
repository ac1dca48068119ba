--- The optimisers, for functions of named numbers. Derivatives are exact, and come from the functions themselves.
local errors = require "mayer.base.errors"
local constraints = require "mayer.model.constraints"
local parameters = require "mayer.graph.parameters"
local search = require "mayer.search.run"
local studies = require "mayer.model.study"

local optimize = {}

---@class Optimum
---@field x table the best point found, by name
---@field value number the objective there
---@field converged boolean whether the gradient and the curvature show it to be the answer
---@field iterations integer
---@field message string why the search stopped
---@field multipliers number[]? for each restriction

local function open(caller, key, options, more)
  local known = { [key] = true, start = true, lower = true, upper = true, max_iterations = true, tolerance = true,
    trace = true }
  for _, name in ipairs(more) do known[name] = true end
  options = errors.check_options(caller, options, known)
  local layout, start = parameters.flatten(options.start, "start")
  parameters.check_start(layout, start)
  local study, source = studies.without_data(layout, start, options), options[key]
  return study, type(source) == "function" and study:apply(key, source, study.PARAMETERS) or study:values(key, source)
end

local function finish(criterion, scale)
  local study = criterion.study
  local found = search.run(criterion, study.start, constraints.of(study))
  local converged = search.is_minimum(found)
  local message = found.status == "converged" and found.reason or require("mayer.search.failure").failure(found)
  if found.status == "undefined" then errors.fail("%s", message) end
  for k, multiplier in ipairs(found.multipliers or {}) do found.multipliers[k] = multiplier * scale end
  return { x = parameters.shape(study.layout, found.x), value = found.value * scale, converged = converged,
    iterations = found.iterations, message = message, multipliers = found.multipliers }
end

--- Minimises `objective(p)` from `start`, within `lower`, `upper` and `restrict`. `method` is "newton", on exact
--- Hessians, or "lbfgs", which is the default past 500 parameters.
---@param options { objective: function, start: table, lower: table?, upper: table?, restrict: any, method: string? }
---@return Optimum
function optimize.minimize(options)
  local study, values = open("minimize", "objective", options, { "restrict", "method" })
  if #values ~= 1 then errors.fail("the objective must give one value, not %d; see least_squares", #values) end
  local newton = options.method and errors.choose("method", options.method, { newton = true, lbfgs = false })
  return finish(study:mean_distance{ objective = values[1], newton = newton }, 1)
end

--- Minimises the sum of the squares of `residuals(p)`, which is the result's `value`, from `start`, within `lower`,
--- `upper` and `restrict`.
---@param options { residuals: function, start: table, lower: table?, upper: table?, restrict: any }
---@return Optimum
function optimize.least_squares(options)
  local study, values = open("least_squares", "residuals", options, { "restrict" })
  return finish(study:least_squares(values), 2)
end

--- Finds where all of `equations(p)` are zero, from `start`, within `lower` and `upper`. The result's `value` is the
--- sum of their squares. `root(f, low, high)` is the x between two ends at which f changes sign, or NaN.
---@param options { equations: function, start: table, lower: table?, upper: table? }|function
---@param low number?
---@param high number?
---@return Optimum|number
function optimize.root(options, low, high)
  if type(options) == "function" then return require("mayer.graph.constructs").root_between(options, low, high) end
  local study, values = open("root", "equations", options, {})
  local squares = study:least_squares(values)
  squares.find_root = true
  return finish(squares, 2)
end

return optimize
