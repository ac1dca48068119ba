-- Usage: mayer tests/bench/nist.lua FOLDER
-- Fits each of NIST's nonlinear regression problems (StRD) whose .dat file is in the folder, on default settings, from
-- its two starts and from none. Fails unless every run reaches the certified minimum.
local mayer = require "mayer"

local CERTIFIED_DIGITS, LEAST_DIGITS = 11, 6

local function files_in(folder)
  local listing <close> = assert(io.popen(("ls '%s'"):format(folder:gsub("'", [['\'']]))))
  local names = {}
  for name in listing:lines() do
    if name:find("%.dat$") then names[#names + 1] = name end
  end
  return names
end

-- NIST writes a model as in Fortran, with either kind of bracket, and ends it with "+ e".
local function read_formula(text)
  local response, mean = text:match("\nModel:.-\n%s*([%a%[]*y%]?)%s*=(.-)%+%s*e%s")
  if not response then return nil end
  return ((response .. " ~" .. mean):gsub("[%[%]]", { ["["] = "(", ["]"] = ")" }):gsub("%*%*", "^")
    :gsub("arctan", "atan"):gsub("%s+", " "))
end

local function read_data(text)
  local heading, rows = text:match(".*\nData:([^\n]*)(.*)")
  local data = {}
  for name in heading:gmatch("%S+") do data[name] = {} end
  for row in rows:gmatch("%S[^\n]*") do
    local next_cell = row:gmatch("%S+")
    for name in heading:gmatch("%S+") do table.insert(data[name], tonumber(next_cell() or "") or 0 / 0) end
  end
  return data
end

local function read_problem(path)
  local file <close> = assert(io.open(path))
  local text = file:read("a")
  local problem = { model = read_formula(text), starts = { {}, {} }, certified = {} }
  problem.ssr = tonumber(text:match("Residual Sum of Squares:%s*(%S+)") or "")
  if not (problem.model and problem.ssr and text:find("\nData:")) then
    error(path .. " is not one of NIST's nonlinear regression files", 0)
  end
  for line in text:gmatch("\n%s*b%d+%s*=[^\n]*") do
    local name, first, second, certified = line:match("(b%d+)%s*=%s*(%S+)%s+(%S+)%s+(%S+)")
    problem.starts[1][name], problem.starts[2][name] = tonumber(first), tonumber(second)
    problem.certified[name] = tonumber(certified)
  end
  problem.data = read_data(text)
  return problem
end

-- The log relative error of the worst parameter, or 0 if the fit fails.
local function correct_digits(problem, start)
  local converged, fit = pcall(mayer.nls, { data = problem.data, model = problem.model, start = start })
  if not converged then return 0 end
  local digits = CERTIFIED_DIGITS
  for name, value in pairs(problem.certified) do
    digits = math.min(digits, -math.log(math.abs(fit.coef[name] / value - 1), 10))
  end
  return math.max(digits, 0)
end

-- Terms may trade places, so the sum of squares decides. That of Lanczos1, 1.4e-25, is mostly rounding error.
local function solved_without_start(problem)
  local converged, fit = pcall(mayer.nls, { data = problem.data, model = problem.model })
  return converged and math.abs(fit.ssr - problem.ssr) <= 1e-6 * problem.ssr + 1e-22
end

local folder = arg[1] or error("name the folder that holds NIST's .dat files", 0)
local files = files_in(folder)
if #files == 0 then error("there is no .dat file in " .. folder, 0) end

local reached, solved, total_digits = 0, 0, 0
print("Problem    Start 1  Start 2  No start")
for _, name in ipairs(files) do
  local problem, digits = read_problem(folder .. "/" .. name), {}
  for i, start in ipairs(problem.starts) do
    digits[i] = correct_digits(problem, start)
    total_digits = total_digits + digits[i]
    if digits[i] >= LEAST_DIGITS then reached = reached + 1 end
  end
  local found = solved_without_start(problem)
  if found then solved = solved + 1 end
  print(("%-10s %7.1f  %7.1f  %s"):format(name:sub(1, -5), digits[1], digits[2], found and "solved" or "missed"))
end
local runs = 2 * #files
print(("%d of %d runs reach the certified values, with %.1f correct digits on average"):format(reached, runs,
  total_digits / runs))
print(("%d of %d problems are solved with no starting values"):format(solved, #files))
os.exit(reached == runs and solved == #files)
