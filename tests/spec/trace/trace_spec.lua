local mayer = require "mayer"
local studies = require "support.studies"
local support = require "support"
local near, refuses, exp = support.near, support.refuses, mayer.exp

local function rows_of(model, truth, count)
  local data = { x = {}, code = {}, site = {}, y = {} }
  for i = 1, count do
    local row = { x = 4 * i / count, code = i == count - 7 and 7.0 or i % 3 + 0.0, site = i % 2 == 0 and "north"
      or "south" }
    data.x[i], data.code[i], data.site[i], data.y[i] = row.x, row.code, row.site, model(truth, row)
  end
  return data
end

-- Fits exact rows of the model, and checks the estimates and the path.
local function recover(engine, model, note)
  local fit = mayer.nls{ data = rows_of(model, { a = 2, b = 0.5 }, 300), response = "y", model = model,
    start = { a = 1.5, b = 0.7 } }
  near(fit.coef.a, 2, 1e-8)
  near(fit.coef.b, 0.5, 1e-8)
  assert.equal(engine, fit.engine, fit.engine_note)
  if note then assert.matches(note, fit.engine_note, 1, true) end
  return fit
end

describe("a model function compiles with", function()
  it("a loop whose length depends on the row", function()
    recover("compiled", function(p, r)
      local sum = 0
      for dose = 0, r.code do sum = sum + p.a * exp(-p.b * (r.x + dose)) end
      return sum
    end)
  end)

  it("an iteration that runs until it converges", function()
    recover("compiled", function(p, r)
      local root = 1
      while math.abs(root * root - p.a * r.x) > 1e-14 do root = (root + p.a * r.x / root) / 2 end
      return root + p.b
    end)
  end)

  it("== on one row", function()
    recover("compiled", function(p, r) return r.code == 7 and p.a + 50 or p.a * exp(-p.b * r.x) end)
  end)

  it("a table indexed by a column, with a default", function()
    local bonus = setmetatable({ [7] = 50 }, { __index = function(_, code) return code / 10 end })
    recover("compiled", function(p, r) return p.a * exp(-p.b * r.x) + bonus[r.code] end)
  end)

  it("text that names a parameter", function()
    recover("compiled", function(p, r) return p[r.site == "north" and "a" or "b"] * r.x + #(r.site .. "!") end)
  end)

  it("a hundred branches in a row", function()
    recover("compiled", function(p, r)
      local sum = 0
      for knot = 0.02, 4, 0.04 do
        if r.x > knot then sum = sum + p.a * (r.x - knot) else sum = sum + p.b end
      end
      return sum
    end)
  end)

  it("a recursion of fixed depth, and matrices", function()
    local function power(x, k) return k == 0 and 1 or x * power(x, k - 1) end
    recover("compiled", function(p, r)
      return mayer.matrix{ { p.a, r.x }, { 1, 9 } }:solve{ 1, power(p.b, 3) + r.x }:get(1) + p.b * r.code
    end)
  end)

  it("an error that no row reaches", function()
    recover("compiled", function(p, r) return r.x > 0 and p.a * r.x ^ p.b or error("a dose is positive") end)
  end)

  it("a way out without a value that no row takes", function()
    recover("compiled", function(p, r) if r.x > 0 then return p.a * r.x ^ p.b end end)
  end)

  it("the C library's own rounding where that decides a branch", function()
    local data = { x = {}, edge = {} }
    for i = 1, 2000 do data.x[i], data.edge[i] = i / 97, math.exp(i / 97) ^ 3 end
    local study = studies.open(data, { a = 1 })
    assert.equal(1, study:mean(study:value("model", function(p, r)
      return math.exp(p.a * r.x) ^ 3 == r.edge and 1 or 0
    end)))
  end)
end)

describe("a model function runs row by row, and says why, with", function()
  it("an effect outside it", function()
    recover("rowwise", studies.untraceable(function(p, r) return p.a * r.x ^ p.b end), "'calls'")
    local seen = {}
    recover("rowwise", function(p, r)
      seen[r.site] = true
      return p.a * r.x ^ p.b
    end, "changes a table")
    assert.same({ north = true, south = true }, seen)
  end)

  it("a number of the row as text", function()
    local shift = { ["k7"] = 3 }
    recover("rowwise", function(p, r)
      return p.a * r.x ^ p.b + (shift[("k%d"):format(r.code)] or 0)
    end, "string.format")
  end)

  it("a difference between integers and floats", function()
    recover("rowwise", function(p, r) return p.a * r.x ^ p.b + #tostring(r.x > 2 and 3 or 3.0) end, "tostring")
    recover("rowwise", function(p, r)
      return p.a * r.x ^ p.b + math.floor(r.x) * 6364136223846793005 % 7
    end, "integers")
  end)

  it("a function that takes no duals", function()
    recover("rowwise", function(p, r) return p.a * mayer.dist.weighted_chisq{ 1, 2 }:cdf(p.b * r.x) end, "differences")
  end)

  it("a comparison that a dual would get wrong", function()
    local fit = mayer.nls{ data = { x = { 1, 2, 3 }, y = { 2, 4, 6.1 } }, response = "y", start = { a = 1 },
      model = studies.untraceable(function(p, r) return type(p.a) == "number" and p.a * r.x or 0 end) }
    near(fit.coef.a, 28.3 / 14, 1e-9)
  end)

  it("the same standard errors and missing rows as when compiled", function()
    local data = support.data("puromycin")
    data.conc = mayer.ifelse(data.rate - 76, data.conc, 0 / 0)
    local function model(p, r) return (p.Vm + (r.state == "treated" and p.gain or 0)) * r.conc / (p.K + r.conc) end
    local function fit(f)
      return mayer.nls{ data = data, response = "rate", model = f, start = { Vm = 160, gain = 0, K = 0.1 },
        vcov = "sandwich" }
    end
    local compiled, rowwise = fit(model), fit(studies.untraceable(model))
    assert.same({ 22, 1, 22, 1 }, { compiled.n, compiled.dropped, rowwise.n, rowwise.dropped })
    for name, se in pairs(compiled.se) do near(rowwise.se[name], se, 1e-9) end
  end)
end)

describe("a model function's slips", function()
  local data = { dose = { 1, 2, 3, 4 }, y = { 2, 4, 7, 8 }, site = { "n", "n", "s", "n" } }
  local function fit(model, start)
    return mayer.nls{ data = data, response = "y", model = model, start = start or { rate = 1 } }
  end

  it("name the column or the parameter", function()
    refuses(function() fit(function(p, r) return p.rate * r.dsoe end) end, "'dsoe'", "'dose'")
    refuses(function() fit(function(p, r) return p.rtae * r.dose end) end, "'rtae'", "'rate'")
    refuses(function() fit(function(p, r) return p[r.site] * r.dose end, { n = 1 }) end, "'s'", "row 3")
  end)

  it("give the function's own error, with its row", function()
    local function model(p, r) return r.dose == 3 and error("a bad dose") or p.rate end
    refuses(function() fit(model) end, "a bad dose", "row 3")
    refuses(function() fit(studies.untraceable(model)) end, "a bad dose", "row 3")
  end)

  it("include a yield", function()
    refuses(coroutine.wrap(function() fit(function() return coroutine.yield(1) end) end), "yield")
  end)

  it("say what it should return", function()
    refuses(function() fit(function() end) end, "returned nothing")
    refuses(function() fit(function() return "2" end) end, "must return numbers")
    refuses(function() fit(function(p) return p.rate, 1 end) end, "1 column", "2 values")
  end)

  it("cannot change a fit afterwards", function()
    local power = 1
    local function model(p, r) return p.rate * r.dose ^ power end
    local compiled, rowwise = fit(model), fit(studies.untraceable(model))
    local before = compiled:fitted():list()
    power = 2
    assert.same(before, compiled:fitted():list())
    refuses(function() rowwise:fitted() end, "no longer gives")
  end)

  it("never see a traced value, so cannot keep one", function()
    local kept
    fit(function(p, r)
      kept = r.dose
      return p.rate * r.dose
    end)
    assert.equal("number", type(kept))
  end)
end)
