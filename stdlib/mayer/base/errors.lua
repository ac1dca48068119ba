--- Errors in the user's terms, at the user's line.
local system = require "mayer.native.system"

local errors = {}

local MOST_CHOICES = 60

--- Raises a formatted error at the innermost line that is not Mayer's own.
---@param format string
---@param ... any
function errors.fail(format, ...)
  error(system.user_position() .. format:format(...), 0)
end

local fatal_patterns = { "not enough memory$", "under %-%-mpi, ", "the host's function '.*' has a wrong " }

--- Raises `problem` again if it is one that no `pcall` in the library may absorb.
---@param problem any
function errors.pass_on_fatal(problem)
  if system.interrupted() then error(problem, 0) end
  if type(problem) ~= "string" then return end
  for _, pattern in ipairs(fatal_patterns) do
    if problem:find(pattern) then error(problem, 0) end
  end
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
---@param most integer? in place of a dozen
---@return string
function errors.list(words, conjunction, most)
  local shown = table.move(words, 1, math.min(#words, most or 12), 1, {})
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

-- The share of their pairs of neighbouring letters that two names have in common.
local function likeness(a, b)
  local shared = 0
  a, b = "^" .. a:lower():sub(1, 100), "^" .. b:lower()
  for i = 1, #a - 1 do shared = shared + (b:find(a:sub(i, i + 1), 1, true) and 1 or 0) end
  return shared / (#a + #b)
end

--- The choices that `name` is not among: all of them, or of very many, those most like it.
---@param name string
---@param known string[]
---@param conjunction string? "and" by default
---@return string
function errors.choices(name, known, conjunction)
  if #known <= MOST_CHOICES then return errors.list(known, conjunction, MOST_CHOICES) end
  local ranked, scores = {}, {}
  for i, choice in ipairs(known) do ranked[i], scores[i] = i, likeness(name, choice) end
  table.sort(ranked, function(i, j) return scores[i] > scores[j] or scores[i] == scores[j] and i < j end)
  for k, i in ipairs(ranked) do ranked[k] = known[i] end
  return errors.list(ranked, conjunction)
end

--- What to say of a name that is not known: the nearest one, or else the choices.
---@param name string
---@param known string[]
---@return string
function errors.advice(name, known)
  local nearest = errors.nearest(name, known)
  if nearest then return ("did you mean '%s'?"):format(nearest) end
  return #known > 0 and "the choices are " .. errors.choices(name, known) or "none exist"
end

local own_names = { pnorm = "normcdf", dnorm = "normpdf", normalden = "normpdf", plogis = "logistic",
  invlogit = "logistic", expit = "logistic", pmin = "min", pmax = "max", cond = "ifelse", ceiling = "ceil",
  lngamma = "lgamma", ln = "log" }

--- Mayer's name for a mathematical function of R or Stata.
---@param name string
---@return string?
function errors.own_name(name) return own_names[name] end

-- What other programs call things, by kind and name.
local habits = {
  ["function ln"] = "the natural logarithm is log",
  ["function is.na"] = "Mayer's name for it is missing",
  ["function I"] = "a formula is arithmetic already, so leave out the I",
  ["distribution probit"] = "write y ~ bernoulli(normcdf(...))",
  ["distribution logit"] = "write y ~ bernoulli(logistic(...))",
  ["vcov robust"] = 'for robust standard errors, write vcov = "sandwich"',
}

--- Raises "unknown KIND 'name'", with the nearest known name or else the choices.
---@param kind string such as "column" or "option"
---@param name any
---@param known string[]
function errors.unknown(kind, name, known)
  name = tostring(name)
  local own = kind == "function" and own_names[name] and "Mayer's name for it is " .. own_names[name]
  errors.fail("unknown %s '%s'; %s", kind, name, habits[kind .. " " .. name] or own or errors.advice(name, known))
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
