--- Joins two frames by the values of key columns.
local column = require "mayer.native.column"
local errors = require "mayer.base.errors"
local frame = require "mayer.data.frame"
local groups = require "mayer.data.groups"
local stack = require "mayer.data.stack"

local NONE = 0 / 0

-- The keys' names on the left, and by each of those its name on the right.
local function name_keys(left, right, on)
  local keys, partner = {}, {}
  if on == nil then
    on = {}
    for _, name in ipairs(frame.names(left)) do on[#on + 1] = frame.find(right, name) and name or nil end
  end
  for own, other in pairs(type(on) == "table" and on or { on }) do
    if type(other) ~= "string" then errors.fail('`on` is a name, a list of names, or pairs such as { id = "code" }') end
    own = type(own) == "string" and own or other
    partner[own] = frame.column(left, own) and frame.column(right, other) and other
  end
  for _, name in ipairs(frame.names(left)) do keys[#keys + 1] = partner[name] and name or nil end
  if not keys[1] then errors.fail('join needs a column to match, as in { on = "id" } or { on = { id = "code" } }') end
  return keys, partner
end

-- A frame of the keys: the left's rows, then the right's.
local function stack_keys(left, right, keys, partner)
  local stacked = {}
  for _, name in ipairs(keys) do
    local own, other = frame.find(left, name), frame.find(right, partner[name])
    if own:is_text() ~= other:is_text() and own:count() > 0 and other:count() > 0 then
      errors.fail("cannot join on '%s', which holds text on the %s (%s) but numbers on the other side", name,
        own:is_text() and "left" or "right", frame.why_text(left, name) or frame.why_text(right, partner[name]))
    end
    stacked[name] = stack{ own, other }
  end
  return frame.assemble(keys, stacked)
end

local function refuse_repeat(keys, row, first, second)
  local shown = {}
  for name, values in pairs(keys) do
    local value = values[row]
    shown[#shown + 1] = name .. " = " .. (values:is_text() and '"' .. value .. '"' or ("%.15g"):format(value))
  end
  errors.fail("rows %d and %d on the right both have %s; with many = true, a row on the left is repeated for each",
    first, second, table.concat(shown, ", "))
end

-- For each row of the result, its row on the left and on the right; and how many on the left found no match.
local function match(keys, length, keep, many)
  local codes, first, following, used = groups.codes(keys, frame.names(keys)):list(), {}, {}, {}
  for row = #keys - length, 1, -1 do
    local code = codes[length + row]
    if code == code then
      if first[code] and not many then refuse_repeat(keys, length + row, row, first[code]) end
      first[code], following[row] = row, first[code]
    end
  end
  local lefts, rights, unmatched = {}, {}, 0
  for row = 1, length do
    local other = first[codes[row]]
    if not other then unmatched = unmatched + 1 end
    if not other and keep ~= "both" then lefts[#lefts + 1], rights[#rights + 1] = row, NONE end
    while other do
      lefts[#lefts + 1], rights[#rights + 1], used[other] = row, other, true
      other = following[other]
    end
  end
  if keep ~= "all" then return lefts, rights, unmatched end
  for row = 1, #keys - length do
    if not used[row] then lefts[#lefts + 1], rights[#rights + 1] = NONE, row end
  end
  return lefts, rights, unmatched
end

local function free_name(name, taken, right)
  local new, number = name, 1
  while taken[new] or new ~= name and frame.find(right, new) do
    number = number + 1
    new = name .. "_" .. number
  end
  return new
end

--- The frame with the columns of `other` beside it, matched by the keys `on`: by default, the names that they share.
--- `keep` is "left" for all its own rows, "both" for those that match, or "all" for the other's too. Repeated keys in
--- `other` are an error unless `many` is true. A missing key matches nothing.
---@param d Frame
---@param other Frame|table|string
---@param options { on: string|table?, keep: string?, many: boolean? }?
---@return Frame
local function join(d, other, options)
  options = errors.check_options("join", options, { on = true, keep = true, many = true })
  local keep, length, right = options.keep or "left", frame.length(d), frame.from(other)
  errors.choose("value of `keep`", keep, { left = true, both = true, all = true })
  if type(options.many or false) ~= "boolean" then errors.fail("the option `many` must be true or false") end
  local keys, partner = name_keys(d, right, options.on)
  local stacked = stack_keys(d, right, keys, partner)
  local lefts, rights, unmatched = match(stacked, length, keep, options.many)
  local key_rows, is_key = {}, {}
  for i, row in ipairs(lefts) do key_rows[i] = row == row and row or length + rights[i] end
  lefts, rights, key_rows = column.new(lefts), column.new(rights), column.new(key_rows)

  local names, columns, about = {}, {}, { labels = {}, value_labels = {}, notes = {} }
  local function add(name, values, source, old_name)
    names[#names + 1], columns[name] = name, values:is_text() and column.relabel(values:groups()) or values
    about.labels[name], about.value_labels[name] = frame.label(source, old_name), frame.value_labels(source, old_name)
    if name == old_name then return end
    table.insert(about.notes, ("Column '%s' on the right is now '%s'."):format(old_name, name))
  end
  for name, values in pairs(d) do
    add(name, partner[name] and frame.find(stacked, name):take(key_rows) or values:take(lefts), d, name)
    if partner[name] then is_key[partner[name]] = true end
  end
  for name, values in pairs(right) do
    if not is_key[name] then add(free_name(name, columns, right), values:take(rights), right, name) end
  end
  if unmatched > 0 then table.insert(about.notes, ("%d of %d rows found no match."):format(unmatched, length)) end
  return frame.assemble(names, columns, about)
end

return { join = join }
