--- A likelihood that is stated as the distributions of its responses.
local errors = require "mayer.base.errors"
local expression = require "mayer.graph.from_formula"
local family = require "mayer.distributions.family"
local formula = require "mayer.graph.parser"
local frame = require "mayer.data.frame"
local graph = require "mayer.graph"
local operations = require "mayer.native.operations"
local read_distribution = require "mayer.distributions.from_formula"

local equal, ifelse = operations.equal, operations.ifelse

--- One response, and its distribution given the row.
---@class Outcome
---@field label string
---@field distribution mayer.Distribution with traced parameters
---@field response any traced, on the distribution's own scale: for categories, the place among `levels`
---@field observed any traced, as the data have it; the same as `response` for text
---@field levels any[]? the response's sorted values, for a distribution over categories
---@field codes number[]? those values as its column holds them
---@field text string[]? the levels of a response that is text
---@field first integer? the number that stands for the first of them
---@field left any? traced: whether the row is known only as Y <= y
---@field right any? the same for Y >= y

---@class Likelihood
---@field study Study
---@field outcomes Outcome[]
---@field loglik any one row's, traced
local Likelihood = {}
Likelihood.__index = Likelihood

local function new_outcome(study, label, tree, distribution)
  local outcome = { label = label, distribution = distribution }
  local column = tree[1] == "name" and frame.find(study.sample.data, tree[2])
  if column and column:is_text() and (distribution.family.categories or distribution.family.name == "bernoulli") then
    outcome.observed, outcome.text = study.sample:column(tree[2]), column:levels()
  else
    outcome.observed = study:check_fixed("the response of a distribution", { expression(tree, study) })[1]
  end
  outcome.response = outcome.observed
  return outcome
end

local function response_tree(study, text)
  if type(text) ~= "string" then errors.fail("response must name a column, or be a list of such names") end
  return frame.find(study.sample.data, text) and { "name", text } or formula.parse(text).right
end

local function read_outcomes(study, model, response)
  local outcomes, names, used = {}, type(response) == "table" and response or { response }, 0
  for _, part in ipairs(type(model) == "table" and #model > 0 and model or { model }) do
    local parsed = type(part) == "string" and formula.parse(part)
    if parsed and parsed.left then
      outcomes[#outcomes + 1] = new_outcome(study, parsed.label, parsed.left, read_distribution(parsed.right, study))
    elseif parsed or type(part) == "function" then
      for _, d in ipairs(parsed and { read_distribution(parsed.right, study) }
        or require("mayer.model.distribution_function")(study, part)) do
        used = used + 1
        local name = names[used]
          or errors.fail('each distribution needs a response: write "y ~ ...", or response = "y"')
        outcomes[#outcomes + 1] = new_outcome(study, name, response_tree(study, name), d)
      end
    else
      errors.fail('model must be a formula such as "y ~ normal(m, s)", a function, or a list of those')
    end
  end
  if used < #names then
    errors.fail("response names %d column%s, but the model has %d distribution%s without one", #names,
      #names == 1 and "" or "s", used, used == 1 and "" or "s")
  end
  return outcomes
end

local function read_sides(study, outcome, sides)
  for side, source in pairs(errors.check_options("censored", sides, { left = true, right = true })) do
    outcome[side] = study:datum("censored." .. side, source)
  end
end

-- With several responses, each one's `left` and `right` stand under its name.
local function read_censoring(study, outcomes, censored)
  if type(censored) ~= "table" then errors.fail('censored must be a table, such as { right = "status == 0" }') end
  if #outcomes == 1 and type(censored[outcomes[1].label]) ~= "table" then
    return read_sides(study, outcomes[1], censored)
  end
  local by_label = {}
  for _, outcome in ipairs(outcomes) do by_label[outcome.label] = outcome end
  for label, sides in pairs(censored) do
    if not by_label[label] and (label == "left" or label == "right") then
      errors.fail("with several responses, censored must name one, as in { %s = { %s = ... } }", outcomes[1].label,
        label)
    end
    read_sides(study, errors.choose("response", label, by_label), sides)
  end
end

-- Numbers the response's values in the rows in use, in their sorted order.
local function rank_levels(study, outcome, known)
  local d, code_of, levels = outcome.distribution, {}, {}
  for k, code in ipairs(known or select(2, study:evaluate({ outcome.observed })[1]:groups())) do
    levels[k] = outcome.text and type(code) == "number" and outcome.text[code] or code
  end
  for code, level in ipairs(outcome.text or {}) do code_of[level] = code end
  table.sort(levels)
  local count = d.family.categories and d.family.categories(table.unpack(d.parameters)) or 2
  if #levels ~= count then
    local needs = { ordered = "; it needs one cut fewer than there are values",
      categorical = "; it needs a logit for each, such as 0 for the first" }
    errors.fail("%s has %d value%s (%s), but this %s is over %d%s", outcome.label, #levels, #levels == 1 and "" or "s",
      errors.list(levels), d.family.name, count, needs[d.family.name] or "")
  end
  if outcome.text and d.family.name == "ordered" and count > 2 then
    study:note(("The values of %s are ordered as their text sorts: %s. For another order, code them as numbers.")
      :format(outcome.label, table.concat(levels, " < ")))
  end
  outcome.levels, outcome.first, outcome.response = levels, math.tointeger((d:support())), 0 / 0
  outcome.codes = {}
  for k, level in ipairs(levels) do
    outcome.codes[k] = code_of[level] or level
    outcome.response = ifelse(equal(outcome.observed, outcome.codes[k]), outcome.first + k - 1, outcome.response)
  end
  if outcome.text then outcome.observed = outcome.response end
end

--- The logarithm of P(Y >= y).
---@param d mayer.Distribution
---@param y any
---@return any
local function log_at_least(d, y)
  if d:is_discrete() then return d:logsf(operations.ceil(y) - 1) end
  return d.family.atom and ifelse(d:atom(y), operations.logaddexp(d:logsf(y), d:logpdf(y)), d:logsf(y)) or d:logsf(y)
end

-- A tail is asked for at infinity in the rows that do not need it, where it costs next to nothing.
local function loglik_of(outcome)
  local d, y, left, right = outcome.distribution, outcome.response, outcome.left, outcome.right
  local value = d:logpdf(y)
  if left then value = ifelse(left, d:logcdf(ifelse(left, y, math.huge)), value) end
  if right then value = ifelse(right, log_at_least(d, ifelse(right, y, math.huge)), value) end
  return left and right and value + ifelse(left * right, 0 / 0, 0) or value
end

local function outside_support(outcome, y, place, low, high)
  local d = outcome.distribution
  return ("%s = %.15g is %s the support of %s, which is %sfrom %.6g to %.6g"):format(outcome.label, y, place,
    d.family.name, d:is_discrete() and "the whole numbers " or "", low, high)
end

--- Raises an error if a response lies beyond an end of the support that no parameter moves.
function Likelihood:check_support()
  local study = self.study
  for _, outcome in ipairs(self.outcomes) do
    local y, low, high = outcome.response, outcome.distribution:support()
    local is_beyond = ifelse(outcome.right or 0, 0, operations.above(low, y))
      + ifelse(outcome.left or 0, 0, operations.above(y, high))
    local found = not study:subset{ low, high }.unknowns[1] and study:evaluate{ is_beyond, y, low, high }
    local row = found and found[1]:max() > 0 and math.tointeger(found[1]:which()[1])
    if row then
      errors.fail("in row %d, %s", study.sample:row_number(row),
        outside_support(outcome, found[2][row], "outside", found[3][row], found[4][row]))
    end
  end
end

local function fault_of(outcome, at_row)
  local valid, d = pcall(family.map, outcome.distribution, at_row)
  if not valid then
    errors.pass_on_fatal(d)
    return errors.message(d) .. "; choose other starting values"
  end
  local y, left, right = at_row(outcome.response), at_row(outcome.left or 0) ~= 0, at_row(outcome.right or 0) ~= 0
  if left and right then return "the row is censored both on the left and on the right" end
  local low, high = d:support()
  local place = (y < low and not right or y > high and not left) and "outside"
    or not (left or right) and d:is_discrete() and y % 1 ~= 0 and "outside"
    or not d:is_discrete() and d:atom(y) == 0 and (y == low and not right or y == high and not left)
    and "on the edge of"
  if not place then return nil end
  return outside_support(outcome, y, place, low, high), { outcome.distribution:support() }
end

--- Why the likelihood is undefined in a row, where a parameter's range or the support is the cause.
---@param row integer
---@param x number[]
---@return string?
---@return boolean? is_hopeless whether no values of the parameters can help
function Likelihood:explain(row, x)
  local function at_row(value)
    return type(value) == "number" and value or self.study:evaluate({ value }, x)[1][row]
  end
  for _, outcome in ipairs(self.outcomes) do
    local fault, ends = fault_of(outcome, at_row)
    if fault then return fault, ends and not self.study:subset(ends).unknowns[1] end
  end
  return nil
end

-- For each family, the one that it tends to as its first parameter grows, and what that says of the data.
local limiting = { t = { "normal", "the tails are no heavier than a normal's" },
  negbin = { "poisson", "the counts vary no more than a Poisson's" } }

local function at_limit(study, d, x)
  local limit = limiting[d.family.name]
  if limit and study:evaluate({ d.parameters[1] }, x)[1]:min() > 1e6 then
    return ("In these data %s, so fit %s in place of %s"):format(limit[2], limit[1], d.family.name)
  end
  local has_share = d.family.name == "zero_inflated" and graph.is(d.parameters[1])
  if has_share and study:evaluate({ d.parameters[1] }, x)[1]:max() < 1e-9 then
    return ("These data have no more zeros than %s gives, so fit that alone"):format(d.parameters[2].family.name)
  end
  for _, inner in ipairs(d.parameters) do
    local advice = family.is_distribution(inner) and at_limit(study, inner, x)
    if advice then return advice end
  end
  return nil
end

local function all_censored(study, outcome)
  for _, side in ipairs{ "left", "right" } do
    if outcome[side] and study:mean(equal(outcome[side], 0)) == 0 then
      return ('Every row is censored, since censored.%s is never 0; give it a condition, such as "status == 0"')
        :format(side)
    end
  end
  return nil
end

--- Why a search has run off to x, where all rows are censored, or a family has turned into a simpler one there.
---@param x number[]
---@return string?
function Likelihood:explain_divergence(x)
  for _, outcome in ipairs(self.outcomes) do
    local advice = all_censored(self.study, outcome) or at_limit(self.study, outcome.distribution, x)
    if advice then return advice end
  end
  return nil
end

--- The outcomes as equations.
---@return Equations
function Likelihood:equations() return require("mayer.model.outcome_equations").new(self.outcomes) end

--- Reads the options `model`, `response` and `censored`. A response over categories makes it choose the rows, so every
--- other column must have been asked for before.
---@param study Study
---@param saved table[]? for a fit without its data, each outcome's `levels`; the censoring is then left out
---@return Likelihood
return function(study, saved)
  local options = study.options
  local self = setmetatable({ study = study, outcomes = read_outcomes(study, options.model, options.response) },
    Likelihood)
  if options.censored ~= nil and not saved then read_censoring(study, self.outcomes, options.censored) end
  for k, outcome in ipairs(self.outcomes) do
    if outcome.text or outcome.distribution.family.categories then
      rank_levels(study, outcome, saved and (saved[k] or {}).levels)
    end
    self.loglik = self.loglik and self.loglik + loglik_of(outcome) or loglik_of(outcome)
  end
  return self
end
