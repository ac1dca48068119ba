--- Where each parameter stands in an arrow matrix. Those of the column that has most make a small block for each level,
--- and all others are the border. A vector is a matrix of one row. It has places for no parameter too, which are held
--- at 0: one for each base level, and a spare one that keeps the border from being empty.
local Arrow = require "mayer.blocks.arrow"
local columns = require "mayer.native.column"
local lists = require "mayer.base.lists"
local matrix = require "mayer.numeric.matrix"
local native = require "mayer.native.arrow"
local operations = require "mayer.native.operations"
local unsuited = require "mayer.levels.unsuited"

---@class Shape
---@field study Study
---@field variables userdata[] what a row is differentiated by: a block's, those of the border, and the spare one
---@field position_of table<userdata, integer> of each variable that is not gathered
---@field block integer the order of one block
---@field inner integer that of all blocks together
---@field size integer
---@field places integer[] of each parameter, and then of the others
---@field order integer[] the inverse of `places`
---@field block_count integer
---@field workspace userdata? that of the last pass
---@field place_column userdata `places`
---@field block_column userdata the block of each place, and the last block in the border
local Shape = {}
Shape.__index = Shape

local least_inner, most_border, most_entries = 40, 2500, 4e7

local function positions_of(use)
  local positions = {}
  for k, level in ipairs(use.levels) do positions[k] = use.positions[level] end
  positions[#positions + 1] = use.base_position
  return positions
end

-- The uses of one column, but for those that share their parameters with another.
local function largest_factor(uses)
  local factors, stems, best = {}, {}, nil
  for _, use in ipairs(uses) do stems[use.stem] = (stems[use.stem] or 0) + 1 end
  for _, use in ipairs(uses) do
    local is_apart, factor = stems[use.stem] == 1, factors[use.leaf] or { size = 0 }
    if is_apart then factor[#factor + 1], factor.size = use, factor.size + #use.levels end
    factors[use.leaf], best = factor, best and best.size >= factor.size and best or factor
  end
  return best
end

local function arrange(self, factor, uses)
  local count, order, places, size, extras = #self.study.unknowns, {}, {}, 0, 1
  local function add(position)
    position = position > 0 and position or count - position
    if not places[position] then size, order[size + 1], places[position] = size + 1, position, size + 1 end
  end
  for _, use in ipairs(uses) do extras = extras + (use.base_position and 1 or 0) end
  for _, level in ipairs(lists.join(factor[1].levels, { factor[1].base })) do
    for k = 1, #factor do
      local use = factor[k]
      local position = use.positions[level] or level == use.base and use.base_position
      add(position or unsuited.raise("its terms differ in levels"))
    end
  end
  self.block, self.inner = #factor, #order
  for _, use in ipairs(factor) do
    if (#use.levels + (use.base and 1 or 0)) * #factor ~= size then unsuited.raise("its terms differ in levels") end
  end
  for position = 1, count + extras do
    if not places[position] then add(position) end
  end
  self.order, self.places, self.size = order, places, size
  self.place_column, self.block_count = columns.new(places), self.inner // self.block
  self.block_column = operations.min(operations.floor(columns.sequence(size, 0) / self.block) + 1, self.block_count)
  return -extras
end

--- The shape for a study's gathered terms.
---@param study Study
---@return Shape
function Shape.new(study)
  local self, uses = setmetatable({ study = study, variables = {}, position_of = {} }, Shape), {}
  for _, use in ipairs(study.sample.level_uses) do uses[#uses + 1] = use.gathered and use or nil end
  local factor = largest_factor(uses)
  if factor.size < least_inner then unsuited.raise("its columns share their parameters, or have few each") end
  local spare, is_inner = arrange(self, factor, uses), {}
  local border = self.size - self.inner
  if border > most_border or border * self.inner > most_entries then
    unsuited.raise(("%d of them are not by the levels of '%s'"):format(border - 1, factor[1].column))
  end
  for k, use in ipairs(factor) do self.variables[k], is_inner[use] = use.gathered, true end
  local is_gathered = {}
  for _, use in ipairs(uses) do
    if not is_inner[use] then table.insert(self.variables, use.gathered) end
    for _, position in ipairs(not is_inner[use] and positions_of(use) or {}) do is_gathered[position] = true end
  end
  for place = self.inner + 1, self.size do
    local position = self.order[place]
    local leaf = not is_gathered[position] and study.unknowns[position]
    if leaf then self.variables[#self.variables + 1], self.position_of[leaf] = leaf, position end
  end
  self.variables[#self.variables + 1] = study.graph:leaf("spare", 1)
  self.position_of[self.variables[#self.variables]] = spare
  return self
end

--- Raises the signal if a traced value has a level's parameter in some other way than through its term.
---@param value any
function Shape:check_gathered(value)
  local used, unknowns = self.study.graph:inputs{ value }, self.study.unknowns
  for _, leaf in ipairs(self.variables) do
    if not (self.position_of[leaf] or used[leaf]) then unsuited.raise("its objective lacks one of its terms") end
  end
  for position = 1, #unknowns do
    if used[unknowns[position]] and not self.position_of[unknowns[position]] then
      unsuited.raise(("the model also has %s by itself"):format(self.study.layout.names[position]))
    end
  end
end

--- The plan of these terms, in which the row and column after the variables' are for the gradient and the value.
---@param terms Term[]
---@return userdata
function Shape:plan(terms)
  return self.study.graph:plan(#self.variables + 1, #self.variables + 1, terms, self.study.unknowns)
end

local function keep_workspace(self, workspace, ...)
  self.workspace = workspace
  return ...
end

-- The workspace is out of reach while a pass runs, since a model may call anything.
local function means(self, plan, x, values_only)
  local sample, variables, workspace = self.study.sample, {}, self.workspace
  local n = sample:count()
  for k, leaf in ipairs(self.variables) do variables[k] = self.position_of[leaf] or leaf end
  self.workspace = nil
  return keep_workspace(self, native.means(plan, sample.bindings, sample.rows, columns.new(x), variables,
    self.place_column, self.block, self.size - self.inner, values_only, n, workspace))
end

--- The mean of a plan over the rows. `values` has each block's share of the value.
---@param plan userdata
---@param x number[]|userdata
---@return { curvature: Arrow, slopes: userdata, value: number, values: userdata, spare: number }
function Shape:mean(plan, x)
  local corner, values, blocks, border, slopes = means(self, plan, x, false)
  local q = self.size - self.inner
  return {
    curvature = Arrow.new(self, blocks, border, corner:slice(1, q, 1, q)),
    slopes = matrix.hstack(slopes, corner:slice(1, q, q + 1, q + 1):t()),
    value = corner:get(q + 1, q + 1), values = self:by_block(values), spare = corner:get(q + 1, q),
  }
end

--- The same for a plan that has a value alone.
---@param plan userdata
---@param x number[]|userdata
---@return number value
---@return userdata values
function Shape:mean_value(plan, x)
  local corner, values = means(self, plan, x, true)
  return corner:get(1, 1), self:by_block(values)
end

--- A vector by place, as a column.
---@param vector userdata
---@return userdata
function Shape:as_column(vector) return native.totals(vector, 1, self.size) end

--- The column of each block's total.
---@param placed userdata a vector or a column, by place
---@return userdata
function Shape:by_block(placed) return native.totals(placed, self.block, self.block_count) end

--- The column by block that is 1 in a set of blocks, and otherwise 0.
---@param blocks table<integer, any>
---@return userdata
function Shape:marking(blocks)
  local marks = matrix.zeros(self.block_count)
  for block in pairs(blocks) do marks:set(block, 1, 1) end
  return native.totals(marks, 1, self.block_count)
end

--- A matrix with a column for each parameter, as one with a column for each place.
---@param G userdata
---@return userdata
function Shape:inward(G) return matrix.zeros(G:shape(), self.size):put(1, 1, G):take(nil, self.order) end

--- The reverse.
---@param G userdata
---@return userdata
function Shape:outward(G) return G:take(nil, self.places):slice(nil, nil, 1, #self.study.unknowns) end

--- A list by parameter as a list by place.
---@param list any[]?
---@param default any
---@return any[]
function Shape:by_place(list, default)
  local placed = {}
  for place, position in ipairs(self.order) do placed[place] = list and list[position] or default end
  return placed
end

--- A column by place as one by parameter.
---@param placed userdata
---@return userdata
function Shape:by_parameter(placed) return placed:take(self.place_column:slice(1, #self.study.unknowns)) end

--- The positions of the parameters in a set of places, sorted; nil if there is none.
---@param set table<integer, any>
---@return integer[]?
function Shape:parameters_in(set)
  local positions = {}
  for place in pairs(set) do
    if self.order[place] <= #self.study.unknowns then positions[#positions + 1] = self.order[place] end
  end
  table.sort(positions)
  return positions[1] and positions
end

--- A list by place that is infinite where there is no parameter and at these positions, and otherwise 0.
---@param positions integer[]?
---@return number[]
function Shape:holding(positions)
  local held = matrix.zeros(self.size):list()
  for position = #self.study.unknowns + 1, self.size do held[self.places[position]] = math.huge end
  for _, position in ipairs(positions or {}) do held[self.places[position]] = math.huge end
  return held
end

return Shape
