--- Reads a `function(p, r)` that returns distributions. A trace gives numbers alone, so each distribution passes
--- through it as its family's number, a count, and its parameters, with 0 before each that is no distribution.
local errors = require "mayer.base.errors"
local family = require "mayer.distributions.family"
local graph = require "mayer.graph"
local operations = require "mayer.native.operations"

-- The list is filled up to a multiple of this, so that it is as long in rows of another family.
local padding, finished = 24, -1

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
  repeat list[#list + 1] = finished until #list % padding == 0
  return table.unpack(list)
end
require("mayer.numeric.functions").pure[as_numbers] = true

-- A user's function keeps its one wrapper, so that a refit recognises it and need not trace it again.
local wrappers = setmetatable({}, { __mode = "k" })

local function is_nan(value) return type(value) == "number" and value ~= value end

local function in_rows(condition, d)
  return family.map(d,
    function(value) return graph.is(value) and operations.ifelse(condition, value, 0 / 0) or value end)
end

local read_all

-- The rows in which a condition holds and the others have their own families, or the function fails in one of them.
local function read_branches(study, numbers, condition, yes, no)
  local function read_where(truth) return read_all(study, study.graph:substitute(numbers, { condition }, { truth })) end
  if is_nan(yes) or is_nan(no) then
    local list = read_where(is_nan(yes) and 0 or 1)
    for k, d in ipairs(list) do list[k] = in_rows(is_nan(yes) and operations.equal(condition, 0) or condition, d) end
    return list
  end
  local list, others = read_where(1), read_where(0)
  if #list ~= #others then errors.fail("the function given to model must return as many distributions in every row") end
  for k, d in ipairs(list) do
    list[k] = require("mayer.distributions.composite").either(condition, in_rows(condition, d),
      in_rows(operations.equal(condition, 0), others[k]))
  end
  return list
end

-- A function that runs row by row gives even its family's number as a traced value, which must be evaluated.
local function same_in_all_rows(study, value)
  local rows = study.sample:evaluate({ value }, study.unknowns, study.start)[1]
  return rows:min() == rows:max() and rows:min() or errors.fail("the function given to model cannot be compiled, so it "
    .. "must return the same family in every row; or else write loglik")
end

function read_all(study, numbers)
  local place, list, open = 1, {}, nil
  local function whole(value)
    if graph.inspect(value) == "ifelse" then open = open or value end
    return not open and math.tointeger(graph.is(value) and same_in_all_rows(study, value) or value)
  end
  local function read()
    local number, second, values = whole(numbers[place]), numbers[place + 1], {}
    place = place + 2
    if number == 0 then return second end
    if number == finished then return false end
    if number then
      for k = 1, whole(second) or 0 do values[k] = read() end
    end
    return not open and family.known[number].new(table.unpack(values))
  end
  for d in function() return read() or nil end do list[#list + 1] = d end
  return open and read_branches(study, numbers, select(2, graph.inspect(open))) or list
end

--- The distributions, with traced parameters.
---@param study Study
---@param f function
---@return mayer.Distribution[]
return function(study, f)
  wrappers[f] = wrappers[f] or function(...) return as_numbers(f(...)) end
  return read_all(study, study:values("model", wrappers[f]))
end
