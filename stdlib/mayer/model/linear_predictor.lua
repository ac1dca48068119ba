local errors = require "mayer.base.errors"
local frame = require "mayer.data.frame"

--- A linear index of columns, for use in a model's function, and its starting values, all 0. The parameters are
--- `const`, one named after each numeric column, and `name[level]` for each level of a text column but the first in
--- sorted order. Options: `constant = false` leaves `const` out, and gives the first text column all its levels;
--- `prefix` begins every parameter's name, to tell two indices apart.
---@param data Frame|table|string
---@param names string[]
---@param options { constant: boolean?, prefix: string? }?
---@return fun(p: table, r: table): number index
---@return table<string, number> start
local function linear(data, names, options)
  options = errors.check_options("linear", options, { constant = true, prefix = true })
  if type(names) ~= "table" then errors.fail('linear takes a list of columns, such as { "x1", "group" }') end
  data = frame.from(data)
  local prefix, start, terms = options.prefix or "", {}, {}
  local function parameter(name)
    if start[prefix .. name] then errors.fail("linear would have two parameters called '%s'", prefix .. name) end
    start[prefix .. name] = 0
    return prefix .. name
  end
  local constant = options.constant ~= false and parameter("const")
  local has_base = constant
  for k, name in ipairs(names) do
    local values = frame.column(data, name)
    terms[k] = { column = name, slope = not values:is_text() and parameter(name) }
    if values:is_text() then
      local _, levels = values:groups()
      table.sort(levels)
      terms[k].effects = {}
      for i, level in ipairs(levels) do
        local effect = ("%s[%s]"):format(name, level)
        terms[k].effects[level] = (i > 1 or not has_base) and parameter(effect) or prefix .. effect
      end
      has_base = true
    end
  end

  local function index(p, r)
    local sum = constant and p[constant] or 0
    for k = 1, #terms do
      local term = terms[k]
      if term.slope then
        sum = sum + p[term.slope] * r[term.column]
      else
        local effect = term.effects[r[term.column]]
        if effect == nil then errors.fail("column '%s' has a level that linear was not shown", term.column) end
        sum = sum + (p[effect] or 0)
      end
    end
    return sum
  end
  return index, start
end

return linear
