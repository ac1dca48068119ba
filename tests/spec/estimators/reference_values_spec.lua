local mayer = require "mayer"
local support = require "support"
local near = support.near

local with_options = {}
for _, case in ipairs(require "support.reference_statistics") do with_options[case.name] = case end

describe("the estimates of", function()
  for _, case in ipairs(require "support.reference_estimates") do
    it(("%s match %s"):format(case.name, case.source), function()
      local posed = case.options and case or with_options[case.name]
      local options = { data = support.data(posed.data) }
      for key, value in pairs(posed.options) do options[key] = value end
      local fit = mayer[posed.call](options)
      assert.equal("compiled", fit.engine)
      for name, want in pairs(case.estimates) do
        near(fit.coef[name], want[1], 1e-5, 1e-5 * want[2], name)
        near(fit.se[name], want[2], 2e-4, 0, "se of " .. name)
      end
      for field, want in pairs(case.fields) do near(fit[field], want, 1e-5, 0, field) end
      if case.overid then
        near(mayer.overid(fit).statistic, case.overid[1], 2e-4)
        assert.equal(case.overid[2], mayer.overid(fit).df)
      end
    end)
  end
end)
