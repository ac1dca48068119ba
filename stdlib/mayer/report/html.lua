--- A fit as one HTML page that needs no other file.
local copy = require "mayer.base.copy"
local errors = require "mayer.base.errors"
local fits = require "mayer.fit"
local markup = require "mayer.report.markup"
local output = require "mayer.report.output"
local sections_of = require "mayer.report.sections"

local page = {}

local html = markup.html

local template = [[
<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8"/>
<meta name="viewport" content="width=device-width, initial-scale=1"/>
<title>%s</title>
<style>
body { font: 16px/1.45 system-ui, sans-serif; color: #1a1a1a; background: white; max-width: 56rem; margin: 2rem auto;
  padding: 0 1rem }
h1 { font-size: 1.5rem } h2 { font-size: 1.15rem; margin-top: 2rem }
table { border-collapse: collapse; margin: 1.2rem 0; border: solid #1a1a1a; border-width: 1px 0 }
th, td { padding: 0.2rem 0.7rem; text-align: right; font-variant-numeric: tabular-nums }
th:first-child { text-align: left } tbody th { font-weight: normal } thead { border-bottom: 1px solid #999 }
dl { display: grid; grid-template-columns: max-content auto; gap: 0.15rem 1.2rem } dt { color: #555 } dd { margin: 0 }
pre { overflow-x: auto } figure { margin: 1rem 0 } img { max-width: 100%% } figcaption, footer { color: #555 }
</style>
</head>
<body>
<h1>%s</h1>
%s
<footer>Mayer %s</footer>
</body>
</html>
]]

local function section_html(section)
  local parts = {}
  for i, row in ipairs(section.grid or {}) do
    parts[i] = {}
    for j, cell in ipairs(row) do parts[i][j] = html(cell) end
  end
  if section.grid then return markup.html_table(parts) end
  for k, sentence in ipairs(section.sentences or {}) do parts[k] = "<p>" .. html(sentence) .. "</p>" end
  for k, fact in ipairs(section.facts or {}) do
    parts[k] = ("<dt>%s</dt><dd>%s</dd>"):format(html(fact[1]), html(fact[2]))
  end
  return (section.facts and "<dl>\n%s\n</dl>" or "%s"):format(table.concat(parts, "\n"))
end

--- The part of a page that shows tests; "" for none.
---@param given Test|Test[]?
---@return string
function page.tests(given)
  if given == nil then return "" end
  if type(given) ~= "table" then errors.fail("test must be a result, such as mayer.wald(fit, h), or a list of them") end
  local parts = { "<h2>Tests</h2>" }
  for _, test in ipairs(getmetatable(given) and { given } or given) do
    parts[#parts + 1] = "<pre>" .. tostring(test):gsub("[^\n]+", html) .. "</pre>"
  end
  return table.concat(parts, "\n")
end

--- A figure, or why there is none: a plot that cannot be drawn must not cost the user the page.
---@param draw fun(subject: any, options: PlotOptions): string
---@param subject any
---@param options PlotOptions?
---@param caption string
---@return string
function page.figure(draw, subject, options, caption)
  options = copy(options or {})
  options.file, options.format = nil, "svg"
  local drawn, svg = pcall(draw, subject, options)
  if not drawn then
    errors.pass_on_fatal(svg)
    return "<p>No plot: " .. html(errors.message(svg)) .. ".</p>"
  end
  -- As an image, a picture keeps its identifiers to itself and can run no script.
  local encoded = svg:gsub("%s+", " ")
    :gsub("[^A-Za-z0-9 =/:.,()_-]", function(byte) return ("%%%02X"):format(byte:byte()) end)
  return ('<figure><img alt="%s" src="data:image/svg+xml,%s"/><figcaption>%s</figcaption></figure>')
    :format(html(caption), encoded, html(caption))
end

--- What a caption says of the band in a plot with these options.
---@param options PlotOptions
---@return string
function page.about_band(options)
  return ("A band, where there is one, is a %g%% %s."):format(100 * (options.level or 0.95),
    options.interval == "prediction" and "prediction interval" or "confidence interval for the mean")
end

local function plots_of(fit, state, options)
  local parts, equations = { "<h2>Plots</h2>" }, state.equations
  local is_series = options.kind == "series" or require("mayer.report.plot.series").is_default(state, options)
  local band = { level = options.level, interval = options.interval or is_series and "prediction" }
  local main = equations and "The fit. " .. page.about_band(band)
    or ("The estimates, with %g%% intervals."):format(100 * (options.level or 0.95))
  if not equations or equations.explicit then parts[2] = page.figure(fit.plot, fit, options, main) end
  local checks = equations and page.figure(fit.plot, fit, { kind = { "residuals", "qq" } },
    "The residuals, and their quantiles against the normal distribution's.")
  if checks ~= parts[#parts] then parts[#parts + 1] = checks end
  return table.concat(parts, "\n")
end

--- A fit's title, and its summary as HTML.
---@param fit Fit
---@return string title
---@return string
function page.summary(fit)
  local title, sections = sections_of(fit)
  for k, section in ipairs(sections) do sections[k] = section_html(section) end
  return title, table.concat(sections, "\n")
end

--- Checks the arguments of a report, and gives its options.
---@param file any
---@param options table?
---@param known table<string, true>
---@return table
function page.read_options(file, options, known)
  if require("mayer.native.system").sandboxed() then errors.fail("a report is a file, which a sandbox cannot write") end
  if type(file) ~= "string" or not (file == "-" or file:lower():find("%.html?$")) then
    errors.fail('report needs the name of an .html file, as in fit:report("fit.html")')
  end
  options = errors.check_options("report", options, known)
  output.check_types(options, "string", "title")
  output.check_types(options, "table", "plot")
  require("mayer.report.plot.of_fit").read_options(options.plot)
  return options
end

--- Writes a page of these parts, under the user's title if there is one.
---@param file string
---@param title string
---@param own_title string?
---@param parts string[]
function page.save(file, title, own_title, parts)
  local body = (own_title and "<p>" .. html(title) .. "</p>\n" or "") .. table.concat(parts, "\n")
  title = html(own_title or title)
  output.save(file, template:format(title, title, body, require("mayer.native.system").version))
end

--- Writes one self-contained HTML page, with the summary, tests and plots. `plot` has options for the main plot.
---@param self Fit
---@param file string
---@param options { test: Test|Test[]?, title: string?, plot: PlotOptions? }?
function page.report(self, file, options)
  local state = fits.state(self, "report")
  options = page.read_options(file, options, { test = true, title = true, plot = true })
  local title, summary = page.summary(self)
  page.save(file, title, options.title,
    { summary, page.tests(options.test), plots_of(self, state, options.plot or {}) })
end

return page
