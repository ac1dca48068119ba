local algebra = require "mayer.numeric.linear_algebra"
local columns = require "mayer.native.column"
local dist = require "mayer.distributions"
local errors = require "mayer.base.errors"
local fit = require "mayer.fit"
local quadratic_form = require "mayer.numeric.quadratic_form"
local matrix = require "mayer.numeric.matrix"
local operations = require "mayer.native.operations"
local error_variance = require "mayer.prediction.error_variance"
local test_result = require "mayer.inference.test_result"
local rows = require "mayer.fit.residuals"

-- From this many rows on, the distribution is taken for normal, with its exact mean and variance.
local many_rows = 100

-- The pairs of neighbouring rows, which are in one unit, as two lists.
local function neighbours(sample)
  local numbers = columns.sequence(sample.rows)
  if not sample.panel then
    return { earlier = numbers:slice(1, sample.rows - 1):list(), later = numbers:slice(2):list() }
  end
  local units = sample.panel:units(sample.kept)
  local owners, order = units:owners(), units.places or numbers
  local later = operations.equal(owners, owners:lag(1)):which()
  if #later == 0 then errors.fail("no unit has two rows, so there are no neighbours to compare") end
  return { earlier = order:take(later - 1):list(), later = order:take(later):list() }
end

local function differences(X, near) return X:take(near.later) - X:take(near.earlier) end

-- An orthonormal basis of the ways in which the free parameters can move the residuals.
local function tangent_basis(state, e)
  local study = state.study
  local F = matrix.hstack(table.unpack(study:evaluate(study:gradient(e), state.x)))
  local scales = algebra.unit_scales(state.sandwich.curvature)
  local H = fit.constraint_jacobian(study, state.x, state.constraints.restriction, state.pinned)
  if H then F = F * algebra.tangents(H, scales) end
  local kept = select(2, F:shape()) > 0 and algebra.independent_rows(select(2, F:qr()):t(), 1e-9) or {}
  return kept[1] and F:take(nil, kept):qr() or matrix.zeros(study:count(), 0)
end

-- The statistic is e' A e / e'e, with A = D'D for the matrix D of differences, and e orthogonal to Q.
local function exact_tails(Q, near, statistic)
  local n, k = Q:shape()
  local D = differences(k > 0 and Q:svd("full"):slice(nil, nil, k + 1) or matrix.identity(n), near)
  local below, above = algebra.symmetric(D:t() * D):eigh(), {}
  for i, value in ipairs(below) do below[i], above[i] = value - statistic, statistic - value end
  return quadratic_form(below), quadratic_form(above)
end

-- D D' has 2 on its diagonal, and -1 wherever two pairs share a row.
local function normal_tails(Q, near, statistic)
  local n, k = Q:shape()
  local DQ, count, first, second = differences(Q, near), #near.later, {}, {}
  for i = 2, count do
    if near.earlier[i] == near.later[i - 1] then first[#first + 1], second[#first + 1] = i - 1, i end
  end
  local shared = first[1] and k > 0 and DQ:take(first):hadamard(DQ:take(second)):sum() or 0
  local squared_AQ = 2 * DQ:norm() ^ 2 - 2 * shared
  local trace = 2 * count - DQ:norm() ^ 2
  local trace_of_square = 4 * count + 2 * #first - 2 * squared_AQ + (DQ:t() * DQ):norm() ^ 2
  local mean = trace / (n - k)
  local normal = dist.normal(mean, math.sqrt(2 * (trace_of_square - trace * mean) / ((n - k) * (n - k + 2))))
  return normal:cdf(statistic), normal:sf(statistic)
end

local function lags_response(study, equations, j)
  local responses, in_mean = {}, study.graph:inputs{ equations.means[j] or 0 }
  local in_response = study.graph:inputs{ equations.responses[j] or 0 }
  for _, source in ipairs(study.sample.sources) do
    if in_response[source.leaf] and source.name then responses[source.name] = true end
  end
  for _, source in ipairs(study.sample.sources) do
    if (source.lag or study.sample.carries) and in_mean[source.leaf] and responses[source.name] then return true end
  end
  return false
end

local function skips_rows(sample, near)
  if not sample.kept then return false end
  if not sample.panel then return sample.kept[sample.n] - sample.kept[1] >= sample.n end
  local before = sample.panel:previous(columns.sequence(#sample.panel.data))
  return operations.equal(before:take(sample.kept:take(near.later)), sample.kept:take(near.earlier)):min() == 0
end

local function caveats(state, j, near)
  local sample, notes, lagged = state.study.sample, {}, lags_response(state.study, state.equations, j)
  if lagged or state.study.run.instruments or state.equations.endogenous then
    notes[1] = "The p-value is for fixed regressors, but this model has "
      .. (lagged and "a lagged response." or "endogenous ones.")
  end
  if skips_rows(sample, near) then
    notes[#notes + 1] = "Rows were left out within the series, and those on either side count as neighbours."
  end
  return notes
end

local alternatives = { positive = "positive", negative = "negative", either = "positive or negative" }

local function test_equation(state, j, alternative)
  local residual, n = error_variance.pearson_residual(state, j), state.study:count()
  local e, Q = matrix(state.study:evaluate({ residual }, state.x)[1]), tangent_basis(state, residual)
  if n < select(2, Q:shape()) + 2 then
    errors.fail("too few rows: the test needs 2 more than the %d parameters", select(2, Q:shape()))
  end
  if e:norm() == 0 then errors.fail("the model fits without error, so there is no correlation to test") end
  local near = neighbours(state.study.sample)
  local statistic = (differences(e, near):norm() / e:norm()) ^ 2
  local below, above = (n < many_rows and exact_tails or normal_tails)(Q, near, statistic)
  return test_result.new{
    name = "Durbin-Watson test", statistic = statistic, df = n - select(2, Q:shape()), notes = caveats(state, j, near),
    hypothesis = ("no %s autocorrelation in the errors of %s"):format(alternatives[alternative],
      state.equations.labels[j]),
    p = alternative == "positive" and below or alternative == "negative" and above
      or math.min(2 * below, 2 * above, 1.0),
    distribution = n < many_rows and "its distribution in the linearised model"
      or "a normal distribution with its mean and variance",
    autocorrelation = (e:take(near.later):t() * e:take(near.earlier)):get(1, 1) / e:norm() ^ 2,
  }
end

--- The Durbin-Watson test for correlation between the errors of neighbouring rows, against the `alternative` that it
--- is "positive" (the default), "negative" or "either". It also has `autocorrelation`. A system gives a list of tests.
--- With `panel` and `time`, neighbours are those within a unit (Bhargava, Franzini and Narendranathan, 1982).
---@param fitted Fit
---@param options { alternative: "positive"|"negative"|"either"? }?
---@return Test|Test[]
local function durbin_watson(fitted, options)
  local state = fit.converged_state(fitted, "durbin_watson")
  local alternative = errors.check_options("durbin_watson", options, { alternative = true }).alternative or "positive"
  errors.choose("alternative", alternative, alternatives)
  if state.study.sample.ties_units then
    errors.fail("durbin_watson takes the errors for independent, but this model ties those of a unit together")
  end
  return test_result.by_equation(rows.equations(state, "durbin_watson"),
    function(j) return test_equation(state, j, alternative) end)
end

return durbin_watson
