local traced_matrix = require "mayer.numeric.traced_matrix"

--- The rows of the lower triangle U for which U V U' is the identity. They are NaN where V is not positive definite.
---@param V any[][] traced
---@return any[][]
local function whitener(V)
  local L, U = traced_matrix.new(V):chol().entries, {}
  for i = 1, #V do
    U[i] = { [i] = 1 / L[i][i] }
    for j = 1, i - 1 do
      local sum = 0
      for k = j, i - 1 do sum = sum + L[i][k] * U[k][j] end
      U[i][j] = -sum * U[i][i]
    end
  end
  return U
end

return whitener
