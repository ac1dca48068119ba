--- What a search for starting values tells the user of the other minima that it met.
local failure = require "mayer.search.failure"
local canonical = require "mayer.starts.canonical"

local other_minima = {}

--- A minimum is a rival while its distance from the best is under this.
other_minima.rival_distance = 10

--- A solution's parameters, and its value beside that of the best.
---@param found Solution
---@param best Solution
---@return string
local function describe(found, best)
  local study = best.criterion.study
  local what, scale = "objective", 1
  if best.criterion.residuals then what, scale = "sum of squares", 2 * study:count() end
  if best.criterion.likelihood then what, scale = "log likelihood", -study:count() end
  local values = failure.values_of(study, found.x)
  return ("%s (%s %.6g, against %.6g)"):format(values, what, scale * found.value, scale * best.value)
end
other_minima.describe = describe

-- Whether x is far from the estimate in some parameter, both beside its size and beside its precision.
local function is_elsewhere(x, best)
  local curvatures = best.curvature and best.curvature:diag() or {}
  for i, curvature in ipairs(curvatures) do
    local move = math.abs(x[i] - best.x[i])
    if move > 0.01 * math.abs(best.x[i]) and move ^ 2 * curvature > 0.01 * math.abs(best.value) then return true end
  end
  return false
end

-- Whether x gives the estimate's value on all rows, and differs from it in more than signs.
local function is_twin(objective, x, best)
  local signed = {}
  for i, value in ipairs(x) do signed[i] = value * best.x[i] < 0 and -value or value end
  if not is_elsewhere(signed, best) then return false end
  local reached = objective:descend({ x }, 10, objective.full_problem)[1]
  return reached and objective:ties(best.value, reached.value, 1e-7)
end

-- A wave has twins without end, so none is named. One that the search met is of more interest than an exchange.
local function note_twin(objective, results, best)
  if objective.angles[1] then return end
  local study = objective.criterion.study
  local function note(x, how)
    study:note(("Another minimum fits just as well%s: %s. Bounds will choose between them.")
      :format(how, failure.values_of(study, x)))
  end
  for _, found in ipairs(results) do
    if found.twins and found.status == "converged" and objective:ties(best.value, found.value, 1e-6) then
      for _, x in ipairs(found.twins) do
        x = is_elsewhere(x, best) and canonical.point(objective, x)
        if x and is_twin(objective, x, best) then return note(x, "") end
      end
    end
  end
  for _, x in ipairs(canonical.twins(objective, best.x)) do
    if is_twin(objective, x, best) then return note(x, ", with the roles of parameters swapped") end
  end
end

local function note_lesser(results, failed)
  for _, found in ipairs(results) do
    if found.status == "converged" then
      local study = failed.criterion.study
      return study:note(("There is a proper minimum that fits worse, at %s."):format(describe(found, failed)))
    end
  end
end

--- Notes the results that fit nearly as well as the best, or better.
---@param objective SubsampledObjective
---@param results Solution[] the lowest first
---@param best Solution
function other_minima.note(objective, results, best)
  if best.status ~= "converged" then return note_lesser(results, best) end
  local study, last, noted = objective.criterion.study, best, 0
  note_twin(objective, results, best)
  for k, found in ipairs(results) do
    local is_new = not (objective:is_level(best.value, found.value, 1e-6)
      or objective:is_level(last.value, found.value, 1e-6))
    if is_new and k == 1 and found.value < best.value then
      study:note(("The fit is closer, but has no proper minimum, towards %s."):format(describe(found, best)))
    elseif is_new and found.status == "converged" and noted < 3
      and objective:lr_distance(found.value, best.value) < other_minima.rival_distance then
      study:note(("A rival minimum fits nearly as well: %s."):format(describe(found, best)))
      last, noted = found, noted + 1
    end
  end
end

return other_minima
