--- A total as a function of the few values of that unit that its rows depend on. Each of its derivatives is then
--- summed over the rows once, however often it is used, and the chain rule runs on units and not on rows.
local routine = require "mayer.graph.routine"

---@param call Call
local function lower(call)
  local variables, values = {}, {}
  for _, of in ipairs(call.sensitivities) do
    if of.variables[1] ~= 0 then variables[#variables + 1], values[#values + 1] = of.variables[1], of.body[1][1] end
  end
  local totals = call:instantiate(call.graph:substitute(call.wanted, variables, values))
  for k, summand in ipairs(totals) do totals[k] = call.graph:total(summand) end
  return totals
end

local kind = { name = "a total", by_unit = true, implicit = true, lower = lower }

--- The sum of a value over the rows of each unit.
---@param g Graph
---@param value any
---@return any
local function tabulated_total(g, value)
  local variables, _ <close> = routine.variables(g, 1)
  return routine.call(g, kind, { variables = variables, body = { { value } } })[1]
end

return tabulated_total
