--- A fit's traced values on other data than its own.
local columns = require "mayer.native.column"
local errors = require "mayer.base.errors"
local frame = require "mayer.data.frame"
local lists = require "mayer.base.lists"
local new_panel = require "mayer.prediction.new_panel"
local operations = require "mayer.native.operations"
local plans = require "mayer.native.plan"

local new_rows = {}

local nan = 0 / 0

-- The fit's code for each level that some row of its data has.
local function codes_of(values)
  local codes, seen = {}, {}
  for _, level in ipairs(select(2, values:groups())) do seen[level] = true end
  for code, level in ipairs(values:levels()) do codes[level] = seen[level] and code or nil end
  return codes
end

local function recode(input, values)
  input.codes = input.codes or codes_of(frame.column(input.fitted, input.source.name))
  local levels, codes = values:levels(), {}
  for k, level in ipairs(levels) do codes[k] = input.codes[level] or 0 end
  local recoded = columns.new(codes):take(columns.relabel(values))
  if recoded:min() ~= 0 then return recoded end
  local row = math.tointeger(operations.equal(recoded, 0):which()[1])
  errors.fail("column '%s' has \"%s\" in row %d, a level that the fit did not see; it saw %s", input.source.name,
    values[row],
    row, errors.list(errors.quoted(errors.keys(input.codes))))
end

local function column_for(input, data)
  local gathered = input.source.level_use
  local source = gathered and gathered.source or input.source
  if source.row_numbers then return columns.sequence(frame.length(data), nan, 0) end
  if not source.name then
    errors.fail("%s came as a list for the fit's own rows, so new data do not have it", source.label)
  end
  local values = new_panel.column(data, source.name, source.values)
  for _, use in ipairs(input.level_uses) do require("mayer.levels.terms").check_seen(use, values) end
  if gathered then return require("mayer.levels.gathered").positions(gathered, values) end
  return values:is_text() and recode(input, values) or values
end

-- A comparison turns a missing value into 0, so the gaps are put back afterwards.
local function with_gaps(results, inputs, bindings)
  for _, input in ipairs(inputs) do
    local values = bindings[input.source.leaf]
    if input.is_required and plans.first_not_finite(values) then
      local missing = values:is_missing()
      for k, result in ipairs(results) do
        if input.feeds[k] then results[k] = operations.ifelse(missing, nan, result) end
      end
    end
  end
  return results
end

local function inputs_of(study, values)
  local inputs, reads, unexplained = {}, {}, study.graph:inputs(values)
  for k, value in ipairs(values) do reads[k] = study.graph:inputs{ value } end
  for _, source in ipairs(study.sample.sources) do
    if unexplained[source.leaf] then
      local feeds = {}
      for k = 1, #values do feeds[k] = reads[k][source.leaf] end
      inputs[#inputs + 1] = { source = source, feeds = feeds, fitted = study.sample.data,
        level_uses = source.level_use and { source.level_use } or study.sample:level_uses_of(source.name),
        is_required = study.sample.required.leaves[source.leaf] and not source.row_numbers }
      unexplained[source.leaf] = nil
    end
  end
  local constants = {}
  for leaf in pairs(unexplained) do
    constants[leaf] = study.sample.bindings[leaf]
    if columns.is(constants[leaf]) then
      errors.fail("the model uses a column that was worked out for the fit's own rows alone")
    end
  end
  return inputs, constants
end

--- The names of the columns that a study's responses read.
---@param study Study
---@return table<string, true>
function new_rows.responses(study)
  local equations, names = study.run.equations, {}
  local used = equations and equations.explicit and study.graph:inputs(equations.responses) or {}
  for _, source in ipairs(study.sample.sources) do
    if used[source.leaf] and source.name and not source.lag then names[source.name] = true end
  end
  return names
end

--- The whole columns that traced values read. Responses may be absent where the model can do without them.
---@param study Study
---@param values any[]
---@param panel NewPanel
---@param responses table<string, any>
---@return Source[]
function new_rows.read(study, values, panel, responses)
  local sources = {}
  for k, input in ipairs((inputs_of(study, values))) do
    local source = input.source
    local is_absent = responses[source.name] and not frame.find(panel.data, source.name)
      and (panel.past or study.sample.carries or not source.lag)
    sources[k] = panel.is_own and source or panel.known[source] or setmetatable({ values = panel:whole(source,
      is_absent and columns.sequence(panel.length, nan, 0) or column_for(input, panel.data)) }, { __index = source })
    panel.known[source] = sources[k]
  end
  return sources
end

local function on_kept(study, values, x, panel, sources, kept)
  local bindings = select(2, inputs_of(study, values))
  for _, source in ipairs(sources) do
    bindings[source.leaf] = kept and panel:part(source.values):take(kept) or panel:part(source.values)
  end
  bindings.units = panel:units(sources, kept)
  local plan = study.sample:rows_plan(values, study.unknowns)
  local results = plans.rows(plan, bindings, kept and #kept or panel.length, x)
  for k, result in ipairs(results) do results[k] = panel:spread(result, kept) end
  return results
end

-- 1 in the rows that lack the lag of a definition, with no initial value to stand in for it.
local function lacks_lags(study, x, panel, gaps)
  local gap, kept = { study.sample.required.gap }, operations.equal(gaps, 0):which()
  if #kept == 0 then return 0 end
  local sources = new_rows.read(study, gap, panel, new_rows.responses(study))
  return operations.above(on_kept(study, gap, x, panel, sources, kept)[1], 0)
end

--- A column for each traced value, over the frame of a panel. A row that lacks a column that the fit required is idle,
--- and gives NaN. A recursion needs no response in the row itself.
---@param study Study
---@param values any[]
---@param x number[]
---@param panel NewPanel
---@param given { leaf: userdata, values: userdata }[]? further whole columns
---@return userdata[]
function new_rows.in_panel(study, values, x, panel, given)
  local sample, responses, gaps = study.sample, new_rows.responses(study), panel:gaps()
  local sources = new_rows.read(study, values, panel, responses)
  for _, source in ipairs(sources) do
    local is_needed = sample.required.leaves[source.leaf] and not source.row_numbers
      and (source.lag or not responses[source.name] or not (sample.carries or given))
    if is_needed then gaps = gaps + panel:part(source.values):is_missing() end
  end
  if sample.required.gap ~= 0 and not given then gaps = gaps + lacks_lags(study, x, panel, gaps) end
  local kept, results = gaps:max() > 0 and operations.equal(gaps, 0):which() or nil, {}
  if panel.length == 0 or kept and #kept == 0 then
    for k = 1, #values do results[k] = columns.sequence(panel.length, nan, 0) end
    return results
  end
  sources = lists.join(sources, given or {})
  results = on_kept(study, values, x, panel, sources, kept)
  -- The fit's totals were over the rows that it used.
  if panel.is_own and sample.ties_units and sample.kept and not sample.frequencies then
    local used = require("mayer.native.units").places(sample.kept, panel.length)
    for k, result in ipairs(on_kept(study, values, x, panel, sources, sample.kept)) do
      results[k] = operations.ifelse(used, result, results[k])
    end
  end
  return results
end

--- Compiles traced values at x into a function of a frame, which gives a column for each value, with NaN where a
--- column that it reads is missing. Without a frame it takes every row of the fit's data.
---@param study Study
---@param values any[]
---@param x number[]
---@return fun(data: Frame?): userdata[]
function new_rows.evaluator(study, values, x)
  local plan, inputs, constants = study.sample:rows_plan(values, study.unknowns), inputs_of(study, values)
  local needs_units = plans.ties(plan)
  for _, input in ipairs(inputs) do needs_units = needs_units or input.source.lag and study.sample.panel end
  local function on_all(data)
    if needs_units then
      return new_rows.in_panel(study, values, x, new_panel.new(study.sample, data, new_rows.responses(study)))
    end
    local bindings = {}
    for leaf, constant in pairs(constants) do bindings[leaf] = constant end
    for _, input in ipairs(inputs) do
      local source = input.source
      local column = data and column_for(input, data)
      bindings[source.leaf] = column and (source.lag and column:lag(source.lag) or column) or source.values
    end
    return with_gaps(plans.rows(plan, bindings, frame.length(data or study.sample.data), x), inputs, bindings)
  end
  return function(data)
    local results = on_all(data)
    if study.rows_wanted then
      for k, result in ipairs(results) do results[k] = result:slice(1, study.rows_wanted) end
    end
    return results
  end
end

return new_rows
