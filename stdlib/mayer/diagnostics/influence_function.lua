--- What one row adds to a fit's estimate and to its curvature, as traced values.
local fit = require "mayer.fit"
local graph = require "mayer.graph"
local vcov_type = require "mayer.model.vcov_type"
local origin = require "mayer.fit.base_criterion"

local influence_function = {}

local function product(study, A, values) return graph.product(study:hold(A), values) end

--- The fit's view under the sandwich, whose curvature is a mean over the rows.
---@param state FitState
---@param x number[]? the estimate by default
---@return Sandwich
function influence_function.view(state, x)
  local vcov = vcov_type.read(state.study, "sandwich", { hessian = state.vcov_type.hessian })
  return fit.sandwich_at(state, x or state.x, vcov, state.pinned)
end

--- -A P J^-1 g_t. To first order, its mean over the rows is A times the estimate's error.
---@param state FitState
---@param seen Sandwich
---@param A userdata
---@return any[]
function influence_function.influence(state, seen, A)
  local first = origin(state, seen.point)
  local criterion, point = first.criterion, first.point
  A = -A * (first.G and seen.bread * first.G:t() or seen.bread)
  if not criterion.is_moments then return product(state.study, A, first.translate(criterion:scores())) end
  return product(state.study, A * point.root:t() * point.U, first.translate(criterion.values))
end

-- A row's share of D'W D is D'W D_t.
local function moment_terms(criterion, point)
  local study, terms, before, DW = criterion.study, {}, 0, point.root:t() * point.U
  for k, block in ipairs(criterion.blocks) do
    terms[k] = { left = product(study, DW:slice(nil, nil, before + 1, before + #block[1]), block[1]),
      right = study:gradient(block[2]) }
    before = before + #block[1]
  end
  return terms
end

-- Terms that add up to a row's curvature.
local function curvature_terms(criterion, point, vcov)
  local study, spec, terms = criterion.study, criterion.spec, {}
  if criterion.is_moments then return moment_terms(criterion, point) end
  if not spec then
    for j, residual in ipairs(criterion.residuals) do terms[j] = { left = study:gradient(residual) } end
    for _, residual in ipairs(vcov.hessian == "observed" and criterion.residuals or {}) do
      study.graph:add_hessian(terms, residual, study.unknowns, residual)
    end
    return terms
  end
  if (vcov.hessian or spec.hessian or spec.curvature and "expected") ~= "expected" then
    return study.graph:add_hessian(terms, criterion.objective, study.unknowns)
  end
  for k, term in ipairs(spec.curvature or spec.expected()) do
    terms[k] = { left = graph.scaled(term.left, study:weigh(1)), right = term.right or term.left }
  end
  return terms
end

--- The trace of P J^-1 J_t / n, where J is the mean of J_t.
---@param state FitState
---@param seen Sandwich
---@return any leverage
---@return boolean is_simple whether J_t has rank one
function influence_function.leverage(state, seen)
  local first, sum = origin(state, seen.point), 0
  local bread = first.G and first.G * seen.bread * first.G:t() or seen.bread
  local terms, rows = curvature_terms(first.criterion, first.point, seen.vcov_type),
    state.study:hold(bread / state.study:count())
  for _, term in ipairs(terms) do
    local products = {}
    for i, entry in ipairs(term.right or term.left) do
      products[i] = entry ~= 0 and graph.combine(rows[i], term.left) or 0
    end
    sum = sum + graph.combine(term.right or term.left, products)
  end
  return first.translate{ sum }[1], #terms == 1
end

return influence_function
