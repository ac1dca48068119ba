--- What all tables share: their kinds of file, and how they round.
local errors = require "mayer.base.errors"
local text = require "mayer.report.text"

local table_style = {}

--- The format of a file, by its extension.
table_style.extensions = { txt = "text", md = "markdown", tex = "latex", html = "html", htm = "html", csv = "csv" }

local function whole(options, name, least)
  local count = options[name] and type(options[name]) == "number" and math.tointeger(options[name])
  if options[name] == nil or count and count >= least and count <= 17 then return count end
  errors.fail("%s must be a whole number from %d to 17, not %s", name, least, tostring(options[name]))
end

--- The function that writes a number as the options `digits` and `decimals` ask.
---@param options table
---@param format string
---@param usual integer the digits where neither is given
---@return fun(x: number): string
function table_style.numbering(options, format, usual)
  local digits, decimals = whole(options, "digits", 1), whole(options, "decimals", 0)
  if digits and decimals then errors.fail("give either digits or decimals, not both") end
  return function(x)
    if decimals then return text.format("%." .. decimals .. "f", x) end
    if format == "csv" and not digits then return x - x == 0 and text.exact(x) or text.number(x) end
    local size = math.abs(x)
    if x == 0 or size >= 10 ^ (digits or usual) - 0.5 and size < 1e10 then return text.number(x, digits or usual) end
    return (text.format("%#." .. (digits or usual) .. "g", x):gsub("%.$", ""):gsub("%.e", "e"))
  end
end

return table_style
