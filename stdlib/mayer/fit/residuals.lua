--- A fit's values in each of the rows that it used.
local columns = require "mayer.native.column"
local errors = require "mayer.base.errors"
local fit = require "mayer.fit"

local rows = {}

--- A fit's equations; it is an error if it has none, or if `explicit` and one has no response.
---@param state FitState
---@param caller string
---@param explicit boolean?
---@return Equations
function rows.equations(state, caller, explicit)
  local equations = state.equations or errors.fail("%s needs a fit of a model, and this one has none", caller)
  if explicit and not equations.explicit then
    errors.fail("%s needs a model with a response, as in y ~ f(x); for an implicit one, see mayer.solve", caller)
  end
  return equations
end

--- One equation's column; or for a system a list of columns, which also has them by the equations' labels.
---@param equations Equations
---@param list any[]
---@return any
function rows.by_equation(equations, list)
  if #list == 1 then return list[1] end
  local named = {}
  for j, label in ipairs(equations.labels) do named[label] = list[j] end
  local function as_text()
    if columns.is(list[1]) then return tostring(require("mayer.data.frame").assemble(equations.labels, named)) end
    local parts = {}
    for j, label in ipairs(equations.labels) do parts[j] = ("%s\n%s"):format(label, list[j]) end
    return table.concat(parts, "\n\n")
  end
  return setmetatable(list, { __index = named, __tostring = as_text })
end

--- The errors at the estimate, without weights: a column, or for a system a list of them. A fit of a distribution
--- also has the types "pearson" and "quantile". The latter is drawn for counts and censored rows, from `seed`.
---@param self Fit
---@param options { type: "response"|"pearson"|"quantile"?, seed: integer? }|string? or the type alone
---@return userdata|userdata[]
function rows.residuals(self, options)
  local state = fit.state(self, "residuals")
  local equations = rows.equations(state, "residuals")
  if options ~= nil then
    options = type(options) == "string" and { type = options }
      or errors.check_options("residuals", options, { type = true, seed = true })
    local list, labelled = require("mayer.fit.outcome_residuals").of_type(state, options.type or "response",
      options.seed)
    return rows.by_equation(labelled, list)
  end
  return rows.by_equation(equations, state.study:evaluate(equations.errors, state.x))
end

--- The means at the estimate: a column, or for a system a list of them.
---@param self Fit
---@return userdata|userdata[]
function rows.fitted(self)
  local state = fit.state(self, "fitted")
  local equations = rows.equations(state, "fitted", true)
  return rows.by_equation(equations, state.study:evaluate(equations.means, state.x))
end

--- The numbers in the data of the rows that the fit used, which are those of its residuals.
---@param self Fit
---@return userdata
function rows.rows(self)
  local sample = fit.state(self, "rows").study.sample
  return sample.kept or columns.sequence(sample.rows)
end

return rows
