--- Least squares: minimise the mean of |e|^2 / 2, with the Gauss-Newton curvature.
local criterion = require "mayer.criteria.criterion"
local graph = require "mayer.graph"
local lists = require "mayer.base.lists"
local solver = require "mayer.native.solver"

local LeastSquares = criterion.class()

-- With the residual after its gradient, one outer product holds F'F, F'e and e'e.
local function gauss_newton_terms(g, residuals, unknowns)
  local terms = {}
  for j, residual in ipairs(residuals) do
    terms[j] = { left = g:gradient(residual, unknowns) }
    terms[j].left[#unknowns + 1] = residual
  end
  return terms
end

local function hessian_plan(g, residuals, unknowns)
  local terms = gauss_newton_terms(g, residuals, unknowns)
  for _, residual in ipairs(residuals) do g:add_hessian(terms, residual, unknowns, residual) end
  return g:plan(#unknowns + 1, #unknowns + 1, terms, unknowns)
end

local function compile(g, residuals, unknowns)
  local p, terms, values, gradients = #unknowns, gauss_newton_terms(g, residuals, unknowns), {}, {}
  for j, residual in ipairs(residuals) do
    values[j], gradients[j] = { left = { residual } }, { left = { residual }, right = terms[j].left }
  end
  return {
    squares = true, unused = criterion.unused(g, residuals, unknowns),
    value = g:plan(1, 1, values, unknowns), gradient = g:plan(1, p + 1, gradients, unknowns),
    curvature = g:plan(p + 1, p + 1, terms, unknowns),
    hessian = criterion.affords_hessian(g, residuals, unknowns) and g:remember(hessian_plan, residuals, unknowns)
    or nil,
  }
end

function LeastSquares:problem(start) return criterion.problem(self.study, self.plans, start) end

function LeastSquares:scores()
  local residuals = self.residuals
  if #residuals == 1 then return self.study:gradient(residuals[1], residuals[1]) end
  return self.study:gradient(graph.combine(residuals, residuals), 0.5)
end

function LeastSquares:row_curvature(point)
  local study, terms = self.study, {}
  for _, residual in ipairs(self.residuals) do
    terms[#terms + 1] = { left = study:gradient(residual) }
    if point.observed then study:add_hessian(terms, residual, residual) end
  end
  return terms
end

function LeastSquares:must_be_finite()
  local values = lists.copy(self.residuals)
  for _, residual in ipairs(self.residuals) do lists.extend(values, self.study:gradient(residual)) end
  return values
end

function LeastSquares:expand(x, vcov, found)
  local observed = vcov.hessian == "observed"
  if found and found.curvature and not observed then return found end
  local problem = self:problem(x)
  if observed then
    local hessian = self.study.graph:remember(hessian_plan, self.residuals, self.study.unknowns)
    problem.plans = setmetatable({ hessian = hessian }, { __index = self.plans })
  end
  local value, gradient, curvature = solver.evaluate(problem, observed and "hessian" or "curvature")
  return { x = x, value = value, gradient = gradient, curvature = curvature, observed = observed }
end

function LeastSquares:factor(point)
  if point.observed then return nil end
  return select(3, criterion.evaluate(self, "factor", point.x)):slice(1, #point.x, 1, #point.x)
end

--- The criterion that is the mean of half the sum of the squared residuals, each times the root of the row's weight.
---@param study Study
---@param residuals any[]
---@return Criterion
return function(study, residuals)
  residuals = study:times_root_weight(residuals)
  local self = setmetatable({ study = study, residuals = residuals, per_row = #residuals, dispersion = nil,
    fields = nil, plans = nil }, LeastSquares)
  if study.sample.gathers then return study.run.blocks.adopt(self) end
  self.plans = study.graph:remember(compile, residuals, study.unknowns)
  return self
end
