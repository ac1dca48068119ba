--- The option `random`: effects that are drawn once for each unit. Each is its mean plus its scale times a standard
--- normal z, so that a scale of 0 is as good as any other.
local errors = require "mayer.base.errors"
local expression = require "mayer.graph.from_formula"
local formula = require "mayer.graph.parser"
local frame = require "mayer.data.frame"
local lists = require "mayer.base.lists"
local parameters = require "mayer.graph.parameters"

local random_effects = {}

local most_effects = 12

---@class RandomEffects
---@field study Study the fit's, with the effects as further parameters. The model is read in it
---@field names string[]
---@field leaves userdata[] the effects, as that study has them
---@field standard userdata[] the leaves of their z
---@field values any[] each effect, in the parameters and the z
---@field scales integer[] the positions of the parameters that are an effect's scale
local RandomEffects = {}
RandomEffects.__index = RandomEffects

local function parse(study, text)
  local parsed = type(text) == "string" and formula.parse(text)
  if not (parsed and parsed.left and parsed.left[1] == "name" and parsed.right[1] == "call") then
    errors.fail('random must be a formula such as "u ~ normal(0, su)", or a list of them')
  end
  local name, definitions = parsed.left[2], study.run.definitions
  if parsed.right[2] ~= "normal" or #parsed.right ~= 4 then
    errors.fail('a random effect is normal(mean, scale), not as in "%s"; for another distribution, transform a normal '
      .. "one in define, as exp(%s) does", text, name)
  end
  local other = study.layout.positions[name] and "parameter in start" or frame.find(study.sample.data, name) and "column"
    or definitions and definitions.sources[name] and "definition"
  if other then errors.fail("the random effect '%s' is also a %s; rename one", name, other) end
  return name, parsed.right
end

-- An effect's mean and scale may use the others, in any order.
local function resolve(self, means, scales)
  local g, open = self.study.graph, {}
  local function value_of(k)
    if open[k] then errors.fail("the random effect '%s' depends on itself", self.names[k]) end
    if self.values[k] then return self.values[k] end
    open[k] = true
    local value = means[k] == 0 and scales[k] * self.standard[k] or means[k] + scales[k] * self.standard[k]
    for j, leaf in ipairs(self.leaves) do
      if g:inputs{ value }[leaf] then value = g:substitute({ value }, { leaf }, { value_of(j) })[1] end
    end
    open[k], self.values[k] = nil, value
    return value
  end
  for k = 1, #self.names do value_of(k) end
end

---@param study Study
---@param option string|string[]
---@return RandomEffects
function random_effects.read(study, option)
  study:check_panel("random")
  local self = setmetatable({ names = {}, values = {}, scales = {} }, RandomEffects)
  local trees, zeros, means, scales = {}, {}, {}, {}
  for k, text in ipairs(type(option) == "table" and #option > 0 and option or { option }) do
    zeros[k], self.names[k], trees[k] = 0, parse(study, text)
  end
  if #trees > most_effects then errors.fail("a unit may have %d random effects, not %d", most_effects, #trees) end
  self.study = study:with_parameters(parameters.layout(lists.join(study.layout.names, self.names),
    lists.copy(study.layout.paths)), lists.join(study.start, zeros))
  self.leaves = table.move(self.study.unknowns, #study.unknowns + 1, #self.study.unknowns, 1, {})
  self.standard = study.graph:leaves("standard effect", #trees)
  if study.run.definitions then study.run.definitions.study = self.study end
  for k, tree in ipairs(trees) do
    means[k], scales[k] = expression(tree[3], self.study), expression(tree[4], self.study)
    local position = tree[4][1] == "name" and study.layout.positions[tree[4][2]]
    if position then self.scales = lists.extend(lists.without(self.scales, position), { position }) end
  end
  resolve(self, means, scales)
  return self
end

--- Traced values of the model, in the parameters and the z.
---@param values any[]
---@param z any[]? what stands for them; their own leaves by default
---@return any[]
function RandomEffects:standardized(values, z)
  local g = self.study.graph
  return g:substitute(values, self.leaves, z and g:substitute(self.values, self.standard, z) or self.values)
end

return random_effects
