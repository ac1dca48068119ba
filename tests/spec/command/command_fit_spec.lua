local mayer = require "mayer"
local shell = require "support.shell"
local support = require "support"
local prints, fails = shell.prints, shell.fails

local TREATED, PUROMYCIN = "examples/data/treated.csv", "examples/data/puromycin.csv"
local MODEL, START = "rate ~ Vm * conc / (K + conc)", { Vm = 200, K = 0.1 }

local function fit(...) return { "fit", TREATED, MODEL, "--start", "Vm=200,K=0.1", ... } end

-- The command must print exactly what the same call from Lua does.
local function same_fit(method, name, words, options)
  options.data = options.data or support.data(name)
  local output = prints{ "fit", "examples/data/" .. name .. ".csv", "--method", method, table.unpack(words) }.output
  assert.equal(tostring(mayer[method](options)) .. "\n", output)
end

local function same_curve(method, words, options)
  options.model, options.start = MODEL, START
  same_fit(method, "treated", { MODEL, "--start=Vm=200", "--start", "K = 0.1", table.unpack(words) }, options)
end

describe("mayer fit", function()
  it("prints a fit and its tests", function()
    prints(fit("--test", "K = 0.05"), "212.68", "6.947", "Wald")
    prints({ "fit", TREATED, MODEL }, "212.68")
    prints(fit("--multistart"), "212.68")
    prints({ "fit", "-", "y ~ b[1] + b[2] * `x (m)`", "--start", "b[1]=0,b[2]=0", "--separator", "tab",
      input = "x (m)\ty\n1\t1.1\n2\t1.9\n4\t4.2\n" }, "b[2]", "1.05")
  end)

  it("passes on the options that all estimators share", function()
    same_curve("nls", { "--weights", "1 / rate", "--vcov", "hc1" }, { weights = "1 / rate", vcov = "hc1" })
    same_curve("nls", { "--vcov", "cluster=conc" }, { vcov = { cluster = "conc" } })
    same_curve("nls", { "--hac", "2", "--upper", "Vm=205,K=inf" }, { vcov = { hac = 2 }, upper = { Vm = 205 } })
    same_curve("nls", { "--restrict", "Vm = 3000 * max(K, 0)" }, { restrict = "Vm = 3000 * max(K, 0)" })
    same_fit("nls", "puromycin", { MODEL, "--start", "Vm=200,K=0.1", "--filter", 'state == "treated"' },
      { data = support.data("treated"), model = MODEL, start = START })
  end)

  it("reaches every estimator of one equation", function()
    same_curve("huber", { "--psi", "tanh", "--scale", "10" }, { psi = "tanh", scale = 10 })
    same_curve("hartley_booker", { "--groups", "by=conc,count=3" }, { groups = { by = "conc", count = 3 } })
    same_curve("nl2sls", { "--instruments", "conc,min(conc, 0.1)", "--no-constant" },
      { instruments = { "conc", "min(conc, 0.1)" }, constant = false })
    same_curve("gmm", { "--instruments", "conc", "--instruments", "log(conc)", "--steps", "1" },
      { instruments = { "conc", "log(conc)" }, steps = 1 })
    same_curve("pml", { "--family", "negbin", "--size", "9" }, { family = "negbin", size = 9 })
    same_curve("qgpml", { "--variance", "mean" }, { variance = "mean" })
    same_curve("pml2", { "--variance", "mean" }, { variance = "mean" })
    same_fit("mle", "treated", { "-m + rate * log(m)", "--start", "m=100" },
      { loglik = "-m + rate * log(m)", start = { m = 100 } })
    same_fit("mest", "treated", { "(rate - m)^4", "--start", "m=100" },
      { objective = "(rate - m)^4", start = { m = 100 } })
    same_fit("gmm", "treated", { "rate - m", "(rate - m)^2 - v", "--start", "m=100,v=1000" },
      { moments = { "rate - m", "(rate - m)^2 - v" }, start = { m = 100, v = 1000 } })
  end)

  it("reaches every estimator of a system", function()
    local function same_system(method, model, words, options)
      options.model, options.start = model, { a = 90, b = -0.2, c = 0.3, d = 50, e = 0.2, f = 0.2 }
      words = { model[1], model[2], "--start", "a=90,b=-0.2,c=0.3,d=50,e=0.2,f=0.2", table.unpack(words) }
      same_fit(method, "kmenta", words, options)
    end
    local reduced = { "consump ~ a + b * trend + c * income", "price ~ d + e * farmPrice + f * income" }
    local market = { "consump ~ a + b * price + c * income", "consump ~ d + e * price + f * farmPrice" }
    same_system("sur", reduced, { "--Sigma", "2,1;1,3" }, { Sigma = { { 2, 1 }, { 1, 3 } } })
    same_system("mvml", reduced, { "--vcov", "iid" }, { vcov = "iid" })
    same_system("fiml", market, { "--endogenous", "consump,price" }, { endogenous = { "consump", "price" } })
    same_system("nl3sls", market, { "--instruments", "income,farmPrice,trend;income,farmPrice", "--iterate" },
      { instruments = { { "income", "farmPrice", "trend" }, { "income", "farmPrice" } }, iterate = true })
  end)

  it("has a flag for every option that an estimator declares", function()
    local tobit = { data = "examples/data/affairs.csv", model = "affairs ~ normal(a, s)", start = { a = 0, s = 5 },
      censored = { left = "affairs <= 0", right = "affairs == 12" }, frequencies = "min(rating, 2)" }
    assert.equal(mayer.mle(tobit):to_json() .. "\n", prints{ "fit", tobit.data, tobit.model, "--method", "mle",
      "--json", "--start", "a=0,s=5", "--censored", "left=affairs <= 0", "--censored=right=affairs == 12",
      "--frequencies", tobit.frequencies }.output)
    local stock = { data = "examples/data/exports.csv", model = "exports ~ s", start = { a = 0.1 }, panel = "firm",
      time = "year", define = { s = "r * lag(s) + a * max(age, 9)", r = 0.5 }, initial = { s = 0 } }
    assert.equal(mayer.nls(stock):to_json() .. "\n", prints{ "fit", stock.data, stock.model, "--start", "a=0.1",
      "--panel", "firm", "--time", "year", "--define", "s=r * lag(s) + a * max(age, 9),r=0.5", "--initial", "s=0",
      "--json" }.output)
    assert.matches("Where +r = 0.5\n +s = r.*Panel +firm.*1200 in 40 units", tostring(mayer.nls(stock)))
    fails(2, fit("--frequences", "f"), "did you mean '--frequencies'")
  end)

  it("prints nothing but JSON with --json", function()
    local made = mayer.nls{ data = TREATED, model = MODEL, start = START }
    local wanted = made:to_json{ test = mayer.test(made, { "K = 0.05", "Vm = 200" }) }
    assert.equal(wanted .. "\n", prints(fit("--json", "--trace", "--test", "K = 0.05", "--test", "Vm = 200")).output)
  end)

  it("gives intervals, margins and inverses at --level, as text and in the JSON", function()
    local own = mayer.nls{ data = TREATED, model = MODEL, start = START }
    local intervals, margins = own:confint{ method = "profile", level = 0.9 }, own:margins{ level = 0.9 }
    local inverse = own:inverse({ 100, 300 }, { level = 0.9 })
    local words = fit("--level", "0.9", "--intervals", "profile", "--margins", "--inverse", "100,300")
    prints(words, tostring(intervals), tostring(margins), tostring(inverse))
    table.insert(words, "--json")
    local got = require("mayer.saved.json").decode(prints(words).output)
    assert.same({ intervals.K[1], margins.high.conc, inverse.low[1], "The curve does not reach 300." },
      { got.intervals.low.K, got.margins[1].high.conc, got.inverse.low[1], got.inverse.notes[1] })
    prints({ "fit", PUROMYCIN, MODEL, "--by", "state", "--level", "0.9", "--table", "-" }, "90% profile")
    prints({ "fit", PUROMYCIN, MODEL, "--by", "state", "--inverse", "100", "--json" }, '{"estimate": [0.0569')
    fails(2, fit("--level", "90"), "between 0 and 1")
  end)

  it("fits groups separately, and goes on past one that fails", function()
    prints({ "fit", PUROMYCIN, MODEL, "--start", "Vm=200,K=0.1", "--by", "state" },
      "state = treated", "212.68", "state = untreated", "160.28")
    prints({ "describe", PUROMYCIN, "--by", "state" }, "state = untreated: 11 rows")
    local result = fails(1, { "fit", "-", "y ~ a * log(x)", "--start", "a=1", "--by", "g", "--json",
      input = "g,x,y\nu,-1,1\nu,2,1\nv,2,1\nv,3,2\nNA,1,1\n" }, "g = u")
    assert.matches('"fit": null.*"v".*"error": null', result.output)
  end)

  it("writes a report and a plot", function()
    if not os.execute("command -v gnuplot >/dev/null") then return pending("gnuplot is not installed") end
    local base = os.tmpname()
    prints(fit("--plot", base .. ".svg", "--report", base .. ".html", "--test", "K = 0.05"))
    assert.matches("<svg", shell.contents(base .. ".svg"))
    assert.matches("Wald", shell.contents(base .. ".html"))
    for _, ending in ipairs{ "", ".svg", ".html" } do os.remove(base .. ending) end
  end)

  it("ends with 1 where the fit fails, and keeps what there is", function()
    fails(1, { "fit", TREATED, "rate ~ Vm * cnoc", "--start", "Vm=1" }, "cnoc", "conc")
    assert.equal("", fails(1, fit("--max-iterations", "1")).output)
    assert.matches("Vm", fails(1, fit("--max-iterations", "1", "--no-strict")).output)
    assert.matches("212.68", fails(1, fit("--test", "Q = 1"), "Q").output)
  end)

  it("ends with 2 for wrong usage", function()
    fails(2, { "fit", TREATED }, "a file and a formula")
    fails(2, { "fit", MODEL, TREATED }, "file comes first")
    fails(2, fit("--metod", "sur"), "did you mean '--method'")
    fails(2, fit("--method", "hubre"), "huber")
    fails(2, fit("--lower", "K"), "a=1,b=0.5")
    fails(2, fit("--lower", "K=0 Vm=0"), "a=1,b=0.5")
    fails(2, fit("--lower", "K=0", "Vm=0"), "commas")
    fails(2, fit("-json"), "two dashes")
    fails(2, { "fit", TREATED, "rate", "~", "a" }, "quotes")
    fails(2, fit("--start", "K=1"), "'K' twice")
    fails(2, fit("--vcov", "hac"), "hac=LAGS")
    fails(2, fit("--vcov", "hc1", "--cluster", "conc"), "contradicts")
    fails(2, fit("--psi", "tanh"), "--method huber")
    fails(2, fit("--test", "--json"), "needs a value")
    fails(2, fit("--report", "page.csv"), ".html")
  end)
end)
