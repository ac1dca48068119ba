local columns = require "mayer.native.column"
local errors = require "mayer.base.errors"
local frame = require "mayer.data.frame"
local picture = require "mayer.report.plot.options"
local text = require "mayer.report.text"

---@class DataPlotOptions: PictureOptions
---@field data Frame|table|string? a frame, a table of columns or a file name; it may also come first in the list
---@field x string|userdata|number[]? a column's name, or the values; the row's number by default
---@field y string|string[]|userdata|number[]? one or several columns' names, or the values
---@field by string? a column with a colour for each value
---@field style "points"|"lines"|"both"?

local MOST_SERIES = 8

local function numbers(data, given, option)
  local named = type(given) == "string"
  if named and not data then errors.fail("%s names the column '%s', but there is no `data`", option, given) end
  local values = named and frame.column(data, given) or columns.new(given, option)
  if values:is_text() then errors.fail("%s must be numbers, but '%s' is text", option, named and given or option) end
  return values, named and given or nil
end

-- The results of `power` and `profile` need no options, and nor does a frame of two columns. Where
-- `power` sought n for each value of a parameter, n is the curve.
local function defaults_for(data)
  local names = data and frame.names(data) or {}
  if #names >= 3 and frame.find(data, "power") and frame.find(data, "ncp") then
    local y = names[1] ~= "n" and frame.find(data, "n") and "n" or "power"
    return { x = names[1], y = y, style = #data > 15 and "lines" or "both", unit = y == "power" }
  end
  if #names >= 2 and frame.find(data, "value") and frame.find(data, "statistic") then
    return { x = "value", y = "statistic", style = "lines" }
  end
  return #names == 2 and { x = names[1], y = names[2] } or {}
end

local function layer(x, y, style, title)
  if #x ~= #y then errors.fail("x has %d values, but y has %d", #x, #y) end
  if style ~= "points" then x, y = x:take(x:order()), y:take(x:order()) end
  return { style = style, x = x:list(), y = y:list(), title = title }
end

local function add_groups(panel, x, y, style, by)
  local codes, values = by.values:groups()
  if #codes ~= #y or #x ~= #y then errors.fail("x, y and `by` must have the same number of values") end
  for code = 1, math.min(#values, MOST_SERIES + 1) do
    local rows, value = require("mayer.native.operations").equal(codes, code):which(), values[code]
    local title = ("%s%s = %s"):format(by.prefix, by.name, type(value) == "string" and value or text.number(value))
    panel[#panel + 1] = layer(x:take(rows), y:take(rows), style, title)
  end
end

local function panel_of(data, options)
  local defaults = options.y == nil and defaults_for(data) or {}
  local style = errors.choose("style", options.style or defaults.style or "points",
    { points = "points", lines = "lines", both = "both" })
  local ys, along = options.y or defaults.y, options.x or defaults.x
  if ys == nil then errors.fail('plot needs y, as in mayer.plot{ data = d, x = "dose", y = "response" }') end
  local panel = { unit = defaults.unit }
  ys = type(ys) == "table" and type(ys[1]) == "string" and ys or { ys }
  for _, given in ipairs(ys) do
    local y, name = numbers(data, given, "y")
    local x, xlabel = columns.sequence(#y), "row"
    if along then x, xlabel = numbers(data, along, "x") end
    panel.xlabel, panel.ylabel = xlabel, not ys[2] and name or nil
    if options.by then
      if not data then errors.fail("`by` names a column, but there is no `data`") end
      add_groups(panel, x, y, style,
        { name = options.by, values = frame.column(data, options.by), prefix = ys[2] and name .. ", " or "" })
    else
      panel[#panel + 1] = layer(x, y, style, ys[2] and name)
    end
  end
  if #panel > MOST_SERIES then errors.fail("a plot shows at most %d groups or columns", MOST_SERIES) end
  for group, each in ipairs(panel) do each.group = group end
  return panel
end

--- Draws columns of data, a power curve or a profile, through gnuplot: `mayer.plot{ d, x = "dose", y = "rate" }`.
---@param subject DataPlotOptions|Frame|Fit the options, or what to draw
---@param given DataPlotOptions? the options, after a frame or a fit
---@return string? picture with `format` and no `file`
local function plot(subject, given)
  local is_fit, options = require("mayer.fit").is, {}
  if type(subject) == "table" and not (frame.is(subject) or is_fit(subject)) then
    subject, given = subject[1], subject
  end
  if type(given) == "string" then given = { file = given } end
  if given ~= nil and type(given) ~= "table" then errors.fail("plot takes a table of options, not %s", type(given)) end
  for key, value in pairs(given or {}) do options[key] = value end
  options[1] = nil
  if is_fit(subject) then return subject:plot(options) end
  picture.check(options, "data x y by style")
  local data = subject or options.data
  return picture.deliver({ panel_of(data and frame.from(data), options) }, options)
end

return plot
