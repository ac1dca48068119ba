--- The options that all plots share: labels, size, and where the picture goes.
local arrange = require "mayer.report.plot.arrange"
local copy = require "mayer.base.copy"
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
---@field log "x"|"y"|"xy"|"none"? the logarithmic axes: "x", "y", "xy" or "none"; by default, where data span decades
---@field xlim number[]? the ends of the x axis, as `{ low, high }`; an infinite one is left to the data
---@field ylim number[]? those of the y axis
---@field means "se"|"sd"|"ci"|boolean? draws the mean at each x, with bars of "se", "sd" or "ci"
---@field level number? of bands and intervals; 0.95 by default
---@field panels boolean|"free"? a panel for each group, as is the default above 8; with "free" each has its own axes
---@field width integer? in pixels, or for text in characters
---@field height integer?
---@field dpi number? pixels to the inch; 100 by default

local shared = "file format title xlabel ylabel log xlim ylim means level panels width height dpi"
local extensions = { svg = "svg", png = "png", pdf = "pdf", txt = "text" }

-- The limits of an axis, with nil for an end that is left to the data.
local function read_limits(name, given, is_log)
  if given == nil then return nil end
  local low, high = table.unpack(type(given) == "table" and given or { "" }, 1, 2)
  low, high = low or -math.huge, high or math.huge
  if not (type(low) == "number" and type(high) == "number" and low < high and #given <= 2) then
    errors.fail("%s must be the two ends of the axis, the lower first, as in %s = { 0, 100 }", name, name)
  end
  if is_log and high <= 0 then errors.fail("%s must end above 0 on a log scale", name) end
  return { low > -math.huge and low or nil, high < math.huge and high or nil }
end

local function check_look(options)
  if options.log ~= nil then errors.choose("log", options.log, { x = true, y = true, xy = true, none = true }) end
  if type(options.means or false) ~= "boolean" then errors.choose("kind of bar", options.means, arrange.bars) end
  if type(options.panels or false) ~= "boolean" and options.panels ~= "free" then
    errors.fail('panels must be true, false or "free"')
  end
  local dpi = options.dpi or 100
  if not (type(dpi) == "number" and dpi >= 50 and dpi <= 1200) then errors.fail("dpi must be from 50 to 1200") end
  require("mayer.inference.test_result").level(options.level, 0.95)
  for _, axis in ipairs{ "x", "y" } do
    options[axis .. "lim"] = read_limits(axis .. "lim", options[axis .. "lim"], (options.log or ""):find(axis))
  end
end

--- Checks a plot's options before any work is done, and gives a copy of them.
---@param options table?
---@param own string the names of the caller's own options, separated by spaces
---@return table
function picture.check(options, own)
  gnuplot.check_allowed()
  local known = {}
  for name in (shared .. " " .. own):gmatch("%S+") do known[name] = true end
  options = copy(errors.check_options("plot", options, known))
  output.check_types(options, "string", "title xlabel ylabel")
  if options.log == false then options.log = "none" end
  check_look(options)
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
    arrange.means(panel, options)
    for key in ("title xlabel ylabel log xlim ylim"):gmatch("%S+") do panel[key] = options[key] or panel[key] end
  end
  local bytes = gnuplot.draw(panels, output.format(options, extensions), options)
  if options.file then return output.save(options.file, bytes) end
  if options.format then return bytes end
  _G.print(bytes:sub(1, -2))
end

return picture
