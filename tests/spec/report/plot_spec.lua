local mayer = require "mayer"
local panels = require "mayer.report.plot.panels"
local script_of = require "mayer.report.plot.gnuplot_script"
local shell = require "support.shell"
local support = require "support"

local near, refuses = support.near, support.refuses
local drawing = os.execute("command -v gnuplot >/dev/null") and it or pending

local model = 'rate ~ (Vm + d * (state == "treated")) * conc / (K + conc)'
local fit = mayer.nls{ data = support.data("puromycin"), model = model, start = { Vm = 200, K = 0.1, d = 0 } }

local function panels_of(fitted, kind, options)
  return panels[kind](fitted, require("mayer.fit").state(fitted, "a test"), options or {})
end

local function layers(panel, style)
  local found = {}
  for _, layer in ipairs(panel) do found[#found + 1] = layer.style == style and layer or nil end
  return found
end

local function in_folder(body)
  local folder = os.tmpname()
  os.remove(folder)
  assert(os.execute("mkdir " .. folder))
  local done, problem = pcall(body, folder)
  os.execute("rm -r " .. folder)
  assert(done, problem)
end

describe("what a plot holds", function()
  it("is a curve and a band for each group", function()
    local panel, p = panels_of(fit, "fit")[1], fit.coef
    local points, curves, bands = layers(panel, "points"), layers(panel, "lines"), layers(panel, "band")
    assert.same({ "conc", "rate", "state = treated", 12, 11 },
      { panel.xlabel, panel.ylabel, points[1].title, #points[1].x, #points[2].x })
    for g, top in ipairs{ p.Vm + p.d, p.Vm } do
      for i, x in ipairs(curves[g].x) do near(curves[g].y[i], top * x / (p.K + x), 1e-12) end
    end
    near(bands[2].top[201] - bands[2].y[201], 2 * 2.085963 * mayer.delta(fit, "Vm * 1.1 / (K + 1.1)").se)
  end)

  it("holds other columns at their medians, and moves the points with them", function()
    local d = { x = { 1, 2, 3, 4, 5, 6 }, z = { 5, 1, 4, 2, 9, 0 / 0 }, y = { 17, 7, 18, 14, 37, 0 } }
    local plane = mayer.nls{ data = d, model = "y ~ a * x + b * z", start = { a = 1, b = 1 } }
    local panel = panels_of(plane, "curve", { x = "x" })[1]
    assert.equal("adjusted to z = 4", panel.title)
    for i, y in ipairs(layers(panel, "points")[1].y) do near(y, 2 * i + 3 * 4) end
    assert.equal("fitted y", panels_of(plane, "fit")[1].xlabel)
  end)

  it("has weighted residuals, and Blom's quantiles", function()
    local mean = mayer.nls{ data = { y = { 7, 1, 1 }, w = { 1, 4, 1 } }, model = "y ~ a", start = { a = 0 },
      weights = "w" }
    local points = layers(panels_of(mean, "qq")[1], "points")[1]
    for i, e in ipairs{ -2, -1, 5 } do near(points.y[i], e) end
    near(points.x[3], 0.8694238) -- R's qnorm(ppoints(3))
  end)

  it("has a profile that meets its line at the ends of the interval, under any covariance", function()
    for _, fitted in ipairs{ fit, fit:with_vcov("sandwich") } do
      local panel = panels_of(fitted, "profile", { parameter = "K" })[1]
      local ends, profile = fitted:confint{ method = "profile", names = "K" }.K, layers(panel, "lines")[1]
      for i, value in ipairs(profile.x) do
        assert.equal(value > ends[1] and value < ends[2], profile.y[i] < layers(panel, "guide")[1].y[1])
      end
    end
  end)

  it("thins a large cloud, but keeps its outlier", function()
    local cloud = { style = "points", x = {}, y = {} }
    for i = 1, 20000 do cloud.x[i], cloud.y[i] = i, i == 777 and 1000 or i % 7 end
    local script = script_of({ { cloud } }, "svg")
    assert.is_true(select(2, script:gsub("\n", "")) < 1000)
    assert.matches("\n777 1000 ", script)
  end)

  it("has a log axis where the data span decades, and only there", function()
    local scales, random = require "mayer.report.plot.scales", mayer.random(3)
    local doses, uniform = { 0, 0.01, 0.1, 1, 10 }, {}
    for i = 1, 5000 do uniform[i] = random:uniform() end
    assert.equal("x", scales.choose({}, doses, doses))
    assert.equal("y", scales.choose({}, uniform, { 1, 10, 100, 1000 }))
    assert.equal("none", scales.choose({}, { -1, 0.01, 0.1, 1, 10 }, { 1, 2, 4, 8 }))
    assert.equal("none", scales.choose({ xlim = { -1, 10 } }, doses, {}))
    assert.equal("none", scales.choose({ log = "none" }, doses, {}))
  end)

  it("has ticks in order, within the range and with distinct labels, for any range", function()
    local scales, random = require "mayer.report.plot.scales", mayer.random(4)
    for trial = 1, 400 do
      local low = 10 ^ (30 * random:normal())
      local high, seen, count = low * (1 + 10 ^ (3 * random:normal())), {}, 0
      local ticks = (trial % 2 == 0 and scales.linear_ticks or scales.logarithmic_ticks)(low, high, 2 + trial % 7)
      for k, tick in ipairs(ticks) do
        assert(tick.at >= low * (1 - 1e-14) and tick.at <= high * (1 + 1e-14) and (k == 1 or tick.at > ticks[k - 1].at))
        assert.is_nil(seen[tick.label])
        if tick.label then seen[tick.label], count = true, count + 1 end
      end
      assert(count >= 2 and count <= 12, count)
    end
  end)

  it("keeps zero doses, left of a break, with the curve's value there", function()
    local d = { x = { 0, 0.01, 0.1, 1, 10 }, y = { 99, 92, 51, 8, 2 } }
    local decline = mayer.nls{ data = d, model = "y ~ top / (1 + x / k)", start = { top = 100, k = 0.1 } }
    local panel = panels_of(decline, "fit")[1]
    local line, script = layers(panel, "lines")[1], script_of({ panel }, "svg")
    assert.same({ "x", 0, decline.coef.top }, { panel.log, line.x[1], line.y[1] })
    local zero, gap = tonumber(script:match("\n(%S+) 99 ")), tonumber(script:match("'//' at first (%S+),"))
    assert(tonumber(script:match("set xrange %[(.-):")) < zero and zero < gap and gap < 0.01)
    assert.is_nil(script:find("off the scale"))
  end)

  it("has means with their error bars", function()
    for kind, reach in pairs{ sd = 2.645751, se = 1.527525, ci = 6.572411 } do -- R, for c(1, 2, 6)
      local panel = { ylabel = "y", { style = "points", x = { 1, 2, 1, 1 }, y = { 1, 5, 2, 6 }, is_data = true } }
      require("mayer.report.plot.arrange").means(panel, { means = kind })
      assert.same({ 3, 5 }, layers(panel, "points")[1].y)
      near(layers(panel, "bars")[1].top[1], 3 + reach)
      near(layers(panel, "bars")[1].y[1], 3 - reach)
    end
  end)

  it("has a panel for each of many groups, and says when they are too many", function()
    local function fitted(count)
      local d = { x = {}, y = {}, g = {} }
      for i = 1, 3 * count do d.x[i], d.y[i], d.g[i] = i % 3, i % 3 + i % 5, "g" .. (i + 2) // 3 end
      return mayer.nls{ data = d, model = 'y ~ a * x + b * (g == "g1")', start = { a = 1, b = 0 } }
    end
    local twelve = panels_of(fitted(12), "fit")
    assert.same({ 12, "g9", "x", 3 }, { #twelve, twelve[12].group, twelve[12].xlabel, #twelve[12][3].x })
    assert.same({ 1, 2 }, { #panels_of(fitted(8), "fit"), #panels_of(fit, "fit", { panels = true }) })
    local bare = panels_of(fit, "fit", { points = false })[1]
    assert.same({ 0, "state = treated" }, { #layers(bare, "points"), layers(bare, "lines")[1].title })
    assert.matches("room for 100 groups, not 101", panels_of(fitted(101), "fit")[1].title)
  end)

  it("is refused for bad options, by name", function()
    refuses(function() fit:plot{ kind = "residual" } end, "did you mean 'residuals'")
    refuses(function() fit:plot{ x = "cnc" } end, "did you mean 'conc'")
    refuses(function() fit:plot{ x = "state" } end, "text")
    refuses(function() fit:plot{ x = "rate" } end, "does not read")
    refuses(function() fit:plot{ file = "fit.jpg" } end, ".png")
    refuses(function() fit:plot{ width = "1; system 'true'" } end, "width")
    refuses(function() fit:plot{ log = "x; system 'true'" } end, "log")
    refuses(function() fit:plot{ xlim = { 2, 1 } } end, "xlim", "lower first")
    refuses(function() fit:plot{ means = "sem" } end, "'se'")
    refuses(function() fit:plot{ dpi = 3 } end, "dpi")
    refuses(function() fit:plot{ ylim = { 500, 600 }, kind = "qq" } end, "within the limits")
    refuses(function() fit:report("data.csv") end, ".html")
    refuses(function() mayer.plot{ x = { 1, 2 }, y = { 1 } } end, "x has 2 values")
    refuses(function() mayer.plot{ y = { 0 / 0 } } end, "nothing to plot")
  end)

  it("is refused in a sandbox, where text is not", function()
    local registry = debug.getregistry()
    registry["mayer.sandboxed"] = true
    finally(function() registry["mayer.sandboxed"] = nil end)
    refuses(function() fit:plot{ format = "svg" } end, "sandbox")
    refuses(function() mayer.plot{ y = { 1, 2 } } end, "sandbox")
    refuses(function() fit:report("fit.html") end, "sandbox")
    refuses(function() mayer.table{ fit, file = "fit.tex" } end, "sandbox")
    assert.matches("Vm.*Vm.*Vm", tostring(fit) .. fit:to_json() .. mayer.table{ fit })
  end)

  it("says what to install, and a report does without it", function()
    in_folder(function(folder)
      local script = ([[local fit = mayer.nls{ data = { y = { 1, 2, 6 } }, model = "y ~ a", start = { a = 0 } }
        fit:report("%s/r.html") fit:plot()]]):format(folder)
      local pipe = io.popen(("mayer=$(command -v '%s'); PATH=%s \"$mayer\" -e '%s' 2>&1")
        :format(os.getenv("MAYER") or "build/mayer", folder, script))
      assert.matches("install the package gnuplot-nox", pipe:read("a"), 1, true)
      pipe:close()
      assert.matches("1.52753.*gnuplot%-nox", shell.contents(folder .. "/r.html"))
    end)
  end)
end)

describe("gnuplot", function()
  drawing("draws each format and each kind", function()
    for format, start in pairs{ svg = "^<%?xml", png = "^\137PNG", pdf = "^%%PDF", text = "o  state = treated" } do
      assert.matches(start, fit:plot{ format = format })
    end
    local all = fit:plot{ kind = { "observed", "residuals", "qq", "profile", "estimates" }, format = "svg" }
    for _, label in ipairs{ "fitted rate", "residual", "normal quantile", "LR statistic", "estimate" } do
      assert.matches(">" .. label .. "<", all)
    end
  end)

  drawing("draws power curves and plain data, of any range", function()
    local power = mayer.power{ fit = fit, hypothesis = "d = 0", at = { d = 10 }, n = { 20, 40, 80 } }
    assert.matches(">power<", mayer.plot(power, { format = "svg" }))
    assert.matches("state = untreated",
      mayer.plot{ support.data("puromycin"), x = "conc", y = "rate", by = "state", format = "text" })
    assert.matches("1 point off the scale", mayer.plot{ y = { 0, 2, 3 }, log = "y", format = "text" })
    for _, y in ipairs{ { 5 }, { 1, 1 }, { 1e-200, 1e200 }, { 1e12, 1e12 + 1 }, { 1e-30, 2e-30 }, { 3, 70 } } do
      for _, log in ipairs{ "x", "y" } do assert.matches("|.*o", mayer.plot{ y = y, log = log, format = "text" }) end
    end
  end)

  drawing("scales text with the picture, records a resolution, and keeps to limits", function()
    local function font(options)
      options.format = "svg"
      return tonumber(fit:plot(options):match('font%-size="([%d.]+)"'))
    end
    assert.same({ 13, 26, 13 }, { font{}, font{ width = 1280 }, font{ width = 1280, dpi = 100 } })
    local png = fit:plot{ format = "png", dpi = 254 }
    assert.same({ 1626, 1067 }, { ((">I4"):unpack(png, 17)), ((">I4"):unpack(png, 21)) })
    assert.equal("pHYs\0\0\39\16\0\0\39\16\1\148\105\81\25", png:sub(38, 54)) -- the sum is zlib's
    assert.matches("2 points off the scale", fit:plot{ format = "text", ylim = { -math.huge, 200 } })
  end)

  drawing("has one key for the panels of all groups", function()
    local d = { g = { "a", "a", "b", "b" }, u = { 1, 2, 3, 4 }, first = { 1, 2, 3, 4 }, second = { 2, 3, 4, 5 } }
    local svg = mayer.plot{ d, x = "u", y = { "first", "second" }, by = "g", panels = true, format = "svg" }
    assert.same({ 1, 1 }, { select(2, svg:gsub(">second<", "")), select(2, svg:gsub(">u<", "")) })
  end)

  drawing("keeps labels as text, and file names as file names", function()
    in_folder(function(folder)
      local label = ("`touch %s/ran` @x \"' 5%%s a_b^2 <i>&#x \\n(1 #"):format(folder)
      local escaped = label:gsub("&", "&amp;\u{2060}"):gsub("<", "&lt;")
      local odd = mayer.mest{ data = { y = { 1, 2, 6 } }, start = { [label] = 0 },
        objective = function(p, r) return (r.y - p[label]) ^ 2 end }
      local file = folder .. "/|a `touch ran` $(touch ran) '\".svg"
      odd:plot{ file = file, title = label, xlabel = label, ylabel = label .. "\n!touch ran", width = 1600 }
      local keyed = mayer.plot{ { x = { 1 }, g = { label } }, y = "x", by = "g", format = "svg", width = 1600 }
      local pattern = escaped:gsub("%p", "%%%0")
      assert.equal(3, select(2, shell.contents(file):gsub(pattern, "")))
      assert.matches(">" .. label:sub(1, 20), shell.contents(file), 1, true) -- the tick, which is cut short
      assert.matches(pattern, keyed)
      assert.is_nil(keyed:find("<i>"))
      assert.is_nil(io.open(folder .. "/ran") or io.open("ran"))
    end)
  end)

  drawing("serves --plot and --report, whose page needs no other file", function()
    in_folder(function(folder)
      mayer.frame{ x = { 1, 2, 3, 4 }, ["<script>y"] = { 2, 4, 7, 8 } }:write(folder .. "/d.csv")
      shell.prints{ "fit", folder .. "/d.csv", "`<script>y` ~ a * x", "--start", "a=1", "--test", "a = 2",
        "--plot", folder .. "/p.png", "--report", folder .. "/r.html" }
      assert.matches("^\137PNG", shell.contents(folder .. "/p.png"))
      local page = shell.contents(folder .. "/r.html")
      assert.matches("&lt;script&gt;y.*<td>2.1</td>.*Tests of a = 2", page)
      assert.is_nil(page:find("<script") or page:find("<link"))
      assert.same({ 2, 2 }, { select(2, page:gsub(' src="', "")), select(2, page:gsub(' src="data:', "")) })
    end)
  end)
end)
