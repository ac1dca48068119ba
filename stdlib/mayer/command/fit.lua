--- mayer fit FILE FORMULA...
local mayer = require "mayer"
local command = require "mayer.command.fit_options"
local data = require "mayer.command.data"
local errors = require "mayer.base.errors"
local failure = require "mayer.command.failure"
local options = require "mayer.command.options"
local outputs = require "mayer.command.fit_outputs"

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

local function formula_option(method, formulas, settings)
  local states_distribution = method == "mle" and formulas[1]:gsub("([`\"']).-%1", ""):find("~[^=]")
  return not (settings.instruments or states_distribution) and formula_options[method] or "model"
end

-- With one argument, logistic is the function.
local function names_family(formula)
  local name, arguments = formula:match("~%s*([%w_]+)%s*(%b())%s*$")
  return name and mayer.dist[name] and (name ~= "logistic" or arguments:sub(2):gsub("%b()", ""):find(","))
end

local function estimator_settings(method, settings)
  check_method_takes(method, settings)
  if settings.adjust ~= nil then
    if type(settings.vcov) ~= "table" or not settings.vcov.cluster then failure.usage("--no-adjust needs --cluster") end
    settings.vcov.adjust, settings.adjust = settings.adjust, nil
  end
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

return function(words)
  local formulas, given = options.parse(command, words)
  if not formulas then return 0 end
  local path, method = table.remove(formulas, 1), given.output.method
  check_operands(path, formulas)
  method = method or names_family(formulas[1]) and "mle" or "nls"
  outputs.check(path, given)
  local settings = estimator_settings(method, given.estimator)
  local d, notes = data.read(path, given)
  for _, note in ipairs(notes) do failure.say("mayer: note: " .. note) end
  local function estimate(rows, model)
    model = model or formulas
    local own = { data = rows, [formula_option(method, model, settings)] = model[2] and model or model[1] }
    for key, value in pairs(settings) do own[key] = value end
    return mayer[method](own)
  end
  return require(given.rows.by and "mayer.command.fit_groups" or "mayer.command.fit_whole")(estimate, d, given)
end
