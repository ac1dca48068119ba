--- The kinds of plot of a fit. Each takes the fit, its state and the options, and gives a list of panels.
local arrange = require "mayer.report.plot.arrange"
local curve = require "mayer.report.plot.curve"
local dist = require "mayer.distributions"
local errors = require "mayer.base.errors"
local statistics = require "mayer.report.statistics"
local lists = require "mayer.base.lists"
local test_result = require "mayer.inference.test_result"
local predictors = require "mayer.prediction.predictors"
local rows = require "mayer.fit.residuals"
local scales = require "mayer.report.plot.scales"
local series = require "mayer.report.plot.series"
local units = require "mayer.report.plot.units"

local panels = {}

local MOST_PANELS, GUIDE_POINTS = 16, 101

local function too_many(count, what, option)
  if count <= MOST_PANELS then return end
  errors.fail("a plot has room for %d %s, not %d: choose with the option `%s`", MOST_PANELS, what, count, option)
end

local function chosen_equations(state, wanted)
  local labels, chosen = rows.equations(state, "this kind of plot").labels, {}
  for j, label in ipairs(labels) do
    if wanted == nil or wanted == j or wanted == label then chosen[#chosen + 1] = j end
  end
  too_many(#chosen, "equations", "equation")
  return chosen[1] and chosen or errors.unknown("equation", wanted, labels)
end

local function for_each_equation(make)
  return function(fit, state, options)
    local list = {}
    for _, j in ipairs(chosen_equations(state, options.equation)) do
      lists.extend(list, make(fit, state, j, options))
    end
    return list
  end
end

local function evaluate(state, value) return state.study:evaluate({ value }, state.x)[1] end

-- Residuals times the root of their weights, which should then have one variance; and their name.
local function residuals(state, j)
  local equations, weights = state.equations, state.study.sample.weights
  if equations.outcomes then
    local list, named = require("mayer.fit.outcome_residuals").of_type(state, "quantile")
    local k = equations.outcome_of[j]
    return list[k], "quantile residual" .. (list[2] and " of " .. named.labels[k] or "")
  end
  local e = equations.errors[j]
  local name = (weights and "weighted residual" or "residual")
    .. (equations.labels[2] and " of " .. equations.labels[j] or "")
  return evaluate(state, weights and require("mayer.numeric.functions").sqrt(weights) * e or e), name
end

-- A straight line over the range of x, in many pieces, as a log scale bends it.
local function guide(x, intercept, slope, log)
  local line = { style = "guide", x = scales.spaced(x, (log or ""):find("x"), GUIDE_POINTS), y = {} }
  for i, at in ipairs(line.x) do line.y[i] = intercept + slope * at end
  return line
end

local function observed(_, state, j, options)
  local equations = rows.equations(state, "a plot of observed values", true)
  local x, y = evaluate(state, equations.means[j]):list(), evaluate(state, equations.responses[j]):list()
  local log, label = options.log or scales.choose(options, x, y) == "xy" and "xy" or nil, equations.labels[j]
  return { { xlabel = "fitted " .. label, ylabel = label, log = log, guide(x, 0, 1, log),
    { style = "points", x = x, y = y } } }
end

-- An implicit equation has no mean, and nor has a distribution with tails like Cauchy's.
local function has_mean(state, j)
  return state.equations.means[j] and math.abs(evaluate(state, state.equations.means[j]):median()) < math.huge
end

local function against(fit, state, j, name)
  if name then
    local values = predictors.column(state, name)
    if values:is_text() then errors.fail("residuals cannot be drawn against '%s', which is text", name) end
    return values, name
  end
  if has_mean(state, j) then
    return evaluate(state, state.equations.means[j]), "fitted " .. state.equations.labels[j]
  end
  return fit:rows(), "row"
end

local function residual_panel(fit, state, j, options)
  local x, xlabel = against(fit, state, j, options.x)
  local e, ylabel = residuals(state, j)
  x, e = x:list(), e:list()
  local log = options.log or options.x and scales.choose(options, x, {})
  return { { xlabel = xlabel, ylabel = ylabel, log = log, guide(x, 0, 0, log), { style = "points", x = x, y = e } } }
end

-- The ith of n sorted residuals stands at Blom's (i - 3/8) / (n + 1/4), and the line joins the quartiles.
local function qq(_, state, j)
  local e, ylabel = residuals(state, j)
  local normal, n, quantiles = dist.normal(), #e, {}
  for i = 1, n do quantiles[i] = normal:quantile((i - 0.375) / (n + 0.25)) end
  local low, high = e:quantile(0.25), e:quantile(0.75)
  local line = guide(quantiles, (low + high) / 2, (high - low) / (2 * normal:quantile(0.75)))
  return { { xlabel = "normal quantile", ylabel = ylabel, line,
    { style = "points", x = quantiles, y = e:take(e:order()):list() } } }
end

local function curves(fit, state, j, options)
  if units.apply_to(state) then return units.panels(fit, state, j, options) end
  if options.units ~= nil then errors.fail("units is for a fit with ode or random") end
  return arrange.groups(curve.parts(fit, state, j, options), options.panels)
end

local function best_view(fit, state, j, options)
  if not (state.equations.explicit and has_mean(state, j)) then return residual_panel(fit, state, j, options) end
  if series.is_default(state, options) then return series.panels(fit, state, j, options) end
  for option in ("x by interval means panels points units"):gmatch("%S+") do
    if options[option] ~= nil then return curves(fit, state, j, options) end
  end
  if not (units.apply_to(state) or predictors.axis(state, j)) then return observed(fit, state, j, options) end
  local drawn, result = pcall(curves, fit, state, j, options)
  if drawn then return result end
  errors.pass_on_fatal(result)
  local instead = observed(fit, state, j, options)
  instead[1].title = "no curves: " .. errors.message(result):match("^[^:;]*")
  return instead
end

function panels.curve(fit, state, options)
  if not options.of then return for_each_equation(curves)(fit, state, options) end
  local target, list = require "mayer.prediction.target", {}
  state = target.apart(state)
  for j in ipairs(target.expressions(state, options.of).labels) do
    lists.extend(list, units.panels(fit, state, j, options))
  end
  return list
end

panels.observed, panels.series = for_each_equation(observed), for_each_equation(series.panels)
panels.residuals, panels.qq = for_each_equation(residual_panel), for_each_equation(qq)

local function profiled(fit, wanted)
  if wanted then return type(wanted) == "table" and wanted or { wanted } end
  local names = {}
  for _, name in ipairs(fit.names) do names[#names + 1] = fit.se[name] > 0 and name or nil end
  return names[1] and names or errors.fail("no parameter of this fit has a standard error, so none has a profile")
end

-- The profile interval is where the curve lies under the line.
function panels.profile(fit, state, options)
  local list, names = {}, profiled(fit, options.parameter)
  local limit = test_result.critical(state, options.level) ^ 2
  too_many(#names, "profiles", "parameter")
  for k, name in ipairs(names) do
    local profile = fit:profile(name, { level = 1 - (1 - (options.level or 0.95)) / 5 })
    local height = profile.z ^ 2
    local plain = math.abs(height:max() - profile.statistic:max()) <= 1e-6 * height:max()
    list[k] = { xlabel = name, ylabel = plain and "LR statistic" or "LR statistic / its weight",
      guide(profile.value:list(), limit, 0, options.log),
      { style = "lines", x = profile.value:list(), y = height:list() } }
  end
  return list
end

function panels.estimates(fit, _, options)
  local panel = require("mayer.report.plot.forest")(statistics.estimates(fit, options.level), "estimate")
  table.insert(panel, 1, { style = "guide", x = { 0, 0 }, y = { -0.5, -#panel.names - 0.5 } })
  return { panel }
end

-- The curve where one column drives the model; else observed against fitted values, the residuals, or the estimates.
function panels.fit(fit, state, options)
  if options.of then return panels.curve(fit, state, options) end
  return (state.equations and for_each_equation(best_view) or panels.estimates)(fit, state, options)
end

return panels
