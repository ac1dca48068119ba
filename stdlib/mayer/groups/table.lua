--- A table for a paper, with a row for each group.
local errors = require "mayer.base.errors"
local formats = require "mayer.report.table_formats"
local intervals = require "mayer.groups.intervals"
local list = require "mayer.groups.list"
local lists = require "mayer.base.lists"
local output = require "mayer.report.output"
local style = require "mayer.report.table_style"
local test_result = require "mayer.inference.test_result"
local text = require "mayer.report.text"

local tables = {}

---@class GroupTableOptions
---@field keep string|string[]? the parameters to show, in this order
---@field method "profile"|"wald"? of the intervals; "profile" by default
---@field level number? 0.95 by default
---@field inverse number|number[]? responses, for each of which the table shows the x that gives it
---@field test Test|Test[]? results to quote under the table
---@field labels table<string, string>? what to call parameters
---@field digits integer? significant digits; 3 by default, and all in CSV
---@field decimals integer? a fixed number of decimals instead
---@field caption string? a title for the table
---@field format "text"|"markdown"|"latex"|"html"|"csv"? else as `file` implies
---@field file string? a file to write the table to

local known = { keep = true, method = true, level = true, inverse = true, test = true, labels = true, digits = true,
  decimals = true, caption = true, format = true, file = true }

local function as_list(given) return type(given) == "table" and not getmetatable(given) and given or { given } end

local function sentence(test)
  if type(test) ~= "table" or not test.statistic then errors.fail('test must be a result, such as fits:equal("K")') end
  local p = test_result.p_text(test.p_F or test.p)
  return ("%s%s: %s = %s, p %s.%s"):format(test.F and "F test" or test.name,
    test.hypothesis and " of " .. test.hypothesis or "",
    test.F and test_result.F_distribution(test) or test_result.distribution(test),
    text.number(test.F or test.statistic, 3), p:find("^<") and p or "= " .. p,
    test.notes and test.notes[1] and " " .. table.concat(test.notes, " ") or "")
end

local function axis_name(groups)
  local pattern = require("mayer.groups.flags").pattern(groups)
  return pattern and require("mayer.prediction.predictors").axis(pattern, 1) or "x"
end

local function gather(groups, options)
  local remarks, method = intervals.new_remarks(groups), options.method or "profile"
  local level = test_result.level(options.level, 0.95)
  local quantities = intervals.of_parameters(groups, { names = options.keep, method = method, level = level }, remarks)
  list.parameters(groups, errors.keys(options.labels or {}))
  for _, each in ipairs(quantities) do each.name = tostring((options.labels or {})[each.name] or each.name) end
  local note = { ("%s%% %s intervals in brackets%s."):format(text.number(100 * level), method == "wald" and "Wald"
    or method, options.inverse and "; for a given response, from the confidence band" or "") }
  for _, response in ipairs(as_list(options.inverse)) do
    quantities[#quantities + 1] = intervals.of_inverse(groups, response, { level = level }, remarks)
    quantities[#quantities].name = ("%s at %s"):format(axis_name(groups), text.number(response))
  end
  for _, test in ipairs(as_list(options.test)) do note[#note + 1] = sentence(test) end
  return quantities, intervals.flag_texts(groups, remarks), table.concat(note, " ")
end

-- In CSV each number has a cell of its own.
local function cells(each, i, number, is_flat)
  local function cell(value) return value == value and { number(value) } or "" end
  local estimate, low, high = each.estimate[i], each.low[i], each.high[i]
  if is_flat then return { cell(estimate), cell(low), cell(high) } end
  return { cell(estimate), low == low and { number(low), number(high), brackets = "[]" } or "" }
end

local function render(groups, found, format, options)
  local number, is_flat = style.numbering(options, format, 3), format == "csv"
  local has_remarks = is_flat or table.concat(found.flags) ~= ""
  local rows = { lists.copy(groups.by) }
  for _, each in ipairs(found.quantities) do
    lists.extend(rows[1], is_flat and { each.name, each.name .. "_low", each.name .. "_high" } or { each.name, "" })
  end
  lists.extend(rows[1], { "n", has_remarks and "flag" or nil })
  for i, group in ipairs(groups) do
    local row = {}
    for k, name in ipairs(groups.by) do
      local value = group.values[name]
      row[k] = type(value) == "string" and value or { text.number(value, 15) }
    end
    for _, each in ipairs(found.quantities) do lists.extend(row, cells(each, i, number, is_flat)) end
    rows[i + 1] = lists.extend(row, { group.fit and { tostring(group.fit.n) } or "",
      has_remarks and found.flags[i] or nil })
  end
  return formats[format]{ rows = rows, caption = options.caption, note = found.note, has_remarks = has_remarks }
end

--- Works out a table, writes any `file`, and gives the function that sets it in a format.
---@param groups GroupList
---@param options GroupTableOptions?
---@return fun(format: string?): string
function tables.prepare(groups, options)
  options = errors.check_options("table", options, known)
  output.check_types(options, "string", "caption")
  output.check_types(options, "table", "labels")
  local own, found = output.format(options, style.extensions), {}
  found.quantities, found.flags, found.note = gather(groups, options)
  local function set(format) return render(groups, found, format or own, options) end
  if options.file then output.save(options.file, set() .. "\n") end
  return set
end

--- A row for each group, with its estimates and their intervals, rounded, and a flag where they are in doubt.
---@param self GroupFits
---@param options GroupTableOptions?
---@return string
function tables.table(self, options) return tables.prepare(list.of(self, "table"), options)() end

return tables
