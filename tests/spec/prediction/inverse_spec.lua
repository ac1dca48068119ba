local mayer = require "mayer"
local support = require "support"

local near, refuses = support.near, support.refuses

local enzyme = mayer.nls{ data = support.data("treated"), model = "rate ~ Vm * conc / (K + conc)",
  start = { Vm = 200, K = 0.1 } }

describe("inverse prediction", function()
  it("has Fieller's interval for a line, within the data and beyond, for the mean and for a reading", function()
    local d = { x = { 1, 2, 3, 4, 5, 6 }, y = { 2.3, 3.8, 6.4, 7.7, 10.5, 11.6 } }
    local line = mayer.nls{ data = d, model = "y ~ a + b * x", start = { a = 0, b = 1 } }
    local t2, a, b, V = mayer.dist.t(4):quantile(0.975) ^ 2, line.coef.a, line.coef.b, line.vcov
    for interval, noise in pairs{ confidence = 0, prediction = line.sigma ^ 2 } do
      for _, y in ipairs{ -40, 0.1, 5, 300 } do
        local got = line:inverse(y, { interval = interval })
        local square, middle = b ^ 2 - t2 * V:get(2, 2), b * (y - a) + t2 * V:get(1, 2)
        local reach = math.sqrt(middle ^ 2 - square * ((y - a) ^ 2 - t2 * (V:get(1, 1) + noise)))
        near(got.estimate[1], (y - a) / b, 1e-10)
        near(got.low[1], (middle - reach) / square, 1e-9)
        near(got.high[1], (middle + reach) / square, 1e-9)
      end
    end
  end)

  it("has no end where the band levels off, and no estimate beyond the asymptote", function()
    local got, p = enzyme:inverse{ 100, 205, 300, 0 }, enzyme.coef
    near(got.estimate[1], 100 * p.K / (p.Vm - 100), 1e-10)
    near(got.estimate[2], 205 * p.K / (p.Vm - 205), 1e-10)
    assert.same({ math.huge, 3, 0 }, { got.high[2], got.estimate:count(), got.estimate[4] })
    assert.matches("205 only beyond the data.*does not reach 300", tostring(got))
  end)

  it("calibrates a reading whose weight depends on x", function()
    local fit = mayer.nls{ data = support.data("treated"), model = "rate ~ Vm * conc / (K + conc)",
      weights = "1 / conc" }
    local wanted = { interval = "prediction", level = 0.8 }
    local got = fit:inverse(120, wanted)
    local band = fit:predict({ conc = { got.low[1], got.high[1] } }, wanted)
    near(band.high[1], 120, 1e-9)
    near(band.low[2], 120, 1e-9)
  end)

  it("takes no pole or jump for a solution", function()
    local d = { x = { -3, -2, -1, 1, 2, 3.3 }, y = { -0.3, -0.5, -1.1, 1, 0.5, 0.3 } }
    local pole = mayer.nls{ data = d, model = "y ~ a / (x - 0.123)", start = { a = 1 } }
    near(pole:inverse(0.6).estimate[1], 0.123 + pole.coef.a / 0.6, 1e-10)
    local step = mayer.nls{ data = d, model = "y ~ a + b * (x > 0.123)", start = { a = 0, b = 1 } }
    assert.equal(0, step:inverse(0.1).estimate:count())
    local coarse = mayer.nls{ data = { x = { 2e15, 2e15 + 1e3, 2e15 + 3e3 }, y = { -1, 0.1, 2 } },
      model = "y ~ a + b * (x - 2e15)", start = { a = 0, b = 0 } }
    assert.near(-coarse.coef.a / coarse.coef.b, coarse:inverse(0).estimate[1] - 2e15, 0.25)
  end)

  it("asks which of two solutions is meant, and for the other columns", function()
    local d = { x = { -2, -1, 0, 1, 2, 3 }, y = { 4.1, 0.9, 0.1, 1, 3.9, 9.1 } }
    local bowl = mayer.nls{ data = d, model = "y ~ a * x^2", start = { a = 1 } }
    refuses(function() bowl:inverse(2) end, "both at x = -1.4", "range")
    near(bowl:inverse(2, { range = { 0, 3 } }).estimate[1], math.sqrt(2 / bowl.coef.a), 1e-10)
    local both = mayer.nls{ data = support.data("puromycin"), start = { Vm = 200, K = 0.1, d = 0 },
      model = 'rate ~ (Vm + d * (state == "treated")) * conc / (K + conc)' }
    refuses(function() both:inverse(100) end, "a value for 'state'")
    near(both:inverse(both.coef.Vm / 2, { at = { state = "untreated" } }).estimate[1], both.coef.K, 1e-10)
    refuses(function() enzyme:inverse() end, "needs a response")
  end)
end)
