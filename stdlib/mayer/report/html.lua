--- A fit as one HTML page that needs no other file.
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

local function add_tests(parts, given)
  if type(given) ~= "table" then errors.fail("test must be a result, such as mayer.wald(fit, h), or a list of them") end
  parts[#parts + 1] = "<h2>Tests</h2>"
  for _, test in ipairs(getmetatable(given) and { given } or given) do
    parts[#parts + 1] = "<pre>" .. tostring(test):gsub("[^\n]+", html) .. "</pre>"
  end
end

-- As an image, a picture keeps its identifiers to itself and can run no script.
local function figure(svg, caption)
  local encoded = svg:gsub("%s+", " ")
    :gsub("[^A-Za-z0-9 =/:.,()_-]", function(byte) return ("%%%02X"):format(byte:byte()) end)
  return ('<figure><img alt="%s" src="data:image/svg+xml,%s"/><figcaption>%s</figcaption></figure>')
    :format(caption, encoded, caption)
end

-- A plot that cannot be drawn must not cost the user the page.
local function add_plots(parts, fit, state)
  local plots = { { "fit", "The estimates, with 95% intervals." } }
  if state.equations then
    plots = { { "fit", "The fit. A band, where there is one, is a 95% confidence interval for the mean." },
      { { "residuals", "qq" }, "The residuals, and their quantiles against the normal law's." } }
    if not state.equations.explicit then table.remove(plots, 1) end
  end
  parts[#parts + 1] = "<h2>Plots</h2>"
  for _, plot in ipairs(plots) do
    local drawn, result = pcall(fit.plot, fit, { kind = plot[1], format = "svg" })
    if not drawn then errors.pass_on_fatal(result) end
    local part = drawn and figure(result, html(plot[2])) or "<p>No plot: " .. html(errors.message(result)) .. ".</p>"
    if part ~= parts[#parts] then parts[#parts + 1] = part end
  end
end

--- Writes one self-contained HTML page, with the summary, tests and plots.
---@param self Fit
---@param file string
---@param options { test: Test|Test[]?, title: string? }?
function page.report(self, file, options)
  local state, parts = fits.state(self, "report"), {}
  if require("mayer.native.system").sandboxed() then errors.fail("a report is a file, which a sandbox cannot write") end
  if type(file) ~= "string" or not (file == "-" or file:lower():find("%.html?$")) then
    errors.fail('report needs the name of an .html file, as in fit:report("fit.html")')
  end
  options = errors.check_options("report", options, { test = true, title = true })
  output.check_types(options, "string", "title")
  local title, sections = sections_of(self)
  parts[1] = options.title and "<p>" .. html(title) .. "</p>"
  for _, section in ipairs(sections) do parts[#parts + 1] = section_html(section) end
  if options.test ~= nil then add_tests(parts, options.test) end
  add_plots(parts, self, state)
  title = html(options.title or title)
  output.save(file, template:format(title, title, table.concat(parts, "\n"), require("mayer.native.system").version))
end

return page
