local graph = require "mayer.graph"
local matrices = require "mayer.native.matrix"

--- The covariance of A times the scores. A is applied in each row, which keeps the digits that A I A' would lose
--- where the scores are nearly collinear.
---@param study Study
---@param scores any[]|userdata traced values, or their covariance where that is known
---@param x number[]
---@param vcov VcovType
---@param A userdata?
---@return userdata
return function(study, scores, x, vcov, A)
  if matrices.is(scores) then return A and A * scores * A:t() or scores end
  if not A then return study:covariance(scores, x, vcov) end
  return study:covariance(graph.product(study:hold(A, "score mixture"), scores), x, vcov)
end
