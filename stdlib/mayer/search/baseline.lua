--- The fit of a constant, which a sum of squares should beat. A long search that ends above it has most likely leapt
--- into a poor local minimum, as across a pole. The engine's batches apply the same rule.
local native = require "mayer.native.batch"

local baseline = {}

--- The plan of the weighted sums of 1, y and y^2; nil unless the criterion names its response.
---@param criterion Criterion
---@return userdata?
function baseline.plan(criterion)
  local study = criterion.study
  return criterion.response and study:cross_plan(study:root_weigh{ 1, criterion.response })
end

--- Whether a search has converged to such a point.
---@param found Solution
---@return boolean
function baseline.beats(found)
  local plan = found.status == "converged" and found.iterations > native.most_short_steps
    and baseline.plan(found.criterion)
  if not plan then return false end
  local sums = found.criterion.study:mean_of_plan(plan, found.x)
  return 2 * found.value > sums:get(2, 2) - sums:get(1, 2) ^ 2 / sums:get(1, 1)
end

return baseline
