--- Refuses a function that carries a value from one call to the next. The engine runs rows in any order and many times
--- over, so such a function has no one meaning. It shows itself by giving one row two results; a counter or a cache
--- does not, and is let be.
local bytecode = require "mayer.trace.bytecode"
local duals = require "mayer.native.dual"
local errors = require "mayer.base.errors"
local inspect = require "mayer.native.inspect"
local parameters = require "mayer.graph.parameters"
local plain_call = require "mayer.trace.plain_call"
local public = require "mayer.base.public"
local values = require "mayer.graph.flatten"

local carried = {}

--- For each variable outside a function that it can reach, the keys and values that the variable holds.
---@alias Snapshot { name: string, contents: any[] }[]

local most_contents, most_variables, deepest = 2000, 200, 4

local function add_constants(prototype, names)
  for _, constant in pairs(prototype.constants) do
    if type(constant) == "string" then names[constant] = true end
  end
  for _, child in ipairs(prototype.children) do add_constants(child, names) end
  return names
end

-- The functions that are met are added to `queue`, and `seen` holds the tables and functions met so far.
local function record(value, contents, depth, queue, seen)
  contents[#contents + 1] = value == nil and "nil" or value
  if type(value) ~= "table" and type(value) ~= "function" or seen[value] or depth > deepest then return end
  seen[value] = true
  if type(value) == "function" then return table.insert(queue, value) end
  for key, entry in next, value do
    if #contents > most_contents then return end
    contents[#contents + 1] = key
    record(entry, contents, depth + 1, queue, seen)
  end
  local metatable = inspect.metatable(value)
  if metatable then record(metatable, contents, depth + 1, queue, seen) end
end

--- The upvalues and globals of a function, and of the user's functions that it can reach, as they now stand.
---@param f function
---@return Snapshot
function carried.snapshot(f)
  local snapshot, queue, seen = {}, { f }, { [f] = true, [_G] = true, [public.namespace] = true }
  local function add(name, value)
    local variable = { name = name, contents = {} }
    record(value, variable.contents, 1, queue, seen)
    snapshot[#snapshot + 1] = variable
  end
  for _, reached in ipairs(queue) do
    local prototype = #snapshot < most_variables and not inspect.is_library(reached) and bytecode.of(reached)
    if prototype then
      for number = 1, #prototype.captures do
        local value, name = inspect.upvalue(reached, number)
        if name == "_ENV" and type(value) == "table" then
          for _, global in ipairs(errors.keys(add_constants(prototype, {}))) do add(global, rawget(value, global)) end
        else
          add(name, value)
        end
      end
    end
  end
  return snapshot
end

local function is_same(a, b)
  for k = 1, math.max(#a, #b) do
    if not rawequal(a[k], b[k]) and (a[k] == a[k] or b[k] == b[k]) then return false end
  end
  return true
end

local function add_changed(before, after, changed)
  for k, variable in ipairs(after) do
    local old = before[k]
    if old and old.name == variable.name and not is_same(old.contents, variable.contents) then
      changed[variable.name] = true
    end
  end
end

--- The first place at which two lists of results differ by more than an iteration's tolerance would explain, or nil.
---@param first number[]
---@param second number[]
---@return integer?
function carried.first_difference(first, second)
  local typical
  for k = 1, #first do
    local a, b = first[k], second[k]
    if a ~= b and (a == a or b == b) then
      if not typical then
        typical = 0
        for _, value in ipairs(first) do
          if math.abs(value) < math.huge then typical = typical + math.abs(value) / #first end
        end
      end
      local is_close = math.abs(a - b) <= 1e-8 * (math.min(math.abs(a), math.abs(b)) + typical)
      if not is_close then return k end
    end
  end
  return nil
end

-- `carriers` is the set of the names of the variables that may be at fault.
local function refuse(application, carriers)
  local cause = "it draws random numbers, or keeps something from one call to the next"
  if next(carriers) then
    local names = errors.list(errors.quoted(errors.keys(carriers)), "or")
    cause = "it carries a value from one call to the next in " .. names
  end
  errors.fail("the function given to %s gives different results for the same row and parameters: %s. Rows are run in "
    .. "any order and many times. To pass a value from row to row, name it in `initial`, and keep it in the state "
    .. "argument of function(p, r, s)", application.what, cause)
end

--- Raises the error for a function that gave one row two results, naming the variables that its calls change.
---@param application Application
---@param untouched Snapshot from before its first call
---@param calls fun()[] calls of it, on different rows where there are several
function carried.refuse(application, untouched, calls)
  local changed, before = {}, carried.snapshot(application.f)
  add_changed(untouched, before, changed)
  for _, call in ipairs(calls) do
    call()
    local after = carried.snapshot(application.f)
    add_changed(before, after, changed)
    before = after
  end
  refuse(application, changed)
end

-- The results of `call`, as plain numbers; NaN where it raises an error.
local function try(call, ...)
  local done, results = pcall(call, ...)
  if not done then
    errors.pass_on_fatal(results)
    return { 0 / 0 }
  end
  for k, result in ipairs(results) do results[k] = duals.primal(result) end
  return results
end

--- Each call has its own table of parameters, so what a model leaves there is lost. That is refused if it changes a
--- later row's results when it is left in place, as a plain loop would leave it.
---@param application Application of a model to p and r
---@param rows table[]
function carried.check_parameters(application, rows)
  local layout, start, left = application.study.layout, application.study.start, {}
  local function run(p, row) return values.flatten(application.what, application.f(p, row)) end
  local own = parameters.shape(layout, start)
  for _, row in ipairs(rows) do
    local p, carriers = parameters.shape(layout, start), {}
    for key, value in next, left do p[key], carriers["p." .. tostring(key)] = value, true end
    local results = try(run, p, row)
    if next(left) and carried.first_difference(results, try(run, parameters.shape(layout, start), row)) then
      refuse(application, carriers)
    end
    for key, value in next, p do
      if rawget(own, key) == nil then left[key] = value end
    end
  end
end

-- A call on a row of the data, with the inputs at the start or near it. Any value will do for one that is no parameter.
local function call_on(application, row, shift)
  local study, numbers = application.study, {}
  for k, input in ipairs(application.inputs) do
    local value = study.unknowns[k] == input and study.start[k] or 0.5
    numbers[k] = value + shift * (math.abs(value) + 1e-3)
  end
  local known = plain_call.rows(study.sample.data)({}, study.sample:row_number(row))
  return try(plain_call.run, application, numbers, known)
end

--- Refuses a function whose results depend on the last call of another, as where two equations share a variable.
---@param reader Application
---@param writer Application one that runs row by row
function carried.check_pair(reader, writer)
  local rows = reader.study.sample.rows
  for _, row in ipairs{ 1, (rows + 1) // 2, rows } do
    local function write_here() call_on(writer, row, 0) end
    local function write_elsewhere() call_on(writer, (row + rows // 3) % rows + 1, 1e-3) end
    write_here()
    local results = call_on(reader, row, 0)
    write_elsewhere()
    if carried.first_difference(results, call_on(reader, row, 0)) then
      carried.refuse(reader, carried.snapshot(reader.f), { write_here, write_elsewhere })
    end
  end
end

return carried
