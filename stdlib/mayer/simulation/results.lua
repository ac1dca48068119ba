--- What a bootstrap and a simulation share: a replication's result as named numbers, and all of them as a frame.
local columns = require "mayer.native.column"
local errors = require "mayer.base.errors"
local fit = require "mayer.fit"
local frame = require "mayer.data.frame"
local lists = require "mayer.base.lists"
local parameters = require "mayer.graph.parameters"

local results = {}

local separator, most_reasons, huge = "\0", 3, math.huge

local function plain(value, depth)
  if type(value) == "boolean" then return value and 1 or 0 end
  if fit.is(value) then
    if not value.converged then errors.fail("%s", value.message) end
    value = value.coef
  end
  if type(value) ~= "table" or depth > 8 then return value end
  local copy = {}
  for key, entry in next, value do copy[key] = plain(entry, depth + 1) end
  return copy
end

--- The numbers in a result, and their names as one text. It is a number, a boolean, a fit, or a table of those.
---@param what string names the function that gave it
---@param result any
---@return number[]
---@return string
function results.flatten(what, result)
  result = plain(result, 1)
  if type(result) == "number" then return { result }, "value" end
  if type(result) ~= "table" or next(result) == nil then
    errors.fail("%s must return a number, a fit, or a table of numbers, not %s", what,
      type(result) == "table" and "an empty table" or type(result))
  end
  local layout, numbers = parameters.flatten(result[1] and { value = result } or result, what)
  return numbers, table.concat(layout.names, separator)
end

--- The names that such a text holds.
---@param text string
---@return string[]
function results.names(text)
  local names = {}
  for name in (text .. separator):gmatch("(.-)" .. separator) do names[#names + 1] = name end
  return names
end

local function why_unusable(numbers, text, expected, names)
  if not numbers then return errors.message(text) end
  if text ~= expected then
    return ("it gave %s, not %s"):format(errors.list(results.names(text)), errors.list(names))
  end
  for k = 1, #numbers do
    local number = numbers[k]
    if number ~= number or number == huge or number == -huge then
      return ("'%s' is not a finite number"):format(names[k])
    end
  end
  return nil
end

--- The fields that a bootstrap and a simulation both have.
---@class Replicated
---@field names string[]
---@field replications integer how many were run
---@field replicates Frame a row for each that succeeded, in order
---@field failed integer how many did not
---@field failures { replication: integer, message: string }[]
---@field seed integer

--- Sorts the results of `loop.run` into those that can be used and those that failed. It is an error if
--- fewer than two can be used.
---@param plan ReplicationPlan
---@param values (number[]|false)[]
---@param texts string[]
---@param expected string? the names that each must have; by default those of the first
---@return Replicated
function results.collect(plan, values, texts, expected)
  for number = 1, plan.count do expected = expected or values[number] and texts[number] end
  local names, kept, failures = results.names(expected or ""), {}, {}
  for k = 1, #names do kept[k] = {} end
  for number = 1, plan.count do
    local why = why_unusable(values[number], texts[number], expected, names)
    if why then
      failures[#failures + 1] = { replication = number, message = why }
    else
      local row, numbers = number - #failures, values[number]
      for k = 1, #names do kept[k][row] = numbers[k] end
    end
  end
  if #kept[1] < 2 then
    local first = failures[1]
    errors.fail("%s of the %d replications failed; number %d with: %s", #kept[1] == 0 and "all" or "all but one",
      plan.count, first.replication, values[first.replication] and first.message or texts[first.replication])
  end
  local by_name = {}
  for k, name in ipairs(names) do by_name[name] = columns.new(kept[k]) end
  return { names = names, replications = plan.count, failed = #failures, failures = failures, seed = plan.seed,
    replicates = frame.assemble(lists.copy(names), by_name) }
end

--- A table by name of `summary(column, position)` over the replicates.
---@param result Replicated
---@param summary fun(values: userdata, position: integer): any
---@return table
function results.by_name(result, summary)
  local values = {}
  for k, name in ipairs(result.names) do values[k] = summary(frame.column(result.replicates, name), k) end
  return parameters.by_name(parameters.layout(result.names), values)
end

local function failure_lines(result, lines)
  if result.failed == 0 then return end
  lines[#lines + 1] = ("%d of the %d replications failed and are left out, which may bias these figures:"):format(
    result.failed, result.replications)
  for k = 1, math.min(result.failed, most_reasons) do
    lines[#lines + 1] = ("  number %d: %s"):format(result.failures[k].replication, result.failures[k].message)
  end
  if result.failed > most_reasons then lines[#lines + 1] = "  The field `failures` has the rest." end
end

--- A heading, a table with a row for each name and a column for each `{ title, values by name }`, and the failures.
---@param result Replicated
---@param heading string
---@param parts table[]
---@return string
function results.text(result, heading, parts)
  local titles, by_title = { " " }, { [" "] = columns.new(result.names) }
  for _, part in ipairs(parts) do
    local values = {}
    for k, name in ipairs(result.names) do values[k] = part[2][name] end
    titles[#titles + 1], by_title[part[1]] = part[1], columns.new(values)
  end
  local lines = { heading, tostring(frame.assemble(titles, by_title, { summary = true })) }
  failure_lines(result, lines)
  return table.concat(lists.extend(lines, result.notes or {}), "\n")
end

return results
