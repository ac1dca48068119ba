local mayer = require "mayer"
local shell = require "support.shell"
local prints, fails = shell.prints, shell.fails

describe("the command", function()
  it("runs code and scripts as lua does", function()
    prints({ "-e", "x = 2", "-eprint(x * 3, mayer.version)" }, "6\t" .. mayer.version)
    prints({ "-", "a", "-e", input = "#!shebang\nprint(arg[0], #arg, ...)" }, "-\t2\ta\t-e")
    prints({ input = "print(7 * 6)" }, "42")
    prints({ "-l", "m=mayer", "-e", "print(m == mayer, nls)" }, "true\tnil")
    prints({ "--version" }, "Mayer " .. mayer.version)
    prints({ "--help" }, "mayer fit", "Exit status")
  end)

  it("ends with 1 for a failure, at the user's lines alone", function()
    local result = fails(1, { "-", input = "local function f()\n  mayer.dist.t(-1)\nend\nf()" }, "stdin:2:", "stdin:4")
    assert.is_nil(result.errors:find("[mayer]", 1, true))
    fails(1, { "-e", "error({})" }, "table")
    fails(1, { "-e", "local function f() return 1 + f() end f()" }, "stack overflow")
    fails(1, { "-e", "x = = 1" }, "near '='")
    fails(1, { "absent.lua" }, "absent.lua")
    fails(1, { "-e", "print(1)", redirect = ">/dev/full" }, "cannot write")
    fails(7, { "-e", "os.exit(7)" })
  end)

  it("ends with 2 for wrong usage", function()
    fails(2, { "--frobnicate" }, "--frobnicate")
    fails(2, { "-e" }, "needs a value")
    fails(2, { "fti", "data.csv" }, "did you mean 'fit'")
    fails(2, { "examples/data/treated.csv" }, "mayer describe")
    fails(2, { "describe" }, "one file")
    fails(2, { "describe", "-", "--decimal", "x" }, "decimal")
    fails(2, { "help", "nlss" }, "did you mean 'nls'")
  end)

  it("describes a file, with the reader's options", function()
    prints({ "describe", "examples/data/puromycin.csv" }, "23 rows", "conc", "126.8")
    prints({ "describe", "-", "--separator=|", "--missing", "-99", "--no-header", "--names", "u,v",
      input = "1|-99\n4|7\n" }, "2 rows", "2.5")
    fails(1, { "describe", "absent.csv" }, "absent.csv")
  end)
end)

describe("the REPL, on a pipe", function()
  local function entries(...) return { "-i", input = table.concat({ ... }, "\n") } end

  it("keeps locals as one script would", function()
    prints(entries("local k <const> = 3", "local a, b = 1, 2; local function f() return a + k end", "a = 10",
      "local a = 100", "f() + a + b"), "115")
    prints(entries("do local hidden = 1 end", "hidden"), "nil")
    prints(entries("local x = 1", "local x = x + 1", "return x * 21"), "42")
  end)

  it("compiles a model that uses lasting locals and names without the prefix", function()
    prints(entries("local k = 2", "local function grow(x) return exp(k * x) + pi end",
      "local function model(p, r) return p.a * grow(p.b * r.conc) end",
      "nls{ data = 'examples/data/treated.csv', model = model, response = 'rate',",
      "start = { a = 30, b = 0.1 } }.engine"), "compiled")
  end)

  it("continues unfinished entries", function()
    prints(entries("1 +", "-- why not", "41", "#[[a", "b]] * 111"), "42", "333")
  end)

  it("goes on after an error, and after a failed script", function()
    local result = prints(entries("x = 5", "error('no')", "x + 1"), "6")
    assert.equal("input[2]:1: no\n", result.errors)
    assert.matches("25", shell.mayer{ "-i", "-e", "x = 5 error('no')", input = "x * x" }.output)
  end)

  it("prints tables, even circular ones", function()
    prints(entries("t = { b10 = 1, b2 = { 'x' }, [true] = 0 } t.t = t", "t"),
      '{ [true] = 0, b2 = { "x" }, b10 = 1, t = {...} }')
  end)
end)
