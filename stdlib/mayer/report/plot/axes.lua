--- A panel's ranges and ticks, as commands for gnuplot.
local quote = require("mayer.report.markup").gnuplot
local scales = require "mayer.report.plot.scales"
local text = require "mayer.report.text"

local axes = {}

local MARGIN, LONGEST_TICK = 0.04, 36
-- Left of the least positive x, in shares of a logarithmic axis: the break, and the place of 0 with its half width.
local BREAK, ZERO, ZERO_REACH = 0.11, 0.22, 0.045

--- The least and the greatest value on each axis, and those of the bands. On a logarithmic x axis 0 stands apart.
---@alias Extent { x: number[], y: number[], bands: number[], has_zero: boolean? }

---@class Axis
---@field low number
---@field high number
---@field is_log boolean
---@field ticks Tick[]
---@field zero number[]? where the stretch that stands for 0 begins, has its middle, and ends
---@field gap number? the place of the break that follows it

--- The extent of nothing.
---@return Extent
function axes.extent()
  return { x = { math.huge, -math.huge }, y = { math.huge, -math.huge }, bands = { math.huge, -math.huge } }
end

local function widen(range, value) range[1], range[2] = math.min(range[1], value), math.max(range[2], value) end

--- Whether an axis of a panel is logarithmic.
---@param panel Panel
---@param axis "x"|"y"
---@return boolean
function axes.is_log(panel, axis) return (panel.log or ""):find(axis) ~= nil end

--- Widens an extent to hold these rows of a panel's layer.
---@param extent Extent
---@param panel Panel
---@param layer Layer
---@param rows integer[]
function axes.include(extent, panel, layer, rows)
  local log_x, log_y = axes.is_log(panel, "x"), axes.is_log(panel, "y")
  local heights = layer.style == "band" and extent.bands or extent.y
  for _, i in ipairs(rows) do
    if log_x and layer.x[i] == 0 then extent.has_zero = true else widen(extent.x, layer.x[i]) end
    if layer.y[i] > 0 or not log_y then widen(heights, layer.y[i]) end
    if layer.top then widen(heights, layer.top[i]) end
  end
end

local function same(value) return value end

-- A range that is a point, or is mere rounding, gets a width of its own.
local function padded(low, high)
  local size = math.max(math.abs(low), math.abs(high))
  local margin = high - low > 1e-13 * size and MARGIN * high - MARGIN * low or size > 0 and size / 10 or 1
  return low - margin, high + margin
end

-- A band may stretch an axis by a quarter at each end, so that a vague one does not flatten the data.
local function new_axis(range, bands, limits, is_log)
  local place, value = is_log and math.log or same, is_log and math.exp or same
  local low, high = place(range[1]), place(range[2])
  if bands and bands[1] <= bands[2] then
    local room = high / 4 - low / 4
    low = math.max(low - room, math.min(low, place(bands[1])))
    high = math.min(high + room, math.max(high, place(bands[2])))
  end
  local first, last = limits[1] and not (is_log and limits[1] <= 0) and limits[1], limits[2]
  low, high = padded(first and place(first) or low, last and place(last) or high)
  return { low = first or value(low), high = last or value(high), is_log = is_log }
end

local function add_ticks(axis, most, is_ascii)
  axis.ticks = (axis.is_log and scales.logarithmic_ticks or scales.linear_ticks)(axis.low, axis.high, most, is_ascii)
end

local function add_zero(axis, least)
  local span = math.log(axis.high) - math.log(axis.low)
  local function left(share) return least * math.exp(-share * span) end
  axis.gap, axis.zero = left(BREAK), { left(ZERO + ZERO_REACH), left(ZERO), left(ZERO - ZERO_REACH) }
  axis.low = left(ZERO + ZERO_REACH + MARGIN / 2)
  table.insert(axis.ticks, 1, { at = axis.zero[2], label = "0" })
end

--- The places that an axis's widest label takes.
---@param axis Axis
---@return integer
function axes.widest_label(axis)
  local widest = 0
  for _, tick in ipairs(axis.ticks) do widest = math.max(widest, text.width(tick.label or "")) end
  return widest
end

--- The two axes that show an extent.
---@param extent Extent
---@param panel Panel
---@param room { across: number, up: number, is_text: boolean } a panel's size in characters
---@return Axis x
---@return Axis y
function axes.new(extent, panel, room)
  local log_y = axes.is_log(panel, "y")
  local x = new_axis(extent.x, nil, panel.xlim or {}, axes.is_log(panel, "x"))
  local y = new_axis(panel.unit and not log_y and { 0, 1 } or extent.y, extent.bands, panel.ylim or {}, log_y)
  local across = room.across * (extent.has_zero and 1 - ZERO - ZERO_REACH or 1)
  for most = 8, 2, -1 do
    add_ticks(x, most, room.is_text)
    local named = 0
    for _, tick in ipairs(x.ticks) do named = named + (tick.label and 1 or 0) end
    if named * (axes.widest_label(x) + 1.5) <= across then break end
  end
  add_ticks(y, math.max(3, math.min(8, room.up / 1.6)), room.is_text)
  if extent.has_zero then add_zero(x, extent.x[1]) end
  return x, y
end

local function shortened(name)
  name = text.printable(name)
  return #name <= LONGEST_TICK and name or name:sub(1, utf8.offset(name, 0, LONGEST_TICK - 2) - 1) .. "..."
end

--- Names the heights -1, -2, ... of an axis.
---@param axis Axis
---@param names string[]
function axes.name_ticks(axis, names)
  axis.ticks = {}
  for k, name in ipairs(names) do axis.ticks[k] = { at = -k, label = shortened(name) } end
end

local function exact(value) return text.format("%.16e", value) end

--- The commands that set an axis.
---@param name "x"|"y"
---@param axis Axis
---@param is_bare boolean? whether the ticks go without their labels
---@return string
function axes.commands(name, axis, is_bare)
  local ticks = {}
  for k, tick in ipairs(axis.ticks) do
    -- To gnuplot a tick's label is a format, whose result it cuts at 49 bytes, even inside a character.
    local label = is_bare and "" or (tick.label or ""):gsub("%%", "%%%%")
    ticks[k] = ("%s %s %d"):format(quote(label), exact(tick.at), tick.label and 0 or 1)
  end
  local commands = ("unset logscale @; set @range [%s:%s]; %s logscale @; set @tics (%s)"):format(exact(axis.low),
    exact(axis.high), axis.is_log and "set" or "unset", table.concat(ticks, ", ")):gsub("@", name)
  if not axis.gap then return commands end
  return ("%s\nset label '//' at first %s, graph 0 center front boxed"):format(commands, exact(axis.gap))
end

return axes
