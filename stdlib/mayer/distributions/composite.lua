--- Families that are built from other distributions, and those over a response's categories.
local errors = require "mayer.base.errors"
local family = require "mayer.distributions.family"
local functions = require "mayer.numeric.functions"
local operations = require "mayer.native.operations"
local probability = require "mayer.graph.stable_probability"
local special = require "mayer.distributions.special"

local above, equal, exp, ifelse = operations.above, operations.equal, operations.exp, operations.ifelse
local log, max, min, times = operations.log, operations.max, operations.min, operations.times
local finer, stream, inf = special.finer, special.stream, math.huge

local define, families = family.define, {}

local function is_discrete(d) return d:is_discrete() end

local function truncated_tails(x, d, low, high)
  local whole = d:logprob(low, high)
  return d:logprob(low, x) - whole, d:logprob(x, high) - whole
end

local function swapped(a, b) return b, a end

local function truncated_mean(d, low, high)
  local kernel, mean = d.family.stein_kernel, d:mean()
  if not kernel then return nil end
  local whole = d:logprob(low, high)
  local function excess(x)
    x = d:is_discrete() and operations.floor(x) or x
    return times(kernel(x, table.unpack(d.parameters)), exp(d:logpdf(x) - whole))
  end
  local least, most = d:support()
  return mean + ifelse(operations.less_equal(low, least - (d:is_discrete() and 1 or 0)), 0, excess(low))
    - ifelse(operations.less_equal(most, high), 0, excess(high))
end

local most_rejections = 20

-- Rows whose draws keep falling outside get theirs from the quantiles.
local function truncated_draw(g, count, d, low, high)
  local uniforms, tries = g:column(count, "uniform"), stream(g)
  local x = uniforms * (0 / 0)
  for _ = 1, most_rejections do
    local tried = d:draw(stream(tries), count)
    x = ifelse(x:is_missing() * above(tried, low) * operations.less_equal(tried, high), tried, x)
    if x:count() == count then return x end
  end
  local rows, list = x:is_missing():which(), x:list()
  local rest = family.take(families.truncated(d, low, high), rows):quantile(uniforms:take(rows))
  for k = 1, #rows do list[rows[k]] = rest[k] end
  return require("mayer.native.column").new(list)
end

families.truncated = define{
  name = "truncated", parameters = { "d: distribution", "low: extended", "high: extended = inf" },
  discrete = is_discrete,
  check = function(_, low, high) return 1 - operations.less_equal(high, low), "truncated needs low < high" end,
  support = function(d, low, high)
    local least, most = d:support()
    if d:is_discrete() then low, high = operations.floor(low) + 1, operations.floor(high) end
    return max(least, low), min(most, high)
  end,
  atom = function(x, d) return d:atom(x) end,
  logpdf = function(x, d, low, high)
    return ifelse(operations.less_equal(x, low), -inf, d:logpdf(x) - d:logprob(low, high))
  end,
  logcdf = function(...) return finer(truncated_tails(...)) end,
  logsf = function(...) return finer(swapped(truncated_tails(...))) end,
  mean = truncated_mean, draw = truncated_draw,
}

-- The weights and the parts of w1, d1, w2, d2, ..., dK.
local function components(...)
  local given, weights, parts, used = { ... }, {}, {}, nil
  for k = 1, #given // 2 do
    weights[k], parts[k] = given[2 * k - 1], given[2 * k]
    used = used and used + weights[k] or weights[k]
  end
  weights[#weights + 1], parts[#parts + 1] = select(2, probability.split(used, 1)), given[#given]
  return weights, parts
end

-- The logarithm of the weighted sum of exp(logs[k]). It keeps its slope in a weight that is 0.
local function log_weighted(weights, logs)
  local top, sum = max(functions.max(table.unpack(logs)), -1e300), nil
  for k, weight in ipairs(weights) do
    local term = weight * exp(logs[k] - top)
    sum = sum and sum + term or term
  end
  return top + log(sum)
end

local function of_each(parts, method, x)
  local values = {}
  for k, part in ipairs(parts) do values[k] = part[method](part, x) end
  return values
end

local function weighted_sum(weights, values)
  local sum = 0
  for k, weight in ipairs(weights) do sum = sum + times(weight, values[k]) end
  return sum
end

local function mixed_tails(x, ...)
  local weights, parts = components(...)
  return log_weighted(weights, of_each(parts, "logcdf", x)), log_weighted(weights, of_each(parts, "logsf", x))
end

local function is_all_discrete(...)
  for _, part in ipairs(select(2, components(...))) do
    if not part:is_discrete() then return false end
  end
  return true
end

local function mixed_atom(x, ...)
  return functions.max(table.unpack(of_each(select(2, components(...)), "atom", x)))
end

local mixture = {
  name = "mixture", discrete = is_all_discrete, atom = mixed_atom,
  parameters = function(count)
    if count < 3 or count % 2 == 0 then
      errors.fail("mixture takes weights and distributions in turn, with no weight for the last: mixture(w, d1, d2)")
    end
    local list = {}
    for k = 1, count do
      list[k] = (k % 2 == 1 and k < count and "w%d: probability" or "d%d: distribution"):format((k + 1) // 2)
    end
    return list
  end,
  check = function(...)
    local weights = components(...)
    return 1 - above(-1e-15, weights[#weights]), "the weights of mixture add up to more than 1"
  end,
  support = function(...)
    local low, high = inf, -inf
    for _, part in ipairs(select(2, components(...))) do
      local least, most = part:support()
      low, high = min(low, least), max(high, most)
    end
    return low, high
  end,
  -- Where one part has mass at x, the densities of the others count for nothing.
  logpdf = function(x, ...)
    local weights, parts = components(...)
    local logs, atom = of_each(parts, "logpdf", x), not is_all_discrete(...) and mixed_atom(x, ...)
    if atom then
      for k = 1, #parts do logs[k] = ifelse(above(atom, parts[k]:atom(x)), -inf, logs[k]) end
    end
    return log_weighted(weights, logs)
  end,
  logcdf = function(...) return finer(mixed_tails(...)) end,
  logsf = function(...) return finer(swapped(mixed_tails(...))) end,
  mean = function(...)
    local weights, parts = components(...)
    return weighted_sum(weights, of_each(parts, "mean"))
  end,
  variance = function(...)
    local weights, parts = components(...)
    local means, spreads = of_each(parts, "mean"), of_each(parts, "variance")
    local mean = weighted_sum(weights, means)
    for k = 1, #parts do spreads[k] = spreads[k] + (means[k] - mean) ^ 2 end
    return weighted_sum(weights, spreads)
  end,
  draw = function(g, count, ...)
    local weights, parts = components(...)
    local left, x = g:column(count, "uniform"), parts[1]:draw(stream(g), count)
    for k = 2, #parts do
      left = left - weights[k - 1]
      x = ifelse(above(left, 0), parts[k]:draw(stream(g), count), x)
    end
    return x + 0 * left
  end,
}
families.mixture = define(mixture)

-- It is the mixture of d with a sure zero.
local zero_inflated = { name = "zero_inflated", parameters = { "p: probability", "d: distribution" } }
local zero = require("mayer.distributions.counts").integer(0, 0)
for name in ("discrete support mean variance"):gmatch("%S+") do
  zero_inflated[name] = function(p, d) return mixture[name](p, zero, d) end
end
for name in ("atom logpdf logcdf logsf"):gmatch("%S+") do
  zero_inflated[name] = function(x, p, d) return mixture[name](x, p, zero, d) end
end
function zero_inflated.draw(g, count, p, d) return mixture.draw(g, count, p, zero, d) end
families.zero_inflated = define(zero_inflated)

-- What a model's function gives where it returns one family in some rows and another in the rest.
local either = {
  name = "either", parameters = { "condition", "yes: distribution", "no: distribution" },
  discrete = function(_, yes, no) return yes:is_discrete() and no:is_discrete() end,
  support = function(condition, yes, no)
    local ends, others = { yes:support() }, { no:support() }
    return ifelse(condition, ends[1], others[1]), ifelse(condition, ends[2], others[2])
  end,
  draw = function(g, count, condition, yes, no)
    return ifelse(condition, yes:draw(stream(g), count), no:draw(stream(g), count))
  end,
}
for name in ("atom logpdf logcdf logsf quantile isf"):gmatch("%S+") do
  either[name] = function(x, condition, yes, no) return ifelse(condition, yes[name](yes, x), no[name](no, x)) end
end
for name in ("mean variance"):gmatch("%S+") do
  either[name] = function(condition, yes, no) return ifelse(condition, yes[name](yes), no[name](no)) end
end
families.either = define(either)

-- The k-th of the values, for a k from 1 to their number.
local function pick(k, values)
  local value = values[#values]
  for place = #values - 1, 1, -1 do value = ifelse(equal(k, place), values[place], value) end
  return value
end

local function numbered(pattern, first, count)
  local list = { first }
  for k = 1, count - #list do list[#list + 1] = pattern:format(k) end
  return list
end

local function cuts_passed(latent, ...)
  local k = 1
  for _, cut in ipairs{ ... } do k = k + above(latent, cut) end
  return k + 0 * operations.sign(latent)
end

families.ordered = define{
  name = "ordered", discrete = true,
  parameters = function(count) return numbered("c%d", "d: distribution", math.max(count, 2)) end,
  categories = function(...) return select("#", ...) end,
  support = function(...) return 1, select("#", ...) end,
  check = function(_, ...)
    local cuts, holds = { ... }, 1
    for k = 2, #cuts do holds = holds * (1 - above(cuts[k - 1], cuts[k])) end
    return holds, "the cuts of ordered must increase"
  end,
  logpdf = function(k, d, ...)
    local highs = { ... }
    highs[#highs + 1] = inf
    return d:logprob(pick(k, { -inf, ... }), pick(k, highs))
  end,
  logcdf = function(k, d, ...) return d:logcdf(pick(k, { ... })) end,
  logsf = function(k, d, ...) return d:logsf(pick(k, { ... })) end,
  draw = function(g, count, d, ...) return cuts_passed(d:draw(g, count), ...) end,
}

families.categorical = define{
  name = "categorical", discrete = true,
  parameters = function(count) return numbered("logit%d: extended", nil, math.max(count, 2)) end,
  categories = function(...) return select("#", ...) end,
  support = function(...) return 1, select("#", ...) end,
  logpdf = function(k, ...)
    local logits = { ... }
    local own = pick(k, logits)
    for place, logit in ipairs(logits) do logits[place] = ifelse(equal(k, place), 0, logit - own) end
    return ifelse(above(-1e300, own), -inf, -functions.logsumexp(table.unpack(logits)))
  end,
  draw = function(g, count, ...)
    local total, sum, cuts = functions.logsumexp(...), 0, {}
    for k = 1, select("#", ...) - 1 do
      sum = sum + exp(select(k, ...) - total)
      cuts[k] = sum
    end
    return cuts_passed(g:column(count, "uniform") + 0 * total, table.unpack(cuts))
  end,
}

return families
