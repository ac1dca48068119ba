--- Where a table, plot or page goes, and in which format.
local errors = require "mayer.base.errors"

local output = {}

--- Checks that each of these options, if given, is of a type.
---@param options table
---@param wanted string a Lua type
---@param names string separated by spaces
function output.check_types(options, wanted, names)
  for name in names:gmatch("%S+") do
    if options[name] ~= nil and type(options[name]) ~= wanted then
      errors.fail("the option `%s` must be a %s, not a %s", name, wanted, type(options[name]))
    end
  end
end

--- The format that the option `format` names, or else the one that the name of `file` implies, or else "text".
---@param options { file: string?, format: string? }
---@param by_extension table<string, string> every format must be among its values
---@return string
function output.format(options, by_extension)
  output.check_types(options, "string", "file format")
  local formats, endings = {}, {}
  for k, extension in ipairs(errors.keys(by_extension)) do
    formats[by_extension[extension]], endings[k] = by_extension[extension], "." .. extension
  end
  if options.format then return errors.choose("format", options.format, formats) end
  if not options.file then return "text" end
  return by_extension[(options.file:match("%.(%w+)$") or ""):lower()]
    or errors.fail("cannot tell a format from the name '%s': end it in %s, or give the option `format`", options.file,
      errors.list(endings, "or"))
end

--- Writes a file through a temporary one, so that a failure leaves the old file whole.
---@param path string
---@param bytes string
function output.save(path, bytes) require("mayer.native.writer").save(path, bytes) end

return output
