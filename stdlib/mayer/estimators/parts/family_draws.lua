--- Draws from the linear exponential families. A row of weight w is the mean of w draws, whose sum has w times the
--- mean, and w times the shape, size or trials.
local dist = require "mayer.distributions"
local errors = require "mayer.base.errors"
local lists = require "mayer.base.lists"
local operations = require "mayer.native.operations"

local ifelse = operations.ifelse

local function check_whole(trials, what)
  if operations.abs(trials - operations.floor(trials)):max() > 0 then
    errors.fail("%s must be whole numbers to be simulated", what)
  end
  return trials
end

-- A mean outside the family's range gives no draw.
local function within(mean, high)
  return ifelse(operations.less_equal(0, mean) * operations.less_equal(mean, high or 1e15), mean, 0 / 0)
end

-- Each gives a column for each equation, from the means and the nuisance parameter.
local draw = {}

function draw.poisson(generator, m) return { generator:column(#m[1], "poisson", within(m[1])) } end

function draw.gamma(generator, m, shape)
  return { generator:column(#shape, "gamma", shape) * within(m[1], math.huge) / shape }
end

function draw.negbin(generator, m, size) return draw.poisson(generator, draw.gamma(generator, m, size)) end

function draw.binomial(generator, m, trials)
  return { generator:column(#trials, "binomial", check_whole(trials, "the trials"), within(m[1] / trials, 1)) }
end

-- Each category is binomial among the trials that the earlier ones left.
function draw.multinomial(generator, m, total)
  local left, rest, y = check_whole(total, "the rows' totals"), { [#m] = m[#m] }, {}
  for j = #m - 1, 1, -1 do rest[j] = rest[j + 1] + m[j] end
  for j = 1, #m - 1 do
    local share = ifelse(operations.equal(rest[j], 0), 0, m[j] / rest[j])
    y[j] = generator:column(#total, "binomial", left, within(share, 1))
    left = left - y[j]
  end
  y[#m] = left
  return y
end

-- The same as distributions, for one response.
local distributions = {}

function distributions.poisson(m) return dist.poisson(m) end
function distributions.gamma(m, shape) return dist.gamma(shape, shape / m) end
function distributions.negbin(m, size) return dist.negbin(size, m) end
function distributions.binomial(m, trials) return dist.binomial(trials, m / trials) end

local Family = {}
Family.__index = Family

function Family:parameters(x)
  local nuisance = type(self.nuisance) == "function" and self.nuisance(x) or self.nuisance
  return lists.join({ self.study:times_weight(1), nuisance or 0 }, self.means)
end

function Family:draw(generator, parameters)
  local w, sums = parameters[1], {}
  for j = 1, #self.means do sums[j] = w * parameters[2 + j] end
  local y = draw[self.name](generator, sums, w * parameters[2])
  for j = 1, #y do y[j] = y[j] / w end
  return y
end

local function quantiles(self, u, parameters)
  local w = parameters[1]
  local distribution = distributions[self.name](w * parameters[3], w * parameters[2])
  return { require("mayer.distributions.quantile").for_draw(self.study.graph, distribution, u[1]) / w }
end

--- The distribution of a family's responses.
---@param study Study
---@param name string
---@param means any[]
---@param nuisance any? traced, or a function that estimates it at x
---@return ResponseDistribution
return function(study, name, means, nuisance)
  return setmetatable({ study = study, name = name, means = means, nuisance = nuisance,
    quantiles = distributions[name] and quantiles }, Family)
end
