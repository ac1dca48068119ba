--- Decides from the evidence of its cells whether a column holds numbers, and with which decimal mark.
local column = require "mayer.native.column"
local native = require "mayer.native.delimited"
local spellings = require "mayer.data.read.text.spellings"

local kinds = {}

local NOT_WITH = { ["."] = native.NOT_WITH_POINT, [","] = native.NOT_WITH_COMMA }
local DOUBTFUL = native.DOUBTFUL_POINT | native.DOUBTFUL_COMMA
local MARKED = DOUBTFUL | native.NO_NUMBER
local CURRENCIES = -native.FIRST_CURRENCY

local function has(evidence, bits) return evidence & bits == bits end

-- The mark that a column's own cells prove, if any.
local function proven_mark(evidence)
  local excluded = evidence & native.NO_NUMBER
  return excluded == native.NOT_WITH_COMMA and "." or excluded == native.NOT_WITH_POINT and "," or nil
end

-- The mark for a column, or nil if it is in doubt. `proven` holds the marks that any column proves.
local function choose_mark(evidence, proven, separator)
  local own = proven_mark(evidence)
  -- Beside decimal points, 1,2 is more likely a list; only files with semicolons are known to mix the two.
  if own then return proven["."] and separator ~= ";" and "." or own end
  if evidence & DOUBTFUL == 0 or has(evidence, native.NO_NUMBER) then return "." end
  local points_only = evidence & DOUBTFUL == native.DOUBTFUL_POINT
  if points_only and separator == "," then return "." end
  if proven["."] ~= proven[","] then return proven["."] and "." or "," end
  return points_only and separator ~= ";" and "." or nil
end

-- Why cells that could each be a number make no numeric column: the evidence of one that shows it, and a phrase.
local function objection(evidence, forced)
  local currencies = evidence & CURRENCIES
  if forced then return nil end
  if currencies & (currencies - 1) ~= 0 then return currencies & (currencies - 1), ", among other currencies" end
  if has(evidence, native.PERCENT | native.NO_PERCENT) then return native.PERCENT, ", among numbers without %" end
  if evidence & (native.BRACKETS | native.NO_BRACKETS) == native.BRACKETS then
    return native.BRACKETS, ", and all its values are in brackets or end in a minus"
  end
  if has(evidence, native.MEASURED) then return nil end
  if has(evidence, native.LEADING_ZERO) then return native.LEADING_ZERO, ", a code with a leading zero" end
  if has(evidence, native.TOO_LONG) then return native.TOO_LONG, ", which has more digits than a number keeps" end
end

local function remedy(field, kind, result)
  return ('; types = { [%q] = "%s" } reads it as %s'):format(field.name, kind, result)
end

--- Gives each field its `mark`, and `stale` if its values were read with the other; or else `why` it is text:
--- the evidence of a cell that shows it, and a phrase.
---@param fields table[] each with its `evidence`, the `mark` it was read with, and any `type` that the user gave
---@param input Input
---@param separator string|false
function kinds.decide(input, fields, separator)
  local proven = {}
  for _, field in ipairs(fields) do proven[proven_mark(field.evidence) or "none"] = true end
  for _, field in ipairs(fields) do
    local evidence = field.evidence
    local mark = input.options.decimal or choose_mark(evidence, proven, separator)
    local bits, phrase = objection(evidence, field.type == "number")
    if not mark then
      field.why = { bits = DOUBTFUL, doubtful = true }
    elseif has(evidence, NOT_WITH[mark]) then
      field.why = { bits = NOT_WITH[mark], unreadable = true,
        phrase = ", whose decimal mark differs from others (option `decimal`)" }
    elseif bits then
      field.why = { bits = bits, phrase = phrase .. remedy(field, "number", "numbers") }
    else
      field.stale, field.mark = mark ~= field.mark and evidence & MARKED ~= 0, mark
    end
  end
end

-- The first level that is a word, or failing that the first with the evidence that `why` names.
local function find_culprit(reader, field)
  local found = nil
  for i, level in ipairs(field.levels) do
    local evidence = reader:judge(level, nil, true)
    if has(evidence, native.NO_NUMBER) then
      return i, spellings.seconds(level) and not field.type and remedy(field, "number", "seconds") or ""
    end
    found = found or evidence & field.why.bits ~= 0 and i
    if found and not has(field.evidence, native.NO_NUMBER) then break end
  end
  return found, field.why.phrase
end

local function is_mostly_numbers(reader, field)
  local tried, numbers = math.min(#field.levels, 100), 0
  for i = 1, tried do
    local _, value = reader:judge(field.levels[i], field.mark)
    if value == value then numbers = numbers + 1 end
  end
  return numbers > tried / 2
end

local function show(input, field, level)
  return ("%s has %s"):format(input:place(math.tointeger(field.offsets[level])), input.quote(field.levels[level]))
end

-- For a field that has been read as text, a phrase that shows why. Raises if text will not do.
local function explain(input, reader, field)
  local culprit, phrase = find_culprit(reader, field)
  local shown = culprit and show(input, field, culprit)
  if field.why.doubtful then
    input:fail('in %s, %s, where the mark could be decimal or separate thousands; say which with the option '
      .. 'decimal = "," or decimal = "."', input.columns{ field.name }, shown or "a value is like 1,234")
  elseif field.type == "number" then
    input:fail("in %s, %s%s; if it stands for a missing value, list it in the option `missing`",
      input.columns{ field.name }, shown or "a value is no number", phrase)
  end
  if shown and field.why.unreadable and is_mostly_numbers(reader, field) then
    input:note("%s is text, since %s%s", input.columns{ field.name }, shown, phrase)
  end
  return shown and shown .. phrase or nil
end

local function settle_codes(input, reader, field)
  local loss = spellings.find_loss(input, reader, field)
  local shown = loss and show(input, field, loss.level) .. loss.phrase
  field.stale = not (loss and loss.certain)
  if not field.stale then
    field.why = loss
    column.remark(field.values, shown .. remedy(field, "number", "numbers"))
    input:note("%s is text, since %s", input.columns{ field.name }, column.remark(field.values))
  elseif loss then
    input:note("in %s, %s%s", input.columns{ field.name }, shown, remedy(field, "text", "text"))
  end
end

--- Finishes a field that has been read as text: it says why it is, becomes seconds, or is `stale` and holds numbers.
---@param input Input
function kinds.settle(input, reader, field)
  if field.may_be_codes then return settle_codes(input, reader, field) end
  local seconds = field.type == "number" and spellings.elapsed(reader, field)
  if seconds then
    field.values = seconds
    input:note("the times in %s are in seconds", input.columns{ field.name })
  else
    column.remark(field.values, field.why and explain(input, reader, field))
  end
end

local remarks = {
  { "percentages were divided by 100 in %s (option `percent`)",
    function(field) return has(field.evidence, native.PERCENT) and not field.percent_points end },
  { "numbers in brackets, or with a minus after them, were read as negative in %s",
    function(field) return has(field.evidence, native.BRACKETS) end },
  { "spreadsheet errors such as #DIV/0! were read as missing in %s",
    function(field) return has(field.evidence, native.FORMULA_ERROR) end },
  { "going by other columns, the mark in %s separates thousands (option `decimal`)", function(field, options)
    return not options.decimal and not proven_mark(field.evidence)
      and has(field.evidence, field.mark == "." and native.DOUBTFUL_COMMA or native.DOUBTFUL_POINT)
  end },
}

--- Notes what was assumed in reading the numeric fields.
---@param input Input
function kinds.note(input, fields)
  for _, remark in ipairs(remarks) do
    local names = {}
    for _, field in ipairs(fields) do
      if not field.why and remark[2](field, input.options) then names[#names + 1] = field.name end
    end
    if names[1] then input:note(remark[1], input.columns(names)) end
  end
end

return kinds
