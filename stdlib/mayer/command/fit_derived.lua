--- What `mayer fit` works out from a fit: intervals, marginal effects and inverse predictions.
local frame = require "mayer.data.frame"
local outputs = require "mayer.command.fit_outputs"

local derived = {}

--- The result of --margins.
function derived.margins(fit, given) return fit:margins{ at = given.results.at, level = given.results.level } end

--- That result as a list, whether or not the fit is of a system.
function derived.by_equation(margins) return margins.names and { margins } or margins end

local function wants_intervals(results)
  if results.intervals then return true end
  return not results.table and (results.keep or results.level)
end

--- The results that the options ask for, by name, and what went wrong with any. One that fails costs no other.
function derived.of(fit, given)
  local results, found, lack = given.results, {}, nil
  if not (fit and fit.converged) then return found end
  local function add(name, ...)
    local result, problem = outputs.attempt(...)
    found[name], lack = result, lack or problem
  end
  if wants_intervals(results) then
    add("intervals", fit.confint, fit, { method = results.intervals, names = results.keep, level = results.level })
  end
  if results.margins then add("margins", derived.margins, fit, given) end
  if results.inverse then
    add("inverse", fit.inverse, fit, results.inverse, { x = given.figure.x, at = results.at, level = results.level })
  end
  return found, lack
end

local function plain_margins(margins)
  local list = {}
  for j, effects in ipairs(derived.by_equation(margins)) do
    list[j] = {}
    for key, value in pairs(effects) do list[j][key] = key ~= "fit" and value or nil end
  end
  return list
end

local function plain_intervals(intervals, method, level)
  local plain = { method = method, level = level, low = {}, high = {} }
  for name, ends in pairs(intervals) do plain.low[name], plain.high[name] = ends[1], ends[2] end
  return plain
end

local function plain_inverse(inverse, level)
  local plain = { level = level, notes = frame.notes(inverse) }
  for name, values in pairs(inverse) do plain[name] = values:list() end
  return plain
end

--- The fit as JSON, with its test and what `derived.of` found.
function derived.json(fit, test, found, given)
  local level = given.results.level or 0.95
  return require("mayer.report.json").with_results(fit, { test = test,
    intervals = found.intervals and plain_intervals(found.intervals, given.results.intervals or "wald", level),
    margins = found.margins and plain_margins(found.margins),
    inverse = found.inverse and plain_inverse(found.inverse, level) })
end

return derived
