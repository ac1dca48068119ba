--- The search for low minima. Each round draws points, some afresh and some by changing part of a good one, and
--- descends from them by successive halving: the better a point does, the more steps it gets.
local row_cost = require("mayer.native.plan").row_cost

local most_kept = 12

-- A point for the sampler: NaN where a parameter is solved for, and false where it is still to be drawn.
local function blank(objective, from)
  local x = {}
  for i, linear in ipairs(objective.linear) do x[i] = linear == 1 and 0 / 0 or objective.held and objective.held[i] end
  for _, i in ipairs(objective.searched) do x[i] = from and from[i] or false end
  return x
end

local function vary(objective, from)
  local sampler, x = objective.sampler, blank(objective, from)
  if sampler:chance(0.2) then
    local reach = sampler:chance(0.5) and 1.5 or 10
    for _, i in ipairs(objective.searched) do
      x[i] = sampler:confine(i, x[i] * sampler:size(1 / reach, reach) * sampler:sign(0.9))
    end
    return sampler:draw(x)
  end
  repeat
    for _, i in ipairs(objective.groups[sampler:pick(#objective.groups)]) do x[i] = false end
  until sampler:chance(0.7)
  return sampler:draw(x)
end

-- The first `count` candidates of different values, and `lucky` more from further down.
local function survivors(objective, candidates, count, lucky)
  local points, last = {}, nil
  for k, candidate in ipairs(candidates) do
    local wanted = #points < count
      or #points < count + lucky and objective.sampler:chance(lucky / (#candidates - count))
    if wanted and not (last and objective:ties(candidates[last].value, candidate.value, 2e-4)) then
      points[#points + 1], last = candidate.x, k
    end
  end
  return points
end

-- Minima of equal value have one place in the pool. The others are its `twins`.
local function merge(objective, pool, candidates)
  for _, candidate in ipairs(candidates) do
    local place = 1
    while pool[place] and pool[place].value < candidate.value
      and not objective:ties(pool[place].value, candidate.value, 1e-6) do
      place = place + 1
    end
    local known = pool[place]
    if not (known and objective:ties(known.value, candidate.value, 1e-6)) then
      candidate.twins = {}
      table.insert(pool, place, candidate)
      pool[most_kept + 1] = nil
    elseif objective:ties(known.value, candidate.value, 1e-9) then
      known.twins[#known.twins + 1] = #known.twins < most_kept and candidate.x or nil
    elseif candidate.value < known.value then
      known.x, known.value = candidate.x, candidate.value
    end
  end
end

local function run_round(objective, pool, origin, size)
  local sampler, points = objective.sampler, {}
  for k = 1, size do
    local parent = pool[1] and sampler:chance(0.6) and pool[math.min(sampler:pick(#pool), sampler:pick(4))].x
      or origin and sampler:chance(0.5) and origin
    points[k] = parent and vary(objective, parent) or sampler:draw(blank(objective))
  end
  local candidates = objective:descend(points, 0)
  candidates = objective:descend(survivors(objective, candidates, math.max(size // 6, 8), size // 12), 6)
  candidates = objective:descend(survivors(objective, candidates, math.max(size // 24, 3), size // 48), 20)
  merge(objective, pool, objective:descend(survivors(objective, candidates, 3, 0), 200))
end

-- Steps that the search may take: about a second's worth, unless its first rounds need more.
local function budget_of(objective)
  local study, p = objective.criterion.study, #objective.linear
  local per_row = study.run.ode and 5000 or study.run.engine_note and 1000 or 2 * #objective.tree.branches + p * p / 2
  local plan = objective.sampler.opaque and not study.run.ode and (objective.problem.plans or {}).gradient
  if plan then per_row = per_row + row_cost(plan) end -- the tree does not show the work of a recursion or an integral
  return 2e9 / (objective.tree.rows * per_row + 4000)
end

--- The lowest minima found, the best first.
---@param objective SubsampledObjective
---@param origins number[][] points to descend from; the search returns to the first again and again
---@param count integer? the number of points to draw; by default, the search ends when it has stopped gaining
---@return Candidate[]
return function(objective, origins, count)
  local pool, searched = {}, #objective.searched
  merge(objective, pool, objective:descend(searched == 0 and { objective.problem.start } or origins, 200))
  if searched == 0 then return pool end
  local ode, bindings = objective.criterion.study.run.ode, objective.problem.bindings
  local _ <close> = ode and bindings and ode:roughly(bindings) or nil
  local waves, budget = #objective.angles, objective.spent + budget_of(objective)
  local size = math.floor(math.max(48, math.min(waves > 0 and 192 or 96, budget / 20)))
  local patience, idle, drawn = math.min(1 + 2 * searched, 14) + 12 * math.min(waves, 2), 0, 0
  repeat
    local best = pool[1] and pool[1].value
    run_round(objective, pool, origins[1], count and math.min(size, count - drawn) or size)
    local gained = pool[1] and not (best and objective:ties(best, pool[1].value, 1e-4))
    idle, drawn = gained and 0 or idle + (best and 1 or 0.1), drawn + size
    local perfect = objective.squares and pool[1] and pool[1].value <= objective.rounding
  until perfect or count and drawn >= count or not count and (idle >= patience or objective.spent > budget)
  return pool
end
