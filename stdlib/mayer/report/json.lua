--- Fits as JSON.
local columns = require "mayer.native.column"
local errors = require "mayer.base.errors"
local statistics = require "mayer.report.statistics"
local fits = require "mayer.fit"
local lists = require "mayer.base.lists"
local matrix = require "mayer.numeric.matrix"
local test_result = require "mayer.inference.test_result"
local text = require "mayer.report.text"

local json = {}

local DEEPEST = 32
local escapes = { ['"'] = '\\"', ["\\"] = "\\\\", ["\n"] = "\\n", ["\r"] = "\\r", ["\t"] = "\\t" }

local function escape(character) return escapes[character] or ("\\u%04x"):format(utf8.codepoint(character)) end

-- Bytes that are no UTF-8 are read as Latin-1. With "<" escaped, the text cannot close an HTML script element.
local function quote(value)
  if not utf8.len(value) then value = value:gsub("[\128-\255]", function(byte) return utf8.char(byte:byte()) end) end
  value = value:gsub('[\0-\31"\\<\127]', escape)
  return '"' .. value:gsub("\194[\128-\159]", escape):gsub("\226\128[\168\169]", escape) .. '"'
end

local function number(x)
  if math.type(x) == "integer" then return tostring(x) end
  if x - x ~= 0 then return "null" end
  return x == 0 and 1 / x < 0 and "-0.0" or text.exact(x)
end

local encode

local function members(object, keys, depth)
  local parts = {}
  for k, key in ipairs(keys) do parts[k] = quote(tostring(key)) .. ": " .. encode(object[key], depth + 1) end
  return parts
end

-- The keys in the order of the metatable's `order`, if there is one, and else sorted.
local function keys_of(object)
  local meta, keys = getmetatable(object), {}
  if type(meta) == "table" and meta.order then return meta.order end
  for key in pairs(object) do keys[#keys + 1] = key end
  table.sort(keys, function(a, b) return tostring(a) < tostring(b) end)
  return keys
end

function encode(value, depth)
  if type(value) == "number" then return number(value) end
  if type(value) == "string" then return quote(value) end
  if type(value) == "boolean" then return tostring(value) end
  if matrix.is(value) then value = value:rows() end
  if type(value) ~= "table" then return "null" end
  if depth > DEEPEST then errors.fail("JSON cannot hold a table that nests over %d deep", DEEPEST) end
  local keys, parts = keys_of(value), {}
  if #keys ~= #value then return "{" .. table.concat(members(value, keys, depth), ", ") .. "}" end
  for k = 1, #value do parts[k] = encode(value[k], depth + 1) end
  return "[" .. table.concat(parts, ", ") .. "]"
end

--- A number, string, boolean, table or matrix as one line of JSON. NaN and the infinities are null.
---@param value any
---@return string
function json.encode(value) return encode(value, 0) end

local function add_estimates(object, fit)
  local estimates, order = statistics.estimates(fit), {}
  for i, row in ipairs(estimates) do order[i] = row.name end
  for key, field in pairs{ coef = "value", se = "se", statistic = "statistic", p = "p", low = "low", high = "high" } do
    object[key] = setmetatable({}, { order = order })
    for _, row in ipairs(estimates) do object[key][row.name] = row[field] end
  end
end

-- An option that is a formula, or a list or table of them and of numbers, as it was given; nil for any other.
local function as_written(option)
  if type(option) == "string" or type(option) == "number" then return option end
  if type(option) ~= "table" or getmetatable(option) then return nil end
  for _, part in pairs(option) do
    if not as_written(part) then return nil end
  end
  return option
end

-- The log likelihood, the objective and Huber's weights are also fields of a fit, so the options stand apart.
local stating = { "response", "family", "variance", "psi", "endogenous", "instruments", "define", "panel", "time",
  "initial", "ode", "dose", "origin", "random", "censored", "frequencies" }

local function add_model(object, options)
  object.model = as_written(options.model or options.loglik or options.objective or options.moments)
  local setting = { weights = type(options.weights) == "string" and options.weights or nil }
  for _, name in ipairs(stating) do setting[name] = as_written(options[name]) end
  object.model_options = next(setting) and setting or nil
end

local leading = { "method", "model", "converged", "message", "n", "dropped", "names", "coef", "se", "statistic", "p",
  "low", "high" }

--- The object of `to_json`, with further results.
---@param self Fit
---@param results table<string, any> by key
---@return string
function json.with_results(self, results)
  local state, object = fits.state(self, "to_json"), {}
  for key, value in pairs(self) do
    if not columns.is(value) then object[key] = value end
  end
  add_estimates(object, self)
  add_model(object, state.study.options)
  object.df, object.covariance = select(2, test_result.estimate_distribution(state)), state.vcov_type.label
  object.equations, object.restrictions = statistics.equations(state), statistics.restrictions(self)
  object.overid = statistics.overid(self)
  for key, result in pairs(results) do object[key] = result end
  local keys, first = lists.copy(leading), {}
  for _, key in ipairs(leading) do first[key] = true end
  for _, key in ipairs(keys_of(object)) do keys[#keys + 1] = not first[key] and key or nil end
  return "{\n  " .. table.concat(members(object, keys, 0), ",\n  ") .. "\n}"
end

--- The fit's fields as one JSON object, with its summary's statistics. NaN and the infinities are null.
---@param self Fit
---@param options { test: Test? }? a test's result to include
---@return string
function json.to_json(self, options)
  fits.state(self, "to_json")
  local test = errors.check_options("to_json", options, { test = true }).test
  if test ~= nil and type(test) ~= "table" then errors.fail("test must be a result, such as mayer.wald(fit, h)") end
  return json.with_results(self, { test = test })
end

return json
