--- Hypotheses that put a random effect's scale at 0, the edge of its range. There the usual distributions of the
--- tests fail (Self and Liang, 1987; Stram and Lee, 1994).
local constraints = require "mayer.model.constraints"
local dist = require "mayer.distributions"
local errors = require "mayer.base.errors"

local boundary = {}

--- The names of the scales that a hypothesis involves, and that are 0 at a point that meets it.
---@param state FitState the larger fit's
---@param x number[]
---@param H userdata the hypothesis's Jacobian
---@return string[]
function boundary.scales(state, x, H)
  local names = {}
  for _, i in ipairs(state.criterion.scales or {}) do
    local is_zero = math.abs(x[i]) <= 1e-8 * math.abs(state.study.start[i])
    if is_zero and H:column(i):norm() > 0 and not constraints.fixes(state.constraints, i) then
      names[#names + 1] = state.study.layout.names[i]
    end
  end
  return names
end

--- Raises an error if there are any such scales.
---@param names string[]
---@param what string
---@param advice string?
function boundary.refuse(names, what, advice)
  if not names[1] then return end
  errors.fail("%s does not hold where the scale '%s' is 0, since the likelihood is level there; %s", what, names[1],
    advice or "use lr")
end

--- Raises an error if a hypothesis, which has not been fitted, holds only where a scale is 0.
---@param state FitState
---@param h Hypothesis
---@param what string
---@param advice string?
function boundary.check(state, h, what, advice)
  if not (state.criterion.scales and state.criterion.scales[1]) then return end
  local x, H = require("mayer.numeric.matrix")(state.x), nil
  for _ = 1, 60 do
    local values, slopes = require("mayer.graph.vector_function").at(state.study, h.values, x:list())
    if not (values:is_finite() and slopes:is_finite()) then break end
    x, H = x - slopes:pinv() * values, H or slopes
  end
  if H then boundary.refuse(boundary.scales(state, x:list(), H), what, advice) end
end

--- Gives an LR test the even mixture of its distribution and that with one degree of freedom less. For one scale that
--- is its distribution, and for several a bound on its p.
---@param test Test
---@param names string[] the scales at 0
---@return Test
function boundary.mix(test, names)
  if not names[1] then return test end
  local fewer = table.move(test.weights, 1, test.df - 1, 1, {})
  local describe = require("mayer.inference.test_result").distribution
  test.distribution = ("the even mixture of %s and %s"):format(describe{ df = test.df - 1, weights = fewer },
    describe(test))
  test.p = test.statistic < 1e-9 and 1.0 or (test.p + (fewer[1] and dist.weighted_chisq(fewer):sf(test.statistic)
    or 0)) / 2
  test.notes = names[2] and { "With several scales at 0, the true p is no larger than this." } or nil
  return test
end

return boundary
