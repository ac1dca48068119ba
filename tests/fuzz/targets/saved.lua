-- The reader of saved fits. A refusal must be Mayer's own.
require "mayer"
local format = require "mayer.saved.format"
local restore = require "mayer.saved.restore"

local sample <close> = assert(io.open("tests/files/fit_version_1.json"))

return {
  seeds = { (sample:read("a"):gsub(',%s*"checksum": "%x+"', "")) },
  try = function(input)
    local ok, problem = pcall(function() return tostring(restore.fit(format.read(input, "input"))) end)
    assert(ok or not problem:find("^%[mayer%]"), problem)
  end,
}
