--- What a fit says of each unit's random effects, and its model on rows whose effects are looked up by their unit.
local columns = require "mayer.native.column"
local copy = require "mayer.base.copy"
local errors = require "mayer.base.errors"
local fit = require "mayer.fit"
local frame = require "mayer.data.frame"
local graph = require "mayer.graph"
local lists = require "mayer.base.lists"
local new_panel = require "mayer.prediction.new_panel"
local solve_upper = require("mayer.panels.mode").solve_upper

local effects = {}

-- The mode of the standardised effects z, and by rows a matrix R for which R R' is their covariance given the unit's
-- rows.
local function posterior(state)
  local random, R = state.criterion.random, {}
  local mode = random.marginal.mode
  for k = 1, #mode do
    local axis = graph.scaled(mode, 0)
    axis[k] = 1
    for i, entry in ipairs(state.study:from_original(solve_upper(random.marginal.root, axis))) do
      R[i] = R[i] or {}
      R[i][k] = entry
    end
  end
  return state.study:from_original(mode), R
end

local function unit_ids(sample)
  local first = sample:units():first_rows()
  return sample.panel.ids:take(sample.kept and sample.kept:take(first) or first)
end

local function by_unit(state, values)
  local found, first = state.study:evaluate(values, state.x), state.study.sample:units():first_rows()
  for k, column in ipairs(found) do found[k] = column:take(first) end
  return found
end

--- A frame with a row for each unit of a fit with `random`: the unit, each effect's mode given the unit's rows, and as
--- `NAME_se` its standard deviation given those rows, with the parameters at their estimates.
---@param self Fit
---@return Frame
function effects.effects(self)
  local state = fit.converged_state(self, "effects")
  if not state.criterion.random then
    errors.fail('effects needs a fit with random, as in random = "u ~ normal(0, su)"')
  end
  local study, random = state.study, state.criterion.random.effects
  local g, unit, mode, R = study.graph, study.sample.panel.unit, posterior(state)
  local names, values, by_name = { unit }, {}, { [unit] = unit_ids(study.sample) }
  for k, value in ipairs(study:from_original(random.values)) do
    local slopes, variance = g:gradient(value, random.standard), 0
    for j = 1, #mode do
      local share = 0
      for i = 1, j do share = share + slopes[i] * R[i][j] end
      variance = variance + share ^ 2
    end
    lists.extend(names, { random.names[k], random.names[k] .. "_se" })
    lists.extend(values, g:substitute({ value + 0, variance ^ 0.5 }, random.standard, mode))
  end
  for k, column in ipairs(by_unit(state, values)) do
    if by_name[names[k + 1]] then errors.fail("effects would have two columns '%s'; rename one", names[k + 1]) end
    by_name[names[k + 1]] = column + 0
  end
  return frame.assemble(names, by_name)
end

--- Each row's place among the fit's units. An unknown unit has the place after the last.
---@param sample Sample
---@param data Frame
---@return userdata
function effects.places(sample, data)
  local known, place_of = unit_ids(sample), {}
  for place, id in ipairs(known:list()) do place_of[id] = place end
  local ids, places = new_panel.column(data, sample.panel.unit, known), {}
  for row = 1, #ids do places[row] = place_of[ids[row]] or #known + 1 end
  return columns.new(places)
end

local function with_columns(data, added)
  local names, by_name = frame.names(data), copy(added)
  for _, name in ipairs(names) do by_name[name] = frame.column(data, name) end
  return frame.assemble(lists.extend(names, errors.keys(added)), by_name, { length = frame.length(data) })
end

-- What a prediction needs of each unit: a name, a traced value, and what an unknown unit has in its place.
local function wanted_of_units(state, with_bands)
  local wanted, mode, R = { { "known", 1, 0 } }, posterior(state)
  for i, z in ipairs(mode) do
    wanted[#wanted + 1] = { "mode " .. i, z, 0 }
    if with_bands then
      for k = i, #mode do wanted[#wanted + 1] = { ("root %d %d"):format(i, k), R[i][k], i == k and 1 or 0 } end
    end
    if with_bands then
      for j, slope in ipairs(state.study:gradient(z)) do
        wanted[#wanted + 1] = { ("slope %d %d"):format(i, j), slope, 0 }
      end
    end
  end
  return wanted
end

-- FitState -> by whether it is for bands, and then by name, a column over the units and an unknown one
local tables = setmetatable({}, { __mode = "k" })

local function table_of_units(state, with_bands)
  tables[state] = tables[state] or {}
  if tables[state][with_bands] then return tables[state][with_bands] end
  local wanted, values, by_name = wanted_of_units(state, with_bands), {}, {}
  for k, entry in ipairs(wanted) do values[k] = entry[2] end
  for k, column in ipairs(by_unit(state, values)) do
    by_name["\0" .. wanted[k][1]] = columns.new(lists.extend(column:list(), { wanted[k][3] }))
  end
  tables[state][with_bands] = by_name
  return by_name
end

local function with_unit_columns(state, data, of_units, is_used)
  local sample, added = state.study.sample, {}
  local places = is_used and effects.places(sample, data) or columns.sequence(frame.length(data),
    sample:units().count + 1, 0)
  for name, column in pairs(of_units) do added[name] = column:take(places) end
  return with_columns(data, added)
end

--- How uncertain the effects are in a state that `effects.state` has made.
---@class EffectErrors
---@field leaves userdata[] independent and standard normal, and bound to 0
---@field is_known any traced: 1 where the unit's own rows have been used

-- z = mode + (its derivatives) (theta - estimate) + R w, so that derivatives follow the mode as the estimate moves.
local function effects_in_columns(state, study, with_bands)
  local function column(...) return study.graph:largest((study.sample:column("\0" .. string.format(...)))) end
  local count, z = #state.criterion.random.effects.names, {}
  local w = study:hold(graph.scaled(lists.range(count), 0), "error of effect")
  local estimate = study:hold(state.x, "estimate for effects")
  for i = 1, count do
    z[i] = column("mode %d", i)
    if with_bands then
      for k = i, count do z[i] = z[i] + column("root %d %d", i, k) * w[k] end
    end
    if with_bands then
      for j, leaf in ipairs(study.unknowns) do z[i] = z[i] + column("slope %d %d", i, j) * (leaf - estimate[j]) end
    end
  end
  return z, { leaves = w, is_known = column("known") }
end

--- The state and the rows with which to predict. A unit of the fit has its modes, and any other its effects' means.
---@param state FitState
---@param data Frame?
---@param options { effects: boolean?, interval: string? }
---@param given Equations? with the effects by their names; the model's by default
---@return FitState
---@return Frame?
function effects.state(state, data, options, given)
  local with_bands, is_used = options.interval ~= nil, options.effects ~= false
  local of_units, study, derived = table_of_units(state, with_bands), copy(state.study), copy(state)
  study.sample = state.study.sample:clone{}
  setmetatable(study.sample.bindings, { __index = state.study.sample.bindings }) -- the sandwich holds constants there
  study.sample.data = with_unit_columns(state, study.sample.data, of_units, is_used)
  local z, uncertain = effects_in_columns(state, study, with_bands)
  derived.study, derived.effect_errors = study, uncertain
  derived.equations = state.criterion.random.effects:equations(study, z, given)
  return derived, data and with_unit_columns(state, data, of_units, is_used)
end

--- The variance that the effects' errors give to a traced value, to first order.
---@param state FitState from `effects.state`
---@param value any
---@return any
function effects.variance(state, value)
  local slopes = state.study.graph:gradient(value, state.effect_errors.leaves)
  return graph.combine(slopes, slopes)
end

return effects
