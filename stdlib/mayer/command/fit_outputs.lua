--- What `mayer fit` prints and writes, whether for one fit or for groups.
local errors = require "mayer.base.errors"
local failure = require "mayer.command.failure"
local mayer = require "mayer"

local outputs = {}

local function file_of(name) return name ~= "-" and name or nil end

--- The options of the figure.
function outputs.figure(given)
  local figure = require("mayer.base.copy")(given.figure)
  figure.file = file_of(given.output.plot)
  return figure
end

--- The options that every table takes.
function outputs.table(given)
  local results = given.results
  return { file = file_of(results.table), keep = results.keep, digits = results.digits, caption = results.caption }
end

local function check_results(given)
  local results, is_json = given.results, given.output.json
  if results.table then
    local style, options = require "mayer.report.table_style", outputs.table(given)
    failure.as_usage(style.numbering, options, failure.as_usage(require("mayer.report.output").format, options,
      style.extensions), 1)
  end
  if results.intervals then
    failure.as_usage(errors.choose, "kind of interval", results.intervals, { wald = true, profile = true })
  end
  if results.level and not (results.level > 0 and results.level < 1) then
    failure.usage("--level must lie between 0 and 1, such as 0.9, not %g", results.level)
  end
  if is_json and (given.output.plot == "-" or (results.table or results.equal) and not file_of(results.table)) then
    failure.usage("--json prints JSON alone; write a table, --equal or a plot to a file with --table or --plot")
  end
  if results.at and not (results.margins or results.inverse) then failure.usage("--at needs --margins or --inverse") end
  for _, flag in ipairs{ "beside", "titles", "margins", "at" } do
    if given.rows.by and results[flag] then
      failure.usage("--%s is for one group: choose it with --filter, not --by", flag)
    end
  end
  if given.rows.by then return end
  if results.equal then failure.usage("--equal compares groups, so it needs --by") end
  for _, flag in ipairs{ "digits", "caption", "beside", "titles" } do
    if results[flag] and not results.table then failure.usage("--%s needs --table; --table - only prints it", flag) end
  end
  local count = 1 + #(results.beside or {})
  if results.titles and #results.titles ~= count then
    failure.usage("--titles needs one name for each of the %d fits, not %d", count, #results.titles)
  end
end

--- Refuses wrong options before any work is done.
function outputs.check(path, given)
  if given.output.plot then
    failure.as_usage(require("mayer.report.plot.of_fit").read_options, outputs.figure(given))
  elseif next(given.figure) and not given.output.report then
    failure.usage("the figure's options need --plot or --report")
  end
  for flag, file in pairs{ plot = given.output.plot, report = given.output.report, table = given.results.table } do
    if file_of(file) == path then failure.usage("--%s would overwrite the data, %s", flag, path) end
  end
  local report = given.output.report
  if report and not report:lower():find("%.html?$") then
    failure.usage("--report takes an .html file, not '%s'", report)
  end
  check_results(given)
  given.figure.level = given.results.level
end

--- A fit and its test, as text.
function outputs.printed(fit, test) return test and ("%s\n\n%s"):format(fit, test) or tostring(fit) end

--- What `body(...)` gives, or nil and what went wrong: a result that cannot be had must not cost the user the rest.
function outputs.attempt(body, ...)
  local worked, result = pcall(body, ...)
  if worked then return result end
  errors.pass_on_fatal(result)
  return nil, tostring(result)
end

--- The result of --test, if any, and what is wrong with the test or the fit.
function outputs.test(fit, given)
  if not fit.converged then return nil, fit.message end
  if not given.output.test then return nil end
  return outputs.attempt(mayer.test, fit, given.output.test)
end

return outputs
