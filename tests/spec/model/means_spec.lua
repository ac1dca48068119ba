local mayer = require "mayer"
local studies = require "support.studies"
local near = require("support").near

local function same_matrix(got, want, tolerance) near((got - want):norm(), 0, 0, tolerance * want:norm()) end

describe("sums over rows", function()
  -- Sizes on each side of a vector, a block and a chunk.
  for _, n in ipairs{ 2, 8, 9, 255, 257, 2049, 4500 } do
    it(("match plain algebra on %d rows"):format(n), function()
      local random = mayer.random(n)
      local data = { x = random:column(n, "normal"), z = random:column(n, "normal"), group = {} }
      for i = 1, n do data.group[i] = i * 7 % 20 + 1 end
      local study, texts = studies.open(data, { a = 2 }), { "1", "a", "x", "-z", "a * x * z", "x" }
      for level = 1, 20 do texts[#texts + 1] = ("(group == %d) * z"):format(level) end
      local values, kind = study:values("values", texts), { name = "cluster", leaf = study.sample:column("group") }
      local X = mayer.matrix.hstack(table.unpack(study:evaluate(values)))
      local want = X:t() * X / n
      same_matrix(study:cross(values), want, 1e-14)
      same_matrix(study:cross(values, values), want, 1e-14)
      same_matrix(study:cross(values, { values[3] }), want:column(3), 1e-14)
      same_matrix(study:factor(values):t() * study:factor(values), want, 1e-13)

      local sums = mayer.matrix.zeros(20, #values)
      for i, group in ipairs(data.group) do sums:put(group, 1, sums:row(group) + X:row(i)) end
      same_matrix(study:covariance(values, study.start, kind), sums:t() * sums / n, 1e-13)

      local lags = math.min(3, n - 1)
      for lag = 1, lags do
        local product = X:slice(lag + 1):t() * X:slice(1, n - lag) / n
        want = want + (product + product:t()) * (1 - lag / (lags + 1))
      end
      same_matrix(study:covariance(values, study.start, { name = "hac", lags = lags }), want, 1e-13)
    end)
  end
end)

describe("a large fit", function()
  local script = [[
    local random, n = mayer.random(1), 150000
    local d = mayer.frame{ x = random:column(n, "uniform"), z = random:column(n, "normal") }
    d.y = 3 * mayer.exp(-2 * d.x) + random:column(n, "normal") / 10
    for _, method in ipairs{ "nls", "huber", "gmm" } do
      local fit = mayer[method]{ data = d, model = "y ~ a * exp(-b * x)", start = { a = 1, b = 1 }, vcov = "sandwich",
        instruments = method == "gmm" and { "x", "z" } or nil, tolerance = tonumber(os.getenv("TOLERANCE")) }
      print(("%a %a"):format(fit.coef.b, fit.se.b))
    end]]

  local function run(environment)
    local pipe = io.popen(("%s %s -e '%s'"):format(environment, os.getenv("MAYER") or "build/mayer", script))
    local numbers = {}
    for word in pipe:read("a"):gmatch("%S+") do numbers[#numbers + 1] = tonumber(word) end
    assert.is_true(pipe:close())
    assert.equal(6, #numbers)
    return numbers
  end

  local usual
  setup(function() usual = run("MAYER_THREADS=2") end)

  it("has the same bits on one thread", function() assert.same(usual, run("MAYER_THREADS=1")) end)

  it("is the same, far within a standard error, on portable kernels and without its short cuts", function()
    local exact = run("MAYER_KERNELS=portable TOLERANCE=1e-12")
    for k = 1, #exact, 2 do
      near(usual[k], exact[k], 0, 1e-3 * exact[k + 1])
      near(usual[k + 1], exact[k + 1], 1e-4)
    end
  end)
end)
