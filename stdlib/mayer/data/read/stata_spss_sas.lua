--- Reads a Stata, SPSS or SAS file into a frame, with its labels and dates.
local column = require "mayer.native.column"
local native = require "mayer.native.statistical"
local sources = require "mayer.native.source"
local writer = require "mayer.native.writer"
local frame = require "mayer.data.frame"

local DAY = 86400
local FROM_1960, FROM_1582 = -3653 * DAY, -141428 * DAY

local function formats(entries)
  local by_name = {}
  for names, entry in pairs(entries) do
    for name in names:gmatch("%S+") do by_name[name] = entry end
  end
  return by_name
end

-- display format -> the kind of moment, the seconds in its unit, and its origin in seconds from 1970
local clocks = {
  stata = formats{ ["td d"] = { "date", DAY, FROM_1960 }, tc = { "date time", 1e-3, FROM_1960 } },
  spss = formats{
    ["DATE ADATE EDATE JDATE SDATE QYR MOYR WKYR"] = { "date", 1, FROM_1582 },
    ["DATETIME YMDHMS"] = { "date time", 1, FROM_1582 },
    ["TIME DTIME MTIME"] = { "duration", 1, 0 },
  },
  sas = formats{
    ["DATE DDMMYY MMDDYY YYMMDD DDMMYYS MMDDYYS YYMMDDD YYMMDDN WEEKDATE WORDDATE MONYY E8601DA IS8601DA B8601DA"] =
      { "date", DAY, FROM_1960 },
    ["DATETIME DATEAMPM E8601DT IS8601DT B8601DT"] = { "date time", 1, FROM_1960 },
    ["TIME HHMM TOD E8601TM"] = { "duration", 1, 0 },
  },
}
clocks.por, clocks.xport = clocks.spss, clocks.sas

local function clock_of(variable, format)
  local shown = variable.format or ""
  local name = format == "stata" and (shown:match("^%%%-?(t%a)") or shown:match("^%%%-?(d)")) or shown:match("^.*%a")
  return not variable.values:is_text() and clocks[format][name or ""]
end

-- A text column of `spell(value)` for each distinct value.
local function spell_out(values, spell)
  local codes, distinct = values:groups()
  for i, value in ipairs(distinct) do
    distinct[i] = spell(value) or type(value) == "string" and value or writer.format(value)
  end
  return distinct[1] and column.new(distinct):take(codes) or values
end

local function label_sets(input, labels)
  if input.options.catalog then
    local catalog <close> = sources.open(input.options.catalog, input.options.catalog)
    labels = select(2, native.read(catalog, "catalog", input.options.encoding))
  end
  local sets = {}
  for _, entry in ipairs(labels) do
    if entry.set and entry.label and entry.value == entry.value then
      sets[entry.set] = sets[entry.set] or {}
      sets[entry.set][entry.value] = entry.label
    end
  end
  return sets
end

-- The variable's column as the options want it, and its value labels if they still apply.
local function convert(input, variable, wanted, format, labels)
  local values, clock = variable.values, clock_of(variable, format)
  if wanted == "number" then
    if values:is_text() then input:fail("%s is stored as text", input.columns{ variable.name }) end
  elseif labels and input.options.labels then
    return spell_out(values, function(value) return labels[value] end)
  elseif clock then
    return spell_out(values, function(value) return writer.date(value * clock[2] + clock[3], clock[1]) end)
  elseif wanted == "text" then
    return spell_out(values, function() end)
  end
  return values, labels
end

local function without(values, missing)
  local absent, codes, distinct = {}, values:groups()
  for _, word in ipairs(missing) do absent[not values:is_text() and tonumber(word) or word] = true end
  for i, value in ipairs(distinct) do distinct[i] = absent[value] and 0 / 0 or value end
  return column.new(distinct):take(codes)
end

local function names_of(input, variables, repaired)
  local names, given = {}, input.options.names
  if #variables == 0 then input:fail("it holds no variables") end
  if given and #given ~= #variables then input:fail("it has %d columns, but `names` lists %d", #variables, #given) end
  for j, variable in ipairs(variables) do
    names[j] = given and given[j] or variable.name or ""
    if repaired then input:doubt_encoding(variable.values:levels() or {}) end
  end
  input:settle_names(names)
  return names
end

---@param input Input
---@param share table
---@param format string
---@return Frame
return function(input, share, format)
  local variables, all_labels, repaired = native.read(input.source, format, input.options.encoding)
  local names, sets, rows = names_of(input, variables, repaired), label_sets(input, all_labels), #variables[1].values
  local kept, columns, declared, about = {}, {}, {}, { notes = input.notes, labels = {}, value_labels = {} }
  local part, parts, type_of = share.part or 1, share.parts or 1, input:types(names)
  for i, position in ipairs(input:choose_columns(names)) do
    local name, variable = names[position], variables[position]
    if input.options.missing then variable.values = without(variable.values, input.options.missing) end
    variable.name = name
    local values, labels = convert(input, variable, type_of(name), format, sets[variable.label_set or false])
    if parts > 1 then
      local before = rows * (part - 1) // parts
      values = values:take(column.sequence(rows * part // parts - before, before + 1))
    end
    kept[i], columns[name], about.labels[name], about.value_labels[name] = name, values, variable.label, labels
    declared[#declared + 1] = variable.declared_missing > 0 and name or nil
  end
  if declared[1] then input:note("values that the file declares missing are missing in %s", input.columns(declared)) end
  return frame.assemble(kept, columns, about)
end
