--- How the command fails: wrong usage, and errors in the user's code.
local errors = require "mayer.base.errors"

local failure = { FAILED = 1, USAGE = 2, INTERRUPTED = 130 }

local Usage = {}

--- Raises an error that ends the command with status 2.
function failure.usage(format, ...)
  error(setmetatable({ message = format:format(...) }, Usage), 0)
end

--- Calls `body`, and turns any error of its into one of usage.
function failure.as_usage(body, ...)
  local ok, result = pcall(body, ...)
  if ok then return result end
  if getmetatable(result) == Usage then error(result, 0) end
  failure.usage("%s", result)
end

--- Writes a line to standard error, after all that has been printed, and keeps it as `failure.last`.
function failure.say(text)
  failure.last = text
  io.stdout:flush()
  io.stderr:write(text, "\n")
end

local function text_of(problem)
  local ok, text = pcall(tostring, problem)
  if ok and not (type(problem) == "table" and text:find("^table: ")) then return text end
  local message = type(problem) == "table" and rawget(problem, "message")
  return type(message) == "string" and message or ("the error is a %s with no message"):format(type(problem))
end

--- A message, with a hint under it if there is one.
---@param message string
---@param hint string?
---@return string
function failure.hinted(message, hint) return hint and ("%s\n  hint: %s"):format(message, hint) or message end

--- A syntax error, with any hint that its line suggests.
---@param problem string
---@return string
function failure.of_syntax(problem)
  local line = require("mayer.command.sources").line(problem)
  return failure.hinted(problem, require("mayer.command.habits").for_syntax(line))
end

local function hint_for(caught, message)
  local scope, variables = {}, caught.variables
  function scope.get(_, name)
    if variables[name] == nil then return _G[name] end
    return variables[name]
  end
  function scope.names()
    local names = {}
    for _, name in ipairs(require("mayer.base.lists").join(errors.keys(variables), errors.keys(_G))) do
      names[#names + 1] = name:match("^%a[%w_]*$")
    end
    return names
  end
  return require("mayer.command.habits").for_error(require("mayer.command.sources").line(caught.frames[1]), message,
    scope)
end

--- The message for a failure from `host.run`: the error at the user's line, and the user's lines that led there.
---@param caught table|string a string where memory ran out
---@return string
function failure.describe(caught)
  if type(caught) ~= "table" then return tostring(caught) end
  local message, frames = text_of(caught.problem), caught.frames
  local inner, rest = message:match("^%[mayer%]/(%S-:%d+): (.*)")
  if inner then message = ("%s (in Mayer's %s)"):format(rest, inner) end
  if frames[1] and errors.message(message) == message then message = frames[1] .. ": " .. message end
  local lines, last = { message }, message:match("^(.-:%d+): ")
  for _, frame in ipairs(frames) do
    if frame ~= last then lines[#lines + 1], last = "  from " .. frame, frame end
  end
  lines[#lines + 1] = caught.traceback
  -- Looking for a hint reads the user's tables, whose metamethods may fail.
  local found, hint = pcall(hint_for, caught, message)
  return failure.hinted(table.concat(lines, "\n"), found and hint or nil)
end

--- Reports the results of `host.run` if it failed, and gives the exit status.
function failure.status(ok, caught, interrupted)
  if ok then return 0 end
  if interrupted then
    failure.say("mayer: interrupted")
    return failure.INTERRUPTED
  end
  local wrong_usage = type(caught) == "table" and getmetatable(caught.problem) == Usage
  failure.say("mayer: " .. (wrong_usage and caught.problem.message or failure.describe(caught)))
  return wrong_usage and failure.USAGE or failure.FAILED
end

return failure
