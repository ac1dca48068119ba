local errors = require "mayer.base.errors"
local fit = require "mayer.fit"
local frame = require "mayer.data.frame"
local parameters = require "mayer.graph.parameters"
local reduced_form = require "mayer.prediction.reduced_form"
local studies = require "mayer.model.study"

---@class SolveOptions
---@field fit Fit? gives the model, the parameters and, by default, the data
---@field model string|string[]|function? in place of `fit`
---@field response string|string[]? the columns whose means a function gives
---@field define table? with `model`, as in a fit; so are `initial`, `panel`, `time`, `allow_missing`, `ode`,
--- `dose`, `origin` and `ode_tolerance`
---@field endogenous string|string[]? the columns to find, one an equation; a fit's responses by default
---@field data Frame|table|string? need not have those columns; their values are the start
---@field at table? the parameters' values; those left out are the fit's
---@field errors any? for each equation a number, a column's name, a list or a column; 0 by default
---@field start table<string, number>? where the search begins, by column; it chooses among several roots
---@field dynamic boolean? take the lags of the endogenous columns from the solution, not from the data
---@field strict boolean? with false, a row without a solution is left missing, and is no error

local known = { fit = true, model = true, response = true, endogenous = true, data = true, at = true, errors = true,
  start = true, dynamic = true, strict = true, define = true, initial = true, panel = true, time = true,
  allow_missing = true, ode = true, dose = true, origin = true, ode_tolerance = true }

-- Starts that between them suit most domains: positive numbers, shares, and numbers above 1 or below 0.
local blind_guesses = { 0.5, 2, 100, 0.01, -1, -100 }

local function guess(count, value)
  local start = {}
  for j = 1, count do start[j] = value * 0.9 ^ (j - 1) end
  return start
end

local function form_of_model(options)
  if options.endogenous == nil then
    errors.fail("solve needs endogenous, the columns to find: one for each equation")
  end
  local names = type(options.endogenous) == "table" and options.endogenous or { options.endogenous }
  local given = options.data ~= nil and frame.from(options.data) or frame.assemble({}, {}, { length = 1 })
  local data, start = frame.from(given), guess(#names, 1)
  for j, name in ipairs(names) do
    if type(name) ~= "string" then errors.fail("endogenous must name columns") end
    if not (frame.find(data, name) and frame.find(data, name):count() > 0) then data[name] = start[j] end
  end
  local layout, x = parameters.flatten(options.at or {}, "at")
  local study = studies.new(data, layout, x, options)
  study:read_setting()
  local form = reduced_form.new(study, study:equations(), x, names)
  if form.lags[1] then
    for _, source in ipairs(form.lags) do frame.column(given, source.name) end
  end
  form:on_data(nil, options.dynamic).data = given
  for _, value in ipairs(blind_guesses) do table.insert(form.guesses, guess(#names, value)) end
  return form
end

local function form_of_fit(options)
  for _, name in ipairs{ "model", "response", "define", "initial", "panel", "time", "allow_missing", "ode", "dose",
    "origin", "ode_tolerance" } do
    if options[name] ~= nil then errors.fail("solve takes a fit or a model, not both, so %s has no use", name) end
  end
  local form = reduced_form.of_fit(fit.converged_state(options.fit, "solve"), "solve", options)
  if options.data == nil then return form:on_own_rows() end
  return form:on_data(frame.from(options.data), options.dynamic)
end

local function set_start(form, start)
  local columns, leaves = require "mayer.native.column", {}
  if type(start) ~= "table" then errors.fail("start must give numbers by the names of the endogenous columns") end
  for _, source in ipairs(form.sources) do leaves[source.name] = source.leaf end
  form.bindings, form.guesses = require("mayer.prediction.row_newton").copy(form.bindings), {}
  for name, value in pairs(start) do
    local leaf = errors.choose("endogenous column", name, leaves)
    if not (type(value) == "number" and math.abs(value) < math.huge) then
      errors.fail("the start of '%s' must be a number", name)
    end
    form.start[leaf] = value
    if not form.study.sample.carries then form.bindings[leaf] = columns.sequence(form.rows, value, 0) end
  end
end

--- The reduced form: finds the endogenous columns y from q(y, x, theta) = e, in each row. It returns the data with
--- those columns, and the numbers of the rows that have no solution. `solve(fit, options)` is the same with `fit`.
---@param options SolveOptions|Fit
---@param more SolveOptions? after a fit
---@return Frame
---@return integer[]
local function solve(options, more)
  if fit.is(options) then
    options = setmetatable({ fit = options }, { __index = errors.check_options("solve", more, known) })
  end
  options = errors.check_options("solve", options, known)
  if options.fit == nil and options.model == nil then errors.fail("solve needs a fit, or a model and endogenous") end
  local form = options.fit ~= nil and form_of_fit(options) or form_of_model(options)
  if options.start ~= nil then set_start(form, options.start) end
  local e = form:read_errors(options.errors or 0)
  return form:frame(form:path(e, options.dynamic), options.strict)
end

return solve
