--- Averages over the distribution of a fit's random effects, on ever finer grids of Gauss-Hermite nodes.
local hermite_rule = require("mayer.panels.marginal").hermite_rule

local ladder, most_nodes, settled, doubtful = { 2, 3, 5, 9, 17, 33, 65, 99 }, 20000, 1e-7, 1e-3

local function on_grid(leaves, count, setting, f)
  local nodes, log_weights = hermite_rule(count)
  local sum
  for cell = 0, math.tointeger(count ^ #leaves) - 1 do
    local log_weight, rest = 0, cell
    for _, leaf in ipairs(leaves) do
      local k = rest % count + 1
      setting[leaf], log_weight, rest = nodes[k], log_weight + log_weights[k], rest // count
    end
    local term = f() * math.exp(log_weight)
    sum = sum and sum + term or term
  end
  return sum
end

--- The mean of `f()`, a matrix, as standard normals take their turns in `setting`; and whether its first entry has
--- three digits or more.
---@param leaves userdata[] the standardised effects
---@param setting table<userdata, number>
---@param f fun(): userdata
---@return userdata
---@return boolean
return function(leaves, setting, f)
  if not leaves[1] then return f(), true end
  local mean, change = nil, math.huge
  for _, count in ipairs(ladder) do
    if count ^ #leaves > most_nodes or change <= settled then break end
    local finer = on_grid(leaves, count, setting, f)
    local moved = mean and math.abs(finer:get(1, 1) - mean:get(1, 1))
    change, mean = moved and (moved > 0 and moved / math.abs(finer:get(1, 1)) or 0) or change, finer
  end
  return mean, change <= doubtful
end
