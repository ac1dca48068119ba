--- Reads a Stata, SPSS or SAS file into a frame, with its labels and dates.
local column = require "mayer.native.column"
local native = require "mayer.native.statistical"
local sources = require "mayer.native.source"
local writer = require "mayer.native.writer"
local frame = require "mayer.data.frame"
local clock_of = require "mayer.data.read.clocks"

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
  local values = variable.values
  local clock = not values:is_text() and clock_of(variable.format or "", format)
  if wanted == "number" then
    if values:is_text() then input:fail("%s is stored as text", input.columns{ variable.name }) end
  elseif labels and input.options.labels then
    return spell_out(values, function(value) return labels[value] end)
  elseif clock then
    return spell_out(values, clock)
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
  local member <close> = format == "xport" and require("mayer.data.read.transport")(input) or nil
  local variables, all_labels, repaired = native.read(member or input.source, format, input.options.encoding)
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
    if variable.binary then input:note("binary values are missing in %s", input.columns{ name }) end
    declared[#declared + 1] = variable.declared_missing > 0 and name or nil
  end
  if declared[1] then input:note("values that the file declares missing are missing in %s", input.columns(declared)) end
  return frame.assemble(kept, columns, about)
end
