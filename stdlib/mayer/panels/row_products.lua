--- Sums of products of traced values across rows: within clusters or units, and over lags.
local columns = require "mayer.native.column"
local errors = require "mayer.base.errors"
local operations = require "mayer.native.operations"
local plans = require "mayer.native.plan"

local row_products = {}

-- The plan whose rows are these columns, and its bindings.
local function plan_of_columns(sample, values)
  local leaves, bindings = {}, {}
  for k, column in ipairs(values) do
    leaves[k] = sample.graph:leaf("column", "\0summed " .. k)
    bindings[leaves[k]] = column
  end
  return sample:rows_plan(leaves, {}), bindings
end

--- Each group's sums of the values, as the rows of a matrix.
---@param study Study
---@param values any[]
---@param x number[]
---@param groups userdata each row's, from 1
---@param count integer
---@return userdata
function row_products.group_sums(study, values, x, groups, count)
  local sample = study.sample
  local plan, bindings = sample:rows_plan(values, study.unknowns), sample.bindings
  if plans.ties(plan) then plan, bindings, x = plan_of_columns(sample, study:evaluate(values, x)) end
  return plans.groups(plan, bindings, sample.rows, x or {}, groups, count)
end

-- The rows in use, set as far apart as their times are, but no further than lags reach. NaN fills the spaces.
local function spaced_rows(sample, lags)
  local units, panel = sample:units(), sample.panel
  panel:check_times()
  local used = units.places and units.places:which() or columns.sequence(units.length)
  local rows, owners = units.places and units.places:take(used) or used, units:owners():take(used):list()
  local times = panel.time and sample.bindings[sample:column(panel.time)]:take(rows) or columns.sequence(#rows)
  local spaced, length, last = {}, 0, -math.huge
  for k, row in ipairs(rows:list()) do
    local time = times[k]
    local idle = owners[k] == owners[k - 1] and math.min(time - last - 1, lags) or k > 1 and lags or 0
    for _ = 1, idle do spaced[length + 1], length = 0 / 0, length + 1 end
    spaced[length + 1], length, last = row, length + 1, time
  end
  return columns.new(spaced)
end

--- The sum of the values' outer products at all distances up to `lags`, with Bartlett's weights. It stays within units.
---@param study Study
---@param values any[]
---@param x number[]
---@param lags integer
---@return userdata
function row_products.bartlett(study, values, x, lags)
  local sample = study.sample
  if lags >= sample.rows then
    errors.fail("hac = %d needs more than %d rows, but there are %d", lags, lags, sample.rows)
  end
  if not sample.panel then
    return plans.long_run(sample:rows_plan(values, study.unknowns), sample.bindings, sample.rows, x, lags)
  end
  if sample.ties_units then
    errors.fail('hac needs a score for each period, but this model has one for each unit; use vcov = "sandwich"')
  end
  local rows, spaced = spaced_rows(sample, lags), {}
  for k, column in ipairs(study:evaluate(values, x)) do
    spaced[k] = operations.ifelse(rows:is_missing(), 0, column:take(rows))
  end
  local plan, bindings = plan_of_columns(sample, spaced)
  return plans.long_run(plan, bindings, #rows, {}, lags)
end

return row_products
