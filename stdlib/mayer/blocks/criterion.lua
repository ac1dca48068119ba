--- A mean over the rows whose model gathers its levels' parameters. It is differentiated by one variable for each term,
--- and its curvature is an arrow matrix. It has the methods that searches and inference would otherwise work out.
local copy = require "mayer.base.copy"
local graph = require "mayer.graph"
local lists = require "mayer.base.lists"
local unsuited = require "mayer.levels.unsuited"

---@class BlockCriterion: Criterion
---@field shape Shape
---@field row_value any traced
---@field has_curvature boolean whether it has an expected Hessian
---@field compiled table<string, userdata>
local methods = { in_blocks = true }

local most_to_retry, most_tied_to_retry = 400, 100

local function value_term(self)
  return { left = { 1 }, right = { self.row_value }, row = #self.shape.variables, column = #self.shape.variables }
end

-- The spare entry is the squared score of a block's first parameter.
local function compile(self, observed)
  local last, scores = #self.shape.variables, self:scores()
  local terms = lists.copy(self:row_curvature{ observed = observed })
  lists.extend(terms, { { left = scores, right = { 1 }, column = last }, value_term(self),
    { left = { scores[1] }, right = { scores[1] }, row = last, column = last - 1 } })
  return self.shape:plan(terms)
end

--- The Point at x, whose gradient is `slopes`, by place.
---@param self BlockCriterion
---@param x number[]|userdata
---@param observed boolean
---@return BlockPoint
function methods:point(x, observed)
  local name = observed and "hessian" or "curvature"
  self.compiled[name] = self.compiled[name] or compile(self, observed)
  local point = self.shape:mean(self.compiled[name], x)
  point.x, point.observed = x, observed
  return point
end

--- The value at x, and the blocks' shares of it.
---@param self BlockCriterion
---@param x number[]|userdata
---@return number
---@return userdata
function methods:value_by_block(x)
  self.compiled.value = self.compiled.value or self.shape:plan{ value_term(self) }
  return self.shape:mean_value(self.compiled.value, x)
end

--- The mean of the scores' outer product.
---@param self BlockCriterion
---@param x number[]
---@return Arrow
function methods:score_products(x)
  self.compiled.scores = self.compiled.scores or self.shape:plan{ { left = self:scores() }, value_term(self) }
  return self.shape:mean(self.compiled.scores, x).curvature
end

function methods:expand(x, vcov, found)
  if vcov.hessian == "expected" and not self.has_curvature then
    require("mayer.base.errors").fail("this estimator has no expected Hessian, only the observed one")
  end
  local observed = vcov.hessian == "observed" or not self.has_curvature
  local point = found and found.curvature and found.observed == observed and found or self:point(x, observed)
  point.gradient = self.shape:outward(point.slopes):t()
  return point
end

function methods:problem(start)
  local function evaluate(request, x)
    if request == "value" then return (self:value_by_block(x)) end
    local point = self:expand(x, {})
    return point.value, point.gradient
  end
  return { start = start, evaluate = evaluate, offers = {} }
end

function methods:rounding(x)
  local size = self.study:mean(require("mayer.native.operations").abs(self.row_value), x)
  return 1e-15 * size
end

function methods:unused()
  local used, unused = self.study.graph:inputs{ self.row_value }, {}
  for _, leaf in ipairs(self.shape.variables) do -- a criterion in blocks uses each of its terms
    local position = self.shape.position_of[leaf]
    if position and position > 0 and not used[leaf] then unused[#unused + 1] = position end
  end
  return unused
end

-- Where it is affordable, trouble is left to the search with dummies, which works from factors and tries other starts.
function methods:search(start, within, settings)
  local found = require("mayer.blocks.search")(self, start, within, settings)
  local is_trouble = found.status == "flat" or found.status == "stalled" or (found.inflation or 0) > 1e7
    or found.status == "limit" and not settings.max_iterations
  if self.study.run.finished then return found end
  if is_trouble and #start <= (self.study.run.blocks.by_unit and most_tied_to_retry or most_to_retry) then
    unsuited.raise(found.reason)
  end
  if (found.inflation or 0) > 1e10 or found.status == "flat" then
    self.study:note(("With so many levels, a column that is far from 0 %s; subtract a typical value from any such.")
      :format(found.inflation and "leaves the standard errors only a few digits" or "can also look like this"))
  end
  return found
end

function methods:sandwich(...) return require("mayer.blocks.sandwich")(self, ...) end

local subclasses = {}

local function subclass_of(parent)
  if not subclasses[parent] then
    local class = setmetatable(copy(methods), parent)
    class.__index, subclasses[parent] = class, class
  end
  return subclasses[parent]
end

--- The counterpart in blocks of a criterion of least squares or of a mean distance that has compiled nothing.
---@param criterion Criterion
---@return BlockCriterion
return function(criterion)
  local study, spec, residuals = criterion.study, criterion.spec or {}, criterion.residuals
  if study.sample:is_tied() and not study.run.blocks.by_unit then unsuited.raise(unsuited.tied) end
  if spec.kinds or spec.model_curvature or spec.hessian or spec.expected then
    unsuited.raise("its covariance has a curvature of its own")
  end
  setmetatable(criterion, subclass_of(getmetatable(criterion)))
  criterion.row_value = residuals and graph.combine(residuals, residuals) * 0.5 or criterion.objective
  criterion.has_curvature, criterion.compiled = residuals ~= nil or spec.curvature ~= nil, {}
  study:variables()
  criterion.shape = study.run.shape
  criterion.shape:check_gathered(criterion.row_value)
  return criterion
end
