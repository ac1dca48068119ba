--- The types of covariance that the option `vcov` names.
local errors = require "mayer.base.errors"
local lists = require "mayer.base.lists"

local vcov_type = {}

---@class VcovType
---@field name string "model", "sandwich", "hc1", "hc3", "opg", "cluster", "hac", or an estimator's own
---@field label string for reports
---@field hessian "observed"|"expected"?
---@field lags integer?
---@field leaf userdata? the clusters' column
---@field column string? its name in the data
---@field crossed userdata[]? the further columns, where rows are clustered in several ways
---@field adjust boolean? false leaves out the clusters' factor G / (G - 1)
---@field cluster_count integer? where there are no data to count them in

local plain = {}
for _, name in ipairs{ "model", "sandwich", "hc1", "hc3", "opg" } do plain[name] = { name = name, label = name } end

local MOST_WAYS = 4

--- The names of the columns in a `cluster` option; nil where it has a value for each row.
---@param by any
---@param data Frame
---@return string[]?
function vcov_type.cluster_columns(by, data)
  if type(by) == "string" then return { by } end
  if type(by) ~= "table" or type(by[1]) ~= "string" then return nil end
  local frame = require "mayer.data.frame"
  return #by ~= frame.length(data) and (#by <= MOST_WAYS or frame.find(data, by[1])) and by or nil
end

local function read_clusters(sample, by)
  local names, leaves = vcov_type.cluster_columns(by, sample.data), {}
  if not names then return { name = "cluster", leaf = sample:attach(by, "cluster"), label = "clustered" } end
  if #names > MOST_WAYS then errors.fail("cluster takes at most %d columns, not %d", MOST_WAYS, #names) end
  for k, name in ipairs(names) do
    leaves[k] = sample:column(name) or errors.unknown("column", name, require("mayer.data.frame").names(sample.data))
  end
  return { name = "cluster", leaf = table.remove(leaves, 1), crossed = leaves[1] and leaves, column = names[1],
    label = "clustered by " .. errors.list(names) }
end

local function read_table(study, given)
  errors.check_options("vcov", given, { cluster = true, hac = true, adjust = true })
  if (given.cluster == nil) == (given.hac == nil) then errors.fail("vcov takes either cluster or hac") end
  if given.adjust ~= nil and (type(given.adjust) ~= "boolean" or given.hac) then
    errors.fail("adjust is true or false, and goes with cluster")
  end
  if given.hac ~= nil then
    local lags = type(given.hac) == "number" and math.tointeger(given.hac)
    if not lags or lags < 0 then
      errors.fail("hac takes a whole number of lags, 0 or more, not %s", tostring(given.hac))
    end
    return { name = "hac", lags = lags, label = ("HAC, %d lag%s"):format(lags, lags == 1 and "" or "s") }
  end
  local found = read_clusters(study.sample, given.cluster)
  if given.adjust == false then found.adjust, found.label = false, found.label .. ", unadjusted" end
  return found
end

--- Reads a `vcov` option.
---@param study Study
---@param given string|table
---@param options { hessian: string? }?
---@return VcovType
function vcov_type.read(study, given, options)
  local own, found = study.run.estimator.kinds, plain[given]
  if type(given) == "table" then
    found = read_table(study, given)
  elseif own and own[given] then
    found = { name = given, label = given }
  elseif given == "cluster" or given == "hac" then
    errors.fail('write vcov = { cluster = "column" } or vcov = { hac = lags }')
  elseif not found then
    errors.unknown("vcov", given, lists.extend(errors.keys(plain), errors.keys(own or {})))
  end
  local hessian = options and errors.check_options("with_vcov", options, { hessian = true }).hessian
  if hessian == nil then return found end
  errors.choose("hessian", hessian, { observed = true, expected = true })
  return setmetatable({ hessian = hessian, label = ("%s, %s Hessian"):format(found.label, hessian) },
    { __index = found })
end

--- Whether two types estimate the moments' covariance in the same way.
---@param a VcovType
---@param b VcovType
---@return boolean
function vcov_type.same_meat(a, b)
  if a.crossed or b.crossed then return a.label == b.label end
  return a.leaf == b.leaf and (a.lags or 0) == (b.lags or 0)
end

--- The small-sample factor on I. Clusters in several ways have theirs within I.
---@param self VcovType
---@param study Study
---@param free integer the number of free parameters
---@return number
function vcov_type.factor(self, study, free)
  if self.name == "hc1" then return study:count() / (study:count() - free) end
  if self.name ~= "cluster" or self.crossed or self.adjust == false then return 1 end
  local _, count = study:clusters(self)
  return count / (count - 1)
end

local few_clusters = 30

-- The first lag that takes some row's value from another cluster, and the number of such rows.
local function lag_across_clusters(sample, leaf)
  local clusters
  for _, source in ipairs(sample.sources) do
    if source.leaf == leaf then clusters = source.values end
  end
  for _, source in ipairs(sample.sources) do
    if source.lag and clusters then
      local numbers = clusters:groups()
      local steps = numbers - sample:lagged(numbers, source.lag)
      local count = #(sample.kept and steps:take(sample.kept) or steps):which()
      if count > 0 then return source.label, count end
    end
  end
  return nil
end

--- What a user should know before trusting a covariance of this type.
---@param self VcovType
---@param study Study
---@param free integer the number of free parameters
---@return string[]
function vcov_type.notes(self, study, free)
  local notes, _, count = {}, study:observations(self)
  if not count then return notes end
  local noun = self.name == "cluster" and "clusters" or "units"
  if count <= free then
    notes[1] = ("There are only %d %s for %d parameters, so the covariance is singular and the standard errors "
      .. "are not to be trusted."):format(count, noun, free)
  elseif count < few_clusters then
    notes[1] = ("There are only %d %s. With fewer than %d, standard errors tend to be too small, and tests to "
      .. "reject too often."):format(count, noun, few_clusters)
  end
  local lag, rows = lag_across_clusters(study.sample, self.leaf)
  if lag then
    notes[#notes + 1] = ("In %d row%s, %s takes its value from another cluster."):format(rows, rows == 1 and "" or "s",
      lag)
  end
  return notes
end

return vcov_type
