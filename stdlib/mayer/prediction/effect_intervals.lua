--- Prediction intervals of a fit with random effects. A new response has the model's distribution, mixed over what is
--- not known of its unit's effects.
local columns = require "mayer.native.column"
local dist = require "mayer.distributions"
local effects = require "mayer.prediction.effects"
local errors = require "mayer.base.errors"
local frame = require "mayer.data.frame"
local new_rows = require "mayer.prediction.new_rows"
local operations = require "mayer.native.operations"
local outcome_equations = require "mayer.model.outcome_equations"
local outcomes = require "mayer.prediction.outcomes"
local stack = require "mayer.data.stack"

local ifelse, most_cells = operations.ifelse, 1 << 23

-- Points and weights for independent standard normals: a Kronecker sequence, spread wider than they are so that the
-- weights die away at its edges.
local function lattice(dimensions, count)
  local ratio, spread, points, weights = 2, 1 + 1 / dimensions, {}, {}
  for _ = 1, 60 do ratio = (1 + ratio) ^ (1 / dimensions) end
  for k = 1, count do
    local point, squares, step = {}, 0, k - (count + 1) / 2
    for i = 1, dimensions do
      point[i] = spread * operations.norminv((0.5 + step * (i == 1 and 1 / count or ratio ^ (1 - i))) % 1)
      squares = squares + point[i] ^ 2
    end
    points[k], weights[k] = point, math.exp(-(1 - spread ^ -2) * squares / 2)
  end
  weights = columns.new(weights)
  return points, weights / weights:sum()
end

--- The model at all the points. Its columns have the rows at the first point, then those at the second, and so on.
---@class Mixture
---@field rows integer
---@field equations Equations
---@field weights userdata
---@field row userdata each cell's
local Mixture = {}
Mixture.__index = Mixture

local function new_mixture(state, data, rows)
  local study, leaves = state.study, state.effect_errors.leaves
  local points, weights = lattice(#leaves, #leaves == 1 and 256 or 1024)
  if rows * #points > most_cells then
    errors.fail("this model's prediction intervals take %d rows at a time, not %d", most_cells // #points, rows)
  end
  local traced, parts, used = outcome_equations.parameters(state.equations.outcomes), {}, 0
  for j = 1, #traced do parts[j] = {} end
  for k, point in ipairs(points) do
    for i, leaf in ipairs(leaves) do study.sample.bindings[leaf] = point[i] end
    for j, column in ipairs(new_rows.evaluator(study, traced, state.x)(data)) do parts[j][k] = column end
  end
  for _, leaf in ipairs(leaves) do study.sample.bindings[leaf] = 0 end
  local cells = columns.sequence(rows * #points, 0, 1)
  return setmetatable({ rows = rows, weights = weights:take(operations.floor(cells / rows) + 1), row = cells % rows + 1,
    equations = outcome_equations.map(state.equations, function()
      used = used + 1
      return stack(parts[used])
    end) }, Mixture)
end

-- Each row's weighted mean over the points, whose number is a power of 2.
function Mixture:mean(values)
  local sums = values * self.weights
  while #sums > self.rows do sums = sums:slice(1, #sums // 2) + sums:slice(#sums // 2 + 1, #sums) end
  return sums
end

function Mixture:variance(j)
  local means = self.equations.means[j]
  return self:mean(self.equations.variances[j] + (means - self:mean(means):take(self.row)) ^ 2)
end

-- By bisection, between the least and the greatest that the quantile could be.
function Mixture:quantile(d, p, guess)
  local function is_reached(y) return operations.less_equal(p, self:mean(d:cdf(y:take(self.row)))) end
  local width = d:is_discrete() and 1 or operations.abs(guess) / 8 + 1e-8
  local low, high = guess - width, guess
  for _ = 1, 200 do
    local goes_down, goes_up = ifelse(guess:is_missing(), 0, is_reached(low)), ifelse(guess:is_missing(), 0,
      1 - is_reached(high))
    if (goes_down + goes_up):max() == 0 then break end
    width = 4 * width
    low, high = low - goes_down * width, high + goes_up * width
  end
  for _ = 1, 36 do
    if d:is_discrete() and not ((high - low):max() > 1) then break end -- luacheck: ignore 581
    local middle = d:is_discrete() and operations.ceil((low + high) / 2) or (low + high) / 2
    local is_high = is_reached(middle)
    low, high = ifelse(is_high, low, middle), ifelse(is_high, middle, high)
  end
  return high + 0.0 -- never -0
end

-- Whether a normal's mean is linear in the effects and its scale is free of them, so that the mixture is normal too.
local function stays_normal(state, d)
  if d.family.name ~= "normal" then return false end
  local g, leaves = state.study.graph, state.effect_errors.leaves
  return not (g:reads({ d.parameters[2] }, leaves) or g:reads(g:gradient(d.parameters[1], leaves), leaves))
end

--- As `outcomes.intervals`.
---@param state FitState from `effects.state`
---@param data Frame?
---@param centres userdata[]
---@param variances userdata[] what the parameters' errors give to the centres
---@param level number
---@return Frame[]
return function(state, data, centres, variances, level)
  local frames, tail, mixture = outcomes.intervals(state, data, centres, variances, level), (1 - level) / 2, nil
  local at_modes = outcomes.on_rows(state, data)
  if #centres[1] > 0 then
    for k, outcome in ipairs(state.equations.outcomes or {}) do
      local d = outcome.distribution
      local variance, low, high
      if stays_normal(state, d) then
        variance = new_rows.evaluator(state.study, { d:variance() + effects.variance(state, d:mean()) },
          state.x)(data)[1]
        local reach = dist.normal():isf(tail) * operations.sqrt(variance)
        low, high = centres[k] - reach, centres[k] + reach
      else
        mixture = mixture or new_mixture(state, data, #centres[k])
        d, variance = mixture.equations.outcomes[k].distribution, mixture:variance(k)
        local centre = at_modes.outcomes[k].distribution:quantile(0.5)
        low = outcomes.as_levels(outcome, mixture:quantile(d, tail, centre))
        high = outcomes.as_levels(outcome, mixture:quantile(d, 1 - tail, centre))
      end
      frames[k] = frame.assemble({ "fit", "se", "low", "high" },
        { fit = centres[k], low = low, high = high, se = operations.sqrt(operations.abs(variances[k]) + variance) })
    end
  end
  return frames
end
