-- Recursions and a differential equation with no start. tests/reference/series_starts.R prints the expected values.
local mayer = require "mayer"
local support = require "support"

local function agrees(fit, wanted)
  for name, value in pairs(wanted) do support.near(fit.coef[name], value, 1e-5, 0, name) end
end

it("ARMA is not drawn to a moving average that explodes", function()
  local function lake(mean)
    return { data = support.data("series/huron"), define = { m = mean, e = "level - m" }, initial = { e = 0 },
      model = "level ~ m" }
  end
  agrees(mayer.mle(support.with(lake("mu + theta * lag(e)"), { model = "level ~ normal(m, s)" })),
    { theta = 0.81067216, mu = 578.98054 })
  agrees(mayer.nls(lake("mu + f1 * (lag(level) - mu) + f2 * (lag(level, 2) - mu) + theta * lag(e)")),
    { f1 = 0.27119663, f2 = 0.42160748, theta = 0.81315421, mu = 578.93236 })
end)

it("a failure says that a recursion may have exploded", function() -- R's arima stops at theta = -1.097
  support.refuses(function()
    mayer.nls{ data = support.data("series/nile"), model = "flow ~ m", initial = { e = 0 },
      define = { m = "mu + f1 * (lag(flow) - mu) + f2 * (lag(flow, 2) - mu) + theta * lag(e)", e = "flow - m" } }
  end, "no minimum where it explodes")
end)

it("EGARCH finds its memory, in any units", function()
  for _, unit in ipairs{ 1, 0.01 } do
    local fit = mayer.mle{ data = { y = support.data("series/mark_pound").y * unit },
      model = "y ~ normal(0, exp(lh / 2))",
      define = { lh = "w + a * (abs(lag(z)) - 0.8) + c * lag(z) + b * lag(lh)", z = "y / exp(lh / 2)" },
      initial = { z = 0, lh = math.log(0.2 * unit ^ 2) } }
    agrees(fit, { b = 0.91246323 })
    support.near(fit.loglik + fit.n * math.log(unit), -1102.3406, 1e-7)
  end
end)

it("a local level has the variances of R's Kalman filter", function()
  agrees(mayer.mle{ data = support.data("series/nile"), model = "flow ~ normal(lag(level), sqrt(P + noise))",
    define = { level = "lag(level) + P / (P + noise) * (flow - lag(level))", P = "lag(next_P)",
      next_P = "P * noise / (P + noise) + drift" },
    initial = { level = 1000, next_P = 1e7 } }, { noise = 15098.697, drift = 1469.0381 })
end)

it("rates are drawn by the time since the origin", function()
  local drug, unix = support.data("panels/theophylline"):filter("subject <= 2"), 1.7e9
  local closed = mayer.nls{ data = drug, start = { ka = 1, ke = 0.1, V = 0.5 },
    model = "conc ~ dose * ka / (ka - ke) * (exp(-ke * t) - exp(-ka * t)) / V" }
  drug.t, drug.y = unix + 3600 * drug.t, 1e-9 * drug.conc
  local solved = mayer.nls{ data = drug, panel = "subject", time = "t", origin = unix,
    ode = { gut = "-ka * gut", x = "ka * gut - ke * x" },
    initial = { gut = "dose", x = 0 }, model = "y ~ x / V" }
  support.near(solved.ssr, 1e-18 * closed.ssr)
end)
