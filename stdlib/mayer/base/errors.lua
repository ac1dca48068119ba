--- Errors in the user's terms, at the user's line.
local system = require "mayer.native.system"

local errors = {}

--- Raises a formatted error at the innermost line that is not Mayer's own.
---@param format string
---@param ... any
function errors.fail(format, ...)
  error(system.user_position() .. format:format(...), 0)
end

--- Raises `problem` again if it is one that no `pcall` in the library may absorb.
---@param problem any
function errors.pass_on_fatal(problem)
  local fatal = type(problem) == "string" and (problem:find("not enough memory$") or problem:find("under %-%-mpi, "))
  if fatal or system.interrupted() then error(problem, 0) end
end

--- An error's message without its position.
---@param problem any
---@return string
function errors.message(problem)
  return (tostring(problem):gsub("^[^\n]-:%d+: ", "", 1))
end

-- Edits that turn a into b, where swapping two neighbours is one edit.
local function edit_distance(a, b)
  local older, previous = nil, {}
  for j = 0, #b do previous[j] = j end
  for i = 1, #a do
    local row = { [0] = i }
    for j = 1, #b do
      row[j] = math.min(previous[j] + 1, row[j - 1] + 1, previous[j - 1] + (a:byte(i) == b:byte(j) and 0 or 1))
      if i > 1 and j > 1 and a:byte(i) == b:byte(j - 1) and a:byte(i - 1) == b:byte(j) then
        row[j] = math.min(row[j], older[j - 2] + 1)
      end
    end
    older, previous = previous, row
  end
  return previous[#b]
end

--- The known name that `name` most likely misspells, if any is close.
---@param name string
---@param known string[]
---@return string? nearest
---@return integer? edits
function errors.nearest(name, known)
  local best, fewest = nil, math.min(3, math.max(1, #name // 3)) + 1
  if #name > 100 then return nil end
  for _, candidate in ipairs(known) do
    if math.abs(#candidate - #name) < fewest then
      local edits = edit_distance(name:lower(), candidate:lower())
      if edits < fewest and edits < math.max(#name, #candidate) then best, fewest = candidate, edits end
    end
  end
  return best, best and fewest
end

--- "a, b and c", cut short after a dozen.
---@param words any[]
---@param conjunction string? "and" by default
---@return string
function errors.list(words, conjunction)
  local shown = table.move(words, 1, math.min(#words, 12), 1, {})
  if #words > #shown then shown[#shown + 1] = ("%d more"):format(#words - #shown) end
  if #shown < 2 then return tostring(shown[1] or "none") end
  return ("%s %s %s"):format(table.concat(shown, ", ", 1, #shown - 1), conjunction or "and", shown[#shown])
end

--- Each word in quotes; with `positions`, only those.
---@param words string[]
---@param positions integer[]?
---@return string[]
function errors.quoted(words, positions)
  local quoted = {}
  for i = 1, #(positions or words) do quoted[i] = "'" .. words[positions and positions[i] or i] .. "'" end
  return quoted
end

--- The keys of a table, as sorted text.
---@param set table
---@return string[]
function errors.keys(set)
  local keys = {}
  for key in pairs(set) do keys[#keys + 1] = tostring(key) end
  table.sort(keys)
  return keys
end

-- What other programs call things, by kind and name.
local habits = {
  ["function ln"] = "the natural logarithm is log",
  ["vcov robust"] = 'for robust standard errors, write vcov = "sandwich"',
}

--- Raises "unknown KIND 'name'", with the nearest known name or else all of them.
---@param kind string such as "column" or "option"
---@param name any
---@param known string[]
function errors.unknown(kind, name, known)
  name = tostring(name)
  local nearest, habit = errors.nearest(name, known), habits[kind .. " " .. name]
  if habit then errors.fail("unknown %s '%s'; %s", kind, name, habit) end
  if nearest then errors.fail("unknown %s '%s'; did you mean '%s'?", kind, name, nearest) end
  local choices = #known > 0 and "the choices are " .. errors.list(known) or "none exist"
  errors.fail("unknown %s '%s'; %s", kind, name, choices)
end

--- Checks that `options` is nil or a table whose keys are all keys of `known`.
---@param caller string
---@param options table?
---@param known table<string, any>
---@return table options
function errors.check_options(caller, options, known)
  if options == nil then return {} end
  if type(options) ~= "table" then errors.fail("%s takes a table of options, not a %s", caller, type(options)) end
  for key in pairs(options) do
    if known[key] == nil then errors.unknown(caller .. " option", key, errors.keys(known)) end
  end
  return options
end

--- The entry of `choices` that `name` picks.
---@generic T
---@param kind string
---@param name any
---@param choices table<any, T>
---@return T
function errors.choose(kind, name, choices)
  if choices[name] == nil then errors.unknown(kind, name, errors.keys(choices)) end
  return choices[name]
end

return errors
