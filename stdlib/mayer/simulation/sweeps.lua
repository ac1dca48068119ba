--- New responses where the model reads earlier ones, drawn in one sweep along the rows. Each function here gives what
--- `draws.prepare` does, or nil where the form cannot be swept in that way.
local family = require "mayer.distributions.family"
local graph = require "mayer.graph"
local operations = require "mayer.native.operations"
local quantile = require "mayer.distributions.quantile"

local sweeps = {}

local ifelse = operations.ifelse

local function drawn(loop, count)
  local leaves = {}
  for k = 1, count do leaves[k] = loop:drawn(k) end
  return leaves
end

--- By standardised errors u = U e.
---@param form ReducedForm
---@param U any[][] from error_variance.whitener
---@param sampler fun(generator: mayer.Generator): userdata[]
---@return (fun(generator: mayer.Generator): userdata[], table)?
function sweeps.of_errors(form, U, sampler)
  local sweep = form:sweeper(function(loop)
    local e = {}
    for i, u in ipairs(drawn(loop, #U)) do
      local row = loop:open(U[i])
      e[i] = (u - graph.combine(e, row)) / row[i]
    end
    return form:rule_for(loop, e)
  end)
  return sweep and function(generator) return sweep(sampler(generator)) end
end

local function uniforms(generator, rows, count)
  local u = {}
  for k = 1, count do u[k] = generator:column(rows, "uniform") end
  return u
end

--- By the quantiles of a criterion's distribution.
---@param form ReducedForm
---@param distribution ResponseDistribution
---@param parameters any[] traced
---@return (fun(generator: mayer.Generator): userdata[], table)?
function sweeps.of_distribution(form, distribution, parameters)
  local sweep = distribution.quantiles and form.direct and form:sweeper(function(loop)
    return distribution:quantiles(drawn(loop, #form.y), loop:open(parameters))
  end)
  return sweep and function(generator) return sweep(uniforms(generator, form.rows, #form.y)) end or nil
end

-- A traced draw from d, and a function that makes the column `leaf` for it. Where the past moves no more than the
-- location and the scale, that column is a standard draw.
local function draw_of(form, loop, d, leaf)
  local place, values = d.family.scale_place, loop:open(family.values(d))
  local standard = place and table.move(values, 1, #values, 1, {})
  if standard then standard[place - 1], standard[place] = 0, 1 end
  if not standard or form.graph:reads(standard, loop.states) or form.graph:reads(standard, loop.y) then
    return quantile.for_draw(form.graph, family.with_values(d, values), leaf),
      function(generator) return generator:column(form.rows, "uniform") end
  end
  local distribution = family.with_values(d, form:evaluate(standard))
  return values[place - 1] + values[place] * leaf, function(generator) return distribution:draw(generator,
    form.rows) end
end

local function as_column(form, loop, step, value)
  local outcome = step.outcome
  if outcome.codes then
    local code = 0 / 0
    for k, other in ipairs(outcome.codes) do
      code = ifelse(operations.equal(value, outcome.first + k - 1), other, code)
    end
    return code
  end
  if outcome.observed == step.source.leaf then return value end
  local sides, targets = {}, {}
  for j, leaf in ipairs(loop.y) do sides[j], targets[j] = leaf, form.typical[j] end
  sides[step.place], targets[step.place] = loop:open{ outcome.observed }[1], value
  return loop:solve(sides, targets, form.typical)[step.place]
end

--- By the distributions that a model states.
---@param form ReducedForm
---@param steps table[] each outcome, after those whose responses it reads
---@return (fun(generator: mayer.Generator): userdata[], table)?
function sweeps.of_outcomes(form, steps)
  local makers = {}
  local sweep = #form.y == #steps and form:sweeper(function(loop)
    local y = table.move(loop.y, 1, #loop.y, 1, {})
    for k, step in ipairs(steps) do
      local value, make = draw_of(form, loop, step.outcome.distribution, loop:drawn(k))
      value, makers[k] = as_column(form, loop, step, value), make
      for _, censor in ipairs(step.censors) do
        local limit = loop:open{ censor.limit }[1]
        value = ifelse(operations.less_equal(censor.sign * limit, censor.sign * value), limit, value)
      end
      y[step.place] = form.graph:substitute({ value }, loop.y, y)[1]
    end
    return y
  end)
  return sweep and function(generator)
    local numbers = {}
    for k, make in ipairs(makers) do numbers[k] = make(generator) end
    return sweep(numbers)
  end or nil
end

return sweeps
