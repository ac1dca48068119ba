-- Usage, from the project's root: lua5.4 tools/layers.lua
-- Checks that each folder of the library names only itself and the layers that it may use, and stays small.

-- A folder of stdlib/mayer, and those that it may use besides base. Any may use the bindings, mayer.native.
local library = {
  base = "",
  numeric = "",
  ranks = "",
  distributions = "numeric graph",
  graph = "numeric",
  data = "numeric ranks graph",
  trace = "numeric distributions ranks graph data levels",
  panels = "numeric distributions graph data",
  levels = "graph data",
  model = "numeric distributions graph data trace panels levels",
  blocks = "numeric graph panels levels model",
  criteria = "numeric distributions graph data model",
  search = "numeric ranks graph data trace model",
  starts = "numeric distributions graph data levels model search",
  fit = "numeric distributions graph data model criteria search",
  estimation = "numeric ranks graph data levels model blocks criteria search starts fit",
  estimators = "numeric distributions graph data panels levels model criteria search starts estimation",
  inference = "numeric distributions graph data model criteria search fit",
  prediction = "numeric distributions graph data levels panels model criteria fit inference",
  diagnostics = "numeric distributions graph data panels model criteria fit inference prediction",
  simulation = "numeric distributions ranks graph data model criteria search fit estimation inference prediction",
  report = "numeric distributions data fit inference prediction",
  saved = "numeric distributions graph data model search fit prediction report",
  groups = "numeric distributions data fit inference prediction report",
  help = "data fit",
  host = "data",
  command = "ranks data report groups help mayer",
}

-- A folder of lua/, and those whose headers it may include.
local bindings = {
  runtime = "",
  values = "runtime",
  engine = "runtime values",
  prob = "runtime values",
  files = "runtime values",
  host = "runtime values",
  command = "runtime",
}

local most_files = 25

local function files_under(folder)
  local listing <close> = assert(io.popen(("find %s -type f | sort"):format(folder)))
  local paths = {}
  for path in listing:lines() do paths[#paths + 1] = path end
  return paths
end

local function exists(path)
  local file <close> = io.open(path)
  return file ~= nil
end

local faults = 0
local function complain(format, ...)
  faults = faults + 1
  io.stderr:write(format:format(...), "\n")
end

local function check_use(layers, path, folder, used)
  if not layers[folder] then return complain("%s: its folder is not in tools/layers.lua", path) end
  if used == folder or used == "base" or (" " .. layers[folder] .. " "):find(" " .. used .. " ") then return end
  complain("%s: %s may not use %s", path, folder, used)
end

-- Any text that names a module counts, so lazy requires and tables of names do too.
for _, path in ipairs(files_under("stdlib/mayer")) do
  local folder = path:match("^stdlib/mayer/([^/]+)/")
  for line in io.lines(path) do
    for used in line:gmatch('"mayer%.([%w_]+)') do
      local is_module = library[used] or exists(("stdlib/mayer/%s.lua"):format(used))
      if folder and is_module then check_use(library, path, folder, library[used] and used or "mayer") end
    end
    if folder and line:find('require%s*%(?"mayer"') then check_use(library, path, folder, "mayer") end
  end
end

for _, path in ipairs(files_under("lua")) do
  for line in io.lines(path) do
    -- Only the host and the command start a Lua half; the bindings go through the hooks.
    local names_module = line:find('module_require%(L, "mayer%.') and not line:find('"mayer%.native%.')
    if names_module and not path:find("^lua/host/") and not path:find("^lua/command/") then
      complain("%s: a binding may not name a module of the library", path)
    end
    local header = line:match('^#include "(.-)"')
    if header and exists("lua/" .. header) then
      check_use(bindings, path, path:match("^lua/([^/]+)/"), header:match("^[^/]+"))
    end
  end
end

local counts = {}
for _, path in ipairs(files_under("src lua stdlib tests/spec")) do
  local folder = path:match("^(.*)/")
  counts[folder] = (counts[folder] or 0) + (path:find("%.h$") and 0 or 1)
  if counts[folder] == most_files + 1 then complain("%s has more than %d files", folder, most_files) end
end

os.exit(faults == 0)
