--- Panels as a script for gnuplot.
local axes = require "mayer.report.plot.axes"
local errors = require "mayer.base.errors"
local quote = require("mayer.report.markup").gnuplot
local text = require "mayer.report.text"

---@class Layer
---@field style "points"|"lines"|"both"|"band"|"guide"
---@field x number[]
---@field y number[] for a band, its lower edge
---@field top number[]? a band's upper edge
---@field title string? for the key
---@field group integer? layers of one group have one colour

---@class Panel
---@field title string?
---@field xlabel string?
---@field ylabel string?
---@field log string? the axes that are logarithmic: "x", "y" or "xy"
---@field unit boolean? whether y runs from 0 to 1
---@field names string[]? labels for y = -1, -2, ...
---@field [integer] Layer

-- The colours are those of Okabe and Ito, which colour-blind readers can tell apart.
local colours = { "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999" }
local markers, letters = { 7, 9, 5, 13, 11, 6, 8, 4 }, "oxsvzeac"
local MANY_POINTS, CELLS_ACROSS, CELLS_UP = 5000, 160, 120

local terminals = {
  svg = "svg size %s,%s font 'sans-serif,13' background 'white'", png = "pngcairo size %s,%s font 'sans,10'",
  pdf = "pdfcairo size %s,%s font 'sans,12'", text = "dumb nofeed size %s,%s",
}

local function is_drawable(value, logarithmic) return value - value == 0 and (value > 0 or not logarithmic) end

local function drawable_rows(layer, log)
  local rows, log_x, log_y = {}, log:find("x"), log:find("y")
  for i, x in ipairs(layer.x) do
    local drawable = is_drawable(x, log_x) and is_drawable(layer.y[i], log_y)
    if drawable and is_drawable(layer.top and layer.top[i] or 1, log_y) then rows[#rows + 1] = i end
  end
  return rows
end

-- The function that gives a row's cell along one axis.
local function cells_along(values, rows, count, logarithmic)
  local low, high = math.huge, -math.huge
  local function place(i) return logarithmic and math.log(values[i]) or values[i] / 2 end
  for _, i in ipairs(rows) do low, high = math.min(low, place(i)), math.max(high, place(i)) end
  return function(i) return high > low and (place(i) - low) / (high - low) * count // 1 or 0 end
end

-- Of many points, one for each cell of a fine grid: the cloud keeps its shape, and no outlier is lost.
local function thinned(layer, rows, log)
  local across = cells_along(layer.x, rows, CELLS_ACROSS, log:find("x"))
  local up, kept, taken = cells_along(layer.y, rows, CELLS_UP, log:find("y")), {}, {}
  for _, i in ipairs(rows) do
    local cell = across(i) * (CELLS_UP + 1) + up(i)
    if not taken[cell] then kept[#kept + 1], taken[cell] = i, true end
  end
  return kept
end

-- A blank line breaks a curve where it is undefined.
local function add_data(script, name, layer, rows)
  script[#script + 1] = name .. " << END"
  for k, i in ipairs(rows) do
    if layer.style ~= "points" and k > 1 and i > rows[k - 1] + 1 then script[#script + 1] = "" end
    local line = ("%.17g %.17g %.17g"):format(layer.x[i], layer.y[i], layer.top and layer.top[i] or 0)
    script[#script + 1] = line
  end
  script[#script + 1] = "END"
end

local function clause(name, layer, count, as_text)
  local group = ((layer.group or 1) - 1) % #colours + 1
  local is_cloud = count > 500 and layer.style == "points" -- drawn small and pale, so that lines show through
  local colour = ("linecolor rgb '#%s%s'"):format(is_cloud and "90" or "", colours[group]:sub(2))
  local marker = ("pointtype %d pointsize %s"):format(markers[group], is_cloud and "0.35" or "0.7")
  local styles = not as_text and {
    points = ("points %s %s"):format(marker, colour), lines = "lines linewidth 2 " .. colour,
    both = ("linespoints linewidth 2 %s %s"):format(marker, colour),
    band = "filledcurves fillstyle transparent solid 0.18 noborder " .. colour,
    guide = "lines dashtype 2 linecolor rgb '#555555'",
  } or {
    points = ("points pointtype '%s'"):format(letters:sub(group, group)), guide = "points pointtype '.'",
    lines = "lines linetype " .. (layer.title and group or 0),
    both = ("linespoints linetype 0 pointtype '%s'"):format(letters:sub(group, group)),
  }
  return ("%s using %s with %s %s"):format(name, layer.top and "1:2:3" or "1:2", styles[layer.style],
    layer.title and "title " .. quote(layer.title) or "notitle")
end

-- A terminal cannot turn text on its side, so there the y axis is named above the panel.
local function add_labels(script, panel, left_out, merged, as_text)
  local above = {}
  above[#above + 1] = panel.title
  above[#above + 1] = as_text and panel.ylabel or nil
  above[#above + 1] = left_out > 0 and text.counted(left_out, "point") .. " off the scale" or nil
  above[#above + 1] = merged and "close points are drawn as one" or nil
  script[#script + 1] = "set title " .. quote(table.concat(above, "; "))
  script[#script + 1] = "set xlabel " .. quote(panel.xlabel or "")
  script[#script + 1] = "set ylabel " .. quote(not as_text and panel.ylabel or "")
end

local function count_present(layer)
  local count = 0
  for i, x in ipairs(layer.x) do count = count + (x == x and layer.y[i] == layer.y[i] and 1 or 0) end
  return count
end

local function add_panel(script, panel, as_text)
  local clauses, log, shown, left_out, extent = {}, panel.log or "", false, 0, axes.extent()
  local merged = false
  for k, layer in ipairs(panel) do
    local rows, name = as_text and layer.top and {} or drawable_rows(layer, log), "$layer" .. k
    if layer.style == "points" then left_out = left_out + count_present(layer) - #rows end
    if layer.style == "points" and #rows > MANY_POINTS then rows, merged = thinned(layer, rows, log), true end
    if rows[1] then
      add_data(script, name, layer, rows)
      axes.include(extent, layer, rows)
      clauses[#clauses + 1], shown = clause(name, layer, #rows, as_text), shown or layer.style ~= "guide"
    end
  end
  if not shown then
    errors.fail("there is nothing to plot: no point is finite%s", log ~= "" and " on a log scale" or "")
  end
  add_labels(script, panel, left_out, merged, as_text)
  script[#script + 1] = axes.commands(extent, panel)
  script[#script + 1] = "plot " .. table.concat(clauses, ", ")
end

--- The script that writes a picture of the panels to standard output.
---@param panels Panel[]
---@param format "svg"|"png"|"pdf"|"text"
---@param width integer?
---@param height integer?
---@return string
return function(panels, format, width, height)
  local as_text = format == "text"
  local across = as_text and 1 or #panels <= 3 and #panels or math.ceil(math.sqrt(#panels))
  local down = (#panels - 1) // across + 1
  width = width or as_text and 79 or #panels == 1 and 640 or 420 * across
  local lines = #(panels[1].names or {})
  height = height or as_text and math.max(24, 2 * lines + 6) or math.max(#panels == 1 and 420 or 330, 16 * lines) * down
  local unit = format == "pdf" and 100 or 1
  local terminal = terminals[format]:format(text.number(width / unit), text.number(height / unit))
  local script = { "set encoding utf8", ("set terminal %s noenhanced"):format(terminal),
    "set border 3; set tics out nomirror; set key above horizontal Left reverse samplen 2",
    as_text and "set tics scale 0" or "set grid linetype 1 linecolor rgb '#e8e8e8'" }
  local several = #panels > 1 and not as_text
  if several then script[#script + 1] = ("set multiplot layout %d,%d"):format(down, across) end
  for _, panel in ipairs(panels) do add_panel(script, panel, as_text) end
  if several then script[#script + 1] = "unset multiplot" end
  return table.concat(script, "\n") .. "\n"
end
