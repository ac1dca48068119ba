local compute = require "mayer.data.expression_column"
local mayer = require "mayer"
local support = require "support"
local near, refuses = support.near, support.refuses

local function at(text, x) return compute(mayer.frame{ x = { x } }, text)[1] end

describe("a logarithm in a formula", function()
  local normal_tail = -804.6084420137538 -- R's pnorm(-40, log.p = TRUE)
  local tails = {
    ["log(normcdf(-x))"] = normal_tail, ["log(1 - normcdf(x))"] = normal_tail, ["log1p(-normcdf(x))"] = normal_tail,
    ["log(erfc(x / sqrt(2)) / 2)"] = normal_tail, ["log(ifelse(x < 0, normcdf(x), 1 - normcdf(x)))"] = normal_tail,
    ["log(normcdf(x)^(x < 0) * (1 - normcdf(x))^(x >= 0))"] = normal_tail,
    ["log(normcdf(x / 2) - normcdf(x / 4))"] = -53.23128515051247, -- pnorm(-10, log.p = TRUE)
    ["log(1 - logistic(30 * x))"] = -1200, ["log(logistic(-30 * x))"] = -1200,
    ["log(1 - 1 / (1 + exp(-30 * x)))"] = -1200, ["log(1 - exp(30 * x) / (1 + exp(30 * x)))"] = -1200,
    ["log(1 + exp(30 * x))"] = 1200, ["log(exp(-x) + 1)"] = math.exp(-40), ["log1p(exp(30 * x))"] = 1200,
    ["log(exp(30 * x) + exp(29 * x) + 2)"] = 1200, ["log(1 - exp(-exp(-x)))"] = -40,
    ["log(exp(exp(-x)) - 1)"] = -40, ["log(1 - (1 - exp(-30 * x)))"] = -1200,
    ["log(normpdf(x) / x)"] = -800 - math.log(40 * math.sqrt(2 * math.pi)),
  }

  it("keeps its digits far into a tail", function()
    for text, want in pairs(tails) do near(at(text, 40), want, 1e-13, 0, text) end
  end)

  it("is what plain arithmetic gives elsewhere", function()
    for text in pairs(tails) do
      for _, x in ipairs(text:find("x < 0", 1, true) and {} or { 0.01, 0.2 }) do
        near(at(text, x), load("local x = ...; return " .. text, text, "t", mayer)(x), 1e-11, 0, text)
      end
    end
    assert.is_true(at("log(x * exp(x))", -1) ~= at("log(x * exp(x))", -1))
  end)

  it("fits the textbook probit with a far dose", function() -- R's glm
    local fit = mayer.mle{ data = { x = { 1, 2, 3, 4, 100 }, yes = { 2, 16, 50, 84, 100 }, no = { 98, 84, 50, 16, 0 } },
      loglik = "yes * log(normcdf((x - m) / s)) + no * log(1 - normcdf((x - m) / s))", start = { m = 3, s = 1 } }
    near(fit.coef.m, 3.003194277)
    near(fit.coef.s, 0.9945089416)
  end)
end)

describe("a product in a formula", function()
  local data = { x = { 0, 0.5, 2, 3, 4, 5 }, on = { 0, 0, 1, 1, 1, 1 }, y = { 0.1, -0.1, 0, 1.4, 2.2, 2.8 } }

  it("is switched off by a condition or a zero in the data, wherever that stands", function()
    local want = (1.4 * math.log(2) + 2.2 * math.log(3) + 2.8 * math.log(4))
      / (math.log(2) ^ 2 + math.log(3) ^ 2 + math.log(4) ^ 2)
    for _, product in ipairs{ "b * S * log(x - 1)", "S * b * log(x - 1)", "log(x - 1) * b * S", "-S * -b * log(x - 1)",
      "b * log(x - 1) * S", "b * S / 2 * log(x - 1) * 2" } do
      for _, switch in ipairs{ "(x > 1)", "(x > 1 and x < 9)", "(1 - (x <= 1))", "on" } do
        local model = "y ~ " .. product:gsub("S", switch)
        near(mayer.nls{ data = data, model = model, start = { b = 0 } }.coef.b, want, 1e-9, 0, model)
      end
    end
    assert.equal(0, at("2 * (x > 0) / x", 0))
    assert.equal(0, at("x * log(x / 2)", 0))
  end)

  it("does not let a zero count hide a negative mean", function()
    refuses(function()
      mayer.mle{ data = { x = { 0, 1, 2 }, y = { 0, 2, 5 } }, loglik = "y * log(a + b * x) - a - b * x",
        start = { a = -1, b = 3 } }
    end, "undefined in row 1")
  end)
end)

describe("a binomial Hill curve", function()
  it("fits with a dose of zero", function() -- R's glm on log(dose), without that row
    for _, mean in ipairs{ "n / (1 + (e / dose)^b)", "n * dose^b / (e^b + dose^b)", "n * (1 - 1 / (1 + (dose / e)^b))",
      "n * logistic(b * log(dose / e))", "n / (1 + 10^(b * (log10(e) - log10(dose))))",
      "n - n / (1 + (dose / e)^b)" } do
      local fit = mayer.pml{ family = "binomial", trials = "n", model = "y ~ " .. mean, start = { e = 4, b = 1 },
        data = { dose = { 0, 1, 2, 4, 8, 16, 32 }, y = { 0, 1, 4, 9, 13, 18, 20 },
          n = { 20, 20, 20, 20, 20, 20, 20 } } }
      near(fit.coef.b, 1.816280091, 1e-6, 0, mean)
      near(fit.coef.e, 4.720092358, 1e-6, 0, mean)
    end
  end)
end)
