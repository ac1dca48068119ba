local boundary = require "mayer.base.boundary"
local copy = require "mayer.base.copy"
local errors = require "mayer.base.errors"
local estimate = require "mayer.estimation.estimate"
local frame = require "mayer.data.frame"
local inspect = require "mayer.native.inspect"
local level_terms = require "mayer.levels.terms"
local lists = require "mayer.base.lists"
local vcov_type = require "mayer.model.vcov_type"
local parameters = require "mayer.graph.parameters"
local public = require "mayer.base.public"
local studies = require "mayer.model.study"

--- The options that every estimator takes.
---@class CommonOptions
---@field data Frame|table|string a frame, a table of columns, or a file name
---@field start table the parameters and their starting values; a list gives `beta[1]`, `beta[2]`, ...
---@field multistart boolean|integer? also searches around the start, from that many points; false forbids a rescue
---@field vcov string|table? "model", "sandwich", "hc1", "hc3", "opg", `{cluster = "id"}` or `{hac = lags}`
---@field weights string|userdata|number[]? a column or expression; rows of weight 0 do not count
---@field frequencies string|userdata|number[]? each row stands for that many identical rows
---@field define table<string, string|number>? named expressions, which may use their own lags
---@field allow_missing string|string[]? the columns whose gaps drop no row
---@field panel string? the column whose values tell units apart
---@field time string? the column that orders a unit's rows
---@field initial table|function? values before a unit's first row, by name
---@field restrict string|string[]|function? equations or inequalities to impose
---@field ode table|function? by name, the rate of each state of a system of differential equations
---@field dose table|function? by name, what a row adds to a state
---@field origin number? the time at which `initial` holds; 0 by default, if every unit has a row there
---@field ode_tolerance number? about the solution's relative error; 1e-8 by default
---@field lower table? bounds by name
---@field upper table? bounds by name
---@field strict boolean? with false, a fit that fails returns, with `converged = false`
---@field max_iterations integer? for each search
---@field tolerance number? bounds the remaining Newton step, relative to the parameters' own scales
---@field by string|string[]? columns whose groups are fitted apart; the results are the fits and a frame of estimates
---@field trace boolean|function? prints each step, or calls `function(iteration, p, value)`

---@class EstimatorSpec
---@field name string
---@field title string? for reports
---@field options string[]? the names of its own options
---@field vcov string? the default covariance; "sandwich" if left out
---@field kinds table<string, true>? its own types of covariance
---@field finds_start boolean? whether `start` may be left out, where `model` is a formula
---@field one_search boolean|(fun(options: table): boolean)? promises that `fit` makes one search, of a criterion
--- that knows nothing of the rows but their number; the engine then repeats it for `by` and the bootstrap
---@field in_blocks boolean? promises that `fit` makes one search, of `least_squares` or `mean_distance`, and takes
--- derivatives by `study:gradient` alone; many levels are then solved in blocks
---@field fit fun(study: Study, options: table): Solution

local common = { "data", "start", "vcov", "weights", "frequencies", "restrict", "lower", "upper", "strict",
  "max_iterations", "tolerance", "trace", "multistart", "by", "define", "allow_missing", "panel", "time", "initial",
    "ode",
  "dose", "origin", "ode_tolerance" }

local function check_settings(options)
  local limit, tolerance = options.max_iterations, options.tolerance
  if limit ~= nil and not (type(limit) == "number" and limit >= 1 and limit % 1 == 0) then
    errors.fail("max_iterations must be a whole number, 1 or more, not %s", tostring(limit))
  end
  if tolerance ~= nil and not (type(tolerance) == "number" and tolerance > 0 and tolerance < 1) then
    errors.fail("tolerance must be a number between 0 and 1, not %s", tostring(tolerance))
  end
  local count = options.multistart
  if count and count ~= true and not (type(count) == "number" and count >= 1 and count % 1 == 0) then
    errors.fail("multistart must be true, or the number of starting points to try, not %s", tostring(count))
  end
  if options.strict ~= nil and type(options.strict) ~= "boolean" then errors.fail("strict must be true or false") end
end

local function refuse_option(spec, key, known)
  if key == "cluster" or key == "hac" then
    errors.fail("unknown %s option '%s'; write vcov = { %s = ... }", spec.name, key, key)
  end
  if key == "random" then
    errors.fail('%s has no random effects; use mle, with a model such as "y ~ normal(a + u, s)"', spec.name)
  end
  errors.unknown(spec.name .. " option", key, errors.keys(known))
end

local open_study

-- The text of a user's own option need not be a formula. So its terms are `asked` for only once it has been read as
-- one, and the estimator then runs again. Gives the terms so far, and by name what opens the study with one more.
local function find_terms(spec, options, g, asked, data, layout)
  if not spec.own_options then return level_terms.find(options, data, layout) end
  local formulas, own, openers = copy(options), {}, nil
  for _, key in ipairs(spec.own_options) do formulas[key], own[key] = nil, options[key] end
  for _, name in ipairs(asked) do formulas[name] = name end
  for _, term in pairs(level_terms.find(own, data, layout) or {}) do
    for _, name in ipairs(term.spellings) do
      openers = openers or {}
      openers[name] = not formulas[name]
        and function() return open_study(spec, options, g, lists.join(asked, { name })) end
    end
  end
  return level_terms.find(formulas, data, layout), openers
end

function open_study(spec, options, g, asked)
  if options.data == nil then errors.fail("%s needs data: a frame, a table of columns or a file name", spec.name) end
  if options.start == nil and not (spec.finds_start and options.loglik == nil) then
    errors.fail("%s needs start, the parameters' starting values, such as { a = 1 }; "
      .. "rough ones will do with multistart = true",
      spec.name)
  end
  local data = frame.from(options.data)
  local layout, start = parameters.flatten(options.start == nil and require("mayer.starts.names")(spec, options, data)
    or options.start, "start")
  parameters.check_start(layout, start)
  local terms, openers = find_terms(spec, options, g, asked or {}, data, layout)
  if terms then layout, start = level_terms.expand(terms, data, layout, start) end
  local study = studies.new(data, layout, start, options, g)
  study.run.estimator, study.run.opening, study.run.level_terms, study.run.term_openers = spec, study, terms, openers
  if options.start == nil then study.run.lacks_start = true end
  if type(options.data) == "string" then study.sample.notes = frame.notes(data) end
  study:read_setting()
  if options.frequencies ~= nil then study.sample.frequencies = study:datum("frequencies", options.frequencies) end
  if options.weights ~= nil then study.sample.weights = study:datum("weights", options.weights) end
  study.run.vcov_type = vcov_type.read(study, options.vcov or spec.vcov or "sandwich")
  return study
end

--- Makes an estimator of a function that builds a criterion and minimises it. The estimator takes the common
--- options, and its fits have every covariance, test and report.
---@param spec EstimatorSpec
---@return fun(options: table): Fit
local function estimator(spec)
  errors.check_options("estimator", spec, { name = true, title = true, options = true, vcov = true, kinds = true,
    fit = true,
    finds_start = true, one_search = true, in_blocks = true })
  if spec == nil or type(spec.name) ~= "string" or type(spec.fit) ~= "function" then
    errors.fail("an estimator needs a name and a function fit(study, options)")
  end
  local keys, is_built_in = {}, inspect.is_library(spec.fit)
  for _, name in ipairs(common) do keys[name] = name end
  if not is_built_in then
    spec = require(public.old_names).estimator(spec, keys)
    spec.own_options = {}
    for k, name in ipairs(lists.without(spec.options or {}, "model")) do spec.own_options[k] = keys[name] or name end
  end
  for _, name in ipairs(spec.options or {}) do keys[name] = keys[name] or name end

  local function make(options, g) return estimate(open_study(spec, options, g)) end
  -- A user's own estimator may read variables that change between its calls. A first call loads nothing for a loop.
  local may_loop, calls, run = spec.one_search and is_built_in, 0, make

  return boundary.entry(function(given, extra)
    if type(given) ~= "table" or type(extra) == "string" or frame.is(given) then
      errors.fail("%s takes one table of options, as in %s{ data = ... }", spec.name, spec.name)
    end
    local options = {}
    for key, value in pairs(given) do
      if not keys[key] then refuse_option(spec, key, keys) end
      options[keys[key]] = value
    end
    check_settings(options)
    if options.by ~= nil then return require("mayer.estimation.by")(spec, options, open_study) end
    calls = calls + 1
    if may_loop and calls == 2 then run = require("mayer.estimation.in_loop")(spec, make) end
    return run(options)
  end)
end

return estimator
