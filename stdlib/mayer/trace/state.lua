--- The state of a trace: which rows it now follows, and what the tables and captured variables that the function has
--- made hold for those rows. Both are copied on write where the rows part, and merged where they meet again.
local choice = require "mayer.trace.choice"

local world = {}

--- The decisions that lead to a set of rows.
---@alias Path { parent: Path?, condition: userdata?, holds: boolean?, depth: integer }

---@class World
---@field path Path
---@field store table<table, table> object -> its contents
---@field study Study
---@field carries table<Instruction, boolean> by a loop's first instruction, whether it is traced with a carried state
---@field has_lost boolean? whether a loop has lost an entry of a table
---@field dead boolean whether these rows have met an error
---@field failing Condition all the rows that have
---@field made table<any, Path> the objects that the function has made, and where
---@field metatables table<table, table> theirs
---@field most_steps integer the trace's budget
---@field partings integer how often the rows have parted at a test
---@field holed table<table, true> those that have had a nil before a later entry of their list, in any row
local World = {}
World.__index = World

--- What `give_up` raises.
world.Refusal = {}

-- A decision is looked for this far back, which is enough to see that a path is impossible in ordinary code.
local memory = 24

---@return World
function world.new()
  return setmetatable({ path = { depth = 0 }, store = {}, owned = {}, dead = false, failing = 0, made = {},
    metatables = {}, holed = {}, steps = 0, partings = 0, most_steps = 1000000, calls = 0 }, World)
end

--- Ends the trace, since it cannot be shown to be right. The reason follows "the function".
---@param format string
---@param ... any
function World.give_up(_, format, ...) error(setmetatable({ reason = format:format(...) }, world.Refusal)) end

--- `f(...)`, whose error is the fit's own and not a reason to run row by row.
---@param f function
---@param ... any
---@return any
function World.insist(_, f, ...)
  local done, result = pcall(f, ...)
  if not done then error(type(result) == "table" and result or setmetatable({ problem = result }, world.Refusal)) end
  return result
end

--- Counts work against the trace's budget.
---@param steps integer
function World:spend(steps)
  self.steps = self.steps + steps
  if self.steps > self.most_steps then self:give_up("takes too many steps to be traced") end
end

local function condition_below(path, ancestor)
  local condition = 1
  while path ~= ancestor and path.parent do
    condition = path.holds and choice.condition(path.condition, condition, 0)
      or choice.condition(path.condition, 0, condition)
    path = path.parent
  end
  return condition
end

--- What tells these rows from the others of an earlier path, or with none, from all others.
---@param ancestor Path?
---@return Condition
function World:condition_below(ancestor) return condition_below(self.path, ancestor) end

--- These rows would raise an error. Their results will be NaN.
function World:trap()
  self:spend(self.path.depth)
  self.failing, self.dead = choice.condition(self:condition_below(nil), 1, self.failing), true
end

--- The condition, or 1 or 0 where these rows have already decided it.
---@param condition Condition
---@return Condition
function World:decide(condition)
  local path = self.path
  for _ = 1, type(condition) == "number" and 0 or math.min(path.depth, memory) do
    if rawequal(path.condition, condition) then return path.holds and 1 or 0 end
    path = path.parent
  end
  return condition
end

--- Those of the present rows for which the condition holds, or does not, as something to `resume`.
---@param condition userdata?
---@param holds boolean?
---@return { path: Path, store: table }
function World:part(condition, holds)
  self.owned = {}
  local path = condition and { parent = self.path, condition = condition, holds = holds, depth = self.path.depth + 1 }
  return { path = path or self.path, store = self.store }
end

---@param part { path: Path, store: table }
function World:resume(part) self.path, self.store, self.owned, self.dead = part.path, part.store, {}, false end

local function copy(self, source)
  local twin, count = {}, 0
  for key, value in next, source do twin[key], count = value, count + 1 end
  self:spend(count // 8)
  self.owned[twin] = true
  return twin
end

--- An object's contents, which may be changed.
---@param object table
---@return table
function World:writable(object)
  if self.owned[self.store[object]] then return self.store[object] end
  if not self.owned[self.store] then self.store = copy(self, self.store) end
  self.store[object] = copy(self, self.store[object] or {})
  return self.store[object]
end

--- A new table or captured variable, and its contents.
---@return table object
---@return table contents
function World:make()
  local object = {}
  self.made[object] = self.path
  return object, self:writable(object)
end

--- What a table holds, be it the function's own or one from outside. It must not be changed.
---@param object table
---@return table
function World:contents(object)
  for _, value in next, self.has_lost and self.store[object] or {} do self:check_kept(value) end
  return self.store[object] or object
end

--- The value, unless it is one that a loop has lost.
---@param value any
---@return any
function World:check_kept(value)
  if rawequal(value, choice.lost) then self:give_up("uses something other than a number that a loop or a root left") end
  return value
end

--- Two tables of values as one, entry by entry.
---@param condition Condition
---@param a table
---@param b table
---@return table
function World:merge_entries(condition, a, b)
  local merged, count = {}, 0
  for key, value in next, a do merged[key], count = choice.merge(condition, value, b[key]), count + 1 end
  for key, value in next, b do
    if a[key] == nil then merged[key] = choice.merge(condition, nil, value) end
  end
  self:spend(count // 4)
  return merged
end

local function merge_stores(self, condition, a, b)
  if a == b then return a end
  local merged = copy(self, b)
  for object, contents in next, a do
    local other = b[object]
    merged[object] = other and other ~= contents and self:merge_entries(condition, contents, other) or contents
  end
  return merged
end

--- The rows of two parts together, and the condition that tells those of the first from those of the second.
---@param a { path: Path, store: table }
---@param b { path: Path, store: table }
---@return { path: Path, store: table }
---@return Condition
function World:join(a, b)
  local shared, other = a.path, b.path
  while shared ~= other do
    if shared.depth >= other.depth then shared = shared.parent else other = other.parent end
  end
  local condition, path = condition_below(a.path, shared), shared
  if not (a.path.parent == shared and b.path.parent == shared and rawequal(a.path.condition, b.path.condition)) then
    path = { parent = shared, condition = choice.condition(condition, 1, condition_below(b.path, shared)), holds = true,
      depth = shared.depth + 1 }
  end
  return { path = path, store = merge_stores(self, condition, a.store, b.store) }, condition
end

--- Two lists of results as one. It is `ragged` if their number depends on the row.
---@param condition Condition
---@param a table with a count `n`
---@param b table
---@return table
function world.merge_results(condition, a, b)
  local merged = { n = math.max(a.n, b.n), ragged = a.ragged or b.ragged or a.n ~= b.n }
  for i = 1, merged.n do merged[i] = choice.merge(condition, a[i], b[i]) end
  return merged
end

--- The results of `f` on each value that a choice may have, as one list; nil if every row meets an error.
---@param value any
---@param f fun(value: any): table? gives a list with a count `n`
---@return table?
function World:each_case(value, f)
  if not choice.is(value) then return f(value) end
  local condition = self:decide(value.condition)
  if condition == 1 then return self:each_case(value.yes, f) end
  if condition == 0 then return self:each_case(value.no, f) end
  self:spend(10)
  local path, yes, no = self.path, self:part(condition, true), self:part(condition, false)
  self:resume(yes)
  local first = self:each_case(value.yes, f)
  local store = not self.dead and self.store
  self:resume(no)
  local second = self:each_case(value.no, f)
  local both = store and not self.dead
  if store then self:resume{ store = both and merge_stores(self, condition, store, self.store) or store } end
  self.path = path
  if both then return world.merge_results(condition, first, second) end
  return store and first or second
end

--- The same for a function with one result.
---@param value any
---@param f fun(value: any): any
---@return any
function World:map_cases(value, f)
  local results = self:each_case(value, function(case) return { n = 1, (f(case)) } end)
  if not self.dead then return results[1] end
  return nil
end

return world
