--- The file of a saved fit, which docs/saving.md describes. Every later release must read what this one writes.
local errors = require "mayer.base.errors"
local json = require "mayer.saved.json"
local system = require "mayer.native.system"

local format = {}

local NAME, VERSION = "mayer fit", 1

-- A shape is the name of a type, { shape } for a list, or a table of shapes by name. A name that ends in ? is optional.
local shape = {
  estimator = { name = "string", ["title?"] = "string", ["options?"] = { "string" } },
  options = "table",
  ["formulas?"] = "table",
  columns = { { name = "string", type = "string", ["levels?"] = "table" } },
  n = "count",
  ["earliest_end?"] = "number",
  parameters = { { name = "string", estimate = "number", ["lower?"] = "number", ["upper?"] = "number",
    ["lacks_se?"] = "boolean" } },
  free = "count",
  small_sample = "boolean",
  ["weights_count?"] = "boolean",
  restrictions = { "string" },
  covariance = { type = "string", label = "string", description = "string", ["clusters?"] = "count",
    V = { { "number" } } },
  at_minimum = "boolean",
  equations = { { label = "string", ["ssr?"] = "number", ["rmse?"] = "number", ["r2?"] = "number",
    ["variance?"] = { shape = "string", factor = "number" }, ["family?"] = "string", ["levels?"] = "table" } },
  ["overid?"] = { name = "string", statistic = "number", df = "count", p = "number" },
  fields = { converged = "boolean", message = "string", notes = { "string" }, iterations = "count", dropped = "count" },
  matrices = "table",
}

local order = { "format", "version", "written_by", "estimator", "options", "formulas", "columns", "n", "earliest_end",
  "parameters", "free", "small_sample", "weights_count", "restrictions", "covariance", "at_minimum", "equations",
  "overid", "fields", "matrices", "checksum" }

local function is_list(value) return type(value) == "table" and (#value > 0 or next(value) == nil) end

local function has_type(value, name)
  if name ~= "count" then return type(value) == name end
  return type(value) == "number" and value >= 0 and math.tointeger(value) ~= nil
end

-- The path of the first part of a value that lacks its shape.
local function misfit(value, wanted, path)
  if type(wanted) == "string" then return not has_type(value, wanted) and path end
  if type(value) ~= "table" or wanted[1] and not is_list(value) then return path end
  if wanted[1] then
    for k, entry in ipairs(value) do
      local found = misfit(entry, wanted[1], ("%s[%d]"):format(path, k))
      if found then return found end
    end
    return nil
  end
  for _, key in ipairs(errors.keys(wanted)) do
    local name, optional = key:match("^(.-)(%??)$")
    local found = (optional == "" or value[name] ~= nil) and misfit(value[name], wanted[key], path .. "." .. name)
    if found then return found end
  end
  return nil
end

local function is_matrix(rows, height, width)
  if misfit(rows, { { "number" } }, "") or #rows == 0 or #rows ~= (height or #rows) then return false end
  for _, row in ipairs(rows) do
    if #row == 0 or #row ~= (width or #rows[1]) then return false end
  end
  return true
end

local function first_misfit(document)
  local found = misfit(document, shape, "")
  if found then return found:sub(2) end
  if not is_matrix(document.covariance.V, #document.parameters, #document.parameters) then return "covariance.V" end
  local basis = document.covariance.basis
  if basis ~= nil and not (is_matrix(basis, #document.parameters)
    and is_matrix(document.covariance.inner_V, #basis[1], #basis[1])) then
    return "covariance.basis"
  end
  if document.n < 1 or document.free > #document.parameters then return document.n < 1 and "n" or "free" end
  for name, rows in pairs(document.matrices) do
    if not is_matrix(rows) then return "matrices." .. name end
  end
  for k, column in ipairs(document.columns) do
    local is_known = column.type == "string" or column.type == "number"
    if not is_known or misfit(column.levels or {}, { column.type }, "") then return ("columns[%d]"):format(k) end
  end
  return nil
end

-- 64-bit FNV-1a of the values, and not of their layout or spelling.
local function mix(hash, value)
  if type(value) == "table" then
    for _, entry in ipairs(value) do hash = mix(hash, entry) end
    for _, key in ipairs(is_list(value) and {} or errors.keys(value)) do hash = mix(mix(hash, key), value[key]) end
    return mix(hash, "]")
  end
  if type(value) == "number" then value = value == value and string.pack(">d", value + 0.0) or "null" end
  value = tostring(value) .. "\0"
  for i = 1, #value do hash = (hash ~ value:byte(i)) * 0x100000001b3 end
  return hash
end

local function checksum(document) return ("%016x"):format(mix(0xcbf29ce484222325, document)) end

--- The text of a file with this content.
---@param content table
---@return string
function format.write(content)
  local document = json.decode(json.encode(content), error) -- as a reader will see it
  document.format, document.version, document.written_by = NAME, VERSION, "Mayer " .. system.version
  document.checksum = checksum(document)
  return json.encode(setmetatable(document, { order = order }))
end

--- The content of a file, which has been checked.
---@param text string
---@param name string the file's, for errors
---@return table
function format.read(text, name)
  local function refuse(reason, ...) errors.fail("cannot load %s: %s", name, reason:format(...)) end
  local function damaged(reason) refuse("the file is damaged: %s", reason) end
  if not text:find("%S") then refuse("it is empty") end
  if not text:find("^%s*{") then refuse("it is not a fit that fit:save wrote; for data, use mayer.read") end
  local document = json.decode(text, damaged)
  if document.format ~= NAME then
    refuse("it is JSON, but not a fit that fit:save wrote%s", document.coef and "; to_json's is for others" or "")
  end
  if not has_type(document.version, "count") or document.version < 1 then damaged("it has no valid version") end
  if document.version > VERSION then
    refuse("its format is version %d, which is newer than the version %d that Mayer %s reads; update Mayer",
      document.version, VERSION, system.version)
  end
  local stated = document.checksum
  document.checksum = nil
  if stated ~= nil and stated ~= checksum(document) then damaged("its content does not match its checksum") end
  local path = first_misfit(document)
  if path then damaged(("%s is missing or wrong"):format(path)) end
  return document
end

return format
