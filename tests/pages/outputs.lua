-- Compares what a program printed with what is on record, allowing for the last digits.
local outputs = {}

local function lines_of(text)
  local lines = {}
  for line in text:gmatch("[^\n]+") do
    if line:find("%S") then lines[#lines + 1] = line end
  end
  return lines
end

-- A line's words with a mark for each number, and the numbers. Columns and rules widen with their numbers, and the
-- length of a search differs between maths libraries, so none of those counts.
local function take_apart(line)
  local numbers = {}
  line = line:gsub("%d+ iterations?", "some iterations"):gsub("%-%-+", "--")
  local words = line:gsub("(%-?%d+%.?%d*)(e?[+-]?%d*)", function(mantissa, rest)
    local exponent = rest:match("^e[+-]?%d+$")
    local decimals = #(mantissa:match("%.(%d*)") or "")
    local is_whole = decimals == 0 and not exponent
    local unit = is_whole and 0 or tonumber("1" .. (exponent or "")) / 10 ^ decimals
    numbers[#numbers + 1] = { value = tonumber(mantissa .. (exponent or "")), unit = unit }
    return "#" .. (exponent and "" or rest)
  end)
  return words:gsub("%s+", ""), numbers
end

-- Numbers agree to six digits, or to one in the last place of the longer.
local function lines_agree(recorded, printed)
  local words, numbers = take_apart(recorded)
  local other_words, others = take_apart(printed)
  if words ~= other_words or #numbers ~= #others then return false end
  for i, number in ipairs(numbers) do
    local allowed = 1.5 * math.min(number.unit, others[i].unit)
    if number.unit + others[i].unit > 0 then allowed = math.max(allowed, 1e-5 * math.abs(number.value)) end
    if math.abs(number.value - others[i].value) > allowed then return false end
  end
  return true
end

-- The first lines that differ, as a message, or nil.
function outputs.difference(recorded, printed)
  local old, new = lines_of(recorded), lines_of(printed)
  for i = 1, math.max(#old, #new) do
    if not lines_agree(old[i] or "", new[i] or "") then
      return ("  on record: %s\n  printed:   %s"):format(old[i] or "(nothing)", new[i] or "(nothing)")
    end
  end
end

return outputs
