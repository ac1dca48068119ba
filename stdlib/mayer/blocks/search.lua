--- Minimises a criterion in blocks. It converges where the undamped Newton step is negligible for every level, and the
--- curvature is positive and has stopped changing. A curvature that keeps fading is that of a run to infinity.
local align = require "mayer.blocks.align"
local borrow = require "mayer.blocks.borrow"
local columns = require "mayer.native.column"
local lists = require "mayer.base.lists"
local operations = require "mayer.native.operations"
local Problem = require "mayer.blocks.problem"
local set_alone = require "mayer.blocks.set_alone"
local step = require "mayer.blocks.step"

local above, ifelse = operations.above, operations.ifelse

-- Gains are in units of a step of one standard error, so these are squares of distances.
local small, negligible, negligible_in_many_rows = 1e-6, 1e-16, 1e-8
local most_iterations, most_idle, most_fading, first_with_hessian = 200, 25, 3, 8
local between_restarts, most_waits = 15, 3

---@class BlockSearch
---@field problem BlockProblem
---@field point BlockPoint
---@field damping Damping
---@field tolerance number the gain that is negligible
---@field iterations integer
---@field variances userdata? by place, at the last point
---@field least userdata the least that they have been, and infinite before any is known
---@field gain number that of the last step
---@field is_frugal boolean whether the last step may be taken unseen
---@field is_rough boolean? whether a step was damped or shortened, so that a level may have leapt into another valley
---@field fading integer how many small steps in a row have raised a variance
---@field waits table<integer, integer> by place, how often a parameter has been held back
---@field idle integer how many steps in a row have made no headway

-- The set of places at which a column is not 0.
local function places_of(marks)
  local places = {}
  for _, place in ipairs(marks:which():list()) do places[math.tointeger(place)] = true end
  return places
end

local function finish(search, status, reason, at_fault)
  local found, problem = search.point, search.problem
  problem.shape.workspace = nil
  found.x = problem.shape:by_parameter(found.z):list()
  found.status, found.reason, found.iterations, found.rounding = status, reason, search.iterations, found.noise
  found.places = at_fault
  found.at_fault, found.multipliers = at_fault and problem.shape:parameters_in(at_fault), search.multipliers
  if problem.lower then
    found.at_lower = problem.shape:parameters_in(places_of(1 - above(found.z, problem.lower)))
    found.at_upper = problem.shape:parameters_in(places_of(1 - above(problem.upper, found.z)))
  end
  return found
end

local function last_point(problem, point, newton)
  local z, set = step.end_of(problem, newton), set_alone(point.H)
  if not next(set) then return z end
  z = z:list()
  for k, place in pairs(set) do z[place] = point.z[place] - point.h:get(1, k) / point.H:get(k, place) end
  return problem:clamp(columns.new(z))
end

-- The last step is too small to change the curvature, so it costs no pass.
local function converge(search, newton, reason)
  local point, problem = search.point, search.problem
  if not problem:is_feasible(point) then return finish(search, "infeasible", "the restrictions cannot be met") end
  local exact = point.value <= point.noise and problem.criterion.residuals
  point.inflation = math.max(1, (newton.inverse:variances() * point.diagonal):max())
  point.z = last_point(problem, point, newton)
  point.value = (exact or point.H) and problem:values_at(point.z) or point.value + newton.slope / 2
  return finish(search, "converged", reason)
end

local function run_off(search, places) return finish(search, "diverged", "the curvature keeps fading", places) end

-- Of a set of places, those whose variance has grown a millionfold, or whose curvature has vanished; nil if none.
local function faded(search, places)
  local found, diagonal = {}, search.point.diagonal
  for place in pairs(places) do
    local least, now = search.least[place], search.variances and search.variances[place] or 0
    found[place] = least < math.huge and (now > 1e6 * least or math.abs(diagonal[place]) * least < 1e-6) or nil
  end
  return next(found) and found
end

-- The places in the blocks whose steps are not small, or else those of the border.
local function unsettled(search, newton)
  local shape, places, threshold = search.problem.shape, {}, math.min(small * search.point.unit, newton.gain / 2)
  for place = 1, shape.inner do
    local block = (place - 1) // shape.block + 1
    places[place] = (newton.gains[block] > threshold or newton.inverse.failed[block]) and true or nil
  end
  for place = next(places) and shape.size + 1 or shape.inner + 1, shape.size do places[place] = true end
  return places
end

-- Whether some of these places, or else of all, have found a lower point, from which the search goes on.
local function restart(search, places)
  local point, moved = borrow(search.problem, search.point, places)
  if not point then return false end
  local k = search.problem.shape.block
  for block in pairs(moved) do
    search.damping.blocks[block] = nil
    for place = (block - 1) * k + 1, block * k do search.damping.scales[place] = nil end
  end
  local shape = search.problem.shape
  local is_moved = shape:marking(moved):take(shape.block_column) * above(shape.inner + 1, columns.sequence(shape.size))
  search.least = ifelse(is_moved, math.huge, search.least)
  search.point, search.variances, search.idle, search.fading, search.damping.border = point, nil, 0, 0, 0
  return true
end

local function unsettled_now(search) return unsettled(search, step.newton(search.point, search.held)) end

local function give_up(search, status, reason)
  local places = unsettled_now(search)
  local running = faded(search, places)
  return running and run_off(search, running) or finish(search, status, reason, places)
end

local function note_variances(search, variances)
  local is_curved = above(variances, 0) * above(variances * search.point.diagonal, 0.1) -- and not merely damped
  search.least, search.variances = ifelse(is_curved, operations.min(variances, search.least), search.least), variances
end

local function growing(search, variances)
  local places = places_of(above(search.variances, 0) * above(variances, 1.2 * search.variances))
  return next(places) and places
end

local function curves_down(inverse)
  for _, kind in pairs(inverse.failed) do
    if kind == "indefinite" then return true end
  end
  return inverse.is_indefinite
end

-- The Solution, if the search ends at a point from which it would take only a small step.
local function verdict(search, newton, taken)
  local point, inverse = search.point, newton.inverse
  local is_small = newton.gain <= small * point.unit + point.floor
  local running = is_small and search.variances and growing(search, inverse:variances())
  search.fading = running and search.fading + 1 or 0
  if search.fading >= most_fading and faded(search, running) then
    for place in pairs((inverse:undetermined(point.curvature, search.held))) do running[place] = true end
    return run_off(search, faded(search, running))
  end
  if running or not (is_small and search.variances) then return nil end
  -- Where the steps shrink fast, a frugal search judges what will be left after this one.
  local rate = search.is_frugal and taken == newton and search.damping.is_trusted and newton.gain / search.gain or 1
  local is_negligible = math.max(newton.gain, taken.gain) * (rate < 0.01 and 4 * rate or 1)
    <= search.tolerance * point.unit + point.floor
  local is_rounding = search.problem.observed and search.idle >= 3 and newton.gain >= search.gain / 2
    and math.max(newton.gain, taken.gain) <= 1e-8 * point.unit + point.noise
  if not (is_negligible or is_rounding) then return nil end
  local undetermined = inverse:undetermined(point.curvature, search.held)
  if faded(search, undetermined) then return run_off(search, faded(search, undetermined)) end
  if curves_down(inverse) then
    return finish(search, "stalled", "it is at a point where the objective curves down", undetermined)
  end
  if next(undetermined) then return finish(search, "flat", "the curvature is singular", undetermined) end
  return converge(search, newton, is_negligible and "the Newton step is negligible and the curvature is positive"
    or "the Newton step is down to rounding error and the curvature is positive")
end

-- The step to take, and the Newton step if that has been worked out.
local function choose_step(search)
  local point, damping = search.point, search.damping
  local newton = damping.border == 0 and not next(damping.blocks) and step.newton(point, search.held) or nil
  if newton and not (next(newton.inverse.failed) or newton.inverse.is_indefinite) then return newton, newton end
  return step.damped(point, search.held, damping), newton
end

-- An expected curvature converges slowly where a level's residuals are large.
local function consider_hessian(search, taken)
  local problem = search.problem
  if problem.observed or search.iterations < first_with_hessian or taken.gain < search.gain / 100 then return end
  if taken.gain > search.point.unit and search.iterations < 4 * first_with_hessian then return end
  problem.observed = true
  local point = problem:point_at(search.point.z)
  problem.observed = point.is_finite
  if point.is_finite then search.point, search.variances = point, nil end
end

-- A step may throw a parameter onto a plateau, from which nothing leads back. For its first few such steps the
-- parameter waits, while the others move. Gives what is then held; nil if no parameter is to wait.
local function held_back(search, before, after)
  local held = nil
  for place in pairs(places_of(above(1e-6 * before.diagonal, operations.abs(after.diagonal)))) do
    if (search.waits[place] or 0) < most_waits then
      held = held or lists.copy(search.held)
      held[place], search.waits[place] = math.huge, (search.waits[place] or 0) + 1
    end
  end
  return held
end

local function advance(search, taken)
  local problem, point = search.problem, search.point
  local next_point = step.take(problem, point, taken, search.damping)
  local held = next_point and not point.H and taken.gain > point.unit and held_back(search, point, next_point)
  return held and step.take(problem, point, step.damped(point, held, search.damping), search.damping) or next_point
end

local function iterate(search)
  local problem, point = search.problem, search.point
  search.held = problem:held(point, search.multipliers)
  local taken, newton = choose_step(search)
  search.multipliers = taken.multipliers
  if taken.gain <= small * point.unit + point.floor then
    newton = newton or step.newton(point, search.held)
    local found = verdict(search, newton, taken)
    if found then return found end
  end
  if search.idle > most_idle or search.damping.border > 1e20 then
    return give_up(search, "stalled", "no step lowers the objective")
  end
  local next_point = advance(search, taken)
  local has_fallen = next_point and (next_point.value < point.value - small * point.unit - point.noise or point.H
    and not problem:is_feasible(point) and next_point.h:norm() < 0.9 * point.h:norm())
  local has_closed_in = next_point and taken == newton and taken.gain < search.gain / 2
  search.iterations, search.idle = search.iterations + 1, (has_fallen or has_closed_in) and 0 or search.idle + 1
  if next_point then
    note_variances(search, (newton or taken).inverse:variances())
    search.point = next_point
    consider_hessian(search, taken)
  end
  search.gain, search.is_rough = taken.gain, search.is_rough or taken ~= newton or not search.damping.is_trusted
  return nil
end

---@param criterion BlockCriterion
---@param start number[]
---@param within Constraints
---@param settings { max_iterations: integer?, tolerance: number?, frugal: boolean, progress: function? }
---@return Solution
return function(criterion, start, within, settings)
  local problem = Problem.new(criterion, within)
  local z = problem:clamp(columns.new(problem.shape:by_place(start, 0)))
  local search = { problem = problem, point = problem:point_at(z), least = columns.sequence(#z, 0, 0) + math.huge,
    damping = { blocks = {}, border = 0, scales = {} }, iterations = 0, gain = math.huge, fading = 0,
    idle = 0, waits = {}, is_frugal = settings.frugal,
    tolerance = settings.frugal and negligible_in_many_rows or negligible }
  if settings.tolerance then search.tolerance = math.min(settings.tolerance ^ 2, small) end
  if not search.point.is_finite then return finish(search, "undefined", "the objective is undefined at the start") end
  if settings.frugal then
    local aligned, is_trusted = align(problem, search.point)
    search.point, search.damping.is_trusted = aligned or search.point, is_trusted
  end
  while true do
    if settings.progress then settings.progress(search.iterations, search.point.x:list(), search.point.value) end
    local found = iterate(search)
    local is_last = search.iterations >= (settings.max_iterations or most_iterations)
    local is_in_doubt = found and (found.places or found.status == "converged" and search.is_rough)
    if found and (is_last or not (is_in_doubt and restart(search, found.places))) then return found end
    if is_last then return give_up(search, "limit", "the steps were not yet negligible") end
    if found then
      search.iterations = search.iterations + 1
    elseif search.iterations % between_restarts == 0 then
      restart(search, unsettled_now(search))
    end
  end
end
