-- Two ways to ask for one fit of a panel give the same estimates, standard errors, tests and bands.
local identities = require "support.identities"
local mayer = require "mayer"

-- The case as 50 units of three periods, whose mean reads a stock z = s + lag(z) / (2 + d) in place of s. Each cluster
-- holds whole units. Gaps would restart the recursion, which the unrolled form does not.
local function with_stock(case, random)
  local fresh, unit, period = identities.data(random, #case.data), {}, {}
  for row = 1, #fresh do unit[row], period[row] = (row + 2) // 3, (row - 1) % 3 + 1 end
  fresh.id, fresh.period = unit, period
  case.data, case.new.id, case.new.period, case.mean = fresh, { 99, 99 }, { 1, 2 }, case.mean:gsub("d %* s", "d * z")
  case.options.panel, case.options.time, case.options.frequencies = "id", "period", nil
  case.options.define, case.options.initial = { z = "s + lag(z) / (2 + d)" }, { z = 0 }
  return case
end

-- Every fifth case meets each estimator, and each covariance.
local function some_cases(seed, visit)
  local number = seed
  identities.each_case(seed, function(...)
    number = number + 1
    if number % 5 == 0 or os.getenv("MAYER_IDENTITY_ROUNDS") then visit(...) end
  end)
end

-- Influence is by unit where rows are tied, and by row where they are not.
local by_row = { "leverage", "Cook's distance", "the influence on b" }

describe("the order of a panel's rows changes nothing:", function()
  some_cases(11, function(title, case, random)
    it(title, function()
      local shuffled = identities.copy(with_stock(case, random))
      shuffled.data = case.data:take(random:column(#case.data, "uniform"):order())
      identities.agree(case, shuffled, 1e-6)
    end)
  end)
end)

describe("a recursion equals its unrolled form:", function()
  some_cases(12, function(title, case, random)
    it(title, function()
      local unrolled = identities.copy(with_stock(case, random))
      for _, d in ipairs{ unrolled.data, unrolled.new } do
        d.s1, d.s2 = mayer.ifelse(d.period - 1, d.s:lag(1), 0), mayer.ifelse(mayer.floor(d.period / 3), d.s:lag(2), 0)
      end
      unrolled.options.define, unrolled.options.initial = { z = "s + (s1 + s2 / (2 + d)) / (2 + d)" }, nil
      identities.agree(case, unrolled, 1e-6, by_row)
    end)
  end)
end)
