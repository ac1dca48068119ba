--- The formulas that stand in a saved fit for functions that are built on `mayer.linear`.
local copy = require "mayer.base.copy"
local errors = require "mayer.base.errors"
local family = require "mayer.distributions.family"
local to_formula = require "mayer.saved.to_formula"

local function write_distribution(d, write)
  local parameters = {}
  for k, value in ipairs(d.parameters) do
    parameters[k] = family.is_distribution(value) and write_distribution(value, write) or write(value)
  end
  return ("%s(%s)"):format(d.family.name, table.concat(parameters, ", "))
end

-- The formulas of a function's results; nil unless it was compiled.
local function write_results(run, f, write)
  local formulas
  for _, application in ipairs(run.applications) do
    if application.f == f and application.compiled ~= false then
      formulas = {}
      for k, value in ipairs(application.results) do formulas[k] = write(value) end
    end
  end
  return formulas
end

--- By option, the formulas of those functions that have them, and under `define` their long parts too; nil for a fit
--- that uses no linear index.
---@param state FitState
---@return table<string, table>?
return function(state)
  local study, random, options = state.study, state.criterion.random, state.study.options
  if not study.run.has_linear_index or study.run.engine_note then return nil end
  local formulas, define = {}, copy(options.define or {})
  local function write(value) return to_formula(random and random.effects.study or study, value, {}, define) end
  local outcomes = (random and random.effects.likelihood or state.equations or {}).outcomes
  for _, name in ipairs(errors.keys(options)) do
    if type(options[name]) == "function" and name == "model" and outcomes then
      formulas.model = {}
      for k, outcome in ipairs(outcomes) do formulas.model[k] = write_distribution(outcome.distribution, write) end
    elseif type(options[name]) == "function" then
      formulas[name] = write_results(study.run, options[name], write)
    end
  end
  formulas.define = next(define) and define or nil
  return formulas
end
