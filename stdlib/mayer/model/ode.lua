--- The options `ode`, `dose`, `origin` and `ode_tolerance`. The names of the states become definitions.
local constructs = require "mayer.graph.constructs"
local copy = require "mayer.base.copy"
local definitions = require "mayer.model.definitions"
local errors = require "mayer.base.errors"
local flow = require "mayer.graph.flow"
local jumps = require "mayer.graph.jumps"
local lists = require "mayer.base.lists"
local named_values = require "mayer.model.named_values"
local operations = require "mayer.native.operations"
local recursion = require "mayer.graph.recursion"
local switches = require "mayer.graph.switches"

local ode = {}

local ifelse = operations.ifelse

-- A step's error. The solution's own is about ten times as large.
local default_tolerance, most_tries = 1e-8, 200000

-- A search at random meets many wild values, and needs few digits.
local rough_tolerance, rough_tries = 1e-6, 2000

---@class Ode
---@field study Study
---@field names string[]
---@field rates NamedValues
---@field doses NamedValues
---@field effort userdata[] the leaves of the tolerance and of the most tries
---@field origin number
---@field dose_readings table<integer, Reading>? by state, once the model has used one
---@field initial_readings Reading[]? likewise
---@field solution any[]? each state at a row's time, traced
---@field gap any? traced: 1 in the units that lack something in their first row
local Ode = {}
Ode.__index = Ode

local function first_rows_have(sample, is_right)
  local units, times = sample.panel:units(), sample.panel.times
  local first = units:first_rows()
  local wrong = (1 - is_right(times:take(first))):which()[1]
  return wrong and math.tointeger(first[math.tointeger(wrong)])
end

local function read_origin(study)
  local sample, origin = study.sample, study:option("origin")
  local panel = sample.panel
  if origin ~= nil and not (type(origin) == "number" and math.abs(origin) < math.huge) then
    errors.fail("origin must be a number, the time at which initial holds, not %s", tostring(origin))
  end
  local row = first_rows_have(sample, function(time) return operations.less_equal(origin or 0, time) end)
  if row then
    errors.fail("%s is %.15g in row %d, before the origin, %.15g; give an earlier origin, or leave such rows out",
      panel.time, panel.times[row], row, origin or 0)
  end
  row = not origin and first_rows_have(sample, function(time) return operations.equal(time, 0) end)
  if row then
    errors.fail("ode needs origin, the time at which initial holds, since %s no row at time 0",
      panel.unit and ("the unit %s has"):format(panel:unit_of(row)) or "there is")
  end
  return origin or 0
end

local function read_tolerance(study)
  local tolerance = study:option("ode_tolerance") or default_tolerance
  if not (type(tolerance) == "number" and tolerance >= 1e-13 and tolerance <= 1e-3) then
    errors.fail("ode_tolerance must be a number from 1e-13 to 1e-3, not %s", tostring(tolerance))
  end
  return tolerance / 10
end

-- The readings of the rates, the doses and the initial values, in a scope where the states are still unknown.
local function read_parts(self, states)
  local outer, run = self.study.run.definitions, self.study.run
  local inner = definitions.new(outer.study, { define = self.study:option("define"), initial = outer.initial.source })
  local _ <close> = setmetatable({}, { __close = function() run.definitions = outer end })
  run.definitions = inner
  for k, name in ipairs(self.names) do inner:add(name, function() return states[k] end, "ode") end
  local function read(values, name)
    return values:has(outer.study, name) and inner:closed(values.reading, values, outer.study, name) or nil
  end
  local rates, doses, initial = {}, {}, {}
  for k, name in ipairs(self.names) do
    rates[k], doses[k], initial[k] = read(self.rates, name), read(self.doses, name), read(inner.initial, name)
    local used = self.study.graph:inputs{ initial[k].value, doses[k] and doses[k].value }
    for j, state in ipairs(states) do
      if used[state] then
        errors.fail("initial and dose cannot use the state '%s', as they do for '%s'", self.names[j], name)
      end
    end
  end
  return rates, doses, initial
end

-- A column in which a gap keeps the value of the row before.
local function carried_forward(g, leaf)
  local last = g:placeholder("last value", "row")
  local now = ifelse(constructs.missing(leaf), last, leaf)
  return g:substitute({ now }, { last }, recursion.solve(g, { last }, { now }))[1]
end

-- The rates in continuous time, and with gaps in their columns filled.
local function continuous(self, rates, clock)
  local g, sample = self.study.graph, self.study.sample
  local time, values, from, to, columns = sample:column(sample.panel.time), {}, {}, {}, {}
  for k, reading in ipairs(rates) do
    values[k] = reading.value
    for leaf in pairs(reading.leaves) do columns[leaf] = true end
  end
  for _, source in ipairs(sample.sources) do
    if source.leaf == time or columns[source.leaf] then
      from[#from + 1], to[#to + 1] = source.leaf, source.leaf == time and clock or carried_forward(g, source.leaf)
    end
    if source.leaf ~= time and columns[source.leaf] and source.values:count() < #source.values then
      self.study:note(("In the rates, %s keeps its last value where it is missing."):format(source.label))
    end
  end
  return g:substitute(values, from, to)
end

-- Refuses a jump that moves, and says whether there is such a kink.
local function check_jumps(self, rates, states, clock)
  local variables, moving, has_kink = { [clock] = true }, {}, false
  for _, state in ipairs(states) do variables[state], moving[state] = true, true end
  for k, rate in ipairs(rates) do
    local found = jumps.moving(self.study.graph, { rate }, variables, moving)
    if found == "jump" then
      errors.fail("the rate of '%s' may jump at a time that depends on the parameters or the states, so its "
        .. "derivatives would be wrong; write the switch with min, max or a steep logistic", self.names[k])
    end
    has_kink = has_kink or found == "kink"
  end
  return has_kink
end

-- 1 in all the rows of a unit whose first row lacks something.
local function gap_of_unit(self, readings)
  local g, sample, gap = self.study.graph, self.study.sample, 0
  for _, reading in ipairs(readings) do gap = operations.max(gap, sample:gap_of(reading)) end
  local so_far = g:placeholder("first gap", "row")
  local now = so_far + operations.times(recursion.is_first(g), gap)
  return gap == 0 and 0 or g:substitute({ now }, { so_far }, recursion.solve(g, { so_far }, { now }))[1]
end

-- A gap in a dose's amount adds nothing, as is meant. A gap in its time or in another of its columns loses a dose. The
-- amount is the column that is most often 0 or missing.
local function note_lost_doses(self, name, reading)
  local sample, others, given = self.study.sample, {}, nil
  for _, source in ipairs(sample.sources) do
    if reading.leaves[source.leaf] or source.name == sample.panel.time then others[#others + 1] = source end
    if reading.leaves[source.leaf] and not source.values:is_text() then
      local has_amount = ifelse(source.values:is_missing(), 0, operations.less(0, operations.abs(source.values)))
      if not given or has_amount:sum() < given:sum() then given = has_amount end
    end
  end
  if given then
    for _, source in ipairs(others) do
      local lost = (given * source.values:is_missing()):which()
      if lost[1] then
        self.study:note(("The dose of %s is not given where %s is missing, as in row %d."):format(name, source.label,
          lost[1]))
      end
    end
  end
end

local function solve(self)
  local g, sample = self.study.graph, self.study.sample
  -- The clock counts from the origin, so that times such as Unix's leave digits for short steps.
  local function shifted(time, by) return by == 0 and time or time + by end
  local spec = { states = {}, initial = {}, doses = {}, clock = g:placeholder("ode time", "row"), origin = 0,
    tolerance = self.effort[1], most_tries = self.effort[2],
    time = shifted(sample:column(sample.panel.time), -self.origin) }
  for k, name in ipairs(self.names) do spec.states[k] = g:placeholder("ode state " .. name, "row") end
  local rates, doses, initial = read_parts(self, spec.states)
  for k = 1, #self.names do
    spec.initial[k], spec.doses[k] = initial[k].value, doses[k] and ifelse(sample:gap_of(doses[k]), 0, doses[k].value)
      or 0
    if doses[k] then note_lost_doses(self, self.names[k], doses[k]) end
  end
  spec.rates = continuous(self, rates, shifted(spec.clock, self.origin))
  spec.has_moving_kink = check_jumps(self, spec.rates, spec.states, spec.clock)
  local watch = switches(g, spec.rates, spec.clock, spec.states)
  for list, entry in pairs(watch and { states = g:placeholder("ode switches", "row"), rates = watch, initial = 0,
    doses = 0 } or {}) do
    table.insert(spec[list], entry)
  end
  if watch then spec.tolerance = operations.max(spec.tolerance / 100, 1e-14) end -- a jump's error is underrated
  self.dose_readings, self.initial_readings = doses, initial
  self.solution, self.gap = flow.solve(g, spec), gap_of_unit(self, lists.join(rates, initial))
end

--- The names of the columns that only give amounts to doses, so that a row with gaps in them adds nothing. It is nil if
--- a dose has no such column.
---@return table<string, true>?
function Ode:amounts()
  local sample, names, is_needed = self.study.sample, {}, copy(self.study.sample.required.leaves)
  for _, reading in ipairs(self.initial_readings or {}) do
    for leaf in pairs(reading.leaves) do is_needed[leaf] = true end
  end
  for _, reading in pairs(self.dose_readings or {}) do
    local has_amount = false
    for _, source in ipairs(sample.sources) do
      if reading.leaves[source.leaf] and source.name and not is_needed[source.leaf] then
        names[source.name], has_amount = true, true
      end
    end
    if not has_amount then return nil end
  end
  return names
end

--- Solves roughly under these bindings, and gives up soon, until the result is closed.
---@param bindings table
---@return table
function Ode:roughly(bindings)
  local tolerance, tries = table.unpack(self.effort)
  local before = { bindings[tolerance], bindings[tries] }
  bindings[tolerance], bindings[tries] = math.max(self.tolerance, rough_tolerance), rough_tries
  return setmetatable({}, { __close = function() bindings[tolerance], bindings[tries] = table.unpack(before) end })
end

--- Why a row has no solution, if it has none.
---@param solution userdata[] a column for each state
---@param row integer
---@return string?
function Ode:explain(solution, row)
  for k, column in ipairs(solution) do
    if column[row] == -math.huge then return ("the initial value of '%s' is not finite"):format(self.names[k]) end
    if column[row] == math.huge then
      return ("the state '%s' blows up, or its rate is undefined, on the way to that row"):format(self.names[k])
    end
  end
  return nil
end

local function check_names(self)
  local study, initial = self.study, self.study.run.definitions.initial
  if not self.names[1] then errors.fail('ode must give a rate for each state, as in { x = "-k * x" }') end
  for _, name in ipairs(self.names) do
    if not initial:has(study, name) then
      errors.fail("the state '%s' has no initial value; give one, as in initial = { %s = 0 }", name, name)
    end
  end
  for _, name in ipairs(self.doses:names(study)) do
    if not self.rates:has(study, name) then errors.unknown("state in dose", name, self.names) end
  end
end

--- Reads the options, and defines the states. They are solved for when the model first uses one.
---@param study Study
---@return Ode
function ode.read(study)
  if not (study.sample.panel and study.sample.panel.time) then
    errors.fail('ode needs time, the column of each row\'s time, as in time = "t"')
  end
  local self = setmetatable({ study = study, rates = named_values.new("ode", study:option("ode")),
    doses = named_values.new("dose", study:option("dose") or {}), tolerance = read_tolerance(study) }, Ode)
  self.names = self.rates:names(study)
  check_names(self)
  self.origin = read_origin(study)
  if study.options.frequencies ~= nil then
    errors.fail("ode has no meaning with frequencies, since rows that stand for several have no order; use weights")
  end
  self.effort = study:hold({ self.tolerance, most_tries }, "effort of ode")
  study.sample:carry("ode")
  for k, name in ipairs(self.names) do
    study.run.definitions:add(name, function()
      if not self.solution then solve(self) end
      study.sample:require{ leaves = {}, gap = self.gap, labels = { "a value that ode needs in its unit's first row" } }
      return self.solution[k]
    end, "ode")
  end
  return self
end

return ode
