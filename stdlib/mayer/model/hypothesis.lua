--- Hypotheses and other functions of the parameters alone.
local errors = require "mayer.base.errors"
local expression = require "mayer.graph.from_formula"
local formula = require "mayer.graph.parser"
local lists = require "mayer.base.lists"
local vector_function = require "mayer.graph.vector_function"

local hypothesis = {}

--- Traced values that are zero where it holds, and their names.
---@alias Hypothesis { values: any[], labels: string[] }

hypothesis.none = { values = {}, labels = {} }

-- A name from `define` serves where it is made of parameters and constants alone.
local function defined(study, scope, name)
  local define = study:option("define")
  local source = type(define) == "table" and define[name]
  if type(source) ~= "string" then return source end
  if scope.open[name] then errors.fail("'%s' is defined by way of itself, so it is no function of parameters", name) end
  scope.open[name] = true
  local value = expression(formula.parse(source).right, scope)
  scope.open[name] = nil
  return value
end

local function scope_of(study)
  return { graph = study.graph, note = function() end, open = {}, resolve = function(scope, name)
    local position = study.layout.positions[name]
    local mirror = not position and name:gsub("%[(%d+),(%d+)%]$", "[%2,%1]")
    if study.layout.positions[mirror] then
      errors.fail("unknown parameter '%s'; if %s is symmetric, that entry is called '%s'", name, name:match("[^[]*"),
        mirror)
    end
    local value = position and study.unknowns[position] or study.images and study.images[name]
      or defined(study, scope, name) or formula.constants[name]
    if not value and next(scope.open) then
      errors.fail("'%s' is no function of the parameters alone, since it reads '%s'", errors.keys(scope.open)[1], name)
    end
    return value or errors.unknown("parameter", name, study.layout.names)
  end }
end

local function read(study, what, source, parse, found)
  if type(source) == "string" then
    for _, row in ipairs(parse(source)) do
      table.insert(found.values, expression(row.tree, scope_of(study)))
      table.insert(found.labels, row.label)
      if row.inequality then found.inequalities[#found.values] = row.inequality end
    end
  elseif type(source) == "function" then
    for _, value in ipairs(study:apply(what, source, study.PARAMETERS)) do
      table.insert(found.values, value)
      table.insert(found.labels, ("value %d of the function"):format(#found.values))
    end
  elseif type(source) == "table" and #source > 0 then
    for _, part in ipairs(source) do read(study, what, part, parse, found) end
  else
    local name, value = next(type(source) == "table" and source or {})
    if type(value) == "number" then
      errors.fail('%s is written as text, as in "%s = %.15g", not as a table of names', what, name, value)
    end
    errors.fail('%s must be a string such as "a * b = 1", a list of them, or a function(p), not %s', what,
      type(source) == "table" and (next(source) and "a table of names" or "an empty list") or type(source))
  end
  return found
end

local function read_relations(study, source, parse)
  local h = read(study, "a hypothesis", source, parse, { values = {}, labels = {}, inequalities = {} })
  for k, value in ipairs(h.values) do
    local label = h.inequalities[k] or h.labels[k]
    if type(value) == "number" then errors.fail("the restriction '%s' involves no parameter", label) end
  end
  return h
end

--- Reads a string, a list of them, or a `function(p)`.
---@param study Study
---@param source any
---@return Hypothesis
function hypothesis.read(study, source) return read_relations(study, source, formula.parse_hypothesis) end

local function parse_restrictions(text) return formula.parse_hypothesis(text, true) end

--- Reads the same where the strings may hold inequalities.
---@param study Study
---@param source any
---@return Hypothesis? equations
---@return Inequality[]? inequalities
function hypothesis.read_restrictions(study, source)
  local all = read_relations(study, source, parse_restrictions)
  local equations, inequalities = { values = {}, labels = {} }, {}
  for k, value in ipairs(all.values) do
    if all.inequalities[k] then
      table.insert(inequalities, { value = value, label = all.inequalities[k], equation = all.labels[k] })
    else
      table.insert(equations.values, value)
      table.insert(equations.labels, all.labels[k])
    end
  end
  return equations.values[1] and equations, inequalities[1] and inequalities
end

local function parse_expression(text)
  local parsed = formula.parse(text)
  if parsed.left then errors.fail('a function of the parameters has no ~, but "%s" does', text) end
  return { { tree = parsed.right, label = text } }
end

--- Reads expressions of the parameters, or a `function(p)`.
---@param study Study
---@param source any
---@return Hypothesis
function hypothesis.read_functions(study, source)
  return read(study, "a function of the parameters", source, parse_expression, { values = {}, labels = {} })
end

--- Both at once.
---@param first Hypothesis
---@param second Hypothesis
---@return Hypothesis
function hypothesis.join(first, second)
  return { values = lists.join(first.values, second.values), labels = lists.join(first.labels, second.labels) }
end

--- The values at x, and their Jacobian. It is an error if either is not finite.
---@param study Study
---@param h Hypothesis
---@param x number[]
---@param place string? names x in errors
---@return userdata values
---@return userdata jacobian
function hypothesis.at(study, h, x, place)
  local values, jacobian = vector_function.at(study, h.values, x)
  for k, label in ipairs(h.labels) do
    if not (values:row(k):is_finite() and jacobian:row(k):is_finite()) then
      errors.fail("'%s' or its derivative is undefined at %s; write it without that division or logarithm", label,
        place or "the estimate")
    end
  end
  return values, jacobian
end

--- Raises an error if a row of the Jacobian, in the parameters' own scales, depends on earlier rows.
---@param h Hypothesis
---@param jacobian userdata
---@param place string? where the Jacobian was taken
function hypothesis.check_independent(h, jacobian, place)
  local k = require("mayer.numeric.linear_algebra").dependent_rows(jacobian)[1]
  if not k then return end
  if jacobian:row(k):norm() == 0 then
    errors.fail("the restriction '%s' has no slope at %s, so it cannot be imposed or tested as it is written",
      h.labels[k], place or "the estimate")
  end
  errors.fail("the restriction '%s' is redundant or contradictory: its left side is already fixed by %s", h.labels[k],
    errors.list(errors.quoted(table.move(h.labels, 1, k - 1, 1, {}))))
end

return hypothesis
