--- Draws panels with the program gnuplot. It reads a script of ours and writes to a pipe, so it never sees a user's
--- file name, and nor does the shell.
local errors = require "mayer.base.errors"
local script_of = require "mayer.report.plot.gnuplot_script"
local system = require "mayer.native.system"
local text = require "mayer.report.text"

local gnuplot = {}

local function temporary_file()
  return setmetatable({ path = os.tmpname() }, { __close = function(self) os.remove(self.path) end })
end

local function contents(path)
  local file <close> = io.open(path)
  return file and file:read("a") or ""
end

local function run(script)
  local input <close> = temporary_file()
  local complaints <close> = temporary_file()
  local ending <close> = temporary_file()
  require("mayer.report.output").save(input.path, script)
  -- -d leaves out the user's start-up file, which could send the picture elsewhere. The shell writes down
  -- the exit status, which a host that ignores SIGCHLD, or reaps every child, would lose.
  local command = "gnuplot -d '%s' 2>'%s' </dev/null; echo $? >'%s'"
  local pipe, problem = io.popen(command:format(input.path, complaints.path, ending.path))
  if not pipe then errors.fail("cannot run gnuplot: %s", problem) end
  local picture = pipe:read("a")
  pipe:close()
  local status = tonumber(contents(ending.path))
  if status == 0 and picture ~= "" then return picture end
  if status == 127 then
    errors.fail("plots need the program gnuplot, which is not on the PATH: install the package gnuplot-nox on Debian "
      .. "or Ubuntu, or gnuplot elsewhere")
  end
  local said = contents(complaints.path)
  errors.fail("gnuplot failed: %s", text.printable(said:match(".*line %d+: ([^\n]*)") or said:sub(-200)))
end

--- Raises an error in a sandbox.
function gnuplot.check_allowed()
  if system.sandboxed() or not (io and io.popen and os and os.tmpname) then
    errors.fail("plots run the program gnuplot, which is not allowed in a sandbox")
  end
end

--- The bytes of a picture of these panels.
---@param panels Panel[]
---@param format "svg"|"png"|"pdf"|"text"
---@param width integer? in pixels, or for text in characters
---@param height integer?
---@return string
function gnuplot.draw(panels, format, width, height)
  gnuplot.check_allowed()
  local picture = run(script_of(panels, format, width, height))
  if format ~= "text" then return picture end
  return (picture:gsub(" +\n", "\n"):gsub("^\n+", ""):gsub("%s+$", "\n"))
end

return gnuplot
