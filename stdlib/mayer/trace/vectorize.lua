--- Lets a function of plain numbers take traced values and columns, whose comparisons Lua's own operators cannot see.
local choice = require "mayer.trace.choice"
local columns = require "mayer.native.column"
local errors = require "mayer.base.errors"
local functions = require "mayer.numeric.functions"
local graph = require "mayer.graph"
local inspect = require "mayer.native.inspect"
local machine = require "mayer.trace.interpreter"
local operations = require "mayer.native.operations"

local function is_column(value) return getmetatable(value) == "column" end

-- The traced result, or nil if the function cannot be traced.
local function traced(g, f, arguments)
  local done, result = inspect.without_yield(machine.run, { graph = g, ROW = {} }, nil, function(w)
    local results = w:call(f, arguments)
    local value = not w.dead
      and w:map_cases(results[1], function(case) return choice.is_number(case) and case or w:trap() end)
    return not w.dead and operations.ifelse(w.failing, 0 / 0, value)
  end)
  if not done then errors.pass_on_fatal(result) end
  return done and result or nil
end

-- Whether the function takes a branch on its columns: its trace then differs from what it makes of traced values.
local function branches_on_columns(f, arguments)
  local g, stand_ins = graph.current(), { n = arguments.n }
  for k = 1, arguments.n do
    stand_ins[k] = is_column(arguments[k]) and g:placeholder("column argument " .. k, "row") or arguments[k]
  end
  local done, direct = pcall(f, table.unpack(stand_ins, 1, arguments.n))
  if not done then errors.pass_on_fatal(direct) end
  local followed = traced(g, f, stand_ins)
  return not (done and (rawequal(direct, followed) or followed == nil))
end

local function row_by_row(f, arguments, count)
  local results, row = {}, {}
  for i = 1, count do
    for k = 1, arguments.n do row[k] = is_column(arguments[k]) and arguments[k][i] or arguments[k] end
    results[i] = f(table.unpack(row, 1, arguments.n))
  end
  return columns.new(results)
end

--- The function that gives for each row what `f` gives for that row's numbers.
---@param f fun(...: number): number
---@return fun(...: Value): Value
local function vectorize(f)
  local function vectorized(...)
    local arguments, count = table.pack(...), nil
    for _, value in ipairs(arguments) do
      if graph.is(value) then return traced(graph.of(value), f, arguments) or f(...) end
      count = count or is_column(value) and #value
    end
    if count and branches_on_columns(f, arguments) then return row_by_row(f, arguments, count) end
    return f(...)
  end
  functions.stock_of[vectorized] = f
  return vectorized
end

return vectorize
