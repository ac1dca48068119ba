--- The part of mayer.h that is simpler in Lua. A script can tamper with all that these return, so C checks it.
local errors = require "mayer.base.errors"

local globals = _G
local access = {}

local function key_of(word) return word:find("^%d+$") and tonumber(word) or word end

local function text_keys(holder)
  local keys = {}
  for key in next, type(holder) == "table" and holder or {} do
    if type(key) == "string" then keys[#keys + 1] = key end
  end
  table.sort(keys)
  return keys
end

local function check_holder(holder, path, position)
  if type(holder) == "table" or type(holder) == "userdata" then return end
  errors.fail("'%s' is a %s, and has no fields", path:sub(1, position - 2), type(holder))
end

--- The value at a path, which must not be nil. A key may itself hold dots, as the column "Sepal.Length" does.
---@param path string
---@return any
function access.get(path)
  local holder, first = globals, 1
  for word_end in (path .. "."):gmatch("()%.") do
    check_holder(holder, path, first)
    local key = key_of(path:sub(first, word_end - 1))
    local ok, value = pcall(function() return holder[key] end)
    if not ok then errors.pass_on_fatal(value) end
    if ok and value ~= nil then
      if word_end > #path then return value end
      holder, first = value, word_end + 1
    end
  end
  local word = path:match("[^.]*", first)
  local nearest = errors.nearest(word, text_keys(holder))
  errors.fail("'%s' is not set%s", path:sub(1, first - 1) .. word,
    nearest and ("; did you mean '%s'?"):format(nearest) or "")
end

--- Stores a value at a path, and makes the tables on the way.
---@param value any
---@param path string
function access.set(value, path)
  if ("." .. path .. "."):find("..", 1, true) then errors.fail("'%s' is not a path such as start.a", path) end
  local holder = globals
  for word, position in path:gmatch("([^.]+)%.()") do
    local key = key_of(word)
    if holder[key] == nil then
      if value == nil then return end
      holder[key] = {}
    end
    holder = holder[key]
    check_holder(holder, path, position)
  end
  holder[key_of(path:match("[^.]+$"))] = value
end

local function store_results(paths, ...)
  local position = 0
  for path in (paths or ""):gmatch("[^,%s]+") do
    position = position + 1
    access.set(select(position, ...), path)
  end
end

--- Calls the function at a path, or the method "path:name", and stores its results.
---@param name string
---@param results string? paths, with commas between them
---@param ... any
function access.call(name, results, ...)
  local object, method = name:match("^(.*):(.*)$")
  local body = access.get(object and object .. "." .. method or name)
  if type(body) ~= "function" and type(body) ~= "table" then
    errors.fail("'%s' is a %s, not a function", name, type(body))
  end
  if object then return store_results(results, body(access.get(object), ...)) end
  store_results(results, body(...))
end

--- A frame of the host's columns, in the host's order.
---@param names string[]
---@param columns table<string, userdata>
---@param length integer
---@return Frame
function access.frame(names, columns, length)
  return require("mayer.data.frame").assemble(names, columns, { length = length })
end

local function fit_at(path)
  local fit = access.get(path)
  if type(fit) ~= "table" or type(fit.coef) ~= "table" or type(fit.names) ~= "table" then
    errors.fail("'%s' is not a fit", path)
  end
  return fit
end

local function position_of(fit, parameter)
  for position, name in ipairs(fit.names) do
    if name == parameter then return position end
  end
  errors.unknown("parameter", parameter, fit.names)
end

-- A list of parameters may be held as beta[1] or as a list under beta.
local function by_name(values, name)
  local list, position = name:match("^(.*)%[(%d+)%]$")
  return values[name] or list and values[list][tonumber(position)]
end

--- A parameter's estimate and standard error.
---@param path string
---@param parameter string
---@return number estimate
---@return number se
function access.estimate(path, parameter)
  local fit = fit_at(path)
  position_of(fit, parameter)
  return by_name(fit.coef, parameter), by_name(fit.se, parameter)
end

--- The covariance of two estimates.
---@param path string
---@param first string
---@param second string
---@return number
function access.covariance(path, first, second)
  local fit = fit_at(path)
  return fit.vcov:get(position_of(fit, first), position_of(fit, second))
end

--- The predictions, as a list of one column an equation.
---@param data Frame
---@param path string
---@return userdata[]
function access.predict(data, path)
  local predictions = fit_at(path):predict(data)
  return type(predictions) == "table" and predictions or { predictions }
end

return access
