--- What version 0.1.0 documented and later versions name or read otherwise; docs/installing.md has the table. It loads
--- only for a user's own estimator, a formula without a start that has `inf` or `b[x]`, and a test that has a `law`.
local copy = require "mayer.base.copy"
local criteria = require "mayer.criteria.criterion"
local errors = require "mayer.base.errors"
local formula = require "mayer.graph.parser"
local graph = require "mayer.graph"
local matrix = require "mayer.numeric.matrix"

local old_names = {}

local function set_of(words)
  local set = {}
  for word in words:gmatch("%S+") do set[word] = true end
  return set
end

-- Estimators

local Study, Criterion = require("mayer.model.study").class, getmetatable(criteria.class())

Study.spread, Study.weigh, Study.root_weigh = Study.covariance, Study.times_weight, Study.times_root_weight
require("mayer.model.run").__call = function(_, study, plan, x) return study:mean_of_plan(plan, x) end

-- A replacement may call the method that it replaces, so the old methods go to those from before any replacement.
local ORIGINAL = {}
local renamed_methods = { root = "factor", suspects = "must_be_finite", idle = "unused", spread = "information" }
local function call_original(self, name, ...) return (self[ORIGINAL] or self)[name](self, ...) end

function Criterion:root(point) return call_original(self, "factor", point) end
function Criterion:suspects() return call_original(self, "must_be_finite") end
function Criterion:idle() return call_original(self, "unused") end

function Criterion:spread(point, vcov, A)
  local S, M = call_original(self, "information", point, vcov)
  if not S and vcov.name == "model" then return nil end
  local scores
  if not S then scores, M = self:scores(point) end
  if A then M = M and A * M or A end
  if S then return M and M * S * M:t() or S end
  return self.study:covariance(M and graph.product(self.study:hold(M), scores) or scores, point.x, vcov)
end

local function lacks_rows() errors.fail("this needs a criterion with the methods scores and row_curvature") end

--- Makes a criterion's own `root`, `spread`, `suspects` and `idle` stand for today's methods.
---@param criterion any
function old_names.methods(criterion)
  if type(criterion) ~= "table" then return end
  for old, new in pairs(renamed_methods) do
    if type(criterion[old]) == "function" and criterion[old] ~= Criterion[old] then
      criterion[ORIGINAL] = criterion[ORIGINAL] or { factor = criterion.factor, unused = criterion.unused,
        must_be_finite = criterion.must_be_finite, information = criterion.information }
      criterion[new] = criterion[old]
    end
  end
  if criterion[ORIGINAL] and not criterion.scores then
    criterion.scores, criterion.row_curvature = lacks_rows, lacks_rows
  end
end

--- Adds `limits` to a search's result.
---@param found Solution
function old_names.solution(found) found.limits = found.constraints end

local function as_view(estimate) return setmetatable({ kind = estimate.vcov_type }, { __index = estimate }) end

-- It has the fields of a FitState, and also today's.
local function as_state(estimate, state)
  old_names.solution(state.found)
  local renamed = { view = as_view(estimate), kind = state.vcov_type, limits = state.constraints,
    lacking = state.without_se, parent = state.parent and as_state(state.parent.sandwich, state.parent) }
  return setmetatable(renamed, { __index = function(_, key) return estimate[key] or state[key] end })
end

-- Where a criterion declares no variance, the `sigma` or `Sigma` that it gives its fit stands for one.
local function adopt_variance(criterion, fit, dispersion)
  local equations = criterion.study.run.equations
  if criterion.variance or not equations then return end
  local Sigma = matrix.is(fit.Sigma) and fit.Sigma or type(fit.sigma) == "number" and matrix{ { fit.sigma ^ 2 } }
  if not (Sigma and Sigma:shape() == #equations.errors) then return end
  Sigma = Sigma / dispersion
  if Sigma:is_finite() and Sigma:spd_inverse() then criterion.variance = Sigma:rows() end
end

local function adapt_fields(criterion)
  local add, lazy = criterion.fields, {}
  criterion.fields = add and function(fit, estimate)
    add(fit, as_view(estimate))
    adopt_variance(criterion, fit, estimate.dispersion)
  end
  for name, make in pairs(criterion.lazy_fields or {}) do
    lazy[name] = function(estimate, state) return make(as_state(estimate, state)) end
  end
  criterion.lazy_fields = lazy
end

local drawn_families = set_of "poisson gamma negbin binomial multinomial"

local function adopt_law(criterion, law, found)
  local study, equations = criterion.study, criterion.study.run.equations
  if not equations then return end
  criterion.variance, criterion.relative_variance = law.variance, not law.factor
  if law.factor then
    local n, rows = study:count(), {}
    local dispersion = criterion.dispersion and criterion.dispersion(found.value, n - #found.x, n) or 1
    for i, row in ipairs(law.variance or matrix.identity(#equations.errors):rows()) do
      rows[i] = graph.scaled(row, law.factor / dispersion)
    end
    criterion.variance = rows
  end
  if drawn_families[law.family] then
    criterion.distribution = require("mayer.estimators.parts.family_draws")(study, law.family, equations.means,
      law.nuisance)
  end
end

--- Gives today's fields to the criterion that an estimator ended with.
---@param found Solution
function old_names.fields(found)
  local criterion = found.criterion
  old_names.methods(criterion)
  criterion.small_sample = criterion.small_sample or criterion.exact_laws
  criterion.check_vcov = criterion.check_vcov or criterion.check_kind
  criterion.surrogate = criterion.surrogate or criterion.proxy
  if criterion.law then adopt_law(criterion, criterion.law, found) end
  adapt_fields(criterion)
end

local first_common = set_of [[data start vcov weights restrict lower upper strict max_iterations tolerance trace
  multistart by]]

--- A user's estimator with the hooks above. An option of its own that has the name of a later common one is kept under
--- another key, so that only the estimator sees it.
---@param spec EstimatorSpec
---@param keys table<string, string> the key that each common option is kept under; it is changed
---@return EstimatorSpec
function old_names.estimator(spec, keys)
  local adapted, hidden = copy(spec), {}
  adapted.old_names = old_names
  for _, name in ipairs(spec.options or {}) do
    if keys[name] and not first_common[name] then keys[name], hidden[name] = "own " .. name, "own " .. name end
  end
  if not next(hidden) then return adapted end
  local function as_given(options)
    local given = copy(options)
    for name, key in pairs(hidden) do given[name], given[key] = options[key], nil end
    return given
  end
  function adapted.fit(study, options) return spec.fit(study, as_given(options)) end
  if type(spec.one_search) == "function" then
    function adapted.one_search(options) return spec.one_search(as_given(options)) end
  end
  return adapted
end

-- Formulas without a start

local chains = { ["+"] = "sum", ["-"] = "sum", ["*"] = "product", ["/"] = "product", neg = "product", ["^"] = "power" }

-- The terms of a sum, the factors of a product, or the two sides of a power.
local function operands(tree, chain, list)
  for i = 2, #tree do
    if chains[tree[i][1]] == chain then operands(tree[i], chain, list) else list[#list + 1] = tree[i] end
  end
  return list
end

-- Beside a function of x alone, a parameter for each level of x would make that function idle. So b[x] is one there.
local function add_coefficients(parts, found)
  for _, part in ipairs(parts) do
    local column = part[1] == "name" and part[2]:match("%[(.*)%]$")
    for _, other in ipairs(parts) do
      local names = formula.names(other, {})
      if #names == 1 and names[1] == column then found[part[2]] = true end
    end
  end
end

--- Adds to the set `found` the names in a tree that are plain parameters, though they look like more: `inf`, unless it
--- is an end of an integral, a root or a distribution, and `b[x]` as the coefficient of x.
---@param tree table
---@param found table<string, true>
function old_names.parameters(tree, found)
  if tree[1] == "name" and tree[2] == "inf" then found.inf = true end
  if chains[tree[1]] then add_coefficients(operands(tree, chains[tree[1]], {}), found) end
  local takes_ends = tree[1] == "call" and not require("mayer.numeric.functions").arities[tree[2]]
    and not require("mayer.native.inspect").host_functions()[tree[2]]
  for i = 2, #tree do
    local part = tree[i]
    if takes_ends and part[1] == "neg" then part = part[2] end
    if type(part) == "table" and not (takes_ends and part[1] == "name") then old_names.parameters(part, found) end
  end
end

-- Tests

--- Adds `law` to a test's result.
---@param test Test
function old_names.test(test) test.law = test.distribution end

return old_names
