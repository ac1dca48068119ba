-- Several responses with gaps, against deSolve. The expected values are printed by tests/reference/ode_responses.R.
local mayer = require "mayer"
local support = require "support"

local nan, with = 0 / 0, support.with

local data = mayer.frame{ id = { 1, 1, 1, 1, 1, 1, 1, 1, 1, 2, 2, 2, 2, 2, 2, 2, 2, 2 },
  t = { 0, 0.5, 1, 2, 3, 4, 5, 7, 10, 0, 0.5, 1, 2, 3, 4, 5, 7, 10 },
  amt = { 10, 0, 0, 0, 5, 0, 0, 0, 0, 20, 0, 0, 0, 0, 8, 0, 0, 0 },
  inducer = { 0, 0, 0, 0, 0, 0, 1, 1, 1, 0, 0, 1, 1, 1, 1, 1, 1, 1 },
  drug = { nan, 8.9, 7.1, 5.3, nan, 5.6, 4.2, 0.6, 0.1, nan, 17.4, 16.3, 11.9, 8.0, 4.9, 8.3, nan, 0.4 },
  product = { nan, 1.4, 2.1, 3.6, 3.9, 4.8, nan, 5.3, 2.3, nan, 1.7, nan, 6.8, 8.4, nan, 9.6, 9.7, 5.0 } }
local system = { data = data, panel = "id", time = "t", define = { flux = "V * (1 + inducer / 2) * x / (K + x)" },
  ode = { x = "-flux", m = "flux - k * m" }, initial = { x = 0, m = 0 }, dose = { x = "amt" },
  model = { "drug ~ x", "product ~ m" }, start = { V = 4, K = 4, k = 0.3 }, vcov = "model" }

local function agrees(fit, wanted)
  local got = { fit.coef.V, fit.coef.K, fit.coef.k, fit.se.V, fit.se.K, fit.se.k, fit.loglik }
  for k, value in ipairs(wanted) do support.near(got[k], value, 1e-6, 0, "value " .. k) end
end

it("sur takes the doses and columns of the rows that it leaves out", function()
  agrees(mayer.sur(system), { 5.1540394, 8.3569459, 0.3133365, 0.38016334, 1.3750659, 0.0066347184 })
end)

it("so does mvml", function()
  agrees(mayer.mvml(system), { 5.4036708, 9.2134695, 0.31327266, 0.40191793, 1.4563012, 0.0056195012 })
end)

it("so does mle", function()
  agrees(mayer.mle(with(system, { model = { "drug ~ normal(x, s1)", "product ~ normal(m, s2)" },
    start = with(system.start, { s1 = 1, s2 = 1 }) })),
    { 5.415651, 9.2452217, 0.31275978, 0.66681457, 2.3214503, 0.0056570779, -3.8261188 })
end)

it("a row for each measurement loses none", function()
  agrees(mayer.mle(with(system, { data = data:long{ columns = { "drug", "product" }, names = "kind", values = "y" },
    model = 'y ~ normal(ifelse(kind == "drug", x, m), s[kind])', dose = { x = 'amt * (kind == "product")' },
    start = with(system.start, { s = 1 }) })),
    { 5.1044768, 8.315315, 0.30869914, 0.40244809, 1.403702, 0.0052734109, -4.6813181 })
end)
