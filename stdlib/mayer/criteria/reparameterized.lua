--- A criterion under theta = g(rho), by the chain rule. It keeps the nuisance estimates of its base.
local criterion = require "mayer.criteria.criterion"
local matrix = require "mayer.numeric.matrix"
local plans = require "mayer.native.plan"
local vector_function = require "mayer.graph.vector_function"

---@class Reparameterized: Criterion
---@field images any[] theta, traced in rho
local Reparameterized = criterion.class()

local function translate(self, values)
  return self.study.graph:substitute(values, self.base.study.unknowns, self.images)
end

--- Theta at rho = x, and its Jacobian G.
---@param x number[]
---@return number[]
---@return userdata
function Reparameterized:lift(x)
  local theta, G = vector_function.at(self.study, self.images, x)
  return theta:list(), G
end

-- The Hessian of a'g(rho).
local function bend(self, x, a)
  local study = self.study
  local plan = study.graph:remember(vector_function.hessian, vector_function.blocks(self.images), study.unknowns)
  return plans.sum(plan, study.sample.bindings, 1, matrix.vstack(x, a):list())
end

local function evaluate(self, request, x)
  local theta, G = self:lift(x)
  local value, gradient, second = criterion.evaluate(self.base, request, theta)
  if request == "value" then return value end
  if request == "gradient" then return value, G:t() * gradient end
  if request ~= "factor" then
    return value, G:t() * gradient, G:t() * second * G + (request == "hessian" and bend(self, x, gradient) or 0)
  end
  local stacked = matrix.hstack(second:slice(nil, nil, 1, #theta) * G, second:column(#theta + 1))
  stacked = matrix.vstack(stacked, matrix.zeros(#x + 1, #x + 1))
  return value, G:t() * gradient, stacked:is_finite() and select(2, stacked:qr()) or matrix.zeros(#x + 1, #x + 1) / 0
end

function Reparameterized:problem(start)
  local inner = self.base:problem((self:lift(start)))
  local compiled = inner.plans
  return { start = start, evaluate = function(request, x) return evaluate(self, request, x) end,
    offers = inner.offers or { curvature = compiled.curvature or compiled.jacobian, hessian = compiled.hessian,
      factor = compiled.squares or compiled.jacobian } }
end

function Reparameterized:expand(x, vcov, _, directions)
  local theta, G = self:lift(x)
  local base = self.base:expand(theta, vcov, nil, directions and G * directions or G)
  return { x = x, value = base.value, gradient = G:t() * base.gradient, curvature = G:t() * base.curvature * G,
    base = base, G = G, residuals = base.residuals }
end

function Reparameterized:factor(point)
  local factor = self.base:factor(point.base)
  return factor and factor * point.G
end

function Reparameterized:scores(point)
  local scores, M = self.base:scores(point.base)
  return translate(self, scores), M and point.G:t() * M or point.G:t()
end

function Reparameterized:row_curvature(point)
  local terms, G = self.base:row_curvature(point.base)
  local translated = {}
  for k, term in ipairs(terms) do
    translated[k] = { left = translate(self, term.left), right = term.right and translate(self, term.right) }
  end
  return translated, G and G * point.G or point.G
end

function Reparameterized:information(point, vcov)
  local S, M = self.base:information(point.base, vcov)
  return S, M and point.G:t() * M or point.G:t()
end

function Reparameterized:whitened_covariance(point, vcov) return self.base:whitened_covariance(point.base, vcov) end
function Reparameterized:must_be_finite() return translate(self, self.base:must_be_finite()) end
function Reparameterized:rounding(x) return self.base:rounding((self:lift(x))) end

local function in_theta(self, estimate)
  local theta = self:lift(estimate.x)
  return setmetatable({ x = theta, point = estimate.point.base }, { __index = estimate })
end

local new

-- How each field of the contract is carried over. A field that does not involve the parameters stays as it is.
local carry = { residuals = translate }

for _, name in ipairs{ "dispersion", "small_sample", "likelihood", "is_moments", "per_row", "relative_variance",
  "singular_variance", "gives_quantile", "weights_count", "check_vcov", "efficient_under", "random" } do
  carry[name] = function(_, value) return value end
end

function carry.objective(self, objective) return translate(self, { objective })[1] end

function carry.scales(self, scales)
  local kept = {}
  for k, leaf in ipairs(self.study.unknowns) do
    for _, i in ipairs(scales) do kept[#kept + 1] = self.images[i] == leaf and k or nil end
  end
  return kept
end

function carry.variance(self, variance)
  local rows = {}
  for i, row in ipairs(variance) do rows[i] = translate(self, row) end
  return rows
end

function carry.distribution(self, distribution)
  return { parameters = function(_, x) return translate(self, distribution:parameters((self:lift(x)))) end,
    draw = function(_, ...) return distribution:draw(...) end }
end

function carry.fields(self, add) return function(fit, estimate) add(fit, in_theta(self, estimate)) end end

function carry.lazy_fields(self, makers)
  local fields = {}
  for name, make in pairs(makers) do
    fields[name] = function(estimate, ...) return make(in_theta(self, estimate), ...) end
  end
  return fields
end

-- The surrogate serves only where the map leaves its nuisance parameter as it is.
function carry.surrogate(self, surrogate)
  local old, position = self.base.study.layout.positions[surrogate.held], self.study.layout.positions[surrogate.held]
  if old and self.images[old] ~= self.study.unknowns[position] then return nil end
  return { criterion = new(surrogate.criterion, self.study, self.images), held = surrogate.held }
end

function carry.smoothed(self, smoothed)
  return function(width) return new(smoothed(width), self.study, self.images) end
end

function carry.under_alternative(self, moved)
  return function(x) return new(moved((self:lift(x))), self.study, self.images) end
end

--- The criterion of rho.
---@param base Criterion
---@param study Study of rho
---@param images any[] theta, traced in rho
---@return Reparameterized
function new(base, study, images)
  local self = setmetatable({ base = base, study = study, images = images }, Reparameterized)
  for name, convert in pairs(carry) do self[name] = base[name] and convert(self, base[name]) end
  return self
end

return new
