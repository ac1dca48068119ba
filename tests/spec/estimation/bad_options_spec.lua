-- A newcomer's slips: each error names the true cause and its cure.
local mayer = require "mayer"
local support = require "support"
local near, refuses = support.near, support.refuses

local treated, kmenta = support.data("treated"), support.data("kmenta")

local function nls(changes)
  local options = { data = treated, model = "rate ~ Vm * conc / (K + conc)", start = { Vm = 200, K = 0.1 } }
  for key, value in pairs(changes or {}) do options[key] = value end
  return mayer.nls(options)
end

local function refused(changes, ...) return refuses(function() nls(changes) end, ...) end

local market = { data = kmenta, model = { "consump ~ a + b * income", "price ~ c + e * trend" },
  start = { a = 1, b = 1, c = 1, e = 1 } }

describe("with no start", function()
  it("a lag of the response is a column", function()
    local options = { data = kmenta, model = "price ~ a + b * lag(price)" }
    local found = mayer.nls(options)
    options.start = { a = 0, b = 0 }
    near(found.coef.b, mayer.nls(options).coef.b)
    refuses(function() mayer.nls{ data = kmenta, model = "price ~ a + b * w" } end, "uses no column")
  end)

  it("an asymptote is told from a ridge", function()
    local d = { t = {}, y = {} }
    for t = 1, 12 do d.t[t], d.y[t] = t, 40 * math.exp(t / 8) + 0.2 * (t - 5) ^ 2 end
    refuses(function() mayer.nls{ data = d, model = "y ~ A / (1 + exp((m - t) / s))" } end, "infinity")
    refuses(function() mayer.nls{ data = d, model = "1e12 * y ~ A * exp((t - m) / s)" } end, "not identified")
  end)
end)

describe("a function without response", function()
  local function line(p, r) return p.Vm + p.K * r.conc end

  it("is no fit where it collapses to zero", function()
    refused({ model = line }, "shrink to zero", "`response` may be missing")
    refused({ model = line, start = { Vm = 0, K = 0 } }, "`response` may be missing")
    assert.is_false(nls{ model = line, strict = false }.converged)
  end)

  it("is named where the fit fails", function()
    local message = refused({ model = function(p, r) return mayer.exp(p.Vm / 200 + p.K * r.conc) end },
      "`response` may be missing")
    assert.is_nil(message:find("separation"))
  end)

  it("still fits an implicit model without noise, however small its parameter", function()
    for _, slope in ipairs{ 2, 1e-12 } do
      local d = { x = { 1, 2, 3 }, y = { slope, 2 * slope, 3 * slope } }
      near(nls{ data = d, model = function(p, r) return r.y - p.b * r.x end, start = { b = 1 } }.coef.b, slope)
    end
  end)
end)

describe("a failed fit", function()
  local gappy = { conc = { 1, 2, 0 / 0, 4, 5 }, rate = { 0, 3, 4, 0 / 0, 6 } }

  it("counts the dropped rows", function()
    refused({ data = gappy, model = "rate ~ Vm * K * conc" }, "2 rows were dropped")
    assert.is_nil(refused{ model = "rate ~ Vm * K * conc" }:find("dropped"))
  end)

  it("knows a probability from a mean count", function()
    refuses(function()
      mayer.pml{ data = support.data("menarche"), model = "reached ~ logistic(a + b * age)", family = "binomial",
        trials = "total", start = { a = 0, b = 0 } }
    end, "reached ~ total * logistic")
  end)

  it("blames the start only where a start can help", function()
    refused({ data = gappy, model = "log(rate) ~ Vm + K * conc" }, "row 1", "no start can help")
    refused({ model = "rate ~ Vm + K * log(conc - 0.02)" }, "no start can help")
    refused({ model = "rate ~ Vm * log(conc - K)" }, "choose other starting values")
  end)

  it("leaves residuals that are not padded to fit the frame", function()
    local d = mayer.frame(gappy)
    local fit = nls{ data = d, model = "rate ~ Vm + K * conc" }
    refuses(function() d.e = fit:residuals() end, "d:take(fit:rows())")
    d = d:take(fit:rows())
    d.e = fit:residuals()
    assert.equal(3, #d.e)
  end)
end)

describe("a slip", function()
  for cure, changes in pairs{
    ["start = { Vm = 1 }"] = { start = { 200, 0.1 } },
    ["lower = { K = 0 }"] = { lower = { 0, 0 } },
    ["did you mean 'rate'"] = { vcov = { cluster = { "conc", "rtae" } } },
    ['"K = 10"'] = { restrict = { K = 10 } },
    ["function(p, r)"] = { weights = function(r) return r.conc end },
    ["logarithm is log"] = { model = "rate ~ Vm + K * ln(conc)" },
    ['vcov = "sandwich"'] = { vcov = "robust" },
    ["vcov = { cluster ="] = { cluster = "conc" },
    ["a whole column"] = { response = "rate", model = function(p) return p.Vm + p.K * treated.conc end },
    ["and 1 or 0"] = { response = "rate", model = function(p, r) return p.Vm + p.K * (r.conc == 0.02) end },
  } do
    it("in an option points to " .. cure, function() refused(changes, cure) end)
  end

  for cure, slip in pairs{
    ["is one instrument"] = function()
      mayer.nl2sls{ data = kmenta, model = "consump ~ a + b * price + c * income", start = { a = 1, b = 1, c = 1 },
        instruments = "income + farmPrice + trend" }
    end,
    ["data and options apart"] = function() nls():predict{ conc = { 3 }, interval = "confidence" } end,
    ["one table of options"] = function() mayer.nls(treated, "rate ~ a * conc") end,
    ["fits[1]"] = function() mayer.bootstrap((nls{ data = support.data("puromycin"), by = "state" })) end,
    ["'Sigma[1,2]'"] = function() mayer.wald(mayer.mvml(market), "Sigma[2,1] = 0") end,
    ["d:filter"] = function() return treated.rate > 20 end,
    ["A:get(i, j)"] = function() return nls().vcov[1][1] end,
  } do
    it("in a call points to " .. cure, function() refuses(slip, cure) end)
  end
end)

describe("printing", function()
  it("shows bootstrap intervals", function()
    local intervals = mayer.bootstrap(nls(), { replications = 50 }):confint()
    assert.matches("^95%% bootstrap intervals.*Vm +%d", tostring(intervals))
  end)

  it("shows a system's columns by equation", function()
    local fit = mayer.sur(market)
    assert.matches("consump +price", tostring(fit:residuals()))
    assert.matches("consump +price", tostring(fit:predict()))
    assert.matches("^consump\n.*low.*\nprice\n", tostring(fit:predict{ interval = "confidence" }))
  end)
end)
