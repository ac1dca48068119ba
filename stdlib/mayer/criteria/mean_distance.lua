--- Least mean distance: minimise the mean over the rows of an objective (Gallant, 1992, section 2).
local criterion = require "mayer.criteria.criterion"
local errors = require "mayer.base.errors"
local graph = require "mayer.graph"
local operations = require "mayer.native.operations"
local products = require "mayer.criteria.products"
local rounding_plan = require "mayer.criteria.rounding"

---@class MeanDistanceSpec
---@field objective any one row's, before its weight
---@field index any? with `slope`: the objective's gradient is slope times that of the index
---@field slope any?
---@field curvature Term[]? terms that add up to the expected Hessian; they guide the search
---@field expected (fun(): Term[])? the same, where they are wanted only on request
---@field hessian "observed"|"expected"? which is J by default; "expected" where there is a `curvature`
---@field model_curvature { left: any[], factor: any }? J under vcov = "model", where it is the mean of left left' times
--- that of the factor
---@field kinds table<string, fun(point: Point): userdata>? further types of covariance, as for `information`
---@field newton boolean? whether a search without a `curvature` uses the Hessian, or else gradients alone
---@field likelihood boolean? whether the objective is minus a log likelihood

local MeanDistance = criterion.class()

-- Past this many parameters, a search without a curvature uses gradients alone.
local most_for_newton = 500

local function likelihood_fields(study)
  return criterion.likelihood_fields(study, function(estimate) return -study:count() * estimate.value end)
end

local function with_last_row(g, terms, row, objective, index, slope, unknowns)
  terms[#terms + 1] = { left = { 1 }, right = { objective }, row = row, column = #unknowns }
  return g:plan(row + 1, #unknowns + 1, g:add_gradient(terms, index, unknowns, slope, row), unknowns)
end

local function hessian_plan(g, objective, index, slope, unknowns)
  local terms = g:add_hessian({}, index, unknowns, slope)
  if graph.is(slope) then
    terms[#terms + 1] = { left = g:gradient(index, unknowns), right = g:gradient(slope, unknowns) }
  end
  return with_last_row(g, terms, #unknowns, objective, index, slope, unknowns)
end

-- `sides` holds each curvature term as { left, right }.
local function curvature_plan(g, objective, index, slope, unknowns, sides)
  local terms = {}
  for k, pair in ipairs(sides) do terms[k] = { left = pair[1], right = pair[2] } end
  return with_last_row(g, terms, #unknowns, objective, index, slope, unknowns)
end

local function compile(g, objective, index, slope, unknowns, sides, newton)
  local plans = {
    value = g:plan(1, 1, { { left = { 1 }, right = { objective } } }, unknowns),
    gradient = with_last_row(g, {}, 0, objective, index, slope, unknowns),
    curvature = sides and curvature_plan(g, objective, index, slope, unknowns, sides) or nil,
    curvature_product = sides and g:remember(products.of_curvature, sides, unknowns) or nil,
    rounding = rounding_plan(g, objective, unknowns), unused = criterion.unused(g, { objective }, unknowns),
  }
  if sides then newton = criterion.affords_hessian(g, { index }, unknowns) end
  plans.hessian = newton and g:remember(hessian_plan, objective, index, slope, unknowns) or nil
  plans.hessian_product = newton and g:remember(products.of_hessian, index, slope, unknowns) or nil
  return plans
end

local function weighted_sides(study, terms)
  local sides, weight = {}, study:times_weight(1)
  for k, term in ipairs(terms) do
    sides[k] = term.right and { graph.scaled(term.left, weight), term.right }
      or { graph.scaled(term.left, operations.sqrt(weight)) }
  end
  return sides
end

function MeanDistance:problem(start) return criterion.problem(self.study, self.plans, start) end

function MeanDistance:factor(point)
  if point.R then return point.R end
  local study, spec, sum, product = self.study, self.spec, self.plans.curvature, self.plans.curvature_product
  local g, unknowns = study.graph, study.unknowns
  if point.observed then
    sum = g:remember(hessian_plan, self.objective, self.index, self.slope, unknowns)
    product = g:remember(products.of_hessian, self.index, self.slope, unknowns)
  elseif not sum then
    local sides = weighted_sides(study, spec.expected())
    sum = g:remember(curvature_plan, self.objective, self.index, self.slope, unknowns, sides)
    product = g:remember(products.of_curvature, sides, unknowns)
  end
  return products.root(self:problem(point.x), point.observed, sum, product, point.curvature)
end

function MeanDistance:scores() return self.study:gradient(self.index, self.slope) end

function MeanDistance:row_curvature(point)
  local study, spec, terms = self.study, self.spec, {}
  if point.observed then return study:add_hessian(terms, self.objective) end
  for k, term in ipairs(spec.curvature or spec.expected()) do
    terms[k] = { left = graph.scaled(term.left, study:times_weight(1)), right = term.right or term.left }
  end
  return terms
end

function MeanDistance:must_be_finite() return { self.objective, table.unpack(self:scores()) } end

local function expand(self, x, vcov, found)
  local study, spec, plans = self.study, self.spec, self.plans
  local expected = (vcov.hessian or spec.hessian or spec.curvature and "expected") == "expected"
  if found and found.curvature and expected == (plans.curvature ~= nil) then
    found.observed = not expected
    return found
  end
  local plan = plans.curvature
  if not expected then
    plan = study.graph:remember(hessian_plan, self.objective, self.index, self.slope, study.unknowns)
  elseif not plan then
    if not spec.expected then errors.fail("this estimator has no expected Hessian, only the observed one") end
    local sides = weighted_sides(study, spec.expected())
    plan = study.graph:remember(curvature_plan, self.objective, self.index, self.slope, study.unknowns, sides)
  end
  local p, sums = #x, study:mean_of_plan(plan, x)
  local curvature = sums:slice(1, p, 1, p)
  return { x = x, value = sums:get(p + 1, p + 1), gradient = sums:slice(p + 1, p + 1, 1, p):t(),
    curvature = (curvature + curvature:t()) / 2, observed = not expected }
end

function MeanDistance:expand(x, vcov, found)
  local point, simplified = expand(self, x, vcov, found), self.spec.model_curvature
  if simplified and vcov.name == "model" and vcov.hessian ~= "observed" then
    local R, factor = self.study:factor(simplified.left, x), self.study:mean(simplified.factor, x)
    point.curvature, point.R = R:t() * R * factor, R * math.sqrt(factor)
  end
  return point
end

function MeanDistance:information(point, vcov)
  local own = self.kinds and self.kinds[vcov.name]
  if own then return own(point) end
  return nil
end

--- The criterion that is the mean of an objective.
---@param study Study
---@param spec MeanDistanceSpec
---@return Criterion
return function(study, spec)
  if spec.objective == nil then errors.fail("mean_distance needs an objective") end
  local objective = study:times_weight(spec.objective)
  local index, slope = spec.index or objective, spec.index and study:times_weight(spec.slope) or 1
  local sides = spec.curvature and weighted_sides(study, spec.curvature) or false
  local newton = spec.newton or spec.newton == nil and #study.unknowns <= most_for_newton
  local self = setmetatable({ study = study, spec = spec, objective = objective, index = index, slope = slope,
    kinds = spec.kinds, likelihood = spec.likelihood, weights_count = spec.likelihood,
    lazy_fields = spec.likelihood and likelihood_fields(study) or nil, plans = nil }, MeanDistance)
  if study.sample.gathers then return study.run.blocks.adopt(self) end
  self.plans = study.graph:remember(compile, objective, index, slope, study.unknowns, sides, newton)
  return self
end
