--- The peak of each unit's log density in its random effects, by Newton's method.
local graph = require "mayer.graph"
local implicit = require "mayer.graph.implicit"
local iteration = require "mayer.graph.iteration"
local lists = require "mayer.base.lists"
local operations = require "mayer.native.operations"

local mode = {}

local above, abs, ifelse = operations.above, operations.abs, operations.ifelse

--- The lower triangle L for which L L' is the symmetric A, of which only the lower triangle is read.
---@param A any[][]
---@param mend (fun(pivot: any): any)? gives the square of a diagonal entry in place of its true value
---@return any[][]
function mode.cholesky(A, mend)
  local L = {}
  for i = 1, #A do
    L[i] = {}
    for j = 1, i do
      local rest = A[i][j] - graph.combine(table.move(L[i], 1, j - 1, 1, {}), L[j])
      L[i][j] = j < i and rest / L[j][j] or operations.sqrt(mend and mend(rest) or rest)
    end
  end
  return L
end

--- The x of L x = b.
---@param L any[][]
---@param b any[]
---@return any[]
function mode.solve_lower(L, b)
  local x = {}
  for i = 1, #b do x[i] = (b[i] - graph.combine(x, L[i])) / L[i][i] end
  return x
end

--- The x of L'x = b.
---@param L any[][]
---@param b any[]
---@return any[]
function mode.solve_upper(L, b)
  local x = {}
  for i = #b, 1, -1 do
    local sum = b[i]
    for j = i + 1, #b do sum = sum - operations.times(L[j][i], x[j]) end
    x[i] = operations.times(sum, 1 / L[i][i])
  end
  return x
end

--- Minus the Hessian, given the gradient.
---@param g Graph
---@param slopes any[]
---@param variables userdata[]
---@return any[][]
function mode.curvature(g, slopes, variables) return implicit.jacobian(g, graph.scaled(slopes, -1), variables) end

-- The effects are standard normal, so away from the peak their own curvature, 1, can stand in for a pivot.
local function positive(pivot) return ifelse(above(pivot, 1e-4), pivot, operations.max(-pivot, 1)) end

-- Newton's step would gain half its decrement. Below `trusted` it is taken unseen, since rounding may hide the gain.
local settled, trusted, most_steps = 1e-10, 1e-4, 500

-- The state is the best point so far, the step from it, and then its value, its decrement, the share of the step to try
-- and the number of tries.
local function climb(g, problem)
  local q, slopes = #problem.variables, problem.equations
  local L = mode.cholesky(mode.curvature(g, slopes, problem.variables), positive)
  local whitened = mode.solve_lower(L, slopes)
  local at_trial = mode.solve_upper(L, whitened)
  lists.extend(at_trial, { problem.controls[1], graph.combine(whitened, whitened) })
  local start = {}
  for i = 1, q do start[i], start[q + i] = problem.controls[i + 1], 0 end
  local last = iteration.run(g, { start = lists.extend(start, { -math.huge, math.huge, 1, 0 }), step = function(state)
    local best, decrement, share, tries = table.unpack(state, 2 * q + 1)
    local trial, next_state = {}, {}
    for i = 1, q do trial[i] = state[i] + share * state[q + i] end
    local found = problem.at(at_trial, trial)
    local is_closer = above(trusted, decrement) * above(decrement, found[q + 2])
    local is_defined = above(math.huge, abs(found[q + 1]) + found[q + 2])
    local is_taken = operations.max(above(found[q + 1], best), is_closer) * is_defined
    for i = 1, q do
      next_state[i], next_state[q + i] = ifelse(is_taken, trial[i], state[i]), ifelse(is_taken, found[i], state[q + i])
    end
    best, decrement = ifelse(is_taken, found[q + 1], best), ifelse(is_taken, found[q + 2], decrement)
    share = ifelse(is_taken, 1, share / 3)
    local is_lost = operations.max(1 - above(best, -math.huge), above(tries, most_steps) + above(1e-15, share))
    return lists.extend(next_state, { best, decrement, share, tries + 1 }),
      ifelse(above(settled + 1e-15 * ifelse(is_lost, 0, abs(best)), decrement), 0, ifelse(is_lost, 0 / 0, 1))
  end })
  local peak = {}
  for i = 1, q do peak[i] = last[i] + last[q + i] end
  return peak
end

local kind = implicit.kind("the mode of the random effects", "the mode of its random effects cannot be found", climb)

--- Where each unit's log density is highest.
---@param g Graph
---@param density fun(z: any[]): any
---@param start any[]
---@return any[]
function mode.find(g, density, start)
  return implicit.solve(g, kind, #start, function(z)
    local value = density(z)
    return g:gradient(value, z), lists.join({ value }, start)
  end)
end

return mode
