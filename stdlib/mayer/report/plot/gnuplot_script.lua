--- Panels as a script for gnuplot.
local axes = require "mayer.report.plot.axes"
local canvases = require "mayer.report.plot.canvas"
local errors = require "mayer.base.errors"
local layers = require "mayer.report.plot.layers"
local lists = require "mayer.base.lists"
local quote = require("mayer.report.markup").gnuplot
local text = require "mayer.report.text"

---@class Panel
---@field title string?
---@field xlabel string?
---@field ylabel string?
---@field log string? the axes that are logarithmic: "x", "y" or "xy"
---@field xlim number[]?
---@field ylim number[]?
---@field unit boolean? whether y runs from 0 to 1
---@field names string[]? labels for y = -1, -2, ...
---@field group string? the group that it alone shows
---@field key string? the same for a key, with the name of its column
---@field remark string? on that group
---@field is_free boolean? whether it keeps axes of its own among the panels of other groups
---@field [integer] Layer

-- The panels of groups have their axes in common, where they show the same thing.
local function share_axes(panels)
  for _, panel in ipairs(panels) do
    if not panel.group or panel.is_free then return false end
    for _, key in ipairs{ "xlabel", "ylabel", "log", "title" } do
      if panel[key] ~= panels[1][key] then return false end
    end
  end
  return #panels > 1
end

local function axes_for(panels, chosen, canvas)
  local extent, is_shown = axes.extent(), false
  for _, panel in ipairs(panels) do
    for k, layer in ipairs(panel) do
      axes.include(extent, panel, layer, chosen[panel][k])
      is_shown = is_shown or chosen[panel][k][1] and layer.style ~= "guide"
    end
  end
  local first = panels[1]
  if not is_shown or extent.x[1] > extent.x[2] or extent.y[1] > extent.y[2] then
    errors.fail("there is nothing to plot: no point is finite%s%s", (first.log or ""):find("[xy]") and " on a log scale"
      or "", (first.xlim or first.ylim) and " and within the limits" or "")
  end
  local x, y = axes.new(extent, first, canvas)
  if first.names then axes.name_ticks(y, first.names) end
  return x, y
end

local function add_plot(script, panel, chosen, x, y, canvas, key)
  local clauses = {}
  for k, entry in ipairs(key or {}) do clauses[k] = layers.clause("(NaN)", entry, 0, canvas) end
  for k, layer in ipairs(panel) do
    if chosen[k][1] then
      script[#script + 1] = layers.data("$layer" .. k, layer, chosen[k], x, y)
      clauses[#clauses + 1] = layers.clause("$layer" .. k, layer, #chosen[k], canvas)
    end
  end
  script[#script + 1] = ("plot %s\nunset label"):format(clauses[1] and table.concat(clauses, ", ") or "NaN notitle")
end

local function joined(...)
  local parts = {}
  for k = 1, select("#", ...) do parts[#parts + 1] = select(k, ...) or nil end
  return table.concat(parts, "; ")
end

-- A terminal cannot turn text on its side, so there the y axis is named above the panel.
local function add_apart(script, panels, chosen, canvas)
  local several = #panels > 1 and not canvas.is_text
  if several then script[#script + 1] = ("set multiplot layout %d,%d"):format(canvas.rows, canvas.columns) end
  for _, panel in ipairs(panels) do
    local x, y = axes_for({ panel }, chosen, canvas)
    local title = joined(panel.title, panel.group, panel.remark, canvas.is_text and panel.ylabel,
      table.unpack(chosen[panel].remarks))
    lists.extend(script, { "set title " .. quote(title), "set xlabel " .. quote(panel.xlabel or ""),
      "set ylabel " .. quote(not canvas.is_text and panel.ylabel or ""), axes.commands("x", x), axes.commands("y", y) })
    add_plot(script, panel, chosen[panel], x, y, canvas)
  end
  if several then script[#script + 1] = "unset multiplot" end
end

local function label(words, place, extra)
  return ("set label %s at %s center %s"):format(quote(words or ""), place, extra or "")
end

local function on_screen(x, y) return ("screen %s, screen %s"):format(text.number(x), text.number(y)) end

local function cut(words, most)
  words = text.printable(words)
  most = math.max(4, math.floor(most))
  return utf8.len(words) <= most and words or words:sub(1, utf8.offset(words, most) - 1) .. "…"
end

-- Gives a series one colour in all panels, and moves its title into the one key that is returned.
local function common_key(panels)
  local key, colour_of = {}, {}
  for _, panel in ipairs(panels) do
    local colours = {}
    for _, layer in ipairs(panel) do
      if layer.title and not colour_of[layer.title] then
        key[#key + 1], colour_of[layer.title] = { style = layer.style, title = layer.title, group = #key + 1 }, #key + 1
      end
      colours[layer.group or 1] = colour_of[layer.title] or colours[layer.group or 1]
    end
    for _, layer in ipairs(panel) do layer.group, layer.title = colours[layer.group or 1], nil end
  end
  return key
end

-- Only the outer panels label their ticks.
local function add_shared(script, panels, chosen, canvas)
  local first, x, y = panels[1], axes_for(panels, chosen, canvas)
  local key, widest = common_key(panels), 0
  for _, entry in ipairs(key) do widest = math.max(widest, text.width(text.printable(entry.title))) end
  local key_lines = math.ceil(#key / math.max(1, canvas.across * canvas.columns // (widest + 6)))
  local places = canvases.grid(canvas, #panels, axes.widest_label(y), first.title ~= nil, key_lines)
  local middle_x = (places[1][1] + places[canvas.columns][2]) / 2
  lists.extend(script, { "set multiplot",
    ("set key at %s center top vertical maxrows %d"):format(on_screen(middle_x, places.outer[4]), key_lines),
    label(first.title, on_screen(middle_x, places.outer[3])), label(first.xlabel, on_screen(middle_x, places.outer[2])),
    label(first.ylabel, on_screen(places.outer[1], (places[1][4] + places[#panels][3]) / 2), "rotate by 90") })
  for k, panel in ipairs(panels) do
    for side, margin in ipairs{ "lmargin", "rmargin", "bmargin", "tmargin" } do
      script[#script + 1] = ("set %s at screen %s"):format(margin, text.number(places[k][side]))
    end
    local name, remark = cut(panel.group, canvas.across), joined(panel.remark, table.unpack(chosen[panel].remarks))
    if remark ~= "" and text.width(name .. remark) + 3 <= canvas.across then
      name, remark = ("%s (%s)"):format(name, remark), ""
    end
    lists.extend(script, { label(name, "graph 0.5, graph 1", "offset 0, 0.6"),
      label(cut(remark, canvas.across), "graph 0.5, graph 1", "offset 0, -0.5 front boxed"),
      axes.commands("x", x, k + canvas.columns <= #panels), axes.commands("y", y, (k - 1) % canvas.columns > 0) })
    add_plot(script, panel, chosen[panel], x, y, canvas, k == 1 and key)
  end
  script[#script + 1] = "unset multiplot"
end

local function pens(canvas)
  if canvas.is_text then return "set border 3; set tics scale 0" end
  local width = text.number(canvas.scale)
  return ("set border 3 linewidth %s linecolor rgb '#333333'; set tics scale 0.7, 0.35; set errorbars 1\n"
    .. "set pointintervalbox 1e-6; set grid linetype 1 linewidth %s linecolor rgb '#e8e8e8'"):format(width, width)
end

--- The script that writes a picture of the panels to standard output.
---@param panels Panel[]
---@param format "svg"|"png"|"pdf"|"text"
---@param options PictureOptions?
---@return string
return function(panels, format, options)
  local is_shared, chosen = format ~= "text" and share_axes(panels), {}
  local canvas = canvases.new(panels, format, options or {}, is_shared)
  for _, panel in ipairs(panels) do chosen[panel] = layers.select(panel, canvas.is_text) end
  local script = { "set encoding utf8", canvas.terminal, "set tics out nomirror; set clip two", pens(canvas),
    "set key above horizontal Left reverse samplen 2; set style textbox opaque noborder margins 0, 0" }
  local add_panels = is_shared and add_shared or add_apart
  add_panels(script, panels, chosen, canvas)
  return table.concat(script, "\n") .. "\n"
end
