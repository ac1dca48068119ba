--- Knows rows such as Total, Mean and SD, which sum up the rows above them.
local column = require "mayer.native.column"

local summaries = {}

local MOST_COLUMNS = 20

local function method(name) return function(x) return x[name](x) end end

-- A statistic's names, in lower case and with letters alone.
local statistics = {}
for names, statistic in pairs{
  ["total totals grandtotal sum summe gesamt totale totaal suma somme"] = method("sum"),
  ["mean means average avg ave grandmean mittelwert moyenne media promedio"] = method("mean"),
  ["sd std stdev stddev stdv standarddeviation stabw"] = method("sd"),
  ["se sem stderr stderror standarderror"] = function(x) return x:sd() / math.sqrt(#x) end,
  ["cv rsd"] = function(x) return 100 * x:sd() / x:mean() end,
  ["var variance"] = function(x) return x:sd() ^ 2 end,
  ["median"] = method("median"), ["min minimum"] = method("min"), ["max maximum"] = method("max"),
  ["range"] = function(x) return x:max() - x:min() end, ["n count"] = method("count"),
} do
  for name in names:gmatch("%S+") do statistics[name] = statistic end
end

-- Alone, these are more often a level: nitrogen, Sweden, South Dakota, a man called Max.
local COMMON_LABELS = { n = true, se = true, sd = true, cv = true, std = true, var = true, max = true, min = true }

local function label_of(record)
  for _, cell in ipairs(record) do
    if cell ~= "" then return #cell < 40 and cell:lower():gsub("%b()", ""):gsub("[ .:%%_]", "") end
  end
end

--- The statistic that the record's first cell names, if it has numbers too.
---@param body Body
---@return function?
function summaries.named_by(body, record)
  local statistic = statistics[label_of(record) or ""]
  return statistic and body:measure(record).number > 0 and statistic or nil
end

--- Whether the records name statistics, and are no mere levels that look like one.
---@param records table[] each with its `statistic`, if any
---@return boolean
function summaries.are_named(records)
  local other = nil
  for _, record in ipairs(records) do
    if record.statistic and (not COMMON_LABELS[label_of(record)] or other and other ~= record.statistic) then
      return true
    end
    other = record.statistic or other
  end
  return false
end

local function agrees(body, record, rows, j, mark)
  local _, shown = body.reader:judge(record[j] or "", mark)
  local values = {}
  if shown == shown then
    for _, row in ipairs(rows) do
      local _, value = body.reader:judge(row[j] or "", mark)
      if value == value then values[#values + 1] = value end
    end
  end
  if #values < 2 then return false end
  local places = #(record[j]:match("%" .. mark .. "(%d+)$") or "")
  local rounding = places > 0 and math.min(0.51 * 10 ^ -places, 0.02 * math.abs(shown)) or 0
  return math.abs(record.statistic(column.new(values)) - shown) < math.max(rounding, 1e-3 * math.abs(shown))
end

--- Whether some number in the records is its `statistic` of those in `rows`, to within rounding.
---@param body Body
---@param records table[]
---@param rows table[]
---@return boolean
function summaries.any_agrees(body, records, rows)
  for _, record in ipairs(records) do
    if record.statistic then
      for j = 1, math.min(body.width, MOST_COLUMNS) do
        if body.numeric[j] and (agrees(body, record, rows, j, ".") or agrees(body, record, rows, j, ",")) then
          return true
        end
      end
    end
  end
  return false
end

return summaries
