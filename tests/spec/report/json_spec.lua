local json = require "mayer.report.json"
local mayer = require "mayer"
local shell = require "support.shell"
local support = require "support"

-- The decoder is an independent one, which busted itself depends on.
local function decode(text)
  local value, position, problem = require("dkjson").decode(text)
  assert(not problem and not text:find("%S", position), problem)
  return value
end

local model = "rate ~ Vm * conc / (K + conc)"

describe("JSON", function()
  it("holds a fit's fields, exactly", function()
    local fit = mayer.nls{ data = support.data("treated"), model = model, start = { Vm = 200, K = 0.1 } }
    local test = mayer.wald(fit, "K = 0.05")
    local read = decode(fit:to_json{ test = test })
    for _, key in ipairs{ "coef", "se", "names", "n", "dropped", "converged", "message", "notes", "iterations",
      "objective", "engine", "ssr", "sigma", "loglik", "aic", "bic" } do
      assert.same(fit[key], read[key])
    end
    for _, key in ipairs{ "vcov", "I", "J" } do assert.same(fit[key]:rows(), read[key]) end
    assert.equal(test.p, read.test.p)
    assert.same(fit:confint().K, { read.low.K, read.high.K })
    support.near(read.p.K, 1.565e-05, 1e-3) -- R
  end)

  it("holds the model, or null for a function", function()
    local d, start = support.data("treated"), { Vm = 200, K = 0.1 }
    local counts = mayer.pml{ data = d, model = model, start = start, family = "poisson", weights = "conc" }
    local read = decode(counts:to_json())
    assert.same({ model, { family = "poisson", weights = "conc" } }, { read.model, read.model_options })
    local loglik = "-(rate - m)^2"
    assert.equal(loglik, decode(mayer.mle{ data = d, loglik = loglik, start = { m = 1 } }:to_json()).model)
    assert.matches('"model": null', mayer.nls{ data = d, model = function(p) return p.m end, response = "rate",
      start = { m = 1 } }:to_json())
  end)

  it("round-trips any double", function()
    local random = mayer.random(5)
    for _ = 1, 2000 do
      local x = random:normal() * 10 ^ (600 * random:uniform() - 300)
      assert.equal(x, tonumber(json.encode(x)))
    end
    assert.equal("[0.1, -0.0, 3, 1e+300]", json.encode{ 0.1, -0.0, 3, 1e300 })
  end)

  it("has null for what is not finite, as in a failed fit", function()
    assert.equal("[null, null, null]", json.encode{ 0 / 0, math.huge, -math.huge })
    local read = decode(mayer.nls{ data = support.data("treated"), model = "rate ~ a * b * conc",
      start = { a = 1, b = 2 }, strict = false }:to_json())
    assert.same({ false, {} }, { read.converged, read.se })
  end)

  it("keeps any name as text", function()
    local name = 'a"\\\n\0\127</script>\u{2028}é'
    assert.same({ [name] = name }, decode(json.encode{ [name] = name }))
    assert.is_nil(json.encode(name):find("[%c<]"))
    assert.equal('"é"', json.encode("\233"))
  end)

  it("refuses a table that holds itself", function()
    local loop = {}
    loop[1] = loop
    support.refuses(function() json.encode(loop) end, "nests")
  end)

  it("is all that mayer fit --json prints", function()
    local words = { "fit", "examples/data/puromycin.csv", model, "--start", "Vm=200,K=0.1", "--json",
      "--test", "K = 1" }
    assert.equal(1, decode(shell.prints(words).output).test.lr.df)
    words[7], words[8] = "--by", "state"
    local first = decode(shell.prints(words).output)[1]
    assert.same({ state = "treated" }, first.group)
    support.near(first.fit.coef.Vm, 212.68374)
  end)
end)
