--- How a restricted fit lies within a larger one.
local algebra = require "mayer.numeric.linear_algebra"
local errors = require "mayer.base.errors"
local fit = require "mayer.fit"
local hypothesis = require "mayer.model.hypothesis"
local matrix = require "mayer.numeric.matrix"
local refit = require "mayer.fit.restrict"

local nesting = {}

---@class Nesting
---@field x number[] the restricted estimate, in the larger fit's parameters
---@field jacobian fun(x: number[]): userdata of the new restrictions alone
---@field count integer
---@field label string

local function refuse(reason)
  errors.fail("the two fits %s. Test a hypothesis on the larger fit, or make the smaller by fit:restrict(hypothesis)",
    reason)
end

--- Whether two fits used the rows of the same numbers.
---@param first FitState
---@param second FitState
---@return boolean
function nesting.same_rows(first, second)
  local a, b = first.study.sample, second.study.sample
  if a.n ~= b.n or (a.kept == nil) ~= (b.kept == nil) then return false end
  return not a.kept or ((a.kept - b.kept) ^ 2):sum() == 0
end

-- Least squares estimates its variance afresh in each fit; any other dispersion is a nuisance estimate.
local function objective(state, x)
  local criterion = state.criterion.surrogate and state.criterion.surrogate.criterion or state.criterion
  local value = criterion:expand(x, state.vcov_type).value
  if not criterion.dispersion or criterion.small_sample then return value end
  local n = state.study:count()
  return value / criterion.dispersion(value, n, n)
end

local function check_same_criterion(larger, smaller)
  local a, b = larger.study, smaller.study
  if not nesting.same_rows(larger, smaller) then
    refuse(("used different rows (%d and %d of them)"):format(a:count(), b:count()))
  end
  if a.run.estimator ~= b.run.estimator or table.concat(a.layout.names, "\0") ~= table.concat(b.layout.names, "\0") then
    refuse("are not nested as far as can be shown: they differ in their estimators or parameters")
  end
  local held = larger.criterion.surrogate and a.layout.positions[larger.criterion.surrogate.held]
  if held and larger.x[held] ~= smaller.x[held] then refuse("have different nuisance estimates") end
  -- Fits that chose their own numbers of nodes agree only where both have enough, and as far as those go.
  local nodes_differ = larger.criterion.random and smaller.criterion.random and not (a.options.points
    or b.options.points)
    and larger.criterion.random.points ~= smaller.criterion.random.points
  local slack = nodes_differ and 0.01 * math.max(1, a.sample:units().count / 20) / a:count() or 0
  for _, x in ipairs(nodes_differ and { smaller.x } or { larger.x, smaller.x }) do
    local first, second = objective(larger, x), objective(smaller, x)
    if not (math.abs(first - second) <= 1e-10 * math.abs(first) + slack) then -- luacheck: ignore 581
      refuse("minimise different objectives, having different data, models or nuisance estimates")
    end
  end
end

-- The smaller fit's parameters in the larger's, and a basis of the directions that it may move in.
local function lift(larger, smaller)
  local x, criterion = smaller.x, smaller.criterion
  local own = fit.constraint_jacobian(smaller.study, x, smaller.constraints.restriction)
  local tangents = algebra.tangents(own, algebra.unit_scales(smaller.sandwich.curvature))
  while criterion ~= larger.criterion do
    if not criterion.base then refuse("are not nested") end
    local G
    x, G = criterion:lift(x)
    tangents, criterion = G * tangents, criterion.base
  end
  return x, tangents
end

--- The first of a fit's restrictions that x does not meet.
---@param state FitState
---@param x number[]
---@param scales number[]? the parameters' own
---@return string? label
function nesting.broken(state, x, scales)
  local restriction = state.constraints.restriction
  if not restriction then return nil end
  local values, slopes = hypothesis.at(state.study, restriction, x)
  scales = scales or algebra.unit_scales(state.sandwich.curvature)
  for k, label in ipairs(restriction.labels) do
    local size = slopes:row(k):scale(nil, x):norm() + slopes:row(k):scale(nil, scales):norm() * 1e-6
    if math.abs(values:get(k)) > 1e-7 * size then return label end
  end
  return nil
end

--- The name under which a test asks for a fit's state. A reparameterized fit is nested in the twin of one in blocks.
---@param test string
---@param other any
---@return string
function nesting.caller(test, other)
  return fit.is(other) and fit.state(other, test).criterion.base and test .. " of a reparameterized fit" or test
end

--- Where the smaller fit lies in the larger, which needs only `study`, `criterion`, `vcov_type` and `constraints`.
---@param larger FitState
---@param smaller FitState
---@return Nesting
function nesting.between(larger, smaller)
  local x, restriction = smaller.x, smaller.constraints.restriction
  local mapped = smaller.criterion ~= larger.criterion and smaller.criterion.base
  local tangents, jacobian
  if mapped then x, tangents = lift(larger, smaller) end
  if not mapped and smaller.criterion ~= larger.criterion then check_same_criterion(larger, smaller) end
  if not mapped and not restriction then refuse("are not nested: the second has no restriction") end
  local scales = algebra.unit_scales(mapped and larger.criterion:expand(x, larger.vcov_type).curvature
    or smaller.sandwich.curvature)
  if mapped then
    local sizes = {}
    for i, scale in ipairs(scales) do sizes[i] = 1 / scale end
    local normals = algebra.null_space(tangents:scale(sizes):t()):t()
    for i = 1, #sizes do sizes[i] = normals:column(i):norm() > 1e-12 and sizes[i] or 0 end -- the rest is rounding
    normals = normals:scale(nil, sizes)
    jacobian = function() return normals end
  else
    jacobian = function(at) return (select(2, hypothesis.at(smaller.study, restriction, at))) end
  end

  local maintained, H = larger.constraints.restriction, jacobian(x)
  local old, stacked = maintained and #maintained.values or 0, H
  local broken = nesting.broken(larger, x, scales)
  if broken then refuse(("are not nested: the second breaks '%s'"):format(broken)) end
  if maintained then stacked = matrix.vstack(fit.constraint_jacobian(larger.study, x, maintained), H) end
  local new, labels, inherited, incidental = {}, {}, {}, 0
  for _, inequality in ipairs(larger.constraints.inequalities or {}) do inherited[inequality.value] = true end
  for _, row in ipairs((algebra.independent_rows(stacked:scale(nil, scales), 1e-7))) do
    if row > old and not mapped and inherited[restriction.values[row - old]] then
      incidental = incidental + 1 -- like a bound, an inequality that binds under the hypothesis is no part of it
    elseif row > old then
      new[#new + 1], labels[#new + 1] = row - old, not mapped and restriction.labels[row - old] or nil
    end
  end
  if #new == 0 or #new + old + incidental ~= H:shape() then
    refuse("are not nested: the second must have all the first's restrictions, and more")
  end
  return { x = x, count = #new, label = mapped and "the reparameterization" or table.concat(labels, ", "),
    jacobian = function(at) return jacobian(at):take(new) end }
end

--- The state of the restricted fit that a test's second argument stands for: a fit, or a hypothesis.
---@param larger FitState
---@param other any
---@param caller string
---@return FitState
function nesting.restricted(larger, other, caller)
  if not fit.is(other) then other = refit.under(larger, hypothesis.read(larger.study, other)) end
  return fit.converged_state(other, caller)
end

--- The larger fit's constraints at x: its restrictions, and the bounds that x is on, where H does not involve them.
---@param larger FitState
---@param x number[]
---@param H userdata
---@return userdata?
function nesting.maintained(larger, x, H)
  local others, lower, upper = {}, larger.constraints.lower or {}, larger.constraints.upper or {}
  for i, value in ipairs(x) do
    if (value == lower[i] or value == upper[i]) and (lower[i] == upper[i] or H:column(i):norm() == 0) then
      others[#others + 1] = i
    end
  end
  return fit.constraint_jacobian(larger.study, x, larger.constraints.restriction, others), others
end

return nesting
