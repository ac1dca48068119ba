--- A study is what an estimator works on: the data, the parameters, and the user's formulas and functions as
--- traced values. A traced value stands for one row's number; it takes arithmetic and Mayer's functions.
local errors = require "mayer.base.errors"
local expression = require "mayer.graph.from_formula"
local formula = require "mayer.graph.parser"
local frame = require "mayer.data.frame"
local graph = require "mayer.graph"
local lists = require "mayer.base.lists"
local matrices = require "mayer.native.matrix"
local operations = require "mayer.native.operations"
local parameters = require "mayer.graph.parameters"
local public = require "mayer.base.public"
local Run = require "mayer.model.run"
local sample = require "mayer.model.sample"

local study = {}

---@class Study
---@field sample Sample shared by all that is derived from one study
---@field run Run likewise
---@field graph Graph
---@field options table
---@field layout Layout
---@field unknowns userdata[] the parameters' leaves, in the layout's order
---@field start number[]
---@field whole Study? the study that this is a subset of
---@field constraints Constraints? those of its options, once they have been read
---@field ignores_weights boolean? whether its criteria leave the rows' weights out
---@field equation string? the label of the one equation that it is for, in a system
---@field images table<string, any>? after a reparameterization, the earlier parameters as traced values
---@field derived string[]? their names, in order
---@field rows_wanted integer? in a prediction, the rows that were asked for, where others follow as their history
---@field depth integer? the number of reparameterizations that led to it
local Study = {}
Study.__index, study.class = Study, Study
for name, method in pairs(require "mayer.model.means") do Study[name] = method end

--- In the arguments of `apply`, these stand for the table of parameters and for the row.
Study.PARAMETERS, Study.ROW = {}, {}

local function leaves_of(g, family, names)
  local leaves = {}
  for i = 1, #names do leaves[i] = g:leaf(family, names[i]) end
  return leaves
end

--- A study of these data and parameters.
---@param data Frame
---@param layout Layout
---@param start number[]
---@param options table
---@param g Graph? the current one by default
---@return Study
function study.new(data, layout, start, options, g)
  g = g or graph.current()
  return setmetatable({ sample = sample.new(g, data), run = Run.new(), graph = g, options = options, layout = layout,
    start = start, unknowns = leaves_of(g, "parameter", layout.names) }, Study)
end

--- A study of parameters alone, which has one row.
---@param layout Layout
---@param start number[]
---@param options table?
---@return Study
function study.without_data(layout, start, options)
  return study.new(frame.assemble({}, {}, { length = 1 }), layout, start, options or {})
end

--- A study of the same rows with other parameters.
---@param layout Layout
---@param start number[]
---@param family string? keeps its leaves apart from those of parameters with the same names
---@return Study
function Study:with_parameters(layout, start, family)
  return setmetatable({ sample = self.sample, run = self.run, graph = self.graph, options = self.options,
    layout = layout, start = start, unknowns = leaves_of(self.graph, family or "parameter", layout.names) }, Study)
end

--- The study that opens a new run of the same estimator, on a clone of the sample.
---@param change SampleChange
---@param options table
---@param start number[]? the first run's by default
---@return Study
function Study:reopen(change, options, start)
  local first = self.run.opening
  local again = first:with_parameters(first.layout, start or first.start)
  again.sample, again.run, again.options = self.sample:clone(change), self.run:again(), options
  again.run.opening = again
  again:read_definitions()
  return again
end

function Study:option(name) return self.options[name] end

-- Gives a meaning to the names in the options `define`, `initial` and `ode`.
function Study:read_definitions()
  local define, initial = self:option("define"), self:option("initial")
  for _, name in ipairs{ "dose", "origin", "ode_tolerance" } do
    if self:option(name) ~= nil and self:option("ode") == nil then errors.fail("%s goes with ode", name) end
  end
  if define == nil and initial == nil and self:option("ode") == nil then return end
  self.run.definitions = require("mayer.model.definitions").new(self, { define = define, initial = initial })
  if self:option("ode") ~= nil then self.run.ode = require("mayer.model.ode").read(self) end
end

local function read_allowed(data, given)
  local allowed = {}
  for _, name in ipairs(type(given) == "table" and #given > 0 and given or { given }) do
    if type(name) ~= "string" then errors.fail('allow_missing must name columns, as in { "low", "high" }') end
    allowed[name] = frame.column(data, name) and true
  end
  return allowed
end

--- Reads the options that the model's formulas are read under: units, times, allowed gaps and definitions.
function Study:read_setting()
  local panel, time, allowed = self:option("panel"), self:option("time"), self:option("allow_missing")
  if panel ~= nil or time ~= nil then self.sample:set_panel(panel, time) end
  if allowed ~= nil then self.sample.allowed = read_allowed(self.sample.data, allowed) end
  self:read_definitions()
end

--- Raises an error unless the fit has `panel`.
---@param needed_by string
function Study:check_panel(needed_by)
  if not self.sample:has_units() then
    errors.fail('%s works within units, so the fit needs panel, the column that tells them apart, as in panel = "id"',
      needed_by)
  end
  self.sample.ties_units = true
end

--- Whether traced values have no part that stands for a state or a random effect.
---@param values any[]
---@return boolean
function Study:is_bound(values)
  for leaf in pairs(self.graph:inputs(values)) do
    if self.graph.placeholders[leaf] then return false end
  end
  return true
end

--- The names that a row has: its columns, and any definitions.
---@return string[]
function Study:row_names()
  return lists.join(frame.names(self.sample.data), errors.keys(self.run.definitions and self.run.definitions.sources
    or {}))
end

--- The study with further parameters after its own, and their leaves. Bounds and restrictions may name them.
---@param names string[]
---@param start number[]
---@return Study
---@return userdata[]
function Study:extend(names, start)
  local layout = names.names and names or parameters.layout(names)
  local both = parameters.layout(lists.join(self.layout.names, layout.names),
    lists.join(self.layout.paths, layout.paths))
  self.whole = self:with_parameters(both, lists.join(self.start, start))
  self.whole.ignores_weights = self.ignores_weights
  return self.whole, leaves_of(self.graph, "parameter", layout.names)
end

-- The set of leaves that traced values depend on, with the parameters that they gather.
function Study:inputs(values)
  local used = self.graph:inputs(values)
  if not (self.sample.gathers and self.unknowns[1]) then return used end
  for _, use in ipairs(self.sample.level_uses or {}) do
    if used[use.gathered] then
      for _, position in pairs(use.positions) do used[self.unknowns[position]] = true end
    end
  end
  return used
end

-- What a row is differentiated by: the parameters, but where a term gathers its levels', one variable for them all.
function Study:variables()
  if not self.sample.gathers then return self.unknowns end
  self.run.shape = self.run.shape or self.run.blocks.arrange(self)
  return self.run.shape.variables
end

--- The study of those parameters alone that the traced values depend on, and their positions in this one.
---@param values any[]
---@return Study
---@return integer[]
function Study:subset(values)
  local used, names, start, positions = self:inputs(values), {}, {}, {}
  for i, leaf in ipairs(self.unknowns) do
    if used[leaf] then
      names[#names + 1], start[#start + 1], positions[#positions + 1] = self.layout.names[i], self.start[i], i
    end
  end
  local part = self:with_parameters(parameters.layout(names), start)
  part.whole, part.ignores_weights = self.whole or self, self.ignores_weights
  return part, positions
end

--- Adds a sentence to the fit's notes.
---@param text string
function Study:note(text) self.run:note(text) end

--- The notes so far.
---@return string[]
function Study:notes() return lists.join(self.sample.notes, self.run.notes) end

--- The number of rows in use. Ask for it only once every formula and function has been read.
---@return integer
function Study:count() return self.sample:count() end

local function unknown_name(self, name)
  if self.layout.positions["[1]"] then
    errors.fail("unknown name '%s': start is a bare list, but a formula needs names, as in start = { %s = 1 }",
      name, name)
  end
  local known = lists.join(self:row_names(), self.layout.names)
  local nearest = errors.nearest(name, known)
  if nearest then errors.fail("unknown name '%s'; did you mean '%s'?", name, nearest) end
  errors.fail("unknown name '%s': it is neither a parameter in start nor a column (%s)", name,
    errors.choices(name, frame.names(self.sample.data), "or"))
end

local function column_value(self, name, lag)
  local leaf, values = self.sample:column(name, lag)
  if not (leaf and values:is_text()) then return leaf end
  local data = self.sample.data
  return { codes = leaf, levels = values:levels(), name = name, why = function() return frame.why_text(data, name) end }
end

-- Where x is both a parameter and a column, p.x is the one and r.x the other, as in a function.
local function qualified_value(self, name, lag)
  local kind, bare = name:match("^([pr])%.(.+)")
  if not (self.layout.positions[bare] and frame.find(self.sample.data, bare)) then return nil end
  return kind == "p" and self.unknowns[self.layout.positions[bare]] or column_value(self, bare, lag)
end

-- A formula's name: a parameter, else a definition, else a column, else pi or inf, else a term by level.
function Study:resolve(name, lag)
  local position, data = self.layout.positions[name], self.sample.data
  if position and frame.find(data, name) then
    errors.fail("'%s' is both a parameter and a column, so a formula cannot tell which is meant; rename one, or "
      .. "write p.%s and r.%s", name, name, name)
  end
  if position then return self.unknowns[position] end
  local definitions = self.run.definitions
  if definitions and definitions.sources[name] then return definitions:value(name, lag) end
  return column_value(self, name, lag) or formula.constants[name] or qualified_value(self, name, lag)
    or require("mayer.levels.value")(self, name, lag) or unknown_name(self, name)
end

--- The tree of a name's definition, if that depends on the name `used`.
---@param name string
---@param used string
---@return table?
function Study:definition_using(name, used)
  return self.run.definitions and self.run.definitions:tree_using(name, used)
end

--- The results of `f(...)`, as a flat list of traced values. The arguments are traced values, lists of them,
--- `study.PARAMETERS` or `study.ROW`. The function may branch and loop on them.
---@param what string names the function in errors
---@param f function
---@param ... any
---@return any[]
function Study:apply(what, f, ...)
  if type(f) ~= "function" then errors.fail("%s must be a function, not %s", what, type(f)) end
  return require("mayer.trace.apply")(self, what, f, table.pack(...))
end

local function read_formula(self, what, text, named)
  if frame.find(self.sample.data, text) and not self.layout.positions[text] then
    return expression({ "name", text }, self)
  end
  local parsed, scope = formula.parse(text), self
  if parsed.left then errors.fail("%s must be an expression without ~, not \"%s\"", what, text) end
  if named then
    scope = setmetatable({}, { __index = self })
    function scope.resolve(_, name, lag) return named[name] or self:resolve(name, lag) end
  end
  return expression(parsed.right, scope)
end

--- The traced values of a formula, a number, a `function(p, r)`, or nested lists of those, as a flat list.
---@param what string names the option in errors
---@param source any
---@param named table<string, any>? further names for formulas
---@param ... any further arguments for functions
---@return any[]
function Study:values(what, source, named, ...)
  if type(source) == "function" and self.run.definitions and self.run.definitions:state_names()[1] then
    return require("mayer.panels.stateful")(self, what, source, ...)
  end
  if type(source) == "function" then return self:apply(what, source, Study.PARAMETERS, Study.ROW, ...) end
  if type(source) == "string" then return { read_formula(self, what, source, named) } end
  if type(source) == "number" then return { source } end
  if type(source) ~= "table" or #source == 0 then
    errors.fail("%s must be a formula, a list of formulas or a function, not %s", what,
      type(source) == "table" and "an empty list" or type(source))
  end
  local list = {}
  for _, part in ipairs(source) do
    local values = self:values(what, part, named, ...)
    lists.extend(list, values)
  end
  return list
end

--- The same where there must be one.
---@param what string
---@param source any
---@param ... any
---@return any
function Study:value(what, source, ...)
  local values = self:values(what, source, ...)
  if #values ~= 1 then errors.fail("%s must give one value a row, not %d", what, #values) end
  return values[1]
end

--- Checks that traced values depend on no parameter.
---@param what string
---@param values any[]
---@return any[] values
function Study:check_fixed(what, values)
  local used = self:inputs(values)
  for i, leaf in ipairs(self.unknowns) do
    if used[leaf] then
      errors.fail("%s must depend on the data alone, not on the parameter '%s'", what, self.layout.names[i])
    end
  end
  return values
end

--- One value a row that depends on no parameter: a column's name, an expression, a number, or a list or column.
---@param what string
---@param source any
---@return any
function Study:datum(what, source)
  if type(source) == "table" or type(source) == "userdata" then return self.sample:attach(source, what) end
  if type(source) ~= "function" then return self:check_fixed(what, { self:value(what, source) })[1] end
  local values = self:with_parameters(parameters.layout{}, {}):apply(what, source, Study.PARAMETERS, Study.ROW)
  if #values ~= 1 then errors.fail("%s must give one value a row, not %d", what, #values) end
  return self:check_fixed(what, values)[1]
end

--- The traced value of a column of the data.
---@param name string
---@return any
function Study:column(name) return frame.column(self.sample.data, name) and (self.sample:column(name)) end

--- A traced dummy for each of the numbers from 1 to `count`, given a column of them over the rows in use.
---@param numbers userdata
---@param count integer
---@return any[]
function Study:dummies(numbers, count)
  local leaf, dummies = self.sample:bind(numbers), {}
  for k = 1, count do dummies[k] = operations.equal(leaf, k) end
  return dummies
end

--- The value times the row's weight.
---@param value any
---@return any
function Study:times_weight(value)
  return self.sample.weights and not self.ignores_weights and self.sample.weights * value or value
end

--- The study for criteria whose traced values hold the rows' weights already.
---@return Study
function Study:without_weights()
  local copy = self:with_parameters(self.layout, self.start)
  copy.whole, copy.ignores_weights = self.whole or self, true
  return copy
end

--- Each value times the square root of the row's weight.
---@param values any[]
---@return any[]
function Study:times_root_weight(values)
  if not self.sample.weights or self.ignores_weights then return values end
  local root, products = operations.sqrt(self.sample.weights), {}
  for i, value in ipairs(values) do products[i] = root * value end
  return products
end

--- A number, a list or a matrix as traced constants, a matrix becoming a list of rows without its zeros. Unlike a
--- plain number, a held one compiles once for all its values. Holding again under a name replaces the values.
---@param values number|number[]|userdata
---@param name string?
---@return any
function Study:hold(values, name)
  local rows = self.sample
  if not name then rows.held, name = rows.held + 1, "held " .. rows.held + 1 end
  local function hold(key, value)
    local leaf = self.graph:leaf(name, key)
    rows.bindings[leaf] = value
    return leaf
  end
  if type(values) == "number" then return hold(0, values) end
  local leaves = matrices.is(values) and values:rows() or lists.copy(values)
  for i, row in ipairs(leaves) do
    if type(row) == "number" then
      leaves[i] = hold(i, row)
    elseif type(row) == "table" then
      for j = 1, #row do row[j] = row[j] == 0 and 0 or hold(i << 32 | j, row[j]) end
    end
  end
  return leaves
end

--- The traced values with the parameters held at x, so that they are data to later steps.
---@param values any[]
---@param x number[]
---@param name string? as for `hold`
---@return any[]
function Study:freeze(values, x, name) return self.graph:substitute(values, self.unknowns, self:hold(x, name)) end

--- Traced values in the estimator's own parameters, in this study's, which a reparameterization may have changed.
---@param values any[]
---@return any[]
function Study:from_original(values)
  local from, to = {}, {}
  for name, image in pairs(self.images or {}) do
    from[#from + 1], to[#to + 1] = self.graph:leaf("parameter", name), image
  end
  return self.graph:substitute(values, from, to)
end

--- `seed` times the derivatives of a traced value with respect to the parameters.
---@param value any
---@param seed any?
---@return any[]
function Study:gradient(value, seed) return self.graph:gradient(value, self:variables(), seed) end

--- The derivatives of a traced value with respect to others that it is made of, such as columns. Those move in the row
--- itself, and not in the earlier rows that a recursion reads.
---@param value any
---@param variables any[]
---@return any[]
function Study:derivatives(value, variables)
  if not self.sample:is_tied() then return self.graph:gradient(value, variables) end
  local moving = {}
  for _, source in ipairs(self.sample.sources) do
    if #lists.without(variables, source.leaf) < #variables then moving[#moving + 1] = source end
  end
  if not moving[1] then return self.graph:gradient(value, variables) end
  local loop = require("mayer.panels.feedback").new(self.sample, moving, {})
  return loop:as_observed(self.graph:gradient(loop:open{ value }[1], variables))
end

--- Appends terms that add up to `seed` times the Hessian of a traced value.
---@param terms Term[]
---@param value any
---@param seed any?
---@return Term[]
function Study:add_hessian(terms, value, seed) return self.graph:add_hessian(terms, value, self:variables(), seed) end

for name, module in pairs(public.study_methods) do
  Study[name] = function(...)
    local home = require(module)
    Study[name] = type(home) == "table" and home[name] or home
    return Study[name](...)
  end
end

return study
