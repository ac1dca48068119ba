--- The bootstrap's ways to make new data, each as a Change (see refit_resample.lua), and the jackknife's.
local columns = require "mayer.native.column"
local errors = require "mayer.base.errors"
local operations = require "mayer.native.operations"

local resampling = {}

--- What is drawn or left out whole: rows, a panel's units, or clusters.
---@class Blocks
---@field rows integer
---@field count integer
---@field numbers userdata? each row's cluster
---@field leaf userdata? the clusters' column, where the fit has bound it
---@field panel Units? the fit's units, where each lies in one cluster
---@field is_series boolean? whether all rows are tied in one unit

local function cluster_column(state, cluster)
  local sample = state.study.sample
  if cluster == nil then return sample.bindings[state.vcov_type.leaf], state.vcov_type.leaf end
  local frame = require "mayer.data.frame"
  local values = type(cluster) == "string" and frame.column(sample.data, cluster) or columns.new(cluster, "cluster")
  if #values ~= frame.length(sample.data) then
    errors.fail("cluster has %d rows, but the data have %d", #values, frame.length(sample.data))
  end
  values = sample.kept and values:take(sample.kept) or values
  if values:count() < #values then
    errors.fail("the cluster is missing in row %d, which the fit uses",
      sample:row_number(values:is_missing():which()[1]))
  end
  return values, cluster == state.vcov_type.column and state.vcov_type.leaf or nil
end

--- A fit's rows, or its panel's units; or if `clustered`, the clusters that `cluster` gives, and by default those of
--- its covariance.
---@param state FitState
---@param clustered boolean
---@param cluster any?
---@return Blocks
function resampling.units(state, clustered, cluster)
  local rows = state.study:count()
  local sample = state.study.sample
  local panel = sample:has_units() and sample:units().count > 1 and sample:units() or nil
  local is_series = sample:is_tied() and not panel
  if not (clustered or panel) then return { rows = rows, count = rows, is_series = is_series } end
  if not clustered then
    return { rows = rows, count = panel.count, numbers = panel:numbers():groups(), panel = panel }
  end
  if cluster == nil and not state.vcov_type.leaf then errors.fail('method = "clusters" needs cluster, a column') end
  local values, leaf = cluster_column(state, cluster)
  local numbers, distinct = values:groups()
  if #distinct < 2 then errors.fail("the bootstrap needs at least 2 clusters, but there is 1") end
  if panel and sample:is_tied() then sample:check_by_unit("the cluster", numbers) end
  return { rows = rows, count = #distinct, numbers = numbers, leaf = leaf, is_series = is_series,
    panel = panel and not panel:first_varying(numbers) and panel or nil }
end

local function refuse_series(units, what, advice)
  if units.is_series then
    errors.fail("%s, but the model ties the rows of its one series together; %s", what, advice)
  end
end

local other_methods = 'use method = "parametric", "residuals" or "wild", which run it forward'

-- Each cluster's members, which are units where it holds them whole, and else rows.
local function members_of(units)
  local members, clusters = {}, units.panel and units.numbers:take(units.panel:first_rows()) or units.numbers
  for cluster = 1, units.count do members[cluster] = {} end
  for member, cluster in ipairs(clusters:list()) do table.insert(members[cluster], member) end
  return members
end

-- The change to these members.
local function change_to(units, members)
  if not units.panel then return { rows = members } end
  local taken, rows = units.panel:take(members)
  return { rows = rows, units = taken }
end

--- Draws as many rows as there are, with replacement.
---@param units Blocks
---@return fun(generator: mayer.Generator): Change
function resampling.rows(units)
  refuse_series(units, "this bootstrap draws rows", other_methods)
  local all = columns.sequence(units.rows)
  return function(generator) return { rows = generator:sample(all, units.rows, true) } end
end

--- Draws as many clusters as there are, with replacement.
---@param units Blocks
---@return fun(generator: mayer.Generator): Change
function resampling.clusters(units)
  refuse_series(units, "this bootstrap draws clusters", other_methods)
  local members = members_of(units)
  return function(generator)
    local rows, numbers, length = {}, {}, 0
    for number, cluster in ipairs(generator:sample(units.count, units.count, true)) do
      local chosen = members[cluster]
      for k = 1, #chosen do rows[length + k], numbers[length + k] = chosen[k], number end
      length = length + #chosen
    end
    local change = change_to(units, columns.new(rows))
    if not units.leaf then return change end
    change.clusters, change.cluster_leaf = columns.new(numbers), units.leaf
    if change.units then change.clusters = change.clusters:take(change.units:numbers()) end
    return change
  end
end

--- Keeps the rows, and draws their responses.
---@param fitted Fit
---@param options table as `draws.prepare` takes them
---@return fun(generator: mayer.Generator): Change
function resampling.responses(fitted, options)
  local draw, form = require("mayer.simulation.draws").prepare(fitted, "the bootstrap of responses", options)
  return function(generator)
    local y, bindings = draw(generator)
    local _, why = form:failures(y)
    if why then errors.fail("%s", why) end
    return { bindings = bindings, whole = form.study.sample.carries and form:lags_of(y) or nil }
  end
end

--- The jackknife: leaves out one unit at a time, or where they are more than `most`, one of that many random groups.
---@param units Blocks
---@param most integer
---@param generator mayer.Generator
---@return fun(number: integer): Change
---@return integer count
function resampling.jackknife(units, most, generator)
  refuse_series(units, "a BCa interval leaves rows out", 'use method = "percentile"')
  local count, groups = math.min(units.count, most), columns.sequence(units.count)
  if count < units.count then groups = generator:shuffle(groups % count + 1) end
  groups = units.numbers and groups:take(units.numbers) or groups
  groups = units.panel and groups:take(units.panel:first_rows()) or groups
  return function(number) return change_to(units, (1 - operations.equal(groups, number)):which()) end, count
end

return resampling
