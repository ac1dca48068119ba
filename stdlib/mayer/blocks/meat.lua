--- The scores' covariance, as no more than is needed of it: its blocks along the diagonal, and its products.
local columns = require "mayer.native.column"
local matrix = require "mayer.numeric.matrix"
local native = require "mayer.native.arrow"
local operations = require "mayer.native.operations"
local row_products = require "mayer.panels.row_products"

--- An Arrow is one.
---@alias Meat { blocks: userdata, times: fun(self, G: userdata): userdata }

local add_product, most_at_once = native.add_sparse_product, 1e7

-- The scores summed in each cell of a cluster and a place: the entries of a sparse matrix Z.
local function cells_of(shape, scores, x, clusters, count)
  local study, cells = shape.study, {}
  local function sums(k, numbers, length) return row_products.group_sums(study, { scores[k] }, x, numbers, length) end
  local function place_of(positions)
    return shape.place_column:take(operations.ifelse(operations.above(positions, 0), positions, #x - positions))
  end
  for k = 1, #shape.variables - 1 do
    local leaf, first = shape.variables[k], cells[1]
    if shape.position_of[leaf] then
      cells[k] = { clusters = columns.sequence(count), sums = sums(k, clusters, count),
        places = columns.sequence(count, shape.places[shape.position_of[leaf]], 0) }
    elseif k > 1 and k <= shape.block then
      cells[k] = { clusters = first.clusters, places = first.places + (k - 1),
        sums = sums(k, first.numbers, #first.places) }
    else
      local numbers, keys = ((clusters - 1) * shape.size + place_of(study.sample.bindings[leaf]) - 1):groups()
      keys = columns.new(keys)
      cells[k] = { numbers = numbers, clusters = operations.floor(keys / shape.size) + 1,
        places = keys % shape.size + 1, sums = sums(k, numbers, #keys) }
    end
  end
  return cells
end

-- Z'Z / n
local function clustered(shape, scores, x, clusters, count)
  local cells, n = cells_of(shape, scores, x, clusters, count), shape.study:count()
  local blocks, identity = matrix.zeros(shape.block, shape.inner), matrix.identity(shape.block)
  for i = 1, shape.block do
    for j = 1, shape.block do
      add_product(blocks, identity, columns.sequence(#cells[j].places, i, 0), cells[j].places,
        cells[i].sums:hadamard(cells[j].sums))
    end
  end
  local function times(_, G)
    local height, at_once = G:shape(), math.max(most_at_once // count, 1)
    local product = matrix.zeros(height, shape.size)
    for first = 1, height, at_once do
      local part = G:slice(first, math.min(first + at_once - 1, height))
      local by_cluster, result = matrix.zeros(part:shape(), count), matrix.zeros(part:shape())
      for _, cell in ipairs(cells) do add_product(by_cluster, part, cell.places, cell.clusters, cell.sums) end
      for _, cell in ipairs(cells) do add_product(result, by_cluster, cell.clusters, cell.places, cell.sums) end
      product:put(first, 1, result)
    end
    return product / n
  end
  return { blocks = blocks / n, times = times }
end

-- What lets `crossed_clusters` add up and scale meats, as it does matrices.
local Sum = {}

function Sum.__add(a, b)
  return setmetatable({ blocks = a.blocks + b.blocks, times = function(_, G) return a:times(G) + b:times(G) end }, Sum)
end

function Sum.__mul(a, factor)
  return setmetatable({ blocks = a.blocks * factor, times = function(_, G) return a:times(G) * factor end }, Sum)
end

--- The scores' covariance under a type that is not "model", with no small-sample factor.
---@param criterion BlockCriterion
---@param x number[]
---@param vcov VcovType
---@return Meat
return function(criterion, x, vcov)
  local shape, study, scores = criterion.shape, criterion.study, criterion:scores()
  local function within(clusters, count) return setmetatable(clustered(shape, scores, x, clusters, count), Sum) end
  if vcov.crossed then return require("mayer.model.crossed_clusters").covariance(study, vcov, within) end
  local clusters, count = study:observations(vcov)
  return clusters and within(clusters, count) or criterion:score_products(x)
end
