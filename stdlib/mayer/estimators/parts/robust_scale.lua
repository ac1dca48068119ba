--- The scale of a robust regression, and the search for the estimate that agrees with its own scale.
local constraints = require "mayer.model.constraints"
local errors = require "mayer.base.errors"
local fixed_point = require "mayer.numeric.fixed_point"
local lists = require "mayer.base.lists"
local operations = require "mayer.native.operations"
local search = require "mayer.search.run"
local steps = require "mayer.estimation.steps"

local robust_scale = {}

---@class RobustProblem
---@field scale "proposal2"|"mad"|number
---@field psi Psi
---@field e any the weighted error
---@field y any the weighted response, or 0
---@field objective Criterion the mean of rho(e / sigma)
---@field square any psi(e / sigma)^2
---@field set_scale fun(sigma: number) sets the sigma of those two

--- Checks the option `scale`.
---@param scale any
---@return "proposal2"|"mad"|number
function robust_scale.read(scale)
  if type(scale) ~= "number" then
    return errors.choose("scale", scale or "proposal2", { proposal2 = "proposal2", mad = "mad" })
  end
  return scale > 0 and scale < math.huge and scale or errors.fail("scale must be positive")
end

local function sizes(problem, value, x) return problem.objective.study:evaluate({ operations.abs(value) }, x)[1] end
local function mad_of(error_sizes) return error_sizes:median() / 0.6745 end
local function mad(problem, x) return mad_of(sizes(problem, problem.e, x)) end

-- The scale that the errors at x ask for, in place of sigma.
local function implied(problem, x, sigma)
  if problem.scale == "mad" then return mad(problem, x) end
  return sigma * math.sqrt(problem.objective.study:mean(problem.square, x) / problem.psi.beta())
end

local function give_up(found, message)
  found.status, found.message = "stalled", message
  steps.give_up(found)
end

local collapses = "the robust scale collapses to zero, because the model fits half the rows or more without error; "
  .. "give scale a number, or use nls if the data have no noise"
local does_not_exist = "Proposal 2 has no scale for these data: this psi gives outliers no weight, and the other rows "
  .. 'cannot make up for them; use scale = "mad"'

-- A start near the objective's lowest minimum, given x from least squares, which outliers may have led astray.
local function resist_outliers(problem, x)
  local study, e = problem.objective.study, problem.e
  for _ = 1, 3 do
    local sigma = type(problem.scale) == "number" and problem.scale or mad(problem, x)
    if not (sigma > 0 and sigma < math.huge) then break end
    local is_near = study.sample:bind(operations.less(sizes(problem, e, x), 2.5 * sigma))
    problem.set_scale(sigma)
    local better = require("mayer.starts").resist(problem.objective, study:least_squares{ is_near * e }, x,
      constraints.of(study))
    if not better then break end
    x = better
  end
  return x
end

-- Finds the fixed point of log sigma. Under Proposal 2 with a psi that redescends, the implied scale falls again below
-- the answer, which may then not exist; so that search comes from above, in short steps.
local function find_scale(problem, found, x)
  local study, may_pass = problem.objective.study, problem.scale == "proposal2" and problem.psi.redescends
  local at_start, level = sizes(problem, problem.e, x), sizes(problem, problem.y, x):median()
  local typical = at_start:mean()
  local sigma, least = mad_of(at_start) * (may_pass and 1.5 or 1), math.max(1e-13 * level, 1e-15 * typical, 1e-150)

  local function step(log_sigma)
    sigma = math.exp(log_sigma)
    if sigma <= least then give_up(found, collapses) end
    problem.set_scale(sigma)
    found = study:attempt(problem.objective, x)
    if not search.is_minimum(found) then
      -- Near a collapse, the objective is too sharp to be minimised to the last digit.
      if sigma < 1e-6 * typical then give_up(found, collapses) end
      steps.give_up(found)
    end
    x = found.x
    local next_sigma = implied(problem, x, sigma)
    if next_sigma ~= next_sigma then errors.fail("the robust scale is undefined") end
    if next_sigma == 0 then give_up(found, collapses) end
    if may_pass and next_sigma < sigma and sigma < 0.5 * mad(problem, x) then give_up(found, does_not_exist) end
    return math.log(next_sigma / sigma)
  end

  local tolerance = math.max(search.is_frugal(study) and 1e-7 or 1e-11, 1e-15 * level / typical)
  if not fixed_point(step, math.log(sigma > least and sigma or typical), tolerance, may_pass and 0.1 or 1) then
    found.reason = "the estimate and its scale do not agree with each other"
    give_up(found, sigma < 1e-6 * typical and collapses or nil)
  end
  return x, sigma
end

--- Minimises the objective under a given scale, or under the one that the errors then imply. Least squares gives the
--- start.
---@param problem RobustProblem
---@return number[] x
---@return number sigma
function robust_scale.solve(problem)
  local study, scale = problem.objective.study, problem.scale
  local found = study:attempt(study:least_squares{ problem.e })
  if found.status == "undefined" then steps.give_up(found) end
  local is_near = search.is_minimum(found)
  local x = is_near and found.x or study.start
  if study.options.start == nil or study.options.multistart then x, is_near = resist_outliers(problem, x), true end
  if type(scale) == "number" then
    problem.set_scale(scale)
    return lists.copy(study:minimize(problem.objective, is_near and x or nil).x), scale
  end
  x, scale = find_scale(problem, found, x)
  return lists.copy(x), scale
end

return robust_scale
