local errors = require "mayer.base.errors"
local results = require "mayer.simulation.results"
local loop = require "mayer.simulation.loop"

---@class MontecarloOptions
---@field run fun(random: mayer.Generator, number: integer): any gives a number, a boolean, a fit, or a table of those
---@field replications integer? 1000 by default
---@field seed integer? 1 by default; replication i draws from `mayer.random(seed, i)`
---@field progress boolean? with false, nothing is shown on a terminal

--- Each of these is a table by name.
---@class Simulation: Replicated
---@field mean table<string, number>
---@field sd table<string, number>
---@field se table<string, number> the simulation error of the mean
local Simulation = { __name = "simulation" }

function Simulation:__tostring()
  local parts = { { "mean", self.mean }, { "se of mean", self.se }, { "sd", self.sd } }
  for _, percent in ipairs{ 2.5, 50, 97.5 } do
    local quantiles = results.by_name(self, function(values) return values:quantile(percent / 100) end)
    parts[#parts + 1] = { ("%g%%"):format(percent), quantiles }
  end
  return results.text(self, ("Simulation: %d replications, seed %d"):format(self.replications, self.seed), parts)
end

--- Calls `run` many times, each with its own random stream, and gathers what it returns. A replication that raises
--- an error is counted in `failed`, and spoils no other.
---@param options MontecarloOptions
---@return Simulation
local function montecarlo(options)
  options = errors.check_options("montecarlo", options,
    { run = true, replications = true, seed = true, progress = true })
  local run, plan = options.run, loop.plan("montecarlo", options, 1000)
  if type(run) ~= "function" then errors.fail("montecarlo needs run, a function(random, number) of one replication") end
  function plan.replicate(generator, number) return results.flatten("run", (run(generator, number))) end
  plan.script_function = run
  local result = results.collect(plan, loop.run(plan))
  result.mean = results.by_name(result, function(values) return values:mean() end)
  result.sd = results.by_name(result, function(values) return values:sd() end)
  result.se = results.by_name(result, function(values) return values:sd() / math.sqrt(#values) end)
  return setmetatable(result, Simulation)
end

return montecarlo
