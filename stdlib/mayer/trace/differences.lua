--- Derivatives by central differences of the fourth order, for the rows in which a function does not take duals. A
--- gradient takes four sweeps for each argument, and a Hessian four more for each pair.
local lists = require "mayer.base.lists"
local matrices = require "mayer.native.matrix"
local operations = require "mayer.native.operations"

local differences = {}

---@class Differences
---@field sweeper Sweeper
---@field arguments userdata a matrix with a row for each call
---@field typical number[] the size of each argument
---@field stencils table<string, userdata[]> by direction, the results at -2, -1, 1 and 2 steps
---@field centre userdata? the results at the arguments themselves
local Differences = {}
Differences.__index = Differences

local offsets = { -2, -1, 1, 2 }

---@param sweeper Sweeper
---@param arguments userdata
---@param typical number[]
---@return Differences
function differences.new(sweeper, arguments, typical)
  return setmetatable({ sweeper = sweeper, arguments = arguments, typical = typical, stencils = {} }, Differences)
end

-- The step in argument i, as a vector over the rows.
function Differences:step(i)
  return 3e-4 * operations.max(operations.abs(self.arguments:column(i)), 0.01 * self.typical[i])
end

function Differences:per_step(results, i)
  return operations.div(results, self:step(i):kron(operations.add(matrices.zeros(1, self.sweeper.count), 1)))
end

-- The arguments, `offset` steps away in each of those that the direction lists.
function Differences:moved(direction, offset)
  local moved = self.arguments:copy()
  for _, i in ipairs(direction) do moved:put(1, i, moved:column(i) + offset * self:step(i)) end
  return moved
end

function Differences:stencil(direction)
  local key = table.concat(direction, " ")
  if not self.stencils[key] then
    local results = {}
    for k, offset in ipairs(offsets) do results[k] = self.sweeper:sweep(self:moved(direction, offset), 0, {}) end
    self.stencils[key] = results
  end
  return self.stencils[key]
end

-- The first and the second derivative along a direction, in units of its step.
local function slope(f) return (8 * (f[3] - f[2]) - (f[4] - f[1])) / 12 end

function Differences:curvature(direction)
  self.centre = self.centre or self.sweeper:sweep(self.arguments, 0, {})
  local f, centre = self:stencil(direction), self.centre
  return (16 * ((f[2] - centre) + (f[3] - centre)) - ((f[1] - centre) + (f[4] - centre))) / 12
end

--- A derivative of each result, as a matrix with a row for each call.
---@param by integer[] the positions of the arguments to derive by
---@return userdata
function Differences:derivative(by)
  local i, j = by[1], by[2]
  if #by == 1 then return self:per_step(slope(self:stencil(by)), i) end
  if #by == 2 then
    local curvature = self:curvature{ i }
    if i ~= j then curvature = (self:curvature(by) - curvature - self:curvature{ j }) / 2 end
    return self:per_step(self:per_step(curvature, i), j)
  end
  local rest, lower = lists.copy(by), {}
  table.remove(rest, 1)
  for k, offset in ipairs(offsets) do
    lower[k] = differences.new(self.sweeper, self:moved({ i }, offset), self.typical):derivative(rest)
  end
  return self:per_step(slope(lower), i)
end

return differences
