--- The kinds of covariance.
local errors = require "mayer.base.errors"
local lists = require "mayer.base.lists"

local kind = {}

---@class Kind
---@field name string "model", "sandwich", "hc1", "opg", "cluster", "hac", or an estimator's own
---@field label string for reports
---@field hessian "observed"|"expected"?
---@field lags integer?
---@field leaf userdata? the clusters' column

local plain = {}
for _, name in ipairs{ "model", "sandwich", "hc1", "opg" } do plain[name] = { name = name, label = name } end

local function read_table(study, given)
  errors.check_options("vcov", given, { cluster = true, hac = true })
  if (given.cluster == nil) == (given.hac == nil) then errors.fail("vcov takes either cluster or hac") end
  if given.hac ~= nil then
    local lags = type(given.hac) == "number" and math.tointeger(given.hac)
    if not lags or lags < 0 then
      errors.fail("hac takes a whole number of lags, 0 or more, not %s", tostring(given.hac))
    end
    return { name = "hac", lags = lags, label = ("HAC, %d lag%s"):format(lags, lags == 1 and "" or "s") }
  end
  local sample, by = study.sample, given.cluster
  local frame = require "mayer.data.frame"
  if type(by) == "table" and #by ~= frame.length(sample.data) and frame.find(sample.data, by[1]) then
    errors.fail('cluster takes one column, as in cluster = "%s", not a list of names; for the cells of several, '
      .. "make a column that tells them apart", by[1])
  end
  if type(by) ~= "string" then return { name = "cluster", leaf = sample:attach(by, "cluster"), label = "clustered" } end
  local leaf = sample:column(by) or errors.unknown("column", by, frame.names(sample.data))
  return { name = "cluster", leaf = leaf, column = by, label = "clustered by " .. by }
end

--- Reads a `vcov` option.
---@param study Study
---@param given string|table
---@param options { hessian: string? }?
---@return Kind
function kind.read(study, given, options)
  local own, found = study.sample.estimator.kinds, plain[given]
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

--- Whether two kinds estimate the moments' covariance in the same way.
---@param a Kind
---@param b Kind
---@return boolean
function kind.same_spread(a, b) return a.leaf == b.leaf and (a.lags or 0) == (b.lags or 0) end

--- The small-sample factor on I.
---@param self Kind
---@param study Study
---@param free integer the number of free parameters
---@return number
function kind.factor(self, study, free)
  if self.name == "hc1" then return study:count() / (study:count() - free) end
  if self.name ~= "cluster" then return 1 end
  local _, count = study:clusters(self)
  return count / (count - 1)
end

return kind
