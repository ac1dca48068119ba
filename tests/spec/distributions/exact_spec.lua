-- Every family and special function against 100-digit values, to the second derivative, on duals and in the graph.
local mayer = require "mayer"
local support = require "support"
local cases = dofile "tests/spec/distributions/exact_values.lua"

local names = { "a", "b", "c", "d" }
local scope = {}
for name, value in pairs(mayer) do scope[name] = value end
for name, constructor in pairs(mayer.dist) do scope[name] = constructor end

local function function_of(expression)
  return assert(load("return function(p) local a, b, c, d = p.a, p.b, p.c, p.d return " .. expression .. " end",
    expression, "t", scope))()
end

local function on_duals(f, point)
  local value, partials = mayer.grad(f)(point)
  local hessian, found = mayer.hessian(f)(point), { value }
  for i = 1, hessian:shape() do found[2 * i], found[2 * i + 1] = partials[names[i]], hessian:get(i, i) end
  return found
end

local function in_graph(f, point)
  local layout, x = require("mayer.graph.parameters").flatten(point, "the point")
  local study = require("mayer.model.study").without_data(layout, x)
  local column = study.sample:attach({ 0 }, "zero")
  -- A column among the inputs brings in the vector kernels.
  local wanted = study:apply("f", function(p, zero)
    return f{ a = p.a + zero, b = p.b and p.b + zero, c = p.c, d = p.d }
  end, study.PARAMETERS, column)
  assert.is_nil(study.run.engine_note)
  for i, slope in ipairs(study:gradient(wanted[1])) do
    wanted[2 * i], wanted[2 * i + 1] = slope, study:gradient(slope)[i]
  end
  local found = {}
  for k, rows in ipairs(study:evaluate(wanted)) do found[k] = rows[1] end
  return found
end

-- A derivative is held to 8 digits, or else to the rounding error of the lower orders in the variable's own units.
local function check(case, evaluate)
  local point = {}
  for i, value in ipairs(case[2]) do point[names[i]] = value end
  local found, label = evaluate(function_of(case[1]), point), ("%s at %s"):format(case[1], table.concat(case[2], ", "))
  support.near(found[1], case[3], 1e-11, 1e-300, label)
  for i, value in ipairs(case[2]) do
    local unit, first, second = value ~= 0 and math.abs(value) or 1, case[2 + 2 * i], case[3 + 2 * i]
    local floor = 2e-15 * math.abs(case[3]) / unit + 1e-300
    support.near(found[2 * i], first, 1e-8, floor, ("the slope in %s of %s"):format(names[i], label))
    support.near(found[2 * i + 1], second, 1e-8, (10 * floor + 1e-14 * math.abs(first)) / unit,
      ("the curvature in %s of %s"):format(names[i], label))
  end
end

describe("values and derivatives are exact", function()
  for way, evaluate in pairs{ ["on duals"] = on_duals, ["in the graph"] = in_graph } do
    it(way, function()
      local faults = {}
      for _, case in ipairs(cases) do
        local passed, fault = pcall(check, case, evaluate)
        faults[#faults + 1] = not passed and ("%s: %s"):format(case[1], fault) or nil
      end
      assert.equal("", table.concat(faults, "\n"))
    end)
  end
end)
