local column = require "mayer.native.column"

--- The columns end to end, as one. They hold all numbers or all text, but for any that has no value.
---@param columns userdata[]
---@return userdata
return function(columns)
  local values, levels, code_of, is_text = {}, {}, {}, false
  for _, part in ipairs(columns) do
    if part:is_text() then
      local codes = part:levels()
      for i, level in ipairs(codes) do
        if not code_of[level] then levels[#levels + 1], code_of[level] = level, #levels + 1 end
        codes[i] = code_of[level]
      end
      part, is_text = column.new(codes):take(column.relabel(part)), is_text or part:count() > 0
    end
    table.move(part:list(), 1, #part, #values + 1, values)
  end
  return is_text and column.relabel(column.new(values), levels) or column.new(values)
end
