--- The options that all plots share: labels, size, and where the picture goes.
local errors = require "mayer.base.errors"
local gnuplot = require "mayer.report.plot.gnuplot"
local output = require "mayer.report.output"

local picture = {}

---@class PictureOptions
---@field file string? an .svg, .png, .pdf or .txt file; without it or `format`, the plot is drawn in the terminal
---@field format "svg"|"png"|"pdf"|"text"? svg, png, pdf or text; without `file`, the bytes are returned
---@field title string? above each panel
---@field xlabel string? names the x axis
---@field ylabel string? names the y axis
---@field log "x"|"y"|"xy"? the logarithmic axes: "x", "y" or "xy"
---@field width integer? in pixels, or for text in characters
---@field height integer?

local shared = "file format title xlabel ylabel log width height"
local extensions = { svg = "svg", png = "png", pdf = "pdf", txt = "text" }

--- Checks a plot's options, before any work is done.
---@param options table?
---@param own string the names of the caller's own options, separated by spaces
---@return table
function picture.check(options, own)
  gnuplot.check_allowed()
  local known = {}
  for name in (shared .. " " .. own):gmatch("%S+") do known[name] = true end
  options = errors.check_options("plot", options, known)
  output.check_types(options, "string", "title xlabel ylabel")
  if options.log ~= nil then errors.choose("log", options.log, { x = true, y = true, xy = true }) end
  local least = output.format(options, extensions) == "text" and 12 or 150
  for _, name in ipairs{ "width", "height" } do
    local size = options[name]
    if size ~= nil and not (type(size) == "number" and size % 1 == 0 and size >= least and size <= 8000) then
      errors.fail("%s must be a whole number of %s from %d to 8000, not %s", name,
        least == 12 and "characters" or "pixels", least, tostring(size))
    end
  end
  return options
end

--- Draws panels, and saves, returns or prints the picture.
---@param panels Panel[]
---@param options PictureOptions
---@return string?
function picture.deliver(panels, options)
  for _, panel in ipairs(panels) do
    for _, key in ipairs{ "title", "xlabel", "ylabel", "log" } do panel[key] = options[key] or panel[key] end
  end
  local bytes = gnuplot.draw(panels, output.format(options, extensions), options.width, options.height)
  if options.file then return output.save(options.file, bytes) end
  if options.format then return bytes end
  _G.print(bytes:sub(1, -2))
end

return picture
