--- Tells a header of numbers, such as years, wavelengths or a plate's columns, from a row of data.
local numeric_names = {}

local MOST_ROWS, MOST_COLUMNS = 20, 100

local function numbers_of(body, row)
  local numbers = {}
  for j = 1, math.min(#row, MOST_COLUMNS) do
    local value = body.numeric[j] and body:value_of(row[j])
    if value and value == value then numbers[#numbers + 1] = value end
  end
  return numbers
end

local function is_ordered(x)
  for i = 3, #x do
    if (x[i] - x[i - 1]) * (x[2] - x[1]) <= 0 then return false end
  end
  return #x >= 2 and x[1] ~= x[2]
end

local function is_near(a, b) return math.abs(a - b) < 0.02 * math.abs(b) end

-- Whether the ratio of numbers `period` apart is the same throughout, in at least `least` places.
local function has_equal_factors(x, period, least)
  for i = period + 2, #x do
    if not is_near(x[i] / x[i - period], x[1 + period] / x[1]) then return false end
  end
  return #x - period >= least
end

-- In equal steps or by equal factors; or doses such as 1, 3, 10, 30 or 1, 2, 5, 10, with or without a control at 0.
local function is_even(x)
  local steps, doses = true, {}
  for i, value in ipairs(x) do
    steps = steps and (i < 3 or is_near(value - x[i - 1], x[2] - x[1]))
    doses[#doses + 1] = value ~= 0 and value or nil
  end
  return #x >= 3 and steps or has_equal_factors(x, 1, 2) or has_equal_factors(doses, 1, 3)
    or has_equal_factors(doses, 2, 3) or has_equal_factors(doses, 3, 3)
end

local function describe(x)
  local low, high, whole = math.huge, -math.huge, true
  for _, value in ipairs(x) do
    low, high, whole = math.min(low, value), math.max(high, value), whole and value % 1 == 0
  end
  return { low = low, high = high, whole = whole, even = is_even(x) }
end

--- Whether the row is like "country, 1990, 1991": years that rise, after a name.
---@param body Body
---@return boolean
function numeric_names.is_years(body, row)
  local previous, count = 1799, 0
  for j, cell in ipairs(row) do
    if body.numeric[j] then
      local year = cell:find("^%d%d%d%d$") and tonumber(cell)
      if not year or year <= previous or year > 2100 then return false end
      previous, count = year, count + 1
    end
  end
  return count >= 2 and not body.numeric[1]
end

--- Whether the numbers in `body.rows[position]` run in order, and are unlike those below: far from them all, or
--- alone in being evenly spaced or whole. Or whether they count the columns, after a blank corner.
---@param body Body
---@param position integer
---@return boolean
function numeric_names.is_scale(body, position)
  local x = numbers_of(body, body.rows[position])
  if not is_ordered(x) or #x < math.min(body.numeric_count - 1, MOST_COLUMNS // 2) then return false end
  local own, low, high, count, whole, even = describe(x), math.huge, -math.huge, 0, 0, 0
  for i = position + 1, math.min(#body.rows, position + MOST_ROWS) do
    local numbers = numbers_of(body, body.rows[i])
    if #numbers > #x / 2 and not (numbers[1] == x[1] and numbers[#numbers] == x[#x]) then
      local other = describe(numbers)
      low, high, count = math.min(low, other.low), math.max(high, other.high), count + 1
      whole, even = whole + (other.whole and 1 or 0), even + (other.even and 1 or 0)
    end
  end
  local corner = body.rows[position][1] == ""
  local labelled, counting = corner or not body.numeric[1], own.whole and x[1] <= 1 and x[#x] - x[1] == #x - 1
  if count == 0 or #x + (labelled and 1 or 0) < 3 then return false end
  local far = math.max(own.low - high, low - own.high) > (count > 1 and 2 or 20) * (high - low)
  return far or corner and counting or #x >= 4 and own.even and even <= count / 4
    or (labelled or counting) and #x >= 3 and own.whole and whole == 0
end

return numeric_names
