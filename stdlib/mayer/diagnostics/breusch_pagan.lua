local algebra = require "mayer.numeric.linear_algebra"
local errors = require "mayer.base.errors"
local fit = require "mayer.fit"
local frame = require "mayer.data.frame"
local graph = require "mayer.graph"
local lists = require "mayer.base.lists"
local error_variance = require "mayer.prediction.error_variance"
local operations = require "mayer.native.operations"
local test_result = require "mayer.inference.test_result"
local rows = require "mayer.fit.residuals"

local function read_regressors(state, j, on)
  local study, mean, z = state.study, state.equations.means[j] or nil, {}
  for _, source in ipairs(type(on) == "table" and on or { on }) do
    local column = frame.find(study.sample.data, source)
    if column and column:is_text() then
      for code = 1, #column:levels() do z[#z + 1] = operations.equal(study.sample:column(source), code) end
    else
      local values = study:values("on", source, { mean = mean }, mean)
      lists.extend(z, values)
    end
  end
  return z
end

local function default_regressors(state, j)
  local study = state.study
  if study.run.instruments then return study.run.instruments[j].values end
  if state.equations.endogenous or not state.equations.means[j] then
    errors.fail('breusch_pagan cannot tell which columns are exogenous here; name them, as in { on = { "x" } }')
  end
  return study:gradient(state.equations.means[j])
end

-- Combinations of the regressors with mean 0 and the identity for their covariance.
local function orthonormal(study, regressors, x)
  local z = { 1, table.unpack(study:freeze(regressors, x)) }
  local ZZ = study:cross(z)
  if not ZZ:is_finite() then errors.fail("a regressor of the test is undefined or infinite in some row") end
  local U = algebra.partial_whitener(ZZ, function() return study:factor(z) end):slice(2)
  if U:shape() == 0 then
    errors.fail('the test has no regressor but the constant; name some, as in { on = { "x" } }')
  end
  if U:shape() + 1 >= study:count() then
    errors.fail("too few rows: %d for %d regressors", study:count(), U:shape() + 1)
  end
  return graph.product(study:hold(U), z)
end

-- Whether the fit lets the errors of a unit depend on one another.
local function takes_units(state)
  local sample = state.study.sample
  return sample:has_units() and (sample.ties_units or state.vcov_type.name ~= "model")
end

-- Where the mean of z e^2 moves with the estimate, as it does with endogenous regressors or a modelled variance, the
-- estimate's own error adds to its covariance (as in Pagan and Hall's test).
local function corrected_statistic(state, z, excess, slopes, moments)
  local study, products = state.study, {}
  local effects = fit.robust_sandwich(state):influence(slopes)
  for k = 1, #z do products[k] = z[k] * excess + effects[k] end
  local units = takes_units(state) and study.sample:units().count
  if units and units <= #z then errors.fail("too few units: %d for %d regressors", units, #z) end
  local U = algebra.partial_whitener(study:covariance(products, state.x, { name = units and "sandwich" or "model" }))
  return (U * moments):norm() ^ 2, (U:shape())
end

local function test_equation(state, j, options)
  local study, x, square = state.study, state.x, error_variance.pearson_residual(state, j) ^ 2
  local z = orthonormal(study, options.on and read_regressors(state, j, options.on) or default_regressors(state, j), x)
  local variance = study:mean(square, x)
  if variance == 0 then errors.fail("the model fits without error, so there is no variance to test") end
  local excess = square / study:hold(variance) - 1
  local moments, df = study:cross(z, { excess }, x), #z
  local statistic
  if study.run.instruments or state.equations.endogenous or error_variance.by_row(state, j) or takes_units(state) then
    if options.studentize == false then
      errors.fail("studentize = false is for a regression with independent normal errors of one variance")
    end
    statistic, df = corrected_statistic(state, z, excess, study:cross(z, study:gradient(excess), x), moments)
  else
    statistic = moments:norm() ^ 2 / (options.studentize == false and 2 or study:mean(excess ^ 2, x))
  end
  return test_result.new{ name = "Breusch-Pagan test", statistic = study:count() * statistic, df = df,
    hypothesis = ("%s variance of %s"):format(error_variance.by_row(state, j) and "the modelled" or "a constant",
      state.equations.labels[j]) }
end

--- The Breusch-Pagan test that the squared errors, once scaled by the fit's weights and modelled variance, do not
--- depend on the regressors `on`: columns, or expressions that may use `mean`. Those are by default the instruments,
--- or else the mean's derivatives. With `studentize = false` it assumes normal errors. A system gives a list of tests.
---@param fitted Fit
---@param options { on: string|string[]|function?, studentize: boolean? }?
---@return Test|Test[]
local function breusch_pagan(fitted, options)
  local state = fit.converged_state(fitted, "breusch_pagan")
  if state.criterion.random then
    errors.fail("breusch_pagan takes the errors for independent, and residuals at the random effects' modes are not")
  end
  options = errors.check_options("breusch_pagan", options, { on = true, studentize = true })
  if options.studentize ~= nil and type(options.studentize) ~= "boolean" then
    errors.fail("studentize must be true or false")
  end
  return test_result.by_equation(rows.equations(state, "breusch_pagan"),
    function(j) return test_equation(state, j, options) end)
end

return breusch_pagan
