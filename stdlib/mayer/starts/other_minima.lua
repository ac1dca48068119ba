--- What a search for starting values tells the user of the other minima that it met.
local diagnosis = require "mayer.search.failure"
local tidy = require "mayer.starts.canonical"

local notes = {}

--- A minimum is a rival while its gap to the best is under this.
notes.rival_gap = 10

--- A solution's parameters, and its value beside that of the best.
---@param found Solution
---@param best Solution
---@return string
function notes.describe(found, best)
  local study = best.criterion.study
  local what, scale = "objective", 1
  if best.criterion.residuals then what, scale = "sum of squares", 2 * study:count() end
  if best.criterion.likelihood then what, scale = "log likelihood", -study:count() end
  local values = diagnosis.values_of(study, found.x)
  return ("%s (%s %.6g, against %.6g)"):format(values, what, scale * found.value, scale * best.value)
end

-- Whether x is far from the estimate in some parameter, both beside its size and beside its precision.
local function is_elsewhere(x, best)
  local curvatures = best.curvature and best.curvature:diag() or {}
  for i, curvature in ipairs(curvatures) do
    local move = math.abs(x[i] - best.x[i])
    if move > 0.01 * math.abs(best.x[i]) and move ^ 2 * curvature > 0.01 * math.abs(best.value) then return true end
  end
  return false
end

local function note_twin(terrain, best, twins)
  for _, x in ipairs(terrain.angles[1] and {} or twins) do
    x = is_elsewhere(x, best) and tidy(terrain, x)
    if x and is_elsewhere(x, best) then
      local study = terrain.criterion.study
      return study:note(("Another minimum fits just as well: %s. Bounds will choose between them.")
        :format(diagnosis.values_of(study, x)))
    end
  end
end

local function note_lesser(results, failed)
  for _, found in ipairs(results) do
    if found.status == "converged" then
      local study = failed.criterion.study
      return study:note(("There is a proper minimum that fits worse, at %s."):format(notes.describe(found, failed)))
    end
  end
end

--- Notes the results that fit nearly as well as the best, or better.
---@param terrain Terrain
---@param results Solution[] the lowest first
---@param best Solution
function notes.rivals(terrain, results, best)
  if best.status ~= "converged" then return note_lesser(results, best) end
  local study, last, noted = terrain.criterion.study, best, 0
  for k, found in ipairs(results) do
    if terrain:ties(best.value, found.value, 1e-6) then
      if found.status == "converged" and found.twins then note_twin(terrain, best, found.twins) end
    elseif k == 1 and found.value < best.value then
      study:note(("The fit is closer, but has no proper minimum, towards %s."):format(notes.describe(found, best)))
    elseif found.status == "converged" and noted < 3 and not terrain:ties(last.value, found.value, 1e-6)
      and terrain:gap(found.value, best.value) < notes.rival_gap then
      study:note(("A rival minimum fits nearly as well: %s."):format(notes.describe(found, best)))
      last, noted = found, noted + 1
    end
  end
end

return notes
