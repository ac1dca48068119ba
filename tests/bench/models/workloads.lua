-- Usage: mayer workloads.lua DATA_DIR WORKLOAD [SHARE]. Prints "mayer seconds first_estimate".
-- With SHARE it fits that share of the rows, and prints the seconds and the megabytes that the fit added.
-- As for the peers, the time covers model set-up, the fit and its covariance.
local mayer = require "mayer"
local d = mayer.read(arg[1] .. "/" .. arg[2] .. ".csv")
if arg[3] then d = d:slice(1, math.floor(#d * tonumber(arg[3]))) end
local index = "b1 * x1 + b2 * x2 + b3 * x3 + b4 * x4"

local workloads = {}

function workloads.student()
  return "a", mayer.mle{ data = d, model = "y ~ t(nu, a + " .. index .. ", s)",
    start = { a = 0, b1 = 0, b2 = 0, b3 = 0, b4 = 0, s = 1, nu = 10 } }
end

function workloads.garch()
  return "beta", mayer.mle{ data = d, model = "y ~ normal(mu, sqrt(h))",
    define = { e2 = "(y - mu)^2", h = "omega + alpha * lag(e2) + beta * lag(h)" }, initial = { e2 = 1, h = 1 },
    start = { mu = 0, omega = 0.1, alpha = 0.1, beta = 0.8 } }
end

function workloads.clogit()
  return "b1", mayer.mle{ data = d, panel = "set", loglik = "y * logsoftmax(" .. index .. ")",
    start = { b1 = 0, b2 = 0, b3 = 0, b4 = 0 } }
end

function workloads.levels()
  return "b1", mayer.pml{ data = d, family = "poisson", vcov = "model", model = "y ~ exp(a[id] + " .. index .. ")",
    start = { a = 0, b1 = 0, b2 = 0, b3 = 0, b4 = 0 } }
end

function workloads.glmm()
  return "a", mayer.mle{ data = d, panel = "id", random = "u ~ normal(0, su)", points = 1,
    model = "y ~ bernoulli(logistic(a + u + " .. index .. "))",
    start = { a = 0, b1 = 0, b2 = 0, b3 = 0, b4 = 0, su = 0.5 } }
end

function workloads.nlme()
  return "lV", mayer.mle{ data = d, panel = "id", points = 1,
    random = { "u1 ~ normal(0, s1)", "u2 ~ normal(0, s2)", "u3 ~ normal(0, s3)" },
    define = { V = "exp(lV + u1)", ka = "exp(lka + u2)", ke = "exp(lke + u3)" },
    model = "y ~ normal(4.5 * ka / (V * (ka - ke)) * (exp(-ke * t) - exp(-ka * t)), s)",
    start = { lV = -0.6, lka = 0.3, lke = -2.2, s1 = 0.3, s2 = 0.3, s3 = 0.3, s = 0.5 } }
end

function workloads.ode()
  return "Vm", mayer.nls{ data = d, panel = "id", time = "t", origin = 0, model = "y ~ body / V",
    ode = { gut = "-ka * gut", body = "ka * gut - Vm * body / (Km + body)" }, initial = { gut = "dose", body = 0 },
    start = { Vm = 30, Km = 100, ka = 1, V = 25 } }
end

local function megabytes(field)
  local status <close> = assert(io.open("/proc/self/status"))
  return tonumber(status:read("a"):match(field .. ":%s*(%d+)")) / 1024
end

-- Forgets the peak that reading the file left.
local function reset_peak()
  collectgarbage()
  local control <close> = assert(io.open("/proc/self/clear_refs", "w"))
  control:write("5")
  return megabytes("VmRSS")
end

local before = arg[3] and reset_peak()
local began = mayer.clock()
local name, fit = workloads[arg[2]]()
assert(fit.se[name] > 0)
local seconds = mayer.clock() - began
if arg[3] then
  print(("%s: %d rows, %.4f s, %.1f MB"):format(arg[2], #d, seconds, megabytes("VmHWM") - before))
else
  print(("mayer %.4f %.8g"):format(seconds, fit.coef[name]))
end
