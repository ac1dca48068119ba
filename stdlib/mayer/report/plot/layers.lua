--- A panel's layers as data and clauses for gnuplot.
local axes = require "mayer.report.plot.axes"
local quote = require("mayer.report.markup").gnuplot
local text = require "mayer.report.text"

local layers = {}

---@class Layer
---@field style "points"|"lines"|"both"|"band"|"bars"|"guide"
---@field x number[]
---@field y number[] for a band or bars, the lower edge
---@field top number[]? their upper edge
---@field title string? for the key
---@field is_data boolean? whether it holds observations, which may be drawn as means
---@field group integer? layers of one group have one colour

-- The colours are those of Okabe and Ito, which colour-blind readers can tell apart.
local colours = { "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999" }
local markers, letters = { 7, 9, 5, 13, 11, 6, 8, 4 }, "oxsvzeac"
local MANY_POINTS, CELLS_ACROSS, CELLS_UP = 5000, 160, 120

--- How many groups can be told apart in one panel.
layers.MOST_GROUPS = #colours

-- Whether a value lies within an axis's limits. A logarithmic x axis has a place for 0.
local function test_for(panel, axis, is_limited)
  local limits, is_log = is_limited and panel[axis .. "lim"] or {}, axes.is_log(panel, axis)
  local low, high = limits[1] or -math.huge, limits[2] or math.huge
  return function(value)
    return value - value == 0 and value >= low and value <= high
      and (not is_log or value > 0 or value == 0 and axis == "x")
  end
end

-- gnuplot cuts lines and bands at the limits of y.
local function drawable_rows(layer, panel)
  local rows, has_x, has_y = {}, test_for(panel, "x", true), test_for(panel, "y", layer.style == "points")
  for i, x in ipairs(layer.x) do
    if has_x(x) and has_y((layer.top or layer.y)[i]) and layer.y[i] - layer.y[i] == 0 then rows[#rows + 1] = i end
  end
  return rows
end

-- The function that gives a row's cell along one axis.
local function cells_along(values, rows, count, is_log)
  local low, high = math.huge, -math.huge
  local function place(i) return is_log and math.log(values[i]) or values[i] / 2 end
  for _, i in ipairs(rows) do
    if place(i) > -math.huge then low, high = math.min(low, place(i)), math.max(high, place(i)) end
  end
  return function(i) return high > low and math.max(-1, (place(i) - low) / (high - low) * count) // 1 or 0 end
end

-- Of many points, one for each cell of a fine grid: the cloud keeps its shape, and no outlier is lost.
local function thinned(layer, rows, panel)
  local across = cells_along(layer.x, rows, CELLS_ACROSS, axes.is_log(panel, "x"))
  local up, kept, taken = cells_along(layer.y, rows, CELLS_UP, axes.is_log(panel, "y")), {}, {}
  for _, i in ipairs(rows) do
    local cell = across(i) * (CELLS_UP + 1) + up(i)
    if not taken[cell] then kept[#kept + 1], taken[cell] = i, true end
  end
  return kept
end

local function count_present(layer)
  local count = 0
  for i, x in ipairs(layer.x) do count = count + (x == x and layer.y[i] == layer.y[i] and 1 or 0) end
  return count
end

--- The rows to draw of each layer, with `remarks` on the points that are not drawn.
---@param panel Panel
---@param is_text boolean a terminal shows neither bands nor bars
---@return { [integer]: integer[], remarks: string[] }
function layers.select(panel, is_text)
  local chosen, left_out, merged = { remarks = {} }, 0, false
  for k, layer in ipairs(panel) do
    local rows = is_text and layer.top and {} or drawable_rows(layer, panel)
    if layer.style == "points" then left_out = left_out + count_present(layer) - #rows end
    if layer.style == "points" and #rows > MANY_POINTS then rows, merged = thinned(layer, rows, panel), true end
    chosen[k] = rows
  end
  chosen.remarks[1] = left_out > 0 and text.counted(left_out, "point") .. " off the scale" or nil
  chosen.remarks[#chosen.remarks + 1] = merged and "close points are drawn as one" or nil
  return chosen
end

local is_curve = { lines = true, band = true, guide = true }

--- A block of data. A blank line breaks a curve where it is undefined, and at the break in the axis.
---@param name string
---@param layer Layer
---@param rows integer[]
---@param x Axis
---@param y Axis
---@return string
function layers.data(name, layer, rows, x, y)
  local lines, floor = { name .. " << END" }, y.is_log and layer.top and y.low or -math.huge
  local function add(at, i)
    lines[#lines + 1] = ("%.17g %.17g %.17g"):format(at, math.max(layer.y[i], floor), layer.top and layer.top[i] or 0)
  end
  for k, i in ipairs(rows) do
    if layer.style ~= "points" and k > 1 and i > rows[k - 1] + 1 then lines[#lines + 1] = "" end
    if not (x.zero and layer.x[i] == 0) then
      add(layer.x[i], i)
    else
      for place = is_curve[layer.style] and 1 or 2, is_curve[layer.style] and 3 or 2 do add(x.zero[place], i) end
      lines[#lines + 1] = ""
    end
  end
  return table.concat(lines, "\n") .. "\nEND"
end

local function text_style(layer, group)
  local letter = letters:sub(group, group)
  return ({ points = ("points pointtype '%s'"):format(letter), guide = "points pointtype '.'",
    lines = "lines linetype " .. (layer.title and group or 0),
    both = ("linespoints linetype 0 pointtype '%s'"):format(letter) })[layer.style]
end

local function drawn_style(layer, group, count, canvas)
  local is_cloud = count > 500 and layer.style == "points" -- drawn small and pale, so that lines show through
  local colour = ("linecolor rgb '#%s%s'"):format(is_cloud and "90" or "", colours[group]:sub(2))
  local size = (is_cloud and 0.3 or canvas.across < 35 and 0.5 or 0.65) * canvas.point_scale
  local marker = ("pointtype %d pointsize %s"):format(markers[group], text.number(size))
  local function pen(width) return "linewidth " .. text.number(width * canvas.scale) end
  return ({
    points = ("points %s %s %s"):format(marker, pen(1), colour), lines = ("lines %s %s"):format(pen(1.8), colour),
    both = ("linespoints %s %s %s"):format(pen(1.8), marker, colour),
    band = "filledcurves fillstyle transparent solid 0.18 noborder " .. colour,
    bars = ("yerrorbars pointtype -1 %s %s"):format(pen(1), colour),
    guide = ("lines dashtype 2 %s linecolor rgb '#555555'"):format(pen(1)),
  })[layer.style]
end

--- The part of a `plot` command that draws a block of data, or for a layer without any, an entry of the key.
---@param name string
---@param layer Layer
---@param count integer its rows
---@param canvas Canvas
---@return string
function layers.clause(name, layer, count, canvas)
  local group = ((layer.group or 1) - 1) % #colours + 1
  local using = layer.style == "bars" and "using 1:2:2:3" or layer.top and "using 1:2:3" or layer.x and "using 1:2"
  return ("%s %s with %s %s"):format(name, using or "",
    canvas.is_text and text_style(layer, group) or drawn_style(layer, group, count, canvas),
    layer.title and "title " .. quote(layer.title) or "notitle")
end

return layers
