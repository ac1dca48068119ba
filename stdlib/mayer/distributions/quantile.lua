--- Quantiles from a distribution function alone. There is no branch here, so the same steps serve numbers, columns,
--- duals and traced values.
local operations = require "mayer.native.operations"

local above, abs, exp, ifelse = operations.above, operations.abs, operations.exp, operations.ifelse

-- A place from -widest to widest stands for a double: its sign, and its logarithm counted from the least.
local least_log, widest, halvings = -746, 1455.7, 58

local function at_place(place) return operations.sign(place) * exp(abs(place) + least_log) end

-- Each of Newton's steps doubles the digits, and also the order of the derivatives that are right.
local newton_steps = 3

local function polish(d, x, log_tail, sign, log_p)
  for _ = 1, newton_steps do
    local reached = log_tail(d, x)
    local step = sign * (reached - log_p) * exp(reached - d:logpdf(x))
    -- At an atom, or where the density is 0, the step is long or undefined, and the bisection stands.
    x = x - ifelse(above(1e-9, abs(reached - log_p) / (1 - log_p)) * above(math.huge, abs(step)), step, 0)
  end
  return x
end

--- The least x whose lower tail is at least p, or with `upper`, whose upper tail is at most p.
---@param d mayer.Distribution
---@param p Value strictly between 0 and 1
---@param upper boolean
---@return Value
return function(d, p, upper)
  local log_tail, sign, log_p = upper and d.logsf or d.logcdf, upper and -1 or 1, operations.log(p)
  -- A step that rounding has left just short of p still counts.
  local target = d:is_discrete() and log_p * (1 + sign * 1e-14) - sign * 2e-15 * p or log_p
  local place, width, undefined = widest, widest, 0
  for _ = 1, halvings do
    local tail = log_tail(d, at_place(place - width))
    place, width = place - width * (1 - above(sign * target, sign * tail)), width / 2
    undefined = operations.max(undefined, operations.sign(tail))
  end
  local x = at_place(place) + undefined + 0 * operations.sign(p)
  if d:is_discrete() then return operations.floor(x + 1e-12 * operations.min(abs(x), 1e11)) + 0.0 end
  return polish(d, x, log_tail, sign, log_p)
end
