local expression = require "mayer.graph.from_formula"
local formula = require "mayer.graph.parser"
local errors = require "mayer.base.errors"
local frame = require "mayer.data.frame"
local graph = require "mayer.graph"
local operations = require "mayer.native.operations"
local plans = require "mayer.native.plan"

--- The column that an expression of a frame's columns gives. It is missing wherever one of those columns is, unless
--- it tests for that with `missing`.
---@param d Frame
---@param text string
---@return userdata
return function(d, text)
  local g, bindings = graph.current(), {}
  local scope = { graph = g, note = function() end }
  function scope.resolve(_, name, lag)
    if formula.constants[name] and not frame.find(d, name) then return formula.constants[name] end
    local values, leaf = frame.column(d, name), g:leaf("column", ("%s\0%d"):format(name, lag))
    bindings[leaf] = lag == 0 and values or values:lag(lag)
    if not values:is_text() then return leaf end
    return { codes = leaf, levels = values:levels(), name = name, why = function() return frame.why_text(d, name) end }
  end
  local parsed = frame.find(d, text) and { right = { "name", text } } or formula.parse(text)
  if parsed.left then errors.fail('the expression must be an expression without ~, not "%s"', text) end
  local value = expression(parsed.right, scope)
  for leaf in pairs(g:inputs{ value }) do
    if graph.varies(leaf) and not text:find("%f[%w_]missing%s*%(") then
      value = operations.ifelse(operations.equal(leaf, leaf), value, 0 / 0)
    end
  end
  return plans.rows(g:remember(g.rows_plan, { value }, {}), bindings, frame.length(d), {})[1]
end
