--- The variance of a forecast's error. Each period's error adds its expected variance, and the model passes that on
--- through its derivatives, which is exact where it is linear.
local error_variance = require "mayer.prediction.error_variance"
local family = require "mayer.distributions.family"
local graph = require "mayer.graph"
local implicit = require "mayer.graph.implicit"
local lists = require "mayer.base.lists"
local operations = require "mayer.native.operations"
local random = require "mayer.numeric.random"
local recursion = require "mayer.graph.recursion"

local forecast_variance = {}

local abs, sqrt, times = operations.abs, operations.sqrt, operations.times
local most_states, tolerance = 64, 1e-9

local function each(count, f)
  local list = {}
  for j = 1, count do list[j] = f(j) end
  return list
end

local function error_leaves(forecast) return each(#forecast.errors, function(j) return forecast.loop:drawn(j) end) end

-- The errors' variances, open.
local function scaled_variances(forecast)
  local state = forecast.state
  return each(#forecast.errors, function(j)
    if state.equations.outcomes then return forecast.variances[j] end
    local _, factor = error_variance.variance(state, j)
    return forecast.variances[j] * state.study:hold(factor, "forecast variance " .. j)
  end)
end

-- A function that gives open values along the path of some errors, and two sets of errors of a typical size.
local function trials(forecast, values)
  local leaves, generator = error_leaves(forecast), random(1)
  local closed = forecast.loop:close(forecast:path(leaves))(values)
  local variances = forecast:evaluate(forecast.close(scaled_variances(forecast)))
  local places = operations.ifelse(forecast.steps, (forecast.steps - 1) % 997 + 1, 0 / 0)
  local function draw(j) return (generator:column(997, "normal") * math.sqrt(variances[j]:median())):take(places) end
  return function(e)
    return forecast:evaluate(closed, each(#leaves, function(j) return { leaf = leaves[j], values = e(j) } end))
  end, each(#leaves, draw), each(#leaves, draw)
end

-- Whether a + b = c + d, in the rows where d has a value.
local function balances(a, b, c, d)
  for j = 1, #a do
    local size = abs(a[j]) + abs(b[j]) + abs(c[j]) + abs(d[j])
    local holds = operations.less_equal(abs(a[j] + b[j] - c[j] - d[j]), tolerance * (size + size:mean()))
    if (holds + d[j]:is_missing()):min() == 0 then return false end
  end
  return true
end

--- Refuses a mean that is not linear in the errors. Where their variance recurs, the path without errors is far from
--- it.
---@param forecast Forecast
function forecast_variance.check_linear(forecast)
  if not forecast.state.study.graph:reads(forecast.means, lists.join(forecast.loop.states, forecast.loop.y)) then
    return
  end
  local along, a, b = trials(forecast, forecast.means)
  if not balances(along(function(j) return a[j] end), along(function(j) return b[j] end),
    along(function(j) return a[j] + b[j] end), along(function(j) return 0 * a[j] end)) then
    forecast:refuse("the mean", "it is not linear in the errors, and their variance depends on the past")
  end
end

-- The variance must be a sum of multiples of past errors and their squares, which may differ by their sign.
local function check_quadratic(forecast)
  local along, a, b = trials(forecast, forecast.variances)
  local function even_part(e)
    local plus, minus = along(e), along(function(j) return -e(j) end)
    return each(#plus, function(j) return plus[j] + minus[j] end)
  end
  if not balances(even_part(function(j) return a[j] end), even_part(function(j) return b[j] end),
    even_part(function(j) return sqrt(a[j] ^ 2 + b[j] ^ 2) end), even_part(function(j) return 0 * a[j] end)) then
    forecast:refuse("the variance", "it is not linear in the squares of past errors")
  end
end

-- The errors' expected variances. For such a sum that is the mean over two paths, on which every error is one standard
-- deviation above 0, and one below.
local function expected_variances(forecast, variances)
  if not forecast:variance_recurs() then return forecast.close(variances) end
  check_quadratic(forecast)
  local g, loop, leaves = forecast.state.study.graph, forecast.loop, error_leaves(forecast)
  local twins = each(#loop.states, function(k) return g:placeholder("twin " .. k, "row") end)
  local passed, below = g:substitute(loop.passed, loop.y, forecast:path(leaves)),
    g:substitute(variances, loop.states, twins)
  local mean = each(#variances, function(j) return (variances[j] + below[j]) / 2 end)
  local deviations, both = each(#mean, function(j) return sqrt(mean[j]) end), lists.join(loop.states, twins)
  return g:substitute(mean, both, recursion.solve(g, both, lists.join(g:substitute(passed, leaves, deviations),
    g:substitute(passed, lists.join(loop.states, leaves), lists.join(twins, graph.scaled(deviations, -1))))))
end

local function error_correlations(state)
  local count = #state.equations.errors
  if count == 1 or state.equations.outcomes then
    return each(count, function(i) return each(count, function(j) return i == j and 1 or 0 end) end)
  end
  require("mayer.fit").check_has_data(state, "a system's prediction interval, past one period,")
  local S = state.study:cross(each(count, function(j) return error_variance.pearson_residual(state, j) end), nil,
    state.x)
  return each(count, function(i)
    return each(count, function(j) return S:get(i, j) / math.sqrt(S:get(i, i) * S:get(j, j)) end)
  end)
end

-- The positions of the states that move the values, at once or through others.
local function moving_states(g, values, states, passed)
  local found, is_found, pending = {}, {}, lists.copy(values)
  for _, value in ipairs(pending) do
    for k, slope in ipairs(g:gradient(value, states)) do
      if slope ~= 0 and not is_found[k] then
        found[#found + 1], is_found[k], pending[#pending + 1] = k, true, passed[k]
      end
    end
  end
  return found
end

-- a' M b. A zero beats an undefined factor.
local function form(a, M, b) return graph.combine(a, graph.product(M, b)) end

--- For each equation, the traced variance of the response about its forecast.
---@param forecast Forecast
---@return any[]
function forecast_variance.of_responses(forecast)
  local g, loop, e = forecast.state.study.graph, forecast.loop, error_leaves(forecast)
  if error_variance.precision(forecast.state) then forecast:refuse("the variance", "the fit has weights") end
  local own, y = expected_variances(forecast, scaled_variances(forecast)), forecast:path(e)
  local means, passed = g:substitute(forecast.means, loop.y, y), g:substitute(loop.passed, loop.y, y)
  local moving, rho = moving_states(g, means, loop.states, passed), error_correlations(forecast.state)
  if #moving > most_states then forecast:refuse("the variance", ("it has more than %d lags"):format(most_states)) end
  if forecast.horizon < 2 then return own end
  local variables = lists.join(each(#moving, function(k) return loop.states[moving[k]] end), e)
  local function slopes(values)
    local zeros, rows = graph.scaled(e, 0), implicit.jacobian(g, values, variables)
    return each(#rows, function(i) return forecast.close(g:substitute(rows[i], e, zeros)) end)
  end
  -- The covariance of the states' errors and the row's own. Its first block passes from row to row.
  local M, states, next_states = each(#variables, function() return graph.scaled(variables, 0) end), {}, {}
  for i = 1, #moving do
    for j = 1, i do
      states[#states + 1] = g:placeholder(("covariance %d %d"):format(i, j), "row")
      M[i][j], M[j][i] = states[#states], states[#states]
    end
  end
  for i = 1, #e do
    for j = 1, #e do M[#moving + i][#moving + j] = i == j and own[i] or times(rho[i][j], sqrt(own[i] * own[j])) end
  end
  local A = slopes(each(#moving, function(k) return passed[moving[k]] end))
  for i = 1, #moving do
    for j = 1, i do next_states[#next_states + 1] = operations.ifelse(forecast.step, form(A[i], M, A[j]), 0) end
  end
  local C = slopes(each(#e, function(j) return means[j] + e[j] end))
  return g:substitute(each(#e, function(j) return form(C[j], M, C[j]) end), states,
    recursion.solve(g, states, next_states))
end

--- A column for each parameter of a fit's distributions. Each keeps its shape, and takes the forecast's variance.
---@param forecast Forecast
---@return userdata[]
function forecast_variance.parameters(forecast)
  local outcomes, wanted = forecast.state.equations.outcomes, {}
  for _, outcome in ipairs(outcomes) do
    local d = outcome.distribution
    if not d.family.scale_place then
      forecast:refuse("the distribution", d.family.name .. " has no location and scale")
    end
  end
  local variances, own = forecast_variance.of_responses(forecast), forecast.close(forecast.variances)
  for j, outcome in ipairs(outcomes) do
    local d = outcome.distribution
    local values, place = forecast.close(forecast.loop:open(family.values(d))), d.family.scale_place
    if place then
      local stretch, is_far = sqrt(variances[j] / own[j]), operations.above(forecast.step, 1)
      local location, mean = values[place - 1], family.with_values(d, values):mean()
      values[place - 1] = operations.ifelse(is_far, mean + stretch * (location - mean), location)
      values[place] = operations.ifelse(is_far, stretch * values[place], values[place])
    end
    lists.extend(wanted, values)
  end
  return forecast:evaluate(wanted)
end

return forecast_variance
