--- Matrices whose entries carry derivatives: duals or traced values. No method branches on an entry, so each
--- compiles as it stands.
local errors = require "mayer.base.errors"
local lists = require "mayer.base.lists"
local native = require "mayer.native.matrix"
local operations = require "mayer.native.operations"

local generic = {}

---@class GenericMatrix
local Matrix = { __name = "matrix", __each = true }
Matrix.__index = Matrix

local abs, above, ifelse = operations.abs, operations.above, operations.ifelse

--- The matrix with these rows, which it keeps.
---@param rows any[][]
---@return GenericMatrix
function generic.new(rows) return setmetatable({ entries = rows }, Matrix) end

local function rows_of(a) return getmetatable(a) == Matrix and a.entries or native.is(a) and a:rows() or nil end

local function build(height, width, entry)
  local rows = {}
  for i = 1, height do
    rows[i] = {}
    for j = 1, width do rows[i][j] = entry(i, j) end
  end
  return generic.new(rows)
end

--- Applies a function entry by entry, to matrices of one shape and single values.
---@param f function
---@param ... any
---@return GenericMatrix
function generic.each(f, ...)
  local operands, tables, shape = { ... }, {}, nil
  for k = 1, #operands do
    local rows = rows_of(operands[k])
    if rows and shape and (#rows ~= #shape or #rows[1] ~= #shape[1]) then
      errors.fail("cannot combine matrices of shapes %d x %d and %d x %d", #shape, #shape[1], #rows, #rows[1])
    end
    tables[k], shape = rows or false, rows or shape
  end
  if not shape then errors.fail("arithmetic needs numbers or matrices, not a table") end
  return build(#shape, #(shape[1] or {}), function(i, j)
    local entries = {}
    for k = 1, #operands do entries[k] = tables[k] and tables[k][i][j] or operands[k] end
    return f(table.unpack(entries))
  end)
end

local function product(a, b)
  if #a[1] ~= #b then errors.fail("cannot multiply matrices of shapes %d x %d and %d x %d", #a, #a[1], #b, #b[1]) end
  return build(#a, #b[1], function(i, j)
    local sum = a[i][1] * b[1][j]
    for k = 2, #b do sum = sum + a[i][k] * b[k][j] end
    return sum
  end)
end

--- The operator "add", "sub", "mul" or "div", where an operand carries derivatives.
---@param name string
---@param a any
---@param b any
---@return GenericMatrix
function generic.arithmetic(name, a, b)
  if name == "div" and rows_of(b) then return generic.arithmetic("mul", a, Matrix.inv(b)) end
  if name == "mul" and rows_of(a) and rows_of(b) then return product(rows_of(a), rows_of(b)) end
  return generic.each(operations[name], a, b)
end

function Matrix.__add(a, b) return generic.arithmetic("add", a, b) end
function Matrix.__sub(a, b) return generic.arithmetic("sub", a, b) end
function Matrix.__mul(a, b) return generic.arithmetic("mul", a, b) end
function Matrix.__div(a, b) return generic.arithmetic("div", a, b) end
function Matrix.__unm(a) return generic.each(operations.neg, a) end
function Matrix:__tostring() return ("%d x %d matrix with derivatives"):format(self:shape()) end

function Matrix:shape() return #self.entries, #self.entries[1] end
function Matrix:map(f) return generic.each(f, self) end
function Matrix:copy() return generic.each(function(entry) return entry end, self) end
function Matrix:rows() return Matrix.copy(self).entries end
function Matrix:hadamard(other) return generic.each(operations.mul, self, other) end

local function locate(self, i, j)
  local rows = self.entries
  if j == nil and #rows == 1 then i, j = 1, i end
  if not (rows[i] and rows[i][j or 1]) then
    errors.fail("a %d x %d matrix has no entry (%s, %s)", #rows, #rows[1], tostring(i), tostring(j or 1))
  end
  return rows[i], j or 1
end

function Matrix:get(i, j)
  local row, column = locate(self, i, j)
  return row[column]
end

function Matrix:set(i, j, value)
  if value == nil then j, value = nil, j end
  local row, column = locate(self, i, j)
  row[column] = value
end

function Matrix:t()
  local rows = self.entries
  return build(#rows[1], #rows, function(i, j) return rows[j][i] end)
end

function Matrix:list()
  local list = {}
  for _, column in ipairs(self:t().entries) do lists.extend(list, column) end
  return list
end

local function square_rows(what, a)
  local rows = Matrix.rows(a)
  if #rows ~= #rows[1] then errors.fail("%s needs a square matrix, not %d x %d", what, #rows, #rows[1]) end
  return rows
end

function Matrix:sum()
  local sum = 0
  for _, entry in ipairs(self:list()) do sum = sum + entry end
  return sum
end

function Matrix:trace()
  local sum = 0
  for i, row in ipairs(square_rows("trace", self)) do sum = sum + row[i] end
  return sum
end

-- Gaussian elimination with partial pivoting, on rows that may run on past the square. Returns the sign of the swaps.
local function eliminate(rows)
  local sign = 1
  for k = 1, #rows do
    for i = k + 1, #rows do
      local upper, lower = rows[k], rows[i]
      local swap = rawequal(lower[k], 0) and 0 or above(abs(lower[k]), abs(upper[k]))
      for j = k, #upper do upper[j], lower[j] = ifelse(swap, lower[j], upper[j]), ifelse(swap, upper[j], lower[j]) end
      sign = sign * (1 - 2 * swap)
    end
    for i = k + 1, #rows do
      local ratio = operations.times(rows[i][k], 1 / rows[k][k])
      for j = k + 1, #rows[k] do rows[i][j] = rows[i][j] - operations.times(ratio, rows[k][j]) end
    end
  end
  return sign
end

function Matrix:det()
  local rows = square_rows("det", self)
  local determinant = eliminate(rows)
  for k = 1, #rows do determinant = determinant * rows[k][k] end
  return determinant
end

function Matrix:logdet()
  local rows = square_rows("logdet", self)
  local sum, sign = 0, eliminate(rows)
  for k = 1, #rows do sum, sign = sum + operations.log(abs(rows[k][k])), sign * operations.sign(rows[k][k]) end
  return sum, sign
end

function Matrix:solve(right)
  local rows, sides = square_rows("solve", self), rows_of(right) or rows_of(require("mayer.numeric.matrix")(right))
  local order, width = #rows, #sides[1]
  if #sides ~= order then errors.fail("solve needs %d rows on the right, not %d", order, #sides) end
  for i = 1, order do table.move(sides[i], 1, width, order + 1, rows[i]) end
  eliminate(rows)
  for i = order, 1, -1 do
    for j = order + 1, order + width do
      for k = i + 1, order do rows[i][j] = rows[i][j] - rows[i][k] * rows[k][j] end
      rows[i][j] = rows[i][j] / rows[i][i]
    end
  end
  return build(order, width, function(i, j) return rows[i][order + j] end)
end

function Matrix:inv() return Matrix.solve(self, native.identity(#rows_of(self))) end

-- Entries are NaN where the matrix is not positive definite.
function Matrix:chol()
  local rows = square_rows("chol", self)
  for i, row in ipairs(rows) do
    for j = 1, i do
      for k = 1, j - 1 do row[j] = row[j] - row[k] * rows[j][k] end
      row[j] = i == j and operations.sqrt(row[j]) or row[j] / rows[j][j]
    end
    for j = i + 1, #row do row[j] = 0 end
  end
  return generic.new(rows)
end

return generic
