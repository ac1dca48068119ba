-- Usage: lua5.4 locale.lua LOCALE FOLDER
-- Prints a tour of the module, which must be the same in every locale.
local locale, folder = arg[1], arg[2]
assert(os.setlocale(locale))
local mayer = require "mayer"

local function show_file(name, write)
  local path = folder .. "/" .. name
  write(path)
  local file <close> = assert(io.open(path))
  print(file:read("a"))
  return path
end

local columns = { x = {}, y = {}, Group = {} }
for i = 1, 24 do
  columns.x[i], columns.y[i] = i / 4, i / 8 + i % 3 + math.sin(i) / 2
  columns.Group[i] = ({ "apple", "Banana", "çilek" })[i % 3 + 1]
end
local d = mayer.frame(columns)
print(d, d.x, d:describe(), d:sort("Group"):head(3), d:filter("x > 5.5"))
print(mayer.read(show_file("d.CSV", function(path) d:write(path) end)):describe())

local fit = mayer.nls{ data = d, model = "y ~ a + B * x^I", start = { a = 0.5, B = 0.5, I = 1.5 } }
print(fit, table.concat(fit.names, " "), fit.vcov, fit.vcov:inv())
print(mayer.test(fit, "B = 0.5"), mayer.wald(fit, "I = 1.5"), fit:restrict("a = 0.25"), mayer.delta(fit, "B / 2.5"))
print(fit:confint(), fit:predict({ x = { 1.5 } }, { interval = "prediction" }), fit:to_json())
print(mayer.table{ fit }, mayer.bootstrap(fit, { replications = 20, seed = 1 }))
print(mayer.power{ fit = fit, hypothesis = "I = 1", at = { I = 1.5 } })
show_file("fit.svg", function(path) fit:plot(path) end)

local index, start = mayer.linear(d, { "x", "Group" })
print(mayer.nls{ data = d, response = "y", model = index, start = start })
print(mayer.nls{ data = d, model = "y ~ a + B * x", start = { a = 0, B = 0 }, by = "Group" })
print(mayer.dist.normal(0.5, 1.5), mayer.hessian(function(p) return p.a ^ 2 * p.B ^ 3 end){ a = 0.5, B = 1.5 })
print(pcall(mayer.nls, { data = d, model = "y ~ log(a * x)", start = { a = -1.5 } }))

assert(os.setlocale() == locale and ("%.1f"):format(0.5) == (locale == "C" and "0.5" or "0,5"))
