--- A model's function that takes a state as its last argument, and may assign to it. The state passes from row to row.
local errors = require "mayer.base.errors"
local operations = require "mayer.native.operations"
local recursion = require "mayer.graph.recursion"
local values = require "mayer.graph.flatten"

-- The function as one that takes the state's values first, and gives them after its own results.
local function without_effects(what, f, names)
  local known = {}
  for _, name in ipairs(names) do known[name] = true end
  return function(received, ...)
    local arguments, state = table.pack(...), {}
    for k, name in ipairs(names) do state[name] = received[k] end
    arguments[arguments.n + 1] = state
    local results = values.flatten(what, f(table.unpack(arguments, 1, arguments.n + 1)))
    for name in pairs(state) do
      if not known[name] then errors.fail("the state has no '%s'; give it a value in initial", name) end
    end
    for _, name in ipairs(names) do
      results[#results + 1] = state[name] or errors.fail("the state's '%s' must stay a number", name)
    end
    return results
  end
end

--- The traced results of `f(p, r, ..., s)`.
---@param study Study
---@param what string
---@param f function
---@param ... any
---@return any[]
local function stateful(study, what, f, ...)
  local g, definitions = study.graph, study.run.definitions
  local names, is_first, states, received = definitions:state_names(), recursion.is_first(g), {}, {}
  for k, name in ipairs(names) do
    states[k] = g:placeholder("state " .. name, "row")
    received[k] = operations.ifelse(is_first, definitions:initial_value(name), states[k])
  end
  local results = study:apply(what, without_effects(what, f, names), received, study.PARAMETERS, study.ROW, ...)
  local own, passed = table.move(results, 1, #results - #names, 1, {}), {}
  table.move(results, #own + 1, #results, 1, passed)
  definitions.has_stateful_function = true
  study.sample:carry("a state")
  return g:substitute(own, states, recursion.solve(g, states, passed))
end

return stateful
