--- The user's own lines, for the hints that follow an error.
local sources = {}

local kept = {}

--- Keeps the text of a chunk that is no file.
---@param name string as errors give it, such as "input[3]"
---@param text string
function sources.keep(name, text) kept[name] = text end

local function text_of(name)
  if kept[name] then return kept[name] end
  -- Under MPI, opening a file is a step that all ranks must take together.
  if require("mayer.ranks").together() then return nil end
  local file <close> = io.open(name)
  return file and file:seek("end") and file:seek("set") and file:read("a")
end

--- The line that a message such as "script.lua:3: ..." points to, or "" where it is not known.
---@param message string
---@return string
function sources.line(message)
  local name, number = message:match("^(.-):(%d+)")
  local count = 0
  for line in (name and text_of(name) or ""):gmatch("([^\n]*)\n?") do
    count = count + 1
    if count == tonumber(number) then return line end
  end
  return ""
end

return sources
