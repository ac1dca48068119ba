--- The groups' fits as one figure, and as one page.
local arrange = require "mayer.report.plot.arrange"
local attempt = require("mayer.report.statistics").attempt
local copy = require "mayer.base.copy"
local errors = require "mayer.base.errors"
local fits = require "mayer.fit"
local flags = require "mayer.groups.flags"
local kinds = require "mayer.report.plot.panels"
local list = require "mayer.groups.list"
local lists = require "mayer.base.lists"
local predictors = require "mayer.prediction.predictors"

local figures = {}

local function named(panel, groups, i)
  local names = arrange.naming(groups.by, groups[i].values)
  panel.group = names.group .. (panel.group and ", " .. panel.group or "")
  panel.key, panel.remark = names.key, flags.of(groups)[i].short
  return panel
end

-- One scale serves all groups, and one without a fit still shows its data.
local function curves(groups, pattern, options)
  local x, parts, xs, ys = predictors.choose_axis(pattern, 1, options.x), {}, {}, {}
  for i, group in ipairs(groups) do
    local points = attempt(function() return { flags.points(group, pattern, x) } end)
    local at, y = points and points[1]:list() or {}, points and points[2]:list() or {}
    parts[i] = { xlabel = x, ylabel = pattern.equations.labels[1], { style = "points", x = at, y = y, is_data = true } }
    lists.extend(xs, at)
    lists.extend(ys, y)
  end
  local own = copy(options)
  own.x, own.log, own.panels = x, require("mayer.report.plot.scales").choose(options, xs, ys), false
  for i, group in ipairs(groups) do
    local fit = list.converged(group)
    parts[i] = named(fit and kinds.curve(fit, fits.state(fit, "plot"), own)[1] or parts[i], groups, i)
    parts[i].log = own.log
  end
  -- Each group is adjusted to its own typical values.
  for _, part in ipairs(parts) do
    if part.title ~= parts[1].title then
      for _, each in ipairs(parts) do each.title = "adjusted to typical values of the other columns" end
    end
  end
  return arrange.groups(parts, options.panels)
end

-- A panel for each parameter, with a line for each group.
local function estimates(groups, options)
  local intervals, panels = require "mayer.groups.intervals", {}
  local wanted = { names = options.parameter, level = options.level }
  for k, each in ipairs(intervals.of_parameters(groups, wanted, intervals.new_remarks(groups))) do
    local rows = {}
    for i in ipairs(groups) do
      local about = named({}, groups, i)
      rows[i] = { name = about.group .. (about.remark and (" (%s)"):format(about.remark) or ""),
        value = each.estimate[i], low = each.low[i], high = each.high[i] }
    end
    panels[k] = require("mayer.report.plot.forest")(rows, each.name)
  end
  return panels
end

local function has_equations(groups)
  for _, group in ipairs(groups) do
    if group.fit then return fits.state(group.fit, "plot").equations ~= nil end
  end
  return false
end

local function panels_of_kind(groups, kind, options)
  local make, pattern, panels = errors.choose("kind of plot", kind, kinds), flags.pattern(groups), {}
  if pattern and (kind == "curve" or kind == "fit" and (options.x or predictors.axis(pattern, 1))) then
    return curves(groups, pattern, options)
  end
  if kind == "estimates" or kind == "fit" and not has_equations(groups) then return estimates(groups, options) end
  for i, group in ipairs(groups) do
    local fit = list.converged(group)
    if fit then
      for _, panel in ipairs(make(fit, fits.state(fit, "plot"), options) or {}) do
        panels[#panels + 1], panel.is_free = named(panel, groups, i), options.panels == "free"
      end
    end
  end
  return panels
end

--- Draws every group, with the options of a fit's `plot`. Up to 8 curves share a panel, and more have one each.
---@param self GroupFits
---@param options PlotOptions|string? or just the file or the kind
---@return string? picture with `format` and no `file`
function figures.plot(self, options)
  local groups, panels = list.of(self, "plot"), {}
  options = require("mayer.report.plot.of_fit").read_options(options)
  arrange.check_room(#groups)
  local wanted = options.kind or options.parameter and "profile" or "fit"
  for _, kind in ipairs(type(wanted) == "table" and wanted or { wanted }) do
    lists.extend(panels, panels_of_kind(groups, kind, options))
  end
  if not panels[1] then errors.fail("there is nothing to plot: no group has a fit that converged") end
  arrange.check_room(#panels)
  return require("mayer.report.plot.options").deliver(panels, options)
end

--- Writes one self-contained HTML page: the table, any tests, the figure, the residuals and each group's summary.
---@param self GroupFits
---@param file string
---@param options { test: Test|Test[]?, title: string?, table: GroupTableOptions?, plot: PlotOptions? }?
function figures.report(self, file, options)
  local groups, page, html = list.of(self, "report"), require "mayer.report.html", require("mayer.report.markup").html
  options = page.read_options(file, options, { test = true, title = true, table = true, plot = true })
  local drawing, title = options.plot or {}, nil
  local parts = { require("mayer.groups.table").prepare(groups, options.table)("html"), page.tests(options.test),
    "<h2>Plots</h2>", page.figure(figures.plot, groups, drawing, "The fits. " .. page.about_band(drawing)) }
  if flags.pattern(groups) then
    parts[#parts + 1] = page.figure(figures.plot, groups, { kind = "residuals" }, "The residuals.")
  end
  parts[#parts + 1] = "<h2>Each group</h2>"
  for _, group in ipairs(groups) do
    local summary = "<p>No fit: " .. html(group.message or "") .. ".</p>"
    if group.fit then title, summary = page.summary(group.fit) end
    parts[#parts + 1] = ("<details><summary>%s</summary>\n%s\n</details>"):format(html(group.title), summary)
  end
  page.save(file, ("%s by %s"):format(title, errors.list(groups.by)), options.title, parts)
end

return figures
