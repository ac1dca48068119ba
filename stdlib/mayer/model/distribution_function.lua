--- Reads a `function(p, r)` that returns distributions. A trace gives numbers alone, so each distribution passes
--- through it as its family's number, a count, and its parameters, with 0 before each that is no distribution.
local errors = require "mayer.base.errors"
local family = require "mayer.distributions.family"
local graph = require "mayer.graph"

local function write(list, value)
  if not family.is_distribution(value) then
    list[#list + 1], list[#list + 2] = 0, value
    return
  end
  list[#list + 1], list[#list + 2] = value.family.number or errors.fail("%s cannot be fitted", value.family.name),
    #value.parameters
  for _, parameter in ipairs(value.parameters) do write(list, parameter) end
end

local function as_numbers(first, ...)
  local list = {}
  for _, d in ipairs(type(first) == "table" and not getmetatable(first) and first or { first or false, ... }) do
    if not family.is_distribution(d) then
      errors.fail("the function given to model must return a distribution, such as mayer.dist.normal(m, s), not %s; "
        .. "for a log likelihood, use loglik", d and "a " .. type(d) or "nil")
    end
    write(list, d)
  end
  return list
end

-- One for each function, so that a fit's trace can stand for that of a refit.
local wrappers = setmetatable({}, { __mode = "k" })

-- A number that the trace leaves open, as where the function raises an error in some rows.
local function settled(study, value)
  while graph.inspect(value) == "ifelse" do
    local _, _, yes, no = graph.inspect(value)
    if not (type(yes) == "number" and yes ~= yes) then break end
    value = no
  end
  if type(value) == "number" then return math.tointeger(value) end
  local rows = study.sample:evaluate({ value }, study.unknowns, study.start)[1]
  return rows:min() == rows:max() and math.tointeger(rows:min()) or errors.fail("the function given to model must "
    .. "return the same family in every row; choose between families with mixture, or write loglik")
end

--- The distributions, with traced parameters.
---@param study Study
---@param f function
---@return mayer.Distribution[]
return function(study, f)
  wrappers[f] = wrappers[f] or function(...) return as_numbers(f(...)) end
  local numbers, place, list = study:values("model", wrappers[f]), 1, {}
  local function read()
    local number, second, values = settled(study, numbers[place]), numbers[place + 1], {}
    place = place + 2
    if number == 0 then return second end
    for k = 1, settled(study, second) do values[k] = read() end
    return family.known[number].new(table.unpack(values))
  end
  while numbers[place] do list[#list + 1] = read() end
  return list
end
