-- Expected values are from R: auxiliary regressions by lm, and the functions that tests/reference/diagnostics.R calls.
local mayer = require "mayer"
local support = require "support"
local near, refuses = support.near, support.refuses

local function linear(call, data, model, names, more)
  local options = { data = support.data(data), model = model, start = {} }
  for name in names:gmatch("%S+") do options.start[name] = 0 end
  for key, value in pairs(more or {}) do options[key] = value end
  return mayer[call](options)
end

local function loss(more)
  return linear("nls", "stackloss", "loss ~ a + b * air + c * water + d * acid", "a b c d", more)
end
local function wages(more)
  return linear("nls", "wages", "log(wage) ~ a + b * education + c * experience", "a b c", more)
end

local function trips()
  return linear("pml", "recreation", "trips ~ exp(a + b * quality + c * income)", "a b c",
    { family = "poisson", vcov = "model" })
end

local function demand(call, vcov)
  return linear(call, "kmenta", "consump ~ a + b * price + c * income", "a b c",
    { vcov = vcov, instruments = call ~= "nls" and { "income", "farmPrice", "trend" } or nil })
end

local function klein(call)
  return linear(call, "klein", "C ~ a + b * (C + I + G - T - Wp) + c * P1 + d * (Wp + Wg)", "a b c d",
    { instruments = call ~= "nls" and { "G", "T", "Wg", "A", "P1", "K1", "X1" } or nil })
end

local function check(test, statistic, df, p)
  near(test.statistic, statistic, 1e-7)
  if df then assert.equal(df, test.df) end
  if p then near(test.p, p, 1e-6) end
end

describe("hausman", function()
  it("has a degree of freedom for each endogenous regressor", function()
    check(mayer.hausman(demand("nl2sls"), demand("nls")), 7.080960216, 1)
    check(mayer.hausman(klein("nl2sls"), klein("nls")), 7.269602605, 2)
    check(mayer.hausman(demand("nl2sls"), demand("nls"), { names = "b" }), 7.080960216, 1)
  end)

  it("is the robust score test of exogeneity under a sandwich", function()
    check(mayer.hausman(demand("nl2sls", "sandwich"), demand("nls")), 5.834769996, 1)
    check(mayer.hausman(demand("nl2sls"), demand("nls", { hac = 0 })), 5.834769996, 1)
    check(mayer.hausman(demand("nl2sls"), demand("nls", "hc3")), 4.7225782, 1) -- from tests/reference/effects.R
  end)

  it("refuses fits that cannot be compared", function()
    refuses(function() mayer.hausman(demand("nls"), demand("nl2sls")) end, "consistent fit first")
    refuses(function() mayer.hausman(loss(), loss()) end, "equally precise")
    refuses(function() mayer.hausman(loss(), demand("nls")) end, "different rows")
    refuses(function() mayer.hausman(loss(), linear("nls", "stackloss", "loss ~ m", "m")) end, "no parameter in common")
    refuses(function() mayer.hausman(loss(), loss(), { names = { "z" } }) end, "unknown parameter 'z'")
    refuses(function() mayer.hausman(loss()) end, "needs a fit")
  end)
end)

describe("information_test", function()
  it("is for least squares the sum of tests of variance, skewness and kurtosis", function()
    check(mayer.information_test(wages()), 21.770229932, 9)
  end)

  it("is the same however a likelihood is written", function()
    local likelihood = mayer.mle{ data = support.data("wages"), start = { a = 0.6, b = 0.1, c = 0, s = 0.5 },
      loglik = "-log(s) - ((log(wage) - a - b * education - c * experience) / s)^2 / 2" }
    local system = linear("mvml", "wages", "log(wage) ~ a + b * education + c * experience", "a b c")
    for _, fit in ipairs{ likelihood, system } do check(mayer.information_test(fit), 26.67438519, 9) end
  end)

  it("finds over-dispersed counts", function() check(mayer.information_test(trips()), 87.95739506, 6) end)

  it("follows restrictions, curved ones too", function()
    check(mayer.information_test(wages():restrict("b = 9 * c")), 10.436084137, 5)
    local curved = wages():reparameterize{ map = function(r) return { b = r.t, c = r.t ^ 2 } end, start = { t = 0.1 } }
    local want = mayer.information_test(curved)
    check(mayer.information_test(wages():restrict("c = b^2")), want.statistic, want.df)
  end)

  it("refuses what is no likelihood, and too few rows", function()
    refuses(function() mayer.information_test(demand("nl2sls")) end, "needs a likelihood", "overid")
    refuses(function() mayer.information_test(loss{ data = support.data("stackloss"):slice(2) }) end, "too few rows")
  end)
end)

describe("breusch_pagan", function()
  it("agrees with bptest", function()
    check(mayer.breusch_pagan(loss()), 4.8903677440, 3, 0.1800032435)
    check(mayer.breusch_pagan(loss(), { studentize = false }), 5.1529930986, 3)
    check(mayer.breusch_pagan(loss(), { on = { "air", "air^2", "2 * air" } }), 5.2286575136, 2)
    check(mayer.breusch_pagan(loss(), { on = "mean" }), 2.5729510175, 1)
    check(mayer.breusch_pagan(wages(), { on = "occupation" }), 13.6533891104, 5, 0.0179677001)
  end)

  it("uses the instruments, and allows for the estimate's error", function()
    check(mayer.breusch_pagan(demand("nl2sls")), 1.098267639, 3)
  end)

  it("tests each equation of a system", function()
    local system = linear("sur", "stackloss", { "loss ~ a + b * air", "water ~ c + d * air" }, "a b c d")
    local tests = mayer.breusch_pagan(system)
    check(tests.water, mayer.breusch_pagan(linear("nls", "stackloss", "water ~ c + d * air", "c d")).statistic, 1)
    assert.matches("of loss.*of water", tostring(tests))
  end)

  it("says what it lacks", function()
    refuses(function() mayer.breusch_pagan(linear("nls", "stackloss", "loss ~ m", "m")) end, "no regressor")
    refuses(function() mayer.breusch_pagan(linear("nls", "stackloss", "loss - m * air", "m")) end, "exogenous")
    refuses(function() mayer.breusch_pagan(loss(), { on = "aire" }) end, "did you mean 'air'")
    refuses(function() mayer.breusch_pagan(loss(), { on = "log(50 - air)" }) end, "undefined")
    refuses(function() mayer.breusch_pagan(trips(), { studentize = false }) end, "normal errors")
  end)
end)

describe("durbin_watson", function()
  it("agrees with dwtest, by the exact distribution in few rows and the normal in many", function()
    check(mayer.durbin_watson(loss()), 1.48513103434, 17, 0.04345822401)
    near(mayer.durbin_watson(loss(), { alternative = "either" }).p, 0.08691644802)
    near(mayer.durbin_watson(loss(), { alternative = "negative" }).p, 1 - 0.04345822401)
    check(mayer.durbin_watson(linear("nls", "kmenta", "consump ~ a + b * trend", "a b")), 0.991677793378, 18,
      0.002882645699)
    check(mayer.durbin_watson(wages()), 1.780809281456, 531, 0.005345348824)
    check(mayer.durbin_watson(loss():restrict{ "b = c", "d = 0" }), 1.44042546422, 19, 0.05947845718)
  end)

  it("keeps the digits of a far tail", function()
    for _, ratio in ipairs{ 1e-3, 1, 30, 1e12 } do
      near(require("mayer.numeric.quadratic_form"){ ratio, ratio, ratio, -1, -1 },
        mayer.dist.f(2, 3):sf(1.5 * ratio), 1e-10)
    end
  end)

  it("warns of a lagged response, and of gaps", function()
    local dynamic = linear("nls", "macro", "consumption ~ a + b * lag(consumption, 1)", "a b")
    assert.matches("lagged response", tostring(mayer.durbin_watson(dynamic)))
    assert.matches("left out", mayer.durbin_watson(loss{ weights = "air ~= 58" }).notes[1])
    assert.same({}, mayer.durbin_watson(linear("nls", "macro", "consumption ~ a + b * lag(dpi, 1)", "a b")).notes)
    refuses(function() mayer.durbin_watson(loss(), { alternative = "both" }) end, "unknown alternative")
  end)
end)

describe("first_stage", function()
  it("agrees with ivreg's diagnostics", function()
    local stage = mayer.first_stage(demand("nl2sls"))
    assert.same({ 1, "b", 2, 16 }, { #stage, stage.parameter[1], stage.df1[1], stage.df2[1] })
    near(stage.F[1], 88.02512828)
    near(stage.p[1], 2.320816096e-09)
    near(stage.partial_r2[1], 0.9166884737)
    near(stage.conditional_F[1], 88.02512828)
    near(mayer.first_stage(demand("gmm")).F[1], 142.34001400)
  end)

  it("gives each of several endogenous regressors a conditional F", function()
    local stage = mayer.first_stage(klein("nl2sls"))
    assert.same({ "b", "d" }, stage.parameter:list())
    near(stage.F[1], 2.921630938)
    near(stage.F[2], 38.916285563)
    near(stage.conditional_F[1], 3.652947511)
  end)

  it("needs instruments, and something for them to explain", function()
    refuses(function() mayer.first_stage(loss()) end, "needs a fit with instruments")
    refuses(function() mayer.first_stage(linear("nl2sls", "kmenta", "consump ~ a + b * trend", "a b",
      { instruments = "trend" })) end,
      "no first stage")
  end)
end)

describe("leverage and influence", function()
  it("agree with lm", function()
    local rows = loss():influence()
    near(loss():leverage()[17], 0.41212349786)
    near(rows.cook[1], 0.15371037237)
    for name, want in pairs{ row = 21, leverage = 0.28453346273, cook = 0.69199991634, d_a = 3.78435654091,
      d_c = 0.47866625297 } do
      near(rows:column(name)[21], want)
    end
    near(loss{ weights = "1 / air" }:influence().cook[21], 0.5755438973)
    near(loss():restrict{ "b = c", "d = 0" }:influence().cook[21], 0.35042271734)
  end)

  it("agree with glm and ivreg", function()
    near(trips():leverage()[659], 0.004004698614)
    near(trips():influence().cook[659], 4.343217441329)
    near(demand("nl2sls"):leverage()[20], 0.4519259767)
  end)

  it("give the change from leaving a row out of an exactly identified fit", function()
    local data, model = support.data("wages"), "log(wage) ~ a + b * education"
    local function fit(rows)
      return linear("nl2sls", "wages", model, "a b", { data = rows, instruments = "experience" })
    end
    near(fit(data):influence().d_b[1], fit(data).coef.b - fit(data:slice(2)).coef.b)
  end)

  it("number the rows as the data do, and give no distance to a row that fits itself", function()
    assert.equal(2, klein("nls"):influence():column("row")[1])
    local rows = linear("nls", "stackloss", "loss ~ a + b * (loss == 42)", "a b"):influence()
    near(rows.leverage[1], 1)
    assert.is_true(rows.cook[1] ~= rows.cook[1])
  end)
end)
