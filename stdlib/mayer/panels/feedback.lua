--- How a model's responses reach its later rows: through recursions, and as lags. Both are opened here into states, so
--- that the model is one step, in which a row receives the states and passes on others. Given a rule for the responses,
--- the step closes into one recursion, which makes them in a single sweep.
local errors = require "mayer.base.errors"
local graph = require "mayer.graph"
local implicit = require "mayer.graph.implicit"
local lists = require "mayer.base.lists"
local loops = require "mayer.native.loop"
local operations = require "mayer.native.operations"
local recursion = require "mayer.graph.recursion"

local feedback = {}

local ifelse, nan = operations.ifelse, 0 / 0

---@class Feedback: OpenRecursions
---@field sample Sample
---@field sources Source[] those of the responses
---@field y userdata[] their leaves
---@field lags Source[] those of the lags that come from the rule
---@field lag_leaves userdata[]
---@field lag_values any[] in the states
local Feedback = {}
Feedback.__index = Feedback

local longest_lag = 1000

--- Whether a sweep can carry these lags. It cannot look ahead.
---@param lags Source[]
---@return boolean
function feedback.can_carry(lags)
  for _, source in ipairs(lags) do
    if source.lag < 0 or source.lag > longest_lag then return false end
  end
  return true
end

-- The state that holds a response's value `count` rows before.
local function rows_before(self, name, count)
  local g = self.sample.graph
  local state = g:placeholder(("response %s %d"):format(name, count), "row")
  if not self.is_state[state] then
    local passed = count == 1 and g:leaf("column", name) or rows_before(self, name, count - 1)
    self.states[#self.states + 1], self.passed[#self.states + 1], self.is_state[state] = state, passed, true
  end
  return state
end

-- With times, the row that is so many periods earlier is one of that many rows before, or there is none.
local function lag_value(self, source)
  local g, panel = self.sample.graph, self.sample.panel
  local place = recursion.place(g)
  if not (panel and panel.time) then
    return ifelse(operations.above(place, source.lag), rows_before(self, source.name, source.lag), nan)
  end
  local now, value = g:leaf("column", panel.time), nan
  local time = now
  for count = 1, source.lag do
    time = recursion.previous(g, time)
    value = ifelse(operations.above(place, count) * operations.equal(time + source.lag, now),
      rows_before(self, source.name, count), value)
  end
  return value
end

---@param sample Sample
---@param sources Source[] those of the responses
---@param lags Source[] those of their lags that are to come from the rule
---@return Feedback
function feedback.new(sample, sources, lags)
  local self = setmetatable({ sample = sample, sources = sources, lags = lags, y = {}, lag_leaves = {}, lag_values = {},
    states = {}, passed = {}, results = {}, opened = {}, is_state = {} }, Feedback)
  for j, source in ipairs(sources) do self.y[j] = source.leaf end
  for k, source in ipairs(lags) do self.lag_leaves[k], self.lag_values[k] = source.leaf, lag_value(self, source) end
  return self
end

--- Traced values in terms of the states and of the row's own responses.
---@param values any[]
---@return any[]
function Feedback:open(values)
  local g, moving = self.sample.graph, lists.join(self.y, self.lag_leaves)
  values = recursion.open(g, values, moving, self)
  if select(3, loops.invariants(g.native, lists.join(values, self.passed), lists.join(moving, self.states))) then
    errors.fail("the model takes a total of '%s' over the unit, so its rows cannot be worked out one by one",
      self.sources[1].name)
  end
  self.passed = g:substitute(self.passed, self.lag_leaves, self.lag_values)
  return g:substitute(values, self.lag_leaves, self.lag_values)
end

--- The responses at which open equations have these values, if they are linear in them.
---@param q any[]
---@param e any[]
---@return any[]?
function Feedback:solve_linear(q, e)
  local g, zeros, sides = self.sample.graph, {}, {}
  local slopes = implicit.jacobian(g, q, self.y)
  for j, row in ipairs(slopes) do
    if g:reads(row, self.y) then return nil end
    zeros[j], sides[j] = 0, e[j] - q[j]
  end
  local y = implicit.solve_linear(slopes, g:substitute(sides, self.y, zeros))
  -- A first response that is its own initial mean has no error, and stays.
  if #y == 1 and self.sample.carries and graph.is(slopes[1][1]) then
    y[1] = ifelse(operations.equal(slopes[1][1], 0) * recursion.is_first(g), self.y[1], y[1])
  end
  return y
end

--- The same for any equations. A search begins at `start`.
---@param q any[]
---@param e any[]
---@param start any[]
---@return any[]
function Feedback:solve(q, e, start)
  local g, gaps = self.sample.graph, {}
  for j = 1, #q do gaps[j] = q[j] - e[j] end
  return self:solve_linear(q, e)
    or require("mayer.graph.root").from_start(g, function(y) return g:substitute(gaps, self.y, y) end, start)
end

--- The responses that a rule gives in some rows, and that are observed in the others.
---@param flag any traced, and positive in those rows
---@param rule any[] open
---@return any[]
function Feedback:where(flag, rule)
  local y = {}
  for j, leaf in ipairs(self.y) do y[j] = ifelse(operations.above(flag, 0), rule[j], leaf) end
  return y
end

--- A function that turns open values into traced ones, along the path that these responses take.
---@param y any[] open
---@return fun(values: any[]): any[]
function Feedback:close(y)
  local g, states = self.sample.graph, lists.copy(self.states)
  local received = recursion.solve(g, states, g:substitute(self.passed, self.y, y))
  return function(values) return g:substitute(g:substitute(values, self.y, y), states, received) end
end

--- Open values with the states that the observed responses give. There must be no lags.
---@param values any[]
---@return any[]
function Feedback:as_observed(values) return self.sample.graph:substitute(values, self.states, self.results) end

--- The column that stands for the k-th random number of a row.
---@param k integer
---@return userdata
function Feedback:drawn(k) return self.sample.graph:leaf("column", "\0drawn " .. k) end

return feedback
