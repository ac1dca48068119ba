--- A fit under theta = g(rho).
local criteria = require "mayer.criteria.criterion"
local errors = require "mayer.base.errors"
local fit = require "mayer.fit"
local constraints = require "mayer.model.constraints"
local lists = require "mayer.base.lists"
local parameters = require "mayer.graph.parameters"
local reparameterized = require "mayer.criteria.reparameterized"
local search = require "mayer.search.run"
local vector_function = require "mayer.graph.vector_function"

local reparameterize = {}

-- The study of rho, and the old parameters in its terms. Those that the map leaves out stay as they are.
local function trace_map(old, map, given)
  local layout, start = parameters.flatten(given, "start")
  parameters.check_start(layout, start)
  local returned = parameters.flatten(map(parameters.shape(layout, start)), "the result of map")
  local names, paths = lists.copy(layout.names), lists.copy(layout.paths)
  for _, name in ipairs(returned.names) do
    if not old.study.layout.positions[name] then errors.unknown("parameter", name, old.study.layout.names) end
  end
  for i, name in ipairs(old.study.layout.names) do
    if not returned.positions[name] and not layout.positions[name] then
      names[#names + 1], paths[#paths + 1], start[#start + 1] = name, old.study.layout.paths[i], old.x[i]
    end
  end
  local study = old.study:with_parameters(parameters.layout(names, paths), start, "rho " .. (old.study.depth or 0))
  local values = study:apply("map", function(rho)
    local theta, list = map(rho), {}
    for k, path in ipairs(returned.paths) do
      list[k] = theta
      for _, key in ipairs(path) do list[k] = list[k][key] end
    end
    return list
  end, study.PARAMETERS)
  local images = {}
  study.depth, study.images = (old.study.depth or 0) + 1, {}
  for i, name in ipairs(old.study.layout.names) do
    images[i] = values[returned.positions[name]] or study.unknowns[study.layout.positions[name]]
    study.images[name] = images[i]
  end
  study.derived = lists.join(old.study.layout.names, old.study.derived or {})
  for name, image in pairs(old.study.images or {}) do
    study.images[name] = study.images[name] or study.graph:substitute({ image }, old.study.unknowns, images)[1]
  end
  return study, images
end

-- The old restrictions that the map does not meet by itself, and the old bounds of parameters that it leaves alone.
local function map_constraints(old, study, images, options)
  local within = {}
  for side, none in pairs{ lower = -math.huge, upper = math.huge } do
    local inherited = {}
    for k, leaf in ipairs(study.unknowns) do
      inherited[k] = none
      for i, bound in ipairs(old.constraints[side] or {}) do
        if images[i] == leaf then inherited[k] = bound end
      end
    end
    within[side] = parameters.fill(study.layout, options[side] or {}, side, inherited)
  end
  for k, inequality in ipairs(old.constraints.inequalities or {}) do
    within.inequalities = within.inequalities or {}
    within.inequalities[k] = { value = study.graph:substitute({ inequality.value }, old.study.unknowns, images)[1],
      label = inequality.label, equation = inequality.equation }
  end
  local restriction = old.constraints.restriction
  if not restriction then return within end
  local theta, G = vector_function.at(study, images, study.start)
  local H = select(2, vector_function.at(old.study, restriction.values, theta:list()))
  local mapped, values = H * G, study.graph:substitute(restriction.values, old.study.unknowns, images)
  for k = 1, #values do
    local gross = H:row(k):map(math.abs) * G:map(math.abs)
    if mapped:row(k):norm() <= 1e-12 * gross:norm() then mapped:put(k, 1, 0 * gross) end
  end
  for _, k in ipairs((require("mayer.numeric.linear_algebra").independent_rows(mapped, 1e-9))) do
    within.restriction = within.restriction or { values = {}, labels = {} }
    table.insert(within.restriction.values, values[k])
    table.insert(within.restriction.labels, restriction.labels[k])
  end
  return within
end

local function check_old_constraints(old, theta)
  for i, name in ipairs(old.study.layout.names) do
    if constraints.excludes(old.constraints, i, theta[i]) then
      errors.fail("the map takes '%s' to %g, outside its bounds; give lower and upper for the new parameters", name,
        theta[i])
    end
  end
  local restriction = old.constraints.restriction
  if not restriction then return end
  local values, H = vector_function.at(old.study, restriction.values, theta)
  for k, label in ipairs(restriction.labels) do
    local size = H:row(k):scale(nil, theta):norm()
    if math.abs(values:get(k)) > 1e-8 * size then errors.fail("the map contradicts the restriction '%s'", label) end
  end
end

local function map_equations(equations, g, from, to)
  if equations.outcomes then
    return require("mayer.model.outcome_equations").map(equations,
      function(value) return g:substitute({ value }, from, to)[1] end)
  end
  local mapped = { labels = equations.labels, explicit = equations.explicit, endogenous = equations.endogenous }
  for _, part in ipairs{ "errors", "responses", "means" } do
    mapped[part] = {}
    for j, value in ipairs(equations[part]) do mapped[part][j] = value and g:substitute({ value }, from, to)[1] end
  end
  return mapped
end

--- The fit under theta = map(rho), from `start` for rho. A parameter that the map leaves out stays free. `names` and
--- `vcov` are rho's, and `coef` and `se` have theta's too. It keeps this fit's nuisance estimates and restrictions.
---@param self Fit
---@param options { map: function, start: table, lower: table?, upper: table? }
---@return Fit
function reparameterize.reparameterize(self, options)
  local old = fit.converged_state(self, "reparameterize")
  options = errors.check_options("reparameterize", options, { map = true, start = true, lower = true, upper = true })
  if type(options.map) ~= "function" then
    errors.fail("reparameterize needs map, a function(rho) that returns the parameters")
  end
  local study, images = trace_map(old, options.map, options.start)
  local unused = criteria.unused(study.graph, images, study.unknowns)
  if unused[1] then
    errors.fail("the map does not depend on %s", errors.list(errors.quoted(study.layout.names, unused)))
  end
  local criterion = reparameterized(old.criterion, study, images)
  local found = search.again(criterion, study.start, map_constraints(old, study, images, options))
  if found.status == "converged" then check_old_constraints(old, (criterion:lift(found.x))) end
  local state = fit.child_state(old, found)
  state.equations = old.equations and map_equations(old.equations, study.graph, old.study.unknowns, images)
  return fit.new(state)
end

--- The fit of `old` under the map of `model`, a reparameterized fit of other rows, from that one's estimate.
---@param old FitState
---@param model FitState
---@return Fit
function reparameterize.like(old, model)
  local study = require("mayer.base.copy")(model.study)
  study.sample, study.run, study.options = old.study.sample, old.study.run, old.study.options
  local images = model.criterion.images
  local state = fit.child_state(old, search.again(reparameterized(old.criterion, study, images), model.x,
    model.constraints))
  if state.found.status == "converged" then check_old_constraints(old, (state.found.criterion:lift(state.found.x))) end
  state.equations = model.equations
  return fit.new(state)
end

return reparameterize
