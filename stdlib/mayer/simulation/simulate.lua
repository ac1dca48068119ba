local draws = require "mayer.simulation.draws"
local errors = require "mayer.base.errors"
local random = require "mayer.numeric.random"

local simulate = {}

---@class SimulateOptions
---@field seed integer? without it or `random`, each call draws on from one stream, which starts alike in every run
---@field random mayer.Generator? in place of `seed`
---@field errors "model"|"normal"|"residuals"|"wild"|table|userdata? "model" is the fit's own distribution
---@field multipliers "rademacher"|"mammen"? for wild errors
---@field at table? the true values; those left out are the fit's
---@field data Frame|table|string? other rows than the fit's
---@field endogenous string|string[]? the columns to draw, where the model does not make them plain
---@field dynamic boolean? with false, the lags of the responses stay as they were observed
---@field strict boolean? with false, a row without a solution is left missing, and is no error

local known = { seed = true, random = true, errors = true, multipliers = true, at = true, data = true,
  endogenous = true, dynamic = true, strict = true }

local running = random(0, -1)

local function is_generator(value) return getmetatable(value) == getmetatable(running) and type(value) == "userdata" end

--- The data with new responses, drawn from the fitted model; and the numbers of any rows that have no solution.
--- Rows that the fit left out stay as they are. A generator alone may stand for the options.
---@param self Fit
---@param options SimulateOptions|mayer.Generator?
---@return Frame
---@return integer[]
function simulate.simulate(self, options)
  options = is_generator(options) and { random = options } or errors.check_options("simulate", options, known)
  if options.random ~= nil and (options.seed ~= nil or not is_generator(options.random)) then
    errors.fail("simulate takes a seed, or as random a generator from mayer.random, but not both")
  end
  local draw, form = draws.prepare(self, "simulate", options)
  return form:frame(draw(options.random or options.seed ~= nil and random(options.seed) or running), options.strict)
end

return simulate
