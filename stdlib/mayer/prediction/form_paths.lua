--- A reduced form whose rows read the y of other rows: in one sweep, or else round by round.
local columns = require "mayer.native.column"
local errors = require "mayer.base.errors"
local feedback = require "mayer.panels.feedback"
local lists = require "mayer.base.lists"
local missing = require("mayer.graph.constructs").missing
local operations = require "mayer.native.operations"
local row_newton = require "mayer.prediction.row_newton"

local ifelse = operations.ifelse

---@class ReducedForm
local Form = {}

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

--- What `solve` gives where rows are tied. Earlier rows keep the y of the bindings.
---@param bindings table
---@param e userdata[]
---@return userdata[]
function Form:solve_in_units(bindings, e)
  local loop = feedback.new(self.study.sample, self.sources, {})
  return self:evaluate(loop:as_observed(self:rule_for(loop, drawn_leaves(loop))), with_drawn(bindings, loop, e))
end

--- The lags of y over all rows of the data, by their leaves.
---@param y userdata[]
---@return table<userdata, userdata>
function Form:lags_of(y)
  local lags = {}
  for _, source in ipairs(self.lags) do
    lags[source.leaf] = self.panel:part(self.panel:whole(source, self:whole(source.of, y[source.of])))
  end
  return lags
end

local function bind(self, bindings, y)
  for j, leaf in ipairs(self.y) do bindings[leaf] = y[j] end
  for leaf, lagged in pairs(self:lags_of(y)) do bindings[leaf] = self.kept and lagged:take(self.kept) or lagged end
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
    if not recurs then
      for j, leaf in ipairs(self.y) do bindings[leaf] = start[j] end
    end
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

return Form
