--- New responses for a fit: from its own distribution, or from new errors through the reduced form. Errors are drawn
--- standardised, as u = U e, where U undoes the weights and the modelled variance.
local columns = require "mayer.native.column"
local error_variance = require "mayer.prediction.error_variance"
local errors = require "mayer.base.errors"
local graph = require "mayer.graph"
local lists = require "mayer.base.lists"
local matrix = require "mayer.numeric.matrix"
local operations = require "mayer.native.operations"
local random = require "mayer.numeric.random"
local reduced_form = require "mayer.prediction.reduced_form"
local sweeps = require "mayer.simulation.sweeps"

local draws = {}

local ifelse = operations.ifelse

local function flat(rows)
  local list = {}
  for _, row in ipairs(rows) do lists.extend(list, row) end
  return list
end

local function standardized_errors(state)
  return graph.product(error_variance.whitener(state), state.equations.errors)
end

--- The columns of a fit's standardised residuals. A row whose variance is 0 has 0.
---@param state FitState
---@return userdata[]
function draws.standardized_residuals(state)
  local u = state.study:evaluate(standardized_errors(state), state.x)
  for i = 1, #u do u[i] = ifelse(operations.less(operations.abs(u[i]), math.huge), u[i], 0) end
  return u
end

--- The responses whose standardised errors are u, at the form's parameters.
---@param form ReducedForm
---@param U any[][] from error_variance.whitener
---@param bindings table
---@param u userdata[]
---@return userdata[]
function draws.responses(form, U, bindings, u)
  local entries, e, k = form:evaluate(flat(U), bindings), {}, 0
  for i = 1, #u do
    e[i] = u[i]
    for j = 1, i - 1 do
      if U[i][j] ~= 0 then e[i] = e[i] - entries[k + j] * e[j] end
    end
    k = k + i
    e[i] = e[i] / entries[k]
  end
  return form:solve(bindings, e)
end

--- The positions of the parameters that the errors do not involve, such as those of their variance.
---@param state FitState
---@return integer[]
function draws.variance_parameters(state)
  local study = state.study
  return require("mayer.criteria.criterion").unused(study.graph, state.equations.errors, study.unknowns)
end

-- Each of these prepares a function that draws u, for so many rows.
local samplers = {}

function samplers.normal(state, rows)
  local criterion = state.criterion
  local Sigma = criterion.variance and not criterion.relative_variance
    and matrix.identity(#criterion.variance) * state.sandwich.dispersion
    or state.study:cross(standardized_errors(state), nil, state.x)
  if not Sigma:is_finite() then errors.fail("the fit has no estimate of the errors' variance to draw from") end
  local L = Sigma:shape() == 1 and { { math.sqrt(Sigma:get(1, 1)) } } or Sigma:chol():rows()
  return function(generator)
    local z, u = {}, {}
    for i = 1, #L do
      z[i], u[i] = generator:column(rows, "normal"), 0
      for j = 1, i do u[i] = u[i] + L[i][j] * z[j] end
    end
    return u
  end
end

samplers.model = samplers.normal

-- Residuals are smaller than errors by the degrees of freedom that the equations' parameters took.
function samplers.residuals(state, rows)
  local pool, n = draws.standardized_residuals(state), state.study:count()
  local degrees = n - math.max(state.sandwich.free - #draws.variance_parameters(state), 0) / #pool
  if degrees <= 0 then errors.fail("there are no more rows than parameters, so there are no residuals to draw") end
  for i, u in ipairs(pool) do pool[i] = (u - u:mean()) * math.sqrt(n / degrees) end
  local numbers = columns.sequence(n)
  return function(generator)
    local chosen, u = generator:sample(numbers, rows, true), {}
    for i = 1, #pool do u[i] = pool[i]:take(chosen) end
    return u
  end
end

-- Two points with mean 0 and variance 1: the chance of the lower, and the points. Mammen's have skewness 1.
local root5 = math.sqrt(5)
local multipliers = { rademacher = { 0.5, -1, 1 }, mammen = { (1 + 1 / root5) / 2, (1 - root5) / 2, (1 + root5) / 2 } }

function samplers.wild(state, rows, options)
  if options.data ~= nil then errors.fail('errors = "wild" keeps each residual in its row, so it takes no new data') end
  local chance, low, high = table.unpack(errors.choose("multipliers", options.multipliers or "rademacher", multipliers))
  local residuals, clusters = draws.standardized_residuals(state), options.clusters
  local count = clusters and math.tointeger(clusters:max()) or rows
  return function(generator)
    local factor, u = ifelse(operations.less(generator:column(count, "uniform"), chance), low, high), {}
    for i = 1, #residuals do u[i] = residuals[i] * (clusters and factor:take(clusters) or factor) end
    return u
  end
end

-- The responses of a text column are its levels' dummies, so their sum weighted by the codes is the column.
local function as_codes(form, dummies)
  local source, codes = form.sources[1], 0
  for code = 1, #source.values:levels() do
    for j, response in ipairs(form.equations.responses) do
      if response == operations.equal(source.leaf, code) then codes = codes + code * dummies[j] end
    end
  end
  return { codes }
end

-- Each of the next two gives a function of a generator, whose result is the function of bindings that gives y.
local function from_distribution(form, distribution, parameters)
  local is_text = form.sources[1].values:is_text()
  if is_text and form.study.sample.weights then
    errors.fail("a text response with weights cannot be drawn; give a column for each category")
  end
  if is_text and #form.q == 1 then
    errors.fail("the response '%s' is text, and only the multinomial family draws that", form.sources[1].name)
  end
  return function(generator)
    local seed = generator:integer(1 << 53)
    return function(bindings)
      local y = distribution:draw(random(seed), form:evaluate(parameters, bindings))
      if is_text then return as_codes(form, y) end
      if form.direct then return y end
      for j, mean in ipairs(form:evaluate(form.equations.means, bindings)) do y[j] = y[j] - mean end
      return form:solve(bindings, y)
    end
  end
end

local function from_errors(form, U, sampler)
  return function(generator)
    local u = sampler(generator)
    return function(bindings) return draws.responses(form, U, bindings, u) end
  end
end

--- Prepares to draw a fit's responses. The function that it returns gives y, and the bindings with y in place.
---@param fitted Fit
---@param caller string
---@param options SimulateOptions with `clusters`, a column of numbers, for wild errors
---@return fun(generator: mayer.Generator): userdata[], table
---@return ReducedForm
function draws.prepare(fitted, caller, options)
  local state = require("mayer.fit").converged_state(fitted, caller)
  if state.study.sample.resampled then errors.fail("%s needs a fit of the data, not one of resampled rows", caller) end
  local method, outcomes = options.errors or "model", state.equations and state.equations.outcomes
  if outcomes and method == "model" then
    local x = require("mayer.graph.parameters").fill(state.study.layout, options.at or {}, "at", state.x)
    return require("mayer.simulation.outcome_draws").prepare(state, x, options)
  end
  if outcomes and state.criterion.random then
    errors.fail("%s cannot keep the residuals of a fit with random effects; draw from the model, or resample units",
      caller)
  end
  if outcomes then require("mayer.simulation.outcome_draws").check_additive(outcomes) end
  if state.criterion.gives_quantile and type(method) == "string" and method ~= "residuals" then
    errors.fail("%s cannot draw %s errors about a quantile; draw the residuals, or resample the rows", caller, method)
  end
  local form = reduced_form.of_fit(state, caller, options)
  local distribution, U = method == "model" and state.criterion.distribution, error_variance.whitener(state)
  local needed, dynamic = distribution and distribution:parameters(state.x) or flat(U), options.dynamic ~= false
  if options.data == nil then
    form:on_own_rows()
  else
    form:on_data(require("mayer.data.frame").from(options.data), dynamic, needed)
  end
  if type(method) ~= "string" then
    local e = form:read_errors(method)
    return function() return form:path(e, dynamic) end, form
  end
  local sampler = not distribution and errors.choose("errors", method, samplers)(state, form.rows, options)
  local prepare = distribution and from_distribution(form, distribution, needed) or from_errors(form, U, sampler)
  local sweep = dynamic and (sampler and sweeps.of_errors(form, U, sampler)
    or distribution and sweeps.of_distribution(form, distribution, needed))
  return sweep or function(generator) return form:run_forward(prepare(generator), dynamic) end, form
end

return draws
