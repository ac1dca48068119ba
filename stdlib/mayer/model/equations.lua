local errors = require "mayer.base.errors"
local expression = require "mayer.graph.from_formula"
local formula = require "mayer.graph.parser"
local frame = require "mayer.data.frame"
local inspect = require "mayer.native.inspect"
local operations = require "mayer.native.operations"

--- A model's equations, as traced values. Where one is implicit, its response and its mean are false.
---@class Equations
---@field errors any[] response - mean, or the implicit error
---@field responses any[]
---@field means any[]
---@field labels string[]
---@field endogenous string[]? the columns that they determine, where the estimator is told
---@field explicit boolean whether every equation has a response
---@field outcomes Outcome[]? the responses' distributions, where the model states them
---@field outcome_of integer[]? then, the outcome that each equation belongs to
---@field variances any[]? and the variance of each response

local no_parameters = require("mayer.graph.parameters").layout{}

local function add(equations, label, response, mean, implicit)
  local j = #equations.errors + 1
  equations.errors[j] = implicit or response - mean
  equations.responses[j], equations.means[j] = response or false, mean or false
  equations.labels[j] = label or "equation " .. j
  equations.explicit = equations.explicit and not implicit
end

-- One text column stands for a dummy for each of its levels, in sorted order.
local function add_levels(study, equations, means, name)
  local codes, values = study.sample:column(name)
  local levels, code_of = select(2, values:groups()), {}
  for code, level in ipairs(values:levels()) do code_of[level] = code end
  table.sort(levels)
  if #levels ~= #means then
    errors.fail("column '%s' holds text of %d levels, but the model gives %d means", name, #levels, #means)
  end
  for j, level in ipairs(levels) do
    add(equations, ("%s[%s]"):format(name, level), operations.equal(codes, code_of[level]), means[j])
  end
end

local function add_means(study, equations, means, response)
  local column = #means > 1 and frame.find(study.sample.data, response)
  if column and column:is_text() then return add_levels(study, equations, means, response) end
  local responses = type(response) == "table" and response or { response }
  if #responses ~= #means then
    errors.fail("response names %d column%s, but the model gives %d value%s", #responses, #responses == 1 and "" or "s",
      #means, #means == 1 and "" or "s")
  end
  for j, text in ipairs(responses) do
    if type(text) ~= "string" then errors.fail("response must name a column, or be a list of such names") end
    add(equations, text, study:with_parameters(no_parameters, {}):value("the response", text), means[j])
  end
end

-- For each formula, its traced sides in the last study that read it, where they involve plain numeric columns alone.
local last_read = setmetatable({}, { __mode = "k" })

local function reads_alike(study, last)
  if not last or last.graph ~= study.graph or last.layout ~= study.layout then return false end
  for _, name in ipairs(last.names) do
    local column = frame.find(study.sample.data, name)
    if (column and not column:is_text()) ~= last.is_column[name] then return false end
  end
  return true
end

-- Fits in a loop have one formula, and need only bind its columns again.
local function read_sides(study, parsed)
  if study.run.definitions or study.sample.panel then
    return expression(parsed.left, study), expression(parsed.right, study)
  end
  local last = last_read[parsed]
  if reads_alike(study, last) then
    for _, name in ipairs(last.names) do study.sample:column(name) end
    return last.left, last.right
  end
  last = { graph = study.graph, layout = study.layout, names = {}, is_column = {} }
  local plain, scope = true, setmetatable({}, { __index = study })
  function scope.resolve(_, name, lag)
    local value, column = study:resolve(name, lag), frame.find(study.sample.data, name)
    if not last.names[name] then last.names[#last.names + 1], last.names[name] = name, true end
    plain = plain and lag == 0 and type(value) ~= "table" and not study.sample.level_uses
    last.is_column[name] = column and true
    return value
  end
  last.left, last.right = expression(parsed.left, scope), expression(parsed.right, scope)
  last_read[parsed] = plain and not next(inspect.host_functions()) and last or nil
  return last.left, last.right
end

local function refuse_distribution(study, tree)
  local name = tree[1] == "call" and tree[2]
  if not name or require("mayer.numeric.functions").arities[name] or inspect.host_functions()[name] then return end
  if study.run.estimator and require("mayer.distributions")[name] then
    errors.fail("%s is a distribution, but %s takes a mean; fit it with mle", name, study.run.estimator.name)
  end
end

local function add_part(study, equations, part)
  local parsed = type(part) == "string" and formula.parse(part)
  if parsed then refuse_distribution(study, parsed.right) end
  if parsed and parsed.left then return add(equations, parsed.label, read_sides(study, parsed)) end
  for _, value in ipairs(study:values("model", part)) do add(equations, nil, nil, nil, value) end
end

local function make_labels_differ(labels)
  local counts = {}
  for _, label in ipairs(labels) do counts[label] = (counts[label] or 0) + 1 end
  for j, label in ipairs(labels) do
    if counts[label] > 1 then labels[j] = ("%s (equation %d)"):format(label, j) end
  end
end

--- Reads the options `model` and `response`. The fit's residuals and predictions are those of these equations.
---@param study Study
---@param most integer? the most equations that the estimator takes
---@return Equations
return function(study, most)
  local model, response = study.options.model, study.options.response
  if model == nil then errors.fail('a model is needed: a formula such as "y ~ a + b * x", or a function(p, r)') end
  local equations = { errors = {}, responses = {}, means = {}, labels = {}, explicit = true }
  if response ~= nil then
    add_means(study, equations, study:values("model", model), response)
  elseif type(model) == "table" and #model > 0 then
    for _, part in ipairs(model) do add_part(study, equations, part) end
  else
    add_part(study, equations, model)
  end
  if most and #equations.errors > most then
    errors.fail("%s fits one equation, but the model has %d; for a system, see sur and nl3sls",
      study.run.estimator.name, #equations.errors)
  end
  if #equations.labels > 1 then make_labels_differ(equations.labels) end
  study.run.equations = equations
  return equations
end
