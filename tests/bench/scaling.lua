-- Usage: mayer scaling.lua [WORKLOAD...]. Costs that have no peer: each line is the best of a few runs.
local mayer = require "mayer"
local exp = mayer.exp

local function best_of(count, run)
  local best, fit = math.huge, nil
  for _ = 1, count do
    local began = mayer.clock()
    fit = run()
    best = math.min(best, mayer.clock() - began)
  end
  return best, fit
end

local function peak_megabytes()
  local status <close> = assert(io.open("/proc/self/status"))
  return tonumber(status:read("a"):match("VmHWM:%s*(%d+)")) / 1024
end

local function peaks(p, r)
  return p.b1 * exp(-p.b2 * r.x) + p.b3 * exp(-(r.x - p.b4) ^ 2 / p.b5 ^ 2) + p.b6 * exp(-(r.x - p.b7) ^ 2 / p.b8 ^ 2)
end

local function peaks_data(n)
  local random = mayer.random(1)
  local x = random:column(n, "uniform", 1, 250)
  local truth = { b1 = 98.8, b2 = 0.0105, b3 = 100.5, b4 = 67.5, b5 = 23.1, b6 = 72, b7 = 179, b8 = 18.4 }
  return mayer.frame{ x = x, y = peaks(truth, { x = x }) + random:column(n, "normal", 0, 2.5) }
end

local function fit_peaks(data, model)
  return mayer.nls{ data = data, response = "y", model = model,
    start = { b1 = 97, b2 = 0.009, b3 = 100, b4 = 65, b5 = 20, b6 = 70, b7 = 178, b8 = 16.5 } }
end

local workloads = {}

function workloads.rows()
  local path, times = os.tmpname(), {}
  for k, n in ipairs{ 1000000, 10000000 } do
    local data = peaks_data(n)
    times[k] = best_of(5, function() return fit_peaks(data, peaks) end)
    if k == 2 then data:write(path .. ".csv") end
  end
  print(("rows: 10^6 in %.4f s, 10^7 in %.4f s, %.1f times as long"):format(times[1], times[2], times[2] / times[1]))
  os.execute(("'%s' '%s' --memory '%s.csv'"):format(arg[-1], arg[0], path))
  os.remove(path .. ".csv")
  os.remove(path)
end

local function memory(path)
  local data = mayer.read(path)
  fit_peaks(data, peaks)
  local size, peak = #data * 16 / 2 ^ 20, peak_megabytes()
  print(("memory: reading and fitting %.0f MB of columns peaks at %.0f MB, %.2f times"):format(size, peak, peak / size))
end

function workloads.effects()
  local random, n, ids = mayer.random(2), 1000000, {}
  local numbers = random:column(n, "integer", 1, 298)
  for i = 1, n do ids[i] = ("unit %03d"):format(numbers[i]) end
  local data = mayer.frame{ id = ids, x1 = random:column(n, "normal"), x2 = random:column(n, "normal") }
  data.y = data.x1 - data.x2 + numbers / 100 + random:column(n, "normal")
  local seconds, fit = best_of(3, function()
    local index, start = mayer.linear(data, { "x1", "x2", "id" })
    return mayer.nls{ data = data, response = "y", model = index, start = start }
  end)
  local X = mayer.matrix.ones(5000, #fit.names)
  local transposed = X:t()
  local dense = best_of(3, function() return transposed * X end) * n / 5000 / 2
  print(("effects: %d parameters, 10^6 rows, in %.3f s; one dense X'X by BLAS on one thread takes %.3f s")
    :format(#fit.names, seconds, dense))
end

function workloads.equations()
  local random, n = mayer.random(3), 200000
  local data, shock, models, start = mayer.frame{}, random:column(n, "normal"), {}, {}
  for j = 1, 10 do
    data["x" .. j], data["z" .. j] = random:column(n, "normal"), random:column(n, "normal")
    data["y" .. j] = exp(0.3 * data["x" .. j] - 0.2 * data["z" .. j]) + (shock + random:column(n, "normal")) / 4
    models[j] = ("y# ~ exp(a# + b# * x# + c# * z#)"):gsub("#", j)
    start["a" .. j], start["b" .. j], start["c" .. j] = 0, 0, 0
  end
  for _, method in ipairs{ "sur", "mvml" } do
    local seconds, fit = best_of(3, function() return mayer[method]{ data = data, model = models, start = start } end)
    print(("equations: %s of 10 equations, %d parameters, 2 x 10^5 rows, in %.3f s"):format(method, #fit.names,
      seconds))
  end
end

-- The data of the benchmark `small`, drawn again.
function workloads.rowwise()
  local data, calls = peaks_data(10000), 0
  local compiled = best_of(5, function() return fit_peaks(data, peaks) end)
  local function counted(p, r)
    calls = calls + 1
    return peaks(p, r)
  end
  local rowwise, fit = best_of(3, function() return fit_peaks(data, counted) end)
  local calls_a_row, rows = calls / 3 / #data, {}
  for i = 1, #data do rows[i] = { x = data.x[i] } end
  local sweep = best_of(20, function()
    for _, r in ipairs(rows) do counted(fit.coef, r) end
  end)
  print(("rowwise: 10^4 rows in %.2f s, against %.4f s compiled; %.0f calls a row, in the time of %.0f plain ones")
    :format(rowwise, compiled, calls_a_row, rowwise / sweep))
end

function workloads.recursion()
  for _, n in ipairs{ 2000, 200000 } do
    local random, y, h = mayer.random(1), { [0] = 0 }, 0.2
    for t = 1, n do
      h = 0.02 + 0.1 * y[t - 1] ^ 2 + 0.8 * h
      y[t] = math.sqrt(h) * random:normal()
    end
    local function garch(p)
      local variance, sum = 0.2, 0
      for t = 1, n do
        variance = p.omega + p.alpha * (y[t - 1] - p.mu) ^ 2 + p.beta * variance
        sum = sum + mayer.log(variance) + (y[t] - p.mu) ^ 2 / variance
      end
      return sum
    end
    local seconds = best_of(1, function()
      return mayer.minimize{ objective = garch, start = { mu = 0, omega = 0.03, alpha = 0.08, beta = 0.75 } }
    end)
    print(("recursion: minimize on %d steps in %.2f s"):format(n, seconds))
  end
end

if arg[1] == "--memory" then return memory(arg[2]) end
for _, name in ipairs(arg[1] and arg or { "rows", "effects", "equations", "rowwise", "recursion" }) do
  workloads[name]()
end
