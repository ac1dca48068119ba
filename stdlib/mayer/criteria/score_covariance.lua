local graph = require "mayer.graph"
local matrices = require "mayer.native.matrix"

--- The covariance of A times the scores. A is applied in each row, which keeps the digits that A I A' would lose
--- where the scores are nearly collinear.
---@param study Study
---@param scores any[]|userdata traced values, or their covariance where that is known
---@param x number[]
---@param kind Kind
---@param A userdata?
---@return userdata
return function(study, scores, x, kind, A)
  if matrices.is(scores) then return A and A * scores * A:t() or scores end
  if not A then return study:spread(scores, x, kind) end
  return study:spread(graph.product(study:hold(A, "score mixture"), scores), x, kind)
end
