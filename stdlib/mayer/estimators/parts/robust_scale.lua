--- The scale of a robust regression, and the search for the estimate that agrees with its own scale.
local errors = require "mayer.base.errors"
local fixed_point = require "mayer.numeric.fixed_point"
local operations = require "mayer.native.operations"
local search = require "mayer.search.run"
local steps = require "mayer.estimation.steps"

local robust_scale = {}

--- The median of abs(e) at x, over 0.6745.
---@param study Study
---@param e any
---@param x number[]
---@return number
function robust_scale.mad(study, e, x) return study:evaluate({ operations.abs(e) }, x)[1]:median() / 0.6745 end

local function collapse(found)
  found.status, found.message = "stalled", "the robust scale collapses to zero, because the model fits half the rows "
    .. "or more without error; give scale a number, or use nls if the data have no noise"
  steps.give_up(found)
end

local function no_solution(found)
  found.status, found.message = "stalled", "Proposal 2 has no scale for these data: this psi gives outliers no weight, "
    .. 'and the other rows cannot make up for them; use scale = "mad"'
  steps.give_up(found)
end

--- A start near the criterion's lowest minimum, given x from least squares, which outliers may have led astray.
---@param criterion Criterion which holds its scale under the name "scale"
---@param e any the weighted error
---@param x number[]
---@return number[]
function robust_scale.resist(criterion, e, x)
  local study = criterion.study
  for _ = 1, 3 do
    local sigma = type(study.options.scale) == "number" and study.options.scale or robust_scale.mad(study, e, x)
    if not (sigma > 0 and sigma < math.huge) then break end
    study:hold(sigma, "scale")
    local is_near = study.sample:bind(study:evaluate({ operations.less(operations.abs(e), 2.5 * sigma) }, x)[1])
    local trimmed = study:least_squares{ is_near * e }
    local better = require("mayer.starts").resist(criterion, trimmed, x, require("mayer.model.constraints").of(study))
    if not better then break end
    x = better
  end
  return x
end

--- Minimises `criterion` under the scale that it then implies. Least squares gives the start.
---@param criterion Criterion which holds its scale under the name "scale"
---@param e any the weighted error
---@param implied fun(x: number[], sigma: number): number
---@param may_pass boolean? whether the implied scale falls again below the answer, which may then not exist
---@return Solution
---@return number sigma
function robust_scale.solve(criterion, e, implied, may_pass)
  local study = criterion.study
  local found = steps.attempt(study:least_squares{ e })
  if found.status == "undefined" then steps.give_up(found) end
  local x = search.is_minimum(found) and found.x or study.start
  if study.options.start == nil or study.options.multistart then x = robust_scale.resist(criterion, e, x) end
  local typical = study:evaluate({ operations.abs(e) }, x)[1]:mean()
  local response = study.run.equations.responses[1] or 0
  local level = study:evaluate({ operations.abs(study.weighted:root_weigh{ response }[1]) }, x)[1]:median()
  local sigma = robust_scale.mad(study, e, x) * (may_pass and 1.5 or 1)
  local least = math.max(1e-13 * level, 1e-15 * typical, 1e-150)

  local function gap(log_sigma)
    sigma = math.exp(log_sigma)
    local next_sigma = 0
    if sigma > least then
      study:hold(sigma, "scale")
      local next_found = steps.attempt(criterion, x)
      -- Near a collapse, the objective is too sharp to be minimised to the last digit.
      if not search.is_minimum(next_found) then
        (sigma < 1e-6 * typical and collapse or steps.give_up)(next_found)
      end
      found, x = next_found, next_found.x
      next_sigma = implied(x, sigma)
    end
    if next_sigma ~= next_sigma then errors.fail("the robust scale is undefined") end
    if next_sigma == 0 then collapse(found) end
    if may_pass and next_sigma < sigma and sigma < 0.5 * robust_scale.mad(study, e, x) then no_solution(found) end
    return math.log(next_sigma / sigma)
  end

  local tolerance = search.is_frugal(study) and 1e-7 or 1e-11
  tolerance = math.max(tolerance, 1e-15 * level / typical)
  if not fixed_point(gap, math.log(sigma > least and sigma or typical), tolerance, may_pass and 0.1 or 1) then
    if sigma < 1e-6 * typical then collapse(found) end
    found.status, found.reason = "stalled", "the estimate and its scale do not settle on each other"
    steps.give_up(found)
  end
  return found, sigma
end

return robust_scale
