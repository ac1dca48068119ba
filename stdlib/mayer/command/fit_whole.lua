--- mayer fit without --by.
local derived = require "mayer.command.fit_derived"
local mayer = require "mayer"
local outputs = require "mayer.command.fit_outputs"

local function show(result) io.stdout:write("\n", tostring(result), "\n") end

local function show_table(fits, test, given)
  local options, results = outputs.table(given), given.results
  options.titles = results.titles and {}
  for k, fit in ipairs(fits) do
    local columns = results.margins and fit.converged and derived.by_equation(derived.margins(fit, given)) or {}
    for j, column in ipairs{ fit, table.unpack(columns) } do
      options[#options + 1] = column
      if results.titles then options.titles[#options] = results.titles[k] .. (j > 1 and " effects" or "") end
    end
  end
  if options.file then mayer.table(options) end
  if given.output.json then return end
  options.file = nil
  io.stdout:write(mayer.table(options), "\n")
  if test then show(test) end
end

local function show_derived(found, given)
  if found.intervals then show(found.intervals) end
  if found.margins and not given.results.table then show(found.margins) end
  if found.inverse then show(found.inverse) end
end

return function(estimate, d, given)
  local fit = estimate(d)
  local test, problem = outputs.test(fit, given)
  local found, lack = derived.of(fit, given)
  if given.output.json then
    io.stdout:write(derived.json(fit, test, found, given), "\n")
  elseif not given.results.table then
    io.stdout:write(outputs.printed(fit, test), "\n")
  end
  local fits = { fit }
  for _, formula in ipairs(given.results.beside or {}) do
    fits[#fits + 1] = estimate(d, { formula })
    problem = problem or not fits[#fits].converged and fits[#fits].message
  end
  if given.results.table then show_table(fits, test, given) end
  if not given.output.json then show_derived(found, given) end
  if given.output.plot then fit:plot(outputs.figure(given)) end
  if given.output.report then fit:report(given.output.report, { test = test, plot = given.figure }) end
  if problem or lack then error(problem or lack, 0) end
end
