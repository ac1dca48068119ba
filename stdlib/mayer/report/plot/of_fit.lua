--- Plots of a fit.
local errors = require "mayer.base.errors"
local fits = require "mayer.fit"
local kinds = require "mayer.report.plot.panels"
local output = require "mayer.report.output"
local picture = require "mayer.report.plot.options"

local plot = {}

---@class PlotOptions: PictureOptions
---@field kind string|string[]? "fit" (the default), "curve", "series", "observed", "residuals", "qq", "profile" or
--- "estimates"
---@field x string? the column that a curve or the residuals run along
---@field by string? a column with a curve for each value; by default the model's columns of text or of two values
---@field interval "confidence"|"prediction"|"none"? the band around a curve
---@field points boolean? with false, a curve is drawn without the data
---@field equation string|integer? one equation of a system
---@field of string|string[]? for a fit with `ode` or `random`, states or other expressions in place of the response
---@field units any[]? for such a fit, the units to draw; the first 36 by default
---@field parameter string|string[]? those to profile

--- The options of a fit's plot, checked.
---@param options PlotOptions|string?
---@return PlotOptions
function plot.read_options(options)
  if type(options) == "string" then options = { [options:find("[./]") and "file" or "kind"] = options } end
  options = picture.check(options, "kind x by interval points equation parameter of units")
  output.check_types(options, "string", "x by")
  output.check_types(options, "boolean", "points")
  if options.points == false and options.means then errors.fail("give either means or points = false") end
  errors.choose("interval", options.interval or "none", { confidence = true, prediction = true, none = true })
  return options
end

--- Draws the data with the fitted curve, or residuals, a Q-Q plot, profiles or estimates, through gnuplot.
---@param self Fit
---@param options PlotOptions|string? or just the file or the kind
---@return string? picture with `format` and no `file`
function plot.plot(self, options)
  local state, panels = fits.state(self, "plot"), {}
  options = plot.read_options(options)
  local wanted = options.kind or options.parameter and "profile" or "fit"
  for _, kind in ipairs(type(wanted) == "table" and wanted or { wanted }) do
    for _, panel in ipairs(errors.choose("kind of plot", kind, kinds)(self, state, options)) do
      if not self.converged then panel.title = "NOT CONVERGED" .. (panel.title and ", " .. panel.title or "") end
      panels[#panels + 1] = panel
    end
  end
  if not panels[1] then errors.fail("there is nothing to plot: a list of kinds or parameters is empty") end
  return picture.deliver(panels, options)
end

return plot
