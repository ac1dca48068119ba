--- Looks at how a column's cells are spelt, where its evidence does not settle whether it holds numbers.
local column = require "mayer.native.column"
local native = require "mayer.native.delimited"
local writer = require "mayer.native.writer"

local spellings = {}

local CODES = native.LEADING_ZERO | native.TOO_LONG

--- Whether a numeric field may hold identifiers, which differ as text but not as numbers.
---@param typed boolean whether the file tells text from numbers, by quotes or as a sheet does
---@return boolean
function spellings.may_be_codes(field, typed)
  local signs = typed and CODES | native.AS_TEXT or CODES
  return not field.why and not field.type and field.evidence & native.MEASURED ~= 0 and field.evidence & signs ~= 0
end

local function loses_digits(level, value)
  if #level < 16 or not level:find("^%d+$") or ("%.0f"):format(value) == level then return false end
  return writer.format(value):match("^[^e]*"):gsub("%D", ""):gsub("0+$", "") ~= level:gsub("0+$", "")
end

--- For such a field, read as text: the first level that a number would not keep, and a phrase that says why. The
--- field is `certain` to be text where digits would be lost, or a sheet declares all its cells text.
---@return { level: integer, phrase: string, certain: boolean }?
function spellings.find_loss(input, reader, field)
  local first_of, clash = {}, nil
  for i, level in ipairs(field.levels) do
    local _, value = reader:judge(level, field.mark, true)
    if loses_digits(level, value) then
      return { level = i, phrase = ", which has more digits than a number keeps", certain = true }
    elseif first_of[value] and not clash then
      clash = { level = i, phrase = ", the same number as " .. input.quote(first_of[value]),
        certain = input.sheet_width ~= nil and field.evidence & native.AS_NUMBER == 0 }
    elseif value == value then
      first_of[value] = level
    end
  end
  return clash
end

--- The seconds in an elapsed time such as 36:05:10.5, or nil.
---@param text string
---@return number?
function spellings.seconds(text)
  local sign, hours, minutes, seconds, fraction = text:match("^(%-?)(%d+):([0-5]%d):([0-5]%d)[.,]?(%d*)$")
  if not sign or #hours > 9 or #fraction > 9 or fraction ~= "" and not text:find("[.,]") then return nil end
  local scale = 10 ^ #fraction
  local whole = tonumber(hours) * 3600 + tonumber(minutes) * 60 + tonumber(seconds)
  return (sign == "-" and -1 or 1) * (whole * scale + (tonumber(fraction) or 0)) / scale
end

--- A field that was read as text, in seconds; or nil unless all its values are elapsed times.
---@return userdata?
function spellings.elapsed(reader, field)
  local seconds = {}
  for i, level in ipairs(field.values:levels()) do
    seconds[i] = spellings.seconds(level) or reader:judge(level) & ~native.FORMULA_ERROR == 0 and 0 / 0
    if not seconds[i] then return nil end
  end
  return column.new(seconds):take(column.relabel(field.values))
end

return spellings
