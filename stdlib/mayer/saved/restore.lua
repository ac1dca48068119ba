--- Makes a fit of a saved one's content. Its formulas are read again, on columns that have their levels and no data.
local columns = require "mayer.native.column"
local copy = require "mayer.base.copy"
local errors = require "mayer.base.errors"
local fit = require "mayer.fit"
local frame = require "mayer.data.frame"
local hypothesis = require "mayer.model.hypothesis"
local matrix = require "mayer.numeric.matrix"
local parameters = require "mayer.graph.parameters"
local Sandwich = require "mayer.fit.sandwich"
local studies = require "mayer.model.study"

local restore = {}

---@class Saved
---@field content table the file's
---@field equations table[] their measures of fit
---@field variances table<integer, any[]> for an equation, the traced shape and the factor
---@field covariance string its description
---@field overid Test?

local nan = math.abs(0 / 0)

-- Each unit's times count up from the origin, as lags and differential equations need.
local function stand_in_times(units, length, origin)
  local times, seen = {}, {}
  for row = 1, length do
    local unit = units and units[row] or "all"
    times[row], seen[unit] = origin + (seen[unit] or 0), (seen[unit] or 0) + 1
  end
  return times
end

local function stand_in_data(described, options)
  local data, length = {}, 1
  for _, column in ipairs(described) do length = math.max(length, #(column.levels or {})) end
  for _, column in ipairs(described) do
    local levels, values = column.levels or {}, {}
    for row = 1, length do values[row] = levels[row] or levels[1] or column.type == "string" and "any" or 0 end
    data[column.name] = values
  end
  if data[options.time] and type(data[options.time][1]) == "number" then
    data[options.time] = stand_in_times(data[options.panel], length, tonumber(options.origin or 0) or 0)
  end
  return described[1] and frame.from(data) or frame.assemble({}, {}, { length = 1 })
end

--- The names by which a variance's formula knows the equations' means.
---@param equations Equations
---@return table<string, any>
function restore.named_means(equations)
  if #equations.means == 1 then return { mean = equations.means[1] or nil } end
  local named = {}
  for j, mean in ipairs(equations.means) do named[("mean[%d]"):format(j)] = mean or nil end
  return named
end

-- The file has no unit's random effects, so its equations are those at effects of 0.
local function read_outcomes(study, described)
  local read_likelihood, random = require "mayer.model.likelihood", study.options.random
  if random == nil then return read_likelihood(study, described):equations() end
  local effects, zeros = require("mayer.model.random_effects").read(study, random), {}
  for k = 1, #effects.names do zeros[k] = 0 end
  return effects:equations(study, zeros, read_likelihood(effects.study, described):equations())
end

local function read_model(state, content)
  local study, saved = state.study, state.saved
  study.sample.stands_in, study.sample.earliest_end = true, content.earliest_end or math.huge
  study:read_setting()
  if content.equations[1].family then
    state.equations = read_outcomes(study, content.equations)
    return
  end
  state.equations = study:equations()
  if #state.equations.errors ~= #content.equations then errors.fail("its model and its equations differ in number") end
  local named = restore.named_means(state.equations)
  for j, equation in ipairs(content.equations) do
    if equation.ssr and equation.rmse then
      table.insert(saved.equations,
        { name = equation.label, ssr = equation.ssr, rmse = equation.rmse, r2 = equation.r2 })
    end
    local variance = equation.variance
    saved.variances[j] = variance and { study:value("a variance", variance.shape, named), variance.factor }
  end
  local weights = study.options.weights
  if weights == true then weights = columns.sequence(frame.length(study.sample.data)) end
  if weights then study.sample.weights = study:datum("weights", weights) end
end

local function read_constraints(study, content)
  local constraints = { lower = {}, upper = {} }
  for i, parameter in ipairs(content.parameters) do
    constraints.lower[i], constraints.upper[i] = parameter.lower or -math.huge, parameter.upper or math.huge
  end
  constraints.restriction = content.restrictions[1] and hypothesis.read(study, content.restrictions)
  return constraints
end

local function new_state(content)
  local names, x, lacking = {}, {}, {}
  for i, parameter in ipairs(content.parameters) do
    names[i], x[i], lacking[i] = parameter.name, parameter.estimate + 0.0, parameter.lacks_se or nil
  end
  local data = stand_in_data(content.columns, content.options)
  local study = studies.new(data, parameters.layout(names), x, copy(content.options))
  for name, formulas in pairs(content.formulas or {}) do study.options[name] = formulas end
  study.run.estimator = content.estimator
  local covariance, fields = content.covariance, content.fields
  local criterion = { study = study, small_sample = content.small_sample, weights_count = content.weights_count }
  local state = {
    study = study, x = x, without_se = lacking, constraints = read_constraints(study, content),
    criterion = criterion,
    sandwich = Sandwich.restore{ criterion = criterion, V = matrix(covariance.V), free = math.tointeger(content.free),
      basis = covariance.basis and matrix(covariance.basis), inner_V = covariance.basis and matrix(covariance.inner_V),
      curvature = content.matrices.J and matrix(content.matrices.J) or matrix.identity(#x) },
    vcov_type = { name = covariance.type, label = covariance.label,
      cluster_count = math.tointeger(covariance.clusters) or math.maxinteger },
    found = { status = content.at_minimum and "converged" or "failed" },
    converged = fields.converged, message = fields.message, notes = fields.notes,
    saved = { content = content, equations = {}, variances = {}, covariance = covariance.description,
      overid = content.overid },
  }
  if content.equations[1] then read_model(state, content) end
  study.options = content.options -- as a summary shows them
  study.run.equations, study.sample.n = state.equations, math.tointeger(content.n)
  return state
end

local function deep_copy(value)
  if type(value) ~= "table" then return value end
  local copied = {}
  for key, entry in pairs(value) do copied[key] = deep_copy(entry) end
  return copied
end

--- The fit that a file's content describes.
---@param content table
---@return Fit
function restore.fit(content)
  local state, fields, se = new_state(content), deep_copy(content.fields), {}
  local layout, n = state.study.layout, state.study:count()
  for i, variance in ipairs(state.sandwich.V:diag()) do
    se[i] = variance >= 0 and not state.without_se[i] and math.sqrt(variance / n) or nan
  end
  for name, rows in pairs(content.matrices) do fields[name] = matrix(rows) end
  fields.coef, fields.se = parameters.by_name(layout, state.x), parameters.by_name(layout, se)
  fields.names, fields.n, fields.method = deep_copy(layout.names), n, content.estimator.name
  fields.vcov = fit.vcov(state)
  return fit.without_data(state, fields)
end

return restore
