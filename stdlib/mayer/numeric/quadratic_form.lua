-- The least point, between the pole at 0 and the branch point below it, of the integrand's size on the real line.
local function saddle(weights, least)
  local low, high = 0.5 / least, 0
  for _ = 1, 60 do
    local middle = (low + high) / 2
    local slope = -1 / middle
    for _, weight in ipairs(weights) do slope = slope + weight / (1 - 2 * weight * middle) end
    if slope > 0 then high = middle else low = middle end
  end
  return (low + high) / 2
end

--- P(sum of weights[i] chisq(1) < 0), for weights of either sign. With M the moment generating function, it is the
--- integral of Re(-M(s) / s) / pi over s = c + it, t > 0. At the saddle point c a small tail keeps its digits, and
--- with t = width sinh(u) the trapezoid rule converges geometrically.
---@param weights number[]
---@return number
return function(weights)
  local least = math.min(table.unpack(weights))
  if least >= 0 or math.max(table.unpack(weights)) <= 0 then return least >= 0 and 0.0 or 1.0 end
  local c = saddle(weights, least)
  local bend = 1 / c ^ 2
  for _, weight in ipairs(weights) do bend = bend + 2 * (weight / (1 - 2 * weight * c)) ^ 2 end
  local width, step, sum = 1 / math.sqrt(bend), 1 / 16, 0
  for k = 0, 2000 do
    local t = width * (math.exp(k * step) - math.exp(-k * step)) / 2
    local log_size, angle = -math.log(c ^ 2 + t ^ 2) / 2, math.atan(t, -c)
    for _, weight in ipairs(weights) do
      local real, imaginary = 1 - 2 * weight * c, -2 * weight * t
      log_size, angle = log_size - math.log(real ^ 2 + imaginary ^ 2) / 4, angle - math.atan(imaginary, real) / 2
    end
    local size = math.exp(log_size) * math.sqrt(width ^ 2 + t ^ 2)
    sum = sum + size * math.cos(angle) * (k == 0 and 0.5 or 1)
    if size <= 1e-15 * math.abs(sum) then break end
  end
  return math.max(0.0, math.min(sum * step / math.pi, 1.0))
end
