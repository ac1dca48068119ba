--- Terms such as `top[site]`, which stand for a parameter for each value of a column: their names, and their layout.
local columns = require "mayer.native.column"
local errors = require "mayer.base.errors"
local formula = require "mayer.graph.parser"
local frame = require "mayer.data.frame"
local lists = require "mayer.base.lists"
local operations = require "mayer.native.operations"
local parameters = require "mayer.graph.parameters"
local writer = require "mayer.native.writer"

local terms = {}

local tointeger, type = math.tointeger, type

--- Raised where a formula has a term that its study was opened without. The error's `open` gives a study with it.
terms.Asked = {}

--- The stem and the column of a name such as `top[site]`; nil unless the brackets hold a column's name.
---@param name string
---@param data Frame
---@return string? stem
---@return string? column
function terms.split(name, data)
  local stem, inside = name:match("^([^[]+)%[%s*(.-)%s*%]$")
  if not stem or inside:find("^%d+$") or frame.find(data, name) then return nil end
  local column = inside:match("^`(.*)`$") or inside
  if frame.find(data, column) then return stem, column end
  return nil
end

--- The name of one level's parameter.
---@param stem string
---@param level string|number
---@return string
function terms.name(stem, level)
  if type(level) == "number" then level = tointeger(level) or writer.format(level) end
  return stem .. "[" .. level .. "]"
end

local numberings = setmetatable({}, { __mode = "kv" })

--- What a column's `groups` gives, which must not be changed. It is kept until the next collection.
---@param values userdata
---@return userdata numbers
---@return (string|number)[] levels
function terms.numbered(values)
  local known = numberings[values] or { values:groups() }
  numberings[values] = known
  return known[1], known[2]
end

--- Raises an error if a column of new data has a level that has no parameter.
---@param use LevelUse
---@param values userdata
function terms.check_seen(use, values)
  local numbers, levels = values:groups()
  for k, level in ipairs(levels) do
    if not use.positions[level] and level ~= use.base then
      errors.fail("column '%s' has %s in row %d, a level that the fit did not see, so %s has no parameter for it",
        use.column, type(level) == "string" and '"' .. level .. '"' or writer.format(level),
        operations.equal(numbers, k):which()[1], use.label)
    end
  end
end

local without_formulas = { data = true, start = true, lower = true, upper = true, restrict = true, by = true }

local function add_names(option, names, depth)
  if type(option) == "table" and depth > 0 and type(option[1]) ~= "number" and not getmetatable(option) then
    for _, entry in pairs(option) do add_names(entry, names, depth - 1) end
  elseif type(option) == "string" and option:find("[", 1, true) then
    local is_formula, parsed = pcall(formula.parse, option)
    if is_formula and parsed.left then formula.names(parsed.left, names) end
    if is_formula then formula.names(parsed.right, names) end
  end
end

--- For each stem, its columns, and in `spellings` the names by which the formulas know it.
---@alias LevelTerms table<string, { [integer]: string, spellings: string[] }>

--- The terms in the formulas among some options, if any. A name that the layout holds whole is no term.
---@param options table
---@param data Frame
---@param layout Layout
---@return LevelTerms?
function terms.find(options, data, layout)
  local names, found = {}, nil
  for key, option in pairs(options) do
    if not without_formulas[key] then add_names(option, names, 3) end
  end
  table.sort(names)
  for _, name in ipairs(names) do
    local stem, column = terms.split(name, data)
    if stem and not layout.positions[name] then
      found = found or {}
      found[stem] = found[stem] or { spellings = {} }
      table.insert(found[stem], column)
      table.insert(found[stem].spellings, name)
    end
  end
  return found
end

local function sort_texts(levels)
  local keys = {}
  for _, level in ipairs(levels) do keys[level] = lists.natural_key(level) end
  table.sort(levels, function(a, b) return keys[a] < keys[b] end)
  return levels
end

-- The values of the columns, each once, in order. Two columns share a stem in a model such as s[home] - s[away].
local function levels_of(data, stem, names)
  local first = frame.column(data, names[1])
  local levels = {}
  for _, name in ipairs(names) do
    local values = frame.column(data, name)
    if values:is_text() ~= first:is_text() then
      errors.fail("'%s' has the levels of '%s' and of '%s', but only one of them holds text", stem, names[1], name)
    end
    local _, own = terms.numbered(values)
    table.move(own, 1, #own, #levels + 1, levels)
  end
  if names[2] then levels = select(2, columns.new(levels):groups()) end
  if not levels[1] then errors.fail("%s[%s] has no levels, since that column has no values", stem, names[1]) end
  return first:is_text() and sort_texts(levels) or levels
end

local function refuse_start(stem, name)
  errors.fail("start has no value for '%s'; give one number for all levels, as in %s = 1, or one for each", name, stem)
end

--- The layout in which each stem has a parameter for each level, and their start. A level takes its own value in the
--- start, or else the stem's. Values for levels that the data lack are passed over.
---@param found LevelTerms
---@param data Frame
---@param given Layout
---@param values number[]
---@param absent table<string, true>? the parameters to leave out
---@return Layout
---@return number[]
function terms.expand(found, data, given, values, absent)
  local names, paths, start, done = {}, {}, {}, {}
  for i, name in ipairs(given.names) do
    local stem = name:match("^[^[]*")
    if not found[stem] then
      names[#names + 1], paths[#names + 1], start[#names + 1] = name, given.paths[i], values[i]
    elseif not done[stem] then
      done[stem] = true
      local common, levels, k = values[given.positions[stem]], levels_of(data, stem, found[stem]), #names
      for j = 1, #levels do
        local level = type(levels[j]) == "number" and tointeger(levels[j]) or levels[j]
        local own = terms.name(stem, level)
        if not (absent and absent[own]) then
          k = k + 1
          names[k], paths[k] = own, { stem, level }
          start[k] = values[given.positions[own]] or common or refuse_start(stem, own)
        end
      end
    end
  end
  return parameters.layout(names, paths), start
end

return terms
