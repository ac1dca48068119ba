-- The models of series and panels that the specs in spec/panels share.
local mayer = require "mayer"
local support = require "support"

local series = {}

function series.garch(more)
  return mayer.mle(support.with({ data = support.data("series/mark_pound"), model = "y ~ normal(mu, sqrt(h))",
    define = { e2 = "(y - mu)^2", h = "omega + alpha * lag(e2) + beta * lag(h)" }, initial = { e2 = 0.2, h = 0.2 },
    start = { mu = 0, omega = 0.02, alpha = 0.1, beta = 0.8 } }, more))
end

function series.arma(more)
  return mayer.nls(support.with({ data = support.data("series/huron"), time = "year", model = "level ~ m",
    initial = { e = 0 },
    define = { m = "mu + phi * (lag(level) - mu) + theta1 * lag(e) + theta2 * lag(e, 2)", e = "level - m" },
    start = { mu = 579, phi = 0.5, theta1 = 0, theta2 = 0 } }, more))
end

local function local_level(p, r, s)
  local forecast = mayer.dist.normal(s.level, math.sqrt(s.P + p.noise))
  if not mayer.missing(r.flow) then
    local gain = s.P / (s.P + p.noise)
    s.level, s.P = s.level + gain * (r.flow - s.level), (1 - gain) * s.P
  end
  s.P = s.P + p.drift
  return forecast
end

function series.kalman(more)
  local nile = support.data("series/nile")
  local flow = nile.flow:list()
  for i = 1, 10 do flow[20 + i], flow[60 + i] = 0 / 0, 0 / 0 end
  nile.flow = flow
  return mayer.mle(support.with({ data = nile, response = "flow", model = local_level, initial = { level = 0, P = 1e7 },
    start = { noise = 10000, drift = 1000 } }, more))
end

function series.logit(more)
  return mayer.mle(support.with({ data = support.data("panels/travel"), panel = "person",
    loglik = "chosen * logsoftmax(v)",
    define = { v = 'air * (mode == "air") + bw * wait + bc * gcost' }, start = { air = 0, bw = 0, bc = 0 } }, more))
end

-- Grunfeld's firms, without four of their years, and in reverse order.
function series.firms()
  local firms, year, kept = support.data("grunfeld"), {}, {}
  for i = #firms, 1, -1 do
    year[i] = 1935 + (i - 1) % 20
    if i ~= 5 and i ~= 6 and i ~= 47 and i ~= 120 then kept[#kept + 1] = i end
  end
  firms.year = year
  return firms:take(kept)
end

-- Units of these lengths, in which y follows a moving average with a regressor. The rows are shuffled.
function series.units(lengths, seed)
  local random, d = mayer.random(seed), { id = {}, t = {}, x = {}, y = {} }
  for unit, length in ipairs(lengths) do
    local before = 0
    for t = 1, length do
      local row, e, x = #d.id + 1, random:normal(), random:normal()
      d.id[row], d.t[row], d.x[row], d.y[row], before = unit, t, x, 1 + 0.5 * x + e + 0.4 * before, e
    end
  end
  d = mayer.frame(d)
  return d:take(random:column(#d, "uniform"):order())
end

function series.moving_average(data, more)
  return mayer.nls(support.with({ data = data, panel = "id", time = "t", model = "y ~ m", initial = { e = 0 },
    define = { m = "a + b * x + theta * lag(e)", e = "y - m" }, start = { a = 0, b = 0, theta = 0 } }, more))
end

-- Passes when two columns or lists agree, gaps and all.
function series.agree(got, want, tolerance)
  assert(#got == #want, ("there are %d values, not %d"):format(#got, #want))
  for i = 1, #want do
    if want[i] == want[i] or got[i] == got[i] then
      support.near(got[i], want[i], tolerance or 1e-10, tolerance or 1e-10, "value " .. i)
    end
  end
end

return series
