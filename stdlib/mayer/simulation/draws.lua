--- New responses for a fit: from its family's law, or from new errors through the reduced form.
--- Errors are drawn as u = U e, which has the same covariance in every row; U undoes weights and a fitted variance.
local columns = require "mayer.native.column"
local errors = require "mayer.base.errors"
local graph = require "mayer.graph"
local lists = require "mayer.base.lists"
local matrix = require "mayer.numeric.matrix"
local operations = require "mayer.native.operations"
local random = require "mayer.numeric.random"
local reduced_form = require "mayer.prediction.reduced_form"

local draws = {}

--- What a criterion says of the law of a row's responses.
---@class Distribution
---@field family string
---@field variance any[][]? traced
---@field factor number? for "normal", the multiple of `variance` that is the errors' own
---@field nuisance any? the shape, size or trials, traced

local ifelse, nan = operations.ifelse, 0 / 0

-- The weights of a likelihood count rows; elsewhere they are precisions.
local function whitener(form)
  local law, weights, U = form.criterion.distribution, form.study.sample.weights, {}
  if law and law.variance then return require("mayer.criteria.gaussian").whitener(law.variance) end
  local scale = weights and not form.criterion.likelihood and operations.sqrt(weights) or 1
  for i = 1, #form.q do
    U[i] = {}
    for j = 1, i do U[i][j] = i == j and scale or 0 end
  end
  return U
end

local function flat(rows)
  local list = {}
  for _, row in ipairs(rows) do lists.extend(list, row) end
  return list
end

-- e from u, by forward substitution.
local function unwhiten(form, U, bindings, u)
  local entries, e, k = form:evaluate(flat(U), bindings), {}, 0
  for i = 1, #u do
    e[i] = u[i]
    for j = 1, i - 1 do e[i] = U[i][j] == 0 and e[i] or e[i] - entries[k + j] * e[j] end
    k = k + i
    e[i] = e[i] / entries[k]
  end
  return e
end

local function whitened_errors(own) return graph.product(whitener(own), own.q) end

local function whitened_residuals(own)
  local u = own:evaluate(whitened_errors(own))
  for i = 1, #u do u[i] = ifelse(operations.less(operations.abs(u[i]), math.huge), u[i], 0) end
  return u
end

local function covariance(self)
  local law, order, fitted = self.own.criterion.distribution, #self.own.q, self.fitted
  if law and law.factor then return matrix.identity(order) * law.factor end
  local names, x = self.form.study.layout.positions, self.form.x
  if names["Sigma[1,1]"] and fitted.Sigma then return matrix(require("mayer.criteria.gaussian").unpack(x, order)) end
  if fitted.Sigma then return matrix(fitted.Sigma) end
  if order == 1 and fitted.sigma then
    return matrix{ { (fitted.method == "huber" and x[names.sigma] or fitted.sigma) ^ 2 } }
  end
  return self.own.study:cross(whitened_errors(self.own), nil, self.own.x)
end

-- Each of these prepares a function that draws u.
local error_kinds = {}

function error_kinds.normal(self)
  local Sigma, rows = covariance(self), self.form.rows
  if not Sigma:is_finite() then errors.fail("the fit has no estimate of the errors' variance to draw from") end
  local L = Sigma:shape() == 1 and { { math.sqrt(Sigma:get(1, 1)) } } or Sigma:chol():rows()
  return function(generator)
    local z, u = {}, {}
    for i = 1, #L do
      z[i], u[i] = generator:column(rows, "normal"), 0
      for j = 1, i do u[i] = u[i] + L[i][j] * z[j] end
    end
    return u
  end
end

-- Residuals are smaller than errors by the degrees of freedom that the fit took.
function error_kinds.residuals(self)
  local pool, n, rows = whitened_residuals(self.own), self.own.rows, self.form.rows
  local degrees = n - self.parameters / #pool
  if degrees <= 0 then errors.fail("there are no more rows than parameters, so there are no residuals to draw") end
  for i, u in ipairs(pool) do pool[i] = (u - u:mean()) * math.sqrt(n / degrees) end
  local numbers = columns.sequence(n)
  return function(generator)
    local chosen, u = generator:sample(numbers, rows, true), {}
    for i = 1, #pool do u[i] = pool[i]:take(chosen) end
    return u
  end
end

-- Two-point laws with mean 0 and variance 1: the chance of the lower point, and the points. Mammen's has skewness 1.
local root5 = math.sqrt(5)
local multipliers = { rademacher = { 0.5, -1, 1 }, mammen = { (1 + 1 / root5) / 2, (1 - root5) / 2, (1 + root5) / 2 } }

function error_kinds.wild(self, options)
  if options.data ~= nil then errors.fail('errors = "wild" keeps each residual in its row, so it takes no new data') end
  local chance, low, high = table.unpack(errors.choose("multipliers", options.multipliers or "rademacher", multipliers))
  local residuals, clusters = whitened_residuals(self.own), options.clusters
  local count = clusters and math.tointeger(clusters:max()) or self.own.rows
  return function(generator)
    local factor, u = ifelse(operations.less(generator:column(count, "uniform"), chance), low, high), {}
    for i = 1, #residuals do u[i] = residuals[i] * (clusters and factor:take(clusters) or factor) end
    return u
  end
end

local function check_whole(trials, what)
  if operations.abs(trials - operations.floor(trials)):max() > 0 then
    errors.fail("%s must be whole numbers to be simulated", what)
  end
  return trials
end

-- A mean outside the family's range gives no draw.
local function within(mean, high)
  return ifelse(operations.less_equal(0, mean) * operations.less_equal(mean, high or 1e15), mean, nan)
end

-- Each gives a column for each equation, from the means and the nuisance parameter.
local families = {}

function families.poisson(generator, m) return { generator:column(#m[1], "poisson", within(m[1])) } end

function families.gamma(generator, m, shape)
  return { generator:column(#shape, "gamma", shape) * within(m[1], math.huge) / shape }
end

function families.negbin(generator, m, size)
  return families.poisson(generator, families.gamma(generator, m, size))
end

function families.binomial(generator, m, trials)
  return { generator:column(#trials, "binomial", check_whole(trials, "the trials"), within(m[1] / trials, 1)) }
end

-- Each category is binomial among the trials that the earlier ones left.
function families.multinomial(generator, m, total)
  local left, rest, y = check_whole(total, "the rows' totals"), { [#m] = m[#m] }, {}
  for j = #m - 1, 1, -1 do rest[j] = rest[j + 1] + m[j] end
  for j = 1, #m - 1 do
    y[j] = generator:column(#total, "binomial", left,
      within(ifelse(operations.equal(rest[j], 0), 0, m[j] / rest[j]), 1))
    left = left - y[j]
  end
  y[#m] = left
  return y
end

-- The responses of a text column are its levels' dummies, so their sum weighted by the codes is the column.
local function as_codes(form, dummies)
  local source, codes = form.sources[1], 0
  local levels = source.values:levels()
  for code = 1, #levels do
    for j, response in ipairs(form.equations.responses) do
      if response == operations.equal(source.leaf, code) then codes = codes + code * dummies[j] end
    end
  end
  return { codes }
end

-- The family's nuisance parameter. A gamma shape that the user left out is estimated, as Pearson did.
local function nuisance_of(own, law)
  local study, equations = own.study, own.equations
  if law.family ~= "gamma" or type(law.nuisance) ~= "number" or study.options.shape then return law.nuisance end
  return 1 / study:mean(study:weigh((equations.errors[1] / equations.means[1]) ^ 2), own.x)
end

-- A row of weight w is the mean of w draws. Their sum has w times the mean, and w times the shape, size or trials.
local function from_family(form, law, own)
  local equations, text = form.equations, form.sources[1].values:is_text()
  local nuisance, weight = nuisance_of(own, law), form.study.sample.weights
  if text and weight then
    errors.fail("a text response with weights cannot be drawn; give a column for each category")
  end
  if text and law.family ~= "multinomial" then errors.fail("the response '%s' is text, and only the multinomial "
    .. "family draws that", form.sources[1].name) end
  return function(generator)
    local seed = generator:integer(1 << 53)
    return function(bindings)
      local m = form:evaluate(equations.means, bindings)
      local w, sums = weight and form:evaluate({ weight }, bindings)[1] or 1, {}
      for j = 1, #m do sums[j] = m[j] * w end
      local y = families[law.family](random(seed), sums, nuisance and form:evaluate({ nuisance }, bindings)[1] * w)
      for j = 1, weight and #y or 0 do y[j] = y[j] / w end
      if form.direct or text then return text and as_codes(form, y) or y end
      for j = 1, #y do y[j] = y[j] - m[j] end
      return form:solve(bindings, y)
    end
  end
end

local function from_errors(form, draw)
  local U = whitener(form)
  return function(generator)
    local u = draw(generator)
    return function(bindings) return form:solve(bindings, unwhiten(form, U, bindings, u)) end
  end
end

local function given_errors(form, given)
  local e = form:read_errors(given)
  local function answer(bindings) return form:solve(bindings, e) end
  return function() return answer end
end

local function forms(state, caller, options)
  if state.study.sample.resampled then errors.fail("%s needs a fit of the data, not one of resampled rows", caller) end
  local own = reduced_form.of_fit(state, caller, { endogenous = options.endogenous }):on_own_rows()
  local form = reduced_form.of_fit(state, caller, options)
  if options.data == nil then return form:on_own_rows(), own end
  local needed = flat(whitener(form))
  needed[#needed + 1] = form.criterion.distribution and form.criterion.distribution.nuisance
  needed[#needed + 1] = form.criterion.distribution and form.study.sample.weights
  return form:on_data(require("mayer.data.frame").from(options.data), options.dynamic ~= false, needed), own
end

--- Prepares to draw a fit's responses. The function that it returns gives y, and the bindings with y in place.
---@param fitted Fit
---@param caller string
---@param options SimulateOptions with `clusters`, a column of numbers, for wild errors
---@return fun(generator: mayer.Generator): userdata[], table
---@return ReducedForm
function draws.prepare(fitted, caller, options)
  local state = require("mayer.fit").converged_state(fitted, caller)
  local form, own = forms(state, caller, options)
  local law, kind = form.criterion.distribution, options.errors or "model"
  local prepare
  if type(kind) ~= "string" then
    prepare = given_errors(form, kind)
  elseif kind == "model" and law and families[law.family] then
    prepare = from_family(form, law, own)
  else
    local choices = { model = error_kinds.normal }
    for name, make in pairs(error_kinds) do choices[name] = make end
    local of_Sigma = fitted.Sigma and form.study.layout.positions["Sigma[1,1]"] and #form.q * (#form.q + 1) // 2 or 0
    local self = { fitted = fitted, form = form, own = own, parameters = state.sandwich.free - of_Sigma }
    prepare = from_errors(form, errors.choose("errors", kind, choices)(self, options))
  end
  return function(generator) return form:run_forward(prepare(generator), options.dynamic ~= false) end, form
end

return draws
