--- Flags for the estimators' options that `mayer fit` does not describe itself, made from their annotations.
local catalogue = require "mayer.help.catalogue"
local values = require "mayer.command.values"

-- The operands and --by stand for these.
local given_otherwise = { "data", "model", "loglik", "objective", "moments", "by" }

local function flag_for(field)
  local types = "|" .. field.type:gsub("%b()", ""):gsub("%b<>", ""):gsub("%b{}", "table") .. "|"
  local flag, help = field.name:gsub("_", "-"), field.text:gsub("`", ""):gsub("%s+", " ")
  if #help > 76 then help = help:sub(1, 74):match("^(.*) ") .. " ..." end
  if types == "|boolean|" then return { flag, help, key = field.name } end
  if types == "|function|" then return nil end
  local takes_one = false
  for kind in types:gmatch("[^|]+") do
    takes_one = takes_one or kind == "string" or kind == "number" or kind == "integer" or kind:find('^"') ~= nil
  end
  local takes_many = types:find("table") or types:find("%[%]")
  return { flag, takes_many and "ITEMS" or "VALUE", takes_many and values.items or values.number_or_text, help,
    key = field.name, repeats = takes_many and true, unwraps = takes_many and takes_one }
end

--- A section with a flag for each option of these methods whose name is not among `taken`.
---@param methods string separated by spaces
---@param taken table<string, true>
---@return table
return function(methods, taken)
  local section = { title = "Further options of the methods (ITEMS are a,b or u=x+1,v=2)", into = "estimator" }
  for _, name in ipairs(given_otherwise) do taken[name] = true end
  for method in methods:gmatch("%S+") do
    for _, class in ipairs(catalogue.option_classes(catalogue.find(method))) do
      for _, field in ipairs(class.fields) do
        section[#section + 1] = not taken[field.name] and flag_for(field) or nil
        taken[field.name] = true
      end
    end
  end
  return section
end
