--- Finds parameters that totals take out of a model, as a unit's mean does the slope of a column that is constant in
--- each unit. Rounding leaves such a derivative a little off zero, and a search would fit that noise.
local graph = require "mayer.graph"
local lists = require "mayer.base.lists"
local operations = require "mayer.native.operations"
local plans = require "mayer.native.plan"

local abs, times = operations.abs, operations.times

-- A derivative below this share of the terms that it is a sum of is their rounding error.
local noise = 1e-13
-- So many rows clear most parameters of a large fit.
local first_look = 2000

-- What a value would be if none of its terms cancelled.
local function size_of(g, value, known)
  if not graph.is(value) then return math.abs(value) end
  if known[value] then return known[value] end
  local operation, a, b = graph.inspect(value)
  local size
  if operation == "add" or operation == "sub" then
    size = size_of(g, a, known) + size_of(g, b, known)
  elseif operation == "mul" or operation == "times" then
    size = operations.max(times(size_of(g, a, known), abs(b)), times(abs(a), size_of(g, b, known)))
  elseif operation == "div" then
    size = size_of(g, a, known) / abs(b)
  elseif operation == "neg" then
    size = size_of(g, a, known)
  elseif operation == "total" then
    size = g:total(size_of(g, a, known))
  end
  known[value] = size or abs(value)
  return known[value]
end

local function row_values(criterion)
  local values = lists.copy(criterion.residuals or {})
  for _, block in ipairs(criterion.blocks or {}) do values[#values + 1] = block[2] end
  return values[1] and values or { criterion.objective }
end

-- For each variable, the size of its derivatives; and after those, what they would be if no terms cancelled.
local function sizes_of(study, values)
  local count, sizes, known = #study:variables(), {}, {}
  for k = 1, 2 * count do sizes[k] = 0 end
  for _, value in ipairs(values) do
    for k, slope in ipairs(study:gradient(value)) do
      sizes[k], sizes[count + k] = sizes[k] + abs(slope), sizes[count + k] + size_of(study.graph, slope, known)
    end
  end
  return sizes
end

-- A part of the rows does not clear a variable that has no terms in them.
local function still_suspect(suspects, sums, is_partial)
  local left, count = {}, sums:shape() // 2
  for _, k in ipairs(suspects) do
    local size = sums:get(count + k, 1)
    if sums:get(k, 1) < noise * size or is_partial and size == 0 then left[#left + 1] = k end
  end
  return left
end

--- The positions of the parameters that cancel at the start, at a search's end and beside it. One point would not do,
--- since a perfect fit, or shares that are all 0 or 1, make terms cancel too.
---@param found Solution
---@param start number[]
---@return integer[]
return function(found, start)
  local study, beside = found.criterion.study, {}
  local variables, sizes = study:variables(), sizes_of(study, row_values(found.criterion))
  for i, value in ipairs(found.x) do beside[i] = value * (1 + 0.01 * math.sin(i)) end
  local suspects, sample = lists.range(#variables), study.sample
  local plan = study:cross_plan(sizes, { 1 })
  if sample.rows > 16 * first_look then
    local bindings, rows = sample:thinned(first_look)
    suspects = still_suspect(suspects, plans.sum(plan, bindings, rows, found.x), true)
  end
  for _, x in ipairs{ found.x, start, beside } do
    suspects = suspects[1] and still_suspect(suspects, study:mean_of_plan(plan, x)) or {}
  end
  local is_cancelled, positions = {}, {}
  for _, k in ipairs(suspects) do is_cancelled[variables[k]] = true end
  for i, leaf in ipairs(study.unknowns) do positions[#positions + 1] = is_cancelled[leaf] and i or nil end
  return positions
end
