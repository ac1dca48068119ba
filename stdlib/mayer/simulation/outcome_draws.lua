--- New responses for a fit whose model gives their distributions, and the information that those would hold.
local censoring = require "mayer.simulation.censoring"
local columns = require "mayer.native.column"
local copy = require "mayer.base.copy"
local errors = require "mayer.base.errors"
local family = require "mayer.distributions.family"
local graph = require "mayer.graph"
local lists = require "mayer.base.lists"
local random = require "mayer.numeric.random"
local reduced_form = require "mayer.prediction.reduced_form"

local outcome_draws = {}

local function column_of(study, outcome)
  local reads, found = study.graph:inputs{ outcome.observed }, {}
  for _, source in ipairs(study.sample.sources) do
    found[#found + 1] = reads[source.leaf] and source.name and not source.lag and source or nil
  end
  return #found == 1 and found[1] or errors.fail("the response %s must read one column to be drawn", outcome.label)
end

-- An outcome is drawn after those whose responses its distribution reads.
local function in_order(form, steps)
  local study, ordered, pending = form.study, {}, {}
  for _, step in ipairs(steps) do
    if pending[step.source.leaf] then
      errors.fail("'%s' has two distributions, so it cannot be drawn", step.source.name)
    end
    pending[step.source.leaf] = true
  end
  local function is_ready(step)
    for leaf in pairs(study.graph:inputs(form:in_row(step.parameters))) do
      if pending[leaf] then return false end
    end
    return pending[step.source.leaf]
  end
  while #ordered < #steps do
    local before = #ordered
    for _, step in ipairs(steps) do
      if is_ready(step) then ordered[#ordered + 1], pending[step.source.leaf] = step, nil end
    end
    if #ordered == before then errors.fail("the responses cannot be drawn, since their distributions read them") end
  end
  return ordered
end

local function steps_of(state)
  local steps = {}
  for k, outcome in ipairs(state.equations.outcomes) do
    local source = column_of(state.study, outcome)
    steps[k] = { outcome = outcome, place = k, source = source, parameters = family.values(outcome.distribution),
      censors = censoring.read(state.study, outcome, source.leaf) }
  end
  return steps
end

-- The form's columns are the responses, then the flags of censoring. It finds lags and gaps by what its errors read.
local function form_of(state, steps, x)
  local sides, reads, names, needed = {}, {}, {}, {}
  local function add(name, side)
    if not names[name] then sides[#names + 1], names[#names + 1], names[name] = side, name, true end
  end
  for _, step in ipairs(steps) do
    add(step.source.name, step.outcome.levels and step.source.leaf or step.outcome.observed)
  end
  for _, step in ipairs(steps) do
    lists.extend(needed, step.parameters)
    for _, censor in ipairs(step.censors) do
      if censor.flag then add(censor.flag.name, censor.flag.leaf) else needed[#needed + 1] = censor.limit end
    end
  end
  for j, side in ipairs(sides) do reads[j] = side end
  for _, value in ipairs(needed) do reads[1] = graph.is(value) and reads[1] + value or reads[1] end
  local form = reduced_form.new(state.study, { errors = reads }, x, names)
  form.q = sides
  return form, needed
end

-- The values of the response's column that go with draws on the distribution's scale.
local function to_column(form, step, bindings, drawn)
  local outcome = step.outcome
  if outcome.codes then return columns.new(outcome.codes):take(drawn + (1 - outcome.first)) end
  if outcome.observed == step.source.leaf then return drawn end
  local sides = form:evaluate(form.q, bindings)
  sides[step.place] = drawn
  return form:solve(bindings, sides)[step.place]
end

local function draw_all(form, steps, bindings, seed, own)
  bindings = copy(bindings)
  for _, step in ipairs(steps) do
    local generator, leaf = random(seed, step.place), step.source.leaf
    local d = family.with_values(step.outcome.distribution, form:evaluate(step.parameters, bindings))
    bindings[leaf] = to_column(form, step, bindings, d:draw(generator, form.rows))
    if step.censors[1] then censoring.apply(step.censors, form, bindings, leaf, random(seed, -step.place), own) end
  end
  local y = {}
  for j, leaf in ipairs(form.y) do y[j] = bindings[leaf] end
  return y
end

local function prepare(state, x, options)
  local steps, dynamic, own = steps_of(state), options.dynamic ~= false, options.data == nil
  local form, needed = form_of(state, steps, x)
  if own then form:on_own_rows() else form:on_data(require("mayer.data.frame").from(options.data), dynamic, needed) end
  steps = in_order(form, steps)
  return dynamic and require("mayer.simulation.sweeps").of_outcomes(form, steps) or function(generator)
    local seed = generator:integer(1 << 53)
    return form:run_forward(function(bindings) return draw_all(form, steps, bindings, seed, own) end, dynamic)
  end, form
end

--- As `draws.prepare`, at the parameters x.
---@param state FitState
---@param x number[]
---@param options SimulateOptions
---@return fun(generator: mayer.Generator): userdata[], table
---@return ReducedForm
function outcome_draws.prepare(state, x, options)
  if state.criterion.random then return require("mayer.simulation.effect_draws")(state, x, options, prepare) end
  return prepare(state, x, options)
end

--- Refuses errors that are added to the mean, unless every response can take any value and is seen in full.
---@param outcomes Outcome[]
function outcome_draws.check_additive(outcomes)
  for _, outcome in ipairs(outcomes) do
    local d = outcome.distribution
    local low, high = d:support()
    if outcome.left or outcome.right or d.family.atom or d:is_discrete() or low ~= -math.huge or high ~= math.huge then
      errors.fail("errors cannot be added to the mean of %s, which is %s; draw from the model's distribution instead",
        outcome.label, (outcome.left or outcome.right) and "censored" or d.family.name)
    end
  end
end

local rows_to_draw, most_draws = 100000, 2000

--- The fit's criterion, with the curvature that it has on average over responses that are drawn at x.
---@param state FitState
---@param x number[]
---@return Criterion
function outcome_draws.expected_criterion(state, x)
  local draw, form = outcome_draws.prepare(state, x, {})
  local count, generator, curvature, point = math.min(rows_to_draw // form.rows + 1, most_draws), random(0), 0, nil
  for _ = 1, count do
    local _ <close> = state.study.sample:borrow(select(2, draw(generator)))
    point = state.criterion:expand(x, state.vcov_type)
    curvature = curvature + point.curvature / count
  end
  point.curvature = curvature
  return setmetatable({ expand = function() return point end, factor = function() return nil end },
    { __index = state.criterion })
end

return outcome_draws
