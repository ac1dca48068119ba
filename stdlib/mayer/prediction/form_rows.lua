--- The rows on which a reduced form is solved, and the columns that it reads there.
local columns = require "mayer.native.column"
local errors = require "mayer.base.errors"
local frame = require "mayer.data.frame"
local lists = require "mayer.base.lists"
local new_panel = require "mayer.prediction.new_panel"
local new_rows = require "mayer.prediction.new_rows"
local operations = require "mayer.native.operations"
local plans = require "mayer.native.plan"
local row_newton = require "mayer.prediction.row_newton"

local ifelse, nan = operations.ifelse, 0 / 0

---@class ReducedForm
local Form = {}

--- The form on the rows that its fit used.
---@return ReducedForm
function Form:on_own_rows()
  local sample = self.study.sample
  self.data, self.kept, self.rows, self.bindings = sample.data, sample.kept, sample.rows, sample.bindings
  self.guesses, self.repeats = { self.typical }, sample.frequencies ~= nil
  self.panel, self.columns = new_panel.new(sample, nil, self.names), sample.sources
  return self
end

local function observed(self, j)
  local values = frame.find(self.data, self.sources[j].name)
  if values and values:is_text() and not self.sources[j].values:is_text() then
    errors.fail("the endogenous column '%s' holds text", self.sources[j].name)
  end
  return values and columns.relabel(values) or columns.sequence(frame.length(self.data), nan, 0)
end

-- Whole columns for all that the values read, but for the lags of y that are to be simulated.
local function read_columns(self, values, simulated_lags)
  local sample, used, leaves = self.study.sample, self.graph:inputs(values), {}
  for _, source in ipairs(lists.join(self.sources, simulated_lags)) do used[source.leaf] = nil end
  if sample.panel and sample.panel.time then used[self.graph:leaf("column", sample.panel.time)] = true end
  for _, source in ipairs(sample.sources) do leaves[#leaves + 1] = used[source.leaf] and source.leaf or nil end
  return new_rows.read(self.study, leaves, self.panel, sample.panel and self.names or {})
end

local function bindings_of(self, kept)
  local bindings = {}
  for leaf, value in pairs(self.study.sample.bindings) do bindings[leaf] = not columns.is(value) and value or nil end
  for _, source in ipairs(self.columns) do bindings[source.leaf] = self.panel:part(source.values) end
  for j, leaf in ipairs(self.y) do
    bindings[leaf] = ifelse(bindings[leaf]:is_missing(), self.typical[j], bindings[leaf])
  end
  bindings.units = self.panel:units(self.columns, kept)
  return row_newton.copy(bindings, kept)
end

local function without_gaps(gaps)
  local kept = gaps:max() > 0 and operations.equal(gaps, 0):which() or nil
  if kept and #kept == 0 then errors.fail("no row has all the values that the model needs") end
  return kept
end

-- Positive in the rows that would lack a lag even if every y were there.
local function lacks_lags(self, simulated_lags)
  local panel, required, bindings, gaps = self.panel, self.study.sample.required, bindings_of(self), 0
  for _, source in ipairs(simulated_lags) do
    local earlier = panel:part(panel:whole({ lag = source.lag }, columns.sequence(panel.length)))
    bindings[source.leaf] = 0 * earlier + self.typical[source.of]
    if required.leaves[source.leaf] then gaps = gaps + earlier:is_missing() end
  end
  if required.gap == 0 then return gaps end
  local kept = without_gaps(panel:gaps())
  bindings.units, self.rows = panel:units(self.columns, kept), kept and #kept or panel.length
  local lacks = panel:spread(self:evaluate({ required.gap }, row_newton.copy(bindings, kept))[1], kept)
  return gaps + 1 - operations.equal(lacks, 0)
end

--- The form on the rows of a frame that have all it needs; without one, on all such rows of its study.
---@param data Frame?
---@param dynamic boolean whether the lags of y will come from the solution
---@param more any[]? further traced values that will be evaluated
---@return ReducedForm
function Form:on_data(data, dynamic, more)
  local sample, simulated_lags = self.study.sample, dynamic and self.lags or {}
  self.data, self.panel = data or sample.data, new_panel.new(sample, data, self.names)
  self.columns = read_columns(self, lists.join(more or {}, lists.join(self.q, { sample.required.gap })), simulated_lags)
  local panel, gaps = self.panel, self.panel:gaps()
  for _, source in ipairs(self.columns) do
    local is_needed = sample.required.leaves[source.leaf] and not source.row_numbers
    if is_needed then gaps = gaps + panel:part(source.values):is_missing() end
  end
  for j, source in ipairs(self.sources) do
    table.insert(self.columns, { leaf = source.leaf, values = panel:whole(source, observed(self, j)) })
  end
  for _, source in ipairs(simulated_lags) do
    if not (panel.past or frame.find(self.data, source.name)) then
      errors.fail("%s needs the first values of the column '%s' in the data", source.label, source.name)
    end
    table.insert(self.columns, { leaf = source.leaf, values = panel:whole(source, observed(self, source.of)) })
  end
  gaps = gaps + lacks_lags(self, simulated_lags)
  self.guesses, self.kept = { self.typical }, without_gaps(gaps)
  self.rows, self.bindings = self.kept and #self.kept or panel.length, bindings_of(self, self.kept)
  if sample.carries then
    for j, leaf in ipairs(self.y) do
      self.bindings[leaf] = self.kept and observed(self, j):take(self.kept) or observed(self, j)
    end
  end
  return self
end

--- The j-th endogenous column over all rows of the data, with these values in the form's rows.
---@param j integer
---@param values userdata
---@return userdata
function Form:whole(j, values)
  if not self.kept then return values end
  if not self.scatter then
    local ones = self.study.sample:rows_plan({ 1 }, {})
    local uses = plans.groups(ones, {}, self.rows, {}, self.kept, frame.length(self.data))
    self.scatter = row_newton.scatter(columns.new(uses:list()))
  end
  return self.scatter(values, observed(self, j))
end

return Form
