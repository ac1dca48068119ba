--- Solves q(y) = e in every row at once, by Newton's method. One pass of a compiled plan moves all the rows.
--- Each row has its own step length t, which is halved until the step brings it nearer. It ends as SOLVED or FAILED.
local columns = require "mayer.native.column"
local generic = require "mayer.numeric.traced_matrix"
local lists = require "mayer.base.lists"
local operations = require "mayer.native.operations"
local plans = require "mayer.native.plan"

local abs, equal, ifelse, less, less_equal =
  operations.abs, operations.equal, operations.ifelse, operations.less, operations.less_equal

local row_newton = {}

local SOLVED, FAILED = 0, -1
local most_passes, shortest = 600, 2 ^ -200

local function is_finite(value) return less(abs(value), math.huge) end

local function leaves_for(g, count)
  local leaves = { length = g:leaf("column", "\0length"), units = g:leaves("unit", count), targets = {},
    tolerances = {} }
  for j = 1, count do
    leaves.targets[j], leaves.tolerances[j] = g:leaf("column", "\0target " .. j), g:leaf("column", "\0room " .. j)
  end
  return leaves
end

local function newton_step(slopes, residuals)
  local sides = {}
  for j, residual in ipairs(residuals) do sides[j] = { residual } end
  return generic.new(slopes):solve(generic.new(sides)):list()
end

-- A step is judged by the next one under the same Jacobian, so that the equations' units do not matter.
local function comes_nearer(y, step, next_step, length)
  local before, after = 0, 0
  for j = 1, #y do
    local size = abs(y[j]) + abs(step[j])
    size = ifelse(equal(size, 0), 1, size)
    before, after = before + (step[j] / size) ^ 2, after + (next_step[j] / size) ^ 2
  end
  return less(after, (1 - length / 4) * before), is_finite(after)
end

-- A root near 0 has no relative precision. There a step is judged against the column's unit, and the residual must
-- be
-- small too: that is "faint" where rounding stops the search, and "vanishing" at a multiple root.
local function closeness(y, residuals, step, leaves)
  local exact, tight, faint, vanishing = 1, 1, 1, 1
  for j = 1, #y do
    local size, within = abs(step[j]), less_equal(abs(residuals[j]), leaves.tolerances[j])
    exact, tight = exact * equal(residuals[j], 0), tight * less_equal(size, 1e-10 * abs(y[j]))
    faint = faint * within * less_equal(size, 1e-7 * (abs(y[j]) + leaves.units[j]))
    vanishing = vanishing * within * less_equal(size, 1e-16 * leaves.units[j])
  end
  return exact, tight, faint, vanishing
end

local function compile(g, q, y, unknowns)
  local leaves, residuals, slopes, tolerances, sound = leaves_for(g, #y), {}, {}, {}, 1
  for i = 1, #q do
    residuals[i], slopes[i], tolerances[i] = q[i] - leaves.targets[i], g:gradient(q[i], y), abs(leaves.targets[i])
    for j, slope in ipairs(slopes[i]) do
      tolerances[i], sound = tolerances[i] + abs(slope) * leaves.units[j], sound * is_finite(slope)
    end
    tolerances[i] = 1e-7 * tolerances[i]
  end
  local t, step, trial = leaves.length, newton_step(slopes, residuals), {}
  for j = 1, #y do trial[j], sound = y[j] - t * step[j], sound * is_finite(step[j]) end
  local nearer, defined = comes_nearer(y, step, newton_step(slopes, g:substitute(residuals, y, trial)), t)
  local exact, tight, faint, vanishing = closeness(y, residuals, step, leaves)
  local solved = less(0, exact + sound * (tight + vanishing + faint * defined * (1 - nearer) * equal(t, 1)))
  local shorter = ifelse(sound * less(shortest, t), t / 2, FAILED)
  local active, moved = less(0, t), {}
  for j = 1, #y do moved[j] = ifelse(active * nearer, trial[j], y[j]) end
  moved[#y + 1] = ifelse(active, ifelse(solved, SOLVED, ifelse(nearer, operations.min(4 * t, 1), shorter)), t)
  return { leaves = leaves, pass = g:rows_plan(moved, unknowns), tolerances = g:rows_plan(tolerances, unknowns) }
end

--- A function that puts the values of the flagged rows, in order, in place of those of a whole column.
---@param flags userdata 1 or 0 in each row
---@return fun(part: userdata, whole: userdata): userdata
function row_newton.scatter(flags)
  local places = ifelse(flags, flags:order(true):order(), 0 / 0)
  return function(part, whole) return ifelse(flags, part:take(places), whole) end
end

--- A copy of the bindings; with `rows`, each column has those alone.
---@param bindings table
---@param rows userdata?
---@return table
function row_newton.copy(bindings, rows)
  local copy = {}
  for leaf, value in pairs(bindings) do copy[leaf] = rows and columns.is(value) and value:take(rows) or value end
  return copy
end

-- Runs `work` on the flagged rows alone, and puts what it did to the state back.
local function on_flagged(task, bindings, flags, work)
  local rows = flags:which()
  local part, scatter = row_newton.copy(bindings, rows), row_newton.scatter(flags)
  work(part, #rows)
  for _, leaf in ipairs(task.state) do bindings[leaf] = scatter(part[leaf], bindings[leaf]) end
end

local function iterate(task, bindings, rows, passes)
  for pass = 1, passes do
    local moved = plans.rows(task.compiled.pass, bindings, rows, task.x)
    for k, leaf in ipairs(task.state) do bindings[leaf] = moved[k] end
    local active = less(0, moved[#moved])
    local left = active:sum()
    if left == 0 then return end
    if rows > 256 and left < rows / 16 then
      return on_flagged(task, bindings, active, function(part, count) iterate(task, part, count, passes - pass) end)
    end
  end
end

local function search_from(task, bindings, rows, start)
  local leaves = task.compiled.leaves
  for j, leaf in ipairs(task.y) do
    if start then bindings[leaf] = columns.sequence(rows, start[j], 0) end
    local unit = abs(bindings[leaf]):mean()
    bindings[leaves.units[j]] = unit > 0 and unit < math.huge and unit or 1
  end
  for j, tolerance in ipairs(plans.rows(task.compiled.tolerances, bindings, rows, task.x)) do
    bindings[leaves.tolerances[j]] = tolerance
  end
  bindings[leaves.length] = columns.sequence(rows, 1, 0)
  iterate(task, bindings, rows, most_passes)
end

---@class RowRoots
---@field graph Graph
---@field q any[] traced
---@field y userdata[] the column leaves to find, whose bindings are the start
---@field unknowns userdata[]
---@field x number[]
---@field guesses number[][] further starts, for the rows that fail

--- The roots, with NaN in the rows where none was found.
---@param problem RowRoots
---@param bindings table
---@param rows integer
---@param targets userdata[] e
---@return userdata[]
function row_newton.solve(problem, bindings, rows, targets)
  local y, compiled = problem.y, problem.graph:remember(compile, problem.q, problem.y, problem.unknowns)
  local length, roots = compiled.leaves.length, {}
  local task = { compiled = compiled, x = problem.x, y = y, state = lists.copy(y) }
  task.state[#y + 1], bindings = length, row_newton.copy(bindings)
  for j, target in ipairs(targets) do bindings[compiled.leaves.targets[j]] = target end
  search_from(task, bindings, rows)
  for _, guess in ipairs(problem.guesses) do
    local unsolved = 1 - equal(bindings[length], SOLVED)
    if unsolved:sum() == 0 then break end
    on_flagged(task, bindings, unsolved, function(part, count) search_from(task, part, count, guess) end)
  end
  for j, leaf in ipairs(y) do roots[j] = ifelse(equal(bindings[length], SOLVED), bindings[leaf], 0 / 0) end
  return roots
end

return row_newton
