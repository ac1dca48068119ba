--- Intervals for each group, of parameters and of inverse predictions.
local errors = require "mayer.base.errors"
local flags = require "mayer.groups.flags"
local list = require "mayer.groups.list"
local lists = require "mayer.base.lists"
local test_result = require "mayer.inference.test_result"

local intervals = {}

--- One quantity in every group.
---@alias Quantity { name: string, estimate: number[], low: number[], high: number[] }

local nan = 0 / 0

--- An empty list for each group, to which the intervals add what is amiss with them.
---@param groups GroupList
---@return string[][]
function intervals.new_remarks(groups)
  local remarks = {}
  for i = 1, #groups do remarks[i] = {} end
  return remarks
end

--- For each group, its flag and the remarks as one text, or "". Of an inactive group the flag says enough.
---@param groups GroupList
---@param remarks string[][]
---@return string[]
function intervals.flag_texts(groups, remarks)
  local texts = {}
  for i, flag in ipairs(flags.of(groups)) do
    texts[i] = table.concat(lists.join(flag, flag.is_inactive and {} or remarks[i]), "; ")
  end
  return texts
end

local function quantity(name, groups, of_fit)
  local found = { name = name, estimate = {}, low = {}, high = {} }
  for i, group in ipairs(groups) do
    local estimate, low, high
    if list.converged(group) then estimate, low, high = of_fit(group.fit, i) end
    found.estimate[i], found.low[i], found.high[i] = estimate or nan, low or nan, high or nan
  end
  return found
end

--- Parameters with their intervals. One that cannot be had, or is open, adds to the group's remarks.
---@param groups GroupList
---@param options { names: string|string[]?, method: string?, level: number? }
---@param remarks string[][]
---@return Quantity[]
function intervals.of_parameters(groups, options, remarks)
  errors.choose("method", options.method or "wald", { wald = true, profile = true })
  test_result.level(options.level, 0.95)
  local all = {}
  for k, name in ipairs(list.parameters(groups, options.names)) do
    all[k] = quantity(name, groups, function(fit, i)
      if not rawget(fit.coef, name) then return nil end
      local found = require("mayer.report.statistics").attempt(fit.confint, fit,
        { names = name, method = options.method, level = options.level })
      local low, high = table.unpack(found and found[name] or { nan, nan })
      local lacking = low ~= low and (high ~= high and "interval" or "lower end") or high ~= high and "upper end"
      if lacking then table.insert(remarks[i], ("no %s for %s"):format(lacking, name)) end
      if high - low == math.huge then table.insert(remarks[i], name .. " is unbounded") end
      return fit.coef[name], low, high
    end)
  end
  return all
end

--- The x at which each group's curve has a response. A fault that every group has is the caller's, and is raised.
---@param groups GroupList
---@param response number
---@param options InverseOptions?
---@param remarks string[][]
---@return Quantity
function intervals.of_inverse(groups, response, options, remarks)
  local problem, has_worked
  local result = quantity("estimate", groups, function(fit, i)
    local worked, found = pcall(fit.inverse, fit, response, options)
    has_worked = has_worked or worked
    if not worked then
      errors.pass_on_fatal(found)
      problem = errors.message(found)
      table.insert(remarks[i], (problem:match("^[^;]*")))
      return nil
    end
    local note = require("mayer.data.frame").notes(found)[1]
    remarks[i][#remarks[i] + 1] = note and note:gsub("^The curve (.*)%.$", "%1")
    return found.estimate[1], found.low[1], found.high[1]
  end)
  if problem and not has_worked then errors.fail("%s", problem) end
  return result
end

local function flag_column(groups, remarks)
  local values = {}
  for i, flag in ipairs(intervals.flag_texts(groups, remarks)) do values[i] = flag == "" and "ok" or flag end
  return { name = "flag", values = values }
end

--- A frame with a row for each group: each parameter, its `_low` and its `_high`, and a `flag` that is "ok" or says
--- what is amiss. The options are those of a fit's `confint`.
---@param self GroupFits
---@param options { level: number?, method: "wald"|"profile"?, names: string|string[]? }?
---@return Frame
function intervals.confint(self, options)
  local groups, columns = list.of(self, "confint"), {}
  options = errors.check_options("confint", options, { level = true, method = true, names = true })
  local remarks = intervals.new_remarks(groups)
  for _, each in ipairs(intervals.of_parameters(groups, options, remarks)) do
    lists.extend(columns, { { name = each.name, values = each.estimate },
      { name = each.name .. "_low", values = each.low }, { name = each.name .. "_high", values = each.high } })
  end
  columns[#columns + 1] = flag_column(groups, remarks)
  return list.frame(groups, columns, flags.notes(groups))
end

--- A frame with a row for each group: the `estimate` of the x at which its curve has a response, `low`, `high` and
--- `flag`.
---@param self GroupFits
---@param response number
---@param options InverseOptions?
---@return Frame
function intervals.inverse(self, response, options)
  local groups = list.of(self, "inverse")
  if type(response) ~= "number" then errors.fail("inverse of groups takes one response, as in fits:inverse(50)") end
  local remarks = intervals.new_remarks(groups)
  local found = intervals.of_inverse(groups, response, options, remarks)
  return list.frame(groups, { { name = "estimate", values = found.estimate },
    { name = "low", values = found.low }, { name = "high", values = found.high }, flag_column(groups, remarks) },
    {})
end

return intervals
