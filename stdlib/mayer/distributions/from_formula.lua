--- Reads a formula's right side, such as normal(a + b * x, s), as a distribution.
local by_name = require "mayer.distributions.by_name"
local errors = require "mayer.base.errors"
local expression = require "mayer.graph.from_formula"

--- The distribution of a tree, with traced parameters. Where a family wants a number, logistic and its like are
--- functions.
---@param tree table as `parse(text).right` of graph/parser.lua
---@param scope Scope gives the names their meaning, as a study does
---@return mayer.Distribution
local function read(tree, scope)
  if tree[1] ~= "call" then
    errors.fail('a distribution is wanted, as in "y ~ normal(a + b * x, s)"; for a mean alone, see nls and pml')
  end
  local new, spec = by_name(tree[2])
  local wanted, values = spec.parameters_for(#tree - 2), {}
  for k = 1, #tree - 2 do
    values[k] = (wanted[k] and wanted[k].range == "distribution" and read or expression)(tree[k + 2], scope)
  end
  return new(table.unpack(values))
end

return read
