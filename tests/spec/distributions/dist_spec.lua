local mayer = require "mayer"
local support = require "support"
local dist, near, refuses = mayer.dist, support.near, support.refuses

-- family, parameters, x, and R's cdf, sf and pdf there
local from_r = {
  { "normal", { 1, 2 }, -40, 1.0764673258791e-93, 1, 1.1059921901053e-92 },
  { "t", { 5 }, 2.5, 0.97275495032881, 0.027245049671188, 0.033326238887023 },
  { "t", { 0.7 }, -1e+120, 3.1082900535111e-85, 1, 2.1758030374577e-205 },
  { "t", { 1e6 }, 20, 1, 2.8665435236952e-89, 5.7450509324788e-88 },
  { "chisq", { 3 }, 138, 1, 1.0201731781949e-29, 5.0644274923287e-30 },
  { "chisq", { 2, 7 }, 5.99, 0.34444636953821, 0.65555363046179, 0.078502746765244 },
  { "f", { 3, 20 }, 900, 1, 1.703618848386e-21, 1.8783591277777e-23 },
  { "f", { 2, 1 / 0 }, 3, 0.95021293163214, 0.049787068367864, 0.049787068367864 },
  { "lognormal", { 1, 0.5 }, 2, 0.26970493073491, 0.73029506926509, 0.33046456598348 },
  { "logistic", { 1, 2 }, 90, 1, 4.7194952715261e-20, 2.3597476357631e-20 },
  { "exponential", { 3 }, 1e-09, 2.9999999955e-09, 0.999999997, 2.999999991 },
  { "gamma", { 0.3, 2 }, 4, 0.9999757607263, 2.4239273696737e-05, 5.2313301239063e-05 },
  { "beta", { 2, 0.5 }, 0.9, 0.54146973927558, 0.45853026072441, 2.1345374206137 },
  { "uniform", { -1, 3 }, 0, 0.25, 0.75, 0.25 },
  { "poisson", { 4.5 }, 30, 1, 2.7906996735923e-16, 1.6534465860814e-15 },
  { "binomial", { 50, 0.3 }, 12, 0.22286578488718, 0.77713421511282, 0.083829720037326 },
  { "negbin", { 1.5, 4 }, 7, 0.84537203849744, 0.15462796150256, 0.048160675103293 },
}

-- weights, ncps, x, and the cdf, sf and pdf from a mixture of central chi-squares, summed in 60 digits
local from_series = {
  { { 3, 2, 1 }, { 0, 0, 0 }, 1e-08, 1.08578335779366e-13, 0.999999999999891, 1.62867503469989e-5 },
  { { 3, 2, 1 }, { 0, 0, 0 }, 5, 0.543159066766919, 0.456840933233081, 0.0866604423346258 },
  { { 3, 2, 1 }, { 0, 0, 0 }, 6.5, 0.657389582793025, 0.342610417206975, 0.0662797711261162 },
  { { 3, 2, 1 }, { 0, 0, 0 }, 450, 1.0, 3.70879638884904e-34, 6.22271007294958e-35 },
  { { 2, 1, 0.7, 0.5 }, { 3, 0, 10, 1 }, 0.01, 1.37700933692115e-8, 0.999999986229907, 2.76867181639959e-6 },
  { { 2, 1, 0.7, 0.5 }, { 3, 0, 10, 1 }, 16, 0.489698215031773, 0.510301784968227, 0.0479254506202188 },
  { { 2, 1, 0.7, 0.5 }, { 3, 0, 10, 1 }, 400, 1.0, 2.24991712434538e-34, 4.95223621126612e-35 },
}

-- w, x, and P(chisq(1) + w chisq(1) > x) by quadrature in 60 digits
local from_quadrature = {
  { 0.001, 150, 1.73451643086e-34 },
  { 1e-08, 1300, 1.13037284980548e-284 },
  { 1e-06, 1e-05, 0.997616848171896 },
  { 1e-12, 0.5, 0.479500122187393 },
}

local function check(distribution, x, cdf, sf, pdf)
  near(distribution:cdf(x), cdf, 1e-11, 0, tostring(distribution) .. " cdf")
  near(distribution:sf(x), sf, 1e-11, 0, tostring(distribution) .. " sf")
  near(distribution:pdf(x), pdf, 1e-11, 0, tostring(distribution) .. " pdf")
  near(cdf < sf and distribution:quantile(distribution:cdf(x)) or distribution:isf(distribution:sf(x)), x, 1e-11, 0,
    tostring(distribution) .. " quantile")
end

describe("a distribution", function()
  it("agrees with R, in both tails", function()
    for _, case in ipairs(from_r) do check(dist[case[1]](table.unpack(case[2])), table.unpack(case, 3)) end
  end)

  it("keeps the far tail of a non-central F", function()
    near(dist.f(3, 20, 10):sf(5000), 5.38968083794705e-25, 1e-12)
  end)

  it("takes a huge ncp", function()
    -- chisq(1, m^2) is (Z + m)^2.
    for _, m in ipairs{ 30, 100, 3000 } do
      near(dist.chisq(1, m * m):sf((m + 12) ^ 2), dist.normal():sf(12), 1e-9)
      near(dist.chisq(1, m * m):cdf((m - 12) ^ 2), dist.normal():sf(12), 1e-9)
    end
    near(dist.chisq(2, 1e14):sf(5.99), 1, 1e-9)
    near(dist.f(2, 30, 1e14):sf(3.3), 1, 1e-9)
  end)

  it("is right at the ends of its support", function()
    assert.same({ -1 / 0, 0, 1 / 0 }, { dist.t(3):quantile(0), dist.t(3):quantile(0.5), dist.t(3):quantile(1) })
    assert.same({ 1, 1, 0 }, { dist.chisq(2):sf(-1), dist.chisq(2):sf(0), dist.chisq(2):sf(1 / 0) })
    assert.same({ 0, 9 }, { dist.binomial(9, 0.5):quantile(0), dist.binomial(9, 0.5):quantile(1) })
    assert.same({ 0.5, 0, 3 }, { dist.integer(6):cdf(3.5), dist.integer(6):pdf(3.5), dist.integer(6):quantile(0.5) })
    assert.same({ 1, 1, 1 }, { dist.poisson(0):pdf(0), dist.binomial(4, 1):pdf(4), dist.negbin(2, 0):pdf(0) })
    local missing = dist.normal():cdf(0 / 0)
    assert.is_true(missing ~= missing)
  end)

  it("maps a list or a column to a column", function()
    local back = dist.t(4):cdf(dist.t(4):quantile{ 0.1, 0.7 })
    assert.equal(2, #back)
    near(back[2], 0.7, 1e-14)
  end)

  it("refuses bad input by its cause", function()
    refuses(function() return dist.t() end, "t needs", "df")
    refuses(function() return dist.poisson(3, 1) end, "at most 1 parameter")
    refuses(function() return dist.chisq(-1) end, "df of chisq", "positive")
    refuses(function() return dist.normal("0") end, "mean of normal", "string")
    refuses(function() return dist.uniform(2, 1) end, "above its high")
    refuses(function() return dist.normal():quantile(95) end, "between 0 and 1")
    refuses(function() return dist.normal().cdf(1) end, "colon")
    refuses(function() return dist.weighted_chisq{ 1, -1 } end, "weight 2")
    refuses(function() return dist.weighted_chisq{} end, "positive weight")
    refuses(function() return dist.weighted_chisq({ 1, 2 }, { 1 }) end, "2 weights but 1")
  end)
end)

describe("a weighted sum of chi-squares", function()
  it("agrees with a series in high precision", function()
    for _, case in ipairs(from_series) do check(dist.weighted_chisq(case[1], case[2]), table.unpack(case, 3)) end
  end)

  it("takes weights that differ by many powers of ten", function()
    for _, case in ipairs(from_quadrature) do near(dist.weighted_chisq{ 1, case[1] }:sf(case[2]), case[3], 1e-11) end
    near(dist.weighted_chisq{ 2, 0, -1e-17 }:sf(6), dist.chisq(1):sf(3), 1e-12)
  end)

  it("is a scaled chi-square where the weights are equal", function()
    local random = mayer.random(1)
    for _ = 1, 150 do
      local count, weight = random:integer(60), 10 ^ random:uniform(-100, 100)
      local ncp = random:integer(0, 1) * 10 ^ random:uniform(-3, 3)
      local weights, ncps = {}, {}
      for i = 1, count do weights[i], ncps[i] = weight, ncp end
      local sum, plain = dist.weighted_chisq(weights, ncps), dist.chisq(count, count * ncp)
      local x = count * (1 + ncp) * math.exp(random:normal() / math.sqrt(1 + ncp))
      near(sum:sf(weight * x), plain:sf(x), 1e-10, 1e-290)
      near(sum:cdf(weight * x), plain:cdf(x), 1e-10, 1e-290)
      near(sum:pdf(weight * x) * weight, plain:pdf(x), 1e-10, 1e-190)
    end
  end)

  it("is a sum of exponentials where the weights come in pairs", function()
    local random = mayer.random(2)
    for _ = 1, 200 do
      local w, x = 10 ^ random:uniform(-14, -0.5), 10 ^ random:uniform(-1, 3)
      local want = (math.exp(-x / 2) - w * math.exp(-x / 2 / w)) / (1 - w)
      near(dist.weighted_chisq{ w, 1, w, 1 }:sf(x), want, 1e-11)
    end
  end)
end)
