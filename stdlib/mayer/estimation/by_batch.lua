--- Under `by`, an estimator of one search has the same criterion in every group, but for its rows. One group is fitted
--- as usual, as the template, and the engine repeats its search on all. A group's full fit is made when it is read.
local columns = require "mayer.native.column"
local fit = require "mayer.fit"
local operations = require "mayer.native.operations"
local repeated = require "mayer.search.repeated"
local steps = require "mayer.estimation.steps"

local fewest_groups, most_failed_templates = 8, 3

---@class Grouping
---@field starts userdata each group's first row, and then one past the last
---@field open_all fun(): Study opens a study of all groups' rows, in that order
---@field fit_apart fun(number: integer): Fit|string fits a group as usual

--- Columns with a row for each group. They hold NaN for those that the engine has not fitted.
---@class GroupEstimates
---@field graph Graph that of the traces which the groups' fits must use
---@field names string[]
---@field coef userdata[]
---@field se userdata[]
---@field n userdata

-- Each group's first place among the rows in use, and how many it has.
local function runs_in(sample, starts)
  if sample.kept then
    local places, kept, place = starts:list(), sample.kept:list(), 1
    for i, start in ipairs(places) do
      while kept[place] and kept[place] < start do place = place + 1 end
      places[i] = place
    end
    starts = columns.new(places)
  end
  local firsts = starts:slice(1, #starts - 1)
  return firsts, starts:slice(2) - firsts
end

local has_plain_covariance = { model = true, sandwich = true, hc1 = true }

local function task_of(state, whole)
  local study, criterion, sandwich, vcov = state.study, state.criterion, state.sandwich, state.vcov_type
  if not (state.converged and has_plain_covariance[vcov.name]) or study.sample.panel then return nil end
  for _, source in ipairs(study.sample.sources) do
    if source.lag then return nil end
  end
  local posed = study.run.posed
  local task = posed.criterion == criterion and repeated.task(posed, state.constraints, whole.criterion.study.sample)
  if not task or criterion:information(sandwich.point, vcov) then return nil end
  task.observed = sandwich.point.observed
  if not criterion.plans[task.observed and "hessian" or "curvature"] then return nil end
  if vcov.name == "model" then return task end
  local scores, mixture = criterion:scores(sandwich.point)
  task.scores = study:cross_plan(scores)
  return not mixture and task or nil
end

local function standard_errors(state, results, n)
  local factor, dispersion, p = 1, state.criterion.dispersion, #state.x
  if state.vcov_type.name == "hc1" then factor = n / (n - p) end
  if state.vcov_type.name == "model" and dispersion then
    local values, counts = results.values:list(), n:list()
    for i = 1, #values do
      if values[i] == values[i] then values[i] = dispersion(values[i], counts[i] - p, counts[i]) end
    end
    factor = columns.new(values)
  end
  local se = {}
  for k, variances in ipairs(results.variances) do se[k] = operations.sqrt(variances * factor / n) end
  return se
end

-- Whether the template's criterion holds for any number of rows, as it does if that of all the rows is the same.
local function suits_any_size(state, whole)
  local own, other = state.criterion.dispersion, whole.criterion.dispersion
  local has_same_dispersion = own == other or own and other and own(1, 2, 3) == other(1, 2, 3)
  return has_same_dispersion and repeated.is_same(state.study.run.posed, whole)
end

local function estimates_of(state, task, firsts, lengths)
  local results = repeated.solve(task, { firsts = firsts, lengths = lengths })
  return { names = state.study.layout.names, coef = results.estimates, se = standard_errors(state, results, lengths),
    n = lengths + 0 * results.values, graph = state.study.graph }
end

-- The engine must give the template what the estimator gave it.
local function agrees(fitted, found)
  for k, name in ipairs(found.names) do
    local is_close = math.abs(found.se[k][1] - fitted.se[name]) <= 1e-9 * fitted.se[name]
    if not (is_close and found.coef[k][1] == fitted.coef[name]) then return false end
  end
  return true
end

local function merged(earlier, later)
  local function merge(a, b) return operations.ifelse(earlier.n:is_missing(), b, a) end
  for k = 1, #later.names do
    later.coef[k], later.se[k] = merge(earlier.coef[k], later.coef[k]), merge(earlier.se[k], later.se[k])
  end
  later.n = merge(earlier.n, later.n)
  return later
end

-- The task of repeating the fit of the group that has this run of rows, if the engine gives that group the same.
local function checked_task(fitted, whole, first, length)
  local state = fit.is(fitted) and fit.state(fitted, "by")
  local task = state and task_of(state, whole)
  return task and agrees(fitted, estimates_of(state, task, first, length)) and task, state
end

--- The estimates of the groups that the engine can fit, if there are any.
---@param grouping Grouping
---@return GroupEstimates?
return function(grouping)
  local whole = #grouping.starts > fewest_groups and steps.pose(grouping.open_all)
  if not whole then return nil end
  local firsts, lengths = runs_in(whole.criterion.study.sample, grouping.starts)
  local waiting = operations.above(lengths, #whole.start) * operations.less_equal(lengths, repeated.most_rows)
  local all, failed = nil, 0
  while failed < most_failed_templates and waiting:sum() >= fewest_groups do
    local number = math.tointeger(waiting:which()[1])
    local task, state = checked_task(grouping.fit_apart(number), whole, firsts:slice(number, number),
      lengths:slice(number, number))
    local chosen
    if task then
      chosen = suits_any_size(state, whole) and waiting or waiting * operations.equal(lengths, lengths[number])
      local found = estimates_of(state, task, firsts, chosen * lengths)
      all = all and merged(all, found) or found
    else
      chosen, failed = operations.equal(columns.sequence(#lengths), number), failed + 1
    end
    waiting = waiting - chosen
  end
  return all
end
