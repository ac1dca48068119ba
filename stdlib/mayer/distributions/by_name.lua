local errors = require "mayer.base.errors"
local family = require "mayer.distributions.family"
local stock = require "mayer.distributions"

local function is_public(spec) return spec and (spec.own or stock[spec.name]) end

--- The constructor of the family that a formula or a generator names, and that family.
---@param name string
---@return fun(...): mayer.Distribution
---@return table
return function(name)
  local spec = type(name) == "string" and family.known[name]
  if is_public(spec) then return spec.own and spec.new or stock[name], spec end
  local names = {}
  for _, each in ipairs(family.known) do names[#names + 1] = is_public(each) and each.name or nil end
  table.sort(names)
  errors.unknown("distribution", name, names)
end
