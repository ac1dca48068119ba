--- Finds a function whose derivative misses how its value moves. Bisection is one: the parameters choose its steps, and
--- a choice has no derivative.
local graph = require "mayer.graph"
local operations = require "mayer.native.operations"

local abs, above = operations.abs, operations.above
local step, agreement, disagreement = 3e-5, 1e-5, 1e-3

-- Each parameter moves by its own share of itself, so that their effects do not cancel.
local function direction_at(x)
  local direction = {}
  for i, value in ipairs(x) do direction[i] = value * (0.5 + i * 0.618034 % 1) end
  return direction
end

local function values_along(study, values, x, direction, length)
  local moved = {}
  for i, value in ipairs(x) do moved[i] = value + length * direction[i] end
  return study:evaluate(values, moved)
end

-- A row counts only if it is smooth there: its differences of two lengths agree, and so do those on its two sides.
local function misses_slope(study, values, x)
  local direction, exact, at = direction_at(x), {}, {}
  local held = study:hold(direction, "direction of a check")
  for k, value in ipairs(values) do exact[k] = graph.is(value) and graph.combine(held, study:gradient(value)) or 0 end
  for _, steps in ipairs{ -3, -1, 0, 1, 3 } do at[steps] = values_along(study, values, x, direction, steps * step) end
  for k, slope in ipairs(study:evaluate(exact, x)) do
    local short, long = (at[1][k] - at[-1][k]) / (2 * step), (at[3][k] - at[-3][k]) / (6 * step)
    local size, bend = abs(short), (at[1][k] - 2 * at[0][k] + at[-1][k]) / step
    local is_smooth = above(agreement * size, abs(long - short)) * above(disagreement * size, abs(bend))
    if (is_smooth * above(abs(slope - short), disagreement * size)):mean() > 0.25 then return true end
  end
  return false
end

--- Why a search's result cannot be trusted, if a function with a loop has such derivatives there.
---@param found Solution
---@return string?
return function(found)
  local study = found.criterion.study
  for _, application in ipairs(study.run.applications) do
    local can_check = application.has_loop and application.study.unknowns == study.unknowns
      and not study.sample.gathers and study:is_bound(application.results)
    if can_check and misses_slope(study, application.results, found.x) then
      return ("the function given to %s moves with the parameters in a way that its derivatives miss. A loop has the "
        .. "derivatives of its steps, which are wrong for bisection; solve with mayer.root instead")
        :format(application.what)
    end
  end
  return nil
end
