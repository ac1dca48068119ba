--- The options `define` and `initial`: names for expressions, which may use their own lags.
local errors = require "mayer.base.errors"
local expression = require "mayer.graph.from_formula"
local formula = require "mayer.graph.parser"
local frame = require "mayer.data.frame"
local lists = require "mayer.base.lists"
local named_values = require "mayer.model.named_values"
local operations = require "mayer.native.operations"
local recursion = require "mayer.graph.recursion"
local routine = require "mayer.graph.routine"

local definitions = {}

local ifelse, max, times = operations.ifelse, operations.max, operations.times

---@class Definitions
---@field study Study gives their other names a meaning
---@field sources table<string, string|number|fun(): any> a function gives the traced value of a name that is no formula
---@field initial NamedValues
---@field readings table<string, Reading> by name and lag
---@field earlier table<string, Reading[]> by name, its value and its gap 1, 2, ... rows before
---@field open string[] the names that are being read, one inside another
---@field states { reading: Reading, passes: fun(): Reading }[] those of a recursion that is still being read
---@field restarts any[] traced: whether an initial value stands in for a lag, after a row in which none had to
local Definitions = {}
Definitions.__index = Definitions

--- Gives a name a meaning.
---@param name string
---@param source string|number|fun(): any
---@param option string names it in errors
function Definitions:add(name, source, option)
  local other = self.sources[name] and "definition" or frame.find(self.study.sample.data, name) and "column"
    or self.study.layout.positions[name] and "parameter"
  if other then errors.fail("%s gives '%s', which is also a %s; rename one", option, name, other) end
  self.sources[name] = source
end

---@param study Study
---@param options { define: table?, initial: table|function? }
---@return Definitions
function definitions.new(study, options)
  local self = setmetatable({ study = study, sources = {}, readings = {}, earlier = {}, open = {}, states = {},
    restarts = {}, depth = 0, initial = named_values.new("initial", options.initial or {}) }, Definitions)
  if type(options.define) == "function" then errors.fail('define must be a table, such as { e = "y - mu" }') end
  for _, name in ipairs(named_values.new("define", options.define or {}):names(study)) do
    self:add(name, options.define[name], "define")
  end
  return self
end

local function tree_of(self, name)
  local source = self.sources[name]
  if type(source) == "number" then return { "number", source } end
  if type(source) ~= "string" then return nil end
  local parsed = frame.find(self.study.sample.data, source) and { right = { "name", source } } or formula.parse(source)
  if parsed.left then
    errors.fail("the definition of '%s' must be an expression without ~, not \"%s\"", name, source)
  end
  return parsed.right
end

--- The tree of a name's definition, if that has the name `used`, itself or through other definitions.
---@param name string
---@param used string
---@return table?
function Definitions:tree_using(name, used)
  local tree = tree_of(self, name)
  local names = tree and formula.names(tree, {}) or {}
  for _, other in ipairs(names) do
    if other == used then return tree end
    formula.names(tree_of(self, other) or {}, names)
  end
  return nil
end

-- Whether a name's lag is its formula on lagged columns, which needs no recursion.
local function lags_as_columns(self, name, path)
  local tree = tree_of(self, name)
  if not tree or path[name] or self.initial:has(self.study, name) or formula.sums_over_units(tree) then return false end
  path[name] = true
  for _, other in ipairs(formula.names(tree, {})) do
    if self.sources[other] and not lags_as_columns(self, other, path) then return false end
  end
  path[name] = nil
  return true
end

local function read_source(self, name, lag)
  local study, tree = self.study, tree_of(self, name)
  if not tree then return self.sources[name]() end
  return expression(lag == 0 and tree or { "call", "lag", tree, { "number", lag } }, study)
end

local reading_of

-- A state that receives another reading's value and gap from the row before. Its gap is 1 in a unit's first row.
local function new_state(self, label, passes)
  local g = self.study.graph
  local state = { value = g:placeholder("lag of " .. label, "row"), present = g:placeholder("had " .. label, "row") }
  self.states[#self.states + 1] = { reading = state, passes = passes }
  return state
end

local function rows_before(self, name, count)
  local chain = self.earlier[name] or {}
  self.earlier[name] = chain
  for j = #chain + 1, count do
    chain[j] = new_state(self, name .. " " .. j, function()
      if j > 1 then return chain[j - 1] end
      local now = reading_of(self, name, 0)
      return { value = now.value, present = 1 - self.study.sample:gap_of(now) }
    end)
  end
  return chain
end

-- With times, the row that is `lag` periods earlier is one of the `lag` rows before, or there is none.
local function find_lag(self, name, lag)
  local g, sample, chain = self.study.graph, self.study.sample, rows_before(self, name, lag)
  local panel = sample:carry("a lagged definition")
  if not panel.time then return chain[lag].value, chain[lag].present end
  panel:check_spacing(lag)
  local now, value, exists = sample:column(panel.time), 0, 0
  local time = now
  for j = 1, lag do
    time = recursion.previous(g, time)
    local is_it = times(chain[j].present, operations.equal(time + lag, now))
    value = j == 1 and chain[j].value or ifelse(is_it, chain[j].value, value)
    exists = j == 1 and is_it or exists + is_it
  end
  return value, exists
end

local longest_lag = 1000

local function read_lag(self, name, lag)
  if lag < 0 or lag > longest_lag then
    errors.fail("'%s' is worked out from row to row, so its lag must be from 0 to %d, not %d", name, longest_lag, lag)
  end
  local sample, value, exists = self.study.sample, find_lag(self, name, lag)
  local label = lag == 1 and ("lag(%s)"):format(name) or ("lag(%s, %d)"):format(name, lag)
  if not self.initial:has(self.study, name) then
    sample:require{ leaves = {}, gap = 1 - exists, labels = { label .. ", which has no initial value" } }
    return ifelse(exists, value, 0 / 0)
  end
  local initial = self.initial:reading(self.study, name)
  sample:require{ leaves = {}, gap = times(1 - exists, sample:gap_of(initial)),
    labels = { ("the initial value of '%s'"):format(name) } }
  self.restarts[#self.restarts + 1] = exists
  return ifelse(exists, value, initial.value)
end

local function refuse_cycle(self, name)
  local first = #self.open
  while self.open[first] ~= name do first = first - 1 end
  errors.fail("the definitions go round in a cycle with no lag: %s -> %s", table.concat(self.open, " -> ", first), name)
end

function reading_of(self, name, lag)
  local key = name .. " " .. lag
  if self.readings[key] == false then refuse_cycle(self, name) end
  if self.readings[key] then return self.readings[key] end
  self.readings[key], self.open[#self.open + 1] = false, name
  local reader = (lag == 0 or lags_as_columns(self, name, {})) and read_source or read_lag
  self.readings[key] = self.study.sample:read(reader, self, name, lag)
  self.open[#self.open] = nil
  return self.readings[key]
end

-- Solves the recursion, and puts its results in place of its states in all that has been read.
local function close_recursion(self)
  local g, states, passed = self.study.graph, {}, {}
  for _, state in ipairs(self.states) do
    local passes = state.passes()
    lists.extend(states, { state.reading.value, state.reading.present })
    lists.extend(passed, { passes.value, passes.present })
  end
  local received, readings = recursion.solve(g, states, passed), self.initial:readings()
  for _, reading in pairs(self.readings) do readings[#readings + 1] = reading end
  for _, state in ipairs(self.states) do readings[#readings + 1] = state.reading end
  for _, reading in ipairs(readings) do
    for _, field in ipairs{ "value", "gap", "present" } do
      reading[field] = reading[field] and g:substitute({ reading[field] }, states, received)[1]
    end
  end
  self.states, self.restarts = {}, g:substitute(self.restarts, states, received)
end

--- `read(...)`, which gives a Reading that may use definitions, with any recursion in it solved.
---@param read fun(...): Reading
---@param ... any
---@return Reading
function Definitions:closed(read, ...)
  self.depth = self.depth + 1
  local _ <close> = setmetatable({}, { __close = function() self.depth = self.depth - 1 end })
  local reading = read(...)
  if self.depth == 1 and self.states[1] then close_recursion(self) end
  return reading
end

--- The traced value of a name, `lag` periods earlier. The fit needs its columns, as if the model had named them.
---@param name string
---@param lag integer
---@return any
function Definitions:value(name, lag)
  local reading = self:closed(reading_of, self, name, lag)
  self.study.sample:require(reading)
  return reading.value
end

--- A name's initial value, in each row as if it were a unit's first.
---@param name string
---@return any
function Definitions:initial_value(name)
  return self:closed(self.initial.reading, self.initial, self.study, name).value
end

--- The traced values of the names that have been read, and that a recursion goes into. Equal values have one name.
---@return table<string, userdata>
function Definitions:recursions()
  local g, found, seen = self.study.graph, {}, {}
  for _, name in ipairs(errors.keys(self.sources)) do
    local value = self.readings[name .. " 0"] and self.readings[name .. " 0"].value
    if value and not seen[value] and routine.calls(g, { value })[1] then found[name], seen[value] = value, true end
  end
  return found
end

--- The names in `initial` that have no definition. They are a state that functions may assign to.
---@return string[]
function Definitions:state_names()
  local names = {}
  for _, name in ipairs(self.initial:names(self.study)) do
    if not self.sources[name] then names[#names + 1] = name end
  end
  return names
end

local function note_restarts(self)
  local study, restarts = self.study, 0
  for _, exists in ipairs(self.restarts) do
    local before = study.graph:placeholder("lags found", "row")
    local found = recursion.solve(study.graph, { before }, { before + exists })[1]
    restarts = max(restarts, (1 - exists) * operations.above(found, 0))
  end
  local count = math.floor(study:mean(restarts) * study:count() + 0.5)
  if count == 0 then return end
  study:note(("The recursion starts afresh from its initial values in %d row%s, after a gap."):format(count,
    count == 1 and "" or "s"))
end

--- Checks, once the model has been read, that `initial` has no stray name, and notes fresh starts.
function Definitions:finish()
  local stray, sample = not self.has_stateful_function and self:state_names()[1], self.study.sample
  if stray then
    local nearest = errors.nearest(stray, errors.keys(self.sources))
    errors.fail("initial gives '%s', which has no definition%s", stray,
      nearest and ("; did you mean '%s'?"):format(nearest)
      or "; a lagged column has no initial value, unless define gives it a name")
  end
  if self.restarts[1] and (sample.kept or sample.panel.time) then note_restarts(self) end
end

return definitions
