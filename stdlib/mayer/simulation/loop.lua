--- The one loop over the replications of a bootstrap or a simulation. A replication depends on the seed and its own
--- number alone, so they may run in any order and in any place.
local batch = require "mayer.search.batch"
local errors = require "mayer.base.errors"
local progress = require "mayer.base.progress"
local random = require "mayer.numeric.random"
local together = require("mayer.native.ranks").together

local loop = {}

--- `replicate` gets the replication's own generator and its number. It returns a flat list of numbers, and may
--- add a text that says what they are. It fails by raising an error.
---@class ReplicationPlan
---@field label string
---@field count integer
---@field seed integer
---@field replicate fun(generator: mayer.Generator, number: integer): number[], string?
---@field in_batch (fun(first: integer, count: integer): (number[]|false)[], string)? a quicker way to the same results
--- and their text, with false for each that needs `replicate`
---@field batch_size integer? how many to ask that for at once
---@field script_function function? the user's own, where `replicate` calls one
---@field width integer? how many may be under way at once; 1 by default
---@field progress boolean? with false, nothing is shown on a terminal

local function run_batches(plan, values, texts, meter)
  for first = 1, plan.count, plan.batch_size do
    local results, text = plan.in_batch(first, math.min(plan.batch_size, plan.count - first + 1))
    local done = 0
    table.move(results, 1, #results, first, values)
    for number = first, first + #results - 1 do
      texts[number] = text
      if values[number] then done = done + 1 end
    end
    meter:step(true, done)
  end
end

-- Runs the replications first, first + step, ...
local function run_some(plan, first, step)
  local values, texts, count, rest = {}, {}, (plan.count - first) // step + 1, {}
  local meter <close> = progress(plan.label, count, plan.progress)
  if plan.in_batch and count == plan.count then run_batches(plan, values, texts, meter) end
  for k = 1, count do
    if not values[k] then rest[#rest + 1] = k end
  end
  local function job(place)
    local number = first + (rest[place] - 1) * step
    return plan.replicate(random(plan.seed, number), number)
  end
  batch.run(#rest, plan.width or 1, job, function(place, succeeded, result, text)
    values[rest[place]], texts[rest[place]] = succeeded and result, succeeded and (text or "") or tostring(result)
    meter:step(succeeded)
  end)
  return { values, texts }
end

--- Runs every replication.
---@param plan ReplicationPlan
---@return (number[]|false)[] values each one's numbers, or false where it failed
---@return string[] texts each one's text, or why it failed
function loop.run(plan)
  return table.unpack(together() and require("mayer.simulation.loop_by_rank")(plan, run_some) or run_some(plan, 1, 1))
end

--- The options `replications`, `seed` and `progress`, checked, as the start of a plan.
---@param label string
---@param options table
---@param default_count integer
---@return ReplicationPlan
function loop.plan(label, options, default_count)
  local count, seed = options.replications or default_count, options.seed or 1
  if type(count) ~= "number" or not math.tointeger(count) or count < 2 or count > 1e9 then
    errors.fail("replications must be a whole number from 2 to 10^9, not %s", tostring(count))
  end
  if type(seed) ~= "number" or not math.tointeger(seed) then
    errors.fail("the seed must be a whole number, not %s", tostring(seed))
  end
  if options.progress ~= nil and type(options.progress) ~= "boolean" then
    errors.fail("progress must be true or false")
  end
  return { label = label, count = math.tointeger(count), seed = math.tointeger(seed), progress = options.progress }
end

return loop
