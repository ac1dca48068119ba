-- Data with levels, and models by level written out with dummies.
local mayer = require "mayer"
local near = require("support").near

local levels = {}

-- `each` rows for each of `count` levels, in no order. `id` has numbers, `site` the same levels as text.
function levels.data(count, each, seed)
  local random, n, id, site, year = mayer.random(seed or 1), count * each, {}, {}, {}
  for row, drawn in ipairs(random:sample(n, n)) do
    id[row], year[row] = drawn % count + 1, (drawn - 1) // count % 4 + 1
    site[row] = "s" .. id[row]
  end
  local d = mayer.frame{ id = id, site = site, year = year, x = random:column(n, "normal"),
    dose = mayer.exp(1.5 * random:column(n, "normal")), w = 0.5 + random:column(n, "uniform") }
  local effect, noise = (0.4 * random:column(count, "normal")):take(d.id), random:column(n, "normal")
  d.y = effect + 0.5 * d.x + 0.1 * d.year + noise * d.w
  d.rate = (10 + 2 * effect) * d.dose / (mayer.exp(effect) + d.dose) + 0.2 * noise
  d.count = mayer.floor(mayer.exp(2 + effect + 0.3 * d.x + 0.3 * noise))
  return d
end

-- The options with each term `stem[id]` written as a sum of dummies.
function levels.with_dummies(options, count)
  local written, start = {}, {}
  for name, value in pairs(options.start) do start[name] = value end
  local function spell_out(stem)
    local parts = {}
    for k = 1, count do
      parts[k], start[("%s[%d]"):format(stem, k)] = ("%s[%d] * (id == %d)"):format(stem, k, k), options.start[stem]
    end
    start[stem] = nil
    return "(" .. table.concat(parts, " + ") .. ")"
  end
  local function rewrite(value)
    if type(value) == "string" then return (value:gsub("(%w+)%[id%]", spell_out)) end
    if type(value) ~= "table" or getmetatable(value) then return value end
    local copy = {}
    for key, entry in pairs(value) do copy[key] = rewrite(entry) end
    return copy
  end
  for key, value in pairs(options) do written[key] = rewrite(value) end
  written.start = start
  return written
end

-- Estimates agree to a small part of their standard errors, and those agree too.
function levels.same_fit(got, want, tolerance)
  assert(table.concat(got.names, " ") == table.concat(want.names, " "), "the fits have other parameters")
  for _, name in ipairs(want.names) do
    local se = want.se[name] == want.se[name] and want.se[name] or 0
    near(got.coef[name], want.coef[name], 1e-9, (tolerance or 1e-6) * se + 1e-12, name)
    if want.se[name] == want.se[name] then
      near(got.se[name], se, tolerance or 1e-6, 1e-7, "the standard error of " .. name)
    else
      assert(got.se[name] ~= got.se[name], name .. " has a standard error")
    end
  end
end

return levels
