-- Figures are R's, from summary(nls(...)) and the matrix formulas of 3SLS, unless a closed form is given.
local mayer = require "mayer"
local support = require "support"

local function squeezed(fit) return (tostring(fit):gsub("%s+", " ")) end

local function shows(fit, ...)
  for _, piece in ipairs{ ... } do assert.matches(piece, squeezed(fit), 1, true) end
end

local function michaelis(extra)
  local options = { data = support.data("treated"), model = "rate ~ Vm * conc / (K + conc)",
    start = { Vm = 200, K = 0.1 } }
  for key, value in pairs(extra or {}) do options[key] = value end
  return mayer.nls(options)
end

describe("a summary", function()
  it("has the method, the table and why the search stopped", function()
    local fit = michaelis()
    shows(fit, "Nonlinear least squares", "Model rate ~ Vm * conc / (K + conc)", "Rows 12", "Covariance model", "t(10)",
      "Vm 212.684 6.94716 30.61 3.2e-11 197.205 228.163", "K 0.0641213 0.00828095 7.74 1.6e-05",
      "Residual scale 10.9337 on 10 degrees", "Log likelihood -44.6355 (AIC 95.271", "Converged after", fit.message)
    assert.is_nil(tostring(fit):find(" \n"))
  end)

  it("lines up the decimal points", function()
    local lines = tostring(michaelis())
    assert.equal(#lines:match("\n(K [^.]*)"), #lines:match("\n(Vm [^.]*)"))
  end)

  it("gives a weighted fit's sums, and counts dropped rows", function()
    -- The weighted mean is 3, so SSR = 4 + 0 + 2 = 6 is the total too.
    shows(mayer.nls{ data = { y = { 1, 3, 4, 0 / 0 }, w = { 1, 1, 2, 1 } }, model = "y ~ a", start = { a = 0 },
      weights = "w" }, "Rows 3 (1 dropped", "Weights w", "Weighted SSR", "y 6 0.0000")
  end)

  it("shows a system's equations, Sigma and J test", function()
    shows(mayer.nl3sls{ data = support.data("kmenta"), instruments = { "income", "farmPrice", "trend" },
      model = { "consump ~ a + b * price + c * income", "consump ~ d + e * price + f * farmPrice + g * trend" },
      start = { a = 0, b = 0, c = 0, d = 0, e = 0, f = 0, g = 0 } },
      "Instruments income, farmPrice, trend", " z p ", "(equation 1) 65.7291 1.81286 0.7548",
      "(equation 2) 3.59324 4.83166", "J test 2.98312, p 0.0841, from chi-square(1)")
  end)

  it("shows restrictions with their multipliers, and no test of a fixed parameter", function()
    -- s = mean((y - a)^2) / (2 s^2) with s^2 = 1, so its slope at a = 0 is -2.
    shows(mayer.nls{ data = { y = { 1, 2, 3 } }, model = "y ~ a", start = { a = 1 }, sigma = 1, restrict = "a = 0" },
      "a 0 0 Restriction Multiplier a = 0 2 ")
  end)

  it("flags a failed fit, and a bound", function()
    shows(michaelis{ start = { Vm = 20, K = 1 }, max_iterations = 1, strict = false }, "NOT CONVERGED", " NA ",
      "Stopped after 1 iteration:")
    shows(michaelis{ upper = { Vm = 200 } }, "Vm 200 NA", "Note: The parameter Vm is on its upper bound")
    shows(michaelis{ upper = { Vm = 220 } }, "197.205 220 ")
  end)

  it("counts clusters, and lists what a reparameterized fit derives", function()
    shows(michaelis{ vcov = { cluster = "conc" } }, "clustered by conc (6 clusters)")
    shows(michaelis():reparameterize{ map = function(r) return { Vm = mayer.exp(r.v), K = r.K } end,
      start = { v = 5, K = 0.1 } }, " v 5.35981 ", "Vm 212.684 6.94716", "rate 1195.45")
  end)

  it("says when the model ran row by row", function()
    local fit = michaelis{ response = "rate", model = function(p, r)
      return p.Vm * r.conc / (p.K + r.conc) + 0 * #tostring(r.conc)
    end }
    assert.equal("rowwise", fit.engine)
    shows(fit, "Engine row by row: ", "Vm 212.684")
  end)

  it("prints for a user's estimator, and for one row", function()
    local centre = mayer.estimator{ name = "centre", fit = function(study)
      return study:minimize(study:least_squares(study:values("the error", "y - a")))
    end }
    shows(centre{ data = { y = { 1, 2, 6 } }, start = { a = 0 } }, "centre Rows 3 Covariance sandwich", "a 3 1.24722")
    shows(mayer.nls{ data = { y = { 5 } }, model = "y ~ a", start = { a = 0 } }, "a 5 NA", "no standard errors")
  end)

  it("has a line for each of 300 parameters", function()
    local d = { y = {}, g = {} }
    for i = 1, 600 do d.y[i], d.g[i] = i % 300 + (i > 300 and 1 or -1), ("g%03d"):format(i % 300) end
    local index, start = mayer.linear(d, { "g" })
    local fit = mayer.nls{ data = d, model = index, response = "y", start = start }
    assert.equal(299, select(2, tostring(fit):gsub("\ng%[", "")))
    shows(fit, "g[g299] 299 1.41421")
  end)

  it("sends a terminal no control character", function()
    local printed = tostring(mayer.nls{ data = { ["y\27[2J\255"] = { 1, 2, 6 } }, model = "`y\27[2J\255` ~ a",
      start = { a = 0 } })
    assert.is_nil(printed:find("\27"))
    assert.truthy(utf8.len(printed))
  end)
end)
