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

local function crc32(bytes)
  local sum = 0xFFFFFFFF
  for i = 1, #bytes do
    sum = sum ~ bytes:byte(i)
    for _ = 1, 8 do sum = sum >> 1 ~ (sum & 1) * 0xEDB88320 end
  end
  return sum ~ 0xFFFFFFFF
end

-- gnuplot records no resolution, which journals look for. Its chunk goes after the 33 bytes of the header.
local function with_resolution(png, dpi)
  local per_metre = math.floor(dpi / 0.0254 + 0.5)
  local chunk = "pHYs" .. (">I4I4B"):pack(per_metre, per_metre, 1)
  return png:sub(1, 33) .. (">I4"):pack(#chunk - 4) .. chunk .. (">I4"):pack(crc32(chunk)) .. png:sub(34)
end

--- The bytes of a picture of these panels.
---@param panels Panel[]
---@param format "svg"|"png"|"pdf"|"text"
---@param options PictureOptions
---@return string
function gnuplot.draw(panels, format, options)
  gnuplot.check_allowed()
  local picture = run(script_of(panels, format, options))
  if format == "png" and options.dpi then return with_resolution(picture, options.dpi) end
  if format ~= "text" then return picture end
  return (picture:gsub(" +\n", "\n"):gsub("^\n+", ""):gsub("%s+$", "\n"))
end

return gnuplot
