--- The option `by`: a fit for each group of rows, as if the group were all the data.
local batch = require "mayer.search.batch"
local by_batch = require "mayer.estimation.by_batch"
local columns = require "mayer.native.column"
local copy = require "mayer.base.copy"
local errors = require "mayer.base.errors"
local estimate = require "mayer.estimation.estimate"
local frame = require "mayer.data.frame"
local group_fits = require "mayer.estimation.by_result"
local groups = require "mayer.data.groups"
local progress = require "mayer.base.progress"
local repeated = require "mayer.search.repeated"
local system = require "mayer.native.system"

local function read_keys(by)
  local keys = type(by) == "table" and by or { by }
  for i = 1, math.max(#keys, 1) do
    if type(keys[i]) ~= "string" then errors.fail("by must name a column, or be a list of such names") end
  end
  return keys
end

local not_by_row = { data = true, start = true, lower = true, upper = true }

-- The options that hold a value for each row, as columns in the order of the groups.
local function options_by_row(options, data, order)
  local found, length = {}, #data
  local function consider(name, value, certain)
    local listed = type(value) == "table" and (certain or type(value[1]) == "number" and #value == length)
    if not (listed or columns.is(value)) then return end
    local values = columns.new(value, name)
    if #values ~= length then errors.fail("%s has %d rows, but the data have %d", name, #values, length) end
    found[name] = order and values:take(order) or values
  end
  for name, value in pairs(options) do
    if not not_by_row[name] then consider(name, value, name == "weights" or name == "frequencies") end
  end
  local cluster = type(options.vcov) == "table" and options.vcov.cluster
  if not require("mayer.model.vcov_type").cluster_columns(cluster, data) then consider("cluster", cluster, true) end
  return found
end

local function group_options(options, sorted, by_row, first, last)
  local own = {}
  for name, value in pairs(options) do own[name] = value end
  own.by, own.data = nil, frame.slice(sorted, first, last)
  for name, values in pairs(by_row) do
    if name == "cluster" and options.cluster == nil then
      own.vcov = { cluster = values:slice(first, last), hac = options.vcov.hac, adjust = options.vcov.adjust }
    else
      own[name] = values:slice(first, last)
    end
  end
  return own
end

-- Full fits are made when they are read, so later changes to the user's tables must not reach them.
local function detached(value, depth)
  if type(value) ~= "table" or getmetatable(value) or depth == 0 then return value end
  local own = copy(value)
  for key, entry in pairs(own) do own[key] = key ~= "data" and detached(entry, depth - 1) or entry end
  return own
end

---@param spec EstimatorSpec
---@param options table
---@param open_study fun(spec: EstimatorSpec, options: table, g: Graph?): Study
---@return GroupFits fits
---@return Frame estimates
return function(spec, options, open_study)
  if options.data == nil then open_study(spec, options) end
  local data, keys = frame.from(options.data), read_keys(options.by)
  local order, starts, key_frame = groups.partition(data, keys)
  local count, total = #starts - 1, starts[#starts] - 1
  if count == 0 then errors.fail("no row has a value for %s", errors.list(errors.quoted(keys))) end
  if system.has_loans() then order = order or columns.sequence(#data) end -- a copy, which the host cannot change
  local sorted, by_row = order and frame.take(data, order) or data, options_by_row(options, data, order)
  options = detached(options, 4)

  local traces
  local function open_rows(first, last, g)
    local study = open_study(spec, group_options(options, sorted, by_row, first, last), g)
    study.run.replays = traces or {}
    return study
  end
  local function fit_group(i, g)
    local study = open_rows(starts[i], starts[i + 1] - 1, g)
    local fitted = estimate(study)
    traces = traces or study.run.applications[1] and study.run.applications
    return fitted
  end

  local results = {}
  local meter <close> = progress("groups", count)
  local function fit_apart(numbers)
    local largest = 1
    for _, i in ipairs(numbers) do largest = math.max(largest, starts[i + 1] - starts[i]) end
    batch.run(#numbers, options.trace and 1 or batch.width(largest), function(k) return fit_group(numbers[k]) end,
      function(k, succeeded, result)
        results[numbers[k]] = succeeded and result or errors.message(result)
        meter:step(succeeded)
      end)
    return results[numbers[1]]
  end
  local batched = options.start ~= nil and repeated.applies(spec, options) and by_batch{ starts = starts,
    open_all = function() return open_rows(1, total) end, fit_apart = function(i) return fit_apart{ i } end }
  local rest = {}
  for _, i in ipairs((batched and batched.n:is_missing():which() or columns.sequence(count)):list()) do
    if not results[i] then rest[#rest + 1] = math.tointeger(i) end
  end
  meter:step(true, count - meter.done - #rest)
  fit_apart(rest)

  local function complete(i)
    local coef = {}
    for k, values in ipairs(batched.coef) do coef[k] = values[i] end
    return batched.template:check(fit_group(i, batched.template.graph), coef)
  end

  local notes = type(options.data) == "string" and frame.notes(data) or {}
  local keyless = math.tointeger(#data - total)
  notes[#notes + 1] = keyless > 0 and ("%d row%s in no group, for a missing value in %s."):format(keyless,
    keyless == 1 and " is" or "s are", errors.list(errors.quoted(keys), "or")) or nil
  return group_fits{ title = spec.title or spec.name, keys = key_frame, results = results, batched = batched or nil,
    notes = notes, fit_group = complete,
    rows_of = function(i) return frame.slice(sorted, starts[i], starts[i + 1] - 1) end }
end
