-- The parser of formulas and hypotheses. A refusal must be Mayer's own.
require "mayer"
local formula = require "mayer.graph.parser"

return {
  seeds = { "rate ~ Vm * conc / (K + conc)", '`dose (mg)` ~ b[1] * exp(-x ^ 2.5e-1) + (state == "treated") % 2',
    "lag(x, 2) // 3 <= ifelse(not a and b or c ~= 'd', pi, .5)", "a * b = 1, c = d = 0", ("(-"):rep(99) .. "x" },
  try = function(input)
    for _, parse in ipairs{ formula.parse, formula.parse_hypothesis } do
      local ok, problem = pcall(parse, input)
      assert(ok or problem:find('cannot read "', 1, true), problem)
    end
  end,
}
