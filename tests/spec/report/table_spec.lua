local mayer = require "mayer"
local shell = require "support.shell"
local support = require "support"

local refuses = support.refuses

local model, start = "rate ~ Vm * conc / (K + conc)", { Vm = 200, K = 0.1 }
local curve = mayer.nls{ data = support.data("treated"), model = model, start = start }
-- The mean of 1, 2 and 6 is 3, with a standard error of sqrt(7 / 3) and p = 0.1885.
local mean = mayer.nls{ data = { y = { 1, 2, 6 } }, model = "y ~ a", start = { a = 0 } }

local function holds(table, ...)
  for _, piece in ipairs{ ... } do assert.matches(piece, (table:gsub("%s+", " ")), 1, true) end
end

describe("a table of fits", function()
  it("has each parameter once, with blanks where a fit lacks it", function()
    holds(mayer.table{ curve, mean, format = "markdown" }, "| | (1) | (2) | | :-- | --: | --: |",
      "| Vm | 212.7\\*\\*\\* | | | | (6.947) | |", "| a | | 3.000 | | | | (1.528) |", "| Rows | 12 | 3 |")
  end)

  it("takes its options after the list too", function()
    assert.equal(mayer.table{ curve, mean, format = "csv", below = "p" },
      mayer.table({ curve, mean, below = "p" }, { format = "csv" }))
    refuses(function() mayer.table({ curve }, { formt = "csv" }) end, "formt")
    refuses(function() mayer.table({ curve, digits = 2 }, { digits = 3 }) end, "'digits' twice")
  end)

  it("lines up decimal points as text", function()
    local table = mayer.table{ curve, titles = { "a very long heading" } }
    assert.equal(#table:match("\n(K [^.]*)"), #table:match("\n(Vm [^.]*)"))
  end)

  it("takes options for what stands below, stars and digits", function()
    holds(mayer.table{ mean, below = "p", stars = { 0.1, 0.2 }, decimals = 2 }, "a 3.00* (0.19)",
      "* p < 0.2, ** p < 0.1")
    holds(mayer.table{ mean, below = "t", digits = 2 }, "a 3.0 (2.0)")
    holds(mayer.table{ curve, below = "interval", stars = false }, "Vm 212.7 [197.2, 228.2]", "95% intervals")
    holds(mayer.table{ curve, mean, keep = { "a", "Vm" }, below = "none", labels = { a = "Mean" } },
      "- Mean 3.000 Vm 212.7*** -")
    assert.is_nil(mayer.table{ curve, drop = { "K" } }:find("\nK "))
  end)

  it("marks restrictions and failures, and names groups", function()
    local failed = mayer.nls{ data = support.data("treated"), model = model, start = { Vm = 20, K = 1 },
      max_iterations = 1, strict = false }
    holds(mayer.table{ curve:restrict("Vm = 200"), failed }, "Restrictions Vm = 200", "Converged yes NO")
    local groups = mayer.nls{ data = support.data("puromycin"), model = model, start = start, by = "state" }
    holds(mayer.table(groups), "state = treated state = untreated", "Vm 212.7*** 160.3***")
  end)

  it("keeps labels as text in each language", function()
    local function labelled(label, format) return mayer.table{ mean, labels = { a = label }, format = format } end
    holds(labelled("[\\input{x}] 5% a_b & $c$ -- β", "latex"),
      "{[}\\textbackslash{}input\\{x\\}{]} 5\\% a\\_b \\& \\$c\\$ -{}- $\\beta$ & $3.000$ \\\\")
    holds(labelled('<b a="1">&', "html"), ">&lt;b a=&quot;1&quot;&gt;&amp;</th><td>3.000</td>")
    holds(labelled("a|b\n<i>[x](y)", "markdown"), "| a\\|b\\\\n\\<i\\>\\[x\\](y) | 3.000 |")
    holds(labelled('=HYPERLINK("x")', "csv"), [["'=HYPERLINK(""x"")","estimate",3]])
    holds(labelled("≥ −5 CO₂ s⁻¹ é ☃", "latex"), "$\\geq$ $-$5 CO\\textsubscript{2} s\\textsuperscript{$-$}¹ é ",
      "\\else[U+2603]\\fi")
  end)

  it("writes powers of ten and captions in LaTeX", function()
    holds(mayer.table{ curve, below = "p", format = "latex", caption = "50%" }, "$(1.565 \\times 10^{-5})$",
      "\\begin{table} \\centering \\caption{50\\%}")
  end)

  it("goes to a file in the format that its name implies, and CSV loses no digit", function()
    local stem = os.tmpname()
    finally(function() os.remove(stem) os.remove(stem .. ".csv") end)
    local written = mayer.table{ curve, file = stem .. ".csv" }
    assert.equal(written .. "\n", shell.contents(stem .. ".csv"))
    assert.equal(curve.se.Vm, tonumber(written:match('"Vm","se",(%S+)')))
    refuses(function() mayer.table{ curve, file = stem .. "/table.csv" } end, "cannot write")
  end)

  it("refuses bad input by name", function()
    refuses(function() mayer.table(curve, mean) end, "one list")
    refuses(function() mayer.table{} end, "at least one fit")
    refuses(function() mayer.table{ curve, nil, mean } end, "entry 2")
    refuses(function() mayer.table{ curve, fromat = "csv" } end, "did you mean 'format'")
    refuses(function() mayer.table{ curve, format = "word" } end, "unknown format")
    refuses(function() mayer.table{ curve, file = "table.doc" } end, ".tex")
    refuses(function() mayer.table{ curve, keep = { "Vn" } } end, "did you mean 'Vm'")
    refuses(function() mayer.table{ curve, titles = { "a", "b" } } end, "2 titles")
    refuses(function() mayer.table{ curve, digits = 0 } end, "digits")
    refuses(function() mayer.table{ curve, stars = 0.05 } end, "stars")
  end)

  it("shows each response, and warns of likelihoods of different data", function()
    local d = support.data("wages")
    local function fitted(response, data)
      return mayer.nls{ data = data or d, model = response .. " ~ a + b * education", start = { a = 0, b = 0 } }
    end
    local level = fitted("wage")
    assert.matches("\nResponse +wage +log%(wage%)\n.*different%s+responses", mayer.table{ level, fitted("log(wage)") })
    assert.matches('"Warning",,"[^"]*different rows[^"]*",$',
      mayer.table{ level, fitted("wage", d:head(99)), format = "csv" })
    d.pay = d.wage
    assert.is_nil(mayer.table{ level, fitted("pay") }:find("Warning"))
  end)
end)
