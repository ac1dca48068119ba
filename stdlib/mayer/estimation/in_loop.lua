--- Small fits in a loop. Where an estimator of one search is called again with the same formulas and options, an
--- earlier fit is the template: the engine gives the estimates and standard errors, and the rest of the fit is made
--- when it is read. Once the rest of one has been read, later ones are made whole from the first.
local columns = require "mayer.native.column"
local copy = require "mayer.base.copy"
local fit = require "mayer.fit"
local frame = require "mayer.data.frame"
local graph = require "mayer.graph"
local inspect = require "mayer.native.inspect"
local lists = require "mayer.base.lists"
local parameters = require "mayer.graph.parameters"
local plans = require "mayer.native.plan"
local public = require "mayer.base.public"
local repeated = require "mayer.search.repeated"
local steps = require "mayer.estimation.steps"
local system = require "mayer.native.system"
local templates = require "mayer.estimation.template"

--- The calls of an estimator with one set of options.
---@class Loop
---@field options table without the data
---@field count integer of those options
---@field template Template?
---@field names string[]? the data's columns
---@field sources { name: string, leaf: userdata }[]? those that the model reads
---@field trials integer how many more fits may be tried as the template

-- Beyond this, the search is most of the work.
local most_rows, most_trials = 2000, 3

-- A copy of a value that is text, numbers and plain tables of those; nil for any other, whose meaning could change.
local function constant_copy(value, depth)
  if type(value) ~= "table" then
    if type(value) == "string" or type(value) == "number" or type(value) == "boolean" then return value end
    return nil
  end
  if getmetatable(value) or depth == 0 or #value > 100 then return nil end
  local own = {}
  for key, entry in next, value do
    own[key] = constant_copy(entry, depth - 1)
    if own[key] == nil then return nil end
  end
  return own
end

local function is_equal(kept, given)
  if type(kept) ~= "table" or type(given) ~= "table" or getmetatable(given) then return false end
  for key, value in next, given do
    if value ~= kept[key] and not is_equal(kept[key], value) then return false end
  end
  for key in next, kept do
    if given[key] == nil then return false end
  end
  return true
end

local function continues(loop, options)
  local kept, count = loop.options, 0
  for key, value in next, options do
    if key ~= "data" then
      if value ~= kept[key] and not is_equal(kept[key], value) then return false end
      count = count + 1
    end
  end
  return count == loop.count
end

local function new_loop(spec, options)
  local rest, count = copy(options), 0
  rest.data = nil
  for _ in next, rest do count = count + 1 end
  local kept = options.start ~= nil and repeated.applies(spec, options) and constant_copy(rest, 4)
  return kept and { options = kept, count = count, trials = most_trials } or nil
end

-- The rows must be the data's own, and the criterion must not know their number.
local function try_as_template(loop, fitted)
  local study = fit.state(fitted, "a loop").study
  local sample, sources = study.sample, {}
  loop.trials = loop.trials - 1
  if sample.weights or sample.frequencies or sample.allowed or study.run.definitions then return end
  for k, source in ipairs(sample.sources) do
    if not source.name or source.values:is_text() then return end
    sources[k] = { name = source.name, leaf = source.leaf }
  end
  local template = templates.of(fitted)
  local shorter = template and steps.pose_again(study, { rows = columns.sequence(fitted.n - 1) })
  if shorter and templates.suits_any_size(fitted, shorter) then
    loop.template, loop.sources, loop.names = template, sources, frame.names(sample.data)
  end
end

local function bindings_in(loop, data)
  local bindings, sources = {}, loop.sources
  if not frame.has_names(data, loop.names) then return nil end
  for k = 1, #sources do
    local values = frame.find(data, sources[k].name)
    if values:is_text() or plans.first_not_finite(values) then return nil end
    bindings[sources[k].leaf] = values
  end
  return bindings
end

local function from_template(loop, data, make)
  local template, n = loop.template, frame.length(data)
  local bindings = n <= most_rows and template.graph == graph.current() and bindings_in(loop, data)
  if not bindings then return nil end
  local coef, se = template:in_all(bindings, n)
  if not coef then return nil end
  local layout = template.layout
  return fit.deferred({ coef = parameters.by_name(layout, coef), se = parameters.by_name(layout, se), n = n,
    converged = true, names = lists.copy(layout.names) }, function()
    local options = constant_copy(loop.options, 4)
    options.data, loop.template, loop.trials = data, nil, 0
    return template:check(make(options, template.graph), coef)
  end)
end

-- A lent column, a host's function and a user's family may each come to mean something else.
local function may_change() return system.has_loans() or next(inspect.host_functions()) or public.has_own_families end

--- For one of the library's estimators, the function that gives the fit for a table of options, which is its to keep.
---@param spec EstimatorSpec
---@param make fun(options: table, g: Graph?): Fit runs the estimator
---@return fun(options: table): Fit
return function(spec, make)
  local loop
  return function(options)
    if not (loop and continues(loop, options)) then
      loop = new_loop(spec, options)
      return make(options)
    end
    if type(options.data) ~= "table" or may_change() then return make(options) end
    options.data = frame.from(options.data)
    local own = loop
    local fitted = own.template and from_template(own, options.data, make)
    if fitted then return fitted end
    fitted = make(options)
    if not own.template and own.trials > 0 and fitted.n <= most_rows then try_as_template(own, fitted) end
    return fitted
  end
end
