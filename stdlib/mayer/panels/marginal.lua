--- A unit's marginal likelihood, L = ∫ exp(l(z)) φ(z) dz, where l is the log likelihood of its rows given its
--- effects z, which are independent and standard normal.
--- With h(z) = l(z) - z'z / 2, its mode m, and -h''(m) = C C',
---
---   log L = h(m) - log det C + log Σ w(x) exp(h(m + C'⁻¹ x) - h(m) + x'x / 2),
---
--- over a grid of Gauss-Hermite nodes x with weights w (Pinheiro and Bates, 1995). One node gives Laplace's method.
local graph = require "mayer.graph"
local iteration = require "mayer.graph.iteration"
local jumps = require "mayer.graph.jumps"
local lists = require "mayer.base.lists"
local matrix = require "mayer.numeric.matrix"
local mode = require "mayer.panels.mode"
local operations = require "mayer.native.operations"
local total = require "mayer.graph.tabulated_total"

local marginal = {}

local above, ifelse = operations.above, operations.ifelse

--- The nodes, and the logarithms of the weights, of Gauss's rule for the standard normal (Golub and Welsch, 1969).
---@param count integer
---@return number[]
---@return number[]
function marginal.hermite_rule(count)
  local recurrence, log_weights = matrix.zeros(count, count), {}
  for k = 1, count - 1 do
    recurrence:set(k, k + 1, math.sqrt(k))
    recurrence:set(k + 1, k, math.sqrt(k))
  end
  local nodes = recurrence:eigh()
  for i, x in ipairs(nodes) do
    local before, polynomial, squares = 0, 1, 1
    for k = 1, count - 1 do
      before, polynomial = polynomial, (x * polynomial - math.sqrt(k - 1) * before) / math.sqrt(k)
      squares = squares + polynomial ^ 2
    end
    log_weights[i] = -math.log(squares)
  end
  return nodes, log_weights
end

-- The sum of w(x) exp(f(x) + x'x / 2) over the grid. The loop's state is the sum, and a node's place on each axis.
local function over_grid(g, dimensions, count, f)
  local nodes, log_weights = marginal.hermite_rule(count)
  for k, x in ipairs(nodes) do log_weights[k] = log_weights[k] + x * x / 2 end
  local start = { 0 }
  for i = 1, dimensions do start[i + 1] = 1 end
  return iteration.run(g, { start = start, steering = dimensions, step = function(state)
    local x, log_weight, next_state, carry = {}, 0, {}, 1
    for i = 1, dimensions do
      local place = state[i + 1]
      x[i], log_weight = iteration.entry(nodes, place), log_weight + iteration.entry(log_weights, place)
      place, carry = place + carry, above(place + carry, count)
      next_state[i + 1] = ifelse(carry, 1, place)
    end
    local term = f(x) + log_weight -- undefined where the effects give the rows no likelihood
    next_state[1] = state[1] + ifelse(above(term, -math.huge), operations.exp(term), 0)
    return next_state, 1 - carry
  end })[1]
end

---@class Marginal
---@field graph Graph
---@field h fun(z: any[]): any
---@field mode any[]
---@field root any[][] C
---@field is_exact boolean whether h is quadratic, so that one node is as good as any number
local Marginal = {}
Marginal.__index = Marginal

local function is_quadratic(g, loglik, effects)
  local is_effect = {}
  for _, effect in ipairs(effects) do is_effect[effect] = true end
  if jumps.moving(g, { loglik }, is_effect, is_effect) then return false end
  for _, slope in ipairs(g:gradient(loglik, effects)) do
    local inputs = g:inputs(g:gradient(slope, effects))
    for _, effect in ipairs(effects) do
      if inputs[effect] then return false end
    end
  end
  return true
end

--- The marginal likelihood of units whose rows have the log likelihood `loglik`.
---@param g Graph
---@param loglik any
---@param effects userdata[] the leaves in it that stand for z
---@param start any[] where the search for a mode begins
---@return Marginal
function marginal.new(g, loglik, effects, start)
  local z = {}
  for i = 1, #effects do z[i] = g:placeholder("effect " .. i, "unit") end
  local density = total(g, g:substitute({ loglik }, effects, z)[1]) - graph.combine(z, z) / 2
  local function h(at) return g:substitute({ density }, z, at)[1] end
  local peak, curvature = mode.find(g, h, start), mode.curvature(g, g:gradient(density, z), z)
  for i, row in ipairs(curvature) do curvature[i] = g:substitute(table.move(row, 1, i, 1, {}), z, peak) end
  return setmetatable({ graph = g, h = h, mode = peak, root = mode.cholesky(curvature),
    is_exact = is_quadratic(g, loglik, effects) }, Marginal)
end

--- A unit's log likelihood, from `count` nodes for each effect.
---@param count integer
---@return any
function Marginal:loglik(count)
  local h, m, C = self.h, self.mode, self.root
  local laplace = h(m)
  for i = 1, #m do laplace = laplace - operations.log(C[i][i]) end
  if count == 1 then return laplace end
  return laplace + operations.log(over_grid(self.graph, #m, count, function(x)
    local z = lists.copy(m)
    for i, offset in ipairs(mode.solve_upper(C, x)) do z[i] = z[i] + offset end
    return h(z) - h(m)
  end))
end

return marginal
