--- A shallow copy of a table, with its metatable.
---@generic T: table
---@param source T
---@return T
return function(source)
  local copied = {}
  for key, value in next, source do copied[key] = value end
  return setmetatable(copied, getmetatable(source))
end
