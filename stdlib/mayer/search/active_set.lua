--- Minimises under inequalities by the active-set method (Nocedal and Wright, 2006, section 16.5). Each round is a
--- search with some of them as equalities. One that it crosses joins those, and one with a negative multiplier leaves.
local constraints = require "mayer.model.constraints"
local lists = require "mayer.base.lists"
local is_minimum = require("mayer.search.run").is_minimum
local vector_function = require "mayer.graph.vector_function"

-- A share of an inequality's terms by which it may seem broken, since a search places them no better.
local tolerance = 1e-9

-- By how much x breaks an inequality, and the size of its terms. One that is undefined there is broken.
local function excess(study, inequality, x)
  local value, slopes = vector_function.at(study, { inequality.value }, x)
  local size = 0
  for i, slope in ipairs(slopes:list()) do size = size + math.abs(slope * x[i]) end
  value = value:get(1)
  return value == value and value or math.huge, size < math.huge and size or 0
end

-- The first of the inequalities to break on the way between two points, and the share of the way at which it does.
local function first_crossed(study, inequalities, from, to)
  local first, least = nil, math.huge
  for _, inequality in ipairs(inequalities) do
    local after, size = excess(study, inequality, to)
    local before = math.min(excess(study, inequality, from), 0)
    local share = before / (before - after)
    if after > tolerance * size and share < least then first, least = inequality, share end
  end
  return first, least
end

local function nearest(study, inequalities, x)
  local best, least = nil, math.huge
  for _, inequality in ipairs(inequalities) do
    local value, size = excess(study, inequality, x)
    local slack = value == 0 and 0 or -value / size
    if slack < least then best, least = inequality, slack end
  end
  return best
end

-- The active inequality that most holds the objective up from the wrong side.
local function most_wrong(study, active, found)
  local worst, least = nil, -8 * found.rounding
  for k, inequality in ipairs(active) do
    local _, size = excess(study, inequality, found.x)
    local effect = found.multipliers[#found.multipliers - #active + k] * (size > 0 and size or 1)
    if effect < least then worst, least = inequality, effect end
  end
  return worst
end

local function between(from, to, share)
  local x = {}
  for i = 1, #from do x[i] = from[i] + share * (to[i] - from[i]) end
  return x
end

-- The next round's active inequalities and its start; nothing if `found` is the answer, or there is no more to try.
local function next_round(study, active, inactive, start, found)
  if found.status == "infeasible" then return active[2] and lists.without(active, active[1]), start end
  local crossed, share = first_crossed(study, inactive, start, found.x)
  if crossed then
    local is_outside = first_crossed(study, lists.join(active, inactive), start, start)
    return lists.join(active, { crossed }), is_outside and found.x or between(start, found.x, share)
  end
  if is_minimum(found) then
    local wrong = most_wrong(study, active, found)
    return wrong and lists.without(active, wrong), found.x
  end
  local edge = nearest(study, inactive, found.x) -- the model's domain may end there
  return edge and lists.join(active, { edge }), found.x
end

--- The minimum within constraints that have inequalities. Its `binding` lists those that hold as equalities.
---@param study Study
---@param start number[]
---@param within Constraints
---@param run fun(start: number[], within: Constraints): Solution a search that ignores inequalities
---@return Solution
return function(study, start, within, run)
  local active, iterations, failure = { (first_crossed(study, within.inequalities, start, start)) }, 0, nil
  for _ = 1, 6 + 4 * #within.inequalities do
    local working = constraints.with_binding(within, active)
    local found = run(start, working)
    iterations = iterations + found.iterations
    found.binding, found.iterations = active, iterations
    active, start = next_round(study, active, working.inequalities or {}, start, found)
    if not active and is_minimum(found) then return found end
    -- The first failure is the one to report, unless the inequalities prove contradictory.
    if not failure or is_minimum(failure) or found.status == "infeasible" then failure = found end
    if not active then break end
  end
  if is_minimum(failure) then
    failure.status, failure.reason = "stalled", "no choice of the inequalities that bind gives a minimum"
  end
  return failure
end
