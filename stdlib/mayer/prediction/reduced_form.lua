--- A model's reduced form: the endogenous columns y as a function of the errors e, where q(y, x, theta) = e.
local columns = require "mayer.native.column"
local endogenous_sources = require "mayer.prediction.endogenous"
local errors = require "mayer.base.errors"
local frame = require "mayer.data.frame"
local lists = require "mayer.base.lists"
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
---@field data Frame
---@field kept userdata? the numbers in `data` of the rows to solve, where not all
---@field repeats boolean? whether `kept` repeats rows by their frequencies
---@field rows integer
---@field bindings table over those rows
local Form = {}
Form.__index = Form

local function is_direct(self)
  local equations = self.equations
  local read = equations.explicit and self.graph:inputs(equations.means)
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
    unknowns = study.unknowns, sources = sources, y = {}, lags = {}, guesses = {} }, Form)
  local used, position = study.graph:inputs(equations.errors), {}
  for _, source in ipairs(sources) do self.y[#self.y + 1], position[source.name] = source.leaf, #self.y + 1 end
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

local function typical_values(self)
  local typical = {}
  for j, source in ipairs(self.sources) do typical[j] = source.values:is_text() and 1 or source.values:median() end
  return typical
end

--- The form on the rows that its fit used.
---@return ReducedForm
function Form:on_own_rows()
  local sample = self.study.sample
  self.data, self.kept, self.rows, self.bindings = sample.data, sample.kept, sample.rows, sample.bindings
  self.guesses, self.repeats = { typical_values(self) }, sample.frequencies ~= nil
  return self
end

-- The column leaves that the values read, other than y and, if they are to be simulated, its lags.
local function exogenous_sources(self, values, simulated_lags)
  local used, found = self.graph:inputs(values), {}
  for _, leaf in ipairs(self.y) do used[leaf] = nil end
  for _, source in ipairs(simulated_lags) do used[source.leaf] = nil end
  for _, source in ipairs(self.study.sample.sources) do
    if used[source.leaf] then found[#found + 1] = source end
  end
  return found
end

local function observed(self, j)
  local values = frame.find(self.data, self.sources[j].name)
  if values and values:is_text() and not self.sources[j].values:is_text() then
    errors.fail("the endogenous column '%s' holds text", self.sources[j].name)
  end
  return values and columns.relabel(values) or columns.sequence(frame.length(self.data), nan, 0)
end

--- The form on the rows of a frame that have all it needs; without one, on all such rows of its study.
---@param data Frame?
---@param dynamic boolean whether the lags of y will come from the solution
---@param more any[]? further traced values that will be evaluated
---@return ReducedForm
function Form:on_data(data, dynamic, more)
  local wanted, simulated_lags = lists.join(more or {}, self.q), dynamic and self.lags or {}
  local sources, leaves, bindings = exogenous_sources(self, wanted, simulated_lags), {}, {}
  self.data = data or self.study.sample.data
  local length = frame.length(self.data)
  for k, source in ipairs(sources) do leaves[k] = source.leaf end
  for leaf, value in pairs(self.study.sample.bindings) do bindings[leaf] = not columns.is(value) and value or nil end
  local values = leaves[1] and require("mayer.prediction.new_rows").evaluator(self.study, leaves, self.x)(data) or {}
  local gaps = columns.sequence(length, 0, 0)
  for k, source in ipairs(sources) do
    bindings[source.leaf], gaps = values[k], source.row_numbers and gaps or gaps + values[k]:is_missing()
  end
  for _, source in ipairs(simulated_lags) do
    if not frame.find(self.data, source.name) then
      errors.fail("%s needs the first values of the column '%s' in the data", source.label, source.name)
    end
    gaps = gaps + columns.sequence(length):lag(source.lag):is_missing()
  end
  self.guesses = { typical_values(self) }
  for j, leaf in ipairs(self.y) do
    local start = observed(self, j)
    bindings[leaf] = ifelse(start:is_missing(), self.guesses[1][j], start)
  end
  self.kept = gaps:max() > 0 and operations.equal(gaps, 0):which() or nil
  self.rows, self.bindings = self.kept and #self.kept or length, row_newton.copy(bindings, self.kept)
  if self.rows == 0 then errors.fail("no row has all the values that the model needs") end
  return self
end

--- A column for each traced value.
---@param values any[]
---@param bindings table? the form's own by default
---@return userdata[]
function Form:evaluate(values, bindings)
  return plans.rows(self.study.sample:rows_plan(values, self.unknowns), bindings or self.bindings, self.rows, self.x)
end

--- y for these errors, with NaN where there is none.
---@param bindings table
---@param e userdata[]
---@return userdata[]
function Form:solve(bindings, e)
  if self.sources[1].values:is_text() then errors.fail("the response '%s' is text, so it has no errors to add",
    self.sources[1].name) end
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
    local lagged = self:whole(source.of, y[source.of]):lag(source.lag)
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
  dynamic = dynamic and self.lags[1]
  if dynamic then bind(self, bindings, start) end
  local y = answer(bindings)
  local round = 0
  while dynamic do
    round = round + 1
    if round > self.rows + 1 then errors.fail("the responses depend on their own leads, and have no solution") end
    local before = y
    bind(self, bindings, y)
    for j, leaf in ipairs(self.y) do bindings[leaf] = start[j] end
    y = answer(bindings)
    if stands_still(before, y) then break end
  end
  for j, leaf in ipairs(self.y) do bindings[leaf] = y[j] end
  return y, bindings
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
