--- Runs many jobs that fit models, on all cores. Each job is a coroutine that stops at its searches, and the
--- searches of all the waiting jobs are solved at once. A result has the same bits as that of a job run alone.
local errors = require "mayer.base.errors"
local search = require "mayer.search.run"
local solver = require "mayer.native.solver"
local system = require "mayer.native.system"

local batch = {}

local resume = coroutine.resume

--- How many jobs of so many rows to have under way. Large ones go alone, as their own passes fill the cores;
--- so do those that all ranks run together, whose sums must meet in one order.
---@param rows number
---@return integer
function batch.width(rows)
  local threads = system.threads()
  if threads == 1 or rows >= search.many_rows or require("mayer.ranks").together() then return 1 end
  return 4 * threads + 1 -- enough to even out the threads' work, and few enough to stay in cache
end

local function pass_on(done, ...)
  if not done then error((...), 0) end
  return ...
end

--- Calls a user's function outside the batch: no other job runs before it returns, and an interrupt reaches it.
---@param f function
---@param ... any
---@return any ...
function batch.alone(f, ...)
  if not (search.batched[coroutine.running()] and coroutine.isyieldable()) then return f(...) end
  return pass_on(coroutine.yield(batch, f, ...))
end

-- Runs a job on to its next search, and makes the calls that it hands out on the way.
local function advance(thread, alive, mark, ...)
  if not alive then error(mark, 0) end
  if mark ~= batch then return mark, ... end
  return advance(thread, resume(thread, pcall(batch.alone, ...)))
end

-- Waking the other threads for less work than this costs more than it saves.
local least_seconds = 0.0001

-- On a busy machine the threads wait for one another, and do worse than one. They then rest, for longer each time.
local rounds_of_rest, next_rest, longest_rest = 0, 1, 1024

-- The first search tells how long the rest would take alone. Where they are not solved here, each job runs its own.
local function solve_all(problems, count)
  local began = system.clock()
  local first = solver.minimize(problems[1])
  local alone = (system.clock() - began) * (count - 1)
  rounds_of_rest = rounds_of_rest - 1
  if alone < least_seconds or rounds_of_rest >= 0 then return { first } end
  local results = { first, solver.minimize(table.unpack(problems, 2, count)) }
  local slow = system.clock() - began > 2 * alone
  rounds_of_rest, next_rest = slow and next_rest or 0, slow and math.min(4 * next_rest, longest_rest) or 1
  return results
end

-- If one search raises an error, none has a result, and the job that it belongs to will meet it again.
local function try_to_solve(problems, count)
  local solved, results = pcall(solve_all, problems, count)
  if not solved then errors.pass_on_fatal(results) end
  return solved and results or {}
end

local function run_together(work, width)
  local threads, problems, results, count = {}, {}, {}, width
  for k = 1, width do
    threads[k] = coroutine.create(work)
    search.batched[threads[k]] = true
  end
  while count > 0 do
    local waiting = 0
    for k = 1, count do
      local thread = threads[k]
      local mark, problem = advance(thread, resume(thread, results[k]))
      if mark == search then
        waiting = waiting + 1
        threads[waiting], problems[waiting] = thread, problem
      elseif coroutine.status(thread) ~= "dead" then
        errors.fail("a model cannot yield while it is being fitted")
      end
    end
    count, results = waiting, waiting > 0 and try_to_solve(problems, waiting)
  end
end

--- Runs `job(i)` for i from 1 to `count`, and tells `finish(i, succeeded, ...)` each one's results or error.
--- They may finish in any order.
---@param count integer
---@param width integer the most jobs under way
---@param job fun(i: integer): any
---@param finish fun(i: integer, succeeded: boolean, ...)
function batch.run(count, width, job, finish)
  local begun = 0
  local function conclude(i, succeeded, ...)
    if not succeeded then errors.pass_on_fatal((...)) end
    finish(i, succeeded, ...)
  end
  local function work()
    while begun < count do
      begun = begun + 1
      local i = begun
      conclude(i, pcall(job, i))
    end
  end
  if math.min(width, count) > 1 then return run_together(work, math.min(width, count)) end
  return work()
end

return batch
