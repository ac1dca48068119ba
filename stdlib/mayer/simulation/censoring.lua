--- Censors drawn responses as the data were censored. Where the condition compares the response with a limit, that
--- limit applies. Where it reads a column of flags, each row's limit is drawn.
local columns = require "mayer.native.column"
local errors = require "mayer.base.errors"
local graph = require "mayer.graph"
local operations = require "mayer.native.operations"

local equal, ifelse = operations.equal, operations.ifelse

--- How one side of an outcome is censored.
---@class Censor
---@field sign 1|-1 1 for the right
---@field limit any? traced
---@field flag Source? the column that marks the censored rows
---@field marks number[]? its values in a row that is not censored, and in one that is
---@field draw_limits (fun(generator: mayer.Generator, rows: integer, own: boolean): userdata)?

local censoring = {}

local function refuse(outcome, side)
  errors.fail("cannot tell how to censor new values of %s: censored.%s must compare it with a limit, as in "
    .. '"%s %s 0", or read one column of flags', outcome.label, side, outcome.label, side == "left" and "<=" or ">=")
end

local function stated_limit(study, condition, leaf)
  local operation, a, b = graph.inspect(condition)
  local limit = (operation == "less_equal" or operation == "equal") and (a == leaf and b or b == leaf and a)
  return limit and not study.graph:inputs{ limit }[leaf] and limit or nil
end

-- The Kaplan-Meier estimate of the limits' distribution: the values at which rows are censored, and the share of
-- limits that lie above each. Also that share at each row's own value.
local function limits_survival(y, censored)
  local order, values, shares, at_row, share, k = columns.new(y):order():list(), {}, {}, {}, 1, 1
  while k <= #order do
    local first, events = k, 0
    while k <= #order and y[order[k]] == y[order[first]] do k, events = k + 1, events + censored[order[k]] end
    share = share * (1 - events / (#order - first + 1))
    if events > 0 then values[#values + 1], shares[#shares + 1] = y[order[first]], share end
    for place = first, k - 1 do at_row[order[place]] = share end
  end
  return values, shares, at_row
end

-- A censored row keeps its limit, and any other draws one that lies beyond its response: the conditional bootstrap of
-- Davison and Hinkley (1997, section 3.5). New rows draw from all the limits.
local function limit_sampler(observed, flags, sign)
  local y, censored = (sign * observed):list(), flags:list()
  local values, shares, at_row = limits_survival(y, censored)
  return function(generator, rows, own)
    local limits = generator:column(rows, "uniform"):list()
    for row, u in ipairs(limits) do
      local low, high = 1, #values + 1
      while low < high do
        local middle = (low + high) // 2
        if shares[middle] < u * (own and at_row[row] or 1) then high = middle else low = middle + 1 end
      end
      limits[row] = own and censored[row] == 1 and y[row] or values[low] or math.huge
    end
    return sign * columns.new(limits)
  end
end

local function read_side(study, outcome, side, leaf)
  local condition, censor = outcome[side], { sign = side == "right" and 1 or -1 }
  local y, flags, plain = table.unpack(study:evaluate{ leaf, 1 - equal(condition, 0),
    equal(outcome.left or 0, 0) * equal(outcome.right or 0, 0) })
  local reads, marked = study.graph:inputs{ condition }, flags:which()
  if reads[leaf] then
    local at = #marked > 0 and y:take(marked)
    censor.limit = stated_limit(study, condition, leaf) or at and at:min() == at:max() and at[1]
      or refuse(outcome, side)
    return censor
  end
  if #marked == 0 then return nil end
  for _, source in ipairs(study.sample.sources) do
    if reads[source.leaf] then
      if censor.flag or not source.name or source.lag then refuse(outcome, side) end
      censor.flag = source
    end
  end
  if not (censor.flag and plain:which()[1]) then refuse(outcome, side) end
  local codes = study:evaluate{ censor.flag.leaf + 0 }[1]
  censor.marks, censor.draw_limits = { codes[plain:which()[1]], codes[marked[1]] }, limit_sampler(y, flags, censor.sign)
  return censor
end

--- The censored sides of an outcome, whose response reads the column `leaf`.
---@param study Study
---@param outcome Outcome
---@param leaf userdata
---@return Censor[]
function censoring.read(study, outcome, leaf)
  local censors = {}
  for _, side in ipairs{ "left", "right" } do
    censors[#censors + 1] = outcome[side] and read_side(study, outcome, side, leaf) or nil
  end
  return censors
end

--- Censors the drawn column `leaf` of the bindings, and sets the flags there.
---@param censors Censor[]
---@param form ReducedForm
---@param bindings table
---@param leaf userdata
---@param generator mayer.Generator
---@param own boolean whether the rows are the fit's
function censoring.apply(censors, form, bindings, leaf, generator, own)
  for _, censor in ipairs(censors) do
    if censor.flag then bindings[censor.flag.leaf] = columns.sequence(form.rows, censor.marks[1], 0) end
  end
  for _, censor in ipairs(censors) do
    local y = bindings[leaf]
    local limit = censor.flag and censor.draw_limits(generator, form.rows, own)
      or form:evaluate({ censor.limit }, bindings)[1]
    local beyond = operations.less_equal(censor.sign * limit, censor.sign * y)
    bindings[leaf] = ifelse(beyond, limit, y)
    if censor.flag then bindings[censor.flag.leaf] = ifelse(beyond, censor.marks[2], bindings[censor.flag.leaf]) end
  end
end

return censoring
