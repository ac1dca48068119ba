--- Predictions past a unit's last response, where the model reads earlier ones. Each missing response takes its mean.
local columns = require "mayer.native.column"
local copy = require "mayer.base.copy"
local endogenous_sources = require "mayer.prediction.endogenous"
local errors = require "mayer.base.errors"
local feedback = require "mayer.panels.feedback"
local frame = require "mayer.data.frame"
local lists = require "mayer.base.lists"
local new_panel = require "mayer.prediction.new_panel"
local new_rows = require "mayer.prediction.new_rows"
local operations = require "mayer.native.operations"

local forecast = {}

---@class Forecast
---@field state FitState the fit's
---@field panel NewPanel
---@field steps userdata for each row of the panel, how far it is past its unit's last response, or 0
---@field responses table<string, true> the columns' names
---@field is_own boolean whether the rows have the fit's own responses
---@field horizon number the most steps for which results are known
---@field step userdata the leaf of that
---@field loop Feedback
---@field errors any[] open, as are the next two
---@field means any[]
---@field variances any[] those of the errors
---@field guess number[] typical responses
---@field close fun(values: any[]): any[] along the path with no errors
local Forecast = {}
Forecast.__index = Forecast

--- A column for each traced value.
---@param values any[]
---@param given table[]? further whole columns, as `new_rows.in_panel` takes them
---@param x number[]? the estimate by default
---@return userdata[]
function Forecast:evaluate(values, given, x)
  return new_rows.in_panel(self.state.study, values, x or self.state.x, self.panel,
    lists.join({ { leaf = self.step, values = self.steps } }, given or {}))
end

--- The open responses, with these errors in the rows ahead.
---@param e any[]
---@return any[]
function Forecast:path(e) return self.loop:where(self.step, self.loop:solve(self.errors, e, self.guess)) end

--- Raises an error that says why there is no forecast of something. In the fit's own data, where blank rows may be no
--- request for one, those rows are left missing instead.
---@param what string
---@param why string
function Forecast:refuse(what, why)
  self.horizon = math.min(self.horizon, 1)
  if self.is_own then return end
  errors.fail("%s is known only one period past the last '%s', since %s; draw paths with fit:simulate{ data = ... }",
    what, errors.keys(self.responses)[1], why)
end

--- Whether the errors' variance depends on earlier responses.
---@return boolean
function Forecast:variance_recurs() return self.state.study.graph:reads(self.variances, self.loop.states) end

local function lags_of(sample, responses, values)
  local used, lags = sample.graph:inputs(values), {}
  for _, source in ipairs(sample.sources) do
    if source.lag and responses[source.name] and used[source.leaf] then lags[#lags + 1] = source end
  end
  return lags
end

local function observed_rows(study, panel, responses)
  local observed = 0
  for _, source in ipairs(new_rows.read(study, study.run.equations.responses, panel, responses)) do
    if not source.lag then observed = operations.max(observed, 1 - source.values:is_missing()) end
  end
  return observed
end

-- Whether a recursion takes one step for each unit of time: by its lags, or since it knows nothing of the time and the
-- fit had a row for each.
local function steps_by_period(sample, values)
  local panel = sample.panel
  if not (sample.carries and panel.time) then return false end
  if panel.has_whole_times then return true end
  local g, steps = sample.graph, panel.times - panel:previous(panel.times)
  return steps:min() == 1 and steps:max() == 1 and not g:reads(values, { g:leaf("column", panel.time) })
end

-- After a jump in time, a recursion would start afresh or take too few steps.
local function check_periods(self, values)
  local panel = self.panel.panel
  if not steps_by_period(self.state.study.sample, values) then return end
  local before = panel:previous(panel.times)
  local row = (operations.above(self.steps, 0) * operations.above(panel.times - before, 1)):which()[1]
  if row and self.is_own then
    self.horizon = 0
  elseif row then
    errors.fail("a forecast needs a row for each period, but %s goes from %.15g to %.15g%s", panel.time, before[row],
      panel.times[row], panel.unit and " where " .. panel:unit_of(row) or "")
  end
end

-- A function with a state may itself step over the gaps, as a filter does.
local function steps_over_gaps(self, values)
  local study, ahead = self.state.study, self.panel:part(self.steps):which()
  if not (study.run.definitions and study.run.definitions.has_stateful_function) then return false end
  for _, column in ipairs(new_rows.in_panel(study, values, self.state.x, self.panel)) do
    if column:take(ahead):count() < #ahead then return false end
  end
  return true
end

local function check_responses(self)
  for _, outcome in ipairs(self.state.equations.outcomes or {}) do
    if outcome.left or outcome.right then self:refuse("the mean", "it is censored") end
    if outcome.levels then self:refuse("the mean", "its values are categories") end
  end
  for name in pairs(self.responses) do
    if frame.column(self.state.study.sample.data, name):is_text() then
      self:refuse("the mean", "its values are categories")
    end
  end
end

local function open(self, variances)
  local study, equations, zeros = self.state.study, self.state.equations, {}
  local sources = endogenous_sources(study, equations, equations.endogenous)
  local lags = lags_of(study.sample, self.responses, lists.join(equations.errors, variances))
  if not feedback.can_carry(lags) then return false end
  self.loop, self.guess = feedback.new(study.sample, sources, lags), {}
  self.errors, self.means = self.loop:open(equations.errors), self.loop:open(equations.means)
  self.variances = self.loop:open(variances)
  if not self.loop.states[1] then return false end
  for j, source in ipairs(sources) do
    zeros[j], self.guess[j] = 0, source.values:median()
  end
  self.close = self.loop:close(self:path(zeros))
  return true
end

-- Only their shapes matter here. A fit from a file may lack them.
local function variance_shapes(state)
  local shapes = {}
  for j = 1, #state.equations.errors do
    shapes[j] = require("mayer.prediction.error_variance").by_row(state, j)
      or state.saved and state.saved.variances[j] and state.saved.variances[j][1] or 1
  end
  return shapes
end

local function reads_earlier_responses(sample, responses, values)
  local leaves = {}
  for _, source in ipairs(sample.sources) do
    if responses[source.name] and (source.lag or sample.carries) then leaves[#leaves + 1] = source.leaf end
  end
  return sample.graph:reads(values, leaves)
end

local function has_own_responses(sample, data, responses)
  if not data then return true end
  for name in pairs(responses) do
    if not rawequal(frame.find(data, name), frame.find(sample.data, name)) then return false end
  end
  return true
end

--- The state with which to predict these rows. It is the fit's own, unless some are past their unit's last response.
--- Then it has `ahead`; and where its means are forecasts of several periods, `forecast`, which evaluates them.
---@param state FitState
---@param data Frame?
---@param refusal string[]? what is wanted and why, if that has no such forecast
---@return FitState
function forecast.state(state, data, refusal)
  local study, sample = state.study, state.study.sample
  if not sample.panel then return state end
  local responses, shapes = new_rows.responses(study), state.equations.errors and variance_shapes(state) or {}
  local moments = lists.join(state.equations.means, shapes)
  if not reads_earlier_responses(sample, responses, moments) then return state end
  local self = setmetatable({ state = state, panel = new_panel.new(sample, data, responses), responses = responses,
    is_own = has_own_responses(sample, data, responses), horizon = math.huge,
    step = study.graph:leaf("column", "\0steps ahead") }, Forecast)
  local observed, ahead = observed_rows(study, self.panel, responses), copy(state)
  if self.panel.length == 0 or not columns.is(observed) or observed:min() == 1 then return state end
  self.steps, ahead.ahead = self.panel.panel:steps_past(observed), self
  check_periods(self, moments)
  if self.panel:part(self.steps):max() < 2 or steps_over_gaps(self, moments) then return ahead end
  if refusal then self:refuse(table.unpack(refusal)) else check_responses(self) end
  if self.horizon < 2 or not open(self, shapes) then return ahead end
  if self:variance_recurs() then require("mayer.prediction.forecast_variance").check_linear(self) end
  ahead.forecast = self
  ahead.equations = setmetatable({ means = self.close(self.means) }, { __index = state.equations })
  return ahead
end

--- A column or frame of results, with nothing in the rows that lie too far ahead.
---@param result userdata|Frame
---@return userdata|Frame
function Forecast:known_part(result)
  if self.horizon == math.huge then return result end
  local rows = operations.ifelse(operations.above(self.panel:part(self.steps), self.horizon), 0 / 0,
    columns.sequence(self.panel.length))
  if not frame.is(result) then return result:take(rows) end
  local known = {}
  for _, name in ipairs(frame.names(result)) do known[name] = frame.column(result, name):take(rows) end
  return frame.assemble(frame.names(result), known)
end

return forecast
