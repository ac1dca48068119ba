--- Signs that a long search has leapt into a poor local minimum: the regression has larger errors than a constant
--- would, or has a pole among the rows. The engine's batches apply the same rule.
local native = require "mayer.native.batch"
local operations = require "mayer.native.operations"
local quotients_in = require "mayer.search.quotients"

local baseline = {}

-- The errors may be this much larger than a constant's, which only least squares is sure to match.
local allowance = 1.1

-- 1 on one side of the mean's poles, and 0 on the other.
local function side_of(study, mean)
  local side = 1
  for _, quotient in ipairs(quotients_in(study.graph, { mean })) do
    side = operations.ifelse(operations.above(0, quotient[2]), 1 - side, side)
  end
  return side
end

--- The plan of the weighted cross-products of 1, the response, its error and its side of the poles; nil unless the
--- criterion is a regression.
---@param criterion Criterion
---@return userdata?
function baseline.plan(criterion)
  if not criterion.regression then return nil end
  local study, response, mean = criterion.study, criterion.regression()
  return study:cross_plan(study:times_root_weight{ 1, response, (response - mean) / allowance, side_of(study, mean) })
end

--- What is amiss where a search has converged, as in "ended worse than a constant"; nil if nothing is.
---@param found Solution
---@return string?
function baseline.doubt(found)
  local plan = found.status == "converged" and found.iterations > native.most_short_steps
    and baseline.plan(found.criterion)
  if not plan then return nil end
  local sums = found.criterion.study:mean_of_plan(plan, found.x)
  local weight, one_side = sums:get(1, 1), sums:get(1, 4)
  if sums:get(3, 3) > sums:get(2, 2) - sums:get(1, 2) ^ 2 / weight then return "ended worse than a constant" end
  return one_side > 0 and one_side < (1 - 1e-12) * weight and "ended with a pole among the rows" or nil
end

return baseline
