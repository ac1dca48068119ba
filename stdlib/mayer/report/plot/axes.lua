--- A panel's ranges and ticks, as commands for gnuplot.
local quote = require("mayer.report.markup").gnuplot
local text = require "mayer.report.text"

local axes = {}

local MARGIN, LONGEST_TICK = 0.04, 36

---@alias Extent { x: number[], y: number[] } the least and the greatest value on each axis

--- The extent of nothing.
---@return Extent
function axes.extent() return { x = { math.huge, -math.huge }, y = { math.huge, -math.huge } } end

local function widen(range, value) range[1], range[2] = math.min(range[1], value), math.max(range[2], value) end

--- Widens an extent to hold these rows of a layer.
---@param extent Extent
---@param layer Layer
---@param rows integer[]
function axes.include(extent, layer, rows)
  for _, i in ipairs(rows) do
    widen(extent.x, layer.x[i])
    widen(extent.y, layer.y[i])
    if layer.top then widen(extent.y, layer.top[i]) end
  end
end

-- A range that is a point, or is mere rounding, gets a width of its own.
local function padded(low, high)
  local size = math.max(math.abs(low), math.abs(high))
  local margin = high - low > 1e-13 * size and MARGIN * high - MARGIN * low or size > 0 and size / 10 or 1
  return low - margin, high + margin
end

-- gnuplot marks powers of ten alone, which leaves a short logarithmic axis bare.
local function logarithmic_ticks(low, high)
  local decades, ticks = math.log(high, 10) - math.log(low, 10), {}
  if decades > 3 then return "autofreq logscale" end
  if decades < 1 then return "autofreq nologscale" end
  for power = math.floor(math.log(low, 10)), math.floor(math.log(high, 10)) do
    for _, lead in ipairs{ 1, 2, 5 } do ticks[#ticks + 1] = ("%d.0e%d"):format(lead, power) end
  end
  return "(" .. table.concat(ticks, ", ") .. ")"
end

local function axis_commands(axis, low, high, logarithmic)
  local scale, ticks = "unset", "autofreq"
  if logarithmic then
    low, high = padded(math.log(low), math.log(high))
    low, high = math.exp(low), math.exp(high)
    scale, ticks = "set", logarithmic_ticks(low, high)
  else
    low, high = padded(low, high)
  end
  -- Enough digits to tell ticks apart, where the range is small beside its place.
  local digits = math.max(7, math.ceil(math.log(math.max(-low, high) / (high - low), 10)) + 2)
  return (("unset logscale @; set @range [%s:%s]; %s logscale @; set @tics %s; set format @ '%%.%dg'")
    :format(text.format("%.16e", low), text.format("%.16e", high), scale, ticks, digits):gsub("@", axis))
end

local function shortened(name)
  name = text.printable(name)
  return #name <= LONGEST_TICK and name or name:sub(1, utf8.offset(name, 0, LONGEST_TICK - 2) - 1) .. "..."
end

-- To gnuplot a tick's label is a format, whose result it cuts at 49 bytes, even inside a character.
local function named_ticks(names)
  local ticks = {}
  for k, name in ipairs(names) do ticks[k] = ("%s %d"):format(quote((shortened(name):gsub("%%", "%%%%"))), -k) end
  return ("set ytics (%s)"):format(table.concat(ticks, ", "))
end

--- The commands that set both axes.
---@param extent Extent
---@param panel Panel
---@return string
function axes.commands(extent, panel)
  local log, y = panel.log or "", extent.y
  if panel.unit and not log:find("y") then y = { 0, 1 } end
  return table.concat({ axis_commands("x", extent.x[1], extent.x[2], log:find("x")),
    axis_commands("y", y[1], y[2], log:find("y")), panel.names and named_ticks(panel.names) }, "\n")
end

return axes
