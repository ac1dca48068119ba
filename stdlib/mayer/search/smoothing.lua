--- Minimises an objective with kinks, by following the minimum of a smooth one as its width shrinks. Near the end that
--- path is straight, so each start, and the answer at width 0, are extrapolated (Fiacco and McCormick, 1968).
local is_minimum = require("mayer.search.run").is_minimum
local solver = require "mayer.native.solver"

local shrinkage = 0.1

-- From here on, a stage may fail for rounding alone.
local function is_near_end(stage) return stage and stage.width < 1e6 * stage.rounding end

-- The point at `width` on the line through two stages, kept within the bounds.
local function extrapolate(before, last, width, within)
  if not before then return last.x end
  local x, share = {}, (width - last.width) / (last.width - before.width)
  for i, value in ipairs(last.x) do
    x[i] = value + share * (value - before.x[i])
    if within.lower then x[i] = math.max(x[i], within.lower[i]) end
    if within.upper then x[i] = math.min(x[i], within.upper[i]) end
  end
  return x
end

-- The last stage's search, moved to the limit, with the exact value there. The path is followed until its width is
-- rounding error, since beside a gross outlier it is straight for a while long before its end.
local function follow(criterion, start, within, run, width)
  local function value_at(x) return (solver.evaluate(criterion:problem(x), "value")) end
  local before, last, found
  local iterations = 0
  repeat
    found = run(criterion.smoothed(width), last and extrapolate(before, last, width, within) or start, within)
    if last and not is_minimum(found) then found = run(criterion.smoothed(width), last.x, within) end
    iterations = iterations + found.iterations
    -- Where the minimum is not unique, the curvature among the minima vanishes with the width.
    if not (last and is_minimum(found) or found.status == "converged") then break end
    found.width, found.value = width, value_at(found.x)
    if is_near_end(last) and found.value > last.value + last.width then break end -- led astray by rounding
    before, last, width = last, found, shrinkage * width
    if not criterion.first_width then width = math.min(width, found.value) end
    -- A search may take a sharp corner for noise, so its own rounding error does not end the path.
  until width < found.rounding and width < criterion:rounding(found.x) or width < 1e-13 * found.value or width < 1e-100
  if last == found or is_near_end(last) then
    local limit = extrapolate(before, last, 0, within)
    found = last
    if value_at(limit) <= found.value + found.width then found.x = limit end
    found.status, found.reason, found.at_fault = "converged", "the minima of smoothed objectives reached a limit", nil
  end
  found.value, found.iterations, found.curvature, found.is_noisy = value_at(found.x), iterations, nil, false
  return found
end

--- The minimum of a criterion that has `smoothed`. Its value is in the units of the width, and is never negative unless
--- it also has `first_width`.
---@param criterion Criterion
---@param start number[]
---@param within Constraints
---@param run fun(criterion: Criterion, start: number[], within: Constraints): Solution
---@return Solution
return function(criterion, start, within, run)
  local at_start = solver.evaluate(criterion:problem(start), "value")
  local width = criterion.first_width or at_start < math.huge and math.max(at_start / 2, 1e-100) or 1
  local found = follow(criterion, start, within, run, width)
  if found.status == "converged" and found.value <= at_start + found.rounding then return found end
  -- Much smoothing can lead out of the start's own valley.
  local near = follow(criterion, start, within, run, width / 1000)
  local is_better = near.status == "converged" and (found.status ~= "converged" or near.value < found.value)
  return is_better and near or found
end
