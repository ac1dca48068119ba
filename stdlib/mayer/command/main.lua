--- The mayer command: picks a subcommand, or else behaves as `lua` does.
local mayer = require "mayer"
local failure = require "mayer.command.failure"

local USAGE = [[
Usage: mayer                          start the REPL
       mayer [OPTION...] SCRIPT [ARG...]
                                      run a Lua script; - is standard input
       mayer fit FILE FORMULA... [OPTION...]
                                      fit a model; see mayer fit --help
       mayer describe FILE            summarise each column of a data file
       mayer help [NAME]              describe a function, such as nls
       mpirun -n K mayer --mpi ...    any of these, with each file's rows
                                      shared out among K processes

Options:
  -e CODE        run CODE
  -l [NAME=]MOD  require MOD into the global NAME, or MOD
  -i             start the REPL afterwards
  -W             turn on Lua's warnings
  -v, --version  print the version
  -h, --help     print this text
  --             end the options

Example:
  mayer fit data.csv "rate ~ Vm * conc / (K + conc)" --start Vm=200,K=0.1

Exit status: 0 for success, 1 for a failed script or fit, 2 for wrong usage.
MAYER_THREADS caps the number of threads.
]]

local subcommands = { fit = true, describe = true, help = true }

local function run_chunk(arguments, chunk, problem)
  if not chunk then error(failure.of_syntax(problem), 0) end
  chunk(table.unpack(arguments))
end

local function load_text(text, name)
  require("mayer.command.sources").keep(name, text)
  return load(text, "=" .. name, "t")
end

-- As in a file, a byte order mark and a first line that begins with # are skipped.
local function load_script(path)
  if path ~= "-" then return _G.loadfile(path, "t") end
  local text, problem = io.stdin:read("a")
  if not text then return nil, "cannot read stdin: " .. problem end
  return load_text(text:gsub("^\u{FEFF}", ""):gsub("^#[^\n]*", ""), "stdin")
end

local steps_with_value = {
  e = function(code) run_chunk({}, load_text(code, "(command line)")) end,
  l = function(request)
    local name, module = request:match("^(.-)=(.*)")
    _G[name or request] = _G.require(module or request)
  end,
}

local flags = {
  ["-i"] = "interactive", ["-W"] = "warnings", ["-v"] = "version", ["--version"] = "version",
  ["-h"] = "help", ["--help"] = "help",
}

-- Gives the flags, the -e and -l steps in order, and the position of the script.
local function parse(words)
  local plan, at = { steps = {} }, 1
  while words[at] and words[at]:find("^%-.") do
    local word = words[at]
    local step, value = steps_with_value[word:sub(2, 2)], word:sub(3)
    at = at + 1
    if word == "--" then break end
    if word == "--mpi" then failure.usage("--mpi comes first, as in mpirun -n 4 mayer --mpi script.lua") end
    if step and value == "" then value, at = words[at] or failure.usage("%s needs a value", word), at + 1 end
    if step then
      table.insert(plan.steps, function() step(value) end)
    else
      plan[flags[word] or failure.usage("unknown option '%s'; see mayer --help", word)] = true
    end
  end
  plan.script = words[at] and at
  return plan
end

local data_endings = { csv = true, tsv = true, xlsx = true, dta = true, sav = true, sas7bdat = true, xpt = true,
  gz = true }

local function run_script(path, arguments)
  if data_endings[path:lower():match("%.(%w+)$")] then
    failure.usage("%s is data, not a script; try mayer describe FILE, or mayer fit FILE FORMULA", path)
  end
  local chunk, problem = load_script(path)
  local errors = not chunk and problem:find("^cannot open") and require "mayer.base.errors"
  local meant = errors and errors.nearest(path, errors.keys(subcommands))
  if meant then failure.usage("there is no script or subcommand '%s'; did you mean '%s'?", path, meant) end
  run_chunk(arguments, chunk, problem)
end

local function run_plan(plan, words, host)
  if plan.help then return io.stdout:write(USAGE) end
  if plan.version then io.stdout:write("Mayer ", mayer.version, "\n") end
  if plan.warnings then _G.warn("@on") end
  _G.arg = table.move(words, 0, #words, -(plan.script or 0), {})
  for _, step in ipairs(plan.steps) do step() end
  if plan.script then return run_script(words[plan.script], table.move(words, plan.script + 1, #words, 1, {})) end
  if plan.interactive or plan.version or plan.steps[1] then return end
  if host.is_terminal(0) then plan.interactive = true else run_script("-", {}) end
end

---@param words string[] the command line, with the program at 0
---@param host table the functions of lua/command
---@return integer status
local function main(words, host)
  if words[1] == "--mpi" then
    table.remove(words, 1)
    return require("mayer.command.mpi")(main, words, host)
  end
  local plan, verdict = {}, nil
  local status = failure.status(host.run(function()
    mayer.extend_math()
    if subcommands[words[1]] then
      verdict = require("mayer.command." .. words[1])(table.move(words, 2, #words, 1, {}))
    else
      plan = parse(words)
      run_plan(plan, words, host)
    end
  end))
  -- As the workspace of a failed script is worth a look, -i holds even then.
  if plan.interactive and not plan.help and status ~= failure.USAGE then require("mayer.command.repl")(host) end
  return verdict or status
end

return main
