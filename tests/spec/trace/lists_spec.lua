local mayer = require "mayer"
local near = require("support").near

local function scale(x, centre, unit) return (x - (centre or 0)) / (unit or 1) end

local function pass_on(f, ...)
  local arguments = { ... }
  return f(table.unpack(arguments))
end

-- Each gives a number from x, by way of a list.
local lists = {
  ["of passed arguments"] = { "rowwise", function(x) return pass_on(scale, x, nil, 10) end },
  ["written out"] = { "rowwise", function(x) return x * #{ 1, nil, 3 } end },
  ["in some rows"] = { "rowwise", function(x) return pass_on(scale, x, x > 25 and 5 or nil, 10) end },
  ["from an assignment"] = { "rowwise", function(x)
    local list = { 1, 2, 3, 4 }
    list[2] = nil
    if x > 25 then list[1] = 7 end
    return x * #list + list[1]
  end },
  ["from a move"] = { "rowwise", function(x) return x * #table.move({}, 1, 1, 2, { 1, 2, 3 }) end },
  ["that is appended to"] = { "rowwise", function(x)
    local list = table.pack(x, nil, 10)
    table.insert(list, 4)
    return x * (list[2] or 1)
  end },
  ["whose count is kept"] = { "compiled", function(x)
    local list = table.pack(x, nil, 10)
    return scale(table.unpack(list, 1, list.n))
  end },
  ["at its end"] = { "compiled", function(x) return pass_on(scale, x, 3, nil) end },
  ["that is filled from the back"] = { "compiled", function(x)
    local list = {}
    for k = 3, 1, -1 do list[k] = k * x end
    return list[#list]
  end },
}

describe("a model means what it does on plain numbers, with a nil in a list", function()
  for name, case in pairs(lists) do
    it(name, function()
      local engine, f = table.unpack(case)
      local x = { 10, 20, 30, 40 }
      local fit = mayer.nls{ data = { x = x, y = { 2.1, 3.9, 6.1, 7.9 } }, response = "y", start = { b = 1 },
        model = function(p, r) return p.b * f(r.x) end }
      for row, fitted in ipairs(fit:fitted():list()) do near(fitted, fit.coef.b * f(x[row]), 1e-14) end
      assert.equal(engine, fit.engine, fit.engine_note)
    end)
  end
end)
