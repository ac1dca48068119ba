--- Intervals from one statistic's bootstrap replicates. Each takes the replicates, the estimate, and the chance
--- below one end, and returns that end.
local dist = require "mayer.distributions"
local operations = require "mayer.native.operations"

local intervals = {}

local normal = dist.normal()

-- The (R + 1) p-th of R replicates, interpolated on the normal scale; and whether it lies beyond them all.
local function quantile(values, p)
  local sorted, count = values:take(values:order()), #values
  local rank = (count + 1) * p
  if math.abs(rank - math.floor(rank + 0.5)) < 1e-9 then rank = math.floor(rank + 0.5) end
  if rank <= 1 or rank >= count then return sorted[rank <= 1 and 1 or count], rank < 1 or rank > count end
  local k = math.floor(rank)
  local low, high = normal:quantile(k / (count + 1)), normal:quantile((k + 1) / (count + 1))
  return sorted[k] + (rank == k and 0 or (normal:quantile(p) - low) / (high - low) * (sorted[k + 1] - sorted[k])), false
end

function intervals.percentile(values, _, p) return quantile(values, p) end

function intervals.basic(values, estimate, p)
  local opposite, extreme = quantile(values, 1 - p)
  return 2 * estimate - opposite, extreme
end

function intervals.normal(values, estimate, p)
  return 2 * estimate - values:mean() + normal:quantile(p) * values:sd()
end

-- The percentile at Phi(z0 + z / (1 - a z)), where z = z0 + z_p. Ties with the estimate count half in z0.
function intervals.bca(values, estimate, p, acceleration)
  if values:min() == values:max() then return values[1] end
  local below = (operations.less(values, estimate):mean() + operations.less_equal(values, estimate):mean()) / 2
  if below == 0 or below == 1 then return 0 / 0 end
  local bias = normal:quantile(below)
  local z = bias + normal:quantile(p)
  return quantile(values, acceleration * z < 1 and normal:cdf(bias + z / (1 - acceleration * z)) or z > 0 and 1 or 0)
end

return intervals
