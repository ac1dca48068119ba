--- Maximum likelihood with random effects: the search, and the choice of how many nodes integrate the effects out.
local constraints = require "mayer.model.constraints"
local copy = require "mayer.base.copy"
local errors = require "mayer.base.errors"
local is_minimum = require("mayer.search.run").is_minimum
local jumps = require "mayer.graph.jumps"
local lists = require "mayer.base.lists"
local marginal = require "mayer.panels.marginal"
local steps = require "mayer.estimation.steps"
local random_effects = require "mayer.model.random_effects"

-- The numbers of nodes that are tried in turn, until the next would move no estimate by `slight` of its standard error.
local ladder, slight = { 1, 3, 7, 13, 25, 49, 99 }, 0.004
local few_nodes, most_nodes, most_operations = 50, 100000, 3e9

local LEAVES_OUT_KINK = "A rate or an integrand has a kink, which Laplace's method leaves out of the effects' "
  .. "curvature; more points make up for that."

---@class Mixed
---@field study Study
---@field effects RandomEffects
---@field loglik any one row's, in the z
---@field marginal Marginal
---@field hides_kink boolean whether the effects' curvature may lack the term of a kink in a rate or an integrand
---@field row_cost integer the operations of one row at one node

local function nodes_of(self, points) return points ^ #self.effects.names end

-- A unit's rows share its log likelihood evenly.
local function objective_of(self, points) return -self.marginal:loglik(points) / self.study.graph:total(1) end

local function criterion_of(self, points)
  local criterion = self.study:mean_distance{ objective = objective_of(self, points), likelihood = true }
  criterion.random = { effects = self.effects, marginal = self.marginal, points = points }
  criterion.scales = self.effects.scales
  function criterion.fields(fit)
    fit.points, fit.is_exact, fit.scales = points, self.marginal.is_exact, {}
    for k, i in ipairs(self.effects.scales) do fit.scales[k] = self.study.layout.names[i] end
  end
  function criterion.explain(row, x) return require("mayer.estimators.parts.mixed_failure").undefined(self, row, x) end
  return criterion
end

-- Whether a pass with derivatives of this order is. One with few nodes costs a modest multiple of Laplace's method.
local function is_affordable(self, points, order)
  local nodes = nodes_of(self, points)
  local operations = nodes * self.row_cost * self.study:count()
  if nodes > most_nodes or operations > most_operations then return false end
  return nodes <= few_nodes or operations * (#self.study.start + 1) ^ order <= 10 * most_operations
end

-- What more nodes would change: the length of Newton's step to their maximum, in standard errors, and the log
-- likelihood.
local function change_under(self, found, points)
  local study, objective, free = self.study, self.study:times_weight(objective_of(self, points)), {}
  local sums = study:cross(lists.join(study:gradient(objective), { objective }), { 1 }, found.x)
  local curvature = found.curvature or found.criterion:expand(found.x, { name = "model" }).curvature
  for i = 1, #found.x do
    if curvature:get(i, i) > 0 and found.x[i] ~= 0 then free[#free + 1] = i end
  end
  local n, change = study:count(), sums:take(free) - found.gradient:take(free)
  local distance = math.abs((change:t() * curvature:take(free, free):pinv() * change):get(1, 1)) * n
  return math.sqrt(distance), math.abs(sums:get(#found.x + 1) - found.value) * n
end

local function with_bounds(study, scales)
  local bounded = copy(constraints.of(study))
  bounded.lower = constraints.holding(bounded, #study.start).lower
  for _, i in ipairs(scales) do bounded.lower[i] = math.max(bounded.lower[i], 0) end
  return bounded
end

local function accept(self, found)
  if self.hides_kink and self.study.options.points == 1 then
    self.study:note(LEAVES_OUT_KINK)
    if found.status == "stalled" then found.message = "the search stalls. " .. LEAVES_OUT_KINK end
  end
  if is_minimum(found) then return found end
  found.message = found.message or require("mayer.estimators.parts.mixed_failure").message(self, found)
  return steps.give_up(found)
end

local function check_points(self, points)
  if not (type(points) == "number" and points >= 1 and points <= ladder[#ladder] and points % 1 == 0) then
    errors.fail("points must be a whole number from 1 to %d, not %s", ladder[#ladder], tostring(points))
  end
  if nodes_of(self, points) > most_nodes then
    errors.fail("%d points for each of %d effects are %.0f nodes, and at most %d are allowed", points,
      #self.effects.names, nodes_of(self, points), most_nodes)
  end
  return math.tointeger(points)
end

local function method_of(points) return points == 1 and "Laplace's method" or ("%d nodes each"):format(points) end

local function note_too_few(study, points, why)
  study:note(("The random effects are integrated out by %s. %s; set points to use more."):format(method_of(points),
    why))
end

-- Whether to search again with the nodes of this rung.
local function must_climb(self, found, rung)
  local study, points, before = self.study, ladder[rung], ladder[rung - 1]
  if not points then
    return study:note(("The random effects are integrated out by %s, the most there are, and fewer gave other results.")
      :format(method_of(before)))
  end
  if not is_affordable(self, points, 1) then
    return note_too_few(study, before, rung > 2 and "Fewer gave other results, and more would take long to check"
      or "It would take long to check whether that is enough")
  end
  local distance, gain = change_under(self, found, points)
  if distance < slight and gain < slight * math.max(1, study.sample:units().count / 20) then return false end
  return is_affordable(self, points, 2) or note_too_few(study, before, ("With %d nodes, which would take long, the "
    .. "estimates would move by up to %.2g standard errors, and the log likelihood by %.2g"):format(points, distance,
      gain))
end

-- With a hidden kink, Laplace's method may stall beside the maximum, as it would from any other start.
local function search_from_start(self, points)
  local study = self.study
  local is_doubtful = points == 1 and self.hides_kink and not (study.run.lacks_start or study.options.multistart)
  return study:attempt(criterion_of(self, points), is_doubtful and study.start or nil)
end

-- Laplace's method may have no maximum where the likelihood has one, so quadrature gets a turn before the fit fails.
local function first_search(self)
  local found, fallback = search_from_start(self, 1), 3
  if is_minimum(found) or self.marginal.is_exact or not is_affordable(self, ladder[fallback], 2) then
    return found, 1
  end
  local second = self.study:attempt(criterion_of(self, ladder[fallback]), self.study.start)
  if is_minimum(second) then return second, fallback end
  return found, 1
end

local function search_with_enough_nodes(self)
  local found, rung = first_search(self)
  accept(self, found)
  for k = rung + 1, self.marginal.is_exact and 1 or #ladder + 1 do
    if not must_climb(self, found, k) then break end
    local finer = self.study:attempt(criterion_of(self, ladder[k]), found.x)
    if finer.status == "stalled" or finer.status == "undefined" then
      self.study:note(("The random effects are integrated out by %s, which may be too rough: the search with more "
        .. "nodes fails, as it does where the likelihood is not smooth in the effects.")
          :format(method_of(ladder[k - 1])))
      break
    end
    found = accept(self, finer)
  end
  return found
end

-- Fitted values and residuals are those at each unit's mode.
local function add_equations(self)
  self.study.run.equations = self.effects.likelihood and self.effects:equations(self.study, self.marginal.mode)
end

local function check_study(study, effects, loglik)
  local used = study.graph:inputs{ loglik }
  for k, leaf in ipairs(effects.standard) do
    if not used[leaf] then errors.fail("the model does not use the random effect '%s'", effects.names[k]) end
  end
  effects:check_by_unit()
  if study.sample:units().count < 2 then errors.fail("random effects need at least 2 units, but there is 1") end
  if study.sample.weights then study.sample:check_by_unit("the weight", study:evaluate({ study.sample.weights })[1]) end
end

local function lacks_start(self)
  for _, i in ipairs(self.effects.scales) do
    if self.study.start[i] <= 0 then return true end
  end
  return self.study.run.lacks_start
end

--- Maximises the marginal likelihood.
---@param study Study
---@param read_loglik fun(study: Study, options: table): any, Likelihood? one row's, and any distributions behind it
---@return Solution
local function maximize_marginal(study, read_loglik)
  local g, start, effects = study.graph, {}, random_effects.read(study, study.options.random)
  local loglik, likelihood = read_loglik(effects.study, study.options)
  loglik = effects:standardized{ loglik }[1]
  check_study(study, effects, loglik)
  for k = 1, #effects.names do start[k] = 0 end
  local self = { study = study, effects = effects, loglik = loglik, marginal = marginal.new(g, loglik,
    effects.standard, start), hides_kink = jumps.hide_kink(g, { loglik }),
    row_cost = g:cost{ loglik } * (study.sample.carries and 30 or 1) }
  effects.likelihood, study.constraints = likelihood, with_bounds(study, effects.scales)
  if lacks_start(self) then require("mayer.estimators.parts.mixed_start")(criterion_of(self, 1)) end
  local _ <close> = setmetatable({}, { __close = function() add_equations(self) end })
  if study.options.points == nil then return search_with_enough_nodes(self) end
  return accept(self, search_from_start(self, check_points(self, study.options.points)))
end

return maximize_marginal
