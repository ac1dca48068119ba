-- Stata, SPSS and SAS files.
local reading = require "support.reading"

local seeds = {}
for i, name in ipairs{ "old.dta", "survey.dta", "survey.sav", "survey.zsav", "survey.sas7bdat", "survey.xpt",
  "long119.dta", "formats.xpt" } do
  seeds[i] = reading.contents("tests/files/" .. name)
end

return {
  seeds = seeds,
  try = function(input)
    local ok, result = pcall(reading.read, input, { labels = #input % 2 == 0 })
    assert(ok and tostring(result) or result:find("cannot read", 1, true), result)
  end,
}
