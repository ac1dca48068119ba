--- What both cores hand to the search and to inference. A criterion is an objective s(x) times its dispersion,
--- which is 1 unless the criterion estimates a variance, as least squares does.
---
--- Each kind of criterion supplies:
---   problem(start)          the optimiser's problem: see lua/engine/problem.h
---   expand(x, kind, found)  the Point at x; `found` is a search's result there, if there is one
---   root(point)             some R with R'R = the curvature, to twice its digits, or nil
---   spread(point, kind, A)  the covariance of A times a row's score, or nil where that is the curvature itself
---   suspects()              traced values that must be finite in every row
---   idle()                  the positions of parameters that it does not depend on
---@class Criterion
---@field study Study
---@field per_row integer? the observations that one row holds
---@field dispersion (fun(value: number, degrees: number): number)? given the value and the degrees of freedom
---@field small_sample boolean? whether t and F laws apply, as in least squares
---@field fields (fun(fit: Fit, view: Sandwich))? adds the fit's further fields
---@field lazy_fields table<string, fun(state: FitState): any>? those that are worked out when first read
---@field proxy { criterion: Criterion, held: string? }? what restricted fits minimise, with one parameter held
---@field law Distribution? what it says of the responses' law, for simulation
---@field check_vcov (fun(kind: VcovType))? refuses a covariance that does not apply
---@field explain (fun(row: integer, x: number[]): string?)? why the objective is undefined in a row

---@class Point
---@field x number[]
---@field value number
---@field gradient userdata
---@field curvature userdata

local lists = require "mayer.base.lists"
local solver = require "mayer.native.solver"

local criterion = {}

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
---@param loglik fun(state: FitState): number, integer? also gives the number of any parameters beyond the fit's own
---@return table<string, function>
function criterion.likelihood_fields(loglik)
  local function penalized(state, each)
    local value, further = loglik(state)
    return each * (state.sandwich.free + (further or 0)) - 2 * value
  end
  return {
    loglik = loglik, aic = function(state) return penalized(state, 2) end,
    bic = function(state) return penalized(state, math.log(state.study:count())) end,
  }
end

--- The positions of the unknowns that none of the traced values depends on.
---@param g Graph
---@param values any[]
---@param unknowns userdata[]
---@return integer[]
function criterion.idle(g, values, unknowns)
  local used, idle = g:inputs(values), {}
  for i, leaf in ipairs(unknowns) do
    if not used[leaf] then idle[#idle + 1] = i end
  end
  return idle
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
