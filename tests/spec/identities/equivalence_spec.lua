-- Two ways to ask for one fit give the same estimates, standard errors, tests, bands and influence.
local identities = require "support.identities"
local mayer = require "mayer"
local with = require("support").with

local function restricted(case, hypothesis)
  case = identities.copy(case)
  case.options.restrict = { hypothesis, table.unpack(case.options.restrict or {}) }
  return case
end

describe("a new origin and unit for x change nothing else:", function()
  identities.each_case(1, function(title, case, random)
    it(title, function()
      -- Further out, a restricted quantile fit misses its vertex by more than the tolerance.
      local farthest = case.estimator == "quantreg" and 5 or 7
      local origin, unit = 10 ^ (3 + (farthest - 3) * random:uniform()), 10 ^ (8 * random:uniform() - 4)
      local moved = identities.copy(case)
      moved.data.x, moved.new.x, moved.b = (case.data.x + origin) * unit, (case.new.x + origin) * unit, case.b / unit
      moved.start.a, moved.start.b = case.start.a - case.start.b * origin, case.start.b / unit
      identities.agree(case, moved, 1e-4)
    end)
  end)
end)

describe("a restriction equals its substitution, and equal bounds equal both:", function()
  identities.each_case(2, function(title, case)
    it(title, function()
      local substituted, bounded = identities.copy(case), identities.copy(case)
      substituted.mean, substituted.start.c = case.mean:gsub("c %* u", "0.09 * u"), nil
      bounded.options.lower, bounded.options.upper = with(case.options.lower or {}, { c = 0.09 }), { c = 0.09 }
      identities.agree(substituted, restricted(case, "c = 0.09"), 1e-5)
      identities.agree(substituted, bounded, 1e-5)
    end)
  end)
end)

describe("frequencies equal repeated rows:", function()
  identities.each_case(3, function(title, case)
    it(title, function()
      local repeated, columns = identities.copy(case), {}
      for _, name in ipairs(case.data:names()) do
        columns[name] = {}
        for row, frequency in ipairs(case.data.f:list()) do
          for _ = 1, frequency do table.insert(columns[name], case.data[name][row] or 0 / 0) end
        end
      end
      case.options.frequencies, repeated.options.frequencies, repeated.data = "f", nil, mayer.frame(columns)
      identities.agree(repeated, case, 1e-9)
    end)
  end)
end)
