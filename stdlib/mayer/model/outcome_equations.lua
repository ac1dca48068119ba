--- A likelihood's outcomes as equations, for predictions, residuals and plots. A mean may be a long integral, so the
--- traced values are made when they are first read.
local family = require "mayer.distributions.family"
local operations = require "mayer.native.operations"

local outcome_equations = {}

-- Text of more than two kinds has no mean, so each level has an equation, for its probability.
local function is_by_level(outcome) return outcome.text and outcome.distribution.family.categories end

local function level_moment(outcome, f)
  local sum = 0
  for k, level in ipairs(outcome.levels) do sum = sum + f(level) * outcome.distribution:pdf(k) end
  return sum
end

local parts = {}

function parts.responses(outcome, level)
  return level and operations.equal(outcome.response, level) or outcome.observed
end

function parts.means(outcome, level)
  if level then return outcome.distribution:pdf(level) end
  if outcome.levels and not outcome.text then return level_moment(outcome, function(value) return value end) end
  return outcome.distribution:mean()
end

function parts.variances(outcome, level, mean)
  if level then return mean * (1 - mean) end
  if outcome.levels and not outcome.text then
    return level_moment(outcome, function(value) return (value - mean) ^ 2 end)
  end
  return outcome.distribution:variance()
end

function parts.errors(outcome, level, mean) return parts.responses(outcome, level) - mean end

local function make_part(equations, name)
  if not parts[name] then return nil end
  local list, means = {}, (name == "errors" or name == "variances") and equations.means or {}
  for j, k in ipairs(equations.outcome_of) do
    list[j] = parts[name](equations.outcomes[k], equations.level_of[j], means[j])
  end
  equations[name] = list
  return list
end

--- The equations of some outcomes.
---@param outcomes Outcome[]
---@return Equations
function outcome_equations.new(outcomes)
  local equations = { outcomes = outcomes, labels = {}, outcome_of = {}, level_of = {}, explicit = true }
  for k, outcome in ipairs(outcomes) do
    for place, level in ipairs(is_by_level(outcome) and outcome.levels or { false }) do
      table.insert(equations.labels, level and ("%s[%s]"):format(outcome.label, level) or outcome.label)
      table.insert(equations.outcome_of, k)
      table.insert(equations.level_of, level and place)
    end
  end
  return setmetatable(equations, { __index = make_part })
end

--- The same equations, with `convert` applied to the distributions' traced parameters.
---@param equations Equations
---@param convert fun(value: any): any
---@return Equations
function outcome_equations.map(equations, convert)
  local outcomes = {}
  for k, outcome in ipairs(equations.outcomes) do
    outcomes[k] = require("mayer.base.copy")(outcome)
    outcomes[k].distribution = family.map(outcome.distribution, convert)
  end
  return outcome_equations.new(outcomes)
end

--- The traced parameters of the outcomes' distributions.
---@param outcomes Outcome[]
---@return any[]
function outcome_equations.parameters(outcomes)
  local list = {}
  for _, outcome in ipairs(outcomes) do family.values(outcome.distribution, list) end
  return list
end

return outcome_equations
