--- What a model's function returns, as one flat list.
local columns = require "mayer.native.column"
local duals = require "mayer.native.dual"
local errors = require "mayer.base.errors"
local graph = require "mayer.native.graph"
local matrices = require "mayer.native.matrix"

local values = {}

local function append(what, list, value, depth)
  if type(value) == "number" or duals.is(value) or graph.is(value) then
    list[#list + 1] = value
  elseif matrices.is(value) or type(value) == "table" and getmetatable(value) and getmetatable(value).__each then
    append(what, list, value:rows(), 0)
  elseif type(value) == "table" and depth < 3 and #value > 0 then
    for i = 1, #value do append(what, list, value[i], depth + 1) end
  elseif type(value) == "userdata" and columns.is(value) then
    errors.fail("the function given to %s must return numbers, but it returned a whole column; for the row's value, "
      .. "write r.x in place of data.x", what)
  else
    local found = value == nil and "nil" or type(value) == "table" and "a table that is no list" or "a " .. type(value)
    errors.fail("the function given to %s must return numbers, but it returned %s", what, found)
  end
end

--- Several results, lists and matrices, row by row.
---@param what string what the function was given to
---@param ... any
---@return any[]
function values.flatten(what, ...)
  local count, first = select("#", ...), ...
  if count == 1 and type(first) == "number" then return { first } end
  if count == 0 then errors.fail("the function given to %s returned nothing; is a `return` missing?", what) end
  local list, results = {}, { ... }
  for i = 1, count do append(what, list, results[i], 0) end
  return list
end

return values
