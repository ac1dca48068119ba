-- Each fuzz target on its seeds, and on the inputs that once failed it.
local reading = require "support.reading"

describe("the fuzz target", function()
  for _, name in ipairs{ "text", "xlsx", "statistical", "formula", "saved" } do
    it(name .. " passes its seeds and findings", function()
      local target = dofile("tests/fuzz/targets/" .. name .. ".lua")
      local findings <close> = assert(io.popen("find tests/fuzz -name '" .. name .. "-*'"))
      for _, seed in ipairs(target.seeds) do assert.has_no.errors(function() target.try(seed) end) end
      for path in findings:lines() do assert.has_no.errors(function() target.try(reading.contents(path)) end, path) end
    end)
  end
end)
