--- The weighted sum of chi-squares. The engine inverts its moment generating function, for plain numbers alone.
local Distribution = require "mayer.distributions.distribution"
local columns = require "mayer.native.column"
local compiled = require "mayer.distributions.compiled"
local operations = require "mayer.native.operations"

local spec = { name = "weighted_chisq", support = { 0, math.huge } }

for _, method in ipairs{ "pdf", "cdf", "sf" } do
  spec["log" .. method] = function(x, ...) return operations.log(compiled(spec.name, method, x, ...)) end
end

function spec.mean(weights, ncps) return (weights * (1 + (ncps or 0))):sum() end
function spec.variance(weights, ncps) return (weights ^ 2 * (2 + 4 * (ncps or 0))):sum() end

return function(weights, ncps)
  compiled(spec.name, "text", nil, weights, ncps) -- refuses bad terms
  return setmetatable({ family = spec, compiled = 2,
    parameters = { columns.new(weights, "the weights"), ncps and columns.new(ncps, "the ncps") } }, Distribution)
end
