-- Delimited text. The first byte picks the options. A refusal must be Mayer's own, and chunks must change nothing.
local reading = require "support.reading"

local OPTIONS = { {}, {}, {}, { separator = " " }, { quote = false, decimal = "," }, { types = "text", header = false },
  { skip = 1, footer = 1 }, { widths = { 2, 3, 1 } }, { missing = { "?", -9 }, comment = "%" }, { units = true } }

local function outcome(text, options, share)
  local ok, d = pcall(reading.read, text, options, share)
  if not ok then return assert(d:find("cannot read", 1, true) and d, d) end
  for name, values in pairs(d) do assert(#values == #d and utf8.len(name)) end
  return reading.spell(d) .. tostring(d)
end

return {
  seeds = {
    '\0Title\n\nname,x,y\n,mg,(s)\n"a, ""b""",1.5e3,NA\n# c\nd,"$1,234.50",5%\nTotal,2734.5,\n\nSource: e\n',
    "\0sep=;\r\na;b\r\n1.234,5;(2)\r\n\128 3;#DIV/0!\r\n", "\0\255\254a\0\t\0b\0\n\0001\0\t\0002\0",
    "\0city       pop\n--------  ----\nNew York   8.3\nRome\n", "\0# x y\n007 1D+3\n", "\0|a|1990|1991|\n|b|1|2|\n",
    '\4"x" "y"\n"r" 1 2\n', "\7a 1  2\nb 3 -4\n", "\8a,b\n?,-9\n%\n",
  },
  try = function(input)
    local choice = input:byte() or 0
    local text, options = input:sub(2), OPTIONS[choice % #OPTIONS + 1]
    options.format = "text"
    assert(outcome(text, options) == outcome(text, options, { chunk_size = choice // #OPTIONS + 1 }))
    outcome(text, options, { part = 2, parts = 3 })
  end,
}
