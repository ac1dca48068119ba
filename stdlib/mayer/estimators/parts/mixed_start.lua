--- Starting values for a model with random effects. The model in which all units are alike gives most of them, and a
--- scan of Laplace's approximation gives the scales.
local copy = require "mayer.base.copy"
local criteria = require "mayer.criteria.criterion"
local constraints = require "mayer.model.constraints"
local errors = require "mayer.base.errors"
local graph = require "mayer.graph"
local lists = require "mayer.base.lists"
local outcome_equations = require "mayer.model.outcome_equations"
local search = require "mayer.search.run"

-- The parameters that traced values do not vary with, though they may multiply them by 0.
local function unused_in(study, values)
  local unused, positions, slopes = {}, {}, study:gradient(graph.combine(values, values))
  for i, slope in ipairs(slopes) do
    if slope == 0 then unused[#unused + 1], positions[#positions + 1] = study.unknowns[i], i end
  end
  return unused, positions
end

-- A function that puts the effects at their means in a traced value. The parameters that then do nothing start at 0.
local function pooling(study, effects)
  local g, zeros = study.graph, graph.scaled(effects.standard, 0)
  local function at_means(value) return g:substitute(effects:standardized{ value }, effects.standard, zeros)[1] end
  local unused, positions = unused_in(study, { at_means(effects.likelihood.loglik) })
  for _, i in ipairs(positions) do study.start[i] = 0 end
  local harmless = {} -- they are multiplied by 0, but may be divided by
  for k = 1, #unused do harmless[k] = 0.5 end
  return function(value) return g:substitute({ at_means(value) }, unused, harmless)[1] end
end

local most_tried, most_swapped = 4, 8

local function is_among(x, others)
  for _, other in ipairs(others) do
    local is_same = true
    for i, value in ipairs(x) do is_same = is_same and math.abs(value - other[i]) <= 0.01 * math.abs(value) + 1e-8 end
    if is_same then return true end
  end
  return false
end

-- A mean may stay as it is when two parameters, such as rates, are swapped and the rest follow. The effects may tell
-- such twins apart.
local function twins_of(found, equations)
  local study, twins = found.criterion.study, { found.x }
  local unused, held = unused_in(study, equations.errors)
  for k, i in ipairs(held) do held[k] = study:hold(found.x[i]) end
  local residuals = study.graph:substitute(equations.errors, unused, held)
  local part, positions = study:subset(residuals)
  if #positions < 2 or #positions > most_swapped then return twins end
  for k, i in ipairs(positions) do part.start[k] = found.x[i] end
  part.options = { max_iterations = 40 }
  local _ <close> = study.run.ode and study.run.ode:roughly(study.sample.bindings)
  local squares, within = part:least_squares(residuals), constraints.narrow(study, found.constraints, part)
  local own = search.run(squares, part.start, within)
  if own.status == "converged" then
    for i = 2, #positions do
      for j = 1, i - 1 do
        local start, x = lists.copy(own.x), lists.copy(found.x)
        start[i], start[j] = start[j], start[i]
        local other = search.run(squares, start, within)
        for k, position in ipairs(positions) do x[position] = x[position] + other.x[k] - own.x[k] end
        local is_twin = other.value < own.value * (1 + 1e-4) and not is_among(x, twins)
        twins[#twins + 1] = is_twin and #twins < most_tried and x or nil
      end
    end
  end
  return twins
end

-- The estimates of the model without the effects.
local function pooled_starts(study, effects)
  local pool, given = pooling(study, effects), effects.likelihood
  local loglik = pool(given.loglik)
  local part, positions = study:subset{ loglik }
  part.run = copy(study.run)
  part.run.notes, study.run.lacks_start = {}, nil
  study:note(("No start was given, so one was found with all units alike, with %s as the parameters.")
    :format(errors.list(study.layout.names)))
  if not positions[1] then return { study.start } end
  local likelihood = setmetatable({ study = part, loglik = loglik,
    outcomes = outcome_equations.map(given:equations(), pool).outcomes }, getmetatable(given))
  local criterion = part:mean_distance{ objective = -loglik, likelihood = true }
  require("mayer.estimators.parts.likelihood_start")(likelihood, criterion)
  local found, starts = part:attempt(criterion), {}
  for number, x in ipairs(found.status == "converged" and twins_of(found, likelihood:equations()) or { part.start }) do
    starts[number] = lists.copy(study.start)
    for k, i in ipairs(positions) do starts[number][i] = x[k] end
  end
  return starts
end

local smallest, largest, stride = 1e-12, 1e15, math.sqrt(10)

-- Moves a scale's start from 0, where the likelihood is level, to the largest value that fits about as well as any.
local function scan(criterion, position)
  local study = criterion.study
  local x, best, scale, slack = lists.copy(study.start), math.huge, smallest, 0.5 / study:count()
  while scale < largest and not constraints.fixes(study.constraints, position) do
    x[position] = scale
    local value = criteria.evaluate(criterion, "value", x)
    if not (value < best + slack) then break end -- luacheck: ignore 581
    study.start[position], best, scale = scale, math.min(best, value), scale * stride
  end
end

-- The parameters, such as a variance, that start at 0 and so leave an effect with no proper scale.
local function within_scales(study, effects)
  local positions, x = {}, lists.copy(study.start)
  for k = 1, #effects.names do
    local scale = effects:scale(study, k)
    local function is_proper()
      local size = study:mean(scale, x)
      return size > 0 and size < math.huge
    end
    for i, leaf in ipairs(study.unknowns) do
      if x[i] == 0 and study.graph:reads({ scale }, { leaf }) and not is_proper() then
        x[i] = 1
        if is_proper() then positions[#positions + 1] = i else x[i] = 0 end
      end
    end
  end
  return positions
end

local function start_at(criterion, x)
  local start = table.move(x, 1, #x, 1, criterion.study.start)
  local positions = lists.join(criterion.scales, within_scales(criterion.study, criterion.random.effects))
  for _, i in ipairs(positions) do start[i] = start[i] == 0 and smallest or math.abs(start[i]) end
  for _, i in ipairs(positions) do
    if start[i] == smallest and constraints.fixes(criterion.study.constraints, i) then start[i] = 0 end
    if start[i] == smallest then scan(criterion, i) end
  end
  return lists.copy(start)
end

--- Completes the study's start: all of it where none was given, and otherwise any scale that is 0.
---@param criterion Criterion Laplace's
return function(criterion)
  local study = criterion.study
  local starts = study.run.lacks_start and pooled_starts(study, criterion.random.effects) or { study.start }
  local best, lowest = starts[1], math.huge
  if starts[2] then
    for _, x in ipairs(starts) do
      local found = search.run(criterion, start_at(criterion, x), study.constraints, true)
      if found.status == "converged" and found.value < lowest - 1e-9 then best, lowest = found.x, found.value end
    end
  end
  start_at(criterion, best)
end
