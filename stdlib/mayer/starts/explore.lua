--- The search for low minima. Each round draws points, some afresh and some by changing part of a good one, and
--- descends from them in heats: the better a point does, the more steps it gets.
local most_kept = 12

local function blank(terrain, from)
  local x = {}
  for i, linear in ipairs(terrain.linear) do x[i] = linear == 1 and 0 / 0 or from and from[i] or false end
  return x
end

local function vary(terrain, from)
  local drawer, x = terrain.drawer, blank(terrain, from)
  if drawer:chance(0.2) then
    local reach = drawer:chance(0.5) and 1.5 or 10
    for _, i in ipairs(terrain.searched) do
      x[i] = drawer:confine(i, x[i] * drawer:size(1 / reach, reach) * drawer:sign(0.9))
    end
    return drawer:draw(x)
  end
  repeat
    for _, i in ipairs(terrain.groups[drawer:pick(#terrain.groups)]) do x[i] = false end
  until drawer:chance(0.7)
  return drawer:draw(x)
end

-- The first `count` spots of different values, and `lucky` more from further down.
local function leaders(terrain, spots, count, lucky)
  local points, last = {}, nil
  for k, spot in ipairs(spots) do
    local wanted = #points < count or #points < count + lucky and terrain.drawer:chance(lucky / (#spots - count))
    if wanted and not (last and terrain:ties(spots[last].value, spot.value, 2e-4)) then
      points[#points + 1], last = spot.x, k
    end
  end
  return points
end

-- Minima of equal value have one place in the pool. The others are its `twins`.
local function merge(terrain, pool, spots)
  for _, spot in ipairs(spots) do
    local place = 1
    while pool[place] and pool[place].value < spot.value and not terrain:ties(pool[place].value, spot.value, 1e-6) do
      place = place + 1
    end
    local known = pool[place]
    if not (known and terrain:ties(known.value, spot.value, 1e-6)) then
      spot.twins = {}
      table.insert(pool, place, spot)
      pool[most_kept + 1] = nil
    elseif terrain:ties(known.value, spot.value, 1e-9) then
      known.twins[#known.twins + 1] = #known.twins < most_kept and spot.x or nil
    elseif spot.value < known.value then
      known.x, known.value = spot.x, spot.value
    end
  end
end

local function play_round(terrain, pool, origin, size)
  local drawer, points = terrain.drawer, {}
  for k = 1, size do
    local parent = pool[1] and drawer:chance(0.6) and pool[math.min(drawer:pick(#pool), drawer:pick(4))].x
      or origin and drawer:chance(0.5) and origin
    points[k] = parent and vary(terrain, parent) or drawer:draw(blank(terrain))
  end
  local spots = terrain:descend(points, 0)
  spots = terrain:descend(leaders(terrain, spots, math.max(size // 6, 8), size // 12), 6)
  spots = terrain:descend(leaders(terrain, spots, math.max(size // 24, 3), size // 48), 20)
  merge(terrain, pool, terrain:descend(leaders(terrain, spots, 3, 0), 200))
end

-- Steps that the search may take: about a second's worth, unless its first rounds need more.
local function budget_of(terrain)
  local study, p = terrain.criterion.study, #terrain.linear
  local per_row = study.run.engine_note and 3000 or 2 * #terrain.tree.branches + p * p / 2
  return 2e9 / (terrain.tree.rows * per_row + 4000)
end

--- The lowest minima found, the best first.
---@param terrain Terrain
---@param origins number[][] points to descend from; the search returns to the first again and again
---@param count integer? the number of points to draw; by default, the search ends when it has stopped gaining
---@return Spot[]
return function(terrain, origins, count)
  local pool, searched = {}, #terrain.searched
  merge(terrain, pool, terrain:descend(searched == 0 and { terrain.problem.start } or origins, 200))
  if searched == 0 then return pool end
  local waves, budget = #terrain.angles, terrain.spent + budget_of(terrain)
  local size = math.floor(math.max(48, math.min(waves > 0 and 192 or 96, budget / 20)))
  local patience, idle, drawn = math.min(1 + 2 * searched, 14) + 12 * math.min(waves, 2), 0, 0
  repeat
    local best = pool[1] and pool[1].value
    play_round(terrain, pool, origins[1], count and math.min(size, count - drawn) or size)
    local gained = pool[1] and not (best and terrain:ties(best, pool[1].value, 1e-4))
    idle, drawn = gained and 0 or idle + (best and 1 or 0.1), drawn + size
    local perfect = terrain.squares and pool[1] and pool[1].value <= terrain.rounding
  until perfect or count and drawn >= count or not count and (idle >= patience or terrain.spent > budget)
  return pool
end
