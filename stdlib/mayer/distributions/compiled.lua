local native = require "mayer.native.distribution"

--- A method of one of the engine's own distributions, which give p-values and critical values for plain parameters.
---@param name string
---@param method string
---@param x any
---@param ... any the parameters
---@return any
return function(name, method, x, ...)
  local d = native[name](...)
  if method == "text" then return tostring(d) end
  return d[method](d, x)
end
