--- A model's reduced form: the endogenous columns y as a function of the errors e, where q(y, x, theta) = e.
local columns = require "mayer.native.column"
local endogenous_sources = require "mayer.prediction.endogenous"
local errors = require "mayer.base.errors"
local feedback = require "mayer.panels.feedback"
local frame = require "mayer.data.frame"
local parameters = require "mayer.graph.parameters"
local plans = require "mayer.native.plan"
local row_newton = require "mayer.prediction.row_newton"

local reduced_form = {}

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
for _, methods in ipairs{ require "mayer.prediction.form_rows", (require "mayer.prediction.form_paths") } do
  for name, method in pairs(methods) do Form[name] = method end
end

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
  if state.criterion.random then
    errors.fail("%s takes no fit with random effects; see predict and simulate", caller)
  end
  local x = options.at and parameters.fill(state.study.layout, options.at, "at", state.x) or state.x
  return reduced_form.new(state.study, equations, x, options.endogenous or equations.endogenous)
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
  if not self.direct and self.study.sample:is_tied() then return self:solve_in_units(bindings, e) end
  if not self.direct then return row_newton.solve(self, bindings, self.rows, e) end
  local y = self:evaluate(self.equations.means, bindings)
  for j = 1, #y do y[j] = y[j] + e[j] end
  return y
end

-- Why a row has no y, where the cause is a loop that does not read it.
local function failed_loop(self, row)
  local function evaluate(values) return self:evaluate(values) end
  for _, call in ipairs(require("mayer.graph.routine").calls(self.graph, self.q)) do
    if call.routine.kind.failure and not call.by[1] and not self.graph:reads({ call.node }, self.y)
      and 0 * evaluate{ call.node }[1][row] ~= 0 then
      return require("mayer.model.bad_rows").failure_of(self.study, call, evaluate, row)
    end
  end
  return nil
end

--- The numbers in the data of the rows where y is not finite, and if there are any, a sentence that names them.
---@param y userdata[]
---@return integer[]
---@return string?
function Form:failures(y)
  local sum, names = 0, {}
  for j, values in ipairs(y) do sum, names[j] = sum + 0 * values, self.sources[j].name end
  local rows = sum:is_missing():which()
  local cause = rows[1] and failed_loop(self, math.tointeger(rows[1]))
  rows = (self.kept and self.kept:take(rows) or rows):list()
  for k, row in ipairs(rows) do rows[k] = math.tointeger(row) end
  return rows, rows[1] and ("no solution for %s was found in row%s %s%s"):format(errors.list(errors.quoted(names)),
    rows[2] and "s" or "", errors.list(rows),
    cause and (rows[2] and " (in the first, %s)" or " (%s)"):format(cause) or "")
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
