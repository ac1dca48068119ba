--- Turns columns into rows, and rows into columns.
local column = require "mayer.native.column"
local errors = require "mayer.base.errors"
local frame = require "mayer.data.frame"
local groups = require "mayer.data.groups"
local limits = require "mayer.native.delimited"
local lists = require "mayer.base.lists"
local stack = require "mayer.data.stack"
local verbs = require "mayer.data.verbs"
local writer = require "mayer.native.writer"

local reshape = {}

local function take_names(verb, options)
  local names, values = options.names or "name", options.values or "value"
  if type(names) ~= "string" or type(values) ~= "string" or names == values then
    errors.fail('%s takes two different names, as in { names = "replicate", values = "y" }', verb)
  end
  return names, values
end

-- The rows of `d`, and then the new columns.
local function extend(d, rows, new_names, new_columns)
  local names, columns, about = frame.names(d), {}, { labels = {}, value_labels = {}, length = #rows }
  for name, values in pairs(d) do
    columns[name], about.labels[name] = values:take(rows), frame.label(d, name)
    about.value_labels[name] = frame.value_labels(d, name)
  end
  for j, name in ipairs(new_names) do
    if columns[name] then errors.fail("two columns would be called '%s'", name) end
    columns[name] = new_columns[j]
  end
  return frame.assemble(lists.extend(names, new_names), columns, about)
end

-- Names such as doses or years become numbers, if all are and no two are the same number.
local function as_column(names)
  local numbers, seen = {}, {}
  for j, name in ipairs(names) do
    numbers[j] = name:find("^%-?[%d.][-+.%deE]*$") and not name:find("^0%d") and tonumber(name)
    if not numbers[j] or seen[numbers[j]] then return column.new(names) end
    seen[numbers[j]] = true
  end
  return column.new(numbers)
end

local function gather(d, chosen)
  local columns, example = {}, {}
  for name, values in pairs(frame.select(d, chosen)) do
    columns[#columns + 1] = values
    if values:count() > 0 then example[values:is_text()] = name end
  end
  if example[true] and example[false] then
    errors.fail("column '%s' holds numbers, but '%s' holds text (%s), so they cannot become one", example[false],
      example[true], frame.why_text(d, example[true]))
  end
  return stack(columns)
end

-- A number stands for the column whose name spells it.
local function names_for(d, chosen)
  local spelling, names = {}, {}
  for _, name in ipairs(frame.names(d)) do
    if tonumber(name) then spelling[tonumber(name)] = spelling[tonumber(name)] or name end
  end
  for j, name in ipairs(chosen) do names[j] = spelling[name] or name end
  return names
end

--- A row for each value in `columns`, with the column's name in `names` and the value in `values`.
---@param d Frame
---@param options { columns: string[], names: string?, values: string? } "name" and "value" by default
---@return Frame
function reshape.long(d, options)
  options = errors.check_options("long", options, { columns = true, names = true, values = true })
  local length, names, values = frame.length(d), take_names("long", options)
  local chosen = type(options.columns) == "string" and { options.columns } or options.columns
  if type(chosen) ~= "table" or not chosen[1] then
    errors.fail('long needs the columns to gather, as in { columns = { "r1", "r2" } }')
  end
  chosen = names_for(d, chosen)
  local stacked, counter = gather(d, chosen), column.sequence(length * #chosen, 0)
  local places = counter % #chosen
  local rows = (counter - places) / #chosen + 1
  return extend(verbs.drop(d, chosen), rows, { names, values },
    { as_column(chosen):take(places + 1), stacked:take(places * length + rows) })
end

-- Each row's group, numbered in order of appearance, and the first row of each. Missing is a value like any other.
local function number_rows(d, length)
  local keys, number_of, firsts = {}, {}, {}
  for name, values in pairs(d) do
    local codes = values:groups():list()
    for row = 1, length do codes[row] = codes[row] == codes[row] and codes[row] or 0 end
    keys[name] = codes
  end
  local numbers = next(keys) and groups.codes(frame.frame(keys), frame.names(d)) or column.sequence(length, 1, 0)
  numbers = numbers:list()
  for row, code in ipairs(numbers) do
    if not number_of[code] then firsts[#firsts + 1], number_of[code] = row, #firsts + 1 end
    numbers[row] = number_of[code]
  end
  return numbers, firsts
end

--- A column for each value of `names`, filled from `values`. Rows that agree in all other columns become one.
---@param d Frame
---@param options { names: string?, values: string? } "name" and "value" by default
---@return Frame
function reshape.wide(d, options)
  local names, values = take_names("wide", errors.check_options("wide", options, { names = true, values = true }))
  local length, labels, others = frame.length(d), frame.column(d, names), verbs.drop(d, names, values)
  if labels:count() < length then
    errors.fail("row %d has no value in '%s' to name a column", labels:is_missing():which()[1], names)
  end
  local rows, first_rows = number_rows(others, length)
  local places, first_places = number_rows(frame.select(d, names), length)
  if #first_places > limits.LIMIT_COLUMNS
    or #first_places * #first_rows > limits.LIMIT_FREE_CELLS + limits.LIMIT_CELLS_PER_BYTE * 8 * length then
    errors.fail("the %d values of '%s' would make too many columns for %d rows", #first_places, names, #first_rows)
  end
  local new_names, sources = {}, {}
  for j, row in ipairs(first_places) do
    new_names[j], sources[j] = labels:is_text() and labels[row] or writer.format(labels[row]), { n = #first_rows }
  end
  for row = 1, length do
    local earlier = sources[places[row]][rows[row]]
    if earlier then
      errors.fail("rows %d and %d would both fill one cell of column '%s'; summarize them, or add a column that tells "
        .. "them apart", earlier, row, new_names[places[row]])
    end
    sources[places[row]][rows[row]] = row
  end
  for j, source in ipairs(sources) do sources[j] = frame.find(d, values):take(source) end
  return extend(others, column.new(first_rows), new_names, sources)
end

return reshape
