--- Where a search may go: its bounds and restrictions.
local copy = require "mayer.base.copy"
local errors = require "mayer.base.errors"
local lists = require "mayer.base.lists"
local parameters = require "mayer.graph.parameters"

local constraints = {}

---@alias Constraints { lower: number[]?, upper: number[]?, restriction: Hypothesis?, inequalities: Inequality[]? }

--- A traced value that may not be positive, as it was written, and as an equation.
---@alias Inequality { value: any, label: string, equation: string }

local free = {}

local function read(study)
  local options, layout = study.options, study.layout
  local found = {
    lower = options.lower and parameters.fill(layout, options.lower, "lower", -math.huge),
    upper = options.upper and parameters.fill(layout, options.upper, "upper", math.huge),
  }
  if options.restrict then
    found.restriction, found.inequalities = require("mayer.model.hypothesis").read_restrictions(study, options.restrict)
  end
  for i, name in ipairs(layout.names) do
    local low, high = found.lower and found.lower[i] or -math.huge, found.upper and found.upper[i] or math.huge
    if low > high or low == math.huge or high == -math.huge then
      errors.fail("the bounds of '%s' leave it no value: lower is %g and upper is %g", name, low, high)
    end
  end
  return found
end

--- Those constraints of a wider study that concern the parameters of `part` alone.
---@param whole Study
---@param all Constraints
---@param part Study
---@return Constraints
function constraints.narrow(whole, all, part)
  local narrowed = { lower = all.lower and {}, upper = all.upper and {} }
  for i, name in ipairs(part.layout.names) do
    if all.lower then narrowed.lower[i] = all.lower[whole.layout.positions[name]] end
    if all.upper then narrowed.upper[i] = all.upper[whole.layout.positions[name]] end
  end
  local function is_inside(value)
    local used = whole.graph:inputs{ value }
    for i, name in ipairs(whole.layout.names) do
      if used[whole.unknowns[i]] and not part.layout.positions[name] then return false end
    end
    return true
  end
  for _, inequality in ipairs(all.inequalities or {}) do
    if is_inside(inequality.value) then
      narrowed.inequalities = lists.join(narrowed.inequalities or {}, { inequality })
    end
  end
  if not all.restriction then return narrowed end
  for k, value in ipairs(all.restriction.values) do
    if is_inside(value) then
      narrowed.restriction = narrowed.restriction or { values = {}, labels = {} }
      table.insert(narrowed.restriction.values, value)
      table.insert(narrowed.restriction.labels, all.restriction.labels[k])
    end
  end
  return narrowed
end

--- The constraints that the options `lower`, `upper` and `restrict` set on a study's parameters.
---@param study Study
---@return Constraints
function constraints.of(study)
  local options = study.options
  if not (study.constraints or options.lower or options.upper or options.restrict) then return free end
  study.constraints = study.constraints or study.whole and constraints.narrow(study.whole, constraints.of(study.whole),
    study)
    or read(study)
  return study.constraints
end

--- The same constraints on `count` parameters, with the one at `position`, if any, held at a value.
---@param self Constraints
---@param count integer
---@param position integer?
---@param value number?
---@return Constraints
function constraints.holding(self, count, position, value)
  local held = { lower = {}, upper = {}, restriction = self.restriction, inequalities = self.inequalities }
  for i = 1, count do
    held.lower[i] = i == position and value or self.lower and self.lower[i] or -math.huge
    held.upper[i] = i == position and value or self.upper and self.upper[i] or math.huge
  end
  return held
end

--- The same constraints, with the inequalities that bind as further restrictions.
---@param self Constraints
---@param binding Inequality[]?
---@return Constraints
function constraints.with_binding(self, binding)
  if not (binding and binding[1]) then return self end
  local given, rest = self.restriction or { values = {}, labels = {} }, self.inequalities
  local values, labels = lists.copy(given.values), lists.copy(given.labels)
  for _, inequality in ipairs(binding) do
    values[#values + 1], labels[#labels + 1] = inequality.value, inequality.equation
    rest = lists.without(rest, inequality)
  end
  return { lower = self.lower, upper = self.upper, restriction = { values = values, labels = labels },
    inequalities = rest[1] and rest }
end

--- Whether a value is outside the bounds of the parameter at `position`.
---@param self Constraints
---@param position integer
---@param value number
---@return boolean?
function constraints.excludes(self, position, value)
  return self.lower and value < self.lower[position] or self.upper and value > self.upper[position]
end

--- Whether equal bounds leave the parameter at `position` one value.
---@param self Constraints
---@param position integer
---@return boolean?
function constraints.fixes(self, position)
  return self.lower and self.upper and self.lower[position] == self.upper[position]
end

--- The number of restrictions, and of parameters that equal bounds fix.
---@param self Constraints
---@return integer
function constraints.count(self)
  local count = self.restriction and #self.restriction.values or 0
  for position in ipairs(self.lower or {}) do
    if constraints.fixes(self, position) then count = count + 1 end
  end
  return count
end

--- A copy of the options, with the bounds of those parameters alone that `keeps` accepts.
---@param options table
---@param keeps fun(name: string): any
---@return table
function constraints.with_bounds_of(options, keeps)
  local kept = copy(options)
  for _, side in ipairs{ "lower", "upper" } do
    local layout, values = parameters.flatten(options[side] or {}, side)
    kept[side] = options[side] and {}
    for i, name in ipairs(layout.names) do kept[side][name] = keeps(name) and values[i] or nil end
  end
  return kept
end

return constraints
