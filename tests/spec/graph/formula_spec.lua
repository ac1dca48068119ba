local compute = require "mayer.data.expression_column"
local mayer = require "mayer"
local support = require "support"
local near, refuses = support.near, support.refuses

local d = mayer.frame{ x = { 1, 2, 4 }, ["dose (mg)"] = { 3, 0, 0 / 0 }, ["Sepal.Length"] = { 5, 6, 7 },
  state = { "on", "off", "on" }, other = { "on", "idle", "zero" } }

local function values(text) return compute(d, text):list() end

describe("a formula", function()
  it("has Lua's arithmetic", function()
    for _, text in ipairs{ "-x^2", "2^-x", "2^x^2", "x - 1 - 2", "x / 2 / 4", "-7 // x", "-7 % x", "1e-1 * x + .5",
      "2 * -x" } do
      local plain = load("local x = ...; return " .. text)
      for i, value in ipairs(values(text)) do near(value, plain(d.x[i]), 1e-15, 0, text) end
    end
  end)

  it("reads any column's name, lags and functions", function()
    assert.same({ 8, 6 }, compute(d, "`dose (mg)` + Sepal.Length"):slice(1, 2):list())
    assert.same({ 1, 4 }, compute(d, "lag(x^2, 1)"):slice(2, 3):list())
    assert.same({ 3, 3, 4 }, values("max(x, 3, floor(pi))"))
  end)

  it("compares numbers and text", function()
    assert.same({ 0, 1, 0 }, values("x > 1 and not (x >= 4)"))
    assert.same({ 0, 1, 0 }, values("not (x >= 4) and x > 1"))
    assert.same({ 1, 0, 0 }, values("(not (x - 1)) > 0"))
    assert.same({ 1, 0, 1 }, values('state == "on"'))
    assert.same({ 1, 0, 0 }, values("state == other"))
    assert.same({ 0, 1, 0 }, values("'m' > other"))
    assert.same({ 1, 1, 1 }, values('state != "never"'))
  end)

  it("lets a comparison switch off a term that is undefined", function()
    assert.same({ 0, 0, math.log(2) }, values("(x > 2) * log(x - 2)"))
  end)

  it("is missing where a column is", function()
    assert.equal(2, compute(d, "`dose (mg)` > 1"):count())
  end)

  it("says where it cannot be read", function()
    local function fit(model) return function() mayer.nls{ data = d, model = model, start = { a = 1 } } end end
    refuses(fit("x = a"), "character 3", "lhs ~ rhs")
    refuses(fit("x ~ 2 a"), "* missing")
    refuses(fit("x ~ (a"), "ends")
    refuses(fit("x ~ a * (1 < x < 3)"), "a < x and x < b")
    refuses(fit("x ~ a * (not x > 3)"), "write not (a > b)")
    refuses(fit("x ~ a * (x < 4 and not x + 1 == 3)"), "write not (a == b)")
    refuses(fit("x ~ exq(a)"), "'exq'", "'exp'")
    refuses(fit("x ~ exp(a, 2)"), "1 argument")
    refuses(fit("x ~ a * state"), "'state' holds text")
    refuses(fit("x ~ a * lag(x, a)"), "whole number")
    refuses(fit("x ~ a * os.time()"), "unknown function")
    refuses(fit('x ~ 1 + a * (state == "no")'), "'a'", 'never "no"')
    refuses(fit("x ~ " .. ("("):rep(500) .. "a" .. (")"):rep(500)), "nests at most")
    refuses(function()
      mayer.nls{ data = d, model = "x ~ state", start = { state = 1 } }
    end, "both a parameter and a column")
  end)
end)
