--- A function that comes without `response` is taken for the error. If it is a mean, the fit drives it to zero.
local no_response = {}

local advice = "`response` may be missing: without it, the function's value is taken for the error. If it is the mean, "
  .. 'add response = "column"'

--- The advice, if it may apply to the study.
---@param study Study
---@return string?
function no_response.advice(study)
  local options = study.options
  return study.run.equations and type(options.model) == "function" and options.response == nil and advice or nil
end

--- Marks a search as failed if it has shrunk every parameter to zero, where every error is zero.
---@param found Solution
function no_response.check(found)
  local study, size, zeros = found.criterion.study, 0, {}
  local equations = require("mayer.search.failure").own_equations(study)
  if found.status ~= "converged" or not equations then return end
  for i, value in ipairs(study.start) do size, zeros[i] = math.max(size, math.abs(value)), 0 end
  for _, value in ipairs(found.x) do
    if math.abs(value) > 1e-8 * size then return end
  end
  for _, residual in ipairs(equations.errors) do
    if study:mean(residual ^ 2, zeros) ~= 0 then return end
  end
  found.status, found.message = "diverged", "the parameters and the errors all shrink to zero. " .. advice
end

return no_response
