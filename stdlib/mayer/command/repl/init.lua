--- The REPL: reads an entry, runs it, and prints its values.
local mayer = require "mayer"
local failure = require "mayer.command.failure"
local habits = require "mayer.command.habits"
local show = require "mayer.command.repl.show"
local sources = require "mayer.command.sources"

local leaving = { exit = true, quit = true, ["exit()"] = true, ["quit()"] = true }

-- `nls` stands for `mayer.nls` until the user takes the name. Lua's own `table` becomes callable as `mayer.table`.
local function drop_prefix()
  if not getmetatable(_G) then setmetatable(_G, { __index = mayer }) end
  if not getmetatable(table) then setmetatable(table, { __call = function(_, ...) return mayer.table(...) end }) end
  if rawget(_G, "pi") == nil then rawset(_G, "pi", math.pi) end
end

local function print_values(...)
  local texts, separator = table.pack(...), "\t"
  if texts.n == 0 then return end
  for i = 1, texts.n do
    texts[i] = show(texts[i])
    if texts[i]:find("\n") then separator = "\n" end
  end
  io.stdout:write(table.concat(texts, separator), "\n")
end

-- Gives the compiled entry; false for one that is empty, wrong or abandoned; and nil once the user leaves.
-- After it comes the text that was typed.
local function read_entry(input, workspace, name)
  local source, pending = "", nil
  while true do
    local line, interrupted = input.read(pending and ">> " or "> ", source)
    if not line then
      io.stdout:write("\n")
      if pending and not interrupted then failure.say(pending) end
      if interrupted or pending then return false, source end
      return nil, source
    end
    local word, typed = not pending and line:match("^%s*(%S*)%s*$"), source .. line
    if word == "" then return false, typed end
    if leaving[word] and workspace:get(word:match("%a+")) == nil then return nil, "" end
    if word == "help" and workspace:get("help") == mayer.help then line = "help()" end
    local arrow = habits.for_arrow(typed)
    if arrow then
      failure.say(failure.hinted(name .. ":1: '<-' does not assign", arrow))
      return false, typed
    end
    sources.keep(name, typed)
    local entry, problem, unfinished = workspace:compile(source .. line, "=" .. name)
    if entry then return entry, typed end
    if not unfinished then
      failure.say(failure.of_syntax(problem))
      return false, typed
    end
    source, pending = typed .. "\n", problem
  end
end

-- A name that is misspelt gives nil and no error, so a line that succeeds may get a hint too.
local function run_entry(host, entry, typed, workspace)
  local ok, caught, interrupted = host.run(function()
    print_values(entry())
    local hint = not (typed:find("\n") or typed:find("function")) and habits.for_nil(typed, workspace)
    if hint then failure.say("  hint: " .. hint) end
  end)
  if not ok then failure.say(interrupted and "\ninterrupted" or failure.describe(caught)) end
end

return function(host)
  local workspace = require("mayer.command.repl.workspace")()
  local complete = require("mayer.command.repl.complete")(workspace, host)
  local input = require("mayer.command.repl.input")(host, complete)
  drop_prefix()
  if host.is_terminal(0) then
    io.stdout:write(("Mayer %s. Type help for an overview, and Ctrl-D to leave.\n"):format(mayer.version))
  end
  -- Entries are numbered, so that an error in a function can point to the one that defined it.
  local count = 1
  while true do
    local entry, typed = read_entry(input, workspace, ("input[%d]"):format(count))
    input.remember(typed)
    if entry == nil then return end
    if entry then
      run_entry(host, entry, typed, workspace)
      count = count + 1
    end
  end
end
