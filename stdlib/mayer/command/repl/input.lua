--- The REPL's lines: edited and remembered on a terminal, and plainly read elsewhere.
local HISTORY_LINES = 1000

local function history_path()
  local path, home = os.getenv("MAYER_HISTORY"), os.getenv("HOME")
  if path then return path ~= "" and path or nil end
  return home and home .. "/.mayer_history"
end

local function write_lines(path, mode, lines)
  local file <close> = io.open(path, mode)
  if file then file:write(table.concat(lines, "\n"), "\n") end
end

-- The latest lines. The file is cut down to them once it has grown to twice as many.
local function load_history(path)
  local file <close> = io.open(path)
  local lines = {}
  for line in (file and file:read("a") or ""):gmatch("[^\n]+") do lines[#lines + 1] = line end
  local latest = table.move(lines, math.max(1, #lines - HISTORY_LINES + 1), #lines, 1, {})
  if #lines > 2 * HISTORY_LINES then write_lines(path, "w", latest) end
  return latest
end

-- Each entry is appended before it runs, so that neither a second REPL nor a killed one loses any. It takes one line
-- of the file, where a carriage return stands for each of its line ends.
local function open_history(host)
  local path, last = history_path(), nil
  if path then host.create_private(path) end
  if path then
    for _, line in ipairs(load_history(path) or {}) do
      last = line:gsub("\r", "\n")
      host.remember(last)
    end
  end
  return function(entry)
    entry = entry:match("^.*%S")
    if not entry or entry == last then return end
    host.remember(entry)
    if path then write_lines(path, "a", { (entry:gsub("\n", "\r")) }) end
    last = entry
  end
end

local function edited_lines(host, complete)
  return function(prompt, earlier)
    local line = host.read_line(prompt, function(typed) return complete(earlier .. typed) end)
    return line and (line:gsub("[\r\n]+$", ""))
  end
end

local function plain_line(prompt)
  io.stdout:write(prompt):flush()
  return (io.stdin:read("l"))
end

--- `read` takes a prompt and the entry's earlier lines, and gives the next line. At the end of input it gives nil, and
--- after Ctrl-C nil and true. `remember` adds a whole entry to the history.
return function(host, complete)
  local editing = host.is_terminal(0) and host.is_terminal(1) and host.open_editor and host.open_editor()
  local next_line = editing and edited_lines(host, complete) or plain_line
  local input = { remember = editing and open_history(host) or function() end }
  function input.read(prompt, earlier)
    io.stdout:flush()
    host.take_interrupt()
    local line = next_line(prompt, earlier)
    return line, not line and host.take_interrupt()
  end
  return input
end
