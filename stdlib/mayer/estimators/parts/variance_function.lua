--- A model of the errors' covariance, as the rows of a matrix of traced values.
local errors = require "mayer.base.errors"
local families = require "mayer.estimators.parts.families"
local gaussian = require "mayer.estimators.parts.gaussian"
local graph = require "mayer.graph"
local parameters = require "mayer.graph.parameters"

local variance_function = {}

--- Reads the option `variance`. Expressions may use `mean`, or in a system `mean[1]`, `mean[2]`, ...; a
--- function gets the mean, or the list of means, after p and r.
---@param study Study
---@param equations Equations
---@param default string?
---@return any[][]
function variance_function.read(study, equations, default)
  local means = equations.means
  local named = { mean = #means == 1 and means[1] or nil }
  for j, mean in ipairs(means) do named[("mean[%d]"):format(j)] = mean end
  local values = study:values("variance", study.options.variance or default, named, named.mean or means)
  return gaussian.square("variance", values, #means)
end

--- V with the study's parameters held at x.
---@param study Study
---@param V any[][]
---@param x number[]
---@param name string as for `study:hold`
---@return any[][]
function variance_function.freeze(study, V, x, name)
  local rows = {}
  for i, row in ipairs(V) do rows[i] = study:freeze(row, x, name) end
  return rows
end

--- V times a factor.
---@param V any[][]
---@param factor any
---@return any[][]
function variance_function.times(V, factor)
  local rows = {}
  for i, row in ipairs(V) do rows[i] = graph.scaled(row, factor) end
  return rows
end

--- Raises an error unless V is positive definite at x in every row.
---@param study Study
---@param V any[][]
---@param x number[]
function variance_function.check_positive(study, V, x)
  V = variance_function.freeze(study, V, x, "first step")
  for i, row in ipairs(gaussian.whitener(V)) do
    families.check_positive(study, "after the first step, the variance", #V == 1 and V[1][1] or 1 / row[i] ^ 2)
  end
end

--- The study with the variance's own parameters after its own.
---@param study Study
---@param start table the option `variance_start`
---@return Study
function variance_function.extend(study, start)
  local run, layout, values = study.run, parameters.flatten(start, "variance_start")
  if run.level_terms then
    layout, values = require("mayer.levels.terms").expand(run.level_terms, study.sample.data, layout, values,
      run.absent_levels)
  end
  return (study:extend(layout, values))
end

--- Fits V's own parameters to w e e' by least squares, with the mean's at x. It gives V with its own held at their
--- estimates, and a function that gives those by name.
---@param study Study
---@param whole Study from `extend`
---@param V any[][]
---@param equations Equations
---@param x number[]
---@return any[][]
---@return fun(): table
function variance_function.fit(study, whole, V, equations, x)
  local e, differences = study:times_root_weight(equations.errors), {}
  for i = 1, #V do
    for j = 1, i do differences[#differences + 1] = e[i] * e[j] - V[i][j] end
  end
  differences = study:freeze(differences, x, "first step")
  local part = whole:subset(differences):without_weights()
  if #part.unknowns == 0 then errors.fail("variance does not depend on the parameters of variance_start") end
  local own = part:minimize(part:least_squares(differences)).x
  return variance_function.freeze(part, V, own, "variance"), function() return parameters.by_name(part.layout, own) end
end

return variance_function
