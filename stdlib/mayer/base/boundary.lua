--- Where a user's code enters the library. Lua sorts text, classes letters and writes numbers by the host's locale, so
--- past this point the thread has the C locale, and the default floating-point environment.
local settings = require "mayer.native.settings"

local are_default, setmetatable = settings.are_default, setmetatable

local boundary = { stock_setmetatable = setmetatable }

local entries = setmetatable({}, { __mode = "k" })

local function results(...) return ... end

--- The function that users get in place of one of the library's. Any other value is returned as it is.
---@generic T
---@param value T
---@return T
function boundary.entry(value)
  if entries[value] then return entries[value] end
  if not settings.is_library_function(value) then return value end
  local unwrapped = value
  local function entry(...)
    if not are_default() then return settings.call_with_defaults(unwrapped, ...) end
    return results(unwrapped(...)) -- no tail call, which would lose the name that the user called it by
  end
  entries[value], entries[entry] = entry, entry
  return entry
end

--- The library's `setmetatable`. A class that prints is one that users hold, so its methods become entries.
---@param object table
---@param class table?
---@return table
function boundary.setmetatable(object, class)
  local prints = class and rawget(class, "__tostring")
  if prints and entries[prints] ~= prints then
    for name, member in next, class do
      local is_method = type(name) == "string" and name:sub(1, 2) ~= "__"
      if is_method or name == "__tostring" or name == "__call" then rawset(class, name, boundary.entry(member)) end
    end
  end
  return setmetatable(object, class)
end

return boundary
