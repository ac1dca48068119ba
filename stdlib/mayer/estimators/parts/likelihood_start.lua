--- Starting values for a model that is stated as distributions. The responses suggest a value for each parameter of
--- a distribution, and least squares then brings the model's expressions near to those.
local constraints = require "mayer.model.constraints"
local copy = require "mayer.base.copy"
local criteria = require "mayer.criteria.criterion"
local errors = require "mayer.base.errors"
local graph = require "mayer.graph"
local operations = require "mayer.native.operations"
local probability = require "mayer.graph.stable_probability"
local routine = require "mayer.graph.routine"
local search = require "mayer.search.run"
local steps = require "mayer.estimation.steps"

local above, equal, ifelse, log = operations.above, operations.equal, operations.ifelse, operations.log

--- What the data say of a response in some of the rows.
---@class Rough
---@field y any traced
---@field rows any traced: 1 in those rows, and 0 in the others
---@field values userdata y in those rows
---@field mean number
---@field sd number

local function spread_of(values) return #values > 1 and values:sd() > 0 and values:sd() or 1 end

-- A standard deviation that heavy tails do not swell.
local function robust_sd(values)
  local range = values:quantile(0.75) - values:quantile(0.25)
  return range > 0 and range / 1.35 or spread_of(values)
end

local function count(r) return r.y + math.min(r.mean, 1) / 4 end
local function share(r, trials) return (r.y + 0.25) / (trials + 0.5) end
local function log_sd(r) return robust_sd(log(r.values)) end
local function located(r) return r.y, robust_sd(r.values) end

-- By family, a value for each parameter. One that is traced varies with the row, as the parameter should.
local suggestions = {
  normal = function(r) return r.y, r.sd end,
  logistic = located, laplace = located, cauchy = located, gumbel = located,
  t = function(r) return 8, located(r) end,
  gev = function(r) return r.y - 0.45 * r.sd, r.sd, 0 end,
  lognormal = function(r) return log(r.y), log_sd(r) end,
  exponential = function(r) return 1 / (r.y + r.mean / 10) end,
  gamma = function(r) return (r.mean / r.sd) ^ 2, (r.mean / r.sd) ^ 2 / (r.y + r.mean / 100) end,
  weibull = function(r) return 1 / spread_of(log(r.values)), r.y end,
  loglogistic = function(r) return 1.8 / log_sd(r), r.y end,
  inverse_gaussian = function(r) return r.y, r.mean ^ 3 / r.sd ^ 2 end,
  beta = function(r)
    local total = math.max(r.mean * (1 - r.mean) / r.sd ^ 2 - 1, 0.1)
    return total * r.y, total * (1 - r.y)
  end,
  uniform = function(r) return r.values:min() - r.sd, r.values:max() + r.sd end,
  chisq = function(r) return r.mean / 2, r.mean / 2 end,
  f = function() return 5, 10, 1 end,
  bernoulli = function(r) return share(r, 1) end,
  binomial = function(r, trials) return nil, share(r, trials) end,
  beta_binomial = function(r, trials) return nil, 4 * share(r, trials), 4 * (1 - share(r, trials)) end,
  poisson = count,
  negbin = function(r) return r.mean ^ 2 / math.max(r.sd ^ 2 - r.mean, r.mean ^ 2 / 20), count(r) end,
}

local by_range = { probability = 0.5, positive = 1, degrees = 8, nonnegative = 1 }

--- Collects the targets: each is a distribution's traced parameter, the value suggested, and the rows that suggest it.
local Targets = {}
Targets.__index = Targets

function Targets:add(expression, value, rough)
  if graph.is(expression) and (graph.is(value) or value and math.abs(value) < math.huge) then
    self[#self + 1] = { expression = expression, value = value, rows = graph.is(value) and rough.rows or 1,
      rough = rough }
  end
end

function Targets:rough(y, rows)
  local found = self.study:evaluate{ y, rows }
  local values = found[1]:take(found[2]:which())
  if #values == 0 then return self:rough(y, 1) end
  return { y = y, rows = rows, values = values, mean = values:mean(), sd = spread_of(values) }
end

local composites = {}

function Targets:suggest(d, r)
  local name, parameters = d.family.name, d.parameters
  if composites[name] then return composites[name](self, r, table.unpack(parameters)) end
  local values = suggestions[name] and { suggestions[name](r, table.unpack(parameters)) }
  for k, parameter in ipairs(d.family.parameters_for(#parameters)) do
    self:add(parameters[k], (values or { [k] = by_range[parameter.range] })[k], r)
  end
end

function composites.truncated(self, r, d) self:suggest(d, r) end

function composites.zero_inflated(self, r, p, d)
  self:add(p, math.max(equal(r.values, 0):mean() / 2, 0.01))
  self:suggest(d, self:rough(r.y, r.rows * (1 - equal(r.y, 0))))
end

-- Ways to part the sorted responses among a mixture's parts: each gives the boundary that stands for a share p.
local splits = {
  function(values, p) return values:quantile(p) end,
  function(values, p) return values:quantile(0.01) * (1 - p) + values:quantile(0.99) * p end,
  function(values, p) return values:quantile(p ^ 2.5) end,
  function(values, p) return values:quantile(1 - (1 - p) ^ 2.5) end,
}

function composites.mixture(self, r, ...)
  local given, low = { ... }, -math.huge
  local parts = (#given + 1) // 2
  self.is_split = true
  for k = 1, parts do
    local high = k < parts and self.split(r.values, k / parts) or math.huge
    local part = self:rough(r.y, r.rows * (1 - above(low, r.y) - above(r.y, high)))
    if k < parts then self:add(given[2 * k - 1], #part.values / #r.values * 0.8 + 0.1 / parts) end
    self:suggest(given[math.min(2 * k, #given)], part)
    low = high
  end
end

-- The latent variable is standard. A cut that is fixed takes the place of its location.
function composites.ordered(self, r, d, ...)
  local cuts, shift = { ... }, 0
  local function cut(k) return operations.norminv(1 - above(r.values, k):mean()) end
  for k = #cuts, 1, -1 do shift = type(cuts[k]) == "number" and cuts[k] - cut(k) or shift end
  for k, expression in ipairs(cuts) do self:add(expression, cut(k) + shift) end
  for k, parameter in ipairs(d.family.parameters_for(#d.parameters)) do
    self:add(d.parameters[k], by_range[parameter.range] or shift)
  end
end

function composites.categorical(self, _, ...)
  for _, logit in ipairs{ ... } do self:add(logit, 0) end
end

local inverse_links = { logistic = function(p) return log(p / (1 - p)) end, normcdf = operations.norminv }

-- The gap between a target and its expression, on the scale of the link where there is one.
local function gap(target)
  local expression, value = probability.split(target.expression, 1), target.value
  local operation, index = graph.inspect(expression)
  if inverse_links[operation] then
    expression, value = index, inverse_links[operation](value)
  elseif target.positive and graph.inspect(probability.log(expression)) ~= "log" then
    expression, value = probability.log(expression), log(value)
  end
  return ifelse(target.rows, value - expression, 0)
end

local function is_positive(study, value)
  return (graph.is(value) and study:evaluate{ value }[1]:min() or value) > 0
end

-- Moves the parameters that are still free, so as to close a gap. Where that fails, they keep their values.
local function close(study, difference, held)
  local leaves, values = {}, {}
  for i, leaf in ipairs(study.unknowns) do
    if held[i] then leaves[#leaves + 1], values[#values + 1] = leaf, study:hold(study.start[i]) end
  end
  difference = study.graph:substitute({ difference }, leaves, values)[1]
  local part, positions = study:subset{ difference }
  if not positions[1] then return end
  part.run = copy(study.run)
  part.run.notes, part.run.lacks_start, part.options = {}, true, {}
  local whole, bounds = constraints.of(study), { lower = {}, upper = {} }
  for side, list in pairs(bounds) do
    if whole[side] then
      for k, i in ipairs(positions) do list[part.layout.names[k]] = whole[side][i] end
    end
    part.options[side] = next(list) and list
  end
  part.whole = nil
  local found = steps.attempt(part, part:least_squares{ difference })
  for k, i in ipairs(positions) do
    if math.abs(found.x[k]) < math.huge then study.start[i], held[i] = found.x[k], true end
  end
end

-- Parameters that stand alone come first, then those that vary with the row, then any others.
local function turn(study, target)
  if #study:subset{ target.expression }.unknowns == 1 and not graph.varies(target.expression) then return 1 end
  return graph.is(target.value) and 2 or 3
end

-- A response that no parameters can explain is an error before any search.
local function is_defined(likelihood)
  local study = likelihood.study
  local _, row = require("mayer.model.bad_rows").first_undefined(study, { likelihood.loglik }, study.start)
  if not row then return true end
  likelihood:check_support()
  local fault, is_hopeless = likelihood:explain(row, study.start)
  if is_hopeless then errors.fail("in row %d, %s", study.sample:row_number(row), fault) end
  return false
end

-- Small parameters, at which a recursion forgets its past. Those that carry the data's units move by powers of 10.
local function quiet_start(criterion)
  local x = {}
  for i = 1, #criterion.study.start do x[i] = 0.1 end
  local function value_at(i, power)
    local moved = copy(x)
    moved[i] = x[i] * 10 ^ power
    return criteria.evaluate(criterion, "value", moved)
  end
  for _ = 1, #x do
    local least, best = value_at(1, 0) / 2, nil
    for i = 1, #x do
      for power = -16, 16 do
        local value = value_at(i, power)
        if value < least then least, best = value, { i, power } end
      end
    end
    if not best then break end
    x[best[1]] = x[best[1]] * 10 ^ best[2]
  end
  return x
end

-- A scale that recurs, as in GARCH, would match a constant by ignoring its past, and so leave its memory undetermined.
-- It is matched to each row's size instead, and together with the mean whose errors it reads.
local function close_dynamic_scale(targets, held)
  local study, gaps, is_dynamic = targets.study, {}, false
  for _, target in ipairs(targets) do
    local r, moved, is_constant = target.rough, copy(target), not graph.is(target.value)
    if r and is_constant and routine.calls(study.graph, { target.expression })[1] then
      moved.value, is_dynamic = target.value * operations.sqrt((1 + ((r.y - r.mean) / r.sd) ^ 2) / 2), true
    end
    moved.positive = is_constant and target.value > 0
    gaps[#gaps + 1] = r and gap(moved) / (is_constant and 1 or r.sd)
  end
  if not is_dynamic then return end
  local criterion = study:least_squares(gaps)
  local found = search.run(criterion, quiet_start(criterion), constraints.of(study), true)
  if found.value == found.value then
    for _, i in ipairs(select(2, study:subset(gaps))) do study.start[i], held[i] = found.x[i], true end
  end
end

-- Moves the study's start, and tells whether a mixture was split on the way.
local function suggest_start(likelihood, split)
  local study, held = likelihood.study, {}
  local targets = setmetatable({ study = study, split = split }, Targets)
  for _, outcome in ipairs(likelihood.outcomes) do
    targets:suggest(outcome.distribution, targets:rough(outcome.response, 1))
  end
  if study.sample.carries and not study.run.ode then close_dynamic_scale(targets, held) end
  for now = 1, 3 do
    for _, target in ipairs(targets) do
      if turn(study, target) == now then
        target.positive = is_positive(study, ifelse(target.rows, target.value, 1))
        close(study, gap(target), held)
      end
    end
  end
  return targets.is_split
end

-- A mixture has many maxima, and also spikes that a search at random would find. So each split gets one search.
local function move_to_best_split(likelihood, criterion)
  local study, best = likelihood.study, nil
  for k, split in ipairs(splits) do
    if k > 1 then suggest_start(likelihood, split) end
    local found = search.run(criterion, copy(study.start), constraints.of(study), true)
    if found.status == "converged" and (not best or found.value < best.value - 1e-9) then best = found end
  end
  if best then table.move(best.x, 1, #best.x, 1, study.start) end
end

--- Replaces the study's start. Where the model is undefined there, the search is left to draw starts at random.
---@param likelihood Likelihood
---@param criterion Criterion
return function(likelihood, criterion)
  local study = likelihood.study
  if suggest_start(likelihood, splits[1]) then move_to_best_split(likelihood, criterion) end
  if not is_defined(likelihood) then return end
  study.run.lacks_start = nil
  study:note(("No start was given, so one was found from the data, with %s as the parameter%s.")
    :format(errors.list(study.layout.names), #study.start > 1 and "s" or ""))
end
