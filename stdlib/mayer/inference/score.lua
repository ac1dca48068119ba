local boundary = require "mayer.inference.boundary"
local errors = require "mayer.base.errors"
local fit = require "mayer.fit"
local constraints = require "mayer.model.constraints"
local nesting = require "mayer.inference.nesting"
local test_result = require "mayer.inference.test_result"
local Sandwich = require "mayer.fit.sandwich"

-- The model that a restricted fit is tested against: its parent, or else itself without the option `restrict`.
local function alternative(smaller)
  if smaller.parent then return smaller.parent end
  if not smaller.constraints.restriction then errors.fail("score needs a hypothesis, or a fit that is restricted") end
  return { study = smaller.study, criterion = smaller.criterion, vcov_type = smaller.vcov_type,
    constraints = { lower = smaller.constraints.lower, upper = smaller.constraints.upper } }
end

--- Rao's score test, n g' J^-1 H' (H V H')^-1 H J^-1 g at the restricted estimate. Given a restricted fit alone, it
--- tests that fit's newest restrictions, and never fits the free model.
---@param fitted Fit
---@param source string|string[]|function|Fit? the hypothesis, or the fit under it
---@return Test
local function score(fitted, source)
  local given = fit.converged_state(fitted, nesting.caller("score", source))
  local larger = source == nil and alternative(given) or given
  local smaller = source == nil and given or nesting.restricted(larger, source, "score")
  local nested, n = nesting.between(larger, smaller), larger.study:count()
  local H = nested.jacobian(nested.x)
  boundary.refuse(boundary.scales(larger, nested.x, H), "the score test")
  local maintained, pinned = nesting.maintained(larger, nested.x, H)
  local sandwich = Sandwich.new(larger.criterion, nested.x, given.vcov_type,
    { degrees = n, restrictions = constraints.count(larger.constraints), constraints = maintained, pinned = pinned })
  for _, i in ipairs(sandwich.unidentified or {}) do
    if H:column(i):norm() > 0 then
      errors.fail("the score test does not exist: under the hypothesis, '%s' is not identified in the larger model",
        larger.study.layout.names[i])
    end
  end
  test_result.check_clusters(larger.study, given.vcov_type, nested.count)
  H = sandwich:balance(H)
  local step = sandwich:bread_between(H, sandwich.point.gradient:t())
  return test_result.new{ name = "Score test", hypothesis = nested.label, df = nested.count,
    statistic = n * (test_result.whitener(sandwich:covariance_of(H), given.vcov_type) * step):norm() ^ 2 }
end

return score
