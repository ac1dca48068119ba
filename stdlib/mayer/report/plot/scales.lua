--- Which axes are logarithmic, and where an axis has its points and ticks.
local text = require "mayer.report.text"

local scales = {}

---@alias Tick { at: number, label: string? } one without a label is a minor one

local FEWEST_VALUES, PROBES = 4, 50

-- How far sorted values, as `place` lays them out, are from even spacing: Kolmogorov's distance.
local function unevenness(sorted, place)
  local low, high, distance = place(sorted[1]), place(sorted[#sorted]), 0
  for i = 1, #sorted, #sorted // PROBES + 1 do
    distance = math.max(distance, math.abs((place(sorted[i]) - low) / (high - low) - (i - 1) / (#sorted - 1)))
  end
  return distance
end

-- A range alone does not tell: a thousand uniform draws from (0, 1) span three decades.
local function spans(values, limits, decades, allows_zero)
  for _, list in ipairs{ values, limits } do
    for _, value in pairs(list) do
      if value < 0 or value == 0 and not allows_zero then return false end
    end
  end
  local sorted, seen = {}, {}
  for i = 1, #values, #values // 10000 + 1 do
    local value = values[i]
    if value > 0 and value < math.huge and not seen[value] then sorted[#sorted + 1], seen[value] = value, true end
  end
  table.sort(sorted)
  return #sorted >= FEWEST_VALUES and sorted[#sorted] / sorted[1] >= 0.999 * 10 ^ decades
    and unevenness(sorted, math.log) < unevenness(sorted, function(value) return value end) / 2
end

--- The logarithmic axes for these points: those asked for, or else those on which the points span decades.
---@param options PictureOptions
---@param x number[]
---@param y number[]
---@return string "x", "y", "xy" or "none"
function scales.choose(options, x, y)
  if options.log then return options.log end
  local chosen = (spans(x, options.xlim, 2, true) and "x" or "") .. (spans(y, options.ylim, 3, false) and "y" or "")
  return chosen == "" and "none" or chosen
end

--- Evenly spaced points over the range of some values. On a log scale they follow 0, if that is among the values.
---@param values number[]
---@param is_log any
---@param count integer
---@return number[]
function scales.spaced(values, is_log, count)
  local low, high, points = math.huge, -math.huge, {}
  for _, x in ipairs(values) do
    if x - x == 0 and (x > 0 or not is_log) then low, high = math.min(low, x), math.max(high, x) end
    if x == 0 and is_log then points[1] = 0 end
  end
  if low > high then return points end
  for i = 1, count do
    local share = (i - 1) / (count - 1)
    points[#points + 1] = math.min(high, is_log and low * (high / low) ^ share or low + share * (high - low))
  end
  return points
end

--- Round numbers from `low` to `high`, with at most `most` steps between the two.
---@param low number
---@param high number
---@param most number
---@return Tick[]
function scales.linear_ticks(low, high, most)
  local least = high / most - low / most
  local step = 10 ^ math.floor(math.log(least, 10))
  step = step * (step >= least and 1 or 2 * step >= least and 2 or 5 * step >= least and 5 or 10)
  local digits, ticks = math.max(7, math.ceil(math.log(math.max(-low, high) / step, 10)) + 1), {}
  for k = math.ceil(low / step), math.floor(high / step) do
    ticks[#ticks + 1] = { at = k * step, label = text.format("%." .. digits .. "g", k * step) }
  end
  if #ticks < 2 then return scales.linear_ticks(low, high, most + 1) end
  return ticks
end

local raised = { ["-"] = "⁻", ["0"] = "⁰", ["1"] = "¹", ["2"] = "²", ["3"] = "³", ["4"] = "⁴", ["5"] = "⁵", ["6"] = "⁶",
  ["7"] = "⁷", ["8"] = "⁸", ["9"] = "⁹" }

--- The same for a logarithmic axis: powers of ten, and 2 and 5 times them where there is room.
---@param low number
---@param high number
---@param most number
---@param is_ascii boolean? whether to write 1e-9 for 10⁻⁹
---@return Tick[]
function scales.logarithmic_ticks(low, high, most, is_ascii)
  local from, to = math.log(low, 10), math.log(high, 10)
  if to - from < 1 then return scales.linear_ticks(low, high, most) end
  local stride, ticks = math.ceil((to - from) / most), {}
  if stride > 1 and to // stride < math.ceil(from / stride) + 1 then stride = stride // 2 end
  local has_halves = 3 * (to - from) <= most + 1 or math.floor(to) == math.ceil(from)
  local has_powers = not (has_halves or is_ascii) and (from <= -4 or to >= 5)
  local last_lead = has_halves and 5 or 1
  if stride == 1 and not is_ascii then last_lead = 9 end
  for power = math.floor(from), math.floor(to) do
    for lead = 1, last_lead do
      local at = tonumber(("%de%d"):format(lead, power))
      local is_named = lead == 1 and power % stride == 0 or has_halves and (lead == 2 or lead == 5)
      local label = has_powers and "10" .. tostring(power):gsub(".", raised) or text.format("%g", at)
      if at >= low and at <= high and (is_named or to - from < 20) then
        ticks[#ticks + 1] = { at = at, label = is_named and label or nil }
      end
    end
  end
  return ticks
end

return scales
