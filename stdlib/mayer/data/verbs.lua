--- Choosing, ordering and grouping a frame's rows. Each returns a new frame.
local column = require "mayer.native.column"
local errors = require "mayer.base.errors"
local frame = require "mayer.data.frame"

local verbs = {}

local function as_list(first, ...) return type(first) == "table" and first or { first, ... } end

-- The frame's columns, each changed by `change(values, name)`, which may also give a new name.
local function map_columns(d, change)
  local names, columns, labels, value_labels = frame.names(d), {}, {}, {}
  for position, name in ipairs(names) do
    local values, renamed = change(frame.find(d, name), name)
    renamed = renamed or name
    if columns[renamed] then errors.fail("two columns would be called '%s'", renamed) end
    names[position], columns[renamed], labels[renamed] = renamed, values, frame.label(d, name)
    value_labels[renamed] = frame.value_labels(d, name)
  end
  return frame.assemble(names, columns, { length = #d, labels = labels, value_labels = value_labels })
end

local function without_unused_levels(values)
  if not values:is_text() then return values end
  return column.relabel(values:groups())
end

local function subset(d, rows) return map_columns(frame.take(d, rows), without_unused_levels) end

--- One row, as a table by name.
---@param d Frame
---@param number integer
---@return table<string, number|string>
function verbs.row(d, number)
  local row = {}
  for name, values in pairs(frame.slice(d, number, number)) do row[name] = values[1] end
  return row
end

--- Iterates over the rows: `for i, r in d:rows()`.
---@param d Frame
---@return fun(): integer?, table?
function verbs.rows(d)
  local number, length, unchanging = 0, frame.length(d), frame.from(d)
  return function()
    number = number + 1
    if number <= length then return number, verbs.row(unchanging, number) end
  end
end

local function test_each_row(d, keep)
  local results, current = {}, 0
  local row = setmetatable({}, { __index = function(_, name) return frame.column(d, name)[current] end })
  for number = 1, #d do
    current = number
    local result = keep(row)
    results[number] = result and result ~= 0 and result == result or false
  end
  return results
end

--- The rows for which a condition holds. Where it is missing, it does not.
---@param d Frame
---@param condition string|function|userdata|boolean[] an expression, `function(r)`, or a value for each row
---@return Frame
function verbs.filter(d, condition)
  local length = frame.length(d)
  if type(condition) == "string" then
    condition = require("mayer.data.expression_column")(d, condition)
  elseif type(condition) == "function" then
    condition = test_each_row(d, condition)
  elseif type(condition) ~= "table" and not column.is(condition) then
    errors.fail('filter takes an expression such as "x > 0", a function of a row or a column, not %s', type(condition))
  end
  condition = column.new(condition, "the condition")
  if #condition ~= length then errors.fail("the condition has %d rows, but the frame has %d", #condition, length) end
  return subset(d, condition:which())
end

--- The rows in order of the first column, then the next. "-x" is x descending. Ties keep their order; missing is last.
---@param d Frame
---@param ... string|string[]
---@return Frame
function verbs.sort(d, ...)
  local keys, rows = as_list(...), column.sequence(frame.length(d))
  if #keys == 0 then errors.fail('sort needs a column to sort by, as in d:sort("x")') end
  for position = #keys, 1, -1 do
    local key = keys[position]
    local descending = not frame.find(d, key) and type(key) == "string" and key:match("^%-(.+)")
    rows = rows:take(frame.column(d, descending or key):take(rows):order(descending))
  end
  return frame.take(d, rows)
end

--- The frame without the named columns.
---@param d Frame
---@param ... string|string[]
---@return Frame
function verbs.drop(d, ...)
  local dropped, kept = {}, {}
  for _, name in ipairs(as_list(...)) do dropped[name] = frame.column(d, name) end
  for _, name in ipairs(frame.names(d)) do
    if not dropped[name] then kept[#kept + 1] = name end
  end
  return frame.select(d, kept)
end

--- The frame with new names: `d:rename{ old = "new" }`.
---@param d Frame
---@param new_names table<string, string>
---@return Frame
function verbs.rename(d, new_names)
  if type(new_names) ~= "table" then errors.fail('rename takes a table, as in d:rename{ old = "new" }') end
  for old, new in pairs(new_names) do
    frame.column(d, old)
    if type(new) ~= "string" then errors.fail("the new name of '%s' must be a string, not %s", old, type(new)) end
  end
  return map_columns(d, function(values, name) return values, new_names[name] end)
end

local function at_most(d, count)
  count = count == nil and 10 or type(count) == "number" and math.tointeger(count)
  if not count or count < 0 then errors.fail("the number of rows must be a whole number, 0 or more") end
  return math.min(count, frame.length(d))
end

--- The first rows.
---@param d Frame
---@param count integer? 10 by default
---@return Frame
function verbs.head(d, count) return frame.slice(d, 1, at_most(d, count)) end

--- The last rows.
---@param d Frame
---@param count integer? 10 by default
---@return Frame
function verbs.tail(d, count) return frame.slice(d, frame.length(d) - at_most(d, count) + 1) end

--- The rows grouped by the values of one or more columns.
---@param d Frame
---@param ... string|string[]
---@return Groups
function verbs.group_by(d, ...) return require("mayer.data.groups").new(d, as_list(...), subset) end

--- The column `k` rows earlier, or later if `k` is negative. With `by`, rows of other groups do not count.
---@param d Frame
---@param name string
---@param k integer? 1 by default
---@param options { by: string|string[] }?
---@return userdata
function verbs.lag(d, name, k, options)
  if type(k) == "table" and options == nil then k, options = 1, k end
  local values, by = frame.column(d, name), errors.check_options("lag", options, { by = true }).by
  return values:lag(k, by and require("mayer.data.groups").codes(d, as_list(by)))
end

return verbs
