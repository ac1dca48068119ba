-- A fit that claims convergence is no worse than its start, and no point near it is lower. The objectives are written
-- again here in plain Lua, and the starts, units, origins, weights and constraints are drawn at random.
local mayer = require "mayer"
local with = require("support").with

local DRAWS = tonumber(os.getenv("MAYER_DRAWS")) or 300
local BESIDE_A_POLE = 1939

-- Each is positive, and has the parameters a, b and c. `truth` takes x's first value and its span.
local curves = {
  { "a * exp(b * x) + c", function(first, span) return 40 * math.exp(-2 * first / span), 2 / span, 10 end },
  { "a * x / (b + x) + c", function(first, span) return 60, first + span / 3, 10 end },
  { "a / (1 + exp((b - x) / c))", function(first, span) return 80, first + span / 2, span / 5 end },
  { "a * exp(-((x - b) / c)^2)", function(first, span) return 80, first + span / 2, span / 2 end },
  { "exp(a + b * x) + c^2", function(first, span) return 4 + 2 * first / span, -2 / span, 3 end },
  { "a * x^b + c", function(first, span) return 50 / math.sqrt(first + span), 0.5, 10 end },
}

local estimators = {
  { "nls", {}, function(y, m) return (y - m) ^ 2 end },
  { "pml", { family = "poisson" }, function(y, m) return m - y - y * math.log(m / y) end },
  { "pml", { family = "gamma" }, function(y, m) return y / m - math.log(y / m) - 1 end },
  { "quantreg", { tau = 0.3 }, function(y, m) return (y - m) * (y < m and -0.7 or 0.3) end },
  { "mle", { loglik = "-log(1 + (5 * (y - (MEAN)) / y)^2)" },
    function(y, m) return math.log(1 + (5 - 5 * m / y) ^ 2) end },
}

local function draw_problem(random)
  local function pick(list) return list[math.ceil(#list * random:uniform())] end
  local curve, estimator, span = pick(curves), pick(estimators), pick{ 1e-6, 1, 20, 1e7 }
  local first, n = span * pick{ 0.05, 0.05, 1, 100 }, pick{ 7, 15, 40 }
  local mean = load("local a, b, c, x = ...; return " .. curve[1], "mean", "t", { exp = math.exp })
  local a, b, c = curve[2](first, span)
  local data, scatter, is_weighted = { x = {}, y = {}, w = {} }, pick{ 1e-4, 0.02, 0.2 }, pick{ true, false }
  for i = 1, n do
    data.x[i], data.w[i] = first + span * i / n, is_weighted and 0.2 + random:uniform() or 1
    data.y[i] = mean(a, b, c, data.x[i]) * math.exp(scatter * random:normal())
  end
  local function astray(value) return pick{ value, value * math.exp(random:normal()), value * 30, value / 30, 1 } end
  local start = { a = astray(a), b = astray(b), c = astray(c) }
  local options = { data = data, start = start, weights = "w", strict = false, multistart = false }
  for key, value in pairs(estimator[2]) do options[key] = value end
  if options.loglik then
    options.loglik = options.loglik:gsub("MEAN", curve[1])
  else
    options.model = "y ~ " .. curve[1]
  end

  -- Each constraint allows the start, and keeps c on one side of it, or at it.
  local constraint, low, high = pick{ "none", "none", "lower", "inequality", "equation" }, -math.huge, math.huge
  if constraint == "lower" then low, options.lower = start.c, { c = start.c } end
  if constraint == "inequality" then high, options.restrict = start.c, ("c <= %.17g"):format(start.c) end
  if constraint == "equation" then low, high, options.restrict = start.c, start.c, ("c = %.17g"):format(start.c) end
  local function loss(p)
    local sum, within = 0, math.max(low, math.min(p.c, high))
    for i = 1, n do sum = sum + data.w[i] * estimator[3](data.y[i], mean(p.a, p.b, within, data.x[i])) end
    return sum
  end
  return estimator[1], options, loss
end

-- Along each axis and each column of the covariance, which follow valleys, over many distances.
local function lowest_nearby(fit, loss)
  local p, lowest = fit.coef, math.huge
  local directions = { { p.a, 0, 0 }, { 0, p.b, 0 }, { 0, 0, p.c } }
  for j, column in ipairs(fit.vcov:rows()) do
    local se = math.sqrt(column[j])
    for i = 1, 3 do column[i] = column[i] == column[i] and column[i] / se or 0 end
    if se > 0 then table.insert(directions, column) end
  end
  for _, direction in ipairs(directions) do
    local longest = 1
    for i, name in ipairs(fit.names) do longest = math.max(longest, math.abs(direction[i] / p[name])) end
    for _, length in ipairs{ 1e-4, -1e-4, 1e-6, -1e-6, 1e-8, -1e-8 } do
      local step = length / longest
      local value = loss{ a = p.a + step * direction[1], b = p.b + step * direction[2], c = p.c + step * direction[3] }
      if value < lowest then lowest = value end
    end
  end
  return lowest
end

describe("a fit that claims convergence", function()
  it("is no worse than its start, and is a minimum", function()
    local converged = 0
    for draw = 0, DRAWS do
      local seed = draw > 0 and draw or BESIDE_A_POLE
      local name, options, loss = draw_problem(mayer.random(seed))
      local fit = mayer[name](options)
      if fit.converged then
        local value, label = loss(fit.coef), ("seed %d, %s of %s"):format(seed, name, options.model or options.loglik)
        local least = value * (1 - 1e-9) - 1e-11
        assert(not (loss(options.start) < least), label .. " is worse than its start") -- luacheck: ignore 581
        assert(lowest_nearby(fit, loss) >= least, label .. " is no minimum")
        converged = converged + 1
      end
    end
    assert(converged > 0.5 * DRAWS, converged .. " fits converged")
  end)
end)

describe("a search beside the floor of a valley that bends", function()
  -- With x in Unix time, the good fits of this wave lie on a helix that turns once for each 4e-9 in w.
  local wave = "a * sin(w * x) + b * cos(w * x)"

  it("does not take the slope across it for curvature along it, and names the far column", function()
    for seed = 1, 12 do
      local random, d = mayer.random(seed), { x = {}, y = {} }
      local w = 1 + 8 * random:uniform()
      for i = 1, 60 do d.x[i], d.y[i] = 1.7e9 + i / 10, 2 * math.sin(w * i / 10 + seed) + 0.2 * random:normal() end
      local least = mayer.nls{ data = d, model = "y ~ " .. wave:gsub("%* x", "* (x - 1.7e9)"),
        start = { a = 1, b = 1, w = w } }
      for _, off in ipairs{ 1e-3, 3e-3, 1e-2 } do
        local options = { data = d, strict = false, multistart = false, max_iterations = 100,
          start = { a = 1, b = 1, w = least.coef.w + off } }
        for _, fit in ipairs{ mayer.nls(with(options, { model = "y ~ " .. wave })),
          mayer.mle(with(options, { loglik = ("-(y - (%s))^2 / 2"):format(wave) })) } do
          assert(not fit.converged or (fit.ssr or -2 * fit.loglik) < least.ssr * (1 + 1e-5), seed)
          assert(fit.converged or fit.message:find("'x' is far from 0", 1, true), fit.message)
        end
      end
    end
  end)
end)
