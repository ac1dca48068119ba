--- Frames: named columns of one length. The functions here take a frame whatever its columns are called.
local boundary = require "mayer.base.boundary"
local column = require "mayer.native.column"
local errors = require "mayer.base.errors"
local lists = require "mayer.base.lists"
require "mayer.numeric.operator_advice"

local frame = {}

---@class Frame
local Frame = { __name = "frame" }

-- A frame holds one state, { columns, names, length, notes, labels, value_labels, summary }. A state never changes,
-- so frames share it.
local STATE = {}

local function wrap(state) return setmetatable({ [STATE] = state }, Frame) end

--- Whether `value` is a frame.
---@param value any
---@return boolean
function frame.is(value) return getmetatable(value) == Frame end

local function state_of(d)
  if getmetatable(d) ~= Frame then errors.fail("call a frame's method with a colon, as in d:names()") end
  return d[STATE]
end

--- A frame of the columns in the order of `names`, for callers that have checked them. It keeps its arguments.
---@param names string[]
---@param columns table<string, userdata>
---@param about { length: integer?, notes: string[]?, labels: table?, value_labels: table?, summary: boolean? }?
---@return Frame
function frame.assemble(names, columns, about)
  about = about or {}
  local length = names[1] and #columns[names[1]] or about.length or 0
  return wrap{ names = names, columns = columns, length = length,
    notes = about.notes, labels = about.labels, value_labels = about.value_labels, summary = about.summary }
end

--- Whether the frame was assembled as a summary, which prints whole and without row numbers.
---@param d Frame
---@return boolean
function frame.is_summary(d) return state_of(d).summary == true end

local function sort_naturally(names)
  local keys = {}
  for _, name in ipairs(names) do keys[name] = lists.natural_key(name) end
  table.sort(names, function(a, b) return keys[a] < keys[b] end)
end

local function check_name(name)
  if type(name) ~= "string" then
    errors.fail("columns need names, as in { x = { 1, 2 } }, and %s is not a name", tostring(name))
  end
end

local function describe_column(name) return ("column '%s'"):format(name) end

-- Lua cannot tell trailing nils from a short list, so a short list is an error unless it has a field `n`.
local function check_length(name, values, length, other)
  if #values == length then return end
  errors.fail("column '%s' has %d rows, but %s has %d; write a missing last value as 0/0", name, #values, other, length)
end

--- A frame from a table of columns or lists. Lists hold numbers, text or booleans; NaN and nil are missing.
---@param given table<string, any>
---@return Frame
function frame.frame(given)
  if getmetatable(given) == Frame then return wrap(given[STATE]) end
  if type(given) ~= "table" then
    errors.fail("a frame is made from a table of columns, as in { x = { 1, 2 } }, not from %s", type(given))
  end
  local names, columns = {}, {}
  for name, values in pairs(given) do
    check_name(name)
    names[#names + 1], columns[name] = name, column.new(values, describe_column(name))
  end
  sort_naturally(names)
  for _, name in ipairs(names) do check_length(name, columns[name], #columns[names[1]], describe_column(names[1])) end
  return frame.assemble(names, columns)
end

--- A new frame of a frame, a table of columns or a file. Later assignments to `data` do not change it.
---@param data Frame|table|string
---@return Frame
function frame.from(data)
  if getmetatable(data) == Frame then return wrap(data[STATE]) end
  if type(data) == "string" then return require("mayer.data.read")(data) end
  if type(data) ~= "table" then
    errors.fail("data must be a frame, a table of columns or a file name, not %s", type(data))
  end
  return frame.frame(data)
end

--- The column of that name, or nil.
---@param d Frame
---@param name any
---@return userdata?
function frame.find(d, name) return state_of(d).columns[name] end

--- The column of that name; an unknown name is an error.
---@param d Frame
---@param name string
---@return userdata
function frame.column(d, name)
  local state = state_of(d)
  return state.columns[name] or errors.unknown("column", name, state.names)
end

--- The columns' names, in order.
---@param d Frame
---@return string[]
function frame.names(d) return lists.copy(state_of(d).names) end

--- Whether the columns have just these names, in this order.
---@param d Frame
---@param names string[]
---@return boolean
function frame.has_names(d, names)
  local own = state_of(d).names
  for k = 1, #own do
    if own[k] ~= names[k] then return false end
  end
  return #own == #names
end

--- The number of rows.
---@param d Frame
---@return integer
function frame.length(d) return state_of(d).length end

--- Sentences on what reading the file left out or assumed.
---@param d Frame
---@return string[]
function frame.notes(d) return lists.copy(state_of(d).notes or {}) end

--- The description that a Stata, SPSS or SAS file gave the column, or nil.
---@param d Frame
---@param name string
---@return string?
function frame.label(d, name)
  local labels = state_of(d).labels
  return frame.column(d, name) and labels and labels[name]
end

--- The labels that a Stata, SPSS or SAS file gave the column's values, by value; or nil.
---@param d Frame
---@param name string
---@return table<number|string, string>?
function frame.value_labels(d, name)
  local all, copied = state_of(d).value_labels, {}
  if not (frame.column(d, name) and all and all[name]) then return nil end
  for value, label in pairs(all[name]) do copied[value] = label end
  return copied
end

--- Rows `first` to `last`, without copying them.
---@param d Frame
---@param first integer
---@param last integer? the last row by default
---@return Frame
function frame.slice(d, first, last)
  local state = state_of(d)
  local columns, length = column.slice_all(state.columns, first, last, state.length)
  return wrap{ names = state.names, columns = columns, length = length,
    labels = state.labels, value_labels = state.value_labels }
end

--- The rows with these numbers, in this order. Text columns keep all their levels.
---@param d Frame
---@param rows userdata|integer[]
---@return Frame
function frame.take(d, rows)
  local state, columns = state_of(d), {}
  rows = column.new(rows, "the rows to take")
  for name, values in pairs(state.columns) do columns[name] = values:take(rows) end
  return wrap{ names = state.names, columns = columns, length = #rows,
    labels = state.labels, value_labels = state.value_labels }
end

--- The named columns, in the order given.
---@param d Frame
---@param ... string|string[] names, or one list of them
---@return Frame
function frame.select(d, ...)
  local state, names, columns = state_of(d), type((...)) == "table" and lists.copy((...)) or { ... }, {}
  for _, name in ipairs(names) do
    if columns[name] then errors.fail("column '%s' is selected twice", name) end
    columns[name] = frame.column(d, name)
  end
  return frame.assemble(names, columns, state)
end

--- For a text column, a phrase that shows a value that is no number, such as `line 4 has "six"`.
---@param d Frame
---@param name string
---@return string?
function frame.why_text(d, name)
  local values = frame.find(d, name)
  if not (values and values:is_text()) then return nil end
  local remark, quoted_number = column.remark(values), nil
  if remark then return remark end
  for row = 1, #values do
    local text = values[row]
    if text and not tonumber(text) then return ('row %d has "%s"'):format(row, text) end
    quoted_number = quoted_number or text and ('row %d has the text "%s"'):format(row, text)
  end
  return quoted_number or "it holds no numbers"
end

local function column_to_assign(state, name, value)
  if type(value) == "number" then return column.sequence(state.length, value, 0) end
  if type(value) == "string" then return column.relabel(column.sequence(state.length, 1, 0), { value }) end
  local values = column.new(value, describe_column(name))
  if state.names[1] and column.is(value) and #values ~= state.length then
    errors.fail("column '%s' has %d rows, but the frame has %d. If it comes from a fit that dropped rows, assign it "
      .. "to those that were used: d:take(fit:rows())", name, #values, state.length)
  end
  if state.names[1] then check_length(name, values, state.length, "the frame") end
  return values
end

local function without(by_name, left_out)
  if not (by_name and by_name[left_out]) then return by_name end
  local rest = {}
  for name, value in pairs(by_name) do rest[name] = name ~= left_out and value or nil end
  return rest
end

-- Assigning nil removes a column, and a single number or string fills one.
function Frame.__newindex(d, name, value)
  check_name(name)
  local state, names, columns = d[STATE], {}, {}
  for _, old in ipairs(state.names) do
    if old ~= name or value ~= nil then names[#names + 1], columns[old] = old, state.columns[old] end
  end
  if value ~= nil then
    if not columns[name] then names[#names + 1] = name end
    columns[name] = column_to_assign(state, name, value)
  end
  d[STATE] = frame.assemble(names, columns, { notes = state.notes, labels = without(state.labels, name),
    value_labels = without(state.value_labels, name) })[STATE]
end

-- method -> the module that has it
local methods = {}
for module, names in pairs{
  frame = "names column slice take select notes label value_labels",
  verbs = "filter lag sort drop rename head tail row rows group_by",
  describe = "describe",
  join = "join",
  reshape = "long wide",
  write = "write",
} do
  for name in names:gmatch("%S+") do methods[name] = "mayer.data." .. module end
end
frame.methods = methods

local function method_called(name) return boundary.entry(frame[name] or require(methods[name])[name]) end

-- With a column called notes, d.notes is that column, and d:notes() calls it. So it stands in for the method.
local stands_for = setmetatable({}, { __mode = "k" })

require("mayer.native.inspect").metatable(column.sequence(0)).__call = function(values, d, ...)
  if not (stands_for[values] and frame.is(d)) then errors.fail("a column is no function; its first value is x[1]") end
  return method_called(stands_for[values])(d, ...)
end

local function standing_in(values, name)
  if (stands_for[values] or name) ~= name then values = values:slice(1) end
  stands_for[values] = name
  return values
end

-- These are the methods, even where a column has their name.
local reserved = { names = true, column = true, slice = true, filter = true, lag = true, write = true }

function Frame.__index(d, key)
  local values = not reserved[key] and d[STATE].columns[key]
  if not methods[key] then return values end
  return values and standing_in(values, key) or method_called(key)
end

function Frame.__pairs(d)
  local state, position = d[STATE], 0
  return function()
    position = position + 1
    local name = state.names[position]
    return name, state.columns[name]
  end
end

Frame.__len = frame.length

function Frame.__tostring(d) return require("mayer.data.show").frame(d) end

return frame
