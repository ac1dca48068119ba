--- The rows of one fit, and the values that its leaves are bound to. Columns are asked for first. The rows are
--- chosen when they are first counted: those with a gap in any of the columns, or a weight of 0, then leave.
local choose_rows = require "mayer.model.choose_rows"
local columns = require "mayer.native.column"
local copy = require "mayer.base.copy"
local errors = require "mayer.base.errors"
local frame = require "mayer.data.frame"
local lists = require "mayer.base.lists"
local operations = require "mayer.native.operations"
local plans = require "mayer.native.plan"
local ranks = require "mayer.native.ranks"

local sample = {}

---@class Sample
---@field graph Graph
---@field data Frame all rows
---@field sources Source[]
---@field weights userdata? traced
---@field frequencies userdata? traced; a row is in use that many times
---@field panel Panel? set where the options or the model put the rows in units
---@field carries boolean? whether a state passes from row to row, so that rows with gaps still run
---@field ties_units boolean? whether each row's value may depend on all the others of its unit
---@field allowed table<string, true>? the columns whose gaps drop no row
---@field level_uses LevelUse[]? the columns whose levels each have a parameter
---@field gathers boolean? whether their parameters are gathered, and not sums of dummies
---@field required Reading what a row must have to be in use
---@field reading Reading? what is being read, where that is not yet required
---@field rows integer the length of each bound column
---@field n integer? set once the rows are chosen
---@field kept userdata? the numbers in the data of the rows in use, unless those are all of them, once each
---@field dropped integer the rows that left for a gap
---@field notes string[] on the data and on the rows that left
---@field stands_in boolean? whether its data only describe the columns, as in a fit from a file
---@field earliest_end number? in such a sample, the first time at which a unit of the fit ended
---@field resampled boolean? whether it is another's rows or responses drawn anew
---@field bindings table<userdata, any> leaf -> number, column or function
---@field held integer how many unnamed constants and columns are bound
---@field calls integer? how many functions are bound
---@field row_numbers userdata? the leaf of each row's number, where a function needs it
---@field clusters table<userdata, table>? by a column's leaf, each row's cluster and their count
local Sample = {}
Sample.__index = Sample

--- Where a column leaf comes from. `name` is that in the data, if it is there.
---@alias Source { leaf: userdata, label: string, name: string?, lag: integer?, values: userdata, level_use: LevelUse? }

--- A traced value, and what a row must have for it to exist.
---@class Reading
---@field value any
---@field leaves table<userdata, true> columns
---@field gap any traced: 1 where it lacks something else
---@field labels string[] what that may be

local function new_reading() return { leaves = {}, gap = 0, labels = {} } end

---@param g Graph
---@param data Frame
---@return Sample
function sample.new(g, data)
  return setmetatable({ graph = g, data = data, bindings = {}, sources = {}, rows = frame.length(data), dropped = 0,
    notes = {}, held = 0, required = new_reading(), n = nil }, Sample)
end

local function offer_units(self)
  local made
  function self.bindings.units()
    made = made or self:units():for_engine(self.sources)
    return made
  end
end

--- Puts the rows in units.
---@param unit string? the column that tells them apart
---@param time string? the column that orders their rows
function Sample:set_panel(unit, time)
  self.panel = require("mayer.panels.panel").new(self.data, unit, time)
  if unit then self:column(unit) end
  if time then self:column(time) end
  offer_units(self)
end

--- Lets a state pass from row to row. Without `panel` and `time`, all rows are one unit in the data's order.
---@param what string names it in errors
---@return Panel
function Sample:carry(what)
  if self.frequencies then
    errors.fail("%s has no meaning with frequencies, since rows that stand for several have no order", what)
  end
  if not self.panel then self:set_panel() end
  if not self.carries and not self.resampled then self.known_units = nil end
  self.carries = true
  offer_units(self)
  return self.panel
end

--- The units of the rows as they now stand.
---@return Units
function Sample:units()
  if self.known_units == false then errors.fail("the rows are in units, so they cannot be drawn or left out singly") end
  self.known_units = self.known_units or self.panel:units(self.kept, self.carries)
  return self.known_units
end

--- Whether the fit has `panel`.
---@return boolean
function Sample:has_units() return self.panel ~= nil and self.panel.unit ~= nil end

--- Whether the model's value in one row depends on other rows, in any way but through a lagged column.
---@return boolean
function Sample:is_tied() return self.carries or self.ties_units or false end

--- Raises an error unless a column of the rows in use has one value in each unit.
---@param what string
---@param values userdata
function Sample:check_by_unit(what, values)
  local odd = self:units():first_varying(values)
  if odd then
    errors.fail("%s must be the same in all the rows of a unit, since the model ties them together, but it varies "
      .. "where %s", what, self.panel:unit_of(self:row_number(odd)))
  end
end

--- How a sample differs from the one that it is cloned from.
---@class SampleChange
---@field rows userdata? numbers among the rows in use, which may repeat
---@field units Units? with `rows`, those rows' units, as `Units:take` gives both
---@field bindings table? in place of its own
---@field whole table<userdata, userdata>? with `bindings`, by leaf, columns over all rows, for the idle ones

--- A sample that binds the same leaves, so that traced values and plans serve for both. Lags, weights and listed
--- columns stay with their rows.
---@param change SampleChange
---@return Sample
function Sample:clone(change)
  local clone = copy(self)
  clone.sources, clone.notes, clone.clusters, clone.resampled = copy(self.sources), {}, nil, true
  clone.required = copy(self.required)
  clone.required.leaves = copy(self.required.leaves)
  clone.bindings = change.bindings or change.rows and self:bindings_at(change.rows) or copy(self.bindings)
  if change.rows then
    clone.kept = self.kept and self.kept:take(change.rows) or change.rows
    clone.rows, clone.n, clone.known_units = #change.rows, #change.rows, change.units
    if self:is_tied() and not change.units then clone.known_units = false end
  end
  if change.whole then
    for k, source in ipairs(self.sources) do
      clone.sources[k] = copy(source)
      clone.sources[k].values = change.whole[source.leaf] or source.values
    end
  end
  if self.panel then offer_units(clone) end
  return clone
end

--- The number in the data of the sample's row.
---@param row integer
---@return integer
function Sample:row_number(row) return self.kept and math.tointeger(self.kept[row]) or row end

-- A long column is read in place. A short one is copied, which is quicker where a fit makes many passes.
local function rows_in_use(self, values)
  if not self.kept then return values end
  return #self.kept > 20000 and not ranks.together() and columns.pick(values, self.kept) or values:take(self.kept)
end

local function add(self, source)
  self.sources[#self.sources + 1] = source
  self.bindings[source.leaf] = rows_in_use(self, source.values)
  return source.leaf
end

local function require_leaf(self, leaf)
  local leaves = (self.reading or self.required).leaves
  if leaves[leaf] then return leaf end
  local values = self.n and not self.reading and self.bindings[leaf]
  if values and values:count() < #values then
    for _, source in ipairs(self.sources) do
      if source.leaf == leaf then
        errors.fail("%s is missing in row %d, which the fit uses; fit again without such rows", source.label,
          self:row_number(values:is_missing():which()[1]))
      end
    end
  end
  leaves[leaf] = true
  return leaf
end

--- The traced value that `read(...)` gives. What it needs of a row is not required until `require` says so.
---@param read function
---@param ... any
---@return Reading
function Sample:read(read, ...)
  local outer, reading = self.reading, new_reading()
  local _ <close> = setmetatable({}, { __close = function() self.reading = outer end })
  self.reading = reading
  reading.value = read(...)
  return reading
end

--- Leaves out the rows in which a reading does not exist.
---@param reading Reading
function Sample:require(reading)
  for leaf in pairs(reading.leaves) do require_leaf(self, leaf) end
  local whole = self.reading or self.required
  if reading.gap == 0 or self.n and not self.reading then return end
  whole.gap = whole.gap == 0 and reading.gap or operations.max(whole.gap, reading.gap)
  lists.extend(whole.labels, reading.labels)
end

--- A traced value that is 1 in the rows where a reading does not exist, and 0 in the others.
---@param reading Reading
---@return any
function Sample:gap_of(reading)
  local gap = reading.gap
  for _, source in ipairs(self.sources) do
    if reading.leaves[source.leaf] then
      local is_missing = require("mayer.graph.constructs").missing(source.leaf)
      gap = gap == 0 and is_missing or operations.max(gap, is_missing)
    end
  end
  return gap
end

--- A whole column's values so many periods earlier.
---@param values userdata
---@param lag integer
---@return userdata
function Sample:lagged(values, lag)
  if not self.panel then return values:lag(lag) end
  self.panel:check_spacing(lag)
  return self.panel:lagged(values, lag)
end

--- The leaf of a data column, and the whole column; nil where there is none.
---@param name string
---@param lag integer?
---@return userdata? leaf
---@return userdata? values
function Sample:column(name, lag)
  local values = frame.find(self.data, name)
  if not values then return nil end
  local lagged = lag and lag ~= 0
  if lagged and self.frequencies then
    errors.fail("lag(%s) has no meaning with frequencies, since rows that stand for several have no order", name)
  end
  local leaf = self.graph:leaf("column", lagged and ("%s\0%d"):format(name, lag) or name)
  if not self.bindings[leaf] then
    local label = lagged and ("lag(%s, %d)"):format(name, lag) or "column '" .. name .. "'"
    add(self, { leaf = leaf, label = label, name = name, lag = lagged and lag or nil,
      values = lagged and self:lagged(values, lag) or values })
  end
  return self.allowed and self.allowed[name] and leaf or require_leaf(self, leaf), values
end

--- Records that a column's levels each have a parameter.
---@param use LevelUse
---@param positions userdata? where they are gathered, that of each row's parameter
function Sample:use_levels(use, positions)
  self.level_uses = lists.join(self.level_uses or {}, { use })
  if not use.gathered then return end
  for _, source in ipairs(self.sources) do use.source = source.leaf == use.leaf and source or use.source end
  self.gathers = true
  add(self, { leaf = use.gathered, label = "column '" .. use.column .. "'", values = positions, level_use = use })
end

--- A sample of the same rows, on which no model has used any levels.
---@return Sample
function Sample:without_levels()
  local clone = self:clone{}
  clone.notes, clone.resampled = self.notes, self.resampled
  clone.sources, clone.level_uses, clone.gathers = {}, nil, nil
  for _, source in ipairs(self.sources) do
    if source.level_use then clone.bindings[source.leaf] = nil else table.insert(clone.sources, source) end
  end
  return clone
end

--- The use of a column's leaf by a stem, if it has been recorded.
---@param stem string
---@param leaf userdata
---@return LevelUse?
function Sample:level_use(stem, leaf)
  for _, use in ipairs(self.level_uses or {}) do
    if use.stem == stem and use.leaf == leaf then return use end
  end
  return nil
end

--- The uses of a column's levels.
---@param name string
---@return LevelUse[]
function Sample:level_uses_of(name)
  local uses = {}
  for _, use in ipairs(self.level_uses or {}) do uses[#uses + 1] = use.column == name and use or nil end
  return uses
end

--- The leaf of a list or column that is not in the data. It has a value for each row of the data.
---@param values userdata|any[]
---@param label string
---@return userdata
function Sample:attach(values, label)
  values = columns.new(values, label)
  if #values ~= frame.length(self.data) then
    errors.fail("%s has %d rows, but the data have %d", label, #values, frame.length(self.data))
  end
  return require_leaf(self, add(self, { leaf = self.graph:leaf("column", #self.sources + 1), label = label,
    values = values }))
end

--- The leaf of a column that has a value for each row in use, and so chooses them.
---@param values userdata
---@return userdata
function Sample:bind(values)
  self:count()
  self.held = self.held + 1
  local leaf = self.graph:leaf("column", -self.held)
  self.bindings[leaf] = values
  return leaf
end

--- The plan whose rows are these traced values.
---@param values any[]
---@param unknowns userdata[]
---@return userdata
function Sample:rows_plan(values, unknowns) return self.graph:remember(self.graph.rows_plan, values, unknowns) end

--- A column for each traced value, over the rows as they now stand.
---@param values any[]
---@param unknowns userdata[]
---@param x number[]
---@return userdata[]
function Sample:evaluate(values, unknowns, x)
  return plans.rows(self:rows_plan(values, unknowns), self.bindings, self.rows, x)
end

--- Bindings in which each column has the given rows alone.
---@param rows userdata
---@return table
function Sample:bindings_at(rows)
  local bindings = {}
  for leaf, value in pairs(self.bindings) do bindings[leaf] = columns.is(value) and value:take(rows) or value end
  bindings.units = nil
  return bindings
end

--- Bindings for about `count` of the rows, and their number. Their spacing is irrational, so that no period in the data
--- is met. Rows that are tied together stay so.
---@param count integer
---@return table
---@return integer
function Sample:thinned(count)
  if self:is_tied() then
    local units, rows = self:units():thinned(count)
    local bindings = self:bindings_at(rows)
    bindings.units = units:for_engine(self.sources)
    return bindings, #rows
  end
  local spacing = self.rows // count + (math.sqrt(5) - 1) / 2
  local steps = columns.sequence((self.rows - 1) // spacing // 1 | 0, 1, spacing)
  return self:bindings_at(operations.floor(steps)), #steps
end

--- Puts other bindings in place of the sample's own, until the result is closed.
---@param bindings table
---@return table
function Sample:borrow(bindings)
  local own = self.bindings
  self.bindings = bindings
  return setmetatable({}, { __close = function() self.bindings = own end })
end

--- Narrows the rows in use, while they are being chosen.
---@param rows userdata positions among those in use so far
function Sample:keep(rows)
  self.bindings, self.rows, self.kept = copy(self.bindings), #rows, self.kept and self.kept:take(rows) or rows
  for _, source in ipairs(self.sources) do self.bindings[source.leaf] = rows_in_use(self, source.values) end
  self.known_units = nil
  if self.panel then offer_units(self) end
end

--- The number of rows in use. The first call chooses them.
---@return integer
function Sample:count()
  if self.n then return self.n end
  choose_rows(self)
  self.n = self.rows
  return self.n
end

return sample
