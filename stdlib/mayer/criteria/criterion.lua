--- The contract between an estimator and all that follows its fit. A criterion must supply `expand`, `scores` and
--- `row_curvature`; the rest is optional. Searches, tests, predictions, simulation and reports use nothing else.
--- Its value is the objective times its dispersion, which is 1 unless it estimates a variance, as least squares does.
---@class Criterion
---@field study Study
---@field expand fun(self, x: number[], vcov: VcovType): Point The mean objective at x, to second order.
---@field scores fun(self, point: Point): any[] One row's gradient, traced. A second result M makes it M times
--- those.
---@field row_curvature fun(self, point: Point): Term[] Terms that add up to one row's curvature C. A second result G
--- makes it G'C G.
---@field fields (fun(fit: Fit, estimate: Estimated))? adds the fit's further fields
---@field lazy_fields table<string, fun(estimate: Estimated): any>? those that are worked out when first read
---@field dispersion (fun(value: number, degrees: number, n: integer): number)? given the degrees of freedom and rows
---@field small_sample boolean? whether tests and intervals use the t and F distributions
---@field likelihood boolean? whether the objective is minus a log likelihood
---@field objective any? one row's, traced, where the criterion is its mean
---@field residuals any[]? traced, where the criterion is the mean of half their sum of squares
---@field regression (fun(): any, any)? gives its one response and the model's mean, traced. A search that ends with
--- larger errors than a constant's, or with a pole among the rows, is tried from other starts
---@field is_moments boolean? whether it is m'U'U m / 2 for a mean m of moments; its points' `residuals` are then U m
---@field values any[]? traced, one row's moments
---@field blocks { [1]: any[], [2]: any }[]? the same, as lists of instruments, each with the error that it multiplies
---@field efficient_under (fun(vcov: VcovType): boolean)? whether U'U estimates the inverse of their covariance S
---@field whitened_covariance (fun(self, point: Point, vcov: VcovType): userdata?)? U S U'; nil for dispersion * I
---@field find_root boolean? whether a minimum counts only where the residuals are 0
---@field per_row integer? the observations that one row holds; 1 by default
---@field variance any[][]? the covariance of the model's errors in a row of weight 1, over the dispersion; traced
---@field relative_variance boolean? whether `variance` holds only up to a factor
---@field singular_variance boolean? whether the errors add to zero, so that they cannot be standardised
---@field gives_quantile boolean? whether the model is a quantile of the response, so that its errors are not centred
---@field weights_count boolean? whether the weights count rows; otherwise they divide the variance
---@field distribution ResponseDistribution? of the responses, for simulation; the normal by default
---@field surrogate { criterion: Criterion, held: string? }? what restricted fits minimise, with one parameter held
---@field smoothed (fun(width: number): Criterion)? where it has kinks, what searches minimise as the width shrinks to 0
---@field first_width number? the width to begin with; by default, half the value at the start
---@field under_alternative (fun(x: number[]): Criterion)? for power: itself, with the nuisance estimates that go with x
---@field random { effects: RandomEffects, marginal: Marginal, points: integer }? the effects that it integrates out
---@field scales integer[]? the positions of the parameters in which it is even, as in a random effect's scale
---@field check_vcov (fun(vcov: VcovType))? refuses a covariance that does not apply
---@field explain (fun(row: integer, x: number[]): string?)? why the objective is undefined in a row
---@field explain_divergence (fun(x: number[]): string?)? why a search may have run off to x
---@field search (fun(self, start: number[], within: Constraints, settings: table): Solution)? in place of the engine's
---@field sandwich (fun(self, x: number[], vcov: VcovType, options: SandwichOptions): Sandwich)? likewise its own
---@field in_blocks boolean? whether those two keep each level's parameters apart, so that no matrix holds them all
---@field plans table? its sums, compiled; two criteria that share them differ only in their rows
---@field base Criterion? the criterion that it is a reparameterization of
---@field lift (fun(self, x: number[]): number[], userdata)? with `base`: its parameters at x, and their Jacobian
local Criterion = {}
Criterion.__index = Criterion

--- A criterion at one point. The criterion may add fields for its own methods.
---@class Point
---@field x number[]
---@field value number
---@field gradient userdata
---@field curvature userdata the Hessian, or its expectation
---@field observed boolean? whether it is the Hessian, where the criterion has both
---@field residuals userdata? for a criterion of moments

--- Where a fit ended.
---@class Estimated
---@field x number[] the parameters, in order
---@field value number the criterion's
---@field dispersion number
---@field free integer the parameters, less the restrictions and any that are not identified

--- How new responses are drawn.
---@class ResponseDistribution
---@field parameters fun(self, x: number[]): any[] the traced values that a draw needs, for a fit that ended at x
---@field draw fun(self, generator: mayer.Generator, parameters: userdata[]): userdata[] a column for each response,
--- from a column for each parameter
---@field quantiles (fun(self, u: any[], parameters: any[]): any[])? the same, traced, from a uniform number for each
--- response. With it, a model that reads earlier responses is drawn in one sweep

local lists = require "mayer.base.lists"
local solver = require "mayer.native.solver"

local criterion = {}

--- A class of criteria, whose methods are by default those of `parent`, or else the contract's.
---@param parent table?
---@return table
function criterion.class(parent)
  local class = setmetatable({}, parent or Criterion)
  class.__index = class
  return class
end

--- Gives a user's table the contract's defaults, and checks that it has the rest.
---@param study Study
---@param given table
---@return Criterion
function criterion.adopt(study, given)
  if type(given) == "table" and given.row_curvature and given.shortage then return given end
  for _, name in ipairs{ "expand", "scores", "row_curvature" } do
    if type(given) ~= "table" or type(given[name]) ~= "function" then
      require("mayer.base.errors").fail("a criterion needs the method %s; see study:mean_distance", name)
    end
  end
  given.study = given.study or study
  if not getmetatable(given) then return setmetatable(given, Criterion) end
  for name, default in pairs(Criterion) do
    if type(default) == "function" and given[name] == nil then given[name] = default end
  end
  return given
end

-- The optimiser's problem: see lua/engine/problem.h.
function Criterion:problem(start)
  local function evaluate(_, x)
    local point = self:expand(x, { name = "model" })
    return point.value, point.gradient, point.curvature
  end
  return criterion.with_differenced_hessian{ start = start, evaluate = evaluate, offers = { curvature = true } }
end

--- Some R for which R'R is the point's curvature, to twice its digits; nil by default.
---@param point Point
---@return userdata?
function Criterion:factor(point) return nil end -- luacheck: ignore 212

--- The scores' covariance S, where the criterion has its own formula for this type. A second result M makes it M S M'.
--- By default it is the curvature under "model", and otherwise comes from `scores`.
---@param point Point
---@param vcov VcovType
---@return userdata?
---@return userdata?
function Criterion:information(point, vcov) return nil end -- luacheck: ignore 212

--- The traced values that must be finite in every row, for messages; none by default.
---@return any[]
function Criterion:must_be_finite() return {} end -- luacheck: ignore 212

--- The positions of the parameters that it does not depend on; none by default.
---@return integer[]
function Criterion:unused() return self.plans and self.plans.unused or {} end

--- A bound on the rounding error of its value at x.
---@param x number[]
---@return number
function Criterion:rounding(x) return solver.rounding(self:problem(x)) end

--- Why it cannot determine so many free parameters, if so. By default, that is for too few rows.
---@param free integer
---@return string?
function Criterion:shortage(free)
  local n, dropped = self.study:count(), self.study.sample.dropped
  if not self.study.run.estimator or n * (self.per_row or 1) >= free then return nil end
  return ("too few rows: %d cannot determine %d parameters%s"):format(n, free,
    dropped > 0 and (" (%d more have missing values)"):format(dropped) or "")
end

--- The value at x, and as `request` asks, the gradient and the matrix.
---@param self Criterion
---@param request "value"|"gradient"|"curvature"|"factor"|"hessian"
---@param x number[]
---@return number? value nil where the criterion does not offer that
---@return userdata gradient
---@return userdata matrix
function criterion.evaluate(self, request, x) return solver.evaluate(self:problem(x), request) end

--- The problem of minimising a mean over the study's rows.
---@param study Study
---@param plans table
---@param start number[]
---@return table
function criterion.problem(study, plans, start)
  local sample = study.sample
  local n = sample:count()
  return { plans = plans, start = start, bindings = sample.bindings, rows = sample.rows, n = n, frugal = false,
    lower = nil, upper = nil, root = nil }
end

--- The lazy fields `loglik`, `aic` and `bic`.
---@param study Study
---@param loglik fun(estimate: Estimated): number
---@param further integer? how many parameters it has beyond the fit's own
---@return table<string, function>
function criterion.likelihood_fields(study, loglik, further)
  local function penalized(estimate, each) return each * (estimate.free + (further or 0)) - 2 * loglik(estimate) end
  return {
    loglik = loglik, aic = function(estimate) return penalized(estimate, 2) end,
    bic = function(estimate) return penalized(estimate, math.log(study:count())) end,
  }
end

--- The positions of the unknowns that none of the traced values depends on.
---@param g Graph
---@param values any[]
---@param unknowns userdata[]
---@return integer[]
function criterion.unused(g, values, unknowns)
  local used, unused = g:inputs(values), {}
  for i, leaf in ipairs(unknowns) do
    if not used[leaf] then unused[#unused + 1] = i end
  end
  return unused
end

--- Whether second derivatives are cheap enough to compile: they take a sweep for each linear index.
---@param g Graph
---@param values any[]
---@param unknowns userdata[]
---@return boolean
function criterion.affords_hessian(g, values, unknowns)
  local cost = 0
  for _, value in ipairs(values) do cost = cost + #g:indices(value, unknowns) * (g:cost{ value } + #unknowns) end
  return cost < 100000
end

--- Adds to `problem` a Hessian from differences of its exact gradient. It guides the search, and no more.
---@param problem table with `evaluate` and `offers`
---@return table problem
function criterion.with_differenced_hessian(problem)
  local algebra, evaluate = require "mayer.numeric.linear_algebra", problem.evaluate
  problem.offers.hessian = true
  function problem.evaluate(request, x)
    if request ~= "hessian" then return evaluate(request, x) end
    local value, gradient, curvature = evaluate("curvature", x)
    local hessian, moved = curvature:copy(), lists.copy(x)
    for i, scale in ipairs(algebra.unit_scales(curvature)) do
      local step = math.max(1e-5 * scale * math.sqrt(math.abs(value)), 1e-7 * math.abs(x[i]), 1e-150)
      moved[i] = x[i] + step
      local above = select(2, evaluate("gradient", moved))
      moved[i] = x[i] - step
      hessian:put(1, i, (above - select(2, evaluate("gradient", moved))) / (2 * step))
      moved[i] = x[i]
    end
    return value, gradient, hessian:is_finite() and algebra.symmetric(hessian) or curvature
  end
  return problem
end

return criterion
