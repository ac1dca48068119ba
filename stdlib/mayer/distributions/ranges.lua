--- The ranges of parameters. A number outside its range is an error. A traced value outside it makes the row
--- undefined, which shortens a search's step.
local columns = require "mayer.native.column"
local duals = require "mayer.native.dual"
local errors = require "mayer.base.errors"
local graph = require "mayer.native.graph"
local operations = require "mayer.native.operations"

local above, abs, ifelse = operations.above, operations.abs, operations.ifelse
local inf, nan = math.huge, 0 / 0

local ranges = {}

local function is_whole(x) return operations.equal(x, operations.floor(x)) * (1 - above(abs(x), 2 ^ 53)) end

-- `holds` gives 1 or 0. Traced values are not tested where `by_form` lists their last operation, or is true.
ranges.kinds = {
  real = { "a finite number", holds = function(x) return above(inf, abs(x)) end, by_form = true },
  extended = { "a number", holds = function(x) return operations.equal(x, x) end, by_form = true },
  positive = { "positive and finite", holds = function(x) return above(x, 0) * above(inf, x) end,
    by_form = { exp = true } },
  degrees = { "positive", holds = function(x) return above(x, 0) end, by_form = { exp = true } },
  nonnegative = { "finite and not negative", holds = function(x) return above(inf, x) - above(0, x) end,
    by_form = { exp = true } },
  probability = { "between 0 and 1", holds = function(x) return above(x, -0x1p-1074) - above(x, 1) end,
    by_form = { logistic = true, normcdf = true } },
  whole = { "a whole number of at most 2^53", holds = is_whole },
  count = { "a whole number from 0 to 2^53", holds = function(x) return is_whole(x) * above(x, -1) end },
}

--- Raises an error where a condition on numbers or columns is 0. For a traced one, gives NaN there and 0 elsewhere.
---@param holds Value
---@param complaint string
---@param culprit Value? shown after the complaint; its missing rows pass
---@return Value?
function ranges.require(holds, complaint, culprit)
  if graph.is(holds) then return ifelse(holds, 0, nan) end
  local row
  if columns.is(holds) then
    row = operations.equal(columns.is(culprit) and holds + culprit:is_missing() or holds, 0):which()[1]
    holds, culprit = row and 0, columns.is(culprit) and row and culprit[row] or culprit
  end
  if holds ~= 0 then return nil end
  errors.fail("%s%s%s", complaint, culprit and ", not " .. tostring(culprit + 0.0):gsub("%-nan", "nan") or "",
    row and (" (row %d)"):format(row) or "")
end

--- The same for a parameter's range.
---@param value any
---@param range string
---@param name string
---@param family string
---@return Value?
function ranges.check(value, range, name, family)
  local kind = ranges.kinds[range]
  value = duals.primal(value)
  if type(value) == "number" then
    if kind.holds(value) == 1 then return nil end
  elseif graph.is(value) then
    if kind.by_form == true or kind.by_form and kind.by_form[graph.inspect(value)] then return nil end
  elseif not columns.is(value) or value:is_text() then
    errors.fail("the %s of %s must be a number, not a %s", name, family, columns.is(value) and "column of text"
      or type(value) == "table" and value.family and "distribution" or type(value))
  end
  return ranges.require(kind.holds(value), ("the %s of %s must be %s"):format(name, family, kind[1]), value)
end

return ranges
