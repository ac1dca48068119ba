local errors = require "mayer.base.errors"
local statistics = require "mayer.report.statistics"
local fits = require "mayer.fit"
local formats = require "mayer.report.table_formats"
local measures = require "mayer.report.table_measures"
local test_result = require "mayer.inference.test_result"
local output = require "mayer.report.output"
local table_style = require "mayer.report.table_style"
local text = require "mayer.report.text"

---@class TableOptions
---@field format "text"|"markdown"|"latex"|"html"|"csv"? text, markdown, latex, html or csv; else as `file` implies
---@field file string? a file to write the table to
---@field titles string[]? a heading for each fit
---@field caption string? a title for the table
---@field keep string[]? the parameters to show, in this order; "beta" stands for each `beta[i]` too
---@field drop string[]? the parameters to leave out
---@field labels table<string, string>? what to call parameters
---@field below "se"|"t"|"p"|"interval"|"none"? under each estimate: "se", "t", "p", "interval" or "none"
---@field level number? of the intervals; 0.95 by default
---@field stars boolean|number[]? the p-values that earn a star; 0.05, 0.01 and 0.001 by default
---@field digits integer? significant digits; 4 by default, and all in CSV
---@field decimals integer? a fixed number of decimals instead

local known = { format = true, file = true, titles = true, caption = true, keep = true, drop = true, labels = true,
  below = true, level = true, stars = true, digits = true, decimals = true }

-- What may stand under an estimate: the fields of its Estimate, and how the note explains them.
local belows = {
  se = { "se", brackets = "()", note = "Standard errors in parentheses." },
  t = { "statistic", brackets = "()", note = "Estimates over their standard errors in parentheses." },
  p = { "p", brackets = "()", note = "p-values in parentheses." },
  interval = { "low", "high", brackets = "[]", note = "%s%% intervals in brackets." },
  none = {},
}

local function is_of_groups(value) return (getmetatable(value) or {}).__name == "fits" end

-- Adds a fit, or under `by` each group's, with its default title. A group without a fit leaves a blank column.
local function add_entry(list, entry, position)
  if type(entry) == "table" and is_of_groups(entry) then
    for group = 1, #entry do
      list[#list + 1] = { fit = fits.is(entry[group]) and entry[group], title = getmetatable(entry).title(group),
        is_group = true }
    end
    return
  end
  local title = ("(%d)"):format(#list + 1)
  if statistics.is_margins(entry) then
    list[#list + 1] = { fit = entry.fit, margins = entry, title = title }
  elseif fits.is(entry) then
    list[#list + 1] = { fit = entry, title = title }
  else
    errors.fail("entry %d of the table is %s, not a fit", position, type(entry))
  end
end

local function split(given, more)
  if type(given) == "table" and getmetatable(given) and getmetatable(given).__name then given = { given } end
  if type(given) ~= "table" then errors.fail("table takes a list of fits, as in mayer.table{ fit1, fit2 }") end
  local list, options, last = {}, {}, 0
  for key, value in pairs(given) do
    if math.type(key) == "integer" and key > 0 then last = math.max(last, key) else options[key] = value end
  end
  for key, value in pairs(errors.check_options("table", more, known)) do
    if options[key] ~= nil then errors.fail("table has the option '%s' twice: among the fits, and after them", key) end
    options[key] = value
  end
  if last == 0 then errors.fail("table needs at least one fit, as in mayer.table{ fit1, fit2 }") end
  for k = 1, last do add_entry(list, given[k], k) end
  errors.check_options("table", options, known)
  output.check_types(options, "string", "caption")
  output.check_types(options, "table", "titles keep drop labels")
  if options.titles and #options.titles ~= #list then
    errors.fail("there are %s, but %s", text.counted(#list, "fit"), text.counted(#options.titles, "title"))
  end
  return list, options
end

local function read_stars(given)
  if given == false then return {} end
  if given == nil or given == true then return { 0.05, 0.01, 0.001 } end
  local limits = {}
  for k, p in ipairs(type(given) == "table" and given or { false }) do
    limits[k] = type(p) == "number" and p > 0 and p < 1 and p
      or errors.fail("stars must be false, or a list of p-values such as { 0.1, 0.05, 0.01 }")
  end
  table.sort(limits, function(a, b) return a > b end)
  return limits
end

-- The names that a list picks, in its order, and the same as a set.
local function picked(names, wanted)
  local list, set = {}, {}
  for _, stem in ipairs(wanted) do
    local found = false
    for _, name in ipairs(names) do
      if name == stem or name:sub(1, #tostring(stem) + 1) == tostring(stem) .. "[" then
        list[#list + 1], set[name], found = not set[name] and name or nil, true, true
      end
    end
    if not found then errors.unknown("parameter", stem, names) end
  end
  return list, set
end

-- The parameters to show, and for each fit its estimates by name.
local function gather(list, options, level)
  local names, seen, estimates = {}, {}, {}
  for k, entry in ipairs(list) do
    estimates[k] = {}
    local own = entry.margins and statistics.effects(entry.margins, level)
      or entry.fit and statistics.estimates(entry.fit, level)
    for _, row in ipairs(own or {}) do
      names[#names + 1] = not seen[row.name] and row.name or nil
      estimates[k][row.name], seen[row.name] = row, true
    end
  end
  for name in pairs(options.labels or {}) do
    if not seen[name] then errors.unknown("parameter", name, names) end
  end
  local shown, dropped = {}, select(2, picked(names, options.drop or {}))
  for _, name in ipairs(options.keep and picked(names, options.keep) or names) do
    shown[#shown + 1] = not dropped[name] and name or nil
  end
  return shown, estimates
end

-- An estimate's cell, and the one under it.
local function cells(estimate, style)
  if not estimate then return "", "" end
  local count, under = 0, { brackets = style.below.brackets }
  for _, limit in ipairs(style.stars) do count = count + (estimate.p < limit and 1 or 0) end
  for k, field in ipairs(style.below) do under[k] = style.number(estimate[field]) end
  if estimate.se == 0 and style.below[1] ~= "se" then under = "" end
  return { style.number(estimate.value), stars = count > 0 and ("*"):rep(count) or nil }, under
end

local function add_stacked(rows, label, name, estimates, style)
  local top, bottom = { label }, { "" }
  for k, of_fit in ipairs(estimates) do top[k + 1], bottom[k + 1] = cells(of_fit[name], style) end
  rows[#rows + 1] = top
  rows[#rows + 1] = style.below[1] and bottom or nil
end

-- In CSV each number has a cell of its own, and each row says which it holds.
local function add_flat(rows, label, name, estimates, style)
  for _, field in ipairs{ "value", table.unpack(style.below) } do
    local row = { label, field == "value" and "estimate" or field }
    for k, of_fit in ipairs(estimates) do row[k + 2] = of_fit[name] and { style.number(of_fit[name][field]) } or "" end
    rows[#rows + 1] = row
  end
end

local function note_of(style, level, remark, warning)
  local parts, legend = { style.below.note and style.below.note:format(text.number(100 * level)) }, {}
  for k, limit in ipairs(style.stars) do legend[k] = ("%s p < %s"):format(("*"):rep(k), text.number(limit)) end
  parts[#parts + 1] = legend[1] and table.concat(legend, ", ") .. "."
  parts[#parts + 1] = remark
  parts[#parts + 1] = warning
  return parts[1] and table.concat(parts, " ")
end

--- Fits, or their marginal effects, side by side as text, Markdown, LaTeX, HTML or CSV:
--- `mayer.table{ fit1, fit2, file = "fits.tex" }`.
---@param given Fit[]|TableOptions the fits, and options by name
---@param more TableOptions? the options may also come apart from the fits
---@return string
local function compare(given, more)
  if fits.is(more) then errors.fail("table takes one list of fits, as in mayer.table{ fit1, fit2 }") end
  local list, options = split(given, more)
  local format, level = output.format(options, table_style.extensions), test_result.level(options.level, 0.95)
  local style = { below = errors.choose("below", options.below or "se", belows), stars = read_stars(options.stars),
    number = table_style.numbering(options, format, 4) }
  local rows, names, estimates = { { "" } }, gather(list, options, level)
  for k = 1, #list do rows[1][k + 1] = options.titles and tostring(options.titles[k]) or list[k].title end
  local add = format == "csv" and add_flat or add_stacked
  for _, name in ipairs(names) do add(rows, tostring((options.labels or {})[name] or name), name, estimates, style) end
  local footer = #rows + 1
  local warning, remark = measures.add(rows, list, style.number, format ~= "csv")
  if format == "csv" and warning then rows[#rows + 1] = { "Warning", warning } end
  if format == "csv" then
    for i = footer, #rows do
      table.insert(rows[i], 2, "")
      for k = 3, #list + 2 do rows[i][k] = rows[i][k] or "" end
    end
    rows[1] = { "term", "quantity", table.unpack(rows[1], 2) }
  end
  local result = formats[format]{ rows = rows, footer = footer, caption = options.caption,
    note = note_of(style, level, remark, warning) }
  if options.file then output.save(options.file, result .. "\n") end
  return result
end

return compare
