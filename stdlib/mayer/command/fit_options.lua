--- The options of `mayer fit`. Those that go into `estimator` have the names of the estimators' own, and `only` lists
--- the methods that take one.
local data = require "mayer.command.data"
local errors = require "mayer.base.errors"
local values = require "mayer.command.values"

local METHODS = "nls huber quantreg sur mvml fiml nl2sls nl3sls hartley_booker gmm mest mle pml qgpml pml2"
local INSTRUMENTAL = "nl2sls nl3sls gmm"

local function method(text)
  local known = {}
  text = text:gsub("%-", "_")
  for name in METHODS:gmatch("%S+") do
    if name == text then return name end
    known[#known + 1] = name
  end
  local nearest = errors.nearest(text, known)
  error(nearest and ("an estimator such as %s"):format(nearest) or "one of " .. table.concat(known, ", "), 0)
end

local function hac(text) return { hac = values.count(text) } end

local function more(command)
  local taken = {}
  for _, section in ipairs(command) do
    for _, option in ipairs(section) do
      taken[section.into == "estimator" and option.key or option[1]:gsub("%-", "_")] = true
    end
  end
  return require("mayer.command.declared_options")(METHODS, taken)
end

return { name = "fit", more = more, usage = [[
Usage: mayer fit FILE FORMULA... [OPTION...]

Fits a formula, or a system of them, to a data file (- is standard input):
  mayer fit data.csv "rate ~ Vm * conc / (K + conc)" --start Vm=200,K=0.1

Methods: ]] .. METHODS:gsub(" gmm", "\n         gmm") .. [[

For mle the formula is a distribution, as in "y ~ poisson(exp(a + b * x))", or a
row's log likelihood; for mest its objective; and for gmm without --instruments
a moment. "mayer help METHOD" describes each.]],

  { title = "Method and output", into = "output",
    { "method", "NAME", method, "the estimator; nls by default, or mle for a distribution" },
    { "test", "HYPOTHESIS", values.expressions, 'test "a = 2 * b"; several are tested jointly', repeats = true },
    { "json", "print the fit as one JSON object" },
    { "plot", "FILE", values.text, "draw the fit into an .svg, .png or .pdf file, or - for text" },
    { "report", "FILE", values.text, "write one self-contained HTML page" },
  },
  { title = "Tables and derived results", into = "results",
    { "table", "FILE", values.text, "write a table (.txt, .md, .tex, .html, .csv or -), and print it alone" },
    { "keep", "NAMES", values.names, "the parameters in the table", repeats = true },
    { "digits", "N", values.count, "its significant digits" },
    { "caption", "TEXT", values.text, "its title" },
    { "beside", "FORMULA", values.alone, "fit it too, with the same options, for the table", repeats = true },
    { "titles", "NAMES", values.names, "a heading for each fit in the table", repeats = true },
    { "margins", "average marginal effects" },
    { "at", "x=1,g=a", values.at, "hold columns there for --margins and --inverse; or means" },
    { "intervals", "KIND", values.text, "profile or wald" },
    { "level", "X", values.number, "that of intervals and bands; 0.95 by default" },
    { "inverse", "RESPONSES", values.numbers, "the x at which the curve has each, with an interval", repeats = true },
    { "equal", "NAMES", values.names, "with --by: test that each is the same in all groups", repeats = true },
  },
  { title = "The figure of --plot and --report", into = "figure",
    { "x", "COLUMN", values.name, "what the curve runs along" },
    { "log", "AXES", values.text, "x, y, xy or none; by default, where the data span decades" },
    { "xlim", "LOW,HIGH", values.numbers, "the ends of the x axis; inf leaves one to the data" },
    { "ylim", "LOW,HIGH", values.numbers, "those of the y axis" },
    { "means", "BARS", values.text, "draw means with error bars: se, sd or ci" },
    { "data-points", "draw the curve without the data", negated = true, key = "points" },
    { "band", "KIND", values.text, "confidence, prediction or none", key = "interval" },
    { "panels", "a panel for each group, as is the default above 8" },
    { "title", "TEXT", values.text, "above the figure" },
    { "xlabel", "TEXT", values.text, "names the x axis" },
    { "ylabel", "TEXT", values.text, "names the y axis" },
    { "width", "PIXELS", values.count, "text and points follow the size" },
    { "height", "PIXELS", values.count, "by default in proportion to the width" },
    { "dpi", "N", values.count, "pixels to the inch; 100 by default" },
  },
  { title = "Every method", into = "estimator",
    { "start", "a=1,b=2", values.assignments, "starting values; nls, huber, quantreg, mle find them", repeats = true },
    { "vcov", "KIND", values.vcov, "model, sandwich, hc1, hc3, opg, iid, cluster=ID or hac=4" },
    { "cluster", "COLUMNS", values.clusters, "short for --vcov cluster=COLUMNS; two cluster both ways", key = "vcov" },
    { "adjust", "leave out the clusters' factor G / (G - 1)", negated = true },
    { "hac", "LAGS", hac, "short for --vcov hac=LAGS", key = "vcov" },
    { "weights", "EXPRESSION", values.text, "a weight for each row" },
    { "restrict", "HYPOTHESIS", values.expressions, 'impose "a + b = 1" or "a <= b"', repeats = true },
    { "lower", "a=0", values.assignments, "lower bounds", repeats = true },
    { "upper", "a=1", values.assignments, "upper bounds", repeats = true },
    { "multistart", "also search around the starting values" },
    { "max-iterations", "N", values.count, "give up after N steps" },
    { "tolerance", "X", values.number, "the tolerance of the test for convergence" },
    { "trace", "show each step of the search" },
    { "strict", "print a fit that failed; the status is still 1", negated = true },
  },
  { title = "Some methods", into = "estimator",
    { "sigma", "X", values.number, "nls: the errors' known standard deviation", only = "nls" },
    { "psi", "NAME", values.text, "huber: huber, tanh or biweight", only = "huber" },
    { "k", "X", values.number, "huber: the tuning constant", only = "huber" },
    { "scale", "SCALE", values.number_or_text, "huber: proposal2, mad or a number", only = "huber" },
    { "iterate", "sur, nl3sls: iterate on the errors' covariance", only = "sur nl3sls" },
    { "first", "STEP", values.text, "sur, nl3sls: system or equation", only = "sur nl3sls" },
    { "Sigma", "'1,0;0,1'", values.matrix, "sur, nl3sls: the errors' known covariance", only = "sur nl3sls" },
    { "endogenous", "COLUMNS", values.names, "fiml: the endogenous columns", only = "fiml", repeats = true },
    { "instruments", "LIST", values.lists, "nl2sls, nl3sls, gmm: 'z,z^2'; ';' parts equations", only = INSTRUMENTAL,
      repeats = true },
    { "constant", "nl2sls, nl3sls, gmm: no constant instrument", only = INSTRUMENTAL, negated = true },
    { "groups", "GROUPS", values.groups, "hartley_booker: a column, or by=x,count=3", only = "hartley_booker" },
    { "tau", "LEVEL", values.number, "quantreg: the quantile, 0.5 by default", only = "quantreg" },
    { "bandwidth", "X", values.number, "quantreg: the kernel's, for standard errors", only = "quantreg" },
    { "steps", "STEPS", values.number_or_text, "gmm: 1, 2, iterate or cue", only = "gmm" },
    { "weight-matrix", "ROWS", values.matrix, "gmm: the first step's weight matrix", only = "gmm", key = "weight" },
    { "center", "gmm: centre the moments; or --no-center", only = "gmm" },
    { "family", "NAME", values.text, "pml, qgpml, pml2: normal, poisson, gamma, ...", only = "pml qgpml pml2" },
    { "shape", "X", values.number_or_text, "pml: the gamma family's shape", only = "pml" },
    { "trials", "N", values.number_or_text, "pml: binomial trials, a number or a column", only = "pml" },
    { "size", "X", values.number_or_text, "pml: the negbin family's size", only = "pml" },
    { "Omega", "ROWS", values.matrix, "pml: the mvnormal family's covariance", only = "pml" },
    { "variance", "EXPRESSION", values.variance, "qgpml, pml2: it may use `mean`", only = "qgpml pml2" },
    { "variance-start", "s=1", values.assignments, "qgpml: starting values for the variance", only = "qgpml",
      repeats = true },
  },
  data.rows, data.reading,
}
