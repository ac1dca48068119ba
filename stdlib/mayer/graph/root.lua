--- Roots: of one equation between two ends, and of a system from a start.
local graph = require "mayer.graph"
local implicit = require "mayer.graph.implicit"
local iteration = require "mayer.graph.iteration"
local lists = require "mayer.base.lists"
local operations = require "mayer.native.operations"

local root = {}

local above, abs, ifelse, max, min = operations.above, operations.abs, operations.ifelse, operations.max, operations.min
local nan, inf = 0 / 0, math.huge

local function is_finite(x) return above(inf, abs(x)) end
local function alike(a, b) return above(a, 0) * above(b, 0) + above(0, a) * above(0, b) end

-- An infinite end gives way to the first of ever farther points at which the sign has changed.
local function finite_ends(g, f, low, high)
  if math.type(low) and math.type(high) and is_finite(low - high) == 1 then return low, high end
  local centre = ifelse(is_finite(low), low, ifelse(is_finite(high), high, 0))
  local function ends(reach) return max(low, centre - reach), min(high, centre + reach) end
  local reach = iteration.run(g, { start = { 0.5 }, begins = 1 - is_finite(high - low), step = function(state)
    local a, b = ends(2 * state[1])
    return { 2 * state[1] }, alike(f(a), f(b)) * is_finite(4 * state[1])
  end })[1]
  return ends(ifelse(is_finite(high - low), inf, reach))
end

-- The next point, as a share of the way from the newest point a to the other end b, with c the point before.
local function next_share(a, b, c, fa, fb, fc)
  local xi, phi = (a - b) / (c - b), (fa - fb) / (fc - fb)
  local interpolated = fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
  return ifelse(above(xi, phi * phi) * above(1 - xi, (1 - phi) * (1 - phi)), interpolated, 0.5)
end

--- The root of f between two ends, by inverse quadratic interpolation where it is safe, and else by bisection
--- (Chandrupatla, 1997). It is undefined where f has one sign at both, or changes sign by a jump or a pole.
---@param g Graph? nil for plain numbers
---@param f fun(x: any): any
---@param low any
---@param high any
---@return any
function root.search_between(g, f, low, high)
  low, high = finite_ends(g, f, min(low, high), max(low, high))
  local at_low, at_high = f(low), f(high)
  local is_bracketed = (1 - alike(at_low, at_high)) * above(abs(at_low), -1) * above(abs(at_high), -1)
  local function best(a, b, fa, fb) return ifelse(above(abs(fa), abs(fb)), b, a), min(abs(fa), abs(fb)) end
  local function size(value) return ifelse(is_finite(value), abs(value), 0) end
  local last = iteration.run(g, {
    start = { low, high, at_low, at_high, 0.5, max(size(at_low), size(at_high)) },
    begins = is_bracketed * above(abs(at_low), 0) * above(abs(at_high), 0),
    step = function(state)
      local a, b, fa, fb, share, scale = table.unpack(state)
      local x = a + share * (b - a)
      local fx = f(x)
      local keeps_b = alike(fx, fa)
      local c, fc = ifelse(keeps_b, a, b), ifelse(keeps_b, fa, fb)
      b, fb = ifelse(keeps_b, b, a), ifelse(keeps_b, fb, fa)
      local nearest, miss = best(x, b, fx, fb)
      local least = (2.3e-16 * abs(nearest) + 1e-300) / abs(b - x)
      share = min(max(next_share(x, b, c, fx, fb, fc), least), 1 - max(least, 1e-15))
      return { x, b, fx, fb, share, ifelse(above(scale, 0), scale, size(fx)) }, above(0.5, least) * above(miss, 0)
    end })
  local x, miss = best(table.unpack(last, 1, 4))
  return ifelse(is_bracketed * above(1e-3 * last[6] + 1e-300, miss), x, nan)
end

local between = implicit.kind("a root", "there is no root between the two ends", function(g, problem)
  local function f(x) return problem.at(problem.equations, { x })[1] end
  return { root.search_between(g, f, table.unpack(problem.controls)) }
end)

--- The traced root of f between two ends.
---@param g Graph
---@param f fun(x: userdata): any
---@param low any
---@param high any
---@return any
function root.between(g, f, low, high)
  return implicit.solve(g, between, 1, function(x) return { f(x[1]) }, { low, high } end)[1]
end

-- Newton's method, with each step halved until the sum of squares falls. The state is the last point that was taken,
-- the step from it, its sum of squares and the share of the step to try, which is 0 at the end.
local function newton(g, problem)
  local n, start = #problem.variables, problem.controls
  local step = implicit.solve_linear(implicit.jacobian(g, problem.equations, problem.variables),
    graph.scaled(problem.equations, -1))
  local at_trial = lists.join(step, { graph.combine(problem.equations, problem.equations) })
  local last = iteration.run(g, { start = lists.extend(lists.join(start, graph.scaled(start, 0)), { inf, 1 }),
    step = function(state)
      local squares, share, trial, is_long = state[2 * n + 1], state[2 * n + 2], {}, 0
      for i = 1, n do trial[i] = state[i] + share * state[n + i] end
      local found, next_state = problem.at(at_trial, trial), {}
      local is_better = above(squares, found[n + 1])
      for i = 1, n do
        next_state[i] = ifelse(is_better, trial[i], state[i])
        next_state[n + i] = ifelse(is_better, found[i], state[n + i])
        is_long = max(is_long, 1 - above(1e-9 * abs(next_state[i]) + ifelse(is_better, 1e-300, 1e-13),
          abs(next_state[n + i])))
      end
      squares, share = ifelse(is_better, found[n + 1], squares), is_long * ifelse(is_better, 1, share / 2)
      next_state[2 * n + 1], next_state[2 * n + 2] = squares, share
      return next_state, ifelse(is_finite(squares) * (1 - is_long * above(1e-12, share)), is_long, nan)
    end })
  local x = {}
  for i = 1, n do x[i] = last[i] + last[n + i] end
  return x
end

local from_start = implicit.kind("a root", "Newton's method finds no root from its start", newton)

--- The traced root of as many equations as there are starting values.
---@param g Graph
---@param equations fun(x: userdata[]): any[]
---@param start any[]
---@return any[]
function root.from_start(g, equations, start)
  return implicit.solve(g, from_start, #start, function(x) return equations(x), start end)
end

return root
