local errors = require "mayer.base.errors"
local format = require "mayer.saved.format"
local restore = require "mayer.saved.restore"
local sources = require "mayer.native.source"

local function read_text(path)
  local source <close> = sources.open(path, path)
  local text = source:bytes(0, #source)
  if text:find("^\255\254") or text:find("^\254\255") then
    source:decode("UTF-16")
    text = source:bytes(0, #source)
  end
  return (text:gsub("^\239\187\191", ""))
end

--- A fit that `fit:save` wrote. It has no data: it prints, tabulates and predicts, and gives `wald`, `delta` and Wald
--- intervals. Loading runs no code.
---@param path string
---@return Fit
local function load_fit(path)
  if type(path) ~= "string" then errors.fail("load needs the name of a file, not %s", type(path)) end
  local restored, result = pcall(restore.fit, format.read(read_text(path), path))
  if restored then return result end
  errors.pass_on_fatal(result)
  errors.fail("cannot load %s: %s", path, errors.message(result))
end

return load_fit
