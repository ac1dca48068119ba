--- Inverse prediction: the x at which a fitted curve has a given response.
local columns = require "mayer.native.column"
local errors = require "mayer.base.errors"
local fits = require "mayer.fit"
local frame = require "mayer.data.frame"
local on_grid = require("mayer.prediction.predict").on_grid
local predictors = require "mayer.prediction.predictors"

local inverse = {}

local STEPS, DECADES, nan = 200, 12, 0 / 0

---@class InverseOptions
---@field x string? the column to solve for, where the model reads several
---@field at table<string, any>? a value for each of the others
---@field interval "confidence"|"prediction"? for the x at which the mean is the response, or of one new reading
---@field level number? 0.95 by default
---@field weights number? that of the new reading; k for the mean of k
---@field range number[]? `{ low, high }`, within which to look for x

-- Sorted points: fine steps over the range on both scales, and ever longer ones beyond it and towards 0.
local function grid_for(low, high, least_positive)
  local points, span = { [0] = true, [low] = true, [high] = true }, high - low
  for i = 1, STEPS - 1 do
    points[low + span * i / STEPS] = true
    if least_positive then points[least_positive * (high / least_positive) ^ (i / STEPS)] = true end
  end
  for i = -3 * 8, DECADES * 8 do
    points[high + span * 10 ^ (i / 8)], points[low - span * 10 ^ (i / 8)] = true, true
    if least_positive then points[least_positive * 10 ^ (-i / 8)] = true end
  end
  local grid = {}
  for point in pairs(points) do grid[#grid + 1] = point end
  table.sort(grid)
  return grid
end

-- The last point from `inside` towards `outside` at which a condition holds, and the first at which it does not.
local function edge(holds, inside, outside)
  for _ = 1, 70 do
    local middle = inside / 2 + outside / 2
    if holds(middle) then inside = middle else outside = middle end
  end
  return inside, outside
end

-- The stretch of the grid around a range over which the mean goes on in the direction that it has at the range's end.
local function widened(means, first, last)
  local function reach(i, step)
    local direction = means[i] - means[i - step]
    while means[i + step] and (means[i + step] - means[i]) * direction >= 0 do
      direction, i = means[i + step] ~= means[i] and means[i + step] - means[i] or direction, i + step
    end
    return i
  end
  return reach(first, -1), reach(last, 1)
end

-- The x in a step of the grid at which the curve passes y; nil where it leaps over y, as at a pole or a threshold.
local function crossing(curve, y, i)
  local from, to = curve.means[i], curve.means[i + 1]
  local function is_before(x) return curve.predict{ x }[1] < y == (from < y) end
  local last, beyond = edge(is_before, curve.grid[i], curve.grid[i + 1])
  local ends, rise = curve.predict{ last, beyond }, math.abs(to - from)
  if rise == math.huge then rise = math.min(math.abs(from - y), math.abs(to - y)) end
  return math.abs(ends[2] - ends[1]) <= rise / 2 + 1e-12 * math.abs(y) and last or nil
end

local function roots(curve, y, first, last)
  local found, grid, means = {}, curve.grid, curve.means
  for i = first, last do
    if means[i] == y and (i >= curve.first and i <= curve.last or grid[i] == 0) then
      found[#found + 1] = grid[i]
    elseif i < last and (means[i] - y) * (means[i + 1] - y) < 0 then
      found[#found + 1] = crossing(curve, y, i)
    end
  end
  return found
end

-- An end of the stretch around the estimate in which the band holds y.
local function limit(curve, y, estimate, step)
  local function covers(band, i) return band.low[i] <= y and y <= band.high[i] end
  local grid, inside = curve.grid, estimate
  for i = step > 0 and 1 or #grid, step > 0 and #grid or 1, step do
    if (grid[i] - estimate) * step > 0 then
      if not covers(curve.band, i) then
        return (edge(function(x) return covers(curve.predict({ x }, curve.wanted), 1) end, inside, grid[i]))
      end
      inside = grid[i]
    end
  end
  return step * math.huge
end

local function read_range(state, x, given)
  local values = predictors.column(state, x)
  local low, high = values:min(), values:max()
  if given ~= nil then low, high = table.unpack(type(given) == "table" and given or {}, 1, 2) end
  if not (type(low) == "number" and type(high) == "number" and low < high and high - low < math.huge) then
    errors.fail("inverse needs a finite range of '%s' to look in, as in range = { 0, 10 }", x)
  end
  local positive = values:take(require("mayer.native.operations").above(values, 0):which())
  return low, high, #positive > 0 and high > 0 and math.min(positive:min(), high) or nil
end

local function read_at(state, x, given)
  if type(given) ~= "table" then errors.fail("at must give values by name, as in at = { z = 1 }") end
  local others = require("mayer.base.lists").without(predictors.names(state), x)
  local at = {}
  for _, name in ipairs(others) do
    at[name] = given[name] or errors.fail("inverse needs a value for '%s', as in at = { %s = ... }", name, name)
  end
  for name in pairs(given) do
    if not at[name] then errors.unknown("column to hold", name, others) end
  end
  return at
end

local function trace_curve(fit, state, options)
  local x = predictors.choose_axis(state, 1, options.x)
  local at, low, high, least_positive = read_at(state, x, options.at or {}), read_range(state, x, options.range)
  local curve = { x = x, grid = grid_for(low, high, least_positive),
    wanted = { interval = options.interval or "confidence", level = options.level, weights = options.weights } }
  function curve.predict(values, wanted) return on_grid(fit, predictors.along(x, values, at), wanted) end
  local means = curve.predict(curve.grid)
  if means:count() == 0 then
    fit:predict(predictors.along(x, { low }, at)) -- which names a level that the fit lacks
    errors.fail("the model is undefined for every '%s' at these values of the other columns", x)
  end
  curve.band, curve.means = curve.predict(curve.grid, curve.wanted), means:list()
  for i, point in ipairs(curve.grid) do
    curve.first, curve.last = point <= low and i or curve.first, point <= high and i or curve.last
  end
  return curve
end

local function solve(curve, y, may_extrapolate, notes)
  local found = roots(curve, y, curve.first, curve.last)
  if not found[1] and may_extrapolate then
    found = roots(curve, y, widened(curve.means, curve.first, curve.last))
    notes[#notes + 1] = found[1] and ("The curve reaches %g only beyond the data."):format(y)
  end
  if found[2] then
    errors.fail("the curve is %g both at %s = %g and at %g; choose with range = { low, high }", y, curve.x, found[1],
      found[2])
  end
  if not found[1] then
    notes[#notes + 1] = ("The curve does not reach %g."):format(y)
    return nan, nan, nan
  end
  if curve.predict({ found[1] }, curve.wanted).se:count() == 0 then return found[1], nan, nan end
  return found[1], limit(curve, y, found[1], -1), limit(curve, y, found[1], 1)
end

--- The x at which the curve has each response, as a frame of `response`, `estimate`, `low` and `high`. The interval is
--- the stretch in which the band of `predict` holds the response, so an end may be infinite.
---@param self Fit
---@param responses number|number[]|userdata
---@param options InverseOptions?
---@return Frame
function inverse.inverse(self, responses, options)
  local state = fits.converged_state(self, "inverse")
  options = errors.check_options("inverse", options,
    { x = true, at = true, interval = true, level = true, weights = true, range = true })
  if #require("mayer.fit.residuals").equations(state, "inverse", true).means > 1 then
    errors.fail("inverse takes a fit of one equation; for a system, see mayer.solve")
  end
  local is_list = type(responses) == "table" or columns.is(responses)
  responses = columns.new(is_list and responses or { responses }, "responses")
  if #responses == 0 or responses:is_text() then errors.fail("inverse needs a response, as in fit:inverse(50)") end
  local curve, notes, estimate, low, high = trace_curve(self, state, options), {}, {}, {}, {}
  for k, y in ipairs(responses:list()) do estimate[k], low[k], high[k] = solve(curve, y, not options.range, notes) end
  return frame.assemble({ "response", "estimate", "low", "high" },
    { response = responses, estimate = columns.new(estimate), low = columns.new(low), high = columns.new(high) },
    { notes = notes })
end

return inverse
