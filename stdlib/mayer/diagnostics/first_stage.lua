local algebra = require "mayer.numeric.linear_algebra"
local columns = require "mayer.native.column"
local dist = require "mayer.distributions"
local errors = require "mayer.base.errors"
local fit = require "mayer.fit"
local frame = require "mayer.data.frame"
local graph = require "mayer.graph"
local vcov_type = require "mayer.model.vcov_type"
local lists = require "mayer.base.lists"
local matrix = require "mayer.numeric.matrix"

--- One equation's first stage. Its regressors are the error's derivatives, and its instruments are orthonormal.
---@class Stage
---@field state FitState
---@field z any[] the instruments as they were given, and `U` their whitener
---@field F any[] the regressors
---@field inside userdata the regressors' coefficients on the instruments
---@field outside userdata a root of the covariance of their residuals
---@field endogenous integer[] the regressors that the instruments do not span
---@field excluded userdata a basis, in rows, of the instruments less the other regressors

local function regress(state, j)
  local study, set = state.study, state.study.run.instruments[j]
  local z, F = study:times_root_weight(set.values), study:times_root_weight(study:gradient(state.equations.errors[j]))
  local R = study:factor(lists.join(z, F), state.x)
  local basis, regressors = R:slice(nil, nil, 1, #z) * set.U:t(), R:slice(nil, nil, #z + 1)
  local inside, endogenous, exogenous = basis:solve(regressors), {}, {}
  local outside = regressors - basis * inside
  for i = 1, #F do
    table.insert(outside:column(i):norm() > 1e-7 * regressors:column(i):norm() and endogenous or exogenous, i)
  end
  return { state = state, z = z, U = set.U, F = F, inside = inside, outside = outside, endogenous = endogenous,
    excluded = exogenous[1] and algebra.null_space(inside:take(nil, exogenous):t()):t()
      or matrix.identity((inside:shape())) }
end

-- The Wald statistic that the excluded instruments do not explain this combination of the regressors.
local function wald_statistic(stage, combination)
  local state, study, count = stage.state, stage.state.study, stage.inside:shape()
  local n, coefficients = study:count(), stage.inside * combination
  local effects = stage.excluded * coefficients
  if state.vcov_type.name == "model" then
    return (n - count) * (effects:norm() / (stage.outside * combination):norm()) ^ 2
  end
  local residual = graph.combine(study:hold(combination:list()), stage.F)
    - graph.combine(study:hold((stage.U:t() * coefficients):list()), stage.z)
  local scores = study:hold(stage.excluded * stage.U)
  for k, row in ipairs(scores) do scores[k] = graph.combine(row, stage.z) * residual end
  local S = study:covariance(scores, state.x, state.vcov_type) * vcov_type.factor(state.vcov_type, study, count)
  return algebra.conditioning(S) > 1e-14 and n * (algebra.whitener(S) * effects):norm() ^ 2 or 0 / 0
end

-- Sanderson and Windmeijer's F: that of the regressor's two-stage residual on the other endogenous ones.
local function conditional_F(stage, i)
  local effects, combination = stage.excluded * stage.inside, matrix.identity(#stage.F):column(i)
  local others = lists.without(stage.endogenous, i)
  local scales = algebra.unit_scales((effects:t() * effects):take(others, others))
  local rivals = effects:take(nil, others):scale(nil, scales)
  local df = effects:shape() - (others[1] and rivals:rank(1e-9) or 0)
  if df < 1 then return 0.0 end
  if others[1] then
    local slopes = rivals:pinv(1e-9) * effects:column(i)
    for k, other in ipairs(others) do combination:set(other, 1, -slopes:get(k) * scales[k]) end
  end
  return wald_statistic(stage, combination) / df
end

local function describe(stage, i)
  local df1, df2 = stage.excluded:shape(), stage.state.study:count() - stage.inside:shape()
  if df2 < 1 then
    errors.fail("too few rows: the first stage needs more than the %d instruments", (stage.inside:shape()))
  end
  if df1 == 0 then return { F = 0, df1 = 0, df2 = df2, p = 1, partial_r2 = 0, conditional_F = 0 } end
  local explained = (stage.excluded * stage.inside:column(i)):norm() ^ 2
  local F = wald_statistic(stage, matrix.identity(#stage.F):column(i)) / df1
  return { F = F, df1 = df1, df2 = df2, p = dist.f(df1, df2):sf(F), conditional_F = conditional_F(stage, i),
    partial_r2 = explained / (explained + stage.outside:column(i):norm() ^ 2) }
end

--- The strength of a fit's instruments, as a frame. It has a line for each `equation` and `parameter` whose derivative
--- is endogenous: the excluded instruments' `F` on `df1` and `df2` under the fit's covariance, its `p`, `partial_r2`,
--- and `conditional_F`, which is what is left once the other endogenous derivatives are explained.
---@param fitted Fit
---@return Frame
local function first_stage(fitted)
  local state = fit.converged_state(fitted, "first_stage")
  if not (state.study.run.instruments and state.equations) then
    errors.fail("first_stage needs a fit with instruments, and this one by %s has none", fitted.method)
  end
  local lines = {}
  for j, label in ipairs(state.equations.labels) do
    local stage = regress(state, j)
    for _, i in ipairs(stage.endogenous) do
      lines[#lines + 1] = describe(stage, i)
      lines[#lines].equation, lines[#lines].parameter = label, state.study.layout.names[i]
    end
  end
  if #lines == 0 then
    errors.fail("every derivative of the model is among the instruments, so there is no first stage")
  end
  local names, by_name = { "equation", "parameter", "F", "df1", "df2", "p", "partial_r2", "conditional_F" }, {}
  for _, name in ipairs(names) do
    local list = {}
    for k, line in ipairs(lines) do list[k] = line[name] end
    by_name[name] = columns.new(list)
  end
  return frame.assemble(names, by_name, { summary = true })
end

return first_stage
