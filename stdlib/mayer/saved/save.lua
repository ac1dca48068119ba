--- What a saved fit holds.
local as_formulas = require "mayer.saved.functions"
local error_variance = require "mayer.prediction.error_variance"
local errors = require "mayer.base.errors"
local fit = require "mayer.fit"
local format = require "mayer.saved.format"
local frame = require "mayer.data.frame"
local is_minimum = require("mayer.search.run").is_minimum
local matrix = require "mayer.numeric.matrix"
local output = require "mayer.report.output"
local predict = require("mayer.prediction.predict").predict
local restore = require "mayer.saved.restore"
local statistics = require "mayer.report.statistics"
local to_formula = require "mayer.saved.to_formula"

local save = {}

local CHECKED_ROWS = 200

local function set_of(words)
  local set = {}
  for word in words:gmatch("%S+") do set[word] = true end
  return set
end

-- Options that are data, that steer the search, or that the file has in another form. All others are kept as written.
local unsaved_options = set_of [[data start lower upper restrict vcov by groups strict max_iterations tolerance trace
  multistart]]
local derived_fields = set_of "coef se names vcov n method"

-- A copy of texts, numbers and booleans, in lists or by name; nil for anything else.
local function plain(value, depth)
  if type(value) == "string" or type(value) == "number" or type(value) == "boolean" then return value end
  if type(value) ~= "table" or frame.is(value) or depth == 0 then return nil end
  local copy, length = {}, rawlen(value)
  for key, entry in next, value do
    local fits = length == 0 and type(key) == "string" or math.type(key) == "integer" and key >= 1 and key <= length
    if not fits or plain(entry, depth - 1) == nil then return nil end
    copy[key] = plain(entry, depth - 1)
  end
  return copy
end

local function holds_function(value, depth)
  if type(value) ~= "table" or depth == 0 then return type(value) == "function" end
  for _, entry in next, value do
    if holds_function(entry, depth - 1) then return true end
  end
  return (getmetatable(value) or {}).__call ~= nil
end

local function options_of(state, formulas)
  local options, given = {}, state.study.options
  for _, name in ipairs(errors.keys(given)) do
    local value = given[name]
    if not unsaved_options[name] and not formulas[name] and holds_function(value, 4) then
      errors.fail("save needs a fit by formulas, since a saved fit holds no code, but `%s` is a function", name)
    end
    local is_by_row = type(value) == "userdata" and not matrix.is(value) or type(value) == "table"
      and type(value[1]) == "number" and #value == frame.length(state.study.sample.data)
    if not unsaved_options[name] then options[name] = is_by_row or plain(value, 4) end
  end
  return options
end

local function outcomes_of(outcomes)
  local list, traced = {}, require("mayer.model.outcome_equations").parameters(outcomes)
  for k, outcome in ipairs(outcomes) do
    list[k] = { label = outcome.label, family = outcome.distribution.family.name, levels = outcome.levels }
    table.insert(traced, outcome.observed)
  end
  return list, traced
end

local function equations_of(state)
  local list, measures = {}, {}
  if not state.equations then return list, {} end
  if state.equations.outcomes then return outcomes_of(state.equations.outcomes) end
  for _, row in ipairs(statistics.equations(state)) do measures[row.name] = row end
  local traced = { state.study.sample.weights }
  for j, label in ipairs(state.equations.labels) do
    local row = measures[label] or {}
    list[j] = { label = label, ssr = row.ssr, rmse = row.rmse, r2 = row.r2 }
    table.insert(traced, state.equations.errors[j])
    if state.equations.explicit then
      list[j].variance = statistics.attempt(function()
        local shape, factor = error_variance.variance(state, j)
        table.insert(traced, shape)
        return { shape = to_formula(state.study, shape, restore.named_means(state.equations)), factor = factor }
      end)
    end
  end
  return list, traced
end

-- The columns that the fit read, with the levels of the text in its model. Units and clusters stay unnamed.
local function columns_of(state, traced)
  local sample, used, has_levels, list = state.study.sample, state.study.graph:inputs(traced), {}, {}
  for _, source in ipairs(sample.sources) do
    if source.name then has_levels[source.name] = has_levels[source.name] or used[source.leaf] or false end
  end
  for k, name in ipairs(errors.keys(has_levels)) do
    local values = frame.column(sample.data, name)
    list[k] = { name = name, type = values:is_text() and "string" or "number" }
    if values:is_text() and has_levels[name] then
      list[k].levels = select(2, values:groups())
      table.sort(list[k].levels)
    end
  end
  return list
end

local function earliest_end(sample)
  local panel, ends, earliest = sample.panel, {}, math.huge
  if not (panel and panel.time) then return nil end
  local times, units = panel.times:list(), panel.ids and panel.ids:groups():list() or {}
  for k = 1, sample.rows do
    local row = sample:row_number(k)
    ends[units[row] or 1] = math.max(ends[units[row] or 1] or -math.huge, times[row])
  end
  for _, last in pairs(ends) do earliest = math.min(earliest, last) end
  return earliest
end

local function parameters_of(state)
  local list, lower, upper = {}, state.constraints.lower or {}, state.constraints.upper or {}
  for i, name in ipairs(state.study.layout.names) do
    list[i] = { name = name, estimate = state.x[i], lacks_se = state.without_se and state.without_se[i],
      lower = lower[i] ~= -math.huge and lower[i] or nil, upper = upper[i] ~= math.huge and upper[i] or nil }
  end
  return list
end

local function restrictions_of(state)
  local labels = state.constraints.restriction and state.constraints.restriction.labels or {}
  for _, label in ipairs(labels) do
    if not label:find("[=<>]") then
      errors.fail("save needs a fit by formulas, since a saved fit holds no code, but a restriction is a function")
    end
  end
  return labels
end

local function content_of(self, state)
  if state.study.images then
    errors.fail("save needs a fit by formulas, since a saved fit holds no code, but the map of reparameterize is a "
      .. "function; write the model in the new parameters")
  end
  local estimator, vcov, formulas = state.study.run.estimator, state.vcov_type, as_formulas(state)
  local content = {
    estimator = { name = estimator.name, title = estimator.title, options = estimator.options },
    options = options_of(state, formulas or {}), formulas = formulas, earliest_end = earliest_end(state.study.sample),
    n = state.study:count(), parameters = parameters_of(state), free = state.sandwich.free,
    small_sample = state.criterion.small_sample or false, restrictions = restrictions_of(state),
    covariance = { type = vcov.name, label = vcov.label, description = statistics.covariance(state),
      clusters = vcov.name == "cluster" and select(2, state.study:clusters(vcov)) or nil, V = state.sandwich.V:rows() },
    at_minimum = is_minimum(state.found) or false, overid = plain(statistics.overid(self), 4),
    fields = {}, matrices = {}, weights_count = state.criterion.weights_count or nil,
  }
  if state.sandwich.basis then
    content.covariance.basis, content.covariance.inner_V = state.sandwich.basis:rows(), state.sandwich.inner_V:rows()
  end
  local traced
  content.equations, traced = equations_of(state)
  content.columns = columns_of(state, traced)
  for name, value in pairs(self) do
    if type(name) == "string" and not derived_fields[name] then
      if matrix.is(value) then content.matrices[name] = value:rows() else content.fields[name] = plain(value, 4) end
    end
  end
  return content
end

local function agree(a, b)
  if type(a) == "number" then return a == b or math.abs(a - b) <= 1e-10 * math.abs(a) or a ~= a and b ~= b end
  if frame.is(a) then return agree(a.fit, b.fit) and agree(a.low, b.low) and agree(a.high, b.high) end
  for k = 1, #a do
    if not agree(a[k], b[k]) then return false end
  end
  return true
end

-- Nil where the loaded fit says that these rows need the data.
local function predict_if_possible(loaded, rows, options)
  local predicted, result = pcall(predict, loaded, rows, options)
  if predicted then return result end
  if not tostring(result):find("which a saved fit does not hold") then error(result, 0) end
  return nil
end

-- A file that would not give back the fit's predictions is never written.
local function check_round_trip(self, state, text)
  local loaded, data = restore.fit(format.read(text, "the fit")), state.study.sample.data
  local rows = frame.slice(data, 1, math.min(frame.length(data), CHECKED_ROWS))
  for _, options in ipairs{ {}, { interval = "confidence" }, { interval = "prediction" } } do
    local expected = statistics.attempt(predict, self, rows, options)
    local given = expected and predict_if_possible(loaded, rows, options)
    if given and not agree(expected, given) then
      errors.fail("its %s would differ", options.interval and options.interval .. " intervals" or "predictions")
    end
  end
end

--- Writes a fit by formulas to a JSON file, without its data, for `mayer.load`. A failure leaves an old file whole.
---@param self Fit
---@param path string
function save.save(self, path)
  local state = fit.state(self, "save")
  if type(path) ~= "string" then errors.fail('save needs the name of a file, as in fit:save("fit.json")') end
  if state.saved then return output.save(path, format.write(state.saved.content)) end
  local content = content_of(self, state)
  local text = format.write(content)
  local sound, problem = pcall(check_round_trip, self, state, text)
  if not sound then
    errors.pass_on_fatal(problem)
    errors.fail("cannot save this fit, since its %s cannot be rebuilt without the data: %s",
      errors.list(errors.quoted(errors.keys(content.options))), errors.message(problem))
  end
  output.save(path, text)
end

return save
