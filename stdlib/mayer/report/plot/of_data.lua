local arrange = require "mayer.report.plot.arrange"
local columns = require "mayer.native.column"
local errors = require "mayer.base.errors"
local frame = require "mayer.data.frame"
local lists = require "mayer.base.lists"
local picture = require "mayer.report.plot.options"
local scales = require "mayer.report.plot.scales"

local MOST_SERIES = require("mayer.report.plot.layers").MOST_GROUPS

---@class DataPlotOptions: PictureOptions
---@field data Frame|table|string? a frame, a table of columns or a file name; it may also come first in the list
---@field x string|userdata|number[]? a column's name, or the values; the row's number by default
---@field y string|string[]|userdata|number[]? one or several columns' names, or the values
---@field by string? a column with a colour for each value
---@field style "points"|"lines"|"both"?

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

local function series_of(data, options, defaults)
  local ys, along, list = options.y or defaults.y, options.x or defaults.x, {}
  if ys == nil then errors.fail('plot needs y, as in mayer.plot{ data = d, x = "dose", y = "response" }') end
  ys = type(ys) == "table" and type(ys[1]) == "string" and ys or { ys }
  if #ys > MOST_SERIES then errors.fail("a plot shows at most %d columns", MOST_SERIES) end
  for k, given in ipairs(ys) do
    local y, name = numbers(data, given, "y")
    local x, xlabel = columns.sequence(#y), "row"
    if along then x, xlabel = numbers(data, along, "x") end
    if #x ~= #y then errors.fail("x has %d values, but y has %d", #x, #y) end
    list[k], list.xlabel, list.ylabel = { x = x, y = y, title = ys[2] and name }, xlabel, not ys[2] and name or nil
  end
  return list
end

-- The rows of each value of `by`, with what to call it; without `by`, one group of all rows.
local function groups_of(data, by, length)
  if not by then return { { rows = columns.sequence(length) } } end
  if not data then errors.fail("`by` names a column, but there is no `data`") end
  local groups, codes, values = {}, frame.column(data, by):groups()
  if #codes ~= length then errors.fail("x, y and `by` must have the same number of values") end
  if #values == 0 then errors.fail("there is nothing to plot: no row has a value for '%s'", by) end
  arrange.check_room(#values)
  for code = 1, #values do
    groups[code] = arrange.naming({ by }, { [by] = values[code] })
    groups[code].rows = require("mayer.native.operations").equal(codes, code):which()
  end
  return groups
end

local function panels_of(data, options)
  local defaults = options.y == nil and defaults_for(data) or {}
  local style = errors.choose("style", options.style or defaults.style or "points",
    { points = "points", lines = "lines", both = "both" })
  local series, heights, parts = series_of(data, options, defaults), {}, {}
  for _, each in ipairs(series) do lists.extend(heights, each.y:list()) end
  local log = scales.choose(options, series[1].x:list(), defaults.unit and {} or heights)
  for g, group in ipairs(groups_of(data, options.by, #series[1].x)) do
    parts[g] = { xlabel = series.xlabel, ylabel = series.ylabel, unit = defaults.unit, log = log, group = group.group,
      key = group.key }
    for k, each in ipairs(series) do
      local rows = style == "points" and group.rows or group.rows:take(each.x:take(group.rows):order())
      parts[g][k] = { style = style, x = each.x:take(rows):list(), y = each.y:take(rows):list(), title = each.title,
        group = k, is_data = true }
    end
  end
  return arrange.groups(parts, options.panels)
end

local function is_fit(subject)
  return require("mayer.fit").is(subject) or (getmetatable(subject) or {}).__name == "fits"
end

--- Draws columns of data, a power curve or a profile, through gnuplot: `mayer.plot{ d, x = "dose", y = "rate" }`.
---@param subject DataPlotOptions|Frame|Fit the options, or what to draw
---@param given DataPlotOptions? the options, after a frame or a fit
---@return string? picture with `format` and no `file`
local function plot(subject, given)
  local options = {}
  if type(subject) == "table" and not (frame.is(subject) or is_fit(subject)) then
    subject, given = subject[1], subject
  end
  if type(given) == "string" then given = { file = given } end
  if given ~= nil and type(given) ~= "table" then errors.fail("plot takes a table of options, not %s", type(given)) end
  for key, value in pairs(given or {}) do options[key] = value end
  options[1] = nil
  if is_fit(subject) then return subject:plot(options) end
  options = picture.check(options, "data x y by style")
  local data = subject or options.data
  return picture.deliver(panels_of(data and frame.from(data), options), options)
end

return plot
