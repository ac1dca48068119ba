--- A study's means over its rows. `x` lists the parameters' values, and is the start by default.
local errors = require "mayer.base.errors"
local plans = require "mayer.native.plan"

---@class Study
local Study = {}

local function outer_plan(g, left, right, unknowns)
  return g:plan(#left, #(right or left), { { left = left, right = right or nil } }, unknowns)
end

--- The mean over the rows of a plan's matrix.
---@param plan userdata
---@param x number[]?
---@return userdata
function Study:mean_of_plan(plan, x)
  local sample = self.sample
  local n = sample:count()
  return plans.sum(plan, sample.bindings, sample.rows, x or self.start) / n
end

--- The plan that `cross` runs.
---@param left any[]
---@param right any[]?
---@return userdata
function Study:cross_plan(left, right) return self.graph:remember(outer_plan, left, right or false, self.unknowns) end

--- The mean of left right', or without `right`, of left left'.
---@param left any[]
---@param right any[]?
---@param x number[]?
---@return userdata
function Study:cross(left, right, x)
  return self:mean_of_plan(self:cross_plan(left, right), x)
end

--- The mean of a traced value.
---@param value any
---@param x number[]?
---@return number
function Study:mean(value, x) return self:cross({ value }, { 1 }, x):get(1, 1) end

--- The upper triangle R for which R'R is the mean of values values', without forming that product.
---@param values any[]
---@param x number[]?
---@return userdata
function Study:factor(values, x)
  local sample, plan = self.sample, self.graph:remember(outer_plan, values, false, self.unknowns)
  local n = sample:count()
  return plans.factor(plan, sample.bindings, sample.rows, x or self.start) / math.sqrt(n)
end

--- A column for each traced value.
---@param values any[]
---@param x number[]?
---@return userdata[]
function Study:evaluate(values, x)
  self.sample:count()
  return self.sample:evaluate(values, self.unknowns, x or self.start)
end

--- Each row's cluster as a number, and the count of clusters. Under several cluster columns, that with the fewest.
---@param vcov VcovType
---@return userdata
---@return integer
function Study:clusters(vcov)
  local sample = self.sample
  sample:count()
  if vcov.crossed then return require("mayer.model.crossed_clusters").fewest(self, vcov) end
  sample.clusters = sample.clusters or {}
  if not sample.clusters[vcov.leaf] then
    local numbers, distinct = sample.bindings[vcov.leaf]:groups()
    if #distinct < 2 then errors.fail("a clustered covariance needs at least 2 clusters, but there is 1") end
    if sample.ties_units then sample:check_by_unit("the cluster", numbers) end
    sample.clusters[vcov.leaf] = { numbers, #distinct }
  end
  return table.unpack(sample.clusters[vcov.leaf])
end

--- What a covariance takes for independent observations: its clusters, or else a panel's units. Gives each row's
--- number, and their count; or nil where they are the rows.
---@param vcov VcovType
---@return userdata?
---@return integer?
function Study:observations(vcov)
  if vcov.name == "cluster" then return self:clusters(vcov) end
  local sample = self.sample
  if vcov.name == "model" or vcov.name == "hac" or not sample:has_units() then return nil end
  if sample:units().count < 2 then
    errors.fail('vcov = "%s" takes the units of panel as the observations, but there is only 1; leave out panel',
      vcov.name)
  end
  return sample:units():numbers(), sample:units().count
end

--- The uncentred covariance of traced values, clustered or with lags as `vcov` says, and with no small-sample factor.
---@param values any[]
---@param x number[]
---@param vcov VcovType
---@return userdata
function Study:covariance(values, x, vcov)
  local n = self.sample:count()
  if vcov.name == "hac" then return require("mayer.panels.row_products").bartlett(self, values, x, vcov.lags) / n end
  local function within(groups, count)
    local sums = require("mayer.panels.row_products").group_sums(self, values, x, groups, count)
    return sums:t() * sums / n
  end
  if vcov.crossed then return require("mayer.model.crossed_clusters").covariance(self, vcov, within) end
  local groups, count = self:observations(vcov)
  return groups and within(groups, count) or self:cross(values, nil, x)
end

return Study
