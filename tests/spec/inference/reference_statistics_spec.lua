-- The Wald, score, LR and over-identification tests, against values from R.
local mayer = require "mayer"
local support = require "support"
local near = support.near

local function check(got, want)
  near(got.statistic, want.statistic, 2e-4)
  assert.equal(want.df, got.df)
  for _, field in ipairs{ "p", "p_F" } do
    if want[field] then near(got[field], want[field], 2e-3, 0, field) end
  end
  for k, weight in ipairs(want.weights or {}) do near(got.weights[k], weight, 2e-4) end
end

local function check_test(free, test)
  local fit = test.maintained and free:restrict(test.maintained) or free
  local tests = mayer.test(fit, test.h)
  for _, kind in ipairs{ "wald", "score", "lr" } do
    if test[kind] then check(tests[kind], test[kind]) end
  end
  if not test.restricted then return end
  local restricted = fit:restrict(test.h)
  for name, want in pairs(test.restricted) do
    near(restricted.coef[name], want[1], 1e-5, 1e-5 * free.se[name], name)
    near(restricted.se[name], want[2], 2e-4, 1e-5 * free.se[name], "se of " .. name)
  end
  check(mayer.score(restricted), test.score)
  check(mayer.lr(fit, restricted), test.lr)
end

describe("the tests", function()
  for _, case in ipairs(require "support.reference_statistics") do
    it("agree with R on " .. case.name, function()
      case.options.data = support.data(case.data)
      local fit = mayer[case.call](case.options)
      for _, test in ipairs(case.tests or {}) do check_test(fit, test) end
      if case.overid then check(mayer.overid(fit), case.overid) end
    end)
  end
end)
