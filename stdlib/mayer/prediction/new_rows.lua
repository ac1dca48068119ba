--- A fit's traced values on other data than its own.
local columns = require "mayer.native.column"
local errors = require "mayer.base.errors"
local frame = require "mayer.data.frame"
local operations = require "mayer.native.operations"
local plans = require "mayer.native.plan"

local new_rows = {}

local nan = 0 / 0

-- The fit's code for each level that some row of its data has.
local function codes_of(source)
  local codes, seen = {}, {}
  for _, level in ipairs(select(2, source.values:groups())) do seen[level] = true end
  for code, level in ipairs(source.values:levels()) do codes[level] = seen[level] and code or nil end
  return codes
end

local function recode(input, values)
  input.codes = input.codes or codes_of(input.source)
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
  local source = input.source
  if source.row_numbers then return columns.sequence(frame.length(data), nan, 0) end
  if not source.name then
    errors.fail("%s came as a list for the fit's own rows, so new data do not have it", source.label)
  end
  local values = frame.find(data, source.name)
    or errors.fail("the new data need the column '%s', but they have %s", source.name,
    errors.list(errors.quoted(frame.names(data))))
  if values:is_text() ~= source.values:is_text() and values:count() > 0 then
    errors.fail("column '%s' holds %s", source.name, values:is_text()
      and ("text (%s), but the fit had numbers"):format(frame.why_text(data, source.name))
      or "numbers, but the fit had text")
  end
  for _, use in ipairs(input.level_uses) do require("mayer.levels.terms").check_seen(use, values) end
  if values:is_text() then values = recode(input, values) end
  return source.lag and values:lag(source.lag) or values
end

-- A comparison turns a missing value into 0, so the gaps are put back afterwards.
local function with_gaps(results, inputs, bindings)
  for _, input in ipairs(inputs) do
    local values = bindings[input.source.leaf]
    if not input.source.row_numbers and plans.first_not_finite(values) then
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
      inputs[#inputs + 1] = { source = source, feeds = feeds, level_uses = study.sample:level_uses_of(source.name) }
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

--- Compiles traced values at x into a function of a frame, which gives a column for each value, with NaN where a
--- column that it reads is missing. Without a frame it takes every row of the fit's data.
---@param study Study
---@param values any[]
---@param x number[]
---@return fun(data: Frame?): userdata[]
function new_rows.evaluator(study, values, x)
  local plan, inputs, constants = study.sample:rows_plan(values, study.unknowns), inputs_of(study, values)
  return function(data)
    local bindings = {}
    for leaf, constant in pairs(constants) do bindings[leaf] = constant end
    for _, input in ipairs(inputs) do
      bindings[input.source.leaf] = data and column_for(input, data) or input.source.values
    end
    return with_gaps(plans.rows(plan, bindings, frame.length(data or study.sample.data), x), inputs, bindings)
  end
end

return new_rows
