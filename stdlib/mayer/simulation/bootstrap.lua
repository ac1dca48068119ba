local batch = require "mayer.search.batch"
local errors = require "mayer.base.errors"
local fit = require "mayer.fit"
local frame = require "mayer.data.frame"
local hypothesis = require "mayer.model.hypothesis"
local intervals = require "mayer.simulation.bootstrap_intervals"
local lacking_levels = require "mayer.simulation.lacking_levels"
local matrix = require "mayer.numeric.matrix"
local random = require "mayer.numeric.random"
local refit = require "mayer.simulation.refit_resample"
local refit_batch = require "mayer.simulation.refit_batch"
local results = require "mayer.simulation.results"
local loop = require "mayer.simulation.loop"
local resampling = require "mayer.simulation.resampling"

---@class BootstrapOptions
---@field fit Fit? where it is not the first argument
---@field method "rows"|"clusters"|"residuals"|"wild"|"parametric"? what is drawn; by default any clusters, or else
--- rows. With `panel`, "rows" draws whole units
---@field replications integer? 999 by default
---@field seed integer? 1 by default; replication i draws from `mayer.random(seed, i)`
---@field statistic string|string[]|function? expressions, or `function(fit)`; the parameters by default
---@field cluster string|table|userdata? for "clusters" and "wild"; by default those of the fit's covariance
---@field multipliers "rademacher"|"mammen"? for "wild"
---@field endogenous string|string[]? the columns to draw, where the model does not make them plain
---@field progress boolean? with false, nothing is shown on a terminal

local known = { fit = true, method = true, replications = true, seed = true, statistic = true, cluster = true,
  multipliers = true, endogenous = true, progress = true }

--- `estimate`, `bias` and `se` are tables by name.
---@class Bootstrap: Replicated
---@field method string
---@field estimate table<string, number>
---@field bias table<string, number> the replicates' mean less the estimate
---@field se table<string, number> their standard deviation
---@field vcov userdata their covariance, in the order of `names`
---@field notes string[]
local Bootstrap = { __name = "bootstrap" }
Bootstrap.__index = Bootstrap

-- result -> the function that gives its accelerations
local accelerators = setmetatable({}, { __mode = "k" })

local most_jackknifed = 1000

-- A function that gives a fit's statistics, and their names as one text. For expressions, also the function of the
-- estimates that gives them.
local function read_statistic(state, statistic, names)
  if type(statistic) == "function" then
    return function(made) return results.flatten("statistic", (batch.alone(statistic, made))) end
  end
  local g = statistic ~= nil and hypothesis.read_functions(state.study, statistic)
  local text = table.concat(g and g.labels or names, "\0")
  local of_estimates = g and function(x) return hypothesis.at(state.study, g, x):list() end or nil
  return function(made)
    local x = lacking_levels.estimates(fit.state(made, "bootstrap"), g and state.study.layout.names or names)
    return g and of_estimates(x) or x, text
  end, of_estimates
end

local drawn_errors = { rows = false, clusters = false, residuals = "residuals", wild = "wild", parametric = "model" }

local function read_method(fitted, state, options)
  local has_clusters = options.cluster ~= nil or state.vcov_type.leaf ~= nil
  local method = options.method or has_clusters and "clusters" or "rows"
  local drawn = errors.choose("method", method, drawn_errors)
  local clustered = method == "clusters" or method == "wild" and has_clusters
  if options.cluster ~= nil and not clustered then errors.fail('cluster is for method = "clusters" or "wild"') end
  if clustered and options.cluster == nil and state.vcov_type.crossed then
    errors.fail("the bootstrap draws the clusters of one column, and the fit has several: name one with cluster")
  end
  if options.multipliers ~= nil and method ~= "wild" then errors.fail('multipliers is for method = "wild"') end
  local units = resampling.units(state, clustered, options.cluster)
  if method == "rows" and units.numbers then return "units", units, resampling.clusters(units) end
  if not drawn then return method, units, resampling[method](units) end
  return method, units, resampling.responses(fitted, { errors = drawn, multipliers = options.multipliers,
    clusters = units.numbers, endogenous = options.endogenous })
end

-- a = sum d^3 / (6 (sum d^2)^(3/2)), where d is the jackknife estimates' mean less each one.
local function accelerations(plan, units, measure, text, offer_batch)
  local leave_out, count = resampling.jackknife(units, most_jackknifed, random(plan.seed, 0))
  local jackknife = { label = "jackknife", count = count, seed = plan.seed, width = plan.width,
    progress = plan.progress, script_function = plan.script_function }
  function jackknife.replicate(_, number) return measure(leave_out(number)) end
  offer_batch(jackknife, true, leave_out)
  local values, texts = loop.run(jackknife)
  local result = results.collect(jackknife, values, texts, text)
  if result.failed > 0 then
    errors.fail("a BCa interval needs the fit without each %s in turn, and %d of those %d failed; the first with: %s",
      units.numbers and (units.leaf and "cluster" or "unit") or "row", result.failed, count, result.failures[1].message)
  end
  return results.by_name(result, function(estimates)
    local d = estimates:mean() - estimates
    local squares = (d * d):sum()
    return squares > 0 and (d * d * d):sum() / (6 * squares ^ 1.5) or 0
  end)
end

--- Intervals by name, each `{low, high}`. One has `extreme = true` if an end needed more replications than there are.
---@param options { level: number?, method: "percentile"|"bca"|"basic"|"normal"? }?
---@return table<string, number[]>
function Bootstrap:confint(options)
  if not accelerators[self] then errors.fail("call confint with a colon, as in result:confint()") end
  options = errors.check_options("confint", options, { level = true, method = true })
  local level, find_end = options.level or 0.95, errors.choose("method", options.method or "percentile", intervals)
  if not (type(level) == "number" and level > 0 and level < 1) then errors.fail("level must lie between 0 and 1") end
  local acceleration = options.method == "bca" and accelerators[self]() or {}
  local found = results.by_name(self, function(values, k)
    local name = self.names[k]
    local low, low_extreme = find_end(values, self.estimate[name], (1 - level) / 2, acceleration[name])
    local high, high_extreme = find_end(values, self.estimate[name], (1 + level) / 2, acceleration[name])
    return { low, high, extreme = low_extreme or high_extreme or nil }
  end)
  local title = ("%g%% bootstrap intervals (%s)"):format(100 * level, options.method or "percentile")
  return require("mayer.inference.confint").printable(found, self.names, title)
end

function Bootstrap:__tostring()
  local low, high = {}, {}
  for name, ends in pairs(self:confint()) do low[name], high[name] = ends[1], ends[2] end
  local heading = ("Bootstrap (%s): %d replications, seed %d"):format(self.method, self.replications, self.seed)
  return results.text(self, heading,
    { { "estimate", self.estimate }, { "bias", self.bias }, { "se", self.se }, { "2.5%", low }, { "97.5%", high } })
end

local function summarize(result, estimates)
  local centred = {}
  result.estimate = results.by_name(result, function(_, k) return estimates[k] end)
  result.bias = results.by_name(result, function(values, k) return values:mean() - estimates[k] end)
  result.se = results.by_name(result, function(values) return values:sd() end)
  for k, name in ipairs(result.names) do
    local values = frame.column(result.replicates, name)
    centred[k] = (values - values:mean()):list()
  end
  centred = matrix(centred)
  result.vcov = centred * centred:t() / (frame.length(result.replicates) - 1)
end

local function notes_on(state, method, units)
  local notes, vcov = {}, state.vcov_type
  local draws_rows_apart = not units.numbers or method == "residuals" or method == "parametric"
  if vcov.leaf and (draws_rows_apart or method == "units") then
    notes[1] = ('The fit has clusters, but method = "%s" takes the %s to be independent.'):format(
      method == "units" and "rows" or method, method == "units" and "units" or "rows")
  elseif (vcov.lags or 0) > 0 and draws_rows_apart then
    notes[1] = "The fit allows for serial correlation, but this bootstrap does not; give runs of rows as clusters."
  end
  local of_variance = method == "wild" and require("mayer.simulation.draws").variance_parameters(state) or {}
  if of_variance[1] then
    notes[#notes + 1] = ('The wild bootstrap keeps the residuals\' sizes, so it does not hold for %s; '
      .. 'use method = "rows".'):format(errors.list(errors.quoted(state.study.layout.names, of_variance)))
  end
  return notes
end

--- Fits again, through every step of the estimator, to many resamples of the data. A replication that fails is
--- counted in `failed`. `bootstrap{fit = fit, ...}` is the same.
---@param fitted Fit
---@param options BootstrapOptions?
---@return Bootstrap
local function bootstrap(fitted, options)
  if type(fitted) == "table" and (getmetatable(fitted) or {}).__name == "fits" then
    errors.fail("bootstrap takes one fit, but `by` gives one for each group; pick one, as in bootstrap(fits[1])")
  end
  if type(fitted) == "table" and not fit.is(fitted) then fitted, options = fitted.fit, fitted end
  local state = fit.state(fitted, "bootstrap")
  if not state.converged then
    errors.fail("bootstrap needs a fit that converged, and this one did not: %s", state.message)
  end
  options = errors.check_options("bootstrap", options, known)
  local plan, names, note = loop.plan("bootstrap", options, 999), state.study.layout.names, nil
  local method, units, resample = read_method(fitted, state, options)
  if not (drawn_errors[method] or options.statistic) then names, note = lacking_levels.lasting(state, units) end
  local statistic, of_estimates = read_statistic(state, options.statistic, names)
  local estimates, text = statistic(fitted)
  local remake, start = refit.maker(state)
  local function measure(change) return statistic(remake(change)) end
  function plan.replicate(generator) return measure(resample(generator)) end
  plan.width = fitted.engine == "compiled" and batch.width(units.rows) or 1
  plan.script_function = type(options.statistic) == "function" and options.statistic or nil
  local function offer_batch(to, rows_vary, change_of)
    local task = not plan.script_function and refit_batch.task(state, start, rows_vary)
    local refits = task and (change_of and refit_batch.changed(task, state.study.sample, change_of)
      or refit_batch.drawn(task, state.study.sample, units, plan.seed))
    if refits then refit_batch.offer(to, refits, { of_estimates = of_estimates, text = text, rows = units.rows }) end
  end
  offer_batch(plan, units.numbers and not drawn_errors[method],
    drawn_errors[method] and function(number) return resample(random(plan.seed, number)) end)

  local values, texts = loop.run(plan)
  local result, found = results.collect(plan, values, texts, text), nil
  result.method, result.notes = method, notes_on(state, method, units)
  result.notes[#result.notes + 1] = note
  summarize(result, estimates)
  accelerators[result] = function()
    found = found or accelerations(plan, units, measure, text, offer_batch)
    return found
  end
  return setmetatable(result, Bootstrap)
end

return bootstrap
