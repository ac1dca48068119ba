--- The option `random`: effects that are drawn once for each unit. Each is its mean plus its scale times a standard
--- normal z, so that a scale of 0 is as good as any other.
local errors = require "mayer.base.errors"
local expression = require "mayer.graph.from_formula"
local formula = require "mayer.graph.parser"
local frame = require "mayer.data.frame"
local graph = require "mayer.graph"
local lists = require "mayer.base.lists"
local operations = require "mayer.native.operations"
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
---@field likelihood Likelihood? the distributions that the model states, in the effects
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
  local other = study.layout.positions[name] and "parameter in start" or frame.find(study.sample.data, name)
    and "column"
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

local function is_never_negative(tree)
  return tree[1] == "number" or tree[1] == "call" and (tree[2] == "sqrt" or tree[2] == "exp")
end

-- A scale that is a parameter, or one for each level, has its bound at 0. So has sv in sv * sqrt(1 - rho^2).
local function add_scales(self, study, tree)
  if (tree[1] == "*" or tree[1] == "/") and is_never_negative(tree[3]) then return add_scales(self, study, tree[2]) end
  if tree[1] == "*" and is_never_negative(tree[2]) then return add_scales(self, study, tree[3]) end
  local scale = expression(tree, self.study)
  local stem = tree[1] == "name" and tree[2]:match("^(.-%[)")
  for i, leaf in ipairs(study.unknowns) do
    if scale == leaf or stem and study.layout.names[i]:sub(1, #stem) == stem and study.graph:reads({ scale },
      { leaf }) then
      self.scales = lists.extend(lists.without(self.scales, i), { i })
    end
  end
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
    if #lists.without(self.names, self.names[k]) < k - 1 then errors.fail("random gives '%s' twice", self.names[k]) end
  end
  if #trees > most_effects then errors.fail("a unit may have %d random effects, not %d", most_effects, #trees) end
  self.study = study:with_parameters(parameters.layout(lists.join(study.layout.names, self.names),
    lists.copy(study.layout.paths)), lists.join(study.start, zeros))
  self.leaves = table.move(self.study.unknowns, #study.unknowns + 1, #self.study.unknowns, 1, {})
  self.standard = study.graph:leaves("standard effect", #trees)
  if study.run.definitions then study.run.definitions.study = self.study end
  for k, tree in ipairs(trees) do
    means[k], scales[k] = expression(tree[3], self.study), expression(tree[4], self.study)
    if type(scales[k]) == "number" and not (scales[k] >= 0) then -- luacheck: ignore 581
      errors.fail("the scale of the random effect '%s' must not be negative", self.names[k])
    end
    add_scales(self, study, tree[4])
  end
  resolve(self, means, scales)
  return self
end

--- Raises an error if an effect's mean or scale varies within a unit. It chooses the rows.
function RandomEffects:check_by_unit()
  local study, x, z = self.study, {}, {}
  for i = 1, #study.start do x[i] = 0.5 + math.sin(i) / 4 end -- where no column's coefficient hides it
  for k = 1, #self.names do z[k] = 1 end
  for k, value in ipairs(study.graph:substitute(self.values, self.standard, z)) do
    local column = graph.variation(value) == "row" and study:evaluate({ value }, x)[1]
    if column and column:count() == #column then
      study.sample:check_by_unit(("the mean and scale of '%s'"):format(self.names[k]), column)
    end
  end
end

--- The size of an effect's scale, traced, with the others at their means.
---@param study Study
---@param k integer
---@return any
function RandomEffects:scale(study, k)
  local slope = study.graph:gradient(self.values[k], { self.standard[k] })
  return operations.abs(study.graph:substitute(slope, self.standard, graph.scaled(self.standard, 0))[1])
end

--- Traced values of the model, in the parameters and the z.
---@param values any[]
---@return any[]
function RandomEffects:standardized(values) return self.study.graph:substitute(values, self.leaves, self.values) end

--- Equations in which these values stand for the z.
---@param study Study the fit's, which may have been reparameterized
---@param z any[]
---@param given Equations? with the effects by their names; the model's by default
---@return Equations
function RandomEffects:equations(study, z, given)
  local function convert(value)
    return study.graph:substitute(study:from_original(self:standardized{ value }), self.standard, z)[1]
  end
  given = given or self.likelihood:equations()
  if given.outcomes then return require("mayer.model.outcome_equations").map(given, convert) end
  local means = {}
  for j, mean in ipairs(given.means) do means[j] = convert(mean) end
  return { labels = given.labels, means = means, explicit = true }
end

return random_effects
