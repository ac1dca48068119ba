--- The sensitivity equations of a routine. The derivative of its variables with respect to some arguments is a further
--- set of variables, whose body is the derivative of the routine's own.
local graph = require "mayer.graph"
local lists = require "mayer.base.lists"

local sensitivity = {}

---@class Sensitivity
---@field by integer[] the numbers of the arguments, in ascending order; none for the routine's own variables
---@field variables any[] placeholders, or 0 for those that are zero by structure
---@field body any[][]
---@field forcing any[][]? the body without its terms in these variables, in which it is linear
---@field lower Sensitivity[] those whose variables the body uses, each after its own lower ones, and last itself
---@field partials table? kept by `partials_of`

local function with_argument(by, argument)
  local longer = lists.copy(by)
  longer[#longer + 1] = argument
  table.sort(longer)
  return longer
end

-- For each entry of the body, its derivatives by leaf.
local function partials_of(g, routine, of)
  if of.partials then return of.partials end
  local leaves = {}
  for _, argument in ipairs(routine.arguments) do
    if not (routine.ties and graph.variation(argument) == "row") then leaves[#leaves + 1] = argument end
  end
  for _, lower in ipairs(of.lower) do
    for i = 1, #routine.variables - routine.steering do
      if lower.variables[i] ~= 0 then leaves[#leaves + 1] = lower.variables[i] end
    end
  end
  of.partials = {}
  for k, list in ipairs(of.body) do
    of.partials[k] = {}
    for i = 1, #list - routine.steering do
      of.partials[k][i] = {}
      for j, partial in ipairs(g:gradient(list[i], leaves)) do
        if partial ~= 0 then of.partials[k][i][leaves[j]] = partial end
      end
    end
  end
  return of.partials
end

-- `sum` plus the change in an entry when the variables `from` move at the rates `rates`.
local function add_change(sum, partials, from, rates)
  local slopes, moves = { sum }, { 1 }
  for i, variable in ipairs(from) do
    if partials[variable] then slopes[#slopes + 1], moves[#moves + 1] = partials[variable], rates[i] end
  end
  return graph.combine(slopes, moves)
end

local function forcing_of(g, routine, parent, argument)
  local forcing, next_lower = {}, {}
  for k = 1, #parent.lower - 1 do
    next_lower[k] = sensitivity.of(g, routine, with_argument(parent.lower[k].by, argument))
  end
  for k, list in ipairs(partials_of(g, routine, parent)) do
    forcing[k] = {}
    for i, partials in ipairs(list) do
      local sum = partials[routine.arguments[argument]] or 0
      for j, lower in ipairs(next_lower) do
        sum = add_change(sum, partials, parent.lower[j].variables, lower.variables)
      end
      forcing[k][i] = sum
    end
  end
  return forcing, next_lower
end

-- The variables whose derivative is not zero: those with a forcing term, and those that depend on them. In an implicit
-- routine the equations are solved together, so if one variable moves, all do.
local function moving_variables(routine, parent, forcing)
  local moves, pending = {}, {}
  local function move(i)
    if not moves[i] then moves[i], pending[#pending + 1] = true, i end
  end
  for _, list in ipairs(forcing) do
    for i, value in ipairs(list) do
      if value ~= 0 then move(i) end
    end
  end
  while pending[1] do
    local variable = parent.variables[table.remove(pending)]
    for _, list in ipairs(parent.partials) do
      for i, partials in ipairs(list) do
        if routine.kind.implicit or partials[variable] then move(i) end
      end
    end
  end
  return moves
end

local function differentiate(g, routine, by)
  local parent = sensitivity.of(g, routine, table.move(by, 1, #by - 1, 1, {}))
  local forcing, next_lower = forcing_of(g, routine, parent, by[#by])
  local made = { by = by, variables = {}, body = {}, forcing = forcing }
  local moves = moving_variables(routine, parent, forcing)
  for i, variable in ipairs(routine.variables) do
    local name = ("variable %d by %s"):format(i, table.concat(by, " "))
    made.variables[i] = moves[i] and g:placeholder(name, graph.variation(variable)) or 0
  end
  for k, list in ipairs(parent.partials) do
    made.body[k] = {}
    for i = 1, #routine.variables do
      made.body[k][i] = list[i] and add_change(forcing[k][i], list[i], parent.variables, made.variables) or 0
    end
  end
  made.lower = sensitivity.in_order(lists.join(parent.lower, next_lower))
  made.lower[#made.lower + 1] = made
  return made
end

--- The sensitivity with respect to these arguments.
---@param g Graph
---@param routine Routine
---@param by integer[]
---@return Sensitivity
function sensitivity.of(g, routine, by)
  if not routine.sensitivities then
    local own = { by = {}, variables = routine.variables, body = routine.body }
    own.lower = { own }
    routine.sensitivities = { [""] = own }
  end
  local key = table.concat(by, " ")
  routine.sensitivities[key] = routine.sensitivities[key] or differentiate(g, routine, by)
  return routine.sensitivities[key]
end

--- Sensitivities and their lower ones, each once and after all that it uses.
---@param list Sensitivity[]
---@return Sensitivity[]
function sensitivity.in_order(list)
  local ordered, seen = {}, {}
  for _, wanted in ipairs(list) do
    for _, lower in ipairs(wanted.lower) do
      if not seen[lower] then ordered[#ordered + 1], seen[lower] = lower, true end
    end
  end
  return ordered
end

return sensitivity
