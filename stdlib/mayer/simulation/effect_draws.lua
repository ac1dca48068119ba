local copy = require "mayer.base.copy"
local operations = require "mayer.native.operations"

local function unit_numbers(form)
  local ids = form.panel:part(form.panel.panel.ids)
  local numbers, distinct = (form.kept and ids:take(form.kept) or ids):groups()
  return operations.ifelse(numbers:is_missing(), 1, numbers), #distinct
end

--- As `draws.prepare`, for a fit with random effects: each unit draws new ones, and then its rows draw their responses.
---@param state FitState
---@param x number[]
---@param options SimulateOptions
---@param prepare fun(state: FitState, x: number[], options: SimulateOptions): function, ReducedForm for fixed effects
---@return fun(generator: mayer.Generator): userdata[], table
---@return ReducedForm
return function(state, x, options, prepare)
  local g, effects, leaves, z = state.study.graph, state.criterion.random.effects, {}, {}
  for i = 1, #effects.names do
    leaves[i] = g:leaf("column", "\0drawn effect " .. i)
    z[i] = g:largest(leaves[i])
  end
  local given = copy(state)
  given.equations = effects:equations(state.study, z)
  local draw, form = prepare(given, x, options)
  local numbers, count = unit_numbers(form)
  return function(generator)
    form.bindings = copy(form.bindings)
    for _, leaf in ipairs(leaves) do form.bindings[leaf] = generator:column(count, "normal"):take(numbers) end
    local y, bindings = draw(generator)
    for _, leaf in ipairs(leaves) do bindings[leaf] = nil end
    return y, bindings
  end, form
end
