--- mayer fit FILE FORMULA...
local mayer = require "mayer"
local command = require "mayer.command.fit_options"
local data = require "mayer.command.data"
local errors = require "mayer.base.errors"
local failure = require "mayer.command.failure"
local options = require "mayer.command.options"

local function check_method_takes(method, settings)
  for _, section in ipairs(command) do
    for _, option in ipairs(section) do
      local given = option.only and settings[option.key or option[1]:gsub("%-", "_")] ~= nil
      if given and not (" " .. option.only .. " "):find(" " .. method .. " ") then
        failure.usage("--%s is for --method %s, not %s", option[1], option.only:gsub(" ", " or "), method)
      end
    end
  end
end

-- Turns "beta[1]" and "beta[2]" into the list `beta`, as `start` has them.
local function gather_lists(start)
  local gathered = {}
  for name, value in pairs(start) do
    local list, position = name:match("^([%a_][%w_]*)%[(%d+)%]$")
    if list and not start[list] then
      gathered[list] = gathered[list] or {}
      gathered[list][tonumber(position)] = value
    else
      gathered[name] = value
    end
  end
  return gathered
end

-- The steps go to standard error, so that the output stays the fit alone.
local function show_step(iteration, p, value)
  local parts = { ("%4d  %-18.12g"):format(iteration, value) }
  for _, name in ipairs(errors.keys(p)) do
    local shown = type(p[name]) == "table" and table.concat(p[name], " ") or ("%.6g"):format(p[name])
    parts[#parts + 1] = ("%s = %s"):format(name, shown)
  end
  failure.say(table.concat(parts, "  "))
end

local formula_options = { mle = "loglik", mest = "objective", gmm = "moments" }

local function estimator_settings(method, formulas, settings)
  check_method_takes(method, settings)
  settings[not settings.instruments and formula_options[method] or "model"] = formulas[2] and formulas or formulas[1]
  settings.start = settings.start and gather_lists(settings.start)
  settings.trace = settings.trace and show_step
  return settings
end

-- Words that the shell has split off, or that were meant as options, would pass for equations of a system.
local slips = {
  { "^%-%a+$", "unknown option '%s'; options begin with two dashes" },
  { "^[%w_]+=[-+.%deE]+,?$", "'%s' stands alone; join values with commas, as in --start a=1,b=2" },
  { "^[~*/+^-]$", "'%s' stands alone; put each formula in quotes" },
}

local function check_operands(path, formulas)
  if not formulas[1] then
    failure.usage('fit needs a file and a formula, as in: mayer fit data.csv "y ~ a * exp(b * x)"')
  end
  if path:find("~ ") or path:find(" ~") then failure.usage("the file comes first: mayer fit FILE FORMULA") end
  for _, formula in ipairs(formulas) do
    for _, slip in ipairs(slips) do
      if formula:find(slip[1]) then failure.usage(slip[2], formula) end
    end
  end
end

local function figure_options(given)
  local figure = require("mayer.base.copy")(given.figure)
  figure.file = given.output.plot ~= "-" and given.output.plot or nil
  return figure
end

local function check_outputs(path, given)
  if given.output.plot then
    failure.as_usage(require("mayer.report.plot.of_fit").read_options, figure_options(given))
  elseif next(given.figure) and not given.output.report then
    failure.usage("the figure's options need --plot or --report")
  end
  for _, flag in ipairs{ "plot", "report" } do
    local file = given.output[flag]
    if file and given.rows.by then failure.usage("--%s shows one fit: choose a group with --filter, not --by", flag) end
    if file == path and path ~= "-" then failure.usage("--%s would overwrite the data, %s", flag, path) end
  end
  local report = given.output.report
  if report and not report:lower():find("%.html?$") then
    failure.usage("--report takes an .html file, not '%s'", report)
  end
end

local function printed(fit, test, output)
  if output.json then return (fit:to_json{ test = test }:gsub("\n$", "")) end
  return test and ("%s\n\n%s"):format(fit, test) or tostring(fit)
end

local function fit_once(estimate, d, output)
  local fit = estimate(d)
  -- A hypothesis that cannot be tested must not cost the user the fit.
  local tested, test = true, nil
  if output.test and fit.converged then tested, test = pcall(mayer.test, fit, output.test) end
  if not tested then errors.pass_on_fatal(test) end
  local problem = not tested and tostring(test) or not fit.converged and fit.message or nil
  return fit, tested and test or nil, problem
end

local function fit_whole(estimate, d, given)
  local output = given.output
  local fit, test, problem = fit_once(estimate, d, output)
  io.stdout:write(printed(fit, test, output), "\n")
  if output.plot then fit:plot(figure_options(given)) end
  if output.report then fit:report(output.report, { test = test, plot = given.figure }) end
  if problem then error(problem, 0) end
end

-- A group that fails is reported, and the rest go on.
local function fit_groups(estimate, d, by, output)
  local json, entries, status = output.json and require "mayer.report.json", {}, 0
  for group, title, keys in data.groups(d, by) do
    local fitted, fit, test, problem = pcall(fit_once, estimate, group, output)
    if not fitted then
      errors.pass_on_fatal(fit)
      problem = tostring(fit)
    end
    local text = fitted and printed(fit, test, output)
    if json then
      entries[#entries + 1] = ('{"group": %s, "error": %s, "fit": %s}'):format(json.encode(keys),
        problem and json.encode(problem) or "null", text or "null")
    elseif text then
      io.stdout:write(entries[1] and "\n" or "", "== ", title, "\n", text, "\n")
      entries[1] = title
    end
    if problem then
      failure.say(("mayer: %s: %s"):format(title, problem))
      status = failure.FAILED
    end
  end
  if json then io.stdout:write("[", table.concat(entries, ",\n"), "]\n") end
  return status
end

return function(words)
  local formulas, given = options.parse(command, words)
  if not formulas then return 0 end
  local path, method = table.remove(formulas, 1), given.output.method or "nls"
  check_operands(path, formulas)
  check_outputs(path, given)
  local settings = estimator_settings(method, formulas, given.estimator)
  local d, notes = data.read(path, given)
  for _, note in ipairs(notes) do failure.say("mayer: note: " .. note) end
  local function estimate(rows)
    local own = { data = rows }
    for key, value in pairs(settings) do own[key] = value end
    return mayer[method](own)
  end
  if given.rows.by then return fit_groups(estimate, d, given.rows.by, given.output) end
  return fit_whole(estimate, d, given)
end
