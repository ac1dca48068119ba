--- A model's reduced form: the endogenous columns y as a function of the errors e, where q(y, x, theta) = e.
local columns = require "mayer.native.column"
local endogenous_sources = require "mayer.prediction.endogenous"
local errors = require "mayer.base.errors"
local feedback = require "mayer.panels.feedback"
local frame = require "mayer.data.frame"
local lists = require "mayer.base.lists"
local missing = require("mayer.graph.constructs").missing
local new_panel = require "mayer.prediction.new_panel"
local new_rows = require "mayer.prediction.new_rows"
local operations = require "mayer.native.operations"
local parameters = require "mayer.graph.parameters"
local plans = require "mayer.native.plan"
local row_newton = require "mayer.prediction.row_newton"

local reduced_form = {}

local ifelse, nan = operations.ifelse, 0 / 0

---@class ReducedForm: RowRoots
---@field study Study
---@field equations Equations
---@field sources Source[] those of y
---@field lags Source[] those of the lags of y that the equations read
---@field direct boolean whether each y is its mean plus its error
---@field names table<string, integer> the place of each y
---@field typical number[] a value of each
---@field start table<userdata, number> where the search for one begins, if the user has said
---@field data Frame
---@field panel NewPanel that of the data
---@field columns { leaf: userdata, values: userdata }[] whole ones of that panel
---@field kept userdata? the numbers in `data` of the rows to solve, where not all
---@field repeats boolean? whether `kept` repeats rows by their frequencies
---@field rows integer
---@field bindings table over those rows
local Form = {}
Form.__index = Form

--- Traced values in which y is the row's own alone, since any recursion on it is opened.
---@param values any[]
---@return any[]
function Form:in_row(values)
  return self.study.sample:is_tied() and feedback.new(self.study.sample, self.sources, {}):open(values) or values
end

local function is_direct(self)
  local equations = self.equations
  local read = equations.explicit and self.graph:inputs(self:in_row(equations.means))
  for j, leaf in ipairs(self.y) do
    if not read or read[leaf] or equations.responses[j] ~= leaf then return false end
  end
  return true
end

--- The reduced form of a study's equations at x. It has no rows until `on_own_rows` or `on_data` gives it some.
---@param study Study
---@param equations Equations
---@param x number[]
---@param endogenous string|string[]?
---@return ReducedForm
function reduced_form.new(study, equations, x, endogenous)
  local sources = endogenous_sources(study, equations, endogenous)
  local self = setmetatable({ study = study, graph = study.graph, equations = equations, q = equations.errors, x = x,
    unknowns = study.unknowns, sources = sources, y = {}, lags = {}, guesses = {}, names = {}, typical = {},
    start = {} }, Form)
  local used, position = study.graph:inputs(equations.errors), self.names
  for j, source in ipairs(sources) do
    self.y[j], position[source.name] = source.leaf, j
    self.typical[j] = source.values:is_text() and 1 or source.values:median()
  end
  for _, source in ipairs(study.sample.sources) do
    if source.lag and used[source.leaf] and position[source.name] then
      table.insert(self.lags, setmetatable({ of = position[source.name] }, { __index = source }))
    end
  end
  self.direct = is_direct(self)
  return self
end

--- The reduced form of a fit, at its estimate or with some parameters at other values.
---@param state FitState
---@param caller string
---@param options { at: table?, endogenous: string|string[]? }
---@return ReducedForm
function reduced_form.of_fit(state, caller, options)
  local equations = require("mayer.fit.residuals").equations(state, caller)
  local x = options.at and parameters.fill(state.study.layout, options.at, "at", state.x) or state.x
  return reduced_form.new(state.study, equations, x, options.endogenous or equations.endogenous)
end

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
  for j, leaf in ipairs(self.y) do bindings[leaf] = ifelse(bindings[leaf]:is_missing(), self.typical[j], bindings[leaf]) end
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
  for j, leaf in ipairs(sample.carries and self.y or {}) do
    self.bindings[leaf] = self.kept and observed(self, j):take(self.kept) or observed(self, j)
  end
  return self
end

--- A column for each traced value.
---@param values any[]
---@param bindings table? the form's own by default
---@return userdata[]
function Form:evaluate(values, bindings)
  return plans.rows(self.study.sample:rows_plan(values, self.unknowns), bindings or self.bindings, self.rows, self.x)
end

--- The open y at which the equations have these open errors. Where rows stand alone and that takes a search, it is nil,
--- since the search of `solve` tries more starts.
---@param loop Feedback
---@param e any[]
---@return any[]?
function Form:rule_for(loop, e)
  local q, starts = loop:open(self.q), {}
  if not self.study.sample:is_tied() then return loop:solve_linear(q, e) end
  for j, leaf in ipairs(self.y) do starts[j] = self.start[leaf] or ifelse(missing(leaf), self.typical[j], leaf) end
  return loop:solve(q, e, starts)
end

local function with_drawn(bindings, loop, numbers)
  bindings = row_newton.copy(bindings)
  for k, column in ipairs(numbers) do bindings[loop:drawn(k)] = column end
  return bindings
end

local function drawn_leaves(loop)
  local leaves = {}
  for j = 1, #loop.y do leaves[j] = loop:drawn(j) end
  return leaves
end

local function solve_in_units(self, bindings, e)
  local loop = feedback.new(self.study.sample, self.sources, {})
  return self:evaluate(loop:as_observed(self:rule_for(loop, drawn_leaves(loop))), with_drawn(bindings, loop, e))
end

--- y for these errors, with NaN where there is none.
---@param bindings table
---@param e userdata[]
---@return userdata[]
function Form:solve(bindings, e)
  if self.sources[1].values:is_text() then errors.fail("the response '%s' is text, so it has no errors to add",
    self.sources[1].name) end
  if not self.direct and self.study.sample:is_tied() then return solve_in_units(self, bindings, e) end
  if not self.direct then return row_newton.solve(self, bindings, self.rows, e) end
  local y = self:evaluate(self.equations.means, bindings)
  for j = 1, #y do y[j] = y[j] + e[j] end
  return y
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

local function bind(self, bindings, y)
  for j, leaf in ipairs(self.y) do bindings[leaf] = y[j] end
  for _, source in ipairs(self.lags) do
    local lagged = self.panel:part(self.panel:whole(source, self:whole(source.of, y[source.of])))
    bindings[source.leaf] = self.kept and lagged:take(self.kept) or lagged
  end
end

local function stands_still(before, after)
  for j, values in ipairs(after) do
    local moved = operations.less(1e-14 * operations.abs(values), operations.abs(values - before[j]))
    if (moved + operations.abs(values:is_missing() - before[j]:is_missing())):max() > 0 then return false end
  end
  return true
end

--- The y that `answer(bindings)` gives, and the bindings with y in place. If `dynamic`, the lags of y are those of
--- the answer itself. Each round then makes one more row right at least, and a stable model forgets the rest fast.
---@param answer fun(bindings: table): userdata[] the same for the same bindings
---@param dynamic boolean
---@return userdata[] y
---@return table bindings
function Form:run_forward(answer, dynamic)
  local bindings, start = row_newton.copy(self.bindings), {}
  for j, leaf in ipairs(self.y) do start[j] = bindings[leaf] end
  local recurs = self.study.sample.carries
  dynamic = dynamic and (self.lags[1] or recurs)
  if dynamic then bind(self, bindings, start) end
  local y = answer(bindings)
  local round = 0
  while dynamic do
    round = round + 1
    if round > self.rows + 1 then errors.fail("the responses depend on their own leads, and have no solution") end
    local before = y
    bind(self, bindings, y)
    for j, leaf in ipairs(recurs and {} or self.y) do bindings[leaf] = start[j] end
    y = answer(bindings)
    if stands_still(before, y) then break end
  end
  for j, leaf in ipairs(self.y) do bindings[leaf] = y[j] end
  return y, bindings
end

--- Does what `run_forward` does, in one sweep. It is nil where no row reads an earlier y, or `rule` gives nothing.
---@param rule fun(loop: Feedback): any[]? the open y, in the loop's drawn numbers
---@return (fun(numbers: userdata[]): userdata[], table)?
function Form:sweeper(rule)
  local sample = self.study.sample
  if not ((self.lags[1] or sample.carries) and feedback.can_carry(self.lags)) then return nil end
  local loop = feedback.new(sample, self.sources, self.lags)
  local y, in_use = rule(loop), loop:drawn(0)
  if not y then return nil end
  local wanted = loop:close(loop:where(in_use, y))(lists.join(self.y, loop.lag_values))
  local units, leaves = self.panel:units(self.columns, self.kept), lists.join(self.y, loop.lag_leaves)
  return function(numbers)
    local given, bindings = with_drawn(self.bindings, loop, numbers), row_newton.copy(self.bindings)
    given.units, given[in_use] = units, columns.sequence(self.rows)
    local found = self:evaluate(wanted, given)
    for k, leaf in ipairs(leaves) do bindings[leaf] = found[k] end
    return table.move(found, 1, #self.y, 1, {}), bindings
  end
end

--- y for these errors, and the bindings with y in place.
---@param e userdata[]
---@param dynamic boolean? whether the rows read the earlier y of the solution
---@return userdata[] y
---@return table bindings
function Form:path(e, dynamic)
  local sweep = dynamic and not self.sources[1].values:is_text()
    and self:sweeper(function(loop) return self:rule_for(loop, drawn_leaves(loop)) end)
  if sweep then return sweep(e) end
  return self:run_forward(function(bindings) return self:solve(bindings, e) end, dynamic)
end

--- The numbers in the data of the rows where y is not finite, and if there are any, a sentence that names them.
---@param y userdata[]
---@return integer[]
---@return string?
function Form:failures(y)
  local sum, names = 0, {}
  for j, values in ipairs(y) do sum, names[j] = sum + 0 * values, self.sources[j].name end
  local rows = sum:is_missing():which()
  rows = (self.kept and self.kept:take(rows) or rows):list()
  for k, row in ipairs(rows) do rows[k] = math.tointeger(row) end
  return rows, rows[1] and ("no solution for %s was found in row%s %s"):format(errors.list(errors.quoted(names)),
    rows[2] and "s" or "", errors.list(rows))
end

--- The option `errors` as a column for each equation. Each is a number, a column's name, or a list or column with a
--- value for each of the form's rows or of the data's.
---@param given any
---@return userdata[]
function Form:read_errors(given)
  local count, length, e = #self.q, frame.length(self.data), {}
  local listed = type(given) == "table" and (count > 1 or #given == 1 and type(given[1]) ~= "number")
  if count > 1 and type(given) ~= "number" and not (listed and #given == count) then
    errors.fail("errors must be a list with an entry for each of the %d equations", count)
  end
  for j = 1, count do
    local entry = listed and given[j] or given
    e[j] = type(entry) == "number" and columns.sequence(self.rows, entry, 0)
      or type(entry) == "string" and frame.column(self.data, entry) or columns.new(entry, "errors")
    if e[j]:is_text() then errors.fail("errors must be numbers, not text") end
    if #e[j] == length and self.kept then e[j] = e[j]:take(self.kept) end
    if #e[j] ~= self.rows then errors.fail("errors has %d rows, but the data have %d", #e[j], length) end
  end
  return e
end

--- A copy of the data with y in the form's rows, and the rows that failed. If `strict`, one that did is an error.
--- Repeated rows each have their own y, so they are written out, with a frequency of 1.
---@param y userdata[]
---@param strict boolean?
---@return Frame
---@return integer[]
function Form:frame(y, strict)
  local failed, why = self:failures(y)
  if why and strict ~= false then errors.fail("%s; with strict = false such rows are left missing", why) end
  local result = self.repeats and frame.take(self.data, self.kept) or frame.from(self.data)
  local frequencies = self.repeats and self.study.options.frequencies
  if frequencies and frame.find(result, frequencies) then result[frequencies] = 1 end
  for j, source in ipairs(self.sources) do
    local levels = source.values:levels()
    local values = self.repeats and y[j] or self:whole(j, y[j])
    result[source.name] = levels and columns.relabel(values, levels) or values
  end
  return result, failed
end

return reduced_form
