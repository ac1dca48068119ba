--- Starting values for a model with random effects. The model in which all units are alike gives most of them, and a
--- scan of Laplace's approximation gives the scales.
local copy = require "mayer.base.copy"
local criteria = require "mayer.criteria.criterion"
local constraints = require "mayer.model.constraints"
local errors = require "mayer.base.errors"
local graph = require "mayer.graph"
local lists = require "mayer.base.lists"
local outcome_equations = require "mayer.model.outcome_equations"

local mixed_start = {}

-- A function that puts the effects at their means in a traced value. The parameters that then do nothing start at 0.
local function pooling(study, effects)
  local g, zeros, unused = study.graph, graph.scaled(effects.standard, 0), {}
  local function at_means(value) return g:substitute(effects:standardized{ value }, effects.standard, zeros)[1] end
  for i, slope in ipairs(study:gradient(at_means(effects.likelihood.loglik))) do
    if slope == 0 then unused[#unused + 1], study.start[i] = study.unknowns[i], 0 end
  end
  return function(value) return g:substitute({ at_means(value) }, unused, graph.scaled(unused, 0))[1] end
end

--- Replaces the study's start by the estimate of the model without the effects.
---@param study Study
---@param effects RandomEffects
function mixed_start.pooled(study, effects)
  local pool, given = pooling(study, effects), effects.likelihood
  local loglik = pool(given.loglik)
  local part, positions = study:subset{ loglik }
  part.run = copy(study.run)
  part.run.notes, study.run.lacks_start = {}, nil
  study:note(("No start was given, so one was found with all units alike, with %s as the parameters.")
    :format(errors.list(study.layout.names)))
  if not positions[1] then return end
  local likelihood = setmetatable({ study = part, loglik = loglik,
    outcomes = outcome_equations.map(given:equations(), pool).outcomes }, getmetatable(given))
  local criterion = part:mean_distance{ objective = -loglik, likelihood = true }
  require("mayer.estimators.parts.likelihood_start")(likelihood, criterion)
  local found = part:attempt(criterion)
  for k, i in ipairs(positions) do study.start[i] = found.status == "converged" and found.x[k] or part.start[k] end
end

local smallest, largest, stride = 1e-12, 1e15, math.sqrt(10)

--- Moves a scale's start from 0, where the likelihood is level, to the largest value that fits about as well as any.
---@param criterion Criterion
---@param position integer
function mixed_start.scale(criterion, position)
  local study = criterion.study
  local x, best, scale, slack = lists.copy(study.start), math.huge, smallest, 0.5 / study:count()
  while scale < largest and not constraints.fixes(study.constraints, position) do
    x[position] = scale
    local value = criteria.evaluate(criterion, "value", x)
    if not (value < best + slack) then break end -- luacheck: ignore 581
    study.start[position], best, scale = scale, math.min(best, value), scale * stride
  end
end

return mixed_start
