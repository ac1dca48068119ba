local reading = require "support.reading"
local support = require "support"

local function refuses(bytes, ...) support.refuses(function() reading.read(bytes) end, ...) end

local function gzip(bytes)
  return reading.with_folder(function(folder)
    assert(io.open(folder .. "/plain", "wb")):write(bytes):close()
    assert(os.execute(("gzip -n %s/plain"):format(folder)))
    return reading.contents(folder .. "/plain.gz")
  end)
end

local packed = gzip("x,y\n1,2\n")

if select(2, pcall(reading.read, "\31\139")):find("install") then
  it("says what to install for gzipped files", function() refuses(packed, "zlib") end)
  return
end

describe("a gzipped file", function()
  it("reads as its contents do, in one member or several", function()
    reading.check(packed, "x=1 y=2")
    reading.check(packed .. gzip("") .. gzip("3,4\n") .. "\0\0", "x=1,3 y=2,4")
    local lines = { "x" }
    for i = 1, 60000 do lines[i + 1] = i end
    assert.equal(60000 * 60001 / 2, reading.read(gzip(table.concat(lines, "\n"))).x:sum())
  end)

  it("is refused if cut short anywhere, or damaged", function()
    for size = 2, #packed - 1 do refuses(packed:sub(1, size), "gzip", "cut short") end
    for at = 11, #packed do
      refuses(packed:sub(1, at - 1) .. string.char(packed:byte(at) ~ 1) .. packed:sub(at + 1), "gzip", "damaged")
    end
    refuses(packed .. "3,4\n", "damaged")
  end)

  it("is refused if it holds no table", function()
    refuses(gzip(""), "empty")
    refuses(gzip(packed), "compressed")
    refuses(gzip("a.csv" .. ("\0"):rep(252) .. "ustar\0"), "tar archive")
  end)
end)
