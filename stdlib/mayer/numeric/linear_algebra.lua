--- Linear algebra for covariances and weights. Every decision on rank is blind to units.
local errors = require "mayer.base.errors"
local matrix = require "mayer.numeric.matrix"

local algebra = {}

--- 1 / sqrt of each diagonal entry's size, or 1 where that is 0.
---@param a userdata
---@return number[]
function algebra.unit_scales(a)
  local scales = a:diag()
  for i, entry in ipairs(scales) do scales[i] = math.abs(entry) > 1e-300 and 1 / math.sqrt(math.abs(entry)) or 1 end
  return scales
end

--- The matrix with each row scaled to length 1, if it is not zero.
---@param a userdata
---@return userdata
function algebra.unit_rows(a)
  local scales = {}
  for i = 1, a:shape() do
    local length = a:row(i):norm()
    scales[i] = length > 0 and 1 / length or 1
  end
  return a:scale(scales)
end

--- (a + a') / 2
---@param a userdata
---@return userdata
function algebra.symmetric(a) return (a + a:t()) / 2 end

--- The reciprocal condition of a symmetric matrix, or 0 where it is not positive definite.
---@param a userdata
---@return number
function algebra.conditioning(a) return select(2, a:spd_inverse()) or 0 end

--- The rows that do not depend on earlier ones, and those that do, by Gram-Schmidt.
---@param a userdata
---@param tolerance number a row depends on others if less than this share of its length is its own
---@return integer[] kept
---@return integer[] left_out
function algebra.independent_rows(a, tolerance)
  local count, width = a:shape()
  local kept, left_out, basis = {}, {}, matrix.zeros(width, math.min(count, width))
  a = algebra.unit_rows(a)
  for i = 1, count do
    local rest = a:row(i)
    for _ = 1, 2 do rest = rest - (basis * (rest * basis):t()):t() end
    local is_new = #kept < width and rest:norm() > tolerance
    table.insert(is_new and kept or left_out, i)
    if is_new then basis:put(1, #kept, rest:t() / rest:norm()) end
  end
  return kept, left_out
end

--- An orthonormal basis, in columns, of the vectors that `a` sends to zero.
---@param a userdata
---@return userdata
function algebra.null_space(a)
  local _, values, v = algebra.unit_rows(a):svd("full")
  local rank = 0
  while values[rank + 1] and values[rank + 1] > 1e-10 do rank = rank + 1 end
  return v:slice(nil, nil, rank + 1)
end

--- A basis, in columns, of the directions that the constraints allow, which is orthonormal in the parameters' scales.
---@param constraints userdata?
---@param scales number[]
---@return userdata
function algebra.tangents(constraints, scales)
  return (constraints and algebra.null_space(constraints:scale(nil, scales)) or matrix.identity(#scales)):scale(scales)
end

-- row -= factor * pivot_row. An entry that cancels to rounding becomes zero.
local function subtract(row, factor, pivot_row)
  for j, entry in ipairs(pivot_row) do
    local rest = row[j] - factor * entry
    row[j] = math.abs(rest) > 1e-11 * math.abs(row[j]) and rest or 0
  end
end

local function reduce(a)
  local rows, width, row_of, pivots, dependent = a:rows(), select(2, a:shape()), {}, {}, {}
  for i, row in ipairs(rows) do
    for _, j in ipairs(pivots) do
      if row[j] ~= 0 then subtract(row, row[j] / row_of[j][j], row_of[j]) end
    end
    local largest = 1
    for j = 2, width do largest = math.abs(row[j]) > math.abs(row[largest]) and j or largest end
    if row[largest] ~= 0 then
      for _, j in ipairs(pivots) do
        if row_of[j][largest] ~= 0 then subtract(row_of[j], row_of[j][largest] / row[largest], row) end
      end
    end
    if row[largest] == 0 then dependent[#dependent + 1] = i else pivots[#pivots + 1], row_of[largest] = largest, row end
  end
  return dependent, pivots, row_of
end

--- The rows that depend on earlier ones, by Gauss-Jordan elimination.
---@param a userdata
---@return integer[]
function algebra.dependent_rows(a) return (reduce(a)) end

--- A basis, in columns, of the vectors that `a` sends to zero, by Gauss-Jordan elimination; and the rows that depend on
--- earlier ones. Unlike an orthogonal basis, it keeps the digits of entries that are tiny beside the others.
---@param a userdata
---@return userdata basis
---@return integer[] dependent
function algebra.eliminate(a)
  local width, dependent, pivots, row_of = select(2, a:shape()), reduce(a)
  local basis, column = matrix.zeros(width, width - #pivots), 0
  for free = 1, width do
    if not row_of[free] then
      column = column + 1
      basis:set(free, column, 1)
      for _, j in ipairs(pivots) do basis:set(j, column, -row_of[j][free] / row_of[j][j]) end
    end
  end
  return basis, dependent
end

--- The lower triangle U for which U S U' is the identity; so U'U is the inverse of S.
---@param S userdata positive definite
---@return userdata
function algebra.whitener(S)
  local scales = algebra.unit_scales(S)
  local U = algebra.symmetric(S:scale(scales, scales)):chol():inv():scale(nil, scales)
  for i = 1, #scales do
    for j = i + 1, #scales do U:set(i, j, 0) end
  end
  return U
end

--- The same for a matrix that may be singular: U has a row for each variable that is independent of earlier ones,
--- and a column of zeros for each that is not.
---@param S userdata
---@param factor (fun(): userdata)? gives R with R'R = S, to twice the digits
---@return userdata U
---@return integer[] left_out
function algebra.partial_whitener(S, factor)
  if algebra.conditioning(S) > 1e-7 then return algebra.whitener(S), {} end
  local scales, root = algebra.unit_scales(S), factor and factor()
  if not root then
    local values, vectors = algebra.symmetric(S:scale(scales, scales)):eigh()
    for i, value in ipairs(values) do values[i] = value > 1e-13 * values[#values] and math.sqrt(value) or 0 end
    local has_variance = S:diag() -- without this, an eigenvector's rounding would pass for a constant's own variation
    for i, variance in ipairs(has_variance) do has_variance[i] = variance > 0 and 1 or 0 end
    root = vectors:t():scale(values, has_variance)
  else
    root = root:scale(nil, scales)
  end
  local kept, left_out = algebra.independent_rows(root:t(), factor and 1e-9 or 1e-6)
  local U = matrix.zeros(#kept, #scales)
  if #kept == 0 then return U, left_out end
  local inverse = select(2, root:take(nil, kept):qr()):inv():t()
  for j, column in ipairs(kept) do U:put(1, column, inverse:column(j) * scales[column]) end
  return U, left_out
end

--- A user's matrix, which must be symmetric, of this order, and positive definite.
---@param what string
---@param given any a matrix or nested lists
---@param order integer
---@param counted string what the order counts
---@return userdata
function algebra.user_matrix(what, given, order, counted)
  if type(given) == "number" then given = { { given } } end
  if type(given) ~= "table" and not matrix.is(given) then errors.fail("%s must be a matrix or nested lists", what) end
  local a = matrix(given)
  local height, width = a:shape()
  if height ~= order or width ~= order then
    errors.fail("%s is %d x %d, but there are %d %s", what, height, width, order, counted)
  end
  local scales = algebra.unit_scales(a)
  if not a:is_finite() then errors.fail("%s has an entry that is not finite", what) end
  if (a - a:t()):scale(scales, scales):norm() > 1e-6 then errors.fail("%s is not symmetric", what) end
  a = algebra.symmetric(a)
  if algebra.conditioning(a) < 1e-15 then errors.fail("%s is singular or not positive definite", what) end
  return a
end

return algebra
