--- Quantiles from a distribution function alone. There is no branch here, so the same steps serve numbers, columns,
--- duals and traced values.
local operations = require "mayer.native.operations"

local above, abs, exp, ifelse = operations.above, operations.abs, operations.exp, operations.ifelse

local quantile = {}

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

-- Whether every row is pinned to one whole number. Traced values cannot tell.
local function is_pinned(place, width)
  local gap = at_place(place) - at_place(place - 2 * width)
  if getmetatable(gap) == "column" then gap = gap:max() end
  return type(gap) == "number" and gap < 0.5
end

--- The least x whose lower tail is at least p, or with `upper`, whose upper tail is at most p. It has 12 digits, and
--- its derivatives are 0.
---@param d mayer.Distribution
---@param p Value strictly between 0 and 1
---@param upper boolean?
---@return Value
function quantile.bisect(d, p, upper)
  local log_tail, sign, discrete = upper and d.logsf or d.logcdf, upper and -1 or 1, d:is_discrete()
  -- A step that rounding has left just short of p still counts.
  local target = discrete and operations.log(p) * (1 + sign * 1e-14) - sign * 2e-15 * p or operations.log(p)
  local place, width, undefined = widest, widest, 0 * operations.sign(p)
  for _ = 1, halvings do
    local tail = log_tail(d, at_place(place - width))
    place, width = place - width * (1 - above(sign * target, sign * tail)), width / 2
    undefined = undefined * operations.sign(tail)
    if discrete and is_pinned(place, width) then break end
  end
  local x = at_place(place) + undefined
  return discrete and operations.floor(x + 1e-12 * operations.min(abs(x), 1e11)) + 0.0 or x
end

--- The same to every digit, and with its derivatives.
---@param d mayer.Distribution
---@param p Value
---@param upper boolean
---@return Value
function quantile.search(d, p, upper)
  local x = quantile.bisect(d, p, upper)
  if d:is_discrete() then return x end
  return polish(d, x, upper and d.logsf or d.logcdf, upper and -1 or 1, operations.log(p))
end

-- Doubles its way from the least value until it passes p, and then halves.
local function least_count(g, d, p)
  local low, high = d:support()
  local last = require("mayer.graph.iteration").run(g, { start = { low - 1, math.huge }, step = function(state)
    local below, reached = state[1], state[2]
    local k = operations.min(ifelse(above(math.huge, reached), operations.floor((below + reached) / 2),
      2 * below - low + 3), high)
    local cdf = d:cdf(k)
    below, reached = ifelse(above(p, cdf), k, below), ifelse(above(p, cdf), reached, k)
    return { below, reached }, above(reached, below + 1) * above(2 ^ 53, below) + 0 * cdf
  end })
  return last[2]
end

--- A traced quantile that serves as a draw. It has no derivatives, and takes only the steps that each row needs.
---@param g Graph
---@param d mayer.Distribution
---@param p any strictly between 0 and 1
---@return any
function quantile.for_draw(g, d, p)
  local low, high = d:support()
  if d.family.quantile then return d:quantile(p) end
  if d:is_discrete() and low ~= -math.huge then return least_count(g, d, p) end
  if d:is_discrete() or d:atom(p) ~= 0 then return d:quantile(p) end
  return require("mayer.graph.root").search_between(g, function(x) return d:cdf(x) - p end, low, high)
end

return quantile
