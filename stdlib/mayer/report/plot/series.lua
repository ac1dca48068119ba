--- A fit along time: the responses, and what the model expected of each from the rows before it.
local errors = require "mayer.base.errors"
local frame = require "mayer.data.frame"
local operations = require "mayer.native.operations"

local series = {}

local MOST_UNITS = 16

--- Whether a fit's default plot is along time.
---@param state FitState
---@param options PlotOptions
---@return boolean
function series.is_default(state, options)
  local sample = state.study.sample
  if state.saved or options.x or options.by or require("mayer.report.plot.units").apply_to(state) then return false end
  return sample.carries and sample:units().count <= MOST_UNITS
end

local function band_of(fit, j, options)
  local interval = options.interval or "prediction"
  if interval == "none" then return nil end
  local drawn, band = pcall(fit.predict, fit, nil, { interval = interval, level = options.level })
  if drawn then return frame.is(band) and band or band[j] end
  errors.pass_on_fatal(band)
  if options.interval then errors.fail("%s", errors.message(band)) end
  return nil
end

--- A panel for each unit.
---@param fit Fit
---@param state FitState
---@param j integer the equation
---@param options PlotOptions
---@return table[]
function series.panels(fit, state, j, options)
  local sample, equations, list = state.study.sample, state.equations, {}
  if not (sample.panel and equations.explicit) then
    errors.fail("a plot of a series needs a model with a response, and time, panel or a recursion")
  end
  local panel, rows, band = sample.panel, fit:rows(), band_of(fit, j, options)
  local units = panel:units(sample.kept)
  if units.count > MOST_UNITS then errors.fail("a plot has room for %d units, not %d", MOST_UNITS, units.count) end
  local y, mean = table.unpack(state.study:evaluate({ equations.responses[j], equations.means[j] }, state.x))
  for unit = 1, units.count do
    local used = operations.equal(units:owners(), unit):which()
    used = units.places and units.places:take(used) or used
    local own = rows:take(used)
    local x = (panel.times and panel.times:take(own) or own):list()
    local part = { xlabel = panel.time or "row", ylabel = equations.labels[j], log = options.log,
      title = panel:unit_of(math.tointeger(own[1])) }
    if band then
      part[1] = { style = "band", x = x, y = band.low:take(own):list(), top = band.high:take(own):list() }
    end
    if options.points ~= false then part[#part + 1] = { style = "points", x = x, y = y:take(used):list() } end
    part[#part + 1] = { style = "lines", x = x, y = mean:take(used):list() }
    list[unit] = part
  end
  return list
end

return series
