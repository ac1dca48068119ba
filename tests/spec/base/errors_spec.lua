local errors = require "mayer.base.errors"
local refuses = require("support").refuses

describe("errors", function()
  it("suggests the nearest name", function()
    refuses(function() errors.unknown("column", "dsoe", { "y", "dose" }) end, "'dsoe'", "did you mean 'dose'")
  end)

  it("lists the choices where none is close", function()
    refuses(function() errors.unknown("column", "z", { "y", "dose" }) end, "y and dose")
  end)

  it("cuts no list of choices short before the likely one", function()
    local known = {}
    for i = 1, 200 do known[i] = "a" .. i end
    known[40], known[200] = "zinc", "total_dose_mg"
    refuses(function() errors.unknown("column", "q", table.move(known, 1, 40, 1, {})) end, "a39 and zinc")
    refuses(function() errors.unknown("column", "dose", known) end, "are total_dose_mg, a1", "188 more")
  end)

  it("points at the user's line", function()
    refuses(function() errors.check_options("read", { spe = "," }, { sep = true }) end, "errors_spec.lua:", "'sep'")
  end)
end)
