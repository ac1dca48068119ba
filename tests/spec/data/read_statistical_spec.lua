-- Stata, SPSS and SAS files, which tests/files/make.R wrote.
local mayer = require "mayer"
local reading = require "support.reading"
local support = require "support"

if not reading.has_format("stata") then
  it("says what to install for Stata, SPSS and SAS files", function()
    support.refuses(function() mayer.read("tests/files/survey.dta") end, "install", "ReadStat")
  end)
  return
end

local FILES = { "survey.dta", "survey.sav", "survey.zsav", "survey.sas7bdat", "survey.xpt" }

local function read(name, options, share) return mayer.read("tests/files/" .. name, options, share) end

describe("statistical files", function()
  for _, name in ipairs(FILES) do
    it("reads the values, dates and labels of " .. name, function()
      local d = read(name)
      assert.equal(0.1, d.wage[1])
      assert.equal("wage=0.1,NA,14285.7142857143 name='Zoë',NA,'Bo' day='1959-12-31','2024-02-29',NA "
        .. "moment='2001-02-03 04:05:06',NA,'1970-01-01 00:00:00'",
        reading.spell(d:select("wage", "name", "day", "moment")))
      assert.equal("Hourly wage", d:label("wage"))
    end)
  end

  it("honours declared missing values, and keeps value labels", function()
    for _, name in ipairs{ "survey.dta", "old.dta", "survey.sav" } do
      local d = read(name, { columns = { "union" } })
      assert.equal("union=1,NA,2", reading.spell(d))
      assert.matches("declares missing", reading.notes(d))
      assert.same({ [0] = "no", "yes" }, d:sort("union"):rename{ union = "u" }:head(1):value_labels("u"))
      assert.equal("union='yes',NA,'2'", reading.spell(read(name, { labels = true }):select("union")))
      d.union = 0
      assert.is_nil(d:value_labels("union"))
    end
  end)

  it("takes the options that apply", function()
    local d = read("survey.dta", { types = { day = "number", wage = "text" }, missing = { "Bo", 0.1 } })
    assert.equal("day=-1,23435,NA name='Zoë',NA,NA", reading.spell(d:select("day", "name")))
    assert.equal("wage=NA,NA", reading.spell(d:select("wage"):head(2)))
    assert.is_true(d.wage:is_text())
    assert.equal("name=NA,'Bo'", reading.spell(read("survey.sav", nil, { part = 2, parts = 2 }):select("name")))
    support.refuses(function() read("survey.dta", { types = { name = "number" } }) end, "'name'", "text")
  end)

  it("reads Stata's long strings and leap seconds", function()
    for release = 117, 119 do
      local d = read(("long%d.dta"):format(release))
      assert.same({ ("north "):rep(400), nil, ("north "):rep(400) }, { d.text[1], d.text[2], d.text[3] })
      assert.same({ "a", "b", ("z"):rep(2100) }, d.other:list())
      assert.same({ "2016-12-31 23:59:59", "2016-12-31 23:59:60", "2017-01-01 00:00:00" }, d.clock:list())
    end
    local bytes = reading.contents("tests/files/long119.dta")
    support.refuses(function() reading.read((bytes:gsub("GSO\1", "GSO\2"))) end, "long strings")
  end)

  it("knows the families of SAS's formats for dates", function()
    assert.equal("MMDDYYD='2024-02-29' DDMMYYP='2024-02-29' YYMMDDS='2024-02-29' WEEKDATX='2024-02-29' "
      .. "DTDATE='2024-02-29 00:01:00' TIMEAMPM='12:30:00' TOD='2024-02-29 00:01:00' DOLLAR=5",
      reading.spell(read("formats.xpt")))
  end)

  it("reads one member of a transport file", function()
    local first = reading.contents("tests/files/formats.xpt")
    local both = first .. first:sub(241):gsub("FORMATS", "SECOND "):gsub("DOLLAR  ", "PRICE   ", 1)
    reading.check(both, reading.spell(read("formats.xpt")), "of FORMATS and SECOND (option `sheet`)")
    reading.check(both, "PRICE=5", nil, { sheet = "SECOND", columns = { "PRICE" } })
    support.refuses(function() reading.read(both, { sheet = 3 }) end, "unknown member")
  end)

  it("refuses a transport file that ends within its description or a row", function()
    local bytes = reading.contents("tests/files/survey.xpt")
    for _, size in ipairs{ 240, 800, #bytes - 80, #bytes - 1 } do
      support.refuses(function() reading.read(bytes:sub(1, size)) end, "cut short")
    end
  end)

  it("refuses a file that is cut short", function()
    for _, name in ipairs{ "survey.dta", "old.dta", "survey.sav", "survey.zsav", "survey.sas7bdat" } do
      local bytes = reading.contents("tests/files/" .. name)
      support.refuses(function() reading.read(bytes:sub(1, #bytes * 2 // 3)) end, "cut short")
    end
  end)
end)
