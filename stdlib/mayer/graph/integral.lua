--- Integrals of one variable. The double exponential substitution (Takahasi and Mori, 1974) tames infinite ranges and
--- singular ends. From its centre outwards, each side is then covered by panels of the 15-point Gauss-Kronrod rule,
--- whose width follows the error. Derivatives are integrals on the same panels.
local errors = require "mayer.base.errors"
local iteration = require "mayer.graph.iteration"
local jumps = require "mayer.graph.jumps"
local operations = require "mayer.native.operations"
local routine = require "mayer.graph.routine"

local above, abs, exp, ifelse, times = operations.above, operations.abs, operations.exp, operations.ifelse,
  operations.times
local max, min = operations.max, operations.min

-- The nodes on each side of a panel's middle, their weights, and their weights in the 7-point Gauss rule. The middle
-- counts twice, at half its weight. The last node belongs to neither rule: it sees a kink or a jump at the very edge.
local nodes = { 0, 0.207784955007898468, 0.405845151377397167, 0.586087235467691130, 0.741531185599394440,
  0.864864423359769073, 0.949107912342758525, 0.991455371120812639, 0.999999 }
local kronrod_weights = { 0.209482141084727828 / 2, 0.204432940075298892, 0.190350578064785410, 0.169004726639267903,
  0.140653259715525919, 0.104790010322250184, 0.063092092629978553, 0.022935322010529225, 0 }
local gauss_weights = { 0.417959183673469388 / 2, 0, 0.381830050505118945, 0, 0.279705391489276668, 0,
  0.129484966168869693, 0, 0 }

-- Both rules are blind to a function's odd part. These weights, a divided difference, give 0 for any polynomial of
-- degree 14. The last is the width that the rules leave out.
local odd_weights = { 0 }
for k = 2, #nodes do
  odd_weights[k] = 1 / nodes[k]
  for j = 2, #nodes do odd_weights[k] = odd_weights[k] / (j == k and 1 or nodes[k] ^ 2 - nodes[j] ^ 2) end
end
for k = 2, #nodes do odd_weights[k] = odd_weights[k] / odd_weights[#nodes] * (1 - nodes[#nodes - 1]) end

local tolerance, negligible, bearable = 2e-11, 1e-14, 1e-6
local widest, narrowest, most_panels = 0.75, 1e-13, 4000
-- A side goes at least to within 1e-14 of a finite end, or to 1e7, and at most to the limits of a double.
local nearest_end, farthest_end = 3, 6

-- The point at distance t from the centre on a side, which is 1 or -1, and its rate of change.
local function substitution(low, high, side, t)
  local has_low, has_high = above(low, -math.huge), above(math.huge, high)
  local grown = exp(t)
  local far = exp(math.pi / 4 * (grown - 1 / grown))
  local near, speed = 1 / far, math.pi / 4 * (grown + 1 / grown)
  local share = near * near / (1 + near * near)
  local from_low, from_high = side == 1 and far or near, side == 1 and near or far
  local function by_range(both, low_alone, high_alone, neither)
    return ifelse(has_low, ifelse(has_high, both, low_alone), ifelse(has_high, high_alone, neither))
  end
  return by_range((side == 1 and high or low) - side * (high - low) * share, low + from_low, high - from_high,
    side * (far - near) / 2),
    speed * by_range(2 * (high - low) * share * (1 - share), from_low, from_high, (far + near) / 2)
end

local smooth = iteration.kind("an integral", "an integral does not settle: it diverges, or its integrand is undefined")
local kinked = iteration.kind(smooth.name, smooth.failure)
kinked.hides_kink = true

-- The panel's integral, that of the absolute value, a bound on the error, and the absolute value at its outer edge.
local function panel(g, f, first, width)
  local half = width / 2
  local sums = iteration.run(g, { kind = smooth, start = { 0, 0, 0, 0, 0, 1 }, steering = 5, step = function(state)
    local kronrod, gauss, odd, size, _, k = table.unpack(state)
    local node, weight = iteration.entry(nodes, k), iteration.entry(kronrod_weights, k)
    local inner, outer = f(first + half * (1 - node)), f(first + half * (1 + node))
    return { kronrod + weight * (inner + outer), gauss + iteration.entry(gauss_weights, k) * (inner + outer),
      odd + iteration.entry(odd_weights, k) * (outer - inner), size + weight * (abs(inner) + abs(outer)), abs(outer),
      k + 1 }, above(#nodes, k)
  end })
  return sums[1] * half, sums[4] * half, (abs(sums[1] - sums[2]) + abs(sums[3])) * half, sums[5]
end

-- A point's place is known only to within `blur`, so a narrow panel may be off by that much of the integrand. This lets
-- it pass the spot where an integrand first leaves 0. At a pole, such errors add up to a `doubt` that is too large.
local function one_side(g, kind, blur, f, first)
  local start = { 0, first, widest, 0, math.huge, 0, 1 }
  return iteration.run(g, { kind = kind, start = start, steering = 6, step = function(state)
    local sum, t, width, size, edge, doubt, panels = table.unpack(state)
    local part, part_size, error, part_edge = panel(g, f, t, width)
    local wanted = tolerance * (size + part_size) + 1e-300
    local allowed = wanted + ifelse(above(1e5 * blur, width), blur * part_edge, 0)
    local is_defined = above(math.huge, part_size)
    local is_taken = is_defined * above(allowed, error)
    sum, t = ifelse(is_taken, sum + part, sum), ifelse(is_taken, t + width, t)
    size, edge = ifelse(is_taken, size + part_size, size), ifelse(is_taken, part_edge, edge)
    doubt = ifelse(is_taken, doubt + max(error - wanted, 0), doubt)
    local growth = ifelse(is_defined, min(max(0.8 * (allowed / error) ^ (1 / 14), 0.25), 3), 0.25)
    width = min(width * growth, widest)
    local has_faded = above(negligible * size + 1e-300, edge) * max(above(t, nearest_end - 0.01), 1 - is_defined)
    local is_stopped = max(above(narrowest, width), above(t, farthest_end))
    local ended = ifelse(above(doubt, min(1e4 * blur, bearable) * size), 0 / 0, 0)
    local goes_on = ifelse(is_stopped, ifelse(above(bearable * size, edge), ended, 0 / 0), 1)
    return { sum, t, width, size, edge, doubt, panels + 1 },
      ifelse(has_faded, ended, ifelse(above(panels, most_panels), 0 / 0, goes_on))
  end })[1]
end

local off_centre = widest / 2 * (1 - nodes[2] / 2) -- the centre is then between two nodes of the first panel
local looks = { 0, 1e-4, widest / 4 * nodes[2] }

-- Where the two sides meet. Nodes crowd there, so it is the centre, where a narrow peak is likeliest. But an f that is
-- undefined there may lose its digits nearby, as (1 - cos(u)) / u^2 does. Then, unless a peak shows, it is off centre.
local function meeting_point(g, f)
  return iteration.run(g, { kind = smooth, start = { 0, 0, 1 }, steering = 3, step = function(state)
    local _, nearer, k = table.unpack(state)
    local size = abs(f(iteration.entry(looks, k)))
    local is_last = above(k, #looks - 1)
    return { off_centre * is_last * above(size, 1e-2 * nearer), size, k + 1 },
      (1 - is_last) * max(above(k, 1), 1 - above(math.huge, size))
  end })[1]
end

-- Traces f once, on a placeholder. The function that is returned substitutes its argument for that. The second
-- result is the kind of its loop.
local function traced_once(g, f)
  local variable = g:placeholder("integrand " .. g.depth, "unit")
  local _, _ <close> = routine.variables(g, 0)
  local value = f(variable)
  local moving = jumps.moving(g, { value }, { [variable] = true }, {})
  if moving == "jump" then
    errors.fail("an integrand may jump at a place that depends on the parameters, so its derivatives would be wrong; "
      .. "make that place an end of two integrals, or use min or max")
  end
  return function(x) return g:substitute({ value }, { variable }, { x })[1] end, moving and kinked or smooth
end

--- The integral of f from `from` to `to`, either of which may be infinite. It is undefined where it does not settle.
---@param g Graph? nil for plain numbers and duals
---@param f fun(x: any): any
---@param from any
---@param to any
---@return any
local function integral(g, f, from, to)
  local kind = smooth
  if g then f, kind = traced_once(g, f) end
  local is_reversed = above(from, to)
  local low, high = ifelse(is_reversed, to, from), ifelse(is_reversed, from, to)
  local grain = 1e-15 * min(abs(low), abs(high)) / (high - low)
  local blur = narrowest + ifelse(above(1, grain), grain, 0)
  local function on_side(side)
    return function(t)
      local x, rate = substitution(low, high, side, t)
      return times(rate, f(x))
    end
  end
  local meeting = meeting_point(g, on_side(1))
  local sum = one_side(g, kind, blur, on_side(-1), -meeting) + one_side(g, kind, blur, on_side(1), meeting)
  local is_empty = max(above(low, 1.79e308), above(-1.79e308, high))
  return ifelse(above(abs(low), -1) * above(abs(high), -1), ifelse(is_empty, 0, ifelse(is_reversed, -sum, sum)), 0 / 0)
end

return integral
