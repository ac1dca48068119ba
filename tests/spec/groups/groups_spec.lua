local mayer = require "mayer"
local shell = require "support.shell"
local support = require "support"

local near, refuses = support.near, support.refuses
local drawing = os.execute("command -v gnuplot >/dev/null") and it or pending

local PUROMYCIN, ENZYME = "examples/data/puromycin.csv", "rate ~ Vm * conc / (K + conc)"
local HILL = "y ~ bottom + (top - bottom) / (1 + (dose / ec50)^hill)"
local START = { bottom = 0, top = 100, ec50 = 1, hill = 1 }

local plate = support.data("compounds"):long{ columns = { "r1", "r2", "r3" }, values = "y", names = "replicate" }
local compounds = mayer.nls{ data = plate, model = HILL, by = "compound", start = START }
local states = mayer.nls{ data = PUROMYCIN, model = ENZYME, by = "state", start = { Vm = 200, K = 0.1 } }

describe("the groups' intervals", function()
  it("are each fit's own", function()
    local got = states:confint{ method = "profile", level = 0.9 }
    assert.same({ "state", "K", "K_low", "K_high", "Vm", "Vm_low", "Vm_high", "flag" }, got:names())
    local own = states.untreated:confint{ method = "profile", level = 0.9 }.K
    assert.same({ own[1], own[2], "ok" }, { got.K_low[2], got.K_high[2], got.flag[2] })
    assert.equal(states.treated:inverse(100).high[1], states:inverse(100).high[1])
  end)

  it("flag a group that is inactive, with or without a fit, and an open interval", function()
    local flag = compounds:confint{ method = "profile", names = "ec50" }.flag
    assert.same({ "ok", "ec50 is unbounded", "inactive: dose has no clear effect" }, { flag[10], flag[11], flag[12] })
    assert.matches("Flag on compound = L: inactive", tostring(compounds))
  end)

  it("flag an EC50 outside the doses, however it is written", function()
    local d = plate:filter("dose > 0")
    d.x = mayer.log10(d.dose)
    for ratio, start in pairs{ ["dose / m"] = 1, ["dose / exp(m)"] = 0, ["dose * 10^m"] = 0, ["10^(x - m)"] = 0,
      ["10^x / m"] = 1 } do
      local model = ("y ~ top / (1 + %s)"):format(ratio)
      local fits = mayer.nls{ data = d, model = model, by = "compound", start = { m = start, top = 100 } }
      local flag = fits:confint().flag
      assert.equal("ok", flag[1], ratio)
      assert.matches("^m lies above every", flag[11])
    end
  end)

  it("call noise inactive, and a weak effect not", function()
    local random, d = mayer.random(8), { g = {}, x = {}, y = {} }
    for i = 1, 200 * 16 do
      d.g[i], d.x[i] = (i - 1) // 16, 2 ^ (i % 8)
      d.y[i] = random:normal() + (d.g[i] < 100 and 0 or 6 * d.x[i] / (d.x[i] + 16))
    end
    local fits = mayer.nls{ data = d, model = "y ~ a + b * x / (x + 16)", by = "g", start = { a = 0, b = 0 } }
    local counts = { [true] = 0, [false] = 0 }
    for i, flag in ipairs(fits:confint().flag:list()) do
      counts[i <= 100] = counts[i <= 100] + (flag:find("inactive") and 1 or 0)
    end
    assert.is_true(counts[true] >= 92 and counts[false] == 0)
  end)

  it("give way to a group with a method's name", function()
    local d = { g = { "plot", "plot", "b", "b" }, y = { 1, 3, 5, 9 } }
    local fits = mayer.nls{ data = d, model = "y ~ a", by = "g", start = { a = 0 } }
    near(fits.plot.coef.a, 2)
    refuses(function() fits.confint() end, "colon")
    refuses(function() fits:confint{ names = "z" } end, "unknown parameter 'z'")
  end)
end)

describe("the test of a common value", function()
  it("is the F test of the extra sum of squares", function()
    local d = plate:filter('compound == "A" or compound == "E" or compound == "J"')
    local fits = mayer.nls{ data = d, model = HILL, by = "compound", start = START }
    local function own(name)
      return (('(@1 * (compound == "A") + @2 * (compound == "E") + @3 * (compound == "J"))'):gsub("@", name))
    end
    -- From ec50 = 0.3 this fit ends in a higher minimum, which the test must pass over.
    local joint = mayer.nls{ data = d, model = HILL:gsub("bottom", own "b"):gsub("top", own "t"):gsub("hill", own "h"),
      start = { b1 = 0, b2 = 0, b3 = 0, t1 = 100, t2 = 100, t3 = 100, h1 = 1, h2 = 1, h3 = 1, ec50 = 5 } }
    local apart, test = fits[1].ssr + fits[2].ssr + fits[3].ssr, fits:equal("ec50")
    assert.same({ 2, 96 }, { test.df, test.df_F })
    near(test.F, (joint.ssr - apart) / 2 / (apart / 96))
    near(test.estimate, joint.coef.ec50, 1e-4)
  end)

  it("is the LR test of a likelihood, or Wald's", function()
    local d = { g = { 1, 1, 2, 2, 2, 3 }, y = { 2, 4, 9, 5, 7, 3 } }
    local fits = mayer.mle{ data = d, loglik = "y * log(m) - m", by = "g", start = { m = 1 } }
    near(fits:equal("m").statistic, 2 * (9 * math.log(3 / 5) + 21 * math.log(7 / 5)))
    local mean = 6 / (2 / 3 + 3 / 7 + 1 / 3)
    near(fits:equal("m", { method = "wald" }).statistic, (3 - mean) ^ 2 + (7 - mean) ^ 2 * 3 / 7)
    assert.is_nil(fits:equal("m").F)
  end)

  it("names the groups that it leaves out", function()
    assert.matches("equal ec50 in 11 groups.*Left out: compound = L %(inactive%)", tostring(compounds:equal("ec50")))
    refuses(function() states:equal() end, "name of a parameter")
  end)
end)

describe("what the groups show", function()
  it("is a table with a row for each, in every format", function()
    assert.matches("\ntreated +0.0641 +%[0.0469, 0.0862%] +12\n", states:table{ keep = "K" })
    assert.matches("treated & $0.064$ & $[0.047, 0.086]$", states:table{ format = "latex", digits = 2 }, 1, true)
    assert.matches('^"state","K","K_low","K_high","n","flag"\n"treated",0.06412128',
      states:table{ keep = "K", format = "csv" })
    assert.matches("F%(1, 19%) = 1.72", states:table{ format = "markdown", test = states:equal("K") })
  end)

  drawing("is a figure and a page, with the data of a group that has no fit", function()
    assert.matches(">A<.*>L %(inactive%)<", compounds:plot{ format = "svg", means = true })
    assert.matches("state = treated.*state = untreated", mayer.plot(states, { format = "text" }))
    assert.matches(">L %(inactive%)<.*>ec50<", compounds:plot{ format = "svg", kind = "estimates", parameter = "ec50" })
    local path = os.tmpname()
    finally(function() os.remove(path .. ".html") os.remove(path) end)
    shell.prints({ "fit", PUROMYCIN, ENZYME, "--by", "state", "--equal", "K", "--report", path .. ".html" }, "F(1, 19)")
    assert.matches("0.0469.*equal K.*<img.*<img.*state = untreated.*160.28", shell.contents(path .. ".html"))
  end)

  it("ends the command with 0 where the only group without a fit is inactive, and is asked for a table", function()
    local words = { "fit", "examples/data/compounds.csv", HILL, "--long", "y=r1,r2,r3", "--by", "compound", "--keep",
      "ec50", "--start", "bottom=0,top=100,ec50=1,hill=1" }
    shell.fails(1, words, "compound = L")
    table.move({ "--table", "-" }, 1, 2, #words + 1, words)
    assert.matches("^compound +ec50", shell.prints(words, "inactive").output)
    shell.fails(2, { "fit", PUROMYCIN, ENZYME, "--equal", "K" }, "needs --by")
  end)
end)
