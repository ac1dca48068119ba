--- The products of a mean's curvature and Hessian with a direction. The direction is applied in each row, before the
--- sum, so they keep the digits that cross-products lose where a column is far from 0. The engine factors them.
local algebra = require "mayer.numeric.linear_algebra"
local graph = require "mayer.graph"
local solver = require "mayer.native.solver"

local products = {}

local function product_plan(g, terms, unknowns)
  return g:plan(1, #unknowns, terms, g:leaves("direction", #unknowns, unknowns))
end

--- The plan for the Hessian's product, where the gradient is `slope` times that of `index`.
---@param g Graph
---@param index any
---@param slope any
---@param unknowns userdata[]
---@return userdata
function products.of_hessian(g, index, slope, unknowns)
  local along = graph.combine(g:leaves("direction", #unknowns), g:gradient(index, unknowns, slope))
  return product_plan(g, { { left = { 1 }, right = g:gradient(along, unknowns) } }, unknowns)
end

--- The plan for the product of a curvature whose terms are each { left, right }, or { left } for left left'.
---@param g Graph
---@param sides any[][][]
---@param unknowns userdata[]
---@return userdata
function products.of_curvature(g, sides, unknowns)
  local direction, terms = g:leaves("direction", #unknowns), {}
  for k, pair in ipairs(sides) do
    terms[k] = { left = { graph.combine(pair[1], direction) }, right = pair[2] or pair[1] }
  end
  return product_plan(g, terms, unknowns)
end

--- The upper triangle R with R'R = `curvature`, from the plans of that matrix and of its product; nil where the matrix
--- is not positive semi-definite, or is not what the plans give.
---@param problem table whose start is the point
---@param observed boolean? whether the matrix is the Hessian
---@param sum userdata
---@param product userdata
---@param curvature userdata
---@return userdata?
function products.root(problem, observed, sum, product, curvature)
  local name = observed and "hessian" or "curvature"
  problem.plans = setmetatable({ [name] = sum, [name .. "_product"] = product }, { __index = problem.plans })
  local root, scales = solver.factor(problem, name), algebra.unit_scales(curvature)
  return root and (root:t() * root - curvature):scale(scales, scales):norm() < 1e-3 and root or nil
end

return products
