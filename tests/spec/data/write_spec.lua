local mayer = require "mayer"
local reading = require "support.reading"
local support = require "support"

local function written(d, options, name)
  return reading.with_folder(function(folder)
    local path = folder .. "/" .. (name or "out.csv")
    d:write(path, options)
    return reading.contents(path)
  end)
end

local function output_of(command)
  local pipe <close> = assert(io.popen(command))
  return pipe:read("a")
end

describe("write", function()
  it("writes numbers plainly and text in quotes", function()
    local d = mayer.frame{ x = { 1, 0.1, 0 / 0, -math.huge, 1e21 }, y = { "a", 'b,"c"', "NA", "d\ne", n = 5 } }
    assert.equal('x,y\n1,"a"\n0.1,"b,""c"""\nNA,"NA"\n-Inf,"d\ne"\n1e+21,NA\n', written(d))
    assert.equal(reading.spell(d), reading.spell(reading.read(written(d))))
    assert.equal('x\ty\n1\t"a"\n', written(d:head(1), nil, "out.tsv"))
    assert.equal('0,1;"b,""c"""\n;"NA"\n', written(d:slice(2, 3), { decimal = ",", missing = "", header = false }))
  end)

  it("round-trips every double, in each dialect", function()
    math.randomseed(4)
    local x = { -0.0, 5e-324, 2.0 ^ 53, 2.0 ^ 63, 1.7976931348623157e308, 1e-5, 1 / 3 }
    while #x < 3000 do
      local value = #x % 2 == 0 and ("d"):unpack(("j"):pack(math.random(0)))
        or math.random(1e6) / 10 ^ math.random(0, 9)
      x[#x + 1] = value == value and value or nil
    end
    for _, options in ipairs{ {}, { decimal = "," }, { separator = ";" }, { separator = " " }, { separator = "|" } } do
      for _, values in ipairs{ x, { 1.234 }, { 2.0 ^ 53 + 2 } } do
        local back = reading.read(written(mayer.frame{ a = values, b = values }, options)).b
        for i, value in ipairs(values) do assert(("d"):pack(back[i]) == ("d"):pack(value), value) end
      end
    end
  end)

  it("disarms formulas, which read back as they were", function()
    local labels = { "=1+1", "+a", "-5", "@b", "\t=c", "'=d", "'e", "f=" }
    local text = written(mayer.frame{ ["=x"] = labels })
    assert.equal('"\'=x"\n"\'=1+1"\n"\'+a"\n"\'-5"\n"\'@b"\n"\'\t=c"\n"\'\'=d"\n"\'e"\n"f="\n', text)
    assert.same(labels, reading.read(text)["=x"]:list())
  end)

  it("round-trips awkward names", function()
    for _, names in ipairs{ { "1", "2" }, { "NA", "inf" }, { "# a", "b,c" }, { "a b" }, { "x:", "y" } } do
      local columns = {}
      for _, name in ipairs(names) do columns[name] = { 1, 2 } end
      assert.same(names, reading.read(written(mayer.frame(columns):select(names))):names())
    end
  end)

  it("round-trips frames that look like titles, units, totals and footnotes", function()
    local words = { "Total", "Mean", "SD", "mg", "(s)", "Source: a, b", "# 1", "x", "a b", "---", "x;y", "a\tb",
      "Note:", "d\ne", "1|2", "sep=;" }
    local dialects = { {}, { missing = "" }, { decimal = "," }, { separator = "\t" }, { separator = " " } }
    math.randomseed(7)
    reading.with_folder(function(folder)
      for _ = 1, 100 do
        local d, length = mayer.frame{}, math.random(5)
        for j = 1, math.random(4) do
          local values, is_text = { n = length }, math.random(2) == 1
          for i = 1, length do
            values[i] = math.random(5) > 1 and (is_text and words[math.random(#words)] or math.random(6) / 2) or nil
          end
          d[({ "x" .. j, "y " .. j, tostring(j), "v" .. j })[math.random(4)]] = values
        end
        d:write(folder .. "/out.csv", dialects[math.random(#dialects)])
        local text = reading.contents(folder .. "/out.csv")
        assert.equal(reading.spell(d), reading.spell(reading.read(text)), text)
      end
    end)
  end)

  it("replaces a file through its link, and keeps its permissions", function()
    reading.with_folder(function(folder)
      assert(os.execute(("cd %s && echo old > real && chmod 640 real && ln -s real link"):format(folder)))
      mayer.frame{ x = { 1 } }:write(folder .. "/link")
      assert.equal("x\n1\n", reading.contents(folder .. "/real"))
      assert.equal("link\nreal\n", output_of("ls -A " .. folder))
      assert.matches("^%-rw%-r%-%-%-%-%-", output_of("ls -l " .. folder .. "/real"))
    end)
  end)

  it("leaves the old file whole if the new one cannot be finished", function()
    reading.with_folder(function(folder)
      local script = assert(io.open(folder .. "/write.lua", "w"))
      script:write('require("mayer").frame{ x = { ("long"):rep(1e5) } }:write(arg[1])'):close()
      local command = "echo old > %s/out; trap '' XFSZ; ulimit -f 8; %s %s/write.lua %s/out 2>&1"
      command = command:format(folder, os.getenv("MAYER") or "build/mayer", folder, folder)
      assert.matches("cannot write", output_of(command))
      assert.equal("old\n", reading.contents(folder .. "/out"))
      assert.equal("out\nwrite.lua\n", output_of("ls -A " .. folder))
    end)
  end)

  it("refuses what it cannot do", function()
    local d = mayer.frame{ x = { 1 } }
    support.refuses(function() d:write("no such folder/out.csv") end, "no such folder", "No such file")
    support.refuses(function() d:write("out.xlsx") end, ".csv")
    support.refuses(function() d:write() end, "file name")
    support.refuses(function() written(d, { separator = ",", decimal = "," }) end, "`separator`")
    support.refuses(function() written(d, { missing = "a,b" }) end, "`missing`")
    support.refuses(function() written(mayer.frame{}) end, "no columns")
  end)
end)

describe("a sandbox", function()
  it("reads text, but touches no file", function()
    local registry = debug.getregistry()
    registry["mayer.sandboxed"] = true
    finally(function() registry["mayer.sandboxed"] = nil end)
    local d = reading.read("x\n1\n")
    support.refuses(function() mayer.read("examples/data/klein.csv") end, "sandbox")
    support.refuses(function() mayer.read("-") end, "sandbox")
    support.refuses(function() reading.read("PK\3\4") end, "sandbox")
    support.refuses(function() reading.read("\31\139") end, "sandbox")
    support.refuses(function() reading.read("<stata_dta>") end, "sandbox")
    support.refuses(function() written(d) end, "sandbox")
  end)
end)
