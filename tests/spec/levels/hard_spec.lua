-- Searches by level from poor starts, held to the fit from the values that made the data.
local levels = require "support.levels"
local mayer = require "mayer"
local support = require "support"

local near, with = support.near, support.with

local function drawn(count, each, seed)
  local d, random = levels.data(count, each, seed), mayer.random(100 + seed)
  d.dose, d.noise = 10 * random:column(#d, "uniform"), random:column(#d, "normal")
  return d, mayer.exp(0.4 * random:column(count, "normal"))
end

describe("a search by level", function()
  it("moves a shared parameter along which the likelihood curves down", function()
    local d, spreads = drawn(60, 20, 1)
    d.y = 2 * d.x + spreads:take(d.id) * d.noise
    local options = { data = d, model = "y ~ normal(b * x, s[id])", start = { b = 0, s = 1 }, multistart = false }
    levels.same_fit(mayer.mle(options), mayer.mle(with(options, { start = { b = 2, s = spreads:list() } })))
  end)

  it("brings back the few levels that have leapt across a pole", function()
    local d, halves = drawn(300, 30, 2)
    d.y = 10 * d.dose / (3 * halves:take(d.id) + d.dose) + 0.3 * d.noise
    local options = { data = d, model = "y ~ v[id] * dose / (k[id] + dose)", start = { v = 1, k = 1 },
      multistart = false }
    near(mayer.nls(options).loglik, mayer.nls(with(options, { start = { v = 10, k = (3 * halves):list() } })).loglik)
  end)

  for _, count in ipairs{ 12, 80 } do
    it(("starts again with all %d levels alike where a shared parameter has misled them"):format(count), function()
      for seed = 1, 4 do
        local d, halves = drawn(count, 15, seed)
        d.y = 100 * d.dose / (3 * halves:take(d.id) + d.dose) + 3 * d.noise
        local options = { data = d, model = "y ~ v * dose / (k[id] + dose)", start = { v = 1, k = 1 } }
        levels.same_fit(mayer.nls(options), mayer.nls(with(options, { start = { v = 100, k = (3 * halves):list() } })))
      end
    end)
  end
end)
