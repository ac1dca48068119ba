--- Finds the points at which an objective is not smooth: removable singularities and kinks.
local lists = require "mayer.base.lists"
local quotients_in = require "mayer.search.quotients"
local solver = require "mayer.native.solver"
local vector_function = require "mayer.graph.vector_function"

local irregular = {}

-- The divisors that depend on parameters alone, each with the positions of those.
local function divisors_in(g, values, unknowns)
  local divisors, seen, position_of = {}, {}, {}
  for i, leaf in ipairs(unknowns) do position_of[leaf] = i end
  for _, quotient in ipairs(quotients_in(g, values)) do
    local divisor, positions, others = quotient[2], {}, false
    for leaf in pairs(seen[divisor] and {} or g:inputs{ divisor }) do
      positions[#positions + 1], others = position_of[leaf], others or not position_of[leaf]
    end
    table.sort(positions)
    if positions[1] and not others then divisors[#divisors + 1] = { value = divisor, positions = positions } end
    seen[divisor] = true
  end
  return divisors
end

local function magnitude(study, x, i)
  local size = math.max(math.abs(x[i]), math.abs(study.start[i]))
  return size > 0 and size or 1
end

local function moved(x, i, move)
  local point = lists.copy(x)
  point[i] = x[i] + move
  return point
end

local function evaluate_moved(criterion, request, x, i, move)
  return solver.evaluate(criterion:problem(moved(x, i, move)), request)
end

-- The objective's limit where parameter i has moved by `root`, and how well it is known; nil at a pole or a jump.
local function limit_at(found, i, root)
  local size = magnitude(found.criterion.study, found.x, i)
  local function value(share) return (evaluate_moved(found.criterion, "value", found.x, i, root + share * size)) end
  local near = value(1e-4)
  local outer, inner = math.abs(value(1e-2) - value(1e-3)), math.abs(near - value(-1e-4))
  if inner + math.abs(value(1e-3) - near) <= outer / 2 + 1e-7 * math.abs(near) then return near, outer end
  return nil
end

--- The parameters of a divisor that is zero near where a search ended, if the objective has a finite limit there; and
--- the point at which it is zero. Unless it is zero to rounding, the search's value must be that limit.
---@param found Solution
---@param nearness number how near, as a share of a parameter's size
---@return integer[]?
---@return number[]?
function irregular.singularity(found, nearness)
  local criterion, x = found.criterion, found.x
  local study = criterion.study
  local values = criterion.residuals or { criterion.objective }
  for _, divisor in ipairs(study.graph:remember(divisors_in, values, study.unknowns)) do
    local value, slopes = vector_function.at(study, { divisor.value }, x)
    local i = divisor.positions[1]
    local root = value:get(1) == 0 and 0 or -value:get(1) / slopes:get(1, i)
    local distance = math.abs(root) / magnitude(study, x, i)
    if distance < nearness then
      local limit, doubt = limit_at(found, i, root)
      local agrees = limit and math.abs(found.value - limit) <= doubt + 1e-2 * math.abs(limit)
      if agrees or limit and distance < 1e-13 then return divisor.positions, moved(x, i, root) end
    end
  end
  return nil
end

--- Whether a traced value has 0 / 0 in a row.
---@param study Study
---@param value any
---@param row integer
---@param x number[]
---@return boolean
function irregular.divides_zeros(study, value, row, x)
  for k, quotient in ipairs(quotients_in(study.graph, { value })) do
    if k > 50 then break end
    local sides = study:evaluate(quotient, x)
    if sides[1][row] == 0 and sides[2][row] == 0 then return true end
  end
  return false
end

--- The first parameter in which the gradient jumps where a search ended. A jump is the same over two distances.
---@param found Solution
---@return integer?
function irregular.kink(found)
  local criterion, x = found.criterion, found.x
  for i = 1, math.min(#x, 20) do
    local function jump(share)
      local move = share * magnitude(criterion.study, x, i)
      local high, above = evaluate_moved(criterion, "gradient", x, i, move)
      local low, below = evaluate_moved(criterion, "gradient", x, i, -move)
      return high + low < math.huge and above:get(i) - below:get(i) or 0
    end
    local near, middle, far = jump(1e-8), jump(1e-7), jump(1e-6)
    if middle > 0 and math.abs(near / middle - 1) < 0.01 and math.abs(far / middle - 1) < 0.1 then return i end
  end
  return nil
end

return irregular
