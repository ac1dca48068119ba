local algebra = require "mayer.numeric.linear_algebra"
local alternative = require "mayer.simulation.vcov_under_alternative"
local columns = require "mayer.native.column"
local dist = require "mayer.distributions"
local errors = require "mayer.base.errors"
local fit = require "mayer.fit"
local frame = require "mayer.data.frame"
local hypothesis = require "mayer.model.hypothesis"
local constraints = require "mayer.model.constraints"
local test_result = require "mayer.inference.test_result"
local parameters = require "mayer.graph.parameters"

---@class PowerOptions
---@field fit Fit gives the design, the residuals and the nuisance estimates
---@field hypothesis string|string[]|function
---@field at table? the true values; those left out are the fit's. One may be a list, for a curve
---@field n number|number[]? the number of rows, the fit's by default; a list gives a curve
---@field power number? in place of `n`: the power for which to find the least n
---@field level number? the test's size, 0.05 by default
---@field test "wald"|"score"|"lr"?

---@class Power
---@field power number
---@field ncp number n h' (H V H')^-1 h
---@field n number
---@field df integer
---@field level number
---@field test string
---@field hypothesis string
---@field weights number[]? of the LR test's distribution
---@field notes string[]
local Power = { __name = "power" }

local titles = { wald = "Wald", score = "score", lr = "LR" }

function Power:__tostring()
  return table.concat({ ("Power of the %s test of %s, at level %g"):format(titles[self.test], self.hypothesis,
    self.level),
    ("  n %.15g, power %.4g, ncp %.6g on %d df"):format(self.n, self.power, self.ncp, self.df),
    table.unpack(self.notes) }, "\n")
end

local function check_possible(state, x)
  local names = state.study.layout.names
  for i, value in ipairs(x) do
    if math.abs(value) == math.huge then errors.fail("at gives '%s' no finite value", names[i]) end
    if constraints.excludes(state.constraints, i, value) then
      errors.fail("at puts '%s' at %g, outside its bounds", names[i], value)
    end
  end
  local broken = require("mayer.inference.nesting").broken(state, x)
  if broken then errors.fail("the values in at break the fit's restriction '%s'; give values that meet it", broken) end
end

-- The test's distribution at x (Souza and Gallant, Theorems 9 and 10): `drift` is the ncp of one row, and `power(n)`
-- the
-- rejection rate. With u = U h whitened, the LR statistic is u' (U H J^-1 H' U')^-1 u.
local function distribution_at(state, h, x, test, level)
  check_possible(state, x)
  local values, H = test_result.restrictions_at(state, h, x, "the values in at")
  local C, A, note = alternative.covariances(state, x, H, test == "lr")
  test_result.check_clusters(state.study, state.vcov_type, #h.values)
  local U, df = test_result.whitener(C, state.vcov_type), #h.values
  local distribution = { drift = (U * values):norm() ^ 2, note = note }
  if not A then
    local critical = dist.chisq(df):isf(level)
    function distribution.power(n)
      return n * distribution.drift > 1e6 and 1.0 or dist.chisq(df, n * distribution.drift):sf(critical)
    end
    return distribution
  end
  local weights, vectors = algebra.symmetric(U * A * U:t()):eigh()
  if weights[1] <= 0 then
    errors.fail("the curvature is not positive at the values in at, so the LR test has no distribution there")
  end
  for k, value in ipairs(weights) do weights[k] = 1 / value end
  local shifts, critical = vectors:t() * U * values, dist.weighted_chisq(weights):isf(level)
  distribution.weights = weights
  function distribution.power(n)
    return dist.weighted_chisq(weights, (shifts:hadamard(shifts) * n):list()):sf(critical)
  end
  return distribution
end

-- The least whole n whose power is enough, or infinity where the hypothesis holds.
local function required_rows(distribution, wanted)
  local low, high = 0, 1
  while distribution.power(high) < wanted do
    if high > 1 << 52 then return math.huge end
    low, high = high, 2 * high
  end
  while high - low > 1 do
    local middle = (low + high) // 2
    if distribution.power(middle) < wanted then low = middle else high = middle end
  end
  return high
end

local function as_list(value, what)
  if type(value) ~= "table" and not columns.is(value) then return nil end
  local list = columns.new(value, what)
  if #list == 0 or list:is_text() then errors.fail("%s must be a number or a list of numbers", what) end
  return list:list()
end

-- The true values, and if one is a list, its name and that list.
local function read_at(state, at)
  if type(at) ~= "table" then
    errors.fail("at must be a table of the true values, such as { %s = 1 }", state.study.layout.names[1])
  end
  local fixed, name, list = {}, nil, nil
  for key, value in pairs(at) do
    local values = state.study.layout.positions[key] and as_list(value, "at." .. key)
    if values and name then errors.fail("at may have a list for one parameter, but it has several") end
    if values then name, list = key, values else fixed[key] = value end
  end
  return parameters.fill(state.study.layout, fixed, "at", state.x), name, list
end

local function read_sizes(state, options, level)
  local wanted, list = options.power, as_list(options.n, "n")
  if wanted ~= nil and options.n ~= nil then
    errors.fail("power takes n, or the power for which to find n, but not both")
  end
  if wanted ~= nil and not (type(wanted) == "number" and wanted > level and wanted < 1) then
    errors.fail("power must lie between the level, %g, and 1, not %s", level, tostring(wanted))
  end
  local sizes = list or { options.n == nil and state.study:count() or options.n }
  for _, n in ipairs(sizes) do
    if not (type(n) == "number" and n > 0 and n < math.huge) then
      errors.fail("n must be a positive number, not %s", tostring(n))
    end
  end
  return sizes, list ~= nil
end

local function as_frame(results, name, values, with_n, notes)
  local names, by_name = {}, {}
  for _, field in ipairs(with_n and { "n", "ncp", "power" } or { "ncp", "power" }) do
    local list = {}
    for k, result in ipairs(results) do list[k] = result[field] end
    names[#names + 1], by_name[field] = field, columns.new(list)
  end
  if name then
    table.insert(names, 1, by_name[name] and name .. "_at" or name)
    by_name[names[1]] = columns.new(values)
  end
  return frame.assemble(names, by_name, { notes = notes })
end

--- The power of a test if the parameters are `at`, as `{power, ncp, n}`; given `power` in place of `n`, the least n
--- that reaches it. A list for `n`, or for one parameter in `at`, gives a frame with that column, `ncp` and `power`.
---@param options PowerOptions
---@return Power|Frame
local function power(options)
  if type(options) ~= "table" or fit.is(options) then
    errors.fail("power takes one table of options, as in power{ fit = fit, hypothesis = ..., at = ... }")
  end
  errors.check_options("power", options, { fit = true, hypothesis = true, at = true, n = true, power = true,
    level = true, test = true })
  local state, test = fit.converged_state(options.fit, "power"), options.test or "wald"
  errors.choose("test", test, titles)
  local level, h = test_result.level(options.level, 0.05), hypothesis.read(state.study, options.hypothesis)
  require("mayer.inference.boundary").check(state, h, "the formula for power", "use montecarlo")
  local x, name, values = read_at(state, options.at or {})
  local sizes, over_n = read_sizes(state, options, level)
  if name and over_n then
    errors.fail("a power curve runs over n or over one parameter, but both n and at.%s are lists", name)
  end

  local results, notes = {}, {}
  for k = 1, values and #values or 1 do
    if name then x = parameters.fill(state.study.layout, { [name] = values[k] }, "at", x) end
    local distribution = distribution_at(state, h, x, test, level)
    notes[1] = notes[1] or distribution.note
    for _, n in ipairs(options.power and { required_rows(distribution, options.power) } or sizes) do
      local reached = n < math.huge
      results[#results + 1] = { n = n, ncp = reached and n * distribution.drift or 0.0, power = reached
        and distribution.power(n)
        or level,
        weights = distribution.weights, df = #h.values, level = level, test = test, hypothesis =
          table.concat(h.labels, ", "),
        notes = notes }
    end
  end
  if name or over_n then return as_frame(results, name, values, over_n or options.power ~= nil, notes) end
  if results[1].n == math.huge then
    errors.fail("the hypothesis holds at the values in at, so no n gives more power than the level")
  end
  return setmetatable(results[1], Power)
end

return power
