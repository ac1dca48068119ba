--- What an estimator returns under `by`: the groups' fits, and a frame of their estimates.
local boundary = require "mayer.base.boundary"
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

--- What `by` has found.
---@class GroupResults
---@field title string the estimator's
---@field keys Frame a row for each group
---@field results table<integer, Fit|string> the fits that have been made, or the messages of their errors
---@field batched GroupEstimates? the estimates of all other groups
---@field fit_group fun(group: integer): Fit makes the fit of one of those
---@field rows_of fun(group: integer): Frame
---@field notes string[]

-- The parameters of any group, in the order in which they first appear.
local function all_names(results, made)
  local names, seen = {}, {}
  for _, group in ipairs(made) do
    for _, name in ipairs(type(results[group]) == "table" and results[group].names or none) do
      if not seen[name] then names[#names + 1], seen[name] = name, true end
    end
  end
  return names
end

local function estimates_frame(found, made, parameter_names)
  local batched, count, names, by_name = found.batched, #found.keys, {}, {}
  local function add(name, values)
    while by_name[name] do name = name .. "_" end
    names[#names + 1], by_name[name] = name, columns.new(values, name, count)
  end
  local apart, position_of = {}, {}
  for _, group in ipairs(made) do
    if not batched or batched.n[group] ~= batched.n[group] then apart[#apart + 1] = group end
  end
  for k, name in ipairs(batched and batched.template.layout.names or none) do position_of[name] = k end
  local function gather(known, read)
    if known and not apart[1] then return known end
    local values = known and known:list() or {}
    for _, group in ipairs(apart) do values[group] = read(found.results[group]) end
    return values
  end
  for name, values in pairs(found.keys) do add(name, values) end
  for _, name in ipairs(parameter_names) do
    local k = position_of[name]
    add(name, gather(k and batched.coef[k], function(fit) return rawget(fit.coef, name) end))
    add(name .. "_se", gather(k and batched.se[k], function(fit) return rawget(fit.se, name) end))
  end
  add("n", gather(batched and batched.n, function(fit) return fit.n end))
  add("converged", gather(batched and 1 + 0 * batched.n, function(fit) return fit.converged and 1 or 0 end))
  return frame.assemble(names, by_name, { notes = found.notes })
end

local function add_failures(found, made)
  local failed, notes = 0, found.notes
  for _, group in ipairs(made) do
    local fit = found.results[group]
    failed = failed + (fit.converged and 0 or 1)
    if not fit.converged and failed <= most_failures_shown then
      notes[#notes + 1] = ("Failed for %s: %s."):format(title_of(found.keys, group), fit.message)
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

local function behaviour(found, heading, estimates)
  local keys = found.keys
  local key_names, index = frame.names(keys), nil
  local methods = { __name = "fits", keys = keys, rows = found.rows_of }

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
    if type(value) == "number" and value % 1 == 0 and value >= 1 and value <= #keys then
      fits[value] = found.results[value] or boundary.entry(found.fit_group)(value)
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

--- It is an error if there is no fit at all.
---@param found GroupResults
---@return GroupFits
---@return Frame
return function(found)
  local keys, results, made = found.keys, found.results, {}
  for group in pairs(results) do made[#made + 1] = group end
  table.sort(made)
  local names = all_names(results, made)
  if not names[1] then errors.fail("no group could be fitted; for %s: %s", title_of(keys, 1), results[1]) end
  for _, group in ipairs(made) do
    if type(results[group]) == "string" then results[group] = failed_fit(results[group], names) end
  end
  local failed = add_failures(found, made)
  local estimates = estimates_frame(found, made, names)
  local heading = ("%s by %s: %d group%s%s"):format(found.title, errors.list(frame.names(keys)), #keys,
    #keys == 1 and "" or "s", failed > 0 and (", of which %d failed"):format(failed) or "")
  return setmetatable({}, behaviour(found, heading, frame.from(estimates))), estimates
end
