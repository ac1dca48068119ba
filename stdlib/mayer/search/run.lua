--- Runs the engine's optimisers on a criterion.
local copy = require "mayer.base.copy"
local constraints = require "mayer.model.constraints"
local lists = require "mayer.base.lists"
local plans = require "mayer.native.plan"
local solver = require "mayer.native.solver"

local search = {}

--- A search's result. Once it has a curvature, it is also the Point at x.
---@class Solution: Point
---@field criterion Criterion
---@field constraints Constraints
---@field status "converged"|"flat"|"diverged"|"stalled"|"limit"|"range"|"undefined"|"infeasible"
---@field reason string
---@field message string? in place of the message that the status would give
---@field iterations integer
---@field rounding number the error in `value`, as far as the search has learnt it
---@field is_noisy boolean whether that is far more than a sum of well-rounded terms has
---@field multipliers number[]? for the restrictions, and then for `binding`
---@field binding Inequality[]? those of the constraints' inequalities that hold as equalities
---@field at_lower integer[]?
---@field at_upper integer[]?
---@field at_fault integer[]?

--- From this many rows on, a first search begins on a subsample, and none spends a pass on a digit that is noise.
search.many_rows = 50000

local ordinary_row_cost, dearest_row = 300, 12
local alike_ratio, luckiest_ratio = 1.5, 10

--- The coroutines that hand their problems to whoever resumes them, so that many can be solved at once.
search.batched = setmetatable({}, { __mode = "k" })

local function solve(problem)
  local batched = search.batched[coroutine.running()] and coroutine.isyieldable()
  return batched and coroutine.yield(search, problem) or solver.minimize(problem)
end

local function restriction_plans(g, values, unknowns)
  local vector_function = require "mayer.graph.vector_function"
  local blocks = vector_function.blocks(values)
  return { jacobian = g:remember(vector_function.jacobian, blocks, unknowns),
    hessian = vector_function.hessian(g, blocks, unknowns) }
end

local function reporter(study)
  local trace, layout = study.options.trace, study.layout
  return function(iteration, x, value)
    if type(trace) == "function" then
      return trace(iteration, require("mayer.graph.parameters").by_name(layout, x), value)
    end
    local parts = {}
    for i = 1, math.min(#x, 8) do parts[i] = ("%s = %.6g"):format(layout.names[i], x[i]) end
    _G.print(("%4d  %-18.12g %s%s"):format(iteration, value, table.concat(parts, "  "), #x > 8 and "  ..." or ""))
  end
end

local function clamp(x, within)
  if not (within.lower or within.upper) then return x end
  local inside = {}
  for i = 1, #x do
    inside[i] = within.lower and math.max(x[i], within.lower[i]) or x[i]
    if within.upper then inside[i] = math.min(inside[i], within.upper[i]) end
  end
  return inside
end

--- Whether a search ended at a minimum, be it a strict one or not.
---@param found Solution
---@return boolean
function search.is_minimum(found) return found.status == "converged" or found.status == "flat" end

-- How many ordinary rows one row counts for, as where it takes a loop.
local function weight_of_row(problem)
  local plan = problem.plans and (problem.plans.curvature or problem.plans.hessian)
  return plan and math.min(math.max(plans.row_cost(plan) // ordinary_row_cost, 1), dearest_row) or 1
end

--- Whether a study's searches stop once the rest of the step is far below a standard error.
---@param study Study
---@param problem table? whose rows may be dear enough to count for more
---@return boolean
function search.is_frugal(study, problem)
  local n = study:count()
  if n < search.many_rows and n * dearest_row >= search.many_rows and problem then n = n * weight_of_row(problem) end
  return n >= search.many_rows and not study.options.tolerance
end

--- The optimiser's problem for a criterion, from a start and within constraints.
---@param criterion Criterion
---@param start number[]
---@param within Constraints
---@return table
function search.problem(criterion, start, within)
  local study, problem = criterion.study, criterion:problem(clamp(start, within))
  local options = study.options
  problem.lower, problem.upper, problem.find_root = within.lower, within.upper, criterion.find_root
  problem.max_iterations, problem.tolerance = options.max_iterations, options.tolerance
  problem.progress = options.trace and reporter(study) or nil
  problem.frugal, problem.likelihood = search.is_frugal(study, problem), criterion.likelihood
  if within.restriction then
    local made = study.graph:remember(restriction_plans, within.restriction.values, study.unknowns)
    problem.restrictions = { jacobian = made.jacobian, hessian = made.hessian, bindings = study.sample.bindings }
  end
  return problem
end

--- The same problem on about `count` of its rows.
---@param problem table
---@param sample Sample
---@param count integer
---@return table
function search.thinned(problem, sample, count)
  local thin = copy(problem)
  thin.bindings, thin.rows = sample:thinned(count)
  thin.n, thin.progress = thin.rows, nil
  return thin
end

-- Rows that the subsample lacks may favour the start. Where a row's loss has a floor, as it has with an expected
-- curvature or a likelihood, they gain no more than they lose at the minimum; so a pass is saved if the start is far
-- worse.
local function beats_start(found, problem, rough, thin)
  local handicap = (problem.plans.curvature or problem.root or problem.likelihood)
    and solver.evaluate(thin, "value") - rough.value or 0
  if handicap > 10 * math.abs(found.value - rough.value) + 0.05 * math.abs(found.value) then return true end
  return not (solver.evaluate(problem, "value") < found.value) -- luacheck: ignore 581
end

-- A search in large-n mode spends no pass on the rounding error, so the subsample must vouch for it.
local function is_noisy(thin, rough)
  local at_end = copy(thin)
  at_end.start = rough.x
  return solver.rounding(at_end) > 1e-8 * math.abs(rough.value)
end

-- The subsample's Hessian is as good as that of all the rows for a first step, and a gradient costs far less.
local function first_step(problem, rough)
  local is_free = not (problem.lower or problem.upper or problem.restrictions)
  local inverse = is_free and problem.plans.gradient and not problem.root
    and rough.curvature and rough.curvature:spd_inverse()
  if not inverse then return rough.x end
  local there = copy(problem)
  there.start = rough.x
  local gradient = select(2, solver.evaluate(there, "gradient"))
  local step, x = inverse * gradient, {}
  for i, value in ipairs(rough.x) do x[i] = value - step:get(i) end
  local is_short = (gradient:t() * step):get(1, 1) < 0.01 * math.abs(rough.value) -- or else the subsample misleads
  return is_short and x or rough.x
end

-- The greatest ratio, either way round, between the diagonal entries of two curvatures.
local function disparity(first, second, size)
  local greatest = 1
  for i = 1, size do
    local a, b = math.abs(first:get(i, i)), math.abs(second:get(i, i))
    if a ~= b then greatest = math.max(greatest, a / b, b / a) end
  end
  return greatest
end

-- Where a signal is too weak to show in the subsample, that fits its own noise, and leads to some local minimum nearby.
-- The two minima then differ in curvature. A moderate difference may also be the luck of the draw, as with a skewed
-- column, and then it goes when both are taken on the same rows.
local function is_same_minimum(found, rough, thin)
  local size = #found.x
  local ratio = found.curvature and rough.curvature and disparity(found.curvature, rough.curvature, size) or 1
  if ratio <= alike_ratio or ratio > luckiest_ratio then return ratio <= alike_ratio end
  local there = copy(thin)
  there.start = found.x
  local curvature = select(3, solver.evaluate(there, "curvature")) or select(3, solver.evaluate(there, "hessian"))
  return disparity(curvature, rough.curvature, size) <= alike_ratio
end

local function solve_from_subsample(problem, sample)
  local count = math.max(sample.rows // 64, 200 * #problem.start, 4000 // weight_of_row(problem))
  if not problem.plans or count > sample.rows // 4 then return nil end
  local thin = search.thinned(problem, sample, count)
  local rough = solve(thin)
  if is_noisy(thin, rough) then problem.frugal = false end
  if rough.status ~= "converged" then return nil end
  local start = problem.start
  problem.start = first_step(problem, rough)
  local found = solve(problem)
  problem.start, found.iterations = start, found.iterations + rough.iterations
  if found.status ~= "converged" then return nil end
  if is_same_minimum(found, rough, thin) then return beats_start(found, problem, rough, thin) and found or nil end
  local direct = solve(problem)
  return direct.value <= found.value + 1e-9 * math.abs(found.value) and direct or found
end

local function run_smooth(criterion, start, within, far)
  local problem = search.problem(criterion, start, within)
  return far and problem.frugal and solve_from_subsample(problem, criterion.study.sample) or solve(problem)
end

local function run_without_inequalities(criterion, start, within, far)
  if criterion.search then
    local study = criterion.study
    return criterion:search(start, within, { max_iterations = study.options.max_iterations,
      tolerance = study.options.tolerance, progress = study.options.trace and reporter(study),
      frugal = search.is_frugal(study) })
  end
  if criterion.smoothed then
    return require("mayer.search.smoothing")(criterion, start, within, run_without_inequalities)
  end
  if not criterion.scales then return run_smooth(criterion, start, within, far) end
  return require("mayer.search.even")(criterion, start, within,
    function(from, open) return run_smooth(criterion, from, open, far) end)
end

-- A removable singularity spoils a minimum that restrictions put on it, and the derivatives of a free one beside it.
local function is_at_singularity(found)
  local within = found.constraints
  local is_free = not (within.restriction or within.lower or within.upper)
  return search.is_minimum(found) and require("mayer.search.irregular").singularity(found, is_free and 1e-4 or 1e-9)
end

--- Minimises a criterion. It raises no error where the search fails.
---@param criterion Criterion
---@param start number[]
---@param within Constraints
---@param far boolean? whether the start may be far from the minimum
---@return Solution
function search.run(criterion, start, within, far)
  local found
  if within.inequalities then
    found = require("mayer.search.active_set")(criterion.study, clamp(start, within), within,
      function(from, working) return run_without_inequalities(criterion, from, working, far) end)
  else
    found = run_without_inequalities(criterion, start, within, far)
  end
  found.criterion, found.constraints = criterion, within
  if (found.is_noisy or within.restriction or within.inequalities) and is_at_singularity(found) then
    found.status, found.reason = "stalled", "the model is 0 / 0 there"
  end
  return found
end

-- Whether the restrictions give the parameter at `held` a value of its own; nil where they tie it to others, or bound
-- it.
local function is_set_alone(study, held, within)
  local leaf, is_set = study.unknowns[held], false
  for _, inequality in ipairs(within.inequalities or {}) do
    if study.graph:inputs{ inequality.value }[leaf] then return nil end
  end
  if not within.restriction then return false end
  for _, value in ipairs(within.restriction.values) do
    if study.graph:inputs{ value }[leaf] then
      if #study:subset{ value }.unknowns > 1 then return nil end
      is_set = true
    end
  end
  return is_set
end

local function without(positions, unwanted)
  local rest = lists.without(positions or {}, unwanted)
  return rest[1] and rest
end

--- A further search from a fit's estimate, through the criterion's surrogate if it has one. That holds its nuisance
--- parameter where it is, or where the bounds or restrictions put it.
---@param criterion Criterion
---@param start number[]
---@param within Constraints
---@return Solution
function search.again(criterion, start, within)
  local surrogate, study = criterion.surrogate, criterion.study
  local held = surrogate and study.layout.positions[surrogate.held]
  local is_set = held and is_set_alone(study, held, within)
  if not surrogate or held and is_set == nil then return search.run(criterion, start, within) end
  local value = held and clamp(start, within)[held]
  local found = search.run(surrogate.criterion, start, is_set and within or constraints.holding(within, #start, held,
    value))
  found.criterion, found.constraints, found.curvature = criterion, within, nil
  for _, side in ipairs{ "lower", "upper" } do
    local is_on_bound = held and within[side] and within[side][held] == found.x[held]
    if not is_on_bound then found["at_" .. side] = without(found["at_" .. side], held) end
  end
  return found
end

return search
