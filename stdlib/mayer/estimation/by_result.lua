--- What an estimator returns under `by`: the groups' fits, and a frame of their estimates.
local columns = require "mayer.native.column"
local errors = require "mayer.base.errors"
local frame = require "mayer.data.frame"
local lists = require "mayer.base.lists"
local public = require "mayer.base.public"

--- A list of fits, in the sorted order of the groups. `fits(value, ...)` is the fit of the group with those values.
--- So is `fits[value]`, except where a number could be taken for a position.
---@class GroupFits

local nan, none, most_failures_shown, most_groups_flagged = 0 / 0, {}, 5, 400

local Failed = { __name = "failed fit" }

function Failed:__tostring() return "No fit: " .. self.message end
function Failed:__index(key)
  if require("mayer.fit").methods[key] then errors.fail("this group has no fit: %s", self.message) end
end

-- It stands in for a fit, so that a loop over the groups' estimates need not tell the two apart.
local function failed_fit(message, names)
  local parameters, blanks = require "mayer.graph.parameters", {}
  for i = 1, #names do blanks[i] = nan end
  local layout = parameters.layout(lists.copy(names))
  return setmetatable({ converged = false, message = message, names = layout.names, n = 0, notes = {},
    coef = parameters.by_name(layout, blanks), se = parameters.by_name(layout, blanks) }, Failed)
end

local function value_text(value) return math.type(value) and ("%.15g"):format(value) or tostring(value) end

local function title_of(keys, group)
  local parts = {}
  for name, values in pairs(keys) do parts[#parts + 1] = ("%s = %s"):format(name, value_text(values[group])) end
  return table.concat(parts, ", ")
end

-- The parameters of any group, in the order in which they first appear.
local function all_names(results)
  local names, seen = {}, {}
  for _, result in ipairs(results) do
    for _, name in ipairs(type(result) == "table" and rawget(result, "names") or none) do
      if not seen[name] then names[#names + 1], seen[name] = name, true end
    end
  end
  return names
end

local function estimates_frame(keys, fits, parameter_names, notes)
  local names, by_name = {}, {}
  local function add(name, values)
    while by_name[name] do name = name .. "_" end
    names[#names + 1], by_name[name] = name, columns.new(values, name, #fits)
  end
  local function field(key, name)
    local values = {}
    for i, fit in ipairs(fits) do
      if not name then
        values[i] = fit[key]
      elseif rawget(fit, "complete") then
        values[i] = fit[key][fit.layout.positions[name]]
      else
        values[i] = rawget(fit[key], name)
      end
    end
    return values
  end
  for name, values in pairs(keys) do add(name, values) end
  for _, name in ipairs(parameter_names) do
    add(name, field("coef", name))
    add(name .. "_se", field("se", name))
  end
  add("n", field("n"))
  add("converged", field("converged"))
  return frame.assemble(names, by_name, { notes = notes })
end

local function add_failures(notes, keys, fits)
  local failed = 0
  for i, fit in ipairs(fits) do
    failed = failed + (fit.converged and 0 or 1)
    if not fit.converged and failed <= most_failures_shown then
      notes[#notes + 1] = ("Failed for %s: %s."):format(title_of(keys, i), fit.message)
    end
  end
  if failed > most_failures_shown then
    notes[#notes + 1] = ("%d more failed; each fit's message says why."):format(failed - most_failures_shown)
  end
  return failed
end

-- A tree of tables, one level a key, whose leaves are the groups' positions.
local function index_groups(keys)
  local root, by_key = {}, {}
  for _, values in pairs(keys) do by_key[#by_key + 1] = values:list() end
  for group = 1, #keys do
    local node = root
    for k = 1, #by_key - 1 do
      node[by_key[k][group]] = node[by_key[k][group]] or {}
      node = node[by_key[k][group]]
    end
    node[by_key[#by_key][group]] = group
  end
  return root
end

local function clashes_with_positions(index, count)
  for position = 1, count + 1 do
    if (index[position] or position) ~= position then return true end
  end
  return false
end

local function behaviour(keys, heading, estimates, results, rows_of)
  local key_names, index = frame.names(keys), nil
  local methods = { __name = "fits", keys = keys, rows = rows_of }

  function methods.__tostring(fits)
    local flags = #keys <= most_groups_flagged and require(public.group_flags).notes(fits) or none
    return table.concat(lists.join({ heading, tostring(estimates) }, flags), "\n")
  end

  -- For the headings of mayer.table.
  function methods.title(group) return title_of(keys, group) end

  function methods.__call(fits, ...)
    index = index or index_groups(keys)
    local values, node = table.pack(...), index
    if values.n ~= #key_names then errors.fail("give a value for %s", errors.list(errors.quoted(key_names))) end
    for k = 1, values.n do
      node = node[values[k]] or errors.fail("no group has %s = %s", key_names[k], value_text(values[k]))
    end
    return fits[node]
  end

  function methods.__len() return #keys end

  function methods.__pairs(fits) return ipairs(fits) end

  function methods.__index(fits, value)
    local result = results[value]
    if result then
      fits[value] = rawget(result, "complete") and result:complete() or result
      results[value] = nil
      return fits[value]
    end
    index = index or index_groups(keys)
    if #key_names > 1 or not index[value] or value == #keys + 1 then
      return public.group_methods[value] and require(public.group_methods[value])[value]
    end
    if type(value) == "number" and clashes_with_positions(index, #keys) then
      errors.fail("fits[i] counts the groups from 1; write fits(%s) for the group with that value", value_text(value))
    end
    return fits[index[value]]
  end
  return methods
end

--- `results` holds each group's fit, or the message of its error. It is an error if there is no fit at all.
---@param title string the estimator's
---@param keys Frame a row for each group
---@param results (Fit|Sketch|string)[]
---@param notes string[]
---@param rows_of fun(group: integer): Frame
---@return GroupFits
---@return Frame
return function(title, keys, results, notes, rows_of)
  local names, fits = all_names(results), {}
  if not names[1] then errors.fail("no group could be fitted; for %s: %s", title_of(keys, 1), results[1]) end
  for i, result in ipairs(results) do fits[i] = type(result) == "string" and failed_fit(result, names) or result end
  local failed = add_failures(notes, keys, fits)
  local estimates = estimates_frame(keys, fits, names, notes)
  local heading = ("%s by %s: %d group%s%s"):format(title, errors.list(frame.names(keys)), #fits,
    #fits == 1 and "" or "s", failed > 0 and (", of which %d failed"):format(failed) or "")
  return setmetatable({}, behaviour(keys, heading, frame.from(estimates), fits, rows_of)), estimates
end
