--- A Sandwich in blocks. Its bread B and its covariance V = B I B are known by their products, and by the entries that
--- an arrow matrix has, which are all that a row's prediction needs.
local Arrow = require "mayer.blocks.arrow"
local algebra = require "mayer.numeric.linear_algebra"
local columns = require "mayer.native.column"
local Inverse = require "mayer.blocks.inverse"
local matrix = require "mayer.numeric.matrix"
local native = require "mayer.native.arrow"
local operations = require "mayer.native.operations"
local set_alone = require "mayer.blocks.set_alone"
local vcov_type = require "mayer.model.vcov_type"

--- A symmetric matrix by parameter, with those methods of a matrix that inference uses.
---@class Implicit
---@field shape Shape
---@field product fun(G: userdata): userdata by place
---@field diagonal number[]? by parameter
local Implicit = {}
Implicit.__index = Implicit

local rows_at_once = 200

local function implicit(shape, product) return setmetatable({ shape = shape, product = product }, Implicit) end

function Implicit:times(G) return self.shape:outward(self.product(self.shape:inward(G))) end

function Implicit:rows_from(first, last)
  local units = matrix.zeros(last - first + 1, #self.shape.study.unknowns)
  return self:times(units:put(1, first, matrix.identity(last - first + 1)))
end

function Implicit:column(j) return self:rows_from(j, j):t() end
function Implicit:get(i, j) return i == j and self.diagonal and self.diagonal[i] or self:column(j):get(i, 1) end
function Implicit:diag() return table.move(self.diagonal, 1, #self.diagonal, 1, {}) end

-- The whole matrix, with its rows and columns scaled. Each entry is taken from below the diagonal.
function Implicit:scale(by_row, by_column)
  local count = #self.shape.study.unknowns
  local whole = matrix.zeros(count, count)
  for first = 1, count, rows_at_once do
    local last = math.min(first + rows_at_once - 1, count)
    local rows = self:rows_from(first, last):scale(by_row and table.move(by_row, first, last, 1, {}), by_column)
    rows = rows:put(1, first, algebra.symmetric(rows:slice(nil, nil, first, last))):slice(nil, nil, 1, last)
    whole:put(first, 1, rows):put(1, first, rows:t())
  end
  return whole
end

local Sandwich = {}
Sandwich.__index = Sandwich

function Sandwich.in_basis(_, G) return G end
function Sandwich.balance(_, H, h) return H, h end
function Sandwich:times_bread(G) return self.bread:times(G) end
function Sandwich:bread_between(G, K) return self.bread:times(G) * K:t() end
function Sandwich:covariance_of(G) return algebra.symmetric(self.V:times(G) * G:t()) end
function Sandwich:bread_of(G) return algebra.symmetric(self.bread:times(G) * G:t()) * self.dispersion end

function Sandwich:forget_covariance()
  self.V, self.arrow_of_V = implicit(self.shape, function(G) return G * (0 / 0) end), self.arrow_of_V:scaled(0 / 0)
  self.V.diagonal = self.arrow_of_V:diag()
end

function Sandwich:J()
  return implicit(self.shape, function(G) return self.curvature:times(G) / self.dispersion end):scale()
end

function Sandwich:I()
  if not self.adjustment then return self:J() end
  local factor = self.adjustment / self.dispersion ^ 2
  return implicit(self.shape, function(G) return self.meat:times(G) * factor end):scale()
end

--- The variance of a traced value's estimate in each row.
---@param value any
---@param evaluate fun(values: any[], x: number[]): userdata[] gives columns for the rows in question
---@return userdata
function Sandwich:variance_by_row(value, evaluate)
  local shape, V, count = self.shape, self.arrow_of_V, #self.x
  local variables, slopes, is_inner = {}, {}, {}
  for k, slope in ipairs(shape.study:gradient(value)) do
    local i = #slopes + 1
    if slope ~= 0 then variables[i], slopes[i], is_inner[i] = shape.variables[k], slope, k <= shape.block and k end
  end
  if not slopes[1] then return evaluate({ 0 }, self.x)[1] end
  slopes = evaluate(slopes, self.x)
  -- A gathered variable is 0 at a base level, where its slope counts for nothing.
  local places, variance = evaluate(variables, table.move(shape.places, 1, count, 1, {})), 0
  for i, place in ipairs(places) do
    slopes[i] = operations.times(operations.above(place, 0), slopes[i])
    places[i] = operations.max(place - (is_inner[i] and 0 or shape.inner), 1)
  end
  local function entries(part) return columns.new(part:t():list()) end
  local blocks, border, corner, q = entries(V.blocks), entries(V.border), entries(V.corner), shape.size - shape.inner
  for i = 1, #variables do
    for j = 1, i do
      local entry = is_inner[i] and blocks:take((is_inner[j] - 1) * shape.inner + places[i])
        or is_inner[j] and border:take((places[i] - 1) * shape.inner + places[j])
        or corner:take((places[i] - 1) * q + places[j])
      variance = variance + (i == j and 1 or 2) * slopes[i] * slopes[j] * entry
    end
  end
  return variance / shape.study:count()
end

-- With B = D + U'Y and Y = W U, the blocks of B I B are those of D I D + X'Y + Y'X + Y'(U I U')Y, where X = U I D.
local function arrow_of(inverse, meat)
  local shape, D = inverse.shape, inverse.D
  local k, inner, q = shape.block, shape.inner, shape.size - shape.inner
  local Y = inverse:spread(inverse.W)
  local rows, blocks
  if meat then
    local UI = meat:times(inverse:spread(matrix.identity((inverse.W:shape()))))
    local X, far = native.multiply(UI, D), Y:slice(nil, nil, 1, inner)
    blocks = native.multiply(native.multiply(D, meat.blocks), D) + native.blocks_of(X, far, k)
      + native.blocks_of(far, X + inverse:condense(UI) * far, k)
    rows = inverse:times(inverse.W:slice(1, q) * UI)
  else
    rows, blocks = Y:slice(1, q), D - native.blocks_of(inverse.E, Y, k)
  end
  return Arrow.new(shape, blocks, rows:slice(nil, nil, 1, inner), rows:slice(nil, nil, inner + 1))
end

local function invert(self, options)
  local shape, J = self.shape, self.curvature
  local held = shape:holding(options.pinned)
  if not J:is_finite() then
    local function zeros(part) return matrix.zeros(part:shape()) end
    J = Arrow.new(shape, zeros(J.blocks), zeros(J.border), zeros(J.corner))
  end
  local H = options.constraints and shape:inward(options.constraints)
  local set, others = set_alone(H)
  for _, place in pairs(set) do held[place] = math.huge end
  local inverse = Inverse.new(J, held, others[1] and H:take(others))
  local places, count = inverse:undetermined(J, held)
  self.unidentified, self.free = shape:parameters_in(places), self.free - count
  return inverse
end

-- Where the scores add to zero within each cluster, as a level's do, the variance is 0 but for rounding.
local function add_covariance(self, inverse)
  local shape, meat = self.shape, self.meat
  self.adjustment = meat and vcov_type.factor(self.vcov_type, shape.study, self.free)
  local factor = self.adjustment or self.dispersion
  self.bread = implicit(shape, function(G) return (inverse:times(G)) end)
  self.V = implicit(shape, function(G) return inverse:times(meat and meat:times((inverse:times(G))) or G) * factor end)
  self.arrow_of_V = arrow_of(inverse, meat):scaled(factor)
  self.V.diagonal = self.arrow_of_V:diag()
  for i, variance in ipairs(factor >= 0 and not self.vcov_type.crossed and self.V.diagonal or {}) do
    if variance < 0 then self.V.diagonal[i] = 0.0 end
  end
end

---@param criterion BlockCriterion
---@param x number[]
---@param vcov VcovType "model", "sandwich", "hc1", or with clusters
---@param options SandwichOptions
---@return Sandwich
return function(criterion, x, vcov, options)
  local point = criterion:expand(x, vcov, options.found)
  local self = setmetatable({ criterion = criterion, shape = criterion.shape, vcov_type = vcov, point = point, x = x,
    value = point.value, curvature = point.curvature, free = #x - (options.restrictions or 0), dispersion = 1,
    meat = vcov.name ~= "model" and require("mayer.blocks.meat")(criterion, x, vcov) or nil }, Sandwich)
  local inverse, n = invert(self, options), criterion.study:count()
  self.dispersion = criterion.dispersion and criterion.dispersion(self.value, options.degrees or n - self.free, n) or 1
  add_covariance(self, inverse)
  return self
end
