--- Ratios that are 0 / 0 at zero, as power series. They and their derivatives are exact within `series.reach` of it.
local series = { reach = 0.1 }

--- expm1(x) / x
---@param x Value
---@return Value
function series.expm1_ratio(x)
  local sum = 1
  for k = 14, 2, -1 do sum = 1 + sum * x * (1 / k) end
  return sum
end

--- log1p(x) / x
---@param x Value
---@return Value
function series.log1p_ratio(x)
  local sum = 1 / 22
  for k = 21, 1, -1 do sum = 1 / k - sum * x end
  return sum
end

return series
