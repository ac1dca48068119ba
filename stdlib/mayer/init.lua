--- The public names. Each is loaded on first use, so that opening a state costs almost nothing.
local boundary = require "mayer.base.boundary"
local public = require "mayer.base.public"
local system = require "mayer.native.system"

_ENV.setmetatable = boundary.setmetatable -- in the library's own globals

local mayer = {}

--- Mayer's version, such as "0.1.0".
---@type string
mayer.version = system.version

--- Wall time in seconds, from an arbitrary start.
---@type fun(): number
mayer.clock = system.clock

-- name -> the module that is that value
local modules = {
  dist = "mayer.distributions", matrix = "mayer.numeric.matrix", random = "mayer.numeric.random",
  read = "mayer.data.read", linear = "mayer.model.linear_predictor", table = "mayer.report.table", help = "mayer.help",
  estimator = "mayer.estimation.estimator", plot = "mayer.report.plot.of_data", load = "mayer.saved.load",
}
for folder, names in pairs{
  estimators = "nls huber quantreg sur mvml fiml nl2sls nl3sls hartley_booker gmm mest mle pml qgpml pml2",
  inference = "wald score lr test overid delta",
  prediction = "solve",
  diagnostics = "hausman information_test breusch_pagan durbin_watson first_stage",
  simulation = "power bootstrap montecarlo",
} do
  for name in names:gmatch("%S+") do modules[name] = ("mayer.%s.%s"):format(folder, name) end
end

-- name -> the module that has a field of that name
local fields = {}
for module, names in pairs{
  ["mayer.data.frame"] = "frame",
  ["mayer.graph.constructs"] = "missing total logsoftmax integral",
  ["mayer.calculus"] = "dual grad jacobian hessian",
  ["mayer.optimize"] = "minimize least_squares root",
  ["mayer.numeric.functions"] = [[exp expm1 log log1p log10 sqrt abs sign sin cos tan asin acos atan sinh cosh tanh
    erf erfc lgamma digamma logistic softplus normcdf normpdf lognormcdf min max ifelse floor ceil
    norminv binormcdf erfcx voigt lambertw besseli lbeta logsumexp asinh acosh atanh boxcox extend_math]],
} do
  for name in names:gmatch("%S+") do fields[name] = module end
end

local function load_name(_, name)
  local value = modules[name] and require(modules[name]) or fields[name] and require(fields[name])[name]
  if value then rawset(mayer, name, boundary.entry(value)) end
  return rawget(mayer, name)
end

local function all_names()
  for name in pairs(modules) do load_name(mayer, name) end
  for name in pairs(fields) do load_name(mayer, name) end
  return next, mayer, nil
end

-- A fit's methods come from the layers above it.
for module, names in pairs{
  ["mayer.fit.restrict"] = "with_vcov restrict",
  ["mayer.fit.reparameterize"] = "reparameterize",
  ["mayer.fit.residuals"] = "residuals fitted rows",
  ["mayer.prediction.predict"] = "predict",
  ["mayer.prediction.outcomes"] = "distribution",
  ["mayer.prediction.effects"] = "effects",
  ["mayer.prediction.margins"] = "margins",
  ["mayer.prediction.inverse"] = "inverse",
  ["mayer.inference.confint"] = "confint profile",
  ["mayer.diagnostics.influence"] = "leverage influence",
  ["mayer.simulation.simulate"] = "simulate",
  ["mayer.report.json"] = "to_json",
  ["mayer.report.plot.of_fit"] = "plot",
  ["mayer.report.html"] = "report",
  ["mayer.saved.save"] = "save",
} do
  for name in names:gmatch("%S+") do public.fit_methods[name] = module end
end
public.fit_summary = "mayer.report.summary"

for name, module in pairs{
  confint = "intervals", inverse = "intervals", equal = "equality", table = "table", plot = "figures",
  report = "figures",
} do
  public.group_methods[name] = "mayer.groups." .. module
end
public.group_flags = "mayer.groups.flags"

-- So do a study's.
for name, module in pairs{
  equations = "mayer.model.equations", least_squares = "mayer.criteria.least_squares",
  mean_distance = "mayer.criteria.mean_distance", moments = "mayer.criteria.moments",
  estimating_equations = "mayer.criteria.estimating_equations", likelihood_fields = "mayer.criteria.criterion",
  check_loss = "mayer.criteria.check_loss",
  minimize = "mayer.estimation.steps", attempt = "mayer.estimation.steps", iterate = "mayer.estimation.steps",
} do
  public.study_methods[name] = module
end

-- And the bindings call these, by module_push_hook.
for name, load in pairs{
  to_matrix = function() return require "mayer.numeric.matrix" end,
  matrix_text = function() return require "mayer.numeric.matrix_text" end,
  traced_matrix_each = function() return require("mayer.numeric.traced_matrix").each end,
  traced_matrix_arithmetic = function() return require("mayer.numeric.traced_matrix").arithmetic end,
  column_text = function() return require("mayer.data.show").column end,
  family_by_name = function() return require "mayer.distributions.by_name" end,
} do
  system.hooks[name] = function() return boundary.entry(load()) end
end

public.vectorize = "mayer.trace.vectorize"
public.old_names = "mayer.old_names"

public.namespace, public.modules, public.fields = mayer, modules, fields
return setmetatable(mayer, { __index = boundary.entry(load_name), __pairs = boundary.entry(all_names) })
