local shell = require "support.shell"

local OPENING = "local d = mayer.read('examples/data/treated.csv') local y = 1 "
  .. "local fit = mayer.nls{ data = d, model = 'rate ~ Vm * conc / (K + conc)', start = { Vm = 200, K = 0.1 } }\n"

-- Each fails in a script too.
local mistakes = {
  { "e <- read('a.csv')", "as in e = ..." }, { "y<-3", "as in y = ..." }, { "print(d$conc)", "as in d.conc" },
  { "x = c(1, 2)", "in braces" }, { "summary(fit)", "print(fit)" }, { "fit:summary()", "print(fit)" },
  { "?nls", 'help("nls")' }, { "mayer.nls(data = d, model = 'y ~ a')", "mayer.nls{ data = ... }" },
  { "mayer.nls(rate ~ a * conc, d)", "in quotes" }, { "pnorm(1)", "mayer.normcdf" },
  { "mayer.pnorm(1)", "mayer.normcdf" }, { "d:filter('pnorm(conc) > 0')", "normcdf" },
  { "x = d.conc[0] + 1", "d.conc[1]" }, { "x = d.cnoc:mean()", "did you mean 'conc'" },
  { "x = fit.coef.Vn * 2", "did you mean 'Vm'" }, { "read.csv('a.csv')", "mayer.read(" },
  { "predict(fit)", "fit:predict()" }, { "gen z = conc", "d.z = " }, { "regress rate conc", "mayer.nls{" },
  { "x = y != 2", "~=" }, { "d:filter('conc > 0 & rate > 0')", "write and" }, { "d:filter('is.na(conc)')", "missing" },
  { "mayer.linear(d, { 'I(conc^2)' })", "leave out the I" },
  { "mayer.mle{ data = d, model = 'rate ~ probit(a)' }", "bernoulli(normcdf(" },
}

local function at_prompt(line) return shell.prints{ "-i", input = OPENING .. line .. "\n" } end

describe("a habit from R or Stata", function()
  it("gets a hint at the prompt and in a script", function()
    for _, mistake in ipairs(mistakes) do
      assert.matches(mistake[2], at_prompt(mistake[1]).errors, 1, true)
      shell.fails(1, { "-", input = OPENING .. mistake[1] }, "stdin:2:", mistake[2])
    end
  end)

  it("gets one in a file and after -e, also inside a function", function()
    local path = os.tmpname()
    finally(function() os.remove(path) end)
    assert(io.open(path, "w")):write(OPENING, "local function f()\n  return d.rtae * 2\nend\nf()"):close()
    shell.fails(1, { path }, "d has no column 'rtae'; did you mean 'rate'?")
    shell.fails(1, { "-e", "nls{}" }, "write mayer.nls")
  end)

  it("gets one at the prompt where Lua gives nil", function()
    for line, hint in pairs{ ["d.cnoc"] = "did you mean 'conc'", ["print(d.conc[0])"] = "starts at 1",
      conc = "write d.conc", pnorm = "normcdf", ["d.z = d.dose"] = "conc and rate" } do
      assert.matches(hint, at_prompt(line).errors, 1, true)
    end
  end)

  it("is not seen in sound Lua", function()
    local result = at_prompt("y < -3\nd.rate = nil\nprint('d$x <- d.cnoc') -- d.cnoc\nt = { [0] = 5 }\nt[0]\nnil")
    assert.equal("", result.errors)
    assert.matches("false.*5", result.output)
  end)
end)
