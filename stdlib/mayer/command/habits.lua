--- Hints for a line of Lua that was written as in R or Stata, or that misspells a name.
local mayer = require "mayer"
local columns = require "mayer.native.column"
local errors = require "mayer.base.errors"
local frame = require "mayer.data.frame"
local public = require "mayer.base.public"

local habits = {}

local NAME = "[%a_][%w_]*"
local ASSIGNMENT = "^%s*([%a_][%w_.$]*)%s*<?<%-"

-- Marks of other languages: a pattern for the code, and a hint that takes its captures.
local marks = {
  { ASSIGNMENT, "assign with =, as in %s = ...; to compare with a negative number, put a space after <" },
  { "^%s*%?+%s*([%w_.:]*)", 'for help, write help("%s")' },
  { "^%s*help%s+([%w_.:]+)%s*$", 'for help, write help("%s")' },
  { "(" .. NAME .. ")%$(" .. NAME .. ")", "a column or field is read with a dot, as in %s.%s" },
  { "%f[%w_]c%s*%(([-+%d.,%s]+)%)", "a list is written in braces, as in { %s }" },
  { "([%w_.:]+)%s*%([^{}]-(" .. NAME .. ")%s*=[^=]", "named options go in braces, as in %s{ %s = ... }" },
  { "!=", '"not equal" is written ~=' },
  { "&&", '"and" is written and' },
  { "||", '"or" is written or' },
  { "%%>%%", "methods chain with a colon, as in d:filter(...):head()" },
  { "|>", "methods chain with a colon, as in d:filter(...):head()" },
  { "%d:%w", "a range is a loop, as in for i = 1, 10 do ... end; for rows, see d:slice(first, last)" },
  { "^%s*[#*]%s", "a comment begins with --" },
}

-- What stands for the names of R and Stata.
local counterparts = {}
for names, hint in pairs{
  ["c list"] = "a list is written in braces, as in { 1, 2 } or { a = 1 }",
  ["summary summarize summarise sum su describe str"] = "print(fit) summarises a fit, and d:describe() a frame",
  ["read.csv read.table read.delim read_csv read_dta use import insheet"] = 'd = mayer.read("file.csv") reads any file',
  ["data.frame tibble"] = "a frame is made by mayer.frame{ x = { 1, 2 } }",
  ["gen generate egen replace mutate"] = "a column is made by assignment, as in d.z = mayer.log(d.x)",
  ["lm glm nl reg regress drm nlsLM"] = 'a model is fitted by mayer.nls{ data = d, model = "y ~ a + b * x" }',
  ["subset keep"] = 'rows are picked by d:filter("x > 0")',
  ["library"] = "there is nothing to load: mayer.help() lists every name",
  ["di display cat"] = "print(...) shows a value",
  ["coef coefficients"] = "the estimates are fit.coef",
  ["vcov"] = "the covariance is fit.vcov",
  ["AIC BIC logLik"] = "see fit.aic, fit.bic and fit.loglik",
  ["anova lrtest"] = "nested fits are compared by mayer.lr(fit, restricted)",
  ["length nrow"] = "a length is written #x",
  ["names colnames"] = "a frame's columns are d:names(), and a fit's parameters fit.names",
  ["TRUE FALSE"] = "the truth values are true and false",
  ["NULL NA"] = "nothing is nil, and a missing number 0/0",
  ["qnorm qt pt qchisq pchisq qf pf"] = "a distribution has cdf and quantile, as in mayer.dist.t(10):quantile(0.975)",
  ["rnorm runif set.seed"] = "random numbers come from a generator, as in mayer.random(1):normal()",
} do
  for name in names:gmatch("%S+") do counterparts[name] = hint end
end

-- The line without its comment and the insides of its strings.
local function bare(line) return (line:gsub("\\.", ""):gsub([[(["']).-%1]], '""'):gsub("%-%-.*", "")) end

local function mark_in(code)
  for _, mark in ipairs(marks) do
    local first, second = code:match(mark[1])
    if first then return mark[2]:format((first:gsub("%$", ".")), second) end
  end
  return nil
end

local function field_of(value, key)
  local read, field = pcall(function() return value[key] end)
  if read then return field end
  return nil
end

local function did_you_mean(name, known)
  local nearest = errors.nearest(name, known)
  return nearest and ("did you mean '%s'?"):format(nearest)
end

local function public_names()
  return require("mayer.base.lists").join(errors.keys(public.modules), errors.keys(public.fields))
end

local function about_function(name)
  local own = errors.own_name(name)
  if counterparts[name] then return counterparts[name] end
  if own then return ("Mayer's name for %s is mayer.%s"):format(name, own) end
  return nil
end

local function about_global(name, scope)
  if mayer[name] then return ("in a script, write mayer.%s"):format(name) end
  for _, holder in ipairs(scope:names()) do
    local value = scope:get(holder)
    if frame.is(value) and frame.find(value, name) then
      return ("%s is a column of %s: write %s.%s"):format(name, holder, holder, name)
    end
  end
  if about_function(name) then return about_function(name) end
  if public.fit_methods[name] then return ("%s is a method, as in fit:%s()"):format(name, name) end
  if frame.methods[name] then return ("%s is a method, as in d:%s()"):format(name, name) end
  if columns.methods[name] then return ("%s is a method, as in d.x:%s()"):format(name, name) end
  return did_you_mean(name, scope:names()) or did_you_mean(name, public_names())
end

local function about_field(path, holder, key, is_called)
  if holder == mayer then return about_function(key) or did_you_mean(key, public_names()) end
  if is_called then return counterparts[key] end
  if frame.is(holder) then
    return ("%s has no column '%s'; %s"):format(path, key, errors.advice(key, frame.names(holder)))
  end
  local guess = type(holder) == "table" and did_you_mean(key, errors.keys(holder))
  return guess and ("%s has no field '%s'; %s"):format(path, key, guess)
end

-- Follows a path such as fit.coef.K, which `after` follows in the code, to the first step that leads nowhere.
local function about_path(path, after, scope)
  local walked = path:match(NAME)
  local value = scope:get(walked)
  if value == nil then return nil end
  for key, stop in path:gmatch("[.:](" .. NAME .. ")()") do
    local field, is_last = field_of(value, key), stop > #path
    if field == nil and is_last and after:find("^=[^=]") then return nil end
    if field == nil then return about_field(walked, value, key, is_last and after:find('^[({"]')) end
    value, walked = field, path:sub(1, stop - 1)
  end
  if after:find("^%[%s*0%s*%]") and field_of(value, 0) == nil then
    if frame.is(value) then return ("counting starts at 1, and the first row is %s:row(1)"):format(walked) end
    return ("counting starts at 1, so the first is %s[1]"):format(walked)
  end
  return nil
end

--- The variables that a line sees.
---@class Scope
---@field get fun(self: Scope, name: string): any
---@field names fun(self: Scope): string[]

--- A hint for a line that reads a column or field that does not exist, or position 0.
---@param line string
---@param scope Scope
---@return string?
function habits.for_nil(line, scope)
  local code = bare(line)
  local name = code:match("^%s*(" .. NAME .. ")%s*$")
  if name and load("local " .. name) and scope:get(name) == nil then return about_global(name, scope) end
  for path, stop in code:gmatch("%f[%w_.:]([%a_][%w_.:]*)%s*()") do
    local hint = about_path(path, code:sub(stop), scope)
    if hint then return hint end
  end
  return nil
end

--- A hint for R's assignment, which Lua would take for a comparison.
---@param line string
---@return string?
function habits.for_arrow(line) return line:find(ASSIGNMENT) and mark_in(line) end

--- A hint for a line that does not compile.
---@param line string
---@return string?
function habits.for_syntax(line)
  local code = bare(line):gsub("^%s*local%s", "")
  local command = code:match("^%s*(%a+)%s+[%w_(]") or code:match("^%s*(%a+)%s*$")
  return counterparts[command] or mark_in(code)
end

--- A hint for a line that failed as it ran.
---@param line string
---@param message string
---@param scope Scope
---@return string?
function habits.for_error(line, message, scope)
  if not (message:find("attempt to ") or message:find("%f[%w]nil%f[%W]")) then return nil end
  local code, global = bare(line), message:match("value %(global '(.-)'%)")
  if global and code:find("[%w_)]%s*~%s*[%w_(]") then return 'a formula is text in quotes: model = "y ~ a * x"' end
  local dotted = global and counterparts[code:match("%f[%w_]" .. global .. "%.%a+")]
  if dotted then return dotted end
  if global and scope:get(global) == nil then return about_global(global, scope) end
  return habits.for_nil(line, scope)
end

return habits
