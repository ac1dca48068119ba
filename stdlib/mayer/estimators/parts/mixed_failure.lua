--- Why a fit with random effects fails, where the effects are the cause.
local bad_rows = require "mayer.model.bad_rows"
local graph = require "mayer.graph"
local lists = require "mayer.base.lists"
local operations = require "mayer.native.operations"

local mixed_failure = {}

--- Why the marginal likelihood is undefined in a row's unit. Each search for a mode begins where the z are 0.
---@param mixed Mixed
---@param row integer
---@param x number[]
---@return string
function mixed_failure.undefined(mixed, row, x)
  local study, effects = mixed.study, mixed.effects
  local zeros, numbers = graph.scaled(effects.standard, 0), study.sample:units():numbers()
  local at_zero = study.graph:substitute(lists.join({ mixed.loglik }, effects.values), effects.standard, zeros)
  local values = study:evaluate(at_zero, x)
  local is_bad = 1 - operations.less(operations.abs(values[1]), math.huge)
  local bad = math.tointeger((is_bad * operations.equal(numbers, numbers[row])):which()[1])
  local at, with_effects = bad or row, lists.copy(x)
  for k = 1, #zeros do with_effects[#x + k] = values[k + 1][at] end
  local cause = bad and bad_rows.explain(study, { at_zero[1] }, at, x)
    or effects.likelihood and effects.likelihood:explain(at, with_effects)
  if bad or cause then
    return ("with the effects at their means, row %d fails%s"):format(study.sample:row_number(at),
      cause and ": " .. cause or "; choose other starting values")
  end
  return "the mode of that unit's random effects cannot be found, as happens where its likelihood has no peak in them, "
    .. "or a kink"
end

-- The first effect whose scale is an expression that has all but vanished.
local function collapsed(mixed, x)
  local study, effects = mixed.study, mixed.effects
  for k = 1, #effects.names do
    local scale, is_plain = effects:scale(study, k), false
    for _, i in ipairs(effects.scales) do
      is_plain = is_plain or study.graph:reads({ scale }, { study.unknowns[i] }) and x[i] < 1e-3 * study.start[i]
    end
    if not is_plain and study:mean(scale, x) < 1e-5 * study:mean(scale) then return k end
  end
  return nil
end

local function collapse_message(mixed, k)
  local effects, mean, cause = mixed.effects, "0", ""
  for j, other in ipairs(effects.names) do
    if j ~= k and mixed.study.graph:reads({ effects.values[k] }, { effects.standard[j] }) then
      mean, cause = "c * " .. other, (", as it does where its correlation with '%s' goes to 1 or -1"):format(other)
    end
  end
  local name = effects.names[k]
  return ("the scale of the random effect '%s' collapses to 0%s. Make it a parameter of its own, as in "
    .. '"%s ~ normal(%s, s%s)", which can rest on that bound'):format(name, cause, name, mean, name)
end

--- The message for a search that has failed, or nil where the usual one will do.
---@param mixed Mixed
---@param found Solution
---@return string?
function mixed_failure.message(mixed, found)
  if found.status == "undefined" or found.status == "infeasible" then return nil end
  local k, study = collapsed(mixed, found.x), mixed.study
  if k then return collapse_message(mixed, k) end
  if study.sample:units().count < study:count() then return nil end
  return "the fit fails, and each unit has only one row, so perhaps its random effects cannot be told from its error"
end

return mixed_failure
