local errors = require "mayer.base.errors"
local refuses = require("support").refuses

describe("errors", function()
  it("suggests the nearest name", function()
    refuses(function() errors.unknown("column", "dsoe", { "y", "dose" }) end, "'dsoe'", "did you mean 'dose'")
  end)

  it("lists the choices where none is close", function()
    refuses(function() errors.unknown("column", "z", { "y", "dose" }) end, "y and dose")
  end)

  it("points at the user's line", function()
    refuses(function() errors.check_options("read", { spe = "," }, { sep = true }) end, "errors_spec.lua:", "'sep'")
  end)
end)
