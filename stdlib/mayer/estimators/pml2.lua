local errors = require "mayer.base.errors"
local estimator = require "mayer.estimation.estimator"
local families = require "mayer.estimators.parts.families"
local gaussian = require "mayer.estimators.parts.gaussian"
local variance_function = require "mayer.estimators.parts.variance_function"

---@class Pml2Options: CommonOptions
---@field model string|string[]|function the mean: "y ~ f(x)", a list of those, or `function(p, r)`
---@field response string|string[]? the columns whose means the model gives
---@field variance string|table|function an expression that may use `mean`, or `function(p, r, mean)`
---@field family string|table? "normal", or `{A = f, C = f, D = f}`, each a `function(mean, variance)`

local function normal(study, equations, V)
  local U = gaussian.whitener(V)
  return study:mean_distance{ objective = gaussian.objective(equations.errors, U), hessian = "observed",
    curvature = gaussian.curvature(study, equations.errors, V, U) }
end

-- The objective is linear in A, C and D. So its expected Hessian is theirs, times the moments of y that they multiply.
local function own(study, equations, V, family)
  errors.check_options("family", family, { A = true, C = true, D = true })
  local y, m, order = equations.responses, equations.means, #V
  local mean, variance = order == 1 and m[1] or m, order == 1 and V[1][1] or V
  local A, C = study:apply("family.A", family.A, mean, variance), study:apply("family.C", family.C, mean, variance)
  local D = gaussian.square("family.D", study:apply("family.D", family.D, mean, variance), order)
  if #A ~= 1 or #C ~= order then
    errors.fail("family.A must give one value and family.C %d, not %d and %d", order, #A, #C)
  end
  local parts, observed, expected = { A[1] }, { 1 }, { 1 }
  for i = 1, order do
    parts[#parts + 1], observed[#parts + 1], expected[#parts + 1] = C[i], y[i], m[i]
    for j = 1, order do
      parts[#parts + 1], observed[#parts + 1], expected[#parts + 1] = D[i][j], y[i] * y[j], V[i][j] + m[i] * m[j]
    end
  end
  local objective = 0
  for k, part in ipairs(parts) do objective = objective - part * observed[k] end
  return study:mean_distance{ objective = objective, expected = function()
    local terms = {}
    for k, part in ipairs(parts) do study:add_hessian(terms, part, -expected[k]) end
    return terms
  end }
end

--- Pseudo maximum likelihood of type II (Gourieroux, Monfort and Trognon, 1981): the mean and the variance at once,
--- by a quadratic exponential family. `start` holds the parameters of both.
---@type fun(options: Pml2Options): Fit
local pml2 = estimator{
  name = "pml2", title = "Pseudo maximum likelihood, mean and variance", vcov = "sandwich",
  options = { "model", "response", "variance", "family" },

  fit = function(study, options)
    if options.variance == nil then errors.fail('pml2 needs a variance, such as "exp(v0) * mean^v1"') end
    local equations, family = families.equations(study), options.family or "normal"
    local V = variance_function.read(study, equations)
    local build = type(family) == "table" and own or errors.choose("family", family, { normal = normal })
    local criterion = build(study, equations, V, family)
    criterion.per_row, criterion.variance, criterion.weights_count = #V * (#V + 3) // 2, V, true
    function criterion.explain(row, x)
      local least = study:evaluate({ gaussian.whitener(V)[#V][#V] }, x)[1][row]
      if math.abs(least) < math.huge then return nil end
      return "the variance is not positive there; choose other starting values"
    end
    return study:minimize(criterion)
  end,
}

return pml2
