--- Plain Lua lists.
local lists = {}

--- A new list with the same entries.
---@generic T
---@param list T[]
---@return T[]
function lists.copy(list) return table.move(list, 1, #list, 1, {}) end

--- The whole numbers from 1 to `count`.
---@param count integer
---@return integer[]
function lists.range(count)
  local numbers = {}
  for i = 1, count do numbers[i] = i end
  return numbers
end

--- Appends the entries of `more` to `list`, and returns it.
---@generic T
---@param list T[]
---@param more T[]
---@return T[]
function lists.extend(list, more) return table.move(more, 1, #more, #list + 1, list) end

--- A new list of the entries of both.
---@generic T
---@param first T[]
---@param second T[]
---@return T[]
function lists.join(first, second) return lists.extend(lists.copy(first), second) end

--- A new list of the entries other than `unwanted`.
---@generic T
---@param list T[]
---@param unwanted T?
---@return T[]
function lists.without(list, unwanted)
  local rest = {}
  for _, entry in ipairs(list) do
    if entry ~= unwanted then rest[#rest + 1] = entry end
  end
  return rest
end

--- A key by which names sort as people sort them, with x2 before x10.
---@param name string
---@return string
function lists.natural_key(name)
  return name:gsub("0*(%d+)", function(digits) return ("%04d%s"):format(#digits, digits) end) .. "\0" .. name
end

return lists
