--- A fit by an estimator of one search, as the template for the same fit on other rows. The engine takes those from
--- the start to their estimates and standard errors. A template holds no data.
local baseline = require "mayer.search.baseline"
local columns = require "mayer.native.column"
local errors = require "mayer.base.errors"
local fit = require "mayer.fit"
local operations = require "mayer.native.operations"
local repeated = require "mayer.search.repeated"

local template = {}

---@class Template
---@field task BatchTask
---@field graph Graph that of its plans and traces
---@field layout Layout
---@field vcov string
---@field dispersion function? the criterion's, where the covariance needs it
local Template = {}
Template.__index = Template

--- Columns with a row for each job. They hold NaN for those that the engine has not fitted.
---@class Estimates
---@field coef userdata[]
---@field se userdata[]
---@field n userdata

local has_plain_covariance = { model = true, sandwich = true, hc1 = true }

local function task_of(state)
  local study, criterion, point, vcov = state.study, state.criterion, state.sandwich.point, state.vcov_type
  if not (state.converged and has_plain_covariance[vcov.name]) or study.sample.panel then return nil end
  if study.sample.level_uses then return nil end -- other rows may have other levels
  for _, source in ipairs(study.sample.sources) do
    if source.lag then return nil end
  end
  local posed = study.run.posed
  local task = posed and posed.criterion == criterion and repeated.task(posed, state.constraints)
  if not task or criterion:information(point, vcov) then return nil end
  task.observed, task.baseline = point.observed, baseline.plan(criterion)
  if not criterion.plans[task.observed and "hessian" or "curvature"] then return nil end
  if vcov.name == "model" then return task end
  local scores, mixture = criterion:scores(point)
  task.scores = study:cross_plan(scores)
  return not mixture and task or nil
end

-- What multiplies the engine's variances, for one job.
local function factor_of(self, value, n)
  local degrees = n - #self.layout.names
  return self.dispersion and self.dispersion(value, degrees, n) or self.vcov == "hc1" and n / degrees or 1
end

--- The estimates in runs of rows of these columns.
---@param bindings table
---@param firsts userdata each run's first row
---@param lengths userdata one of 0 is passed over
---@return Estimates
function Template:in_runs(bindings, firsts, lengths)
  local results = repeated.solve(self.task, { columns = bindings, firsts = firsts, lengths = lengths })
  local factors, counts, se = results.values:list(), lengths:list(), {}
  for i, value in ipairs(factors) do
    if value == value then factors[i] = factor_of(self, value, counts[i]) end
  end
  factors = columns.new(factors)
  for k, variances in ipairs(results.variances) do se[k] = operations.sqrt(variances * factors / lengths) end
  return { coef = results.estimates, se = se, n = lengths + 0 * results.values }
end

--- The estimates and standard errors in all `n` rows of these columns; nil where the fit is not plain.
---@param bindings table
---@param n integer
---@return number[]?
---@return number[]?
function Template:in_all(bindings, n)
  local coef, se, value = repeated.solve_one(self.task, bindings)
  if not coef then return nil end
  local factor = factor_of(self, value, n)
  for k = 1, #se do se[k] = math.sqrt(se[k] * factor / n) end
  return coef, se
end

--- Raises an error unless a full fit, which is made late, has the estimates that the engine gave.
---@param fitted Fit
---@param coef number[]
---@return Fit fitted
function Template:check(fitted, coef)
  for k, name in ipairs(self.layout.names) do
    if fitted.coef[name] ~= coef[k] then
      errors.fail("the estimator no longer gives the estimates that it gave; has something that it uses changed?")
    end
  end
  return fitted
end

--- The template of a fit; nil unless the engine gives its rows what the estimator gave them.
---@param fitted Fit
---@return Template?
function template.of(fitted)
  local state = fit.state(fitted, "a template")
  local study, task, vcov = state.study, task_of(state), state.vcov_type.name
  if not task then return nil end
  local self = setmetatable({ task = task, graph = study.graph, layout = study.layout, vcov = vcov,
    dispersion = vcov == "model" and state.criterion.dispersion }, Template)
  local coef, se = self:in_all(study.sample.bindings, fitted.n)
  if not coef then return nil end
  for k, name in ipairs(self.layout.names) do
    local is_close = math.abs(se[k] - fitted.se[name]) <= 1e-9 * se[k]
    if not (is_close and coef[k] == fitted.coef[name]) then return nil end
  end
  return self
end

--- Whether a fit's template holds for any number of rows, as it does if another number poses the same search.
---@param fitted Fit
---@param other Posed
---@return boolean
function template.suits_any_size(fitted, other)
  local posed = fit.state(fitted, "a template").study.run.posed
  local first, second = posed.criterion.dispersion, other.criterion.dispersion
  local has_same_dispersion = first == second or first and second and first(1, 2, 3) == second(1, 2, 3)
  return has_same_dispersion and repeated.is_same(posed, other) or false
end

return template
