--- The display formats by which Stata, SPSS and SAS show a number as a date or a time.
local writer = require "mayer.native.writer"

local DAY = 86400
local FROM_1960, FROM_1582 = -3653 * DAY, -141428 * DAY

-- `unit` is in seconds, and `origin` in seconds from 1970.
local function clock(kind, unit, origin)
  return function(value) return writer.date(value * unit, origin, kind) end
end

-- The days, from 1960, that began after a leap second.
local after_leaps = { 4565, 4749, 5114, 5479, 5844, 6210, 6575, 6940, 7305, 7852, 8217, 8582, 9313, 10227, 10958, 11323,
  11870, 12235, 12600, 13149, 13696, 14245, 16802, 17898, 19175, 20270, 20820 }

-- Stata's %tC counts the leap seconds among its milliseconds.
local function with_leap_seconds(milliseconds)
  local leaping = false
  for _, day in ipairs(after_leaps) do
    if milliseconds < day * DAY * 1000 then break end
    milliseconds = milliseconds - 1000
    leaping = milliseconds < day * DAY * 1000
  end
  local text = writer.date(milliseconds / 1000, FROM_1960, "date time")
  return leaping and text:gsub("23:59:59", "23:59:60") or text
end

-- Patterns for the formats' names, and their clock.
local clocks = {
  stata = { { "td d", clock("date", DAY, FROM_1960) }, { "tc", clock("date time", 1e-3, FROM_1960) },
    { "tC", with_leap_seconds } },
  spss = {
    { "[AEJS]?DATE QYR MOYR WKYR", clock("date", 1, FROM_1582) },
    { "DATETIME YMDHMS", clock("date time", 1, FROM_1582) },
    { "[DM]?TIME", clock("duration", 1, 0) },
  },
  sas = {
    { [[DATE DDMMYY[BCDNPS]? MMDDYY[BCDNPS]? YYMMDD[BCDNPS]? MMYY[CDNPS]? YYMM[CDNPS]? YYQR?[CDNPS]? YYMON MONYY
        WEEKDAT[EX] WORDDAT[EX] WEEK[UVW] YYWEEK[UVW] WEEKDAY DOWNAME DAY MONTH MONNAME QTRR? YEAR JULDAY JULIAN NENGO
        MINGUO HDATE HEBDATE NLDATE%u* %u%u%uDFD[DEN] %u%u%uDFDWN %u%u%uDFM[NY] %u%u%uDFW[DK]X [BEI]S?8601DA]],
      clock("date", DAY, FROM_1960) },
    { [[DATETIME DATEAMPM MDYAMPM DTDATE DTMONYY DTWKDATX DTYEAR DTYYQC NLDATM%u* %u%u%uDFDT
        [BEI]S?8601D[NTXZ] [BE]8601LX]], clock("date time", 1, FROM_1960) },
    { "TIME HHMM HOUR MMSS", clock("duration", 1, 0) },
    { "TOD TIMEAMPM NLTIME NLTIMAP [BEI]S?8601T[MXZ] [BEI]S?8601LZ", clock("time", 1, FROM_1960) },
  },
}
clocks.por, clocks.xport = clocks.spss, clocks.sas

--- The function that spells a value of this display format in ISO 8601, or nil if it shows plain numbers.
---@param shown string such as "%tdCCYY" or "MMDDYYD10."
---@param format string the file's
---@return (fun(value: number): string?)?
return function(shown, format)
  local name = shown:upper():match("^.*%a")
  if format == "stata" then name = shown:match("^%%%-?(t%a)") or shown:match("^%%%-?(d)") end
  if name then
    for _, entry in ipairs(clocks[format] or {}) do
      for pattern in entry[1]:gmatch("%S+") do
        if name:find("^" .. pattern .. "$") then return entry[2] end
      end
    end
  end
end
