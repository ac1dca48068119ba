-- Usage, from the project's root: Rscript tests/reference/cases.R | lua5.4 tests/reference/compare.lua
-- Checks that the script gives each expected value of the specs that is said to be computed in R.
local made = {}
for line in io.lines() do
  local key, value = line:match("^(.*)\t(.*)$")
  made[key] = tonumber(value)
end

local compared, faults = 0, 0
local function agree(a, b) return a and math.abs(a - b) <= 1e-5 * math.abs(b) + 1e-8 end

local function count(holds, key, expected)
  compared = compared + 1
  if holds then return end
  faults = faults + 1
  print(("%s: the specs have %s, and R gives %s"):format(key, expected, made[key] or "nothing"))
end

local function compare(key, expected)
  if type(expected) == "number" then count(agree(made[key], expected), key, expected) end
  if type(expected) ~= "table" then return end
  for name, value in pairs(expected) do compare(key .. "." .. name, value) end
end

for _, name in ipairs{ "reference_estimates", "reference_statistics" } do
  for _, case in ipairs(dofile("tests/support/" .. name .. ".lua")) do
    if case.source:find("computed in R") then
      for _, part in ipairs{ "estimates", "fields", "overid", "tests" } do
        compare(case.name .. "\t" .. part, case[part])
      end
    end
  end
end

-- The figures for power stand in their spec's own lines.
local spec <close> = assert(io.open("tests/spec/simulation/power_spec.lua"))
local text = spec:read("a")
for key, value in pairs(made) do
  if key:find("^power\t") then
    local found = false
    for number in text:gmatch("%d+%.?%d*") do found = found or agree(value, tonumber(number)) end
    count(found, key, "no such number")
  end
end

print(("%d of %d values agree"):format(compared - faults, compared))
os.exit(faults == 0)
