-- One data set, and a way to fit the same mean with each estimator, for the specs that must hold of them all.
local mayer = require "mayer"

local every = {}

-- y and v have the mean 2 exp(x / 2) and 1 + x. z and u are further instruments, and id has clusters of four.
function every.data(n, seed)
  local random, d = mayer.random(seed or 7), { x = {}, z = {}, u = {}, y = {}, v = {}, id = {}, w = {} }
  for i = 1, n or 80 do
    local x, shared = 3 * random:uniform(), random:normal()
    d.x[i], d.z[i], d.u[i], d.id[i], d.w[i] = x, x * x + random:normal(), random:normal(), (i + 3) // 4, 1 + i % 3
    d.y[i], d.v[i] = 2 * math.exp(x / 2) + 0.3 * shared, 1 + x + 0.2 * shared + 0.3 * random:normal()
  end
  return d
end

local instruments = { "x", "z", "u", "x^2" }

local function single(mean) return { model = "y ~ " .. mean } end
local function pair(mean) return { model = { "y ~ " .. mean, "v ~ v0 + v1 * x" } }, { v0 = 0, v1 = 0 } end

local function with(base, more)
  return function(mean)
    local options, start = base(mean)
    for key, value in pairs(more) do options[key] = value end
    return options, start
  end
end

-- name -> function(mean), which gives the estimator's own options, and the start of any further parameters
local recipes = {
  nls = single, huber = single, sur = pair, mvml = pair, qgpml = with(single, { variance = "1 + x" }),
  pml = with(single, { family = "poisson" }), fiml = with(pair, { endogenous = { "y", "v" } }),
  nl2sls = with(single, { instruments = instruments }), gmm = with(single, { instruments = instruments }),
  nl3sls = with(pair, { instruments = instruments }),
  hartley_booker = with(single, { groups = { by = "x", count = 5 } }),
  mest = function(mean) return { objective = ("(y - (%s))^2"):format(mean) } end,
  mle = function(mean) return { loglik = ("-log(s) - ((y - (%s)) / s)^2 / 2"):format(mean) }, { s = 1 } end,
  pml2 = function(mean) return { model = "y ~ " .. mean, variance = "exp(s)" }, { s = 0 } end,
}

every.names = {}
for name in pairs(recipes) do table.insert(every.names, name) end
table.sort(every.names)

-- Fits y ~ mean with the named estimator. `more` has further options, which override the recipe's.
function every.fit(name, data, mean, start, more)
  local options, all = recipes[name](mean)
  options.data, options.start = data, all or {}
  for key, value in pairs(start) do options.start[key] = value end
  for key, value in pairs(more or {}) do options[key] = value end
  return mayer[name](options)
end

return every
