--- What the ranks of `mayer --mpi` do together. Each rank must make the same calls in the same order.
local message = require "mayer.ranks.message"
local native = require "mayer.native.ranks"

local ranks = { rank = native.rank, count = native.count }

--- Whether this is a run of --mpi, and the rank is not at work of its own.
---@type fun(): boolean
ranks.together = native.together

--- The list of every rank's value.
---@param value any plain, and not nil
---@param purpose string the same on every rank
---@param about userdata? the column that it concerns
---@return any[]
function ranks.exchange(value, purpose, about)
  local values = native.exchange(message.encode(value), purpose, about)
  for r, bytes in ipairs(values) do values[r] = message.decode(bytes) end
  return values
end

--- Calls `f(...)` on each rank, as work of its own, and gives the list of their results. The first error is raised on
--- all. With `may_miss`, it gives nil if the work wanted other ranks' rows.
---@param purpose string
---@param may_miss boolean
---@param f function
---@param ... any
---@return any[]?
function ranks.apart(purpose, may_miss, f, ...)
  local missed, done, result = native.alone(f, ...)
  local results = ranks.exchange({ missed = missed, problem = not done and tostring(result), done and result }, purpose)
  for _, each in ipairs(results) do
    if each.missed and may_miss then return nil end
  end
  for r, each in ipairs(results) do
    if each.problem then error(each.problem, 0) end
    results[r] = each[1]
  end
  return results
end

--- The function that calls `f` on rank 0 alone, once all ranks have come to it, and gives its results to all.
--- In work of a rank's own, it raises an error.
---@param purpose string
---@param f function
---@return function
function ranks.on_first(purpose, f)
  local function call(...) return ranks.rank == 0 and table.pack(f(...)) end
  return function(...)
    native.exchange("", purpose)
    local results = ranks.apart(purpose, false, call, ...)[1]
    return table.unpack(results, 1, results.n)
  end
end

--- Raises an error in work of a rank's own.
function ranks.check_together()
  if not ranks.together() then native.exchange("", "") end
end

--- Waits until every rank has come this far.
---@param purpose string
function ranks.wait(purpose)
  if ranks.together() then native.exchange("", purpose) end
end

--- The list of the results of `f(first, last)` on runs of rows that together are 1 to `rows`. Where one of the columns
--- is shared out, each rank takes its own rows of that.
---@param columns userdata[]
---@param rows integer
---@param f fun(first: integer, last: integer): any
---@return any[]
function ranks.over_rows(columns, rows, f)
  if ranks.together() then
    for _, values in ipairs(columns) do
      local part, before = native.part(values)
      if part then return ranks.apart("rows", false, f, before + 1, before + #part) end
    end
  end
  return { f(1, rows) }
end

return ranks
