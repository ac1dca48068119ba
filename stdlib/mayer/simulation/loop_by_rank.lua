--- Shares replications out among the ranks, where that gives what one process would.
local errors = require "mayer.base.errors"
local gathering = require("mayer.native.ranks").gathering
local ranks = require "mayer.ranks"
local watch_side_effects = require "mayer.simulation.side_effects"

local function on_any_rank(condition)
  for _, holds in ipairs(ranks.exchange(condition, "surroundings")) do
    if holds then return true end
  end
  return false
end

-- Each rank's results; or nil, and why they must all run each replication.
local function share_out(plan, run, changed)
  if on_any_rank(changed()) then return nil, "changes a variable, or holds a file, outside itself" end
  local parts = ranks.apart("replications", true, run, plan, ranks.rank + 2, ranks.count)
  if on_any_rank(changed()) then
    errors.fail("under --mpi, the function given to %s cannot change variables outside itself, since each rank runs "
      .. "only some replications; return the values instead", plan.label)
  end
  return parts, "uses shared-out rows, files, or a generator other than its own"
end

--- All ranks make the first replication, which shows what the function touches, and gathers the columns that it needs.
---@param plan ReplicationPlan
---@param run fun(plan: ReplicationPlan, first: integer, step: integer): table the lists of values and of texts
---@return table
return function(plan, run)
  local changed = watch_side_effects(plan.script_function)
  local all = gathering(run, plan, 1, plan.count)
  local parts, why_not = share_out(plan, run, changed)
  if not parts then
    io.stderr:write(("mayer: note: this %s is not spread over the ranks, as it %s\n"):format(plan.label, why_not))
    parts = { run(plan, 2, 1) }
  end
  for number = 2, plan.count do
    local part, k = parts[(number - 2) % #parts + 1], (number - 2) // #parts + 1
    all[1][number], all[2][number] = part[1][k], part[2][k]
  end
  return all
end
