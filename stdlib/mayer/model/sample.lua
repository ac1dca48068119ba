--- The rows of one fit, and the values that its leaves are bound to. Columns are asked for first. The rows are
--- chosen when they are first counted: those with a gap in any of the columns, or a weight of 0, then leave.
local columns = require "mayer.native.column"
local copy = require "mayer.base.copy"
local errors = require "mayer.base.errors"
local frame = require "mayer.data.frame"
local operations = require "mayer.native.operations"
local plans = require "mayer.native.plan"

local sample = {}

---@class Sample
---@field graph Graph
---@field data Frame all rows
---@field sources Source[]
---@field weights userdata? traced
---@field frequencies userdata? traced; a row is in use that many times
---@field rows integer the length of each bound column
---@field n integer? set once the rows are chosen
---@field kept userdata? the numbers in the data of the rows in use, unless those are all of them, once each
---@field dropped integer the rows that left for a gap
---@field notes string[] on the data and on the rows that left
---@field resampled boolean? whether it is another's rows or responses drawn anew
---@field bindings table<userdata, any> leaf -> number, column or function
---@field held integer how many unnamed constants and columns are bound
---@field calls integer? how many functions are bound
---@field row_numbers userdata? the leaf of each row's number, where a function needs it
---@field clusters table<userdata, table>? by a column's leaf, each row's cluster and their count
local Sample = {}
Sample.__index = Sample

--- Where a column leaf comes from. `name` is that in the data, if it is there.
---@alias Source { leaf: userdata, label: string, name: string?, lag: integer?, values: userdata }

---@param g Graph
---@param data Frame
---@return Sample
function sample.new(g, data)
  return setmetatable({ graph = g, data = data, bindings = {}, sources = {}, rows = frame.length(data), dropped = 0,
    notes = {}, held = 0, n = nil }, Sample)
end

--- How a sample differs from the one that it is cloned from.
---@class SampleChange
---@field data Frame? as many rows, with the same columns; for a sample that reads them whole and without lags
---@field rows userdata? numbers among the rows in use, which may repeat
---@field bindings table? in place of its own

--- A sample that binds the same leaves, so that traced values and plans serve for both. Lags, weights and listed
--- columns stay with their rows.
---@param change SampleChange
---@return Sample
function Sample:clone(change)
  local clone = copy(self)
  clone.sources, clone.notes, clone.clusters, clone.resampled = copy(self.sources), {}, nil, not change.data
  clone.bindings = change.bindings or change.rows and self:bindings_at(change.rows) or copy(self.bindings)
  if change.rows then
    clone.kept = self.kept and self.kept:take(change.rows) or change.rows
    clone.rows, clone.n = #change.rows, #change.rows
  end
  if change.data then
    clone.data = change.data
    for k, source in ipairs(self.sources) do
      local values = frame.column(change.data, source.name)
      clone.sources[k], clone.bindings[source.leaf] = copy(source), values
      clone.sources[k].values = values
    end
  end
  return clone
end

--- The number in the data of the sample's row.
---@param row integer
---@return integer
function Sample:row_number(row) return self.kept and math.tointeger(self.kept[row]) or row end

local function add(self, source)
  local values = self.kept and source.values:take(self.kept) or source.values
  if self.n and values:count() < #values then
    errors.fail("%s is missing in row %d, which the fit uses; fit again without such rows",
      source.label, self:row_number(values:is_missing():which()[1]))
  end
  self.sources[#self.sources + 1], self.bindings[source.leaf] = source, values
  return source.leaf
end

--- A whole column's values so many rows earlier.
---@param values userdata
---@param lag integer
---@return userdata
function Sample.lagged(_, values, lag) return values:lag(lag) end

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
  if self.bindings[leaf] then return leaf, values end
  local label = lagged and ("lag(%s, %d)"):format(name, lag) or "column '" .. name .. "'"
  return add(self, { leaf = leaf, label = label, name = name, lag = lagged and lag or nil,
    values = lagged and self:lagged(values, lag) or values }), values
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
  return add(self, { leaf = self.graph:leaf("column", #self.sources + 1), label = label, values = values })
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
  return bindings
end

--- Puts other bindings in place of the sample's own, until the result is closed.
---@param bindings table
---@return table
function Sample:borrow(bindings)
  local own = self.bindings
  self.bindings = bindings
  return setmetatable({}, { __close = function() self.bindings = own end })
end

local function keep(self, rows)
  self.bindings, self.rows, self.kept = self:bindings_at(rows), #rows, self.kept and self.kept:take(rows) or rows
end

-- How many rows of a longer table the flagged ones stand for.
local function count_flagged(self, flags)
  if not self.frequencies then return #flags:which() end
  local frequencies = self:evaluate({ self.frequencies }, {}, {})[1]:take(flags:which())
  return math.tointeger(frequencies:sum() + frequencies:is_missing():sum()) or #frequencies
end

local function drop_gaps(self)
  local gaps, culprits
  for _, source in ipairs(self.sources) do
    if plans.first_not_finite(source.values) and source.values:count() < self.rows then
      gaps, culprits = source.values:is_missing() + (gaps or 0), culprits or {}
      culprits[#culprits + 1] = source.label
    end
  end
  if not gaps then return end
  local rows = operations.equal(gaps, 0):which()
  if #rows == 0 then errors.fail("no row is left: each has a missing value in %s", errors.list(culprits, "or")) end
  self.dropped = count_flagged(self, gaps)
  keep(self, rows)
end

local most_repeated = 5e7

local function repeat_rows(self)
  local frequencies, rows, length = self:evaluate({ self.frequencies }, {}, {})[1]:list(), {}, 0
  for row, frequency in ipairs(frequencies) do
    if not (frequency >= 0 and math.tointeger(frequency)) then
      errors.fail("frequencies must be whole numbers, 0 or more, but row %d has %g; for precisions, use weights",
        self:row_number(row), frequency)
    end
    length = length + frequency
  end
  if length == 0 then errors.fail("every row has a frequency of 0") end
  if length > most_repeated then
    errors.fail("frequencies may add up to %d, not to %.0f; as weights, they give the same estimates", most_repeated,
      length)
  end
  for row, frequency in ipairs(frequencies) do
    for k = #rows + 1, #rows + math.tointeger(frequency) do rows[k] = row end
  end
  keep(self, columns.new(rows))
end

local function drop_weightless(self)
  local weights = self:evaluate({ self.weights }, {}, {})[1]
  local wrong = plans.first_not_finite(weights) or weights:min() < 0 and operations.above(0, weights):which()[1]
  if wrong then
    errors.fail("weights must be finite and not negative, but row %d has %g", self:row_number(wrong), weights[wrong])
  end
  if weights:min() > 0 then return end
  local rows = weights:which()
  if #rows == 0 then errors.fail("every row has a weight of 0") end
  table.insert(self.notes, self.rows - #rows == 1 and "1 row of weight 0 is left out."
    or ("%d rows of weight 0 are left out."):format(self.rows - #rows))
  keep(self, rows)
end

--- The number of rows in use. The first call chooses them.
---@return integer
function Sample:count()
  if self.n then return self.n end
  if self.rows == 0 then errors.fail("the data have no rows") end
  drop_gaps(self)
  if self.frequencies then repeat_rows(self) end
  if self.weights then drop_weightless(self) end
  self.n = self.rows
  return self.n
end

return sample
