--- The rows of one fit, and the values that its leaves are bound to. Columns are asked for first. The rows are
--- settled when the first sum is taken: those with a gap in any of the columns, or a weight of 0, then leave.
local columns = require "mayer.native.column"
local errors = require "mayer.base.errors"
local frame = require "mayer.data.frame"
local plans = require "mayer.native.plan"

local sample = {}

---@class Sample
---@field graph Graph
---@field data Frame all rows
---@field bindings table<userdata, any> leaf -> number, column or function
---@field sources Source[]
---@field rows integer the length of each bound column
---@field n integer? set once the rows are settled
---@field kept userdata? the numbers of the rows in use, where some have left
---@field dropped integer
---@field notes string[]
---@field weights userdata? traced
---@field replays Application[]? another sample's, whose results may stand for this one's
---@field resampled boolean? whether it is another's rows or responses drawn anew
---@field opening Study? the study that the estimator was given
local Sample = {}
Sample.__index = Sample

--- Where a column leaf comes from. `name` is that in the data, if it is there.
---@alias Source { leaf: userdata, label: string, name: string?, lag: integer?, values: userdata }

---@param g Graph
---@param data Frame
---@return Sample
function sample.new(g, data)
  return setmetatable({ graph = g, data = data, bindings = {}, sources = {}, rows = frame.length(data), dropped = 0,
    notes = {}, held = 0, iterations = 0, n = nil, estimator = nil, kind = nil, equations = nil, finished = nil },
    Sample)
end

--- Adds a sentence to the fit's notes, once.
---@param text string
function Sample:note(text)
  for _, earlier in ipairs(self.notes) do
    if earlier == text then return end
  end
  self.notes[#self.notes + 1] = text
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

--- The leaf of a data column, and the whole column; nil where there is none.
---@param name string
---@param lag integer?
---@return userdata? leaf
---@return userdata? values
function Sample:column(name, lag)
  local values = frame.find(self.data, name)
  if not values then return nil end
  local lagged = lag and lag ~= 0
  local leaf = self.graph:leaf("column", lagged and ("%s\0%d"):format(name, lag) or name)
  if self.bindings[leaf] then return leaf, values end
  local label = lagged and ("lag(%s, %d)"):format(name, lag) or "column '" .. name .. "'"
  return add(self, { leaf = leaf, label = label, name = name, lag = lagged and lag or nil,
    values = lagged and values:lag(lag) or values }), values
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

--- The leaf of a column that has a value for each row in use, and so settles them.
---@param values userdata
---@return userdata
function Sample:bind(values)
  self:settle()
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

local function drop_gaps(self)
  local gaps, culprits
  for _, source in ipairs(self.sources) do
    if plans.first_not_finite(source.values) and source.values:count() < self.rows then
      gaps, culprits = source.values:is_missing() + (gaps or 0), culprits or {}
      culprits[#culprits + 1] = source.label
    end
  end
  if not gaps then return end
  local rows = require("mayer.native.operations").equal(gaps, 0):which()
  if #rows == 0 then errors.fail("no row is left: each has a missing value in %s", errors.list(culprits, "or")) end
  self.dropped = self.rows - #rows
  keep(self, rows)
end

local function drop_weightless(self)
  local weights = self:evaluate({ self.weights }, {}, {})[1]
  local wrong = plans.first_not_finite(weights) or weights:min() < 0
    and require("mayer.native.operations").above(0, weights):which()[1]
  if wrong then
    errors.fail("weights must be finite and not negative, but row %d has %g", self:row_number(wrong), weights[wrong])
  end
  if weights:min() > 0 then return end
  local rows = weights:which()
  if #rows == 0 then errors.fail("every row has a weight of 0") end
  self:note(self.rows - #rows == 1 and "1 row of weight 0 is left out."
    or ("%d rows of weight 0 are left out."):format(self.rows - #rows))
  keep(self, rows)
end

--- Settles the rows, if they are not yet, and returns their number.
---@return integer
function Sample:settle()
  if self.n then return self.n end
  if self.rows == 0 then errors.fail("the data have no rows") end
  drop_gaps(self)
  if self.weights then drop_weightless(self) end
  self.n = self.rows
  return self.n
end

return sample
