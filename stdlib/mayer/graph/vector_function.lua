--- Plans for a function with several values: moments, restrictions, or a change of parameters.
local graph = require "mayer.graph"
local plans = require "mayer.native.plan"

local vector_function = {}

--- A block of the values: each of `by` times `value`.
---@alias Block { [1]: any[], [2]: any } { by, value }

local function count_of(blocks)
  local count = 0
  for _, block in ipairs(blocks) do count = count + #block[1] end
  return count
end

--- The plan for [D m], the derivatives and then the values. `by` must depend on no unknown.
---@param g Graph
---@param blocks Block[]
---@param unknowns userdata[]
---@return userdata
function vector_function.jacobian(g, blocks, unknowns)
  local terms, row = {}, 0
  for k, block in ipairs(blocks) do
    terms[k] = { left = block[1], right = g:gradient(block[2], unknowns), row = row }
    terms[k].right[#unknowns + 1] = block[2]
    row = row + #block[1]
  end
  return g:plan(row, #unknowns + 1, terms, unknowns)
end

--- The plan for the Hessian of a'm, which takes a after the unknowns.
---@param g Graph
---@param blocks Block[]
---@param unknowns userdata[]
---@return userdata
function vector_function.hessian(g, blocks, unknowns)
  local all, terms, before = g:leaves("multiplier", count_of(blocks), unknowns), {}, #unknowns
  for _, block in ipairs(blocks) do
    local multipliers = table.move(all, before + 1, before + #block[1], 1, {})
    g:add_hessian(terms, block[2], unknowns, graph.combine(multipliers, block[1]))
    before = before + #block[1]
  end
  return g:plan(#unknowns, #unknowns, terms, all)
end

--- A block for each value.
---@param values any[]
---@return Block[]
function vector_function.blocks(values)
  local blocks = {}
  for k, value in ipairs(values) do blocks[k] = { { 1 }, value } end
  return blocks
end

--- Functions of the parameters alone at x: their values as a vector, and their Jacobian.
---@param study Study
---@param values any[]
---@param x number[]
---@return userdata values
---@return userdata jacobian
function vector_function.at(study, values, x)
  local plan = study.graph:remember(vector_function.jacobian, vector_function.blocks(values), study.unknowns)
  local both = plans.sum(plan, study.sample.bindings, 1, x)
  return both:column(#x + 1), both:slice(nil, nil, 1, #x)
end

return vector_function
