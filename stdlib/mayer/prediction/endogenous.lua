--- Which columns a model determines.
local errors = require "mayer.base.errors"

local function current_sources(study, values, except)
  local used, found = study.graph:inputs(values), {}
  for _, source in ipairs(study.sample.sources) do
    if used[source.leaf] and source.name and not source.lag and not (except and except[source.leaf]) then
      found[#found + 1] = source
    end
  end
  return found
end

local function named_sources(study, equations, names)
  names = type(names) == "table" and names or { names }
  if #names ~= #equations.errors then
    errors.fail("endogenous must list a column for each equation: %d, not %d", #equations.errors, #names)
  end
  local by_name, found = {}, {}
  for _, source in ipairs(current_sources(study, equations.errors)) do by_name[source.name] = source end
  for j, name in ipairs(names) do
    found[j] = by_name[name] or errors.fail("the endogenous column '%s' is in no equation, or is listed twice", name)
    by_name[name] = nil
  end
  return found
end

-- The columns of the responses, or else those that no instrument reads, if there is one an equation.
local function evident_sources(study, equations)
  local count, exogenous = #equations.errors, {}
  local found = equations.explicit and current_sources(study, equations.responses) or {}
  if #found == count or #found == 1 and found[1].values:is_text() then return found end
  for _, set in ipairs(study.run.instruments or {}) do
    for leaf in pairs(study.graph:inputs(set.values)) do exogenous[leaf] = true end
  end
  found = current_sources(study, equations.errors, exogenous)
  if #found == count then return found end
  errors.fail("say which columns the model determines: endogenous must list one for each equation (%d)", count)
end

--- The sources of the named columns, or without names, of those that the equations make evident.
---@param study Study
---@param equations Equations
---@param names string|string[]?
---@return Source[]
return function(study, equations, names)
  return names and named_sources(study, equations, names) or evident_sources(study, equations)
end
