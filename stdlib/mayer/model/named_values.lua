--- An option that gives values by name: as a table of formulas and numbers, or as a `function(p, r)` that returns one.
local errors = require "mayer.base.errors"
local frame = require "mayer.data.frame"
local parameters = require "mayer.graph.parameters"

local named_values = {}

---@class NamedValues
---@field option string
---@field source table|function
---@field read table<string, Reading>
local NamedValues = {}
NamedValues.__index = NamedValues

---@param option string
---@param source table|function
---@return NamedValues
function named_values.new(option, source)
  return setmetatable({ option = option, source = source, read = {} }, NamedValues)
end

-- What a function returns for the first row at the start, with 1 for any name that is no column.
local function try(study, f)
  local row = setmetatable({}, { __index = function(_, name)
    local column = frame.find(study.sample.data, name)
    return column and column[1] or 1.0
  end })
  return f(parameters.shape(study.layout, study.start), row)
end

local function check(self, given)
  if type(given) ~= "table" or getmetatable(given) or given[1] ~= nil then
    errors.fail("%s must %s a table by name, such as { x = 0 }", self.option, given == self.source and "be" or "return")
  end
  for name, value in pairs(given) do
    if type(value) ~= "number" and not (type(value) == "string" and given == self.source) then
      errors.fail("%s gives '%s' a %s, not a number%s", self.option, name, type(value),
        given == self.source and " or a formula" or "")
    end
  end
  return given
end

--- The names, sorted.
---@param study Study
---@return string[]
function NamedValues:names(study)
  if not self.given then
    self.given = check(self, type(self.source) == "function" and try(study, self.source) or self.source)
    self.sorted = errors.keys(self.given)
  end
  return self.sorted
end

---@param study Study
---@param name string
---@return boolean
function NamedValues:has(study, name) return self:names(study) and self.given[name] ~= nil end

local function read_function(self, study)
  local f, names = self.source, self:names(study)
  local all = study.sample:read(study.apply, study, self.option, function(p, r)
    local returned, list = f(p, r), {}
    for k, name in ipairs(names) do list[k] = returned[name] end
    return list
  end, study.PARAMETERS, study.ROW)
  for k, name in ipairs(names) do
    self.read[name] = { value = all.value[k], leaves = all.leaves, gap = all.gap, labels = all.labels }
  end
end

--- A name's traced value. The columns in it are not yet required of any row.
---@param study Study
---@param name string
---@return Reading
function NamedValues:reading(study, name)
  if not self.read[name] and type(self.source) == "function" then read_function(self, study) end
  self.read[name] = self.read[name]
    or study.sample:read(study.value, study, ("%s.%s"):format(self.option, name), self.source[name])
  return self.read[name]
end

--- Those that have been read.
---@return Reading[]
function NamedValues:readings()
  local found = {}
  for _, reading in pairs(self.read) do found[#found + 1] = reading end
  return found
end

return named_values
