--- Loading this gives advice, in place of Lua's bare errors, for operations that columns and matrices lack.
local errors = require "mayer.base.errors"
local metatable = require("mayer.native.inspect").metatable

local function refuse_comparison()
  errors.fail('a whole column cannot be compared with < or >; pick rows with d:filter("x > 20"), or write the '
    .. 'comparison in a formula, as in "b * (x > 20)"')
end

local Column = metatable(require("mayer.native.column").sequence(0))
Column.__lt, Column.__le = refuse_comparison, refuse_comparison

local function refuse_position(_, key)
  if type(key) == "number" then errors.fail("a matrix is read with A:get(i, j), not with A[i][j]") end
end

setmetatable(metatable(require("mayer.native.matrix").zeros(0)).__index, { __index = refuse_position })
