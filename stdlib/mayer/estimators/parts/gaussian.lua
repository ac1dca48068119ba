--- The normal density of several errors, on traced values.
local errors = require "mayer.base.errors"
local graph = require "mayer.graph"
local lists = require "mayer.base.lists"
local matrix = require "mayer.numeric.matrix"
local operations = require "mayer.native.operations"

local gaussian = {}

--- A flat list of traced values as the rows of a square matrix, of which only the lower triangle counts.
---@param what string
---@param values any[]
---@param order integer
---@return any[][]
function gaussian.square(what, values, order)
  if #values ~= order * order then
    errors.fail("%s must give %s, but it gives %d value%s", what,
      order == 1 and "one value" or ("a %d x %d matrix, as nested lists"):format(order, order), #values, #values == 1
      and "" or "s")
  end
  local rows = {}
  for i = 1, order do rows[i] = table.move(values, (i - 1) * order + 1, i * order, 1, {}) end
  return rows
end

gaussian.whitener = require "mayer.criteria.whitener"

--- U e, for V's whitener U.
---@param V any[][]
---@param e any[]
---@return any[]
function gaussian.whiten(V, e) return graph.product(gaussian.whitener(V), e) end

--- (log det V + e' V^-1 e) / 2
---@param residuals any[]
---@param U any[][] V's whitener
---@return any
function gaussian.objective(residuals, U)
  local sum = 0
  for i, row in ipairs(U) do sum = sum + (graph.combine(row, residuals) ^ 2 / 2 - operations.log(row[i])) end
  return sum
end

-- Adds factor * gradient to `sum`, where the gradient is a list of { position, value }.
local function add_scaled(sum, factor, gradient)
  for _, entry in ipairs(gradient) do
    local i, product = entry[1], operations.times(factor, entry[2])
    sum[i] = sum[i] == 0 and product or sum[i] + product
  end
end

local function sparse_gradient(study, value)
  local entries = {}
  for i, partial in ipairs(study:gradient(value)) do
    if partial ~= 0 then entries[#entries + 1] = { i, partial } end
  end
  return entries
end

--- The objective's expected Hessian, F' V^-1 F + tr(V^-1 dV V^-1 dV) / 2, as the squares of U de and U dV U'.
---@param study Study
---@param residuals any[]
---@param V any[][]
---@param U any[][]
---@return Term[]
function gaussian.curvature(study, residuals, V, U)
  local terms, de, dV = {}, {}, {}
  local function new_term()
    terms[#terms + 1] = { left = matrix.zeros(#study.unknowns):list() }
    return terms[#terms].left
  end
  for a = 1, #V do
    de[a], dV[a] = sparse_gradient(study, residuals[a]), {}
    for b = 1, a do dV[a][b] = sparse_gradient(study, V[a][b]) end
    local sum = new_term()
    for i = 1, a do add_scaled(sum, U[a][i], de[i]) end
  end
  for a = 1, #V do
    for b = 1, a do
      local sum, half = new_term(), a == b and math.sqrt(0.5) or 1
      for i = 1, a do
        for j = 1, b do add_scaled(sum, half * U[a][i] * U[b][j], dV[math.max(i, j)][math.min(i, j)]) end
      end
    end
  end
  return terms
end

--- The study with Sigma's upper triangle, by columns, as further parameters; and that matrix, traced.
---@param study Study
---@param order integer
---@return Study
---@return any[][]
function gaussian.with_sigma(study, order)
  local names = {}
  for j = 1, order do
    for i = 1, j do names[#names + 1] = ("Sigma[%d,%d]"):format(i, j) end
  end
  local whole, leaves = study:extend(names, gaussian.pack({}, matrix.identity(order)))
  return whole, gaussian.unpack(leaves, order)
end

--- x, and then Sigma's upper triangle by columns.
---@param x number[]
---@param Sigma userdata
---@return number[]
function gaussian.pack(x, Sigma)
  local packed = lists.copy(x)
  for j = 1, Sigma:shape() do
    for i = 1, j do packed[#packed + 1] = Sigma:get(i, j) end
  end
  return packed
end

--- The rows of the Sigma that ends such a list.
---@param packed any[]
---@param order integer
---@return any[][]
function gaussian.unpack(packed, order)
  local rows, k = {}, #packed - order * (order + 1) // 2
  for j = 1, order do
    rows[j] = {}
    for i = 1, j do rows[i][j], rows[j][i], k = packed[k + 1], packed[k + 1], k + 1 end
  end
  return rows
end

--- The likelihood of errors that are normal with covariance Sigma, times exp(log_jacobian).
---@param whole Study
---@param residuals any[]
---@param Sigma any[][]
---@param log_jacobian any? with it, J is the mean Hessian
---@return Criterion
function gaussian.likelihood(whole, residuals, Sigma, log_jacobian)
  local order, U = #residuals, gaussian.whitener(Sigma)
  local criterion = whole:mean_distance{
    objective = gaussian.objective(residuals, U) + (order * math.log(2 * math.pi) / 2 - (log_jacobian or 0)),
    curvature = not log_jacobian and gaussian.curvature(whole, residuals, Sigma, U) or nil, likelihood = true,
  }
  criterion.per_row, criterion.variance = order * (order + 3) // 2, Sigma
  criterion.fields = function(fit, estimate) fit.Sigma = matrix(gaussian.unpack(estimate.x, order)) end
  return criterion
end

return gaussian
