--- mayer fit --by. A group that fails is reported, and the rest go on.
local data = require "mayer.command.data"
local derived = require "mayer.command.fit_derived"
local failure = require "mayer.command.failure"
local list = require "mayer.groups.list"
local outputs = require "mayer.command.fit_outputs"

local function fit_each(estimate, d, given)
  local groups = list.new(given.rows.by)
  for rows, title, values in data.groups(d, given.rows.by) do
    local group = { rows = rows, title = title, values = values }
    group.fit, group.message = outputs.attempt(estimate, rows)
    if group.fit then group.test, group.message = outputs.test(group.fit, given) end
    groups[#groups + 1] = group
    local text = group.fit and not given.output.json
      and (not given.results.table and outputs.printed(group.fit, group.test) or group.test)
    if text then io.stdout:write("== ", title, "\n", tostring(text), "\n\n") end
  end
  return groups
end

local function print_json(groups, given)
  local json, entries = require "mayer.report.json", {}
  for i, group in ipairs(groups) do
    local found, lack = derived.of(group.fit, given)
    group.message = group.message or lack
    entries[i] = ('{"group": %s, "error": %s, "fit": %s}'):format(json.encode(group.values),
      group.message and json.encode(group.message) or "null",
      group.fit and derived.json(group.fit, group.test, found, given) or "null")
  end
  io.stdout:write("[", table.concat(entries, ",\n"), "]\n")
end

local function show_results(groups, given, complain)
  local results, options, tests = given.results, outputs.table(given), {}
  for _, name in ipairs(results.equal or {}) do
    local test, problem = outputs.attempt(require("mayer.groups.equality").equal, groups, name)
    if test then tests[#tests + 1] = test else complain(problem) end
  end
  options.method, options.inverse, options.test = results.intervals or not results.table and "wald" or nil,
    results.inverse, tests
  options.level = results.level
  if results.table or not given.output.json then
    local set = require("mayer.groups.table").prepare(groups, options)
    if not given.output.json then io.stdout:write(set("text"), "\n") end
  end
  local figures = require "mayer.groups.figures"
  if given.output.plot then figures.plot(groups, outputs.figure(given)) end
  options.file, options.test, options.method = nil, nil, results.intervals
  if given.output.report then
    figures.report(groups, given.output.report, { test = tests[1] and tests, table = options, plot = given.figure })
  end
end

return function(estimate, d, given)
  local groups, status, has_fit = fit_each(estimate, d, given), 0, false
  local function complain(problem)
    failure.say("mayer: " .. problem)
    status = failure.FAILED
  end
  if given.output.json then print_json(groups, given) end
  -- In a table, that a group is inactive is a result.
  local flags = given.results.table and require("mayer.groups.flags").of(groups)
  for i, group in ipairs(groups) do
    has_fit = has_fit or group.fit ~= nil
    if group.message and not (flags and flags[i].is_inactive) then complain(group.title .. ": " .. group.message) end
  end
  if has_fit then show_results(groups, given, complain) end
  return status
end
