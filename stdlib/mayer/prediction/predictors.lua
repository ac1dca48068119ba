--- The columns that a fit's mean reads, and the mean along one of them while the others are held still.
local errors = require "mayer.base.errors"
local frame = require "mayer.data.frame"

local predictors = {}

--- A column of the data, in the rows that the fit used.
---@param state FitState
---@param name string
---@return userdata
function predictors.column(state, name)
  local sample = state.study.sample
  local values = frame.column(sample.data, name)
  return sample.kept and values:take(sample.kept) or values
end

--- The columns that the mean of equation j reads, or those of every mean. It is nil for a model without a response,
--- and where a row's mean is not its own, as with a lag.
---@param state FitState
---@param j integer?
---@return string[]?
function predictors.names(state, j)
  local equations = state.equations
  if not (equations and equations.explicit) or state.study.sample:is_tied() then return nil end
  local all = equations.outcomes and require("mayer.model.outcome_equations").parameters(equations.outcomes)
  local used, names = state.study.graph:inputs(j and { equations.means[j] } or all or equations.means), {}
  for _, use in ipairs(state.study.sample.level_uses or {}) do used[use.leaf] = used[use.leaf] or used[use.gathered] end
  for _, source in ipairs(state.study.sample.sources) do
    if used[source.leaf] and not (source.row_numbers or source.level_use) then
      if source.lag or not source.name then return nil end
      names[#names + 1] = source.name
    end
  end
  return names
end

--- Sorts columns into those that may run along an axis, as `x` does, and those of text, levels or two values.
---@param state FitState
---@param names string[]
---@param x string?
---@return string[] running
---@return string[] grouping
function predictors.sort_out(state, names, x)
  local running, grouping = {}, {}
  for _, name in ipairs(names) do
    local values = predictors.column(state, name)
    local has_levels = values:is_text() or state.study.sample:level_uses_of(name)[1]
    local makes_groups = name ~= x and (has_levels or #select(2, values:groups()) <= 2)
    table.insert(makes_groups and grouping or running, name)
  end
  return running, grouping
end

--- The column that an equation's curve would run along, if there is just one such.
---@param state FitState
---@param j integer
---@return string?
function predictors.axis(state, j)
  if not predictors.names(state) then return nil end
  local running = predictors.sort_out(state, predictors.names(state, j))
  return #running == 1 and running[1] or nil
end

--- The column that a curve runs along: `x`, which is checked, or else the only one that could be.
---@param state FitState
---@param j integer
---@param x string?
---@return string
function predictors.choose_axis(state, j, x)
  local names = predictors.names(state) and predictors.names(state, j)
  if not names then errors.fail("a curve needs a model with a response, and no lags or other ties between rows") end
  x = x or predictors.axis(state, j)
  if not x then errors.fail("say which column the curve runs along, as in x = \"%s\"", names[1] or "dose") end
  if predictors.column(state, x):is_text() then errors.fail("a curve cannot run along '%s', which is text", x) end
  for _, name in ipairs(names) do
    if name == x then return x end
  end
  errors.fail("the model does not read the column '%s'; it reads %s", x, errors.list(names))
end

--- A table of columns in which `x` takes these values, and each other column its value in `fixed`.
---@param x string
---@param values number[]
---@param fixed table<string, any>
---@return table<string, any[]>
function predictors.along(x, values, fixed)
  local columns = { [x] = values }
  for name, value in pairs(fixed) do
    columns[name] = {}
    for i = 1, #values do columns[name][i] = value end
  end
  return columns
end

return predictors
