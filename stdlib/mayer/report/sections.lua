--- What a fit's summary says, apart from its markup: the printed summary and the HTML page both show these sections.
local errors = require "mayer.base.errors"
local statistics = require "mayer.report.statistics"
local fits = require "mayer.fit"
local matrix = require "mayer.numeric.matrix"
local test_result = require "mayer.inference.test_result"
local text = require "mayer.report.text"

--- A grid's first row is its header. `facts` are pairs of a label and a value, and `sentences` stand alone.
---@class Section
---@field grid string[][]?
---@field facts string[][]?
---@field sentences string[]?

local MOST_LISTED, LARGEST_SIGMA, MOST_LEVELS, SHOWN_LEVELS = 12, 8, 20, 5
local MOST_CATEGORIES = 500

-- An option that is text, or texts in a list or by name, as a list; a function gives an empty one.
local function texts_of(option)
  local list = {}
  for _, entry in ipairs(type(option) == "table" and option or { option }) do
    if type(entry) == "string" then list[#list + 1] = entry:gsub("%s+", " ") end
  end
  if type(option) == "table" and not option[1] then
    for _, name in ipairs(errors.keys(option)) do
      local entry = type(option[name]) == "number" and text.number(option[name]) or option[name]
      if type(entry) == "string" then list[#list + 1] = ("%s = %s"):format(name, entry):gsub("%s+", " ") end
    end
  end
  if #list <= MOST_LISTED then return list end
  list[MOST_LISTED + 1] = ("and %d more"):format(#list - MOST_LISTED)
  return table.move(list, 1, MOST_LISTED + 1, 1, {})
end

local function add_options(facts, options)
  for _, entry in ipairs{ { "Model", "model" }, { "Log likelihood", "loglik" }, { "Objective", "objective" },
    { "Moments", "moments" }, { "Where", "define" }, { "Rates", "ode" }, { "Initial", "initial" }, { "Doses", "dose" },
    { "Random", "random" }, { "Censored", "censored" } } do
    for k, formula in ipairs(texts_of(options[entry[2]])) do
      facts[#facts + 1] = { k == 1 and entry[1] or "", formula }
    end
  end
  for _, entry in ipairs{ { "Response", "response" }, { "Family", "family" }, { "Variance", "variance" },
    { "Psi", "psi" }, { "Endogenous", "endogenous" }, { "Instruments", "instruments" }, { "Weights", "weights" },
    { "Frequencies", "frequencies" }, { "Panel", "panel" }, { "Time", "time" } } do
    local list = texts_of(options[entry[2]])
    if list[1] then facts[#facts + 1] = { entry[1], table.concat(list, ", ") } end
  end
  if options.weights and type(options.weights) ~= "string" then facts[#facts + 1] = { "Weights", "a column" } end
  if options.tau then facts[#facts + 1] = { "Tau", text.number(options.tau) } end
  if options.steps or options.iterate then facts[#facts + 1] = { "Steps", tostring(options.steps or "iterate") } end
end

local function integration(fit)
  if fit.points == 1 then return "by Laplace's method" .. (fit.is_exact and ", which is exact for this model" or "") end
  return ("by adaptive Gauss-Hermite quadrature, with %d nodes for each effect"):format(fit.points)
end

local function setting(fit, state)
  local facts, rows = {}, tostring(fit.n)
  add_options(facts, state.study.options)
  if fit.panels then rows = ("%s in %s"):format(rows, text.counted(fit.panels, "unit")) end
  if fit.dropped > 0 then rows = ("%s (%d dropped for missing values)"):format(rows, fit.dropped) end
  facts[#facts + 1] = { "Rows", rows }
  if state.study.options.random then facts[#facts + 1] = { "Integrated", integration(fit) } end
  facts[#facts + 1] = { "Covariance", statistics.covariance(state) }
  if fit.engine == "rowwise" then facts[#facts + 1] = { "Engine", "row by row: " .. tostring(fit.engine_note) } end
  return { facts = facts }
end

local function warning(fit)
  return not fit.converged and { sentences = { "NOT CONVERGED. The values below are where the search stopped." } }
end

local function estimates_grid(list, state, level)
  local df, percent = select(2, test_result.estimate_distribution(state)), text.number(100 * level) .. "% "
  local grid = { { "", "Estimate", "Std. error", df and ("t(%d)"):format(df) or "z", "p", percent .. "low",
    percent .. "high" } }
  for i, row in ipairs(list) do
    local cells = { row.name, text.number(row.value), text.number(row.se) }
    if row.se > 0 then cells[4], cells[5], cells[6], cells[7] = "", "", text.number(row.low), text.number(row.high) end
    if row.p == row.p then
      cells[4], cells[5] = text.format(math.abs(row.statistic) < 1e6 and "%.2f" or "%.2e", row.statistic), text.p(row.p)
    end
    grid[i + 1] = cells
  end
  return { grid = grid }
end

-- The parameters of terms with many levels, but for the first few of each, and a sentence on each such term.
local function abridge(state)
  local hidden, sentences, names = {}, {}, state.study.layout.names
  for _, use in ipairs(state.study.sample.level_uses or {}) do
    local most = use.is_category and MOST_CATEGORIES or MOST_LEVELS
    if #use.levels > most and not hidden[names[use.positions[use.levels[#use.levels]]]] then
      local values = {}
      for k, level in ipairs(use.levels) do
        values[k], hidden[names[use.positions[level]]] = state.x[use.positions[level]], k > SHOWN_LEVELS
      end
      values = require("mayer.native.column").new(values)
      sentences[#sentences + 1] = ("%s has %d levels, from %s to %s, with median %s. The first %d are shown; "
        .. "fit.coef and fit.se have all."):format(use.label, #use.levels + (use.base and 1 or 0),
        text.number(values:min()), text.number(values:max()), text.number(values:median()), SHOWN_LEVELS)
    end
  end
  return hidden, sentences
end

local function estimates(fit, state)
  return estimates_grid(statistics.estimates(fit, nil, (abridge(state))), state, 0.95)
end

local function abridged(_, state)
  local _, sentences = abridge(state)
  return sentences[1] and { sentences = sentences }
end

local function restrictions(fit)
  local grid = { { "Restriction", "Multiplier" } }
  for k, row in ipairs(statistics.restrictions(fit)) do
    grid[k + 1] = { row.restriction, text.number(row.multiplier) }
  end
  return grid[2] and { grid = grid }
end

-- A fit that has its own residual scale shows that alone.
local function equations(fit, state)
  local has_scale = statistics.field(fit, "sigma") ~= nil
  local grid = { { "Equation", state.study.sample.weights and "Weighted SSR" or "SSR", not has_scale and "Root MSE"
    or nil } }
  local last = #grid[1] + 1
  for j, row in ipairs(statistics.equations(state)) do
    grid[j + 1] = { row.name, text.number(row.ssr), not has_scale and text.number(row.rmse) or nil }
    if row.r2 then
      grid[1][last], grid[j + 1][last] = "R-squared", text.format(row.r2 > -1e4 and "%.4f" or "%.2e", row.r2)
    end
  end
  return grid[2] and { grid = grid }
end

local function error_covariance(fit, state)
  local Sigma = fit.Sigma
  if not matrix.is(Sigma) then return nil end
  local order, labels = Sigma:shape(), state.equations and state.equations.labels or {}
  if order > LARGEST_SIGMA then return { sentences = { ("Sigma is %d x %d: see fit.Sigma."):format(order, order) } } end
  local grid = { { "Sigma" } }
  for i = 1, order do
    local label = labels[i] or tostring(i)
    grid[1][i + 1], grid[i + 1] = label, { label }
    for j = 1, i do grid[i + 1][j + 1] = text.number(Sigma:get(i, j)) end
  end
  return { grid = grid }
end

local function measures(fit, state)
  local facts, df = {}, state.criterion.small_sample and fit.n > state.sandwich.free and fit.n - state.sandwich.free
  local function add(label, key, rest)
    local value = statistics.field(fit, key)
    if value and value == value then facts[#facts + 1] = { label, text.number(value) .. (rest or "") } end
  end
  add("Residual scale", "sigma", df and (" on %d degree%s of freedom"):format(df, df == 1 and "" or "s") or "")
  add("Dispersion (eta)", "eta")
  for _, name in ipairs(errors.keys(fit.variance_coef or {})) do
    facts[#facts + 1] = { "Variance's " .. name, text.number(fit.variance_coef[name]) }
  end
  local aic, bic = statistics.field(fit, "aic"), statistics.field(fit, "bic")
  add("Log likelihood", "loglik", aic and (" (AIC %s, BIC %s)"):format(text.number(aic), text.number(bic)))
  if not facts[1] then add("Objective", "objective") end
  local test = statistics.overid(fit)
  if test then
    local result = ("%s, p %s, from chi-square(%d)"):format(text.number(test.statistic), text.p(test.p), test.df)
    facts[#facts + 1] = { "J test", result }
  end
  return facts[1] and { facts = facts }
end

local function ending(fit)
  local sentences = {}
  for k, note in ipairs(fit.notes) do sentences[k] = "Note: " .. tostring(note) end
  sentences[#sentences + 1] = ("%s after %s: %s"):format(fit.converged and "Converged" or "Stopped",
    text.counted(fit.iterations, "iteration"), fit.message)
  return { sentences = sentences }
end

local parts = { setting, warning, estimates, abridged, restrictions, equations, error_covariance, measures, ending }

local function of_margins(margins)
  local state, notes = fits.state(margins.fit, "a summary"), {}
  for k, note in ipairs(margins.notes) do notes[k] = "Note: " .. note end
  local title = margins.where == "average" and "Average marginal effects on %s" or "Marginal effects on %s, %s"
  local grid = estimates_grid(statistics.effects(margins, margins.level), state, margins.level)
  return title:format(margins.response, margins.where), { grid, notes[1] and { sentences = notes } }
end

--- The title and sections of a fit, or of its marginal effects.
---@param fit Fit|Margins
---@return string
---@return Section[]
return function(fit)
  if statistics.is_margins(fit) then return of_margins(fit) end
  local state, sections = fits.state(fit, "a summary"), {}
  for _, part in ipairs(parts) do sections[#sections + 1] = statistics.attempt(part, fit, state) or nil end
  local spec = state.study.run.estimator
  return spec.title and ("%s (%s)"):format(spec.title, spec.name) or spec.name, sections
end
