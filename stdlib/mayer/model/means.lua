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

--- The mean of left right', or without `right`, of left left'.
---@param left any[]
---@param right any[]?
---@param x number[]?
---@return userdata
function Study:cross(left, right, x)
  return self:mean_of_plan(self.graph:remember(outer_plan, left, right or false, self.unknowns), x)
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

--- The clusters of a kind of covariance: each row's number, and their count. Of several ways, it is that with fewest.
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
    sample.clusters[vcov.leaf] = { numbers, #distinct }
  end
  return table.unpack(sample.clusters[vcov.leaf])
end

--- The uncentred covariance of traced values, clustered or with lags as `vcov` says, and with no small-sample factor.
---@param values any[]
---@param x number[]
---@param vcov VcovType
---@return userdata
function Study:covariance(values, x, vcov)
  if vcov.name ~= "cluster" and vcov.name ~= "hac" then return self:cross(values, nil, x) end
  local sample = self.sample
  local n, plan = sample:count(), sample:rows_plan(values, self.unknowns)
  local function within(numbers, count)
    local sums = plans.groups(plan, sample.bindings, sample.rows, x, numbers, count)
    return sums:t() * sums / n
  end
  if vcov.crossed then return require("mayer.model.crossed_clusters").covariance(self, vcov, within) end
  if vcov.name == "cluster" then return within(self:clusters(vcov)) end
  if vcov.lags >= n then errors.fail("hac = %d needs more than %d rows, but there are %d", vcov.lags, vcov.lags, n) end
  return plans.long_run(plan, sample.bindings, sample.rows, x, vcov.lags) / n
end

Study.spread = Study.covariance -- its name in version 0.1

return Study
