-- mayer --mpi on 2 and 3 ranks of this machine, against one process.
local shell = require "support.shell"

local folder = (os.getenv("MAYER") or "build/mayer"):match("^(.*)/") or "."
if not (io.open(folder .. "/mayer_mpi.so") and os.execute("command -v mpirun >/dev/null")) then
  describe("mayer --mpi", function() pending("MPI is absent, so its tests are skipped") end)
  return
end

local function on_ranks(count, words)
  local shared = { "--mpi", input = words.input, table.unpack(words) }
  shared.launcher = ("MAYER_GATHER_ROWS=%d tests/mpi/launch.sh %d"):format(words.limit or 1000, count)
  return shared
end

local function pieces(text, pattern)
  local list = {}
  for piece in text:gmatch(pattern) do list[#list + 1] = piece end
  return list
end

-- Decimal numbers may differ by rounding; those in hexadecimal may not.
local function alike(a, b, tolerance)
  local x, y = not a:find("x") and tonumber(a), tonumber(b)
  return a == b or x and y and math.abs(x - y) <= tolerance * math.abs(x)
end

local function agrees(words, tolerance)
  local alone, result = pieces(shell.prints(words).output, "[^\n]+"), nil
  assert.is_true(#alone > 3)
  for _, count in ipairs(words.counts or { 2, 3 }) do
    result = shell.prints(on_ranks(count, words))
    local shared = pieces(result.output, "[^\n]+")
    for i = 1, math.max(#alone, #shared) do
      local want, got = pieces(alone[i] or "", "%S+"), pieces(shared[i] or "", "%S+")
      for k = 1, math.max(#want, #got) do
        if not alike(want[k] or "", got[k] or "", tolerance) then assert.equal(alone[i], shared[i]) end
      end
    end
  end
  return result
end

local prelude = [[local d = mayer.read "examples/data/grunfeld.csv"
  local last = (os.getenv("OMPI_COMM_WORLD_RANK") or os.getenv("PMI_RANK")) == "2"
  local function fit() return mayer.nls{ data = d, model = "invest ~ b * value", start = { b = 0 } } end ]]

local function ends_all(code, message)
  local result = shell.fails(1, on_ranks(3, { "-e", prelude .. code }), message)
  assert.is_nil(result.errors:find(message, select(2, result.errors:find(message, 1, true)), true))
end

describe("mayer --mpi", function()
  it("gives every estimator's results without gathering a column", function()
    agrees({ "tests/mpi/estimators.lua", limit = 0 }, 1e-7)
  end)

  it("reads in parts, and summarises without gathering a column", function()
    agrees({ "tests/mpi/columns.lua", limit = 0 }, 1e-12)
  end)

  it("gathers for the rest, and touches the outside once", function()
    agrees({ "tests/mpi/gathered.lua", input = "x,y\n1,2\n3,4\n" }, 1e-7)
  end)

  it("shares whole units of panels, differential equations and random effects", function()
    local path = os.tmpname()
    finally(function() os.remove(path) end)
    shell.prints{ "tests/mpi/units.lua", path, "write" }
    agrees({ "tests/mpi/units.lua", path, limit = 10000 }, 1e-6)
  end)

  it("spreads replications, to the same bits", function()
    local errors = agrees({ "tests/mpi/replications.lua" }, 1e-6).errors
    assert.equal(4, select(2, errors:gsub("montecarlo is not spread", "")))
    assert.is_nil(errors:find("bootstrap is not spread"))
    shell.prints(on_ranks(3, { "-e", prelude .. [[
      print(mayer.montecarlo{ replications = 10, run = function() return last end }.mean.value)
      local rare = 0
      local function run(_, number) rare = rare + number // 9; return 1 end
      print(pcall(mayer.montecarlo, { replications = 10, run = run }))]] }), "0.3\n", "cannot change variables")
  end)

  it("runs the subcommands", function()
    agrees({ "fit", "examples/data/treated.csv", "rate ~ Vm * conc / (K + conc)", "--start", "Vm=200,K=0.1",
      counts = { 2 }, limit = 0 }, 1e-5)
    agrees({ "describe", "examples/data/wages.csv", counts = { 3 }, limit = 0 }, 1e-5)
  end)

  it("refuses by name what would gather too many rows", function()
    local script = prelude .. [[
      local calls = 0
      for _, attempt in ipairs{
        function() d:sort("value") end, function() d.value:list() end, function() d:write("-") end,
        function() d:group_by("firm") end, function() mayer.random(1):shuffle(d.value) end,
        function() for _ = 1, 3000 do calls = calls + d.value[1] end end,
        function()
          mayer.mest{ data = d, start = { b = 0 }, objective = function(p, r)
            calls = calls + 1
            return (r.invest - p.b * (2 * d.value):mean()) ^ 2
          end }
        end,
      } do print(select(2, pcall(attempt))) end
      print(fit().n)]]
    shell.prints(on_ranks(2, { "-", input = script, limit = 100 }), "`sort` needs 220 shared-out rows", "`list` needs",
      "`write` needs", "`group_by` needs", "`shuffle` needs", "`[row]` needs",
      "arithmetic needs all the ranks", "\n220\n")
  end)

  it("ends all with the error of one rank", function()
    ends_all('if last then error("only here") end fit()', "only here (on rank 2)")
  end)

  it("ends all where that rank catches its error", function()
    ends_all('pcall(function() assert(not last, "caught here") fit() end) print(d.value:mean())', "caught here")
  end)

  it("ends ranks that are busy elsewhere", function()
    ends_all('assert(not last, "while they loop") while true do end', "while they loop")
  end)

  it("notices ranks that fit from different starts", function()
    ends_all('mayer.nls{ data = d, model = "invest ~ b * value", start = { b = last and 1 or 0 } }', "out of step")
  end)

  it("tells once of an error that all ranks have", function() ends_all("d:column('valeu')", "did you mean 'value'") end)
end)
