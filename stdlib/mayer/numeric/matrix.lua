--- Makes a matrix from a list of rows, `matrix{{1, 2}, {3, 4}}`, or a column vector from a list of numbers or a
--- data column. A matrix is copied, and rows of matrices are joined as blocks. `*` is the matrix product.
---@overload fun(rows: table|userdata): mayer.Matrix
local matrix = {}

local errors = require "mayer.base.errors"
local lists = require "mayer.base.lists"
local native = require "mayer.native.matrix"
require "mayer.numeric.operator_advice"

local is, from_numbers = native.is, native.from_numbers

--- Whether a value is a matrix of numbers.
---@type fun(value: any): boolean
matrix.is = is

--- A matrix of zeros; a column vector, without `columns`.
---@type fun(rows: integer, columns: integer?): mayer.Matrix
matrix.zeros = native.zeros

--- The identity matrix.
---@type fun(order: integer): mayer.Matrix
matrix.identity = native.identity

--- The square matrix with this diagonal.
---@type fun(entries: number[]|userdata): mayer.Matrix
matrix.diag = native.diag

--- A matrix of ones; a column vector, without `columns`.
---@param rows integer
---@param columns integer?
---@return mayer.Matrix
function matrix.ones(rows, columns)
  return native.zeros(rows, columns) + 1
end

local function is_column(value)
  return type(value) == "userdata" and tostring(getmetatable(value)):find("column$") ~= nil
end

local function from_column(column)
  local vector = native.zeros(#column)
  for i = 1, #column do vector:set(i, 1, column[i]) end
  return vector
end

local function as_block(caller, value)
  if is(value) then return value end
  local block = matrix(type(value) == "number" and { value } or value)
  if not is(block) then errors.fail("%s joins matrices of plain numbers only", caller) end
  return block
end

local function stack(caller, blocks, count, across)
  local shared, total = nil, 0
  for k = 1, count do
    blocks[k] = as_block(caller, blocks[k])
    local along, side = blocks[k]:shape()
    if across then along, side = side, along end
    if along > 0 or side > 0 then
      if shared and side ~= shared then
        errors.fail("%s needs equal numbers of %s, but block %d has %d, not %d",
          caller, across and "rows" or "columns", k, side, shared)
      end
      shared, total = side, total + along
    end
  end
  local result, offset = across and native.zeros(shared or 0, total) or native.zeros(total, shared or 0), 1
  for k = 1, count do
    result:put(across and 1 or offset, across and offset or 1, blocks[k])
    offset = offset + select(across and 2 or 1, blocks[k]:shape())
  end
  return result
end

--- Joins matrices, lists or data columns side by side.
---@param ... userdata|table
---@return mayer.Matrix
function matrix.hstack(...)
  return stack("hstack", { ... }, select("#", ...), true)
end

--- Joins matrices, each below the one before.
---@param ... userdata|table
---@return mayer.Matrix
function matrix.vstack(...)
  return stack("vstack", { ... }, select("#", ...), false)
end

-- Whether the rows hold numbers alone, blocks, or values that carry derivatives.
local function classify(rows)
  local kind = "numbers"
  for i, row in ipairs(rows) do
    if type(row) ~= "table" then errors.fail("row %d of the matrix is a %s, not a list", i, type(row)) end
    for j = 1, #row do
      local entry = row[j]
      if is(entry) or is_column(entry) then
        kind = "blocks"
      elseif type(entry) == "userdata" then
        kind = kind == "blocks" and kind or "generic"
      elseif type(entry) ~= "number" then
        errors.fail("the matrix entry at (%d, %d) must be a number, got %s", i, j, type(entry))
      end
    end
  end
  return kind
end

local function from_table(list)
  if #list == 0 then
    if next(list) ~= nil then errors.fail("mayer.matrix takes a list, not a table of names") end
    return native.zeros(0, 1)
  end
  local rows = {}
  for i = 1, #list do
    if list[i] == nil then errors.fail("row %d of the matrix is missing", i) end
    rows[i] = type(list[1]) == "table" and list[i] or { list[i] }
  end
  local kind = classify(rows)
  if kind == "blocks" then
    for i, row in ipairs(rows) do rows[i] = stack("a block matrix", lists.copy(row), #row, true) end
    return stack("a block matrix", rows, #rows, false)
  end
  for i, row in ipairs(rows) do
    if #row ~= #rows[1] then errors.fail("row %d of the matrix has %d entries, but row 1 has %d", i, #row, #rows[1]) end
    rows[i] = lists.copy(row)
  end
  return kind == "generic" and require("mayer.numeric.traced_matrix").new(rows) or from_numbers(rows)
end

local function construct(_, source)
  local plain = from_numbers(source)
  if plain then return plain end
  if is_column(source) then return from_column(source) end
  if is(source) then return source:copy() end
  if type(source) ~= "table" then errors.fail("mayer.matrix takes a list of rows, got %s", type(source)) end
  if getmetatable(source) and type(source.rows) == "function" then return from_table(source:rows()) end
  return from_table(source)
end

return setmetatable(matrix, { __call = construct })
