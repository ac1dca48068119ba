--- A criterion as the search for starting values sees it: on few rows, with cheap descents from many points at once.
local columns = require "mayer.native.column"
local copy = require "mayer.base.copy"
local constraints = require "mayer.model.constraints"
local find_categories = require "mayer.starts.categories"
local lists = require "mayer.base.lists"
local new_sampler = require "mayer.starts.sampler"
local new_random = require "mayer.numeric.random"
local plans = require "mayer.native.plan"
local projection = require "mayer.native.projection"
local search = require "mayer.search.run"
local solver = require "mayer.native.solver"
local tree = require "mayer.starts.tree"

---@alias Candidate { x: number[], value: number, twins: number[][]? }

---@class SubsampledObjective
---@field criterion Criterion
---@field full_problem table the problem on all rows
---@field problem table the problem on those that are searched
---@field constraints Constraints
---@field residuals any[] traced values that a good fit brings near zero
---@field roots any[] those, and then what the criterion adds up
---@field tree Tree of the roots
---@field groups integer[][]
---@field angles Branch[]
---@field categories Category[]
---@field held number[]? the values of the parameters that are neither searched nor solved for
---@field rounding number
---@field linear integer[] 1 for each parameter that is solved for
---@field searched integer[] the positions of the others
---@field squares boolean whether the value is a sum of squares that variable projection can descend
---@field spent integer steps so far
local Objective = {}
Objective.__index = Objective

local searched_rows = 400

local function is_within(problem, x)
  for i, value in ipairs(x) do
    if constraints.excludes(problem, i, value) then return false end
  end
  return true
end

local function descend_by_solver(given, points, steps)
  local problem, reached, values = copy(given), {}, {}
  for k, x in ipairs(points) do
    problem.start, problem.max_iterations = x, steps
    local found = steps > 0 and solver.minimize(problem)
    if found then
      reached[k], values[k] = found.x, found.status ~= "infeasible" and found.status ~= "undefined" and found.value
    else
      reached[k], values[k] = x, is_within(problem, x) and solver.evaluate(problem, "value")
    end
  end
  return reached, values
end

--- Where some steps lead from each point, lowest first, without the points at which the criterion is undefined.
---@param points number[][]
---@param steps integer
---@param problem table? in place of the objective's own
---@return Candidate[]
function Objective:descend(points, steps, problem)
  local reached, values
  if self.squares then
    reached, values = projection.descend(problem or self.problem, self.linear, points, steps)
  else
    reached, values = descend_by_solver(problem or self.problem, points, steps)
  end
  self.spent = self.spent + #points * (1 + math.min(steps, 30))
  local candidates = {}
  for k, value in ipairs(values) do
    if value and value - value == 0 then candidates[#candidates + 1] = { x = reached[k], value = value, rank = k } end
  end
  table.sort(candidates, function(a, b) return a.value < b.value or a.value == b.value and a.rank < b.rank end)
  return candidates
end

--- A full search on all rows. Where x is far from zero, a wave's amplitudes swing round at the least change in its
--- frequency. Variable projection follows that valley, in which the optimiser's straight steps stall.
---@param x number[]
---@return Solution
function Objective:minimize(x)
  local found = search.run(self.criterion, x, self.constraints, true)
  if not (self.squares and self.angles[1]) then return found end
  for _ = 1, 4 do
    local lower = self:descend({ found.x }, 30, self.full_problem)[1]
    if not lower or found.status ~= "stalled" and self:lr_distance(found.value, lower.value) < 0.01 then break end
    found = search.run(self.criterion, lower.x, self.constraints)
  end
  return found
end

--- Whether two values are equal, to this relative tolerance or to the rounding error of a perfect fit.
---@param a number
---@param b number
---@param tolerance number
---@return boolean
function Objective:ties(a, b, tolerance) return math.abs(a - b) <= tolerance * math.abs(a) + self.rounding end

--- Whether two values are those of one curve. An angle far from zero has lost digits, so a wave's agree less closely.
---@param a number
---@param b number
---@param tolerance number
---@return boolean
function Objective:is_level(a, b, tolerance)
  return self:ties(a, b, tolerance) or self.angles[1] ~= nil and math.abs(self:lr_distance(a, b)) < 0.01
end

--- How far a value is above the lowest, roughly as twice a log likelihood ratio. Moments have no scale before their
--- weight is known, so they count as ten rows.
---@param value number
---@param lowest number
---@return number
function Objective:lr_distance(value, lowest)
  local criterion = self.criterion
  if self:ties(value, lowest, 1e-9) then return 0 end
  if criterion.likelihood then return 2 * criterion.study:count() * (value - lowest) end
  return (criterion.is_moments and 10 or criterion.study:count()) * (value - lowest) / math.abs(lowest)
end

--- A traced value in the rows that are searched.
---@param traced any
---@param x number[]
---@return userdata
function Objective:rows_of(traced, x)
  local study, problem = self.criterion.study, self.problem
  return plans.rows(study.sample:rows_plan({ traced }, study.unknowns), problem.bindings, problem.rows, x)[1]
end

--- The problem on these rows of the sample.
---@param rows integer[]
---@return table
function Objective:problem_on(rows)
  local problem = copy(self.full_problem)
  problem.bindings = self.criterion.study.sample:bindings_at(columns.new(rows))
  problem.rows, problem.n = #rows, #rows
  return problem
end

-- A number at random from each of `count` equal runs of 1 to `total`. Evenly spaced ones would make a fast wave look
-- slow.
local function scattered(count, total)
  local places, spacing, random = {}, total / count, new_random(count)
  for k = 1, count do places[k] = math.floor((k - 1 + 0.999 * random:uniform()) * spacing) + 1 end
  return places
end

local function some_of(rows, count)
  return (#rows > count and rows:take(columns.new(scattered(count, #rows))) or rows):list()
end

--- The numbers of `count` rows that are scattered over the sample.
---@param count integer
---@return integer[]
function Objective:scattered(count) return scattered(count, self.criterion.study.sample.rows) end

--- The problem on `count` scattered rows and on some of each category's, or on all if there are few more.
---@param count integer
---@return table
function Objective:thinned(count)
  if not self.full_problem.plans or self.criterion.study.sample.rows < 2 * count then return self.full_problem end
  local sample = self.criterion.study.sample
  if sample:is_tied() then
    local problem = copy(self.full_problem)
    problem.bindings, problem.rows = sample:thinned(count)
    problem.n = problem.rows
    return problem
  end
  local rows = self:scattered(count)
  for _, category in ipairs(self.categories) do lists.extend(rows, some_of(category.rows, 10 * #category.positions)) end
  return self:problem_on(rows)
end

--- The objective on a category's rows, as a function of its own parameters. The others are held at x.
---@param category Category
---@param x number[]
---@return SubsampledObjective
function Objective:within(category, x)
  local part, whole = copy(self), self.full_problem
  part.full_problem, part.held, part.linear, part.searched = copy(whole), x, {}, {}
  local lower, upper = lists.copy(x), lists.copy(x)
  for i = 1, #x do part.linear[i] = 0 end
  for _, i in ipairs(category.positions) do
    lower[i], upper[i] = whole.lower and whole.lower[i] or -math.huge, whole.upper and whole.upper[i] or math.huge
    part.linear[i] = self.linear[i]
    if self.linear[i] == 0 then table.insert(part.searched, i) end
  end
  part.full_problem.lower, part.full_problem.upper = lower, upper
  part:use(part:problem_on(some_of(category.rows, searched_rows)))
  part.groups, part.angles = tree.groups(part.tree, part.searched), tree.angles(part.tree, part.searched)
  return part
end

-- The columns of numbers. A differential equation's rates go with the time since its origin.
local function sizing_columns(study, bindings)
  local list, ode = {}, study.run.ode
  for _, source in ipairs(study.sample.sources) do
    local column = bindings[source.leaf]
    if not (source.row_numbers or column:is_text()) then
      list[#list + 1] = ode and source.name == study.sample.panel.time and column - ode.origin or column
    end
  end
  return list
end

--- Moves the search to another problem of the same criterion.
---@param problem table
function Objective:use(problem)
  local study = self.criterion.study
  local rows = problem.plans and problem or study.sample
  self.problem, self.tree = problem, tree.new(study, self.roots, rows)
  self.sampler = new_sampler(self.tree, #self.residuals, self.full_problem, sizing_columns(study, rows.bindings))
end

-- The model's errors, unless they hold parameters that are not this study's.
local function residuals_of(criterion)
  local study = criterion.study
  local equations, own = study.run.equations, {}
  if criterion.residuals or not equations then return criterion.residuals or criterion.values or {} end
  for _, leaf in ipairs(study.unknowns) do own[leaf] = true end
  for leaf in pairs(study.graph:inputs(equations.errors)) do
    if not (own[leaf] or study.sample.bindings[leaf]) then return criterion.values or {} end
  end
  return equations.errors
end

-- The value below which residuals are the rounding error of the responses.
local function rounding_of(criterion, x)
  local study, size = criterion.study, 0
  local equations = criterion.residuals and study.run.equations
  if equations and #equations.errors == 1 and not study.images then
    for _, response in ipairs(equations.responses or {}) do
      local square = response and study:mean(study:times_weight(response * response), x)
      size = size + (square and square < math.huge and square or 0)
    end
  end
  return 1e-28 * size
end

--- The subsampled objective of a criterion under constraints.
---@param criterion Criterion
---@param start number[]
---@param within Constraints
---@return SubsampledObjective
return function(criterion, start, within)
  local whole = search.problem(criterion, start, within)
  whole.progress, whole.frugal, whole.find_root, whole.max_iterations = nil, false, nil, nil
  local self = setmetatable({ criterion = criterion, constraints = within, full_problem = whole, spent = 0,
    categories = {} }, Objective)
  local terms = criterion.residuals or criterion.values or { criterion.objective }
  self.residuals, self.rounding = residuals_of(criterion), rounding_of(criterion, start)
  self.roots = lists.copy(self.residuals)
  if self.residuals ~= terms then lists.extend(self.roots, terms) end
  self.squares = not within.restriction and whole.plans ~= nil and (whole.plans.squares or whole.plans.jacobian ~= nil)
  local count = math.max(searched_rows, 20 * #start)
  self:use(self:thinned(count))
  self.linear, self.searched = tree.linear(self.tree, #start), {}
  for i, linear in ipairs(self.linear) do
    if linear == 0 or not self.squares then self.linear[i], self.searched[#self.searched + 1] = 0, i end
  end
  if whole.plans and not criterion.study.sample:is_tied() then
    self.categories = find_categories(criterion.study, self.tree, self.linear)
  end
  if self.categories[1] and self.problem ~= whole then self:use(self:thinned(count)) end
  self.groups, self.angles = tree.groups(self.tree, self.searched), tree.angles(self.tree, self.searched)
  return self
end
