--- The residuals of a fit whose model gives distributions.
local errors = require "mayer.base.errors"
local family = require "mayer.distributions.family"
local operations = require "mayer.native.operations"

local ifelse, logaddexp, inf = operations.ifelse, operations.logaddexp, math.huge

local outcome_residuals = {}

-- norminv(exp(x)), also where that underflows.
local function normal_quantile(x)
  local far = -operations.sqrt(-2 * x - operations.log(-4 * math.pi * x))
  for _ = 1, 2 do far = far - (operations.lognormcdf(far) - x) / operations.mills(far) end
  return ifelse(operations.above(-700, x) * operations.above(x, -inf), far, operations.norminv(operations.exp(x)))
end

--- The normal quantile of the response's place in its distribution (Dunn and Smyth, 1996). For a count or a censored
--- row that place is a range, within which it is drawn.
---@param state FitState
---@param outcome Outcome
---@param generator mayer.Generator
---@return userdata
function outcome_residuals.quantile(state, outcome, generator)
  local study = state.study
  local d = family.with_values(outcome.distribution, study:evaluate(family.values(outcome.distribution), state.x))
  local y, left, right = table.unpack(study:evaluate{ outcome.response, outcome.left or 0, outcome.right or 0 })
  local below, beyond = d:logcdf(y), d:logsf(y)
  local less, at_least
  if d:is_discrete() then
    less, at_least = d:logcdf(operations.ceil(y) - 1), d:logsf(operations.ceil(y) - 1)
  else
    local mass = ifelse(d:atom(y), d:logpdf(y), -inf)
    less = ifelse(operations.above(below, mass), below + operations.log1mexp(mass - below), -inf)
    at_least = logaddexp(beyond, mass)
  end
  local u = generator:column(#y, "uniform")
  local function between(from, to) return logaddexp(operations.log1p(-u) + from, operations.log(u) + to) end
  local lower = between(ifelse(left, -inf, less), ifelse(right, 0, below))
  local upper = between(ifelse(left, 0, at_least), ifelse(right, -inf, beyond))
  return ifelse(operations.above(lower, upper), -normal_quantile(upper), normal_quantile(lower))
end

local types = {}

function types.response(state) return state.study:evaluate(state.equations.errors, state.x), state.equations end

-- The variance is worked on columns, where an endless sum can tell when to stop.
function types.pearson(state)
  local equations = require("mayer.model.outcome_equations").map(state.equations, function(value)
    return state.study:evaluate({ value }, state.x)[1]
  end)
  local list = state.study:evaluate(state.equations.responses, state.x)
  for j, y in ipairs(list) do list[j] = (y - equations.means[j]) / operations.sqrt(equations.variances[j]) end
  return list, equations
end

function types.quantile(state, seed)
  local list, labels, generator = {}, {}, require("mayer.numeric.random")(seed or 0)
  for k, outcome in ipairs(state.equations.outcomes) do
    list[k], labels[k] = outcome_residuals.quantile(state, outcome, generator), outcome.label
  end
  return list, { labels = labels }
end

--- The residuals of one type, and what holds their labels.
---@param state FitState
---@param name string
---@param seed integer?
---@return userdata[]
---@return { labels: string[] }
function outcome_residuals.of_type(state, name, seed)
  local make = errors.choose("type of residual", name, types)
  if name ~= "response" and not state.equations.outcomes then
    errors.fail('%s residuals need a fit of a distribution, as by mle{ model = "y ~ normal(m, s)" }', name)
  end
  return make(state, seed)
end

return outcome_residuals
