--- What the estimators of several equations share: the errors' covariance, and the first step that estimates it.
local algebra = require "mayer.numeric.linear_algebra"
local errors = require "mayer.base.errors"
local graph = require "mayer.graph"
local lists = require "mayer.base.lists"
local matrix = require "mayer.numeric.matrix"

local error_covariance = {}

--- Errors whose correlations have an eigenvalue under this may be dependent but for the rounding of the data.
error_covariance.nearly_singular = 2e-3

local function responses_covariance(study, equations, x)
  local centred = {}
  for j, response in ipairs(equations.responses) do centred[j] = response - study:hold(study:mean(response, x)) end
  return study:cross(study:times_root_weight(centred), nil, x)
end

local function check_not_exact(study, equations, Sigma, x)
  for j, variance in ipairs(Sigma:diag()) do
    local response = equations.responses[j] or 0
    if variance == 0 or variance < 1e-8 and variance < 1e-26 * study:mean(study:times_weight(response ^ 2), x) then
      errors.fail("Sigma is singular: the equation for '%s' fits without error. If it is an identity, "
        .. "substitute it into the others and drop it", equations.labels[j])
    end
  end
end

local function refuse_dependent(equations, involved, is_rounded)
  errors.fail("Sigma is singular%s: the errors of %s are linearly dependent, as when shares add to one. "
    .. "Drop one of these equations", is_rounded and " but for rounding" or "",
    errors.list(errors.quoted(equations.labels, involved)))
end

-- Shares in whole percent add to one in every row but for half a percent each, and on average much more closely.
local function check_not_coarse_shares(study, equations, x)
  local sum, count = 0, #equations.responses
  for _, response in ipairs(equations.responses) do sum = sum + response end
  local sums = study:evaluate({ sum }, x)[1]
  local whole = sums:mean() > 10 and 100 or 1
  local furthest = math.max(sums:max() / whole - 1, 1 - sums:min() / whole)
  if furthest <= 0.00501 * count and math.abs(sums:mean() / whole - 1) < 0.004 then
    refuse_dependent(equations, lists.range(count), true)
  end
end

-- Shares that were rounded leave Sigma only nearly singular. They are told from errors that are merely
-- correlated because the same combination of the responses is then constant too.
local function check_not_collinear(study, equations, Sigma, x)
  local scales = algebra.unit_scales(Sigma)
  local values, vectors = algebra.symmetric(Sigma:scale(scales, scales)):eigh()
  if values[1] > error_covariance.nearly_singular then
    if values[1] < 0.1 and equations.explicit then check_not_coarse_shares(study, equations, x) end
    return
  end
  local weakest = vectors:column(1)
  if values[1] > 1e-11 then
    local combination = weakest:scale(scales)
    if not equations.explicit then return end
    if (combination:t() * responses_covariance(study, equations, x) * combination):get(1, 1) > 4 * values[1] then
      return
    end
  end
  local involved = {}
  for j, loading in ipairs(weakest:list()) do
    if math.abs(loading) > 0.01 then involved[#involved + 1] = j end
  end
  refuse_dependent(equations, involved, values[1] > 1e-11)
end

--- The mean of e e' at x, with the rows' weights. It is an error if that is singular.
---@param study Study
---@param equations Equations
---@param x number[]
---@param residuals any[]? in place of the equations' errors
---@return userdata
function error_covariance.covariance(study, equations, x, residuals)
  residuals = study:times_root_weight(residuals or equations.errors)
  local Sigma = study:cross(residuals, nil, x)
  if not Sigma:is_finite() then
    local labels = {}
    for j, label in ipairs(equations.labels) do labels[j] = ("at the start, the equation for '%s'"):format(label) end
    require("mayer.model.bad_rows").check_finite(study, residuals, labels, x)
  end
  if study:count() < #residuals then
    errors.fail("too few rows: %d cannot determine the covariance of %d equations", study:count(), #residuals)
  end
  check_not_exact(study, equations, Sigma, x)
  if algebra.conditioning(Sigma) < 0.1 then check_not_collinear(study, equations, Sigma, x) end
  return Sigma
end

--- The errors times a root of the inverse of Sigma, so that their covariance is the identity.
---@param study Study
---@param residuals any[]
---@param Sigma userdata
---@return any[]
function error_covariance.whiten(study, residuals, Sigma)
  return graph.product(study:hold(algebra.whitener(Sigma), "whitener"), residuals)
end

local function shares_parameters(study, equations)
  local seen, count = {}, 0
  for _, residual in ipairs(equations.errors) do
    for _, i in ipairs(select(2, study:subset{ residual })) do
      if seen[i] then return true end
      seen[i], count = true, count + 1
    end
  end
  return count < #study.unknowns
end

--- The first step, under Sigma = I: of the whole system, or with `first = "equation"` of each equation alone.
--- Equations that have nothing in common are always fitted alone, which gives the same and is blind to their units.
---@param study Study
---@param equations Equations
---@param criterion_of fun(study: Study, numbers: integer[]): Criterion for those equations
---@return userdata Sigma
---@return number[] x
function error_covariance.first_step(study, equations, criterion_of)
  local options = study.options
  local alone = errors.choose("first", options.first or "system", { system = false, equation = true })
  if not shares_parameters(study, equations) then alone = not options.restrict end
  if not alone or #equations.errors == 1 then
    local x = study:minimize(criterion_of(study, lists.range(#equations.errors))).x
    return error_covariance.covariance(study, equations, x), x
  end
  local x, residuals = lists.copy(study.start), {}
  for j, residual in ipairs(equations.errors) do
    local part, positions = study:subset{ residual }
    part.equation = equations.labels[j]
    local estimate = positions[1] and part:minimize(criterion_of(part, { j })).x or {}
    for k, i in ipairs(positions) do x[i] = estimate[k] end
    residuals[j] = part:freeze({ residual }, estimate)[1]
  end
  return error_covariance.covariance(study, equations, x, residuals), x
end

--- The first step of least squares.
---@param study Study
---@param equations Equations
---@return userdata Sigma
---@return number[] x
function error_covariance.least_squares_step(study, equations)
  return error_covariance.first_step(study, equations, function(part, numbers)
    local residuals = {}
    for k, j in ipairs(numbers) do residuals[k] = equations.errors[j] end
    return part:least_squares(residuals)
  end)
end

--- Fits a criterion that is weighted by Sigma: the option `Sigma`, or else the first step's, and with the option
--- `iterate`, each new estimate's.
---@param study Study
---@param equations Equations
---@param first_step fun(): userdata, number[]
---@param weighted_by fun(Sigma: userdata): Criterion
---@return Solution
function error_covariance.weighted_steps(study, equations, first_step, weighted_by)
  local options = study.options
  if options.iterate ~= nil and type(options.iterate) ~= "boolean" then errors.fail("iterate must be true or false") end
  local function criterion_for(Sigma)
    local criterion = weighted_by(Sigma)
    criterion.variance = Sigma:rows()
    criterion.fields = function(fit) fit.Sigma = matrix(Sigma) end
    return criterion
  end
  local Sigma, x = options.Sigma and algebra.user_matrix("Sigma", options.Sigma, #equations.errors, "equations"), nil
  if not Sigma then Sigma, x = first_step() end
  local found = study:minimize(criterion_for(Sigma), x)
  if not options.iterate then return found end
  return study:iterate(found, function(last) return criterion_for(error_covariance.covariance(study, equations,
    last)) end)
end

return error_covariance
