--- Teaches columns the operations that need not gather their rows. Whatever is not here meets the guard in
--- column_test (lua/values/column.h), and so is right or refused.
local column = require "mayer.native.column"
local native = require "mayer.native.ranks"
local operations = require "mayer.native.operations"
local plans = require "mayer.native.plan"
local ranks = require "mayer.ranks"
local summaries = require "mayer.ranks.summaries"
local writer = require "mayer.native.writer"

local methods, plain = column.methods, {}
for name, method in pairs(methods) do plain[name] = method end
local slice_all, relabel, first_not_finite = column.slice_all, column.relabel, plans.first_not_finite

-- Each takes the column, this rank's part of it, the number of rows before that, and its arguments.
local shared = {}

function shared.is_missing(values, part) return native.beside(part:is_missing(), "is_missing", values) end

function shared.which(values, part, before) return native.join(part:which() + before, "which", values) end

-- A loop over single rows does better on a gathered copy.
function shared.slice(values, part, before, first, last)
  local _, length = slice_all({}, first, last, #values)
  if length <= 1 and #values <= native.gather_limit then return plain.slice(values, first, last) end
  local from = math.min(math.max(first - before, 1), #part + 1)
  local to = math.max(math.min(first + length - 1 - before, #part), from - 1)
  return native.join(part:slice(from, to), ("slice %d %d"):format(first, length), values)
end

function shared.lag(values, part, before, k, groups)
  if groups ~= nil then return plain.lag(values, k, groups) end
  part:slice(1, 0):lag(k) -- checks k
  local sources = column.sequence(#part, before + 1.0 - (k or 1))
  local exists = operations.above(sources, 0) * operations.above(#values + 1, sources)
  return values:take(native.beside(operations.ifelse(exists, sources, 0 / 0), "lag " .. (k or 1), values))
end

-- Only the ranks' distinct values travel.
function shared.groups(values, part)
  local own_codes, own_values = (part:is_text() and relabel(part) or part):groups()
  local pooled = native.join(column.new(own_values), "distinct", values)
  local codes, distinct = native.whole(pooled):groups()
  local levels = part:levels()
  if levels then
    for i = 1, #distinct do distinct[i] = levels[distinct[i]] end
  end
  return native.beside(codes:take(own_codes + select(2, native.part(pooled))), "groups", values), distinct
end

local function teach(owner, name, on_part)
  local original = owner[name]
  owner[name] = function(values, ...)
    local part, before = native.part(values)
    if part then return on_part(values, part, before, ...) end
    return original(values, ...)
  end
end

-- A summary is kept, so that a function that runs on each rank's own rows can use it.
local function teach_summary(name, summary)
  local known = setmetatable({}, { __mode = "k" })
  methods[name] = function(values, p)
    local part, kept = native.part(values), known[values]
    local key = name == "quantile" and p == p and p or name
    if kept and kept[key] then return kept[key] end
    if not part then return plain[name](values, p) end
    known[values] = kept or {}
    known[values][key] = summary(part, values, p)
    return known[values][key]
  end
end

local function take(values, rows)
  if type(rows) == "table" then rows = column.new(rows, "the rows to take") end
  return native.take(values, rows) or plain.take(values, rows)
end

local function slice_each(columns, first, last, rows)
  local slices, length = slice_all({}, first, last, rows)
  for name, values in pairs(columns) do slices[name] = values:slice(first, last) end
  return slices, length
end

local function first_not_finite_anywhere(values, part, before, from)
  local own = first_not_finite(part, math.max((from or 1) - before, 1))
  for _, row in ipairs(ranks.exchange(own and own + before or false, "not finite", values)) do
    if row then return row end
  end
  return nil
end

local function on_first_rank(write)
  write = ranks.on_first("write", write)
  return function(path, names, columns, ...)
    local gathered = {}
    for j, values in ipairs(columns) do gathered[j] = plain.slice(values, 1) end
    return write(path, names, gathered, ...)
  end
end

return function()
  for name, method in pairs(shared) do teach(methods, name, method) end
  for name, summary in pairs(summaries) do teach_summary(name, summary) end
  teach(plans, "first_not_finite", first_not_finite_anywhere)
  teach(column, "relabel", function(values, part, _, labels)
    return native.beside(relabel(part, labels), "relabel", values)
  end)
  methods.take, column.slice_all = take, slice_each
  writer.write, writer.save = on_first_rank(writer.write), ranks.on_first("save", writer.save)
end
